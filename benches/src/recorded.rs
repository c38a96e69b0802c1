//! Convolution, cross-synthesis and stretching, against the fastest way that Csound has of doing each.

use crate::agreement::{Outline, SAME_INSTRUMENTS};
use crate::process::{Job, interleave, version};
use crate::{Result, Setup, report, workloads};
use std::f64::consts::TAU;
use std::path::Path;

pub const NAME: &str = "recorded";
const RATE: usize = 48_000;

/// Each piece in `recorded/`, with the opcodes that Csound can play it by.
const PIECES: [(&str, &[&str]); 4] = [
    ("convolve", &["ftconv", "liveconv", "pconvolve"]),
    ("cross", &["pvscross"]),
    ("stretch", &["mincer"]),
    ("transpose", &["mincer"]),
];
/// Csound's own FFT, and PFFFT, which is quicker but has single precision.
const FFT_LIBRARIES: [u32; 2] = [0, 1];

/// Half a minute of plucked notes over a little noise.
fn notes() -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..30 * RATE).map(move |index| {
        let (note, time) = (index / (RATE / 4), (index % (RATE / 4)) as f64 / RATE as f64);
        let hertz = 110.0 * ((note * 7 % 31) as f64 / 12.0).exp2();
        let partial = |n: f64| (TAU * n * hertz * time).sin() * (-2.0 * n * time).exp() / n;
        0.2 * (1..=8).map(f64::from).map(partial).sum::<f64>() + 0.02 * (random.f64() - 0.5)
    })
}

/// Noise that dies away in 2 s.
fn room() -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(2);
    (0..2 * RATE).map(move |index| 0.02 * (random.f64() - 0.5) * (-3.0 * index as f64 / RATE as f64).exp())
}

/// A mono WAV file of 32-bit floats.
fn write(path: &Path, samples: impl Iterator<Item = f64>) -> Result<()> {
    let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
    // Floats in one channel; frames and bytes a second; 4 bytes a frame, and 32 bits a sample.
    let format = [3 | 1 << 16, RATE as u32, 4 * RATE as u32, 4 | 32 << 16].map(u32::to_le_bytes);
    let data: Vec<u8> = samples.flat_map(|sample| (sample as f32).to_le_bytes()).collect();
    let body = [&b"WAVE"[..], &chunk(b"fmt ", format.as_flattened()), &chunk(b"data", &data)].concat();
    Ok(std::fs::write(path, chunk(b"RIFF", &body))?)
}

pub fn run(setup: &Setup) -> Result<()> {
    let Some(csound) = version("csound", "--version") else {
        println!("Skipped {NAME}: it needs `csound`.");
        return Ok(());
    };
    write(&setup.folder.join("notes.wav"), notes())?;
    write(&setup.folder.join("room.wav"), room())?;
    let mut rows = Vec::new();
    for (name, opcodes) in PIECES {
        // Both engines look for sound files beside the piece.
        let [piece, csd, output] =
            ["muscmp", "csd", "wav"].map(|ending| setup.folder.join(name).with_extension(ending));
        for path in [&piece, &csd] {
            std::fs::copy(workloads::package().join(NAME).join(path.file_name().unwrap_or_default()), path)?;
        }
        let ours = Job::muvm(&setup.muvm, &piece, &output, 1);
        let outline = ours.run().and_then(|_| Outline::read(&output))?;
        let mut ways = Vec::new();
        for (opcode, library) in
            opcodes.iter().flat_map(|opcode| FFT_LIBRARIES.map(|library| (opcode, library)))
        {
            let flags = format!("-d -m0 -W -f --fftlib={library} --omacro:{opcode}=1 -o");
            let job = Job::new("csound", &output).flags(&flags).path(&output).path(&csd);
            let seconds = job.run()?.seconds;
            let gap = Outline::read(&output)?.compare(&outline, &SAME_INSTRUMENTS);
            let gap = gap.map_err(|how| format!("{name}: {opcode} differs from muvm: {how}"))?;
            eprintln!("{name}: {opcode} with FFT library {library} agrees within {gap:.2} dB");
            ways.push((seconds, format!("`{opcode}`, `--fftlib={library}`"), job));
        }
        ways.sort_by(|one, other| one.0.total_cmp(&other.0));
        if let [(_, way, theirs), ..] = &ways[..]
            && setup.rounds > 0
        {
            let costs = interleave(&[&ours, theirs], setup.rounds)?;
            let [own, other] = [0, 1].map(|index| costs[index].seconds);
            rows.push(vec![
                name.into(),
                report::time(own),
                report::time(other),
                way.clone(),
                report::ratio(other / own),
            ]);
        }
    }
    if !rows.is_empty() {
        let header = ["piece", "muvm", &format!("Csound {csound}"), "by", "speed"];
        report::print_table(&header.map(String::from), &rows);
    }
    Ok(())
}
