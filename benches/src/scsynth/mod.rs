//! The workloads for scsynth in non-real-time mode, with blocks of 64 samples and control-rate envelopes.

mod instruments;
mod score;
mod synthdef;

use crate::process::Job;
use crate::setup::Result;
use crate::workloads::{Note, RATE, Workload};
use instruments::*;
use score::{Argument, Score};
use std::path::Path;

/// `None` where a sample must feed back into a frequency: no unit does that, and a graph cannot within a block.
pub fn job(workload: &Workload, output: &Path) -> Result<Option<Job>> {
    let (mut score, mut notes) = (Score::default(), (workload.notes)());
    let end = notes.iter().map(Note::end).fold(0.0, f64::max);
    let defs = match workload.name {
        "fm" => vec![fm()],
        "additive" => vec![bell()],
        "grains" => vec![cloud(&mut score, &mut notes)],
        "reverb" => vec![tone(&mut score), hall()],
        "ensemble" => vec![strings(&mut score), brass(), flute()],
        "subtractive" => vec![swept_saw(), stereo_hall()],
        _ => return Ok(None),
    };
    workload.instruments.iter().zip(&defs).for_each(|(name, def)| score.define(name, def));
    score.play(workload.instruments, &notes);
    // The last command ends the sound.
    score.send(end, "/c_set", &[Argument::Int(0), Argument::Float(0.0)]);
    let commands = output.with_extension("osc");
    std::fs::write(&commands, score.bytes)?;
    let flags = format!("-D 0 -V -1 -z 64 -a 16 -i 0 -o {} -N", workload.channels);
    let job = Job::new("scsynth", output).flags(&flags).path(&commands).flags("_").path(output);
    Ok(Some(job.flags(&format!("{RATE} WAV float"))))
}

/// For a running server, over TCP: the commands that define a workload's instruments, and one for each of these notes.
pub fn live_commands(workload: &str, notes: &[Note]) -> (Vec<u8>, Vec<Vec<u8>>) {
    let (mut score, names) = (Score::default(), ["voice", "hall"]);
    let defs = if workload == "fm" { vec![fm()] } else { vec![swept_saw(), stereo_hall()] };
    names.iter().zip(&defs).for_each(|(name, def)| score.define(name, def));
    let definitions = std::mem::take(&mut score.bytes);
    let start = |(index, note): (usize, &Note)| {
        score.start(0.0, names[note.instrument], index, note);
        std::mem::take(&mut score.bytes)
    };
    (definitions, notes.iter().enumerate().map(start).collect())
}
