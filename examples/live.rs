//! Drives the engine a block at a time, as a plug-in or a game would: holds a note, swaps its instrument under it,
//! and releases it. It prints each quarter second's peak.

use muvm::{Error, LiveEngine, Options, Source, When};

const BLOCK: usize = 128;

fn pad(wave: &str) -> Source {
    Source::text(format!(
        "VARIABLE /CUTOFF; CUTOFF←800;
         INSTRUMENT PAD; OUT(LOWPASS({wave}(ADSR(P4, .05, .2, .6, .4), P3), CUTOFF, 1)) END;"
    ))
}

fn play(engine: &mut LiveEngine, what: &str, quarters: usize) -> Result<(), Error> {
    let mut block = vec![0.0; BLOCK * engine.channels()];
    for _ in 0..quarters {
        let mut peak = 0.0_f64;
        for _ in 0..engine.rate() as usize / 4 / BLOCK {
            engine.process(&[], &mut block)?;
            peak = block.iter().fold(peak, |peak, sample| peak.max(sample.abs()));
        }
        println!("{:.2} s  peak {peak:.3}  {what}", engine.position() as f64 / engine.rate());
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let mut engine = LiveEngine::new([pad("SINE")], &Options::default(), ())?;
    let held = engine.hold(When::Now, "PAD", &[220.0, 600.0])?;
    play(&mut engine, "a held sine", 3)?;

    // The held note finishes on its old code, and the next note gets the new.
    engine.swap(pad("SAW"))?;
    engine.note(When::Now, "PAD", 0.75, &[330.0, 400.0])?;
    engine.set(When::After(0.25), "CUTOFF", 4000.0)?;
    play(&mut engine, "a sawtooth beside it", 3)?;

    engine.release(When::Now, held)?;
    play(&mut engine, "the release", 3)
}
