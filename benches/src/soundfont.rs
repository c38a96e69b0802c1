//! MIDI files on a SoundFont, against FluidSynth.
//!
//! Both interpolate with the same cubic through four points, which is FluidSynth's default, and both run their effects.

use crate::process::{Job, interleave, version};
use crate::wav::Wav;
use crate::{Result, Setup, midi, report};
use std::path::{Path, PathBuf};

pub const NAME: &str = "soundfont";
/// The two reverberators differ, and FluidSynth's channels start with none.
const DECIBELS_APART: f64 = 1.5;

/// FluidSynth would otherwise read the whole font, and have a chorus 10 dB louder than ours.
const SETTINGS: [&str; 2] = ["synth.dynamic-sample-loading=1", "synth.chorus.level=0.65"];

/// Each channel's energy, in decibels. It does not depend on how long the sound is left to die away.
fn energies(path: &Path) -> Result<[f64; 2]> {
    const CHUNK: usize = 8192;
    let (mut wav, mut sums) = (Wav::open(path)?, [0.0; 2]);
    for done in (0..wav.frames).step_by(CHUNK) {
        let samples = wav.read(CHUNK.min(wav.frames - done))?;
        samples.iter().enumerate().for_each(|(index, sample)| sums[index % 2] += sample * sample);
    }
    Ok(sums.map(|sum: f64| 10.0 * sum.log10()))
}

/// With no files, it plays the song of the `midi` workload.
pub fn run(files: &[PathBuf], setup: &Setup) -> Result<()> {
    let Some(fluidsynth) = version("fluidsynth", "--version").filter(|_| setup.soundfont.exists()) else {
        println!("Skipped {NAME}: it needs `fluidsynth` and {}.", setup.soundfont.display());
        return Ok(());
    };
    let song = [setup.folder.join("song.mid")];
    std::fs::write(&song[0], midi::song())?;
    let (mut rows, mut ratios) = (Vec::new(), Vec::new());
    for file in if files.is_empty() { &song[..] } else { files } {
        let name = file.file_stem().unwrap_or_default().to_str().unwrap_or("?");
        let [ours, theirs] = ["muvm.wav", "fluidsynth.wav"].map(|name| setup.folder.join(name));
        let ours = Job::muvm(&setup.muvm, file, &ours, 1).flags("--soundfont").path(&setup.soundfont);
        let flags = &format!("-niq -r 48000 -o {} -O float -T wav -F", SETTINGS.join(" -o "));
        let theirs =
            Job::new("fluidsynth", &theirs).flags(flags).path(&theirs).path(&setup.soundfont).path(file);
        let [own, other] = [&ours, &theirs].map(|job| job.run().and_then(|_| energies(&job.output)));
        let (own, other) = (own?, other?);
        if !own.iter().zip(other).all(|(own, other)| (own - other).abs() <= DECIBELS_APART) {
            return Err(format!("{name}: FluidSynth's levels are {other:.1?} dB, not {own:.1?} dB").into());
        }
        eprintln!("{name}: FluidSynth's levels agree");
        if setup.rounds > 0 {
            let costs = interleave(&[&ours, &theirs], setup.rounds)?;
            let ratio = costs[1].seconds / costs[0].seconds;
            let times = costs.iter().map(|cost| report::time(cost.seconds));
            rows.push([name.to_owned()].into_iter().chain(times).chain([report::ratio(ratio)]).collect());
            ratios.push((name, ratio));
        }
    }
    if !rows.is_empty() {
        let font = setup.soundfont.file_name().unwrap_or_default().display();
        report::print_table(
            &[format!("on {font}"), "muvm".into(), format!("FluidSynth {fluidsynth}"), "speed".into()],
            &rows,
        );
        let [least, mean] = report::least_and_mean(&ratios);
        println!("\nThe least is {least}, and the geometric mean {mean}.");
    }
    Ok(())
}
