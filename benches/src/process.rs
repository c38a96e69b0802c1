//! Runs and times whole processes.

use crate::setup::Result;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use wait4::Wait4;

/// A command that writes one sound file.
pub struct Job {
    words: Vec<OsString>,
    pub output: PathBuf,
    /// The core that it is pinned to, counted back from the last that we may use.
    core: Option<usize>,
    companion: Option<Box<Job>>,
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub peak_megabytes: f64,
}

impl Job {
    pub fn new(program: impl AsRef<OsStr>, output: &Path) -> Job {
        Job { words: vec![program.as_ref().into()], output: output.into(), core: Some(0), companion: None }
    }

    pub fn muvm(binary: &Path, piece: &Path, output: &Path, threads: usize) -> Job {
        let job = Job::new(binary, output).flags("run").path(piece).flags("-o").path(output);
        // Several threads are left to the scheduler, which knows which share a core.
        Job { core: (threads == 1).then_some(0), ..job.flags(&format!("-q --threads {threads}")) }
    }

    pub fn flags(mut self, flags: &str) -> Job {
        self.words.extend(flags.split_whitespace().map(OsString::from));
        self
    }

    pub fn path(mut self, path: &Path) -> Job {
        self.words.push(path.into());
        self
    }

    /// Has another run at the same time on the next core. They take as long as the slower.
    pub fn beside(self, other: Job) -> Job {
        Job { companion: Some(Job { core: Some(1), ..other }.into()), ..self }
    }

    /// Runs it, and leaves its output to be looked at.
    pub fn run(&self) -> Result<Cost> {
        let log_path = self.output.with_extension("log");
        let log = std::fs::File::create(&log_path)?;
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        // A child inherits the cores of the thread that starts it.
        let timed = || {
            self.core.map(pin);
            let start = Instant::now();
            command.spawn()?.wait4().map(|used| (used, start.elapsed().as_secs_f64()))
        };
        let ended = std::thread::scope(|scope| scope.spawn(timed).join()).expect("timing does not panic");
        let (used, seconds) = ended.map_err(|cause| format!("cannot run {command:?}: {cause}"))?;
        if !used.status.success() || !self.output.exists() {
            let said = String::from_utf8_lossy(&std::fs::read(log_path)?).into_owned();
            return Err(format!("{command:?} failed ({}):\n{said}", used.status).into());
        }
        Ok(Cost { seconds, peak_megabytes: used.rusage.maxrss as f64 / 1e6 })
    }

    /// Runs it and deletes its output, so that no run pays for truncating or flushing another's file.
    pub fn time(&self) -> Result<Cost> {
        let alone = || -> Result<Cost> {
            let cost = self.run()?;
            std::fs::remove_file(&self.output)?;
            Ok(cost)
        };
        let Some(companion) = &self.companion else { return alone() };
        std::thread::scope(|scope| {
            let theirs = scope.spawn(|| companion.time().map_err(|cause| cause.to_string()));
            let (ours, theirs) = (alone()?, theirs.join().expect("timing does not panic")?);
            Ok(if ours.seconds > theirs.seconds { ours } else { theirs })
        })
    }
}

/// Each job's median cost. A round runs every job once, so that a slow spell falls on all alike.
pub fn interleave(jobs: &[&Job], rounds: usize) -> Result<Vec<Cost>> {
    interleave_after(vec![Vec::new(); jobs.len()], jobs, rounds)
}

/// [`interleave`], where `costs` has what each job cost in the rounds that have been run already.
pub fn interleave_after(mut costs: Vec<Vec<Cost>>, jobs: &[&Job], rounds: usize) -> Result<Vec<Cost>> {
    for round in costs[0].len()..rounds {
        for index in (0..jobs.len()).map(|turn| (turn + round) % jobs.len()) {
            costs[index].push(jobs[index].time()?);
        }
    }
    let typical = |costs: &Vec<Cost>| Cost {
        seconds: median(costs.iter().map(|cost| cost.seconds).collect()),
        peak_megabytes: median(costs.iter().map(|cost| cost.peak_megabytes).collect()),
    };
    Ok(costs.iter().map(typical).collect())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

pub fn can_pin() -> bool {
    std::thread::spawn(|| pin(0)).join().unwrap_or(false)
}

#[cfg(target_os = "linux")]
fn pin(from_last: usize) -> bool {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
    let Ok(allowed) = sched_getaffinity(None) else { return false };
    let mut chosen = CpuSet::new();
    (0..CpuSet::MAX_CPU)
        .rev()
        .filter(|&core| allowed.is_set(core))
        .nth(from_last)
        .into_iter()
        .for_each(|core| chosen.set(core));
    sched_setaffinity(None, &chosen).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn pin(_: usize) -> bool {
    false
}

/// Runs a tool that is not being timed.
pub fn succeed(command: &mut Command) -> Result<()> {
    let status = command.status().map_err(|cause| format!("cannot run {command:?}: {cause}"))?;
    if status.success() { Ok(()) } else { Err(format!("{command:?} failed ({status})").into()) }
}

/// The first dotted number that a program prints, or `None` if it is not installed.
pub fn version(program: impl AsRef<OsStr>, flag: &str) -> Option<String> {
    let output = Command::new(program).arg(flag).stdin(Stdio::null()).output().ok()?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let mut numbers = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    let is_version = |number: &&str| number.trim_matches('.').contains('.');
    Some(numbers.find(is_version).unwrap_or("(version unknown)").to_owned())
}
