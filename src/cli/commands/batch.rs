//! `muvm batch`.

use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use muvm::internal::{
    SharedWorkers, clock, counted, escape_controls, is_finished, refuse_to_replace, spawn_on_deep_stack,
    with_suffix,
};
use muvm::{Destination, Diagnostic, Error, Observer, Report};

use super::run::{options_for, speed_of};
use crate::cli::args::{Batch, Seed, Variation};
use crate::cli::console::Console;
use crate::cli::stop::{self, IfStuck};
use crate::cli::{input, signals};

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Done,
    Skipped,
    Failed,
    Stopped,
}

/// A status, with a few words for the table.
type Outcome = (Status, String);

/// One combination of `--vary` values: its suffix for file names, such as `-DEPTH=3`, and each variable with its
/// value.
type Variant = (String, Vec<(String, f64)>);

const MOST_VARIANTS: usize = 100_000;

/// One render.
struct Entry {
    source: PathBuf,
    /// What messages and the table call it.
    label: String,
    output: PathBuf,
    /// Its values of the variables that are varied.
    set: Vec<(String, f64)>,
}

/// What the threads of a batch share.
struct Plan {
    args: Batch,
    entries: Vec<Entry>,
    workers: Arc<SharedWorkers>,
    quiet: bool,
}

pub fn batch(args: Batch, console: &mut Console) -> Result<(), Error> {
    let (entries, threads) = (entries(&args)?, args.piece.threads());
    std::fs::create_dir_all(&args.out_dir)
        .map_err(|cause| Error::cannot(&format!("make the folder {}", args.out_dir.display()), &cause))?;
    let plan = Arc::new(Plan {
        args,
        entries,
        workers: Arc::new(SharedWorkers::new(threads)),
        quiet: console.quiet,
    });
    let mut outcomes = vec![(Status::Stopped, "not begun".to_owned()); plan.entries.len()];
    // Each piece has a thread of its own, so that one which cannot be stopped can be left behind.
    let ((sender, ended), mut running, mut next) = (mpsc::channel(), HashMap::new(), 0);
    loop {
        while next < plan.entries.len()
            && !signals::is_interrupted()
            && (running.is_empty() || running.len() < threads && SharedWorkers::has_room_for_a_piece())
        {
            plan.workers.set_pieces(running.len() + plan.entries.len() - next);
            let (plan, sender, index) = (plan.clone(), sender.clone(), next);
            match spawn_on_deep_stack(move || plan.render_and_tell(index, sender)) {
                Ok(thread) => running.insert(index, thread),
                // With no room for another thread, this piece waits until a running one has finished.
                Err(_) if !running.is_empty() => break,
                Err(cause) => return Err(Error::cannot("start a thread", &cause)),
            };
            next += 1;
        }
        let Some(Ended { index, outcome, is_stuck }) =
            (!running.is_empty()).then(|| ended.recv().ok()).flatten()
        else {
            return report(&plan.entries, &outcomes, console);
        };
        if let Some(thread) = running.remove(&index) {
            outcomes[index] = outcome;
            let _ = (!is_stuck).then(|| thread.join());
            plan.workers.set_pieces(running.len() + plan.entries.len() - next);
        }
    }
}

/// Every combination of one value for each `--vary` name.
fn variants(args: &Batch) -> Result<Vec<Variant>, Error> {
    let count =
        args.vary.iter().fold(1, |count: usize, variation| count.saturating_mul(variation.values.len()));
    if count > MOST_VARIANTS {
        return Err(
            Diagnostic::error(format!("--vary gives over {MOST_VARIANTS} renders of each piece")).into()
        );
    }
    let mut variants = vec![Variant::default()];
    for Variation { name, values } in &args.vary {
        let with_each_value = |(words, set): &Variant| {
            let with = |(text, value): &(String, f64)| {
                (format!("{words}-{name}={text}"), [&set[..], &[(name.clone(), *value)]].concat())
            };
            values.iter().map(with).collect::<Vec<_>>()
        };
        variants = variants.iter().flat_map(with_each_value).collect();
    }
    Ok(variants)
}

fn entries(args: &Batch) -> Result<Vec<Entry>, Error> {
    let (mut entries, mut taken, variants) = (Vec::new(), HashMap::new(), variants(args)?);
    for (source, (words, set)) in
        args.files.iter().flat_map(|source| variants.iter().map(move |one| (source, one)))
    {
        let stem = Path::new(source.file_stem().unwrap_or("muvm".as_ref()));
        let output = args.out_dir.join(with_suffix(stem, &format!("{words}.{}", args.ending)));
        let label = format!("{}{}", source.display(), words.replacen('-', " ", 1));
        // On macOS and Windows, names that differ only in case are one file.
        if let Some(other) = taken.insert(output.to_string_lossy().to_lowercase(), label.clone()) {
            let fault = Diagnostic::error(format!(
                "{other} and {label} would both be written to {}",
                output.display()
            ));
            return Err(fault.with_help("rename one, or render them in separate batches").into());
        }
        refuse_to_replace(&output, std::slice::from_ref(source))?;
        entries.push(Entry { source: source.clone(), label, output, set: set.clone() });
    }
    Ok(entries)
}

