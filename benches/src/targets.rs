//! The table of start-up, scale and memory.

use crate::process::{Job, interleave};
use crate::setup::{Result, Setup};
use crate::{pieces, report};
use std::fs::File;
use std::io::{self, BufWriter, Write};

pub struct Target {
    pub name: &'static str,
    /// A second row is measured against the first.
    rows: &'static [Row],
}

struct Row {
    title: &'static str,
    write: fn(&mut dyn Write) -> io::Result<()>,
    flags: &'static str,
}

const fn row(title: &'static str, write: fn(&mut dyn Write) -> io::Result<()>) -> Row {
    Row { title, write, flags: "" }
}

/// Shuffling the notes raises our own peak memory, so they come last.
pub static ALL: &[Target] = &[
    Target { name: "start", rows: &[row("one note", pieces::one_note)] },
    Target {
        name: "instruments",
        rows: &[row("200 different instruments", |out| pieces::instruments(out, 200))],
    },
    Target {
        name: "hour",
        rows: &[
            row("six minutes of sound", |out| pieces::melody(out, 360)),
            row("an hour of it", |out| pieces::melody(out, 3600)),
        ],
    },
    Target {
        name: "denormals",
        rows: &[
            row("a reverberator that stays loud", |out| pieces::decay(out, ".9999")),
            row("one that decays into denormal numbers", |out| pieces::decay(out, ".6")),
        ],
    },
    Target {
        name: "checkpoints",
        rows: &[
            row("200 notes at once, with no checkpoint due", pieces::crowd),
            Row { flags: "--checkpoint-every 0.1", ..row("with one every 0.1 s, not 30 s", pieces::crowd) },
        ],
    },
    Target {
        name: "notes",
        rows: &[
            row("100,000 typed 10 ms notes, shuffled", |out| pieces::typed_notes(out, 100_000)),
            row("1,000,000 of them", |out| pieces::typed_notes(out, 1_000_000)),
        ],
    },
];

pub fn run(targets: &[&Target], setup: &Setup) -> Result<()> {
    let mut lines = Vec::new();
    for target in targets {
        let jobs = tried_jobs(target, setup)?;
        if setup.rounds == 0 {
            continue;
        }
        let costs = interleave(&jobs.iter().collect::<Vec<_>>(), setup.rounds)?;
        for (index, (row, cost)) in target.rows.iter().zip(&costs).enumerate() {
            let against =
                |ratio| if index == 0 { String::new() } else { format!(" ({})", report::ratio(ratio)) };
            lines.push(vec![
                row.title.to_owned(),
                report::time(cost.seconds) + &against(cost.seconds / costs[0].seconds),
                format!("{:.0} MB", cost.peak_megabytes)
                    + &against(cost.peak_megabytes / costs[0].peak_megabytes),
            ]);
        }
    }
    if !lines.is_empty() {
        report::print_table(&["piece, on one thread", "time", "peak memory"].map(String::from), &lines);
    }
    Ok(())
}

/// The trial run also warms the file cache.
fn tried_jobs(target: &Target, setup: &Setup) -> Result<Vec<Job>> {
    let mut jobs = Vec::new();
    for (index, row) in target.rows.iter().enumerate() {
        let path = setup.folder.join(format!("{}{index}.muscmp", target.name));
        let mut file = BufWriter::new(File::create(&path)?);
        (row.write)(&mut file)?;
        file.flush()?;
        let job = Job::muvm(&setup.muvm, &path, &path.with_extension("wav"), 1).flags(row.flags);
        job.time()?;
        jobs.push(job);
    }
    eprintln!("{}: runs", target.name);
    Ok(jobs)
}
