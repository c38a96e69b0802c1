//! What it means for engines, threads and blocks to agree. The fuzzer shares it.

use muvm::{Engine, Error, Options, Sound};

pub fn run(source: &str, engine: Engine, threads: usize, block: usize) -> Result<Sound, Error> {
    let mut options = Options::default();
    (options.engine, options.threads, options.block) = (engine, threads, block);
    muvm::render(source, &options)
}

fn first_difference(ours: &Sound, theirs: &Sound, differ: impl Fn(f64, f64) -> bool) -> Option<String> {
    if (ours.samples.len(), &ours.printed) != (theirs.samples.len(), &theirs.printed) {
        return Some(format!("{:?} against {:?}, or the length", ours.printed, theirs.printed));
    }
    let at = ours.samples.iter().zip(&theirs.samples).position(|(x, y)| differ(*x, *y))?;
    Some(format!("sample {at}: {} against {}", ours.samples[at], theirs.samples[at]))
}

/// Gives the reference's result, or how native code departs from it or from itself.
pub fn compare(source: &str, block: usize) -> Result<Result<Sound, Error>, String> {
    let reference = run(source, Engine::Vm, 1, 64);
    let (plain, eager) = (run(source, Engine::Jit, 1, 8192), run(source, Engine::EagerJit, 1, 8192));
    // Vectors of two put fewer notes side by side, so their sums round differently.
    let narrow = run(source, Engine::EagerJitOfTwo, 1, 8192);
    let others = [
        (&plain, Engine::Jit),
        (&eager, Engine::EagerJit),
        (&narrow, Engine::EagerJitOfTwo),
        (&eager, Engine::EagerJitOfFour),
    ];
    for (whole, engine) in others {
        let difference = match (&reference, whole, run(source, engine, 3, block)) {
            (Ok(reference), Ok(whole), Ok(cut)) => {
                first_difference(whole, reference, |x, y| (x - y).abs() > 1e-9).or_else(|| {
                    first_difference(&cut, whole, |x, y| x.to_bits() != y.to_bits())
                        .map(|difference| format!("with blocks of {block}, {difference}"))
                })
            }
            (Err(_), Err(_), Err(_)) => None,
            (reference, whole, cut) => Some(format!(
                "only some fail: {:?}",
                (reference.as_ref().err(), whole.as_ref().err(), cut.err())
            )),
        };
        difference.map_or(Ok(()), |difference| Err(format!("{engine:?}: {difference}")))?;
    }
    Ok(reference)
}