struct Ended {
    index: usize,
    outcome: Outcome,
    /// Whether its thread is still running.
    is_stuck: bool,
}

impl Plan {
    fn render_and_tell(&self, index: usize, sender: mpsc::Sender<Ended>) {
        let (entry, if_stuck) = (&self.entries[index], sender.clone());
        let mut console = Console::labelled(entry.label.clone(), self.quiet);
        let if_stuck = IfStuck::Call(Box::new(move |error| {
            let _ = if_stuck.send(Ended { index, outcome: failure(error, &mut console), is_stuck: true });
        }));
        // The panic has been printed, and one piece must not take the others with it.
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| self.render(entry, if_stuck)));
        let outcome = outcome.unwrap_or((Status::Failed, "a fault in muvm itself".to_owned()));
        let _ = sender.send(Ended { index, outcome, is_stuck: false });
    }

    fn render(&self, entry: &Entry, if_stuck: IfStuck) -> Outcome {
        let (args, console) = (&self.args, &mut Console::labelled(entry.label.clone(), self.quiet));
        let (files, name) =
            ([&args.with[..], std::slice::from_ref(&entry.source)].concat(), entry.output.display());
        let mut output =
            args.checkpoints.applied_to(args.format.output(Destination::File(entry.output.clone())));
        output.keeps_receipt = true;
        let given = if let Seed::Given(seed) = args.piece.seed { Some(seed) } else { None };
        let mut asked = args.stretch.applied_to(args.piece.options_with_seed(given.unwrap_or_default()));
        asked.set.extend_from_slice(&entry.set);
        if output.resume && is_finished(&files, &asked, &output, given.is_none()) {
            return (Status::Skipped, format!("{name} is finished"));
        }
        let (start, mut options) = (Instant::now(), options_for(&output, &args.piece, args.stretch, console));
        (options.set, options.workers) = (asked.set, Some(self.workers.clone()));
        let write = || input::piece(&files, &options)?.write(&output, console);
        let words = match stop::guard_with(&options.cancel, args.piece.timeout, if_stuck, write) {
            Ok(Report { notes: Some(notes), .. }) => format!("{name}: {}", counted(notes, "note")),
            Ok(report) => report.sounds.first().map_or("no PLAY block".to_owned(), |sound| {
                format!("{name}: {}, {}, {}", clock(sound.seconds), sound.level(), speed_of(&report, start))
            }),
            Err(error) => return failure(error, console),
        };
        (if console.conclude(Ok(())) { Status::Done } else { Status::Failed }, words)
    }
}

fn failure(error: Error, console: &mut Console) -> Outcome {
    let words = error.diagnostics().first().map_or(String::new(), |first| match &first.location {
        Some(place) => format!("{place}: {}", first.message),
        None => first.message.clone(),
    });
    console.conclude(Err(error));
    (if signals::is_interrupted() { Status::Stopped } else { Status::Failed }, words)
}

fn report(entries: &[Entry], outcomes: &[Outcome], console: &mut Console) -> Result<(), Error> {
    let one_line = |text: &str| escape_controls(text).replace(['\n', '\t'], " ");
    let rows: Vec<_> = entries.iter().map(|entry| one_line(&entry.label)).zip(outcomes).collect();
    let width = rows.iter().map(|(name, _)| name.chars().count()).fold(0, usize::max);
    let kinds = [
        (Status::Done, "done"),
        (Status::Skipped, "skipped"),
        (Status::Failed, "failed"),
        (Status::Stopped, "stopped"),
    ];
    for (name, (status, words)) in &rows {
        if !console.quiet || *status == Status::Failed {
            console.output(&format!("{name:width$}  {:7}  {}\n", kinds[*status as usize].1, one_line(words)));
        }
    }
    let count = |kind: Status| rows.iter().filter(|(_, (status, _))| *status == kind).count();
    let counts = kinds
        .iter()
        .filter(|(kind, _)| count(*kind) > 0)
        .map(|(kind, word)| format!("{} {word}", count(*kind)));
    console.inform(&format!("{}: {}", counted(rows.len(), "piece"), counts.collect::<Vec<_>>().join(", ")));
    if count(Status::Stopped) > 0 {
        console.say("to go on, run the same command with --resume");
    }
    if count(Status::Failed) > 0 { Err(Error::reported()) } else { Ok(()) }
}
