//! The tables of muvm's speed against other engines: each workload, and the least and the mean of each ratio.

use crate::peers::{Engine, Timing};
use crate::report::{self, NONE};
use crate::workloads::Workload;
use clap::ValueEnum;

/// How many times faster muvm is, or `None` if a workload lacks one of the two times.
type Ratio = fn(&Timing) -> Option<f64>;

const RATIOS: [(&str, Ratio); 6] = [
    ("against Csound", |timing| ratio(timing, Engine::Csound64, Engine::Muvm)),
    ("the same at `--block 64`", |timing| ratio(timing, Engine::Csound64, Engine::Muvm64)),
    ("against Csound at ksmps=1", |timing| ratio(timing, Engine::Csound1, Engine::Muvm)),
    ("against Faust", |timing| ratio(timing, Engine::Faust, Engine::Muvm)),
    ("against the fastest peer", |timing| {
        let peers = timing.seconds.iter().filter(|(engine, _)| engine.is_peer());
        peers.filter_map(|&(peer, _)| ratio(timing, peer, Engine::Muvm)).reduce(f64::min)
    }),
    ("against the other muvm", |timing| ratio(timing, Engine::OtherMuvm, Engine::Muvm)),
];

fn seconds(timing: &Timing, wanted: Engine) -> Option<f64> {
    timing.seconds.iter().find(|(engine, _)| *engine == wanted).map(|found| found.1)
}

fn ratio(timing: &Timing, theirs: Engine, ours: Engine) -> Option<f64> {
    Some(seconds(timing, theirs)? / seconds(timing, ours)?)
}

/// One table of the workloads that the compiler was tuned on, and one of the late ones.
pub fn print_pieces(timings: &[Timing]) {
    for (is_late, heading) in [(false, "workload"), (true, "late workload")] {
        let timings: Vec<_> = timings.iter().filter(|one| one.workload.is_late == is_late).collect();
        let mut header = vec![heading.to_owned()];
        let mut rows: Vec<_> = timings.iter().map(|one| vec![one.workload.name.to_owned()]).collect();
        let mut column = |title: &str, cell: &dyn Fn(&Timing) -> Option<String>| {
            if timings.iter().any(|timing| cell(timing).is_some()) {
                header.push(title.to_owned());
                for (row, timing) in rows.iter_mut().zip(&timings) {
                    row.push(cell(timing).unwrap_or(NONE.into()));
                }
            }
        };
        for &engine in Engine::value_variants().iter().chain([&Engine::OtherMuvm]) {
            column(engine.title(), &|timing| seconds(timing, engine).map(report::time));
        }
        for (title, ratio) in RATIOS {
            column(title, &|timing| ratio(timing).map(report::ratio));
        }
        column("samples differ by", &|timing| timing.difference.map(|gap| format!("{gap:.0e}")));
        if !rows.is_empty() {
            report::print_table(&header, &rows);
        }
    }
}

/// `threads` has how many times faster each workload ran on two threads than on one.
pub fn print_summary(timings: &[Timing], threads: &[(&Workload, f64)]) {
    let of_each = |ratio: Ratio| timings.iter().filter_map(|one| Some((one.workload, ratio(one)?))).collect();
    let mut lines: Vec<(_, Vec<_>)> = RATIOS.iter().map(|&(title, ratio)| (title, of_each(ratio))).collect();
    lines.push(("two threads against one, with many notes", threads.to_vec()));
    lines.retain(|(_, ratios)| !ratios.is_empty());

    let mut header = vec!["speed".to_owned()];
    let mut rows: Vec<_> = lines.iter().map(|(title, _)| vec![title.to_string()]).collect();
    for (is_late, prefix) in [(false, ""), (true, "late: ")] {
        let in_group = |one: &&(&Workload, f64)| one.0.is_late == is_late;
        if lines.iter().any(|(_, ratios)| ratios.iter().any(|one| in_group(&one))) {
            header.extend(["least", "geometric mean"].map(|title| format!("{prefix}{title}")));
            for (row, (_, ratios)) in rows.iter_mut().zip(&lines) {
                let named: Vec<_> = ratios.iter().filter(in_group).map(|one| (one.0.name, one.1)).collect();
                row.extend(report::least_and_mean(&named));
            }
        }
    }
    if !rows.is_empty() {
        report::print_table(&header, &rows);
    }
}
