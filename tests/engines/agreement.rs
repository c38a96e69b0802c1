//! What it means for engines, threads and blocks to agree. The fuzzer shares it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use muvm::{Engine, Error, Options, Sound};

thread_local! {
    /// Counts the jobs that helper threads have done for this thread's renders.
    pub static HELPED: Arc<AtomicUsize> = Arc::default();
}

pub fn helped() -> usize {
    HELPED.with(|jobs| jobs.load(Ordering::Relaxed))
}

/// With several threads, helpers take part however small the work is.
pub fn run(source: &str, engine: Engine, threads: usize, block: usize) -> Result<Sound, Error> {
    let mut options = Options::default();
    (options.engine, options.threads, options.block) = (engine, threads, block);
    options.force_threads = Some(HELPED.with(Arc::clone));
    muvm::render(source, &options)
}

/// Each warning's message and place. Which of its notes is shown may depend on where blocks end.
fn warnings(sound: &Sound) -> Vec<Vec<&str>> {
    let mut warnings: Vec<_> =
        sound.warnings.iter().map(|warning| warning.lines().take(2).map(str::trim).collect()).collect();
    warnings.sort();
    warnings
}

fn first_difference(ours: &Sound, theirs: &Sound, differ: impl Fn(f64, f64) -> bool) -> Option<String> {
    if (ours.samples.len(), &ours.printed) != (theirs.samples.len(), &theirs.printed) {
        return Some(format!("{:?} against {:?}, or the length", ours.printed, theirs.printed));
    } else if warnings(ours) != warnings(theirs) {
        return Some(format!("{:?} against {:?}", ours.warnings, theirs.warnings));
    }
    let at = ours.samples.iter().zip(&theirs.samples).position(|(x, y)| differ(*x, *y))?;
    Some(format!("sample {at}: {} against {}", ours.samples[at], theirs.samples[at]))
}

/// Gives the reference's result, or how native code departs from it or from itself.
pub fn compare(source: &str, block: usize) -> Result<Result<Sound, Error>, String> {
    let reference = run(source, Engine::Vm, 1, 64);
    let (plain, eager) = (run(source, Engine::Jit, 1, 8192), run(source, Engine::EagerJit, 1, 8192));
    // Every width of vector must give the same bits.
    let others = [
        (&plain, Engine::Jit),
        (&eager, Engine::EagerJit),
        (&eager, Engine::EagerJitOfTwo),
        (&eager, Engine::EagerJitOfFour),
    ];
    for (whole, engine) in others {
        let difference = match (&reference, whole, run(source, engine, 3, block)) {
            (Ok(reference), Ok(whole), Ok(cut)) => {
                first_difference(whole, reference, |x, y| x.is_nan() || (x - y).abs() > 1e-9).or_else(|| {
                    first_difference(&cut, whole, |x, y| x.to_bits() != y.to_bits())
                        .map(|difference| format!("with blocks of {block}, {difference}"))
                })
            }
            (Err(reference), Err(whole), Err(cut)) if reference == whole && *reference == cut => None,
            (reference, whole, cut) => {
                let errors = [reference.as_ref().err(), whole.as_ref().err(), cut.as_ref().err()];
                Some(format!("they fail differently: {:#?}", errors.map(|error| error.map(Error::to_string))))
            }
        };
        difference.map_or(Ok(()), |difference| Err(format!("{engine:?}: {difference}")))?;
    }
    Ok(reference)
}
