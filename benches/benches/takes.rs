//! Scores `muvm accompany` on a folder of takes, and prints the tables of `docs/accompanying.md`.
//!
//! Usage: `takes MUVM FOLDER [PREFIX...]`. For each `PIECE-PART.tsv` the folder has the take, `PIECE-PART.flac`
//! or `.wav`, and the score, `PIECE.mid` or `.mus`. The table has a row for each solo note whose onset is known,
//! under the headings `note` (its number in the part), `written` and `played` (its start in the score and in
//! the take, in seconds). With prefixes, only the takes whose names begin with one are scored.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const RATE: u32 = 22_050;
/// How many decibels under the soloist the accompaniment leaks in.
const LEAK: f64 = 10.0;
/// After a jump, the take goes on for this many notes. A follower that has not found them has failed.
const NOTES_AFTER_JUMP: usize = 10;

/// The named columns of each row of a tab-separated table.
fn columns<const N: usize>(table: &str, names: [&str; N]) -> Result<Vec<[f64; N]>> {
    let mut lines = table.lines().filter(|line| !line.trim().is_empty());
    let header: Vec<&str> = lines.next().unwrap_or("").split('\t').map(str::trim).collect();
    let row = |line: &str| -> Result<[f64; N]> {
        let (cells, mut numbers): (Vec<&str>, _) = (line.split('\t').collect(), [0.0; N]);
        for (number, name) in numbers.iter_mut().zip(names) {
            let cell = header.iter().position(|heading| *heading == name).and_then(|at| cells.get(at));
            *number = cell.ok_or(format!("the table has no `{name}` in: {line}"))?.trim().parse()?;
        }
        Ok(numbers)
    };
    lines.map(row).collect()
}

fn power(samples: &[f32]) -> f64 {
    samples.iter().map(|sample| f64::from(*sample).powi(2)).sum()
}

struct Bench {
    muvm: PathBuf,
    scratch: tempfile::TempDir,
}

