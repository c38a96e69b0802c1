//! Times whole processes side by side, and prints the tables of `docs/performance.md`.
#![forbid(unsafe_code)]

mod agreement;
mod faust;
mod midi;
mod peers;
mod pieces;
mod polyphony;
mod process;
mod recorded;
mod report;
mod running;
mod scsynth;
mod setup;
mod soundfont;
mod speed;
mod targets;
mod threads;
mod wav;
mod workloads;

use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};
use peers::Engine;
use setup::{Result, Setup};
use std::env;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

/// Times muvm against other engines and against its own targets, and prints Markdown tables.
#[derive(Parser)]
struct Arguments {
    /// The workloads and targets to run, or the groups `workloads`, `late` and `targets` [default: all]
    #[arg(value_delimiter = ',', value_parser = names())]
    names: Vec<String>,
    /// What to time beside muvm on one thread [default: all but csound1]
    #[arg(short, long, value_delimiter = ',')]
    peers: Vec<Engine>,
    /// How often each is timed. With 0, each is only run and checked
    #[arg(short, long, default_value_t = 5)]
    rounds: usize,
    /// The binary to time [default: build this workspace's]
    #[arg(long, value_name = "PATH")]
    muvm: Option<PathBuf>,
    /// Another muvm binary to time, whose samples must be within 1E-9 of this one's
    #[arg(long, value_name = "PATH")]
    against: Option<PathBuf>,
    /// Instead, find the most voices that each engine holds under JACK for so many seconds
    #[arg(long, value_name = "SECONDS")]
    live: Option<f64>,
    /// With --live, the periods that may come late, for a virtual machine that has xruns even when idle
    #[arg(long, value_name = "PERCENT", default_value_t = 0.0, requires = "live")]
    xruns: f64,
    /// The MIDI files of the `soundfont` benchmark [default: a song of its own]
    #[arg(long, value_name = "FILE", num_args = 1..)]
    midi: Vec<PathBuf>,
    /// The General MIDI font that FluidSynth plays, and that muvm does in the `soundfont` benchmark
    #[arg(long, value_name = "PATH", default_value = "/usr/share/sounds/sf2/TimGM6mb.sf2")]
    soundfont: PathBuf,
}

fn names() -> PossibleValuesParser {
    let workloads = workloads::ALL.iter().map(|workload| workload.name);
    workloads
        .chain(targets::ALL.iter().map(|target| target.name))
        .chain([soundfont::NAME, recorded::NAME, "workloads", "late", "targets"])
        .into()
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

fn run(arguments: Arguments) -> Result<()> {
    let names = &arguments.names;
    let is_chosen = |name, group| names.is_empty() || names.iter().any(|one| one == name || one == group);
    let workloads: Vec<_> = (workloads::ALL.iter())
        .filter(|one| is_chosen(one.name, "workloads") || one.is_late && is_chosen(one.name, "late"))
        .collect();
    let targets: Vec<_> = targets::ALL.iter().filter(|one| is_chosen(one.name, "targets")).collect();
    let has_soundfont = is_chosen(soundfont::NAME, soundfont::NAME);
    let has_recorded = is_chosen(recorded::NAME, recorded::NAME);
    let folder = tempfile::tempdir()?;
    let Arguments { peers, rounds, muvm, against, soundfont, midi, live, xruns, .. } = arguments;
    let muvm = muvm.map_or_else(release_muvm, Ok)?;
    let setup = Setup { muvm, against, soundfont, folder: folder.path().into(), rounds };
    if let Some(seconds) = live {
        return polyphony::run(seconds, xruns, &setup);
    }

    let (mut engines, mut programs) = (vec![Engine::Muvm], Vec::new());
    engines.extend(setup.against.as_ref().map(|_| Engine::OtherMuvm));
    let is_wanted = |engine: &&Engine| {
        let is_named = if peers.is_empty() { **engine != Engine::Csound1 } else { peers.contains(engine) };
        is_named && !workloads.is_empty()
    };
    for &engine in Engine::value_variants()[1..].iter().filter(is_wanted) {
        match engine.programs(&setup) {
            Ok(found) => {
                engines.push(engine);
                programs.extend(found);
            }
            Err(missing) => println!("Skipped {}: `{missing}` is not installed.", engine.title()),
        }
    }
    programs.dedup();
    if setup.rounds > 0 {
        report::print_setting(&setup.muvm, &programs, setup.rounds);
    }
    // The peers' note lists would raise our own peak memory, which children inherit.
    targets::run(&targets, &setup)?;
    let has_threads = engines.extract_if(.., |engine| *engine == Engine::Muvm2).count() > 0;
    let (mut timings, mut failures) = (Vec::new(), 0);
    if engines.len() > 1 || !has_threads {
        for workload in &workloads {
            match peers::measure(workload, &engines, &setup) {
                Ok(timing) => timings.push(timing),
                Err(cause) => {
                    eprintln!("{}: {cause}", workload.name);
                    failures += 1;
                }
            }
        }
    }
    failures += timings.iter().filter(|timing| !timing.has_same_samples()).count();
    if setup.rounds > 0 {
        speed::print_pieces(&timings);
        let threads = if has_threads { threads::run(&workloads, &setup)? } else { Vec::new() };
        speed::print_summary(&timings, &threads);
    }
    if has_soundfont {
        soundfont::run(&midi, &setup)?;
    }
    if has_recorded {
        recorded::run(&setup)?;
    }
    if failures > 0 { Err(format!("{failures} of the workloads failed a check").into()) } else { Ok(()) }
}

/// Under Cargo it is built first, so that a stale one is never timed.
fn release_muvm() -> Result<PathBuf> {
    if let Some(cargo) = env::var_os("CARGO") {
        let manifest = workloads::package().with_file_name("Cargo.toml");
        let flags = ["build", "--release", "-p", "muvm", "--manifest-path"];
        process::succeed(Command::new(cargo).args(flags).arg(manifest))?;
    }
    let mut path = env::current_exe()?;
    path.pop();
    path.set_file_name("release");
    path.push(format!("muvm{}", env::consts::EXE_SUFFIX));
    if !path.exists() {
        return Err(format!("there is no {}: build it, or name one with --muvm", path.display()).into());
    }
    Ok(path)
}
