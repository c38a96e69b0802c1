//! The table of muvm against other engines.

use crate::agreement::Outline;
use crate::process::{Job, interleave, version};
use crate::workloads::Workload;
use crate::{Result, Setup, faust, report, scsynth};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Always runs, since the others are checked against it.
    Muvm,
    /// muvm on two threads, in a table of its own.
    Muvm2,
    /// Csound at ksmps=64.
    Csound64,
    /// Csound at ksmps=1, which takes most of a full run's time.
    Csound1,
    Scsynth,
    Faust,
}

impl Engine {
    pub fn title(self) -> &'static str {
        match self {
            Engine::Muvm => "muvm",
            Engine::Muvm2 => "muvm, 2 threads",
            Engine::Csound64 => "Csound, ksmps=64",
            Engine::Csound1 => "Csound, ksmps=1",
            Engine::Scsynth => "scsynth",
            Engine::Faust => "Faust",
        }
    }

    /// The programs that it needs, each with its version, or the name of one that is missing.
    pub fn programs(self) -> Result<Vec<String>, &'static str> {
        let needed: &[_] = match self {
            Engine::Muvm | Engine::Muvm2 => &[],
            Engine::Csound64 | Engine::Csound1 => &[("csound", "--version")],
            Engine::Scsynth => &[("scsynth", "-v")],
            Engine::Faust => &[("faust", "--version"), ("g++", "--version")],
        };
        needed
            .iter()
            .map(|&(name, flag)| Ok(format!("{name} {}", version(name, flag).ok_or(name)?)))
            .collect()
    }

    fn is_peer(self) -> bool {
        self != Engine::Muvm
    }

    /// `None` if the engine cannot express the workload.
    fn job(self, workload: &Workload, setup: &Setup) -> Result<Option<Job>> {
        let output = &setup.folder.join(format!("{}.wav", workload.name));
        let csound = |ksmps: usize| {
            let flags = format!("-d -m0 -W -f --sample-accurate --ksmps={ksmps} -o");
            Job::new("csound", output).flags(&flags).path(output).path(&workload.file("csd"))
        };
        Ok(match self {
            Engine::Muvm => Some(Job::muvm(&setup.muvm, &workload.file("muscmp"), output, 1)),
            Engine::Muvm2 => None,
            Engine::Csound64 => (!workload.is_coupled).then(|| csound(64)),
            Engine::Csound1 => Some(csound(1)),
            Engine::Scsynth => scsynth::job(workload, output)?,
            Engine::Faust => Some(faust::job(workload, output)?),
        })
    }
}

/// `engines` begins with [`Engine::Muvm`].
pub fn run(workloads: &[&Workload], engines: &[Engine], setup: &Setup) -> Result<()> {
    let mut rows = Vec::new();
    for workload in workloads {
        let jobs = checked_jobs(workload, engines, setup)?;
        if setup.rounds > 0 {
            let costs = interleave(&jobs.iter().map(|(_, job)| job).collect::<Vec<_>>(), setup.rounds)?;
            let times: Vec<_> = jobs.iter().zip(costs).map(|(job, cost)| (job.0, cost.seconds)).collect();
            rows.push((workload.name, cells(engines, &times)));
        }
    }
    if let Some((_, first)) = rows.first() {
        let header = ["workload"].into_iter().chain(first.iter().map(|cell| cell.0)).map(String::from);
        let row = |(name, cells): &(&str, Vec<Cell>)| {
            let texts = cells.iter().map(|cell| cell.1.as_deref().unwrap_or("–"));
            [*name].into_iter().chain(texts).map(String::from).collect()
        };
        report::print_table(&header.collect::<Vec<_>>(), &rows.iter().map(row).collect::<Vec<_>>());
    }
    Ok(())
}

/// The run that is checked also warms the file cache.
fn checked_jobs(workload: &Workload, engines: &[Engine], setup: &Setup) -> Result<Vec<(Engine, Job)>> {
    let (mut jobs, mut ours, mut widest) = (Vec::new(), None, 0.0_f64);
    for &engine in engines {
        let Some(job) = engine.job(workload, setup)? else { continue };
        job.run()?;
        let outline = Outline::read(&job.output)?;
        std::fs::remove_file(&job.output)?;
        let differs = |how| format!("{}: {} differs from muvm: {how}", workload.name, engine.title());
        widest = widest.max(outline.compare(ours.as_ref().unwrap_or(&outline)).map_err(differs)?);
        ours.get_or_insert(outline);
        jobs.push((engine, job));
    }
    eprintln!("{}: {} versions agree in length, and within {widest:.2} dB", workload.name, jobs.len());
    Ok(jobs)
}

/// A column's heading, and its text in one row.
type Cell = (&'static str, Option<String>);

fn cells(engines: &[Engine], times: &[(Engine, f64)]) -> Vec<Cell> {
    let seconds = |wanted| times.iter().find(|(engine, _)| *engine == wanted).map(|found| found.1);
    let ours = times[0].1;
    let mut cells: Vec<_> =
        engines.iter().map(|&engine| (engine.title(), seconds(engine).map(report::time))).collect();
    if engines.iter().any(|engine| engine.is_peer()) {
        let fastest = times.iter().filter(|(engine, _)| engine.is_peer()).min_by(|a, b| a.1.total_cmp(&b.1));
        let text =
            fastest.map(|(peer, theirs)| format!("{} ({})", report::ratio(theirs / ours), peer.title()));
        cells.push(("speed against the fastest peer", text));
    }
    if engines.contains(&Engine::Csound1) {
        cells.push(("against ksmps=1", seconds(Engine::Csound1).map(|theirs| report::ratio(theirs / ours))));
    }
    cells
}
