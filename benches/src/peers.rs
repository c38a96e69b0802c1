//! Checks and times each engine's version of a workload.

use crate::agreement::{Outline, SAME_INSTRUMENTS, SAME_SCORE, greatest_difference};
use crate::process::{Job, interleave_after, version};
use crate::setup::{Result, Setup};
use crate::workloads::{RATE, Workload};
use crate::{faust, scsynth};
use std::path::Path;

/// How far two muvm binaries' samples may lie apart, where full scale is 1.
const SAMPLES_APART: f64 = 1e-9;
/// The gain at which FluidSynth's TimGM6mb font is as loud as the built-in orchestra.
const FLUIDSYNTH_GAIN: f64 = 0.35;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Always runs, since the others are checked against it.
    Muvm,
    /// muvm with --block 64.
    Muvm64,
    /// muvm on two threads, in a table of its own.
    Muvm2,
    /// The binary that `--against` names.
    #[value(skip)]
    OtherMuvm,
    /// Csound at ksmps=64.
    Csound64,
    /// Csound at ksmps=1, which takes many minutes.
    Csound1,
    Scsynth,
    Faust,
    Fluidsynth,
}

impl Engine {
    pub fn title(self) -> &'static str {
        match self {
            Engine::Muvm => "muvm",
            Engine::Muvm64 => "`--block 64`",
            Engine::Muvm2 => "muvm, 2 threads",
            Engine::OtherMuvm => "the other muvm",
            Engine::Csound64 => "Csound",
            Engine::Csound1 => "Csound, ksmps=1",
            Engine::Scsynth => "scsynth",
            Engine::Faust => "Faust",
            Engine::Fluidsynth => "FluidSynth",
        }
    }

    /// The programs that it needs, each with its version, or the name of something that is missing.
    pub fn programs(self, setup: &Setup) -> Result<Vec<String>, String> {
        let needed: &[_] = match self {
            Engine::Muvm | Engine::Muvm64 | Engine::Muvm2 | Engine::OtherMuvm => &[],
            Engine::Csound64 | Engine::Csound1 => &[("csound", "--version")],
            Engine::Scsynth => &[("scsynth", "-v")],
            Engine::Faust => &[("faust", "--version"), ("g++", "--version")],
            Engine::Fluidsynth if !setup.soundfont.exists() => {
                return Err(setup.soundfont.display().to_string());
            }
            Engine::Fluidsynth => &[("fluidsynth", "--version")],
        };
        needed
            .iter()
            .map(|&(name, flag)| Ok(format!("{name} {}", version(name, flag).ok_or(name)?)))
            .collect()
    }

    pub fn is_peer(self) -> bool {
        !matches!(self, Engine::Muvm | Engine::Muvm64 | Engine::Muvm2 | Engine::OtherMuvm)
    }

    /// `None` if the engine has no version of the workload. `source` is what muvm plays.
    fn job(self, workload: &Workload, source: &Path, setup: &Setup) -> Result<Option<Job>> {
        let output = &setup.folder.join(format!("{}.wav", workload.name));
        let muvm = |binary| Job::muvm(binary, source, output, 1);
        let csound = |ksmps: usize| {
            let flags = format!("-d -m0 -W -f --sample-accurate --ksmps={ksmps} -o");
            Job::new("csound", output).flags(&flags).path(output).path(&workload.file("csd"))
        };
        let fluidsynth = || {
            let flags = format!("-niq -r {RATE} -g {FLUIDSYNTH_GAIN} -C 0 -O float -T wav -F");
            Job::new("fluidsynth", output).flags(&flags).path(output).path(&setup.soundfont).path(source)
        };
        Ok(match self {
            Engine::Muvm => Some(muvm(&setup.muvm)),
            Engine::Muvm64 => Some(muvm(&setup.muvm).flags("--block 64")),
            Engine::Muvm2 => None,
            Engine::OtherMuvm => setup.against.as_deref().map(muvm),
            Engine::Fluidsynth => workload.is_midi.then(fluidsynth),
            _ if workload.is_midi => None,
            Engine::Csound64 => (!workload.is_coupled).then(|| csound(64)),
            Engine::Csound1 => Some(csound(1)),
            Engine::Scsynth => scsynth::job(workload, output)?,
            Engine::Faust => faust::job(workload, output)?,
        })
    }
}

pub struct Timing {
    pub workload: &'static Workload,
    /// The median time of each engine that has a version, beginning with muvm.
    pub seconds: Vec<(Engine, f64)>,
    /// The greatest difference from the other muvm's samples.
    pub difference: Option<f64>,
}

impl Timing {
    pub fn has_same_samples(&self) -> bool {
        self.difference.is_none_or(|difference| difference <= SAMPLES_APART)
    }
}

/// `engines` begins with [`Engine::Muvm`]. The sound of the first round is checked against muvm's.
pub fn measure(workload: &'static Workload, engines: &[Engine], setup: &Setup) -> Result<Timing> {
    let source = workload.source(&setup.folder)?;
    let tolerance = if workload.is_midi { &SAME_SCORE } else { &SAME_INSTRUMENTS };
    let (mut jobs, mut first_costs, mut ours, mut widest) = (Vec::new(), Vec::new(), None, 0.0_f64);
    let mut difference = None;
    for &engine in engines {
        let Some(job) = engine.job(workload, &source, setup)? else { continue };
        match job.run() {
            // An older release may lack something that the piece uses.
            Err(_) if engine == Engine::OtherMuvm => {
                eprintln!("{}: the other muvm cannot play it", workload.name);
                continue;
            }
            cost => first_costs.push(vec![cost?]),
        }
        let outline = Outline::read(&job.output)?;
        std::fs::remove_file(&job.output)?;
        if let (Engine::OtherMuvm, Some(other)) = (engine, &setup.against) {
            difference = Some(sample_difference(&source, other, setup)?);
        } else {
            let gap = outline.compare(ours.as_ref().unwrap_or(&outline), tolerance);
            widest = widest.max(gap.map_err(|how| format!("{} differs from muvm: {how}", engine.title()))?);
            ours.get_or_insert(outline);
        }
        jobs.push((engine, job));
    }
    let apart = difference.map(|gap| format!("; the other muvm's samples differ by {gap:.1e}"));
    eprintln!(
        "{}: lengths agree, and levels within {widest:.2} dB{}",
        workload.name,
        apart.unwrap_or_default()
    );
    let costs =
        interleave_after(first_costs, &jobs.iter().map(|job| &job.1).collect::<Vec<_>>(), setup.rounds)?;
    let seconds = jobs.iter().zip(costs).map(|(job, cost)| (job.0, cost.seconds)).collect();
    Ok(Timing { workload, seconds, difference })
}

/// The timed runs write single precision, which is too coarse to compare.
fn sample_difference(source: &Path, other: &Path, setup: &Setup) -> Result<f64> {
    let outputs = ["ours.wav", "theirs.wav"].map(|name| setup.folder.join(name));
    for (binary, output) in [&setup.muvm, other].into_iter().zip(&outputs) {
        Job::muvm(binary, source, output, 1).flags("--format f64").run()?;
    }
    let difference = greatest_difference(&outputs[0], &outputs[1]);
    outputs.iter().try_for_each(std::fs::remove_file)?;
    difference
}