impl Bench {
    /// Runs muvm in the scratch folder, and gives what it prints.
    fn run(&self, words: &str, more: &[&Path]) -> Result<String> {
        let mut command = Command::new(&self.muvm);
        let output = command.args(words.split(' ')).args(more).current_dir(&self.scratch).output()?;
        if !output.status.success() {
            return Err(format!("muvm {words}: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        Ok(String::from_utf8(output.stdout)?)
    }

    fn read(&self, sound: &Path) -> Result<Vec<f32>> {
        self.run(&format!("convert --format f32 --channels 1 --srate {RATE} -o mono.wav"), &[sound])?;
        let reader = hound::WavReader::open(self.scratch.path().join("mono.wav"))?;
        Ok(reader.into_samples().collect::<hound::Result<_>>()?)
    }

    /// Follows these samples, and gives each heard note's number and the time of its decision.
    fn follow(&self, take: &Take, samples: &[f32], flags: &str) -> Result<Vec<[f64; 2]>> {
        let sample_format = hound::SampleFormat::Float;
        let spec = hound::WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 32, sample_format };
        let mut writer = hound::WavWriter::create(self.scratch.path().join("take.wav"), spec)?;
        samples.iter().try_for_each(|sample| writer.write_sample(*sample))?;
        writer.finalize()?;
        let words = format!("accompany --input take.wav --report - {flags}--soloist");
        columns(&self.run(&words, &[Path::new(&take.part), &take.score])?, ["note", "decided"])
    }
}

struct Take {
    score: PathBuf,
    part: String,
    sound: PathBuf,
    /// Each note's number, and its start in the score and in the take.
    notes: Vec<[f64; 3]>,
}

impl Take {
    fn beside(table: &Path) -> Result<Take> {
        let name = table.file_stem().unwrap_or_default().to_string_lossy();
        let (piece, part) = name.rsplit_once('-').ok_or(format!("{name} is not named PIECE-PART"))?;
        let find = |stem: &str, endings: [&str; 2]| {
            let mut paths =
                endings.into_iter().map(|ending| table.with_file_name(format!("{stem}.{ending}")));
            paths.find(|path| path.is_file()).ok_or(format!("there is no {stem}.{}", endings[0]))
        };
        let notes = columns(&std::fs::read_to_string(table)?, ["note", "written", "played"])?;
        Ok(Take {
            score: find(piece, ["mid", "mus"])?,
            part: part.to_owned(),
            sound: find(&name, ["flac", "wav"])?,
            notes,
        })
    }
}

/// Errors in seconds, with infinity for a note that never came.
#[derive(Default)]
struct Errors {
    decisions: Vec<f64>,
    with_leak: Vec<f64>,
    accompaniment: Vec<f64>,
    /// After each jump, which note was the first to be found.
    recoveries: Vec<f64>,
}

fn first_decisions(take: &Take, heard: &[[f64; 2]]) -> Vec<f64> {
    let error =
        |[note, _, played]: &[f64; 3]| heard.iter().find(|row| row[0] == *note).map(|row| row[1] - played);
    take.notes.iter().map(|note| error(note).unwrap_or(f64::INFINITY)).collect()
}

fn measure(bench: &Bench, take: &Take, errors: &mut Errors) -> Result<()> {
    let samples = bench.read(&take.sound)?;
    let heard = bench.follow(take, &samples, &format!("-o out.mid --record out.wav --srate {RATE} "))?;
    errors.decisions.extend(first_decisions(take, &heard));

    let written =
        columns(&bench.run("events --mute", &[Path::new(&take.part), &take.score])?, ["start", "p7"])?;
    let struck = columns(&bench.run("events out.mid", &[])?, ["start", "p7"])?;
    for [_, start, played] in &take.notes {
        for [_, key] in written.iter().filter(|other| (other[0] - start).abs() < 0.01) {
            let late = struck.iter().filter(|note| note[1] == *key).map(|note| note[0] - played);
            errors
                .accompaniment
                .push(late.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(f64::INFINITY));
        }
    }

    let accompaniment = bench.read(Path::new("out.wav"))?;
    let gain = (power(&samples) / power(&accompaniment).max(1e-9)).sqrt() * 10_f64.powf(-LEAK / 20.0);
    let mixed: Vec<f32> =
        samples.iter().zip(&accompaniment).map(|(solo, other)| solo + gain as f32 * other).collect();
    errors.with_leak.extend(first_decisions(take, &bench.follow(take, &mixed, "")?));

    // The take is cut before one note, and after half a second's silence goes on from another.
    let (count, sample_of) =
        (take.notes.len(), |note: usize| ((take.notes[note][2] - 0.03) * f64::from(RATE)) as usize);
    for (stop, resume) in [(count / 2, count / 8), (count / 4, count * 5 / 8)] {
        if resume + NOTES_AFTER_JUMP < count {
            let before = [&samples[..sample_of(stop)], &[0.0; RATE as usize / 2]].concat();
            let spliced =
                [&before, &samples[sample_of(resume)..sample_of(resume + NOTES_AFTER_JUMP)]].concat();
            let shift = (before.len() as f64 - sample_of(resume) as f64) / f64::from(RATE);
            let heard = bench.follow(take, &spliced, "")?;
            let is_found = |[note, _, played]: &[f64; 3]| {
                heard.iter().any(|row| row[0] == *note && (row[1] - played - shift).abs() <= 0.3)
            };
            let found = take.notes[resume..][..NOTES_AFTER_JUMP].iter().position(is_found);
            errors.recoveries.push(found.map_or(f64::INFINITY, |index| index as f64 + 1.0));
        }
    }
    Ok(())
}

/// The share of a core that following takes, on a minute of a random solo part of 10,000 notes.
fn load(bench: &Bench) -> Result<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    let notes: String =
        (0..10_000).map(|_| format!("5{}{} ", random.char('a'..='g'), 4 << random.u8(..3))).collect();
    let parts = format!("\\solo ( $flute; {notes} ) \\part ( $rep!3000!<3c4 >; )");
    std::fs::write(
        bench.scratch.path().join("long.mus"),
        format!("$get!gshdr; \\score \"long\" [ \\conductor ( s1 ) {parts} ]"),
    )?;
    bench.run("run long.mus --solo solo --bars ..30 --to 60 -o long.wav", &[])?;
    let start = Instant::now();
    let heard = bench.run("accompany long.mus --input long.wav --report -", &[])?.lines().count();
    if heard < 150 {
        Err("the long score was not followed".into())
    } else {
        Ok(start.elapsed().as_secs_f64() / 60.0)
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let [muvm, folder, prefixes @ ..] = &arguments[..] else {
        println!("To score takes, give: MUVM FOLDER [PREFIX...]");
        return Ok(());
    };
    let bench = Bench { muvm: std::fs::canonicalize(muvm)?, scratch: tempfile::tempdir()? };
    let (mut errors, mut takes) = (Errors::default(), 0);
    for entry in std::fs::canonicalize(folder)?.read_dir()? {
        let (name, path) =
            entry.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))?;
        if name.ends_with(".tsv")
            && (prefixes.is_empty() || prefixes.iter().any(|start| name.starts_with(start)))
        {
            measure(&bench, &Take::beside(&path)?, &mut errors)?;
            takes += 1;
        }
    }
    if takes == 0 {
        return Err(format!("{folder} has no such takes").into());
    }
    let within = |errors: &[f64], limit: f64| {
        format!(
            "{:.1} %",
            100.0 * errors.iter().filter(|error| error.abs() <= limit).count() as f64 / errors.len() as f64
        )
    };
    let median = |values: &[f64]| {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted.get(sorted.len() / 2).copied().unwrap_or(f64::NAN)
    };
    let Errors { decisions, with_leak, accompaniment, recoveries } = &errors;
    println!("| {takes} takes, {} notes, {} jumps | |\n| --- | --- |", decisions.len(), recoveries.len());
    println!("| solo notes decided within 300 ms | {} |", within(decisions, 0.3));
    println!("| within 100 ms | {} |", within(decisions, 0.1));
    println!("| accompanying notes within 100 ms of the solo note | {} |", within(accompaniment, 0.1));
    println!("| their median lateness | {:.0} ms |", 1000.0 * median(accompaniment));
    println!("| decided within 300 ms, with a leak {LEAK} dB down | {} |", within(with_leak, 0.3));
    println!("| the note on which it is back after a jump: median | {} |", median(recoveries));
    println!("| back within 4 notes | {} |", within(recoveries, 4.0));
    println!("| share of one core on 10,000 notes | {:.1} % |", 100.0 * load(&bench)?);
    Ok(())
}
