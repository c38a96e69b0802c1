//! The table of two threads against one.
//!
//! These have rounds of their own. Among the peers' rounds the second core would lie idle for seconds at a time, and
//! a virtual machine's host then gives it only part of a real one.

use crate::process::{Job, interleave};
use crate::workloads::Workload;
use crate::{Result, Setup, report};

/// The runs are short, and two cores vary more than one.
const ROUNDS_FOR_EACH: usize = 5;

pub fn run(workloads: &[&Workload], setup: &Setup) -> Result<()> {
    if setup.rounds == 0 {
        return Ok(());
    }
    let mut rows = Vec::new();
    for workload in workloads {
        let job = |name: &str, threads| {
            Job::muvm(&setup.muvm, &workload.file("muscmp"), &setup.folder.join(name), threads)
        };
        let (one, two, copies) = (job("a.wav", 1), job("a.wav", 2), job("a.wav", 1).beside(job("b.wav", 1)));
        let costs = interleave(&[&one, &two, &copies], ROUNDS_FOR_EACH * setup.rounds)?;
        let (one, two, copies) = (costs[0], costs[1], costs[2]);
        let ratios = [
            one.seconds / two.seconds,
            one.least_seconds / two.least_seconds,
            2.0 * one.seconds / copies.seconds,
        ];
        let cells = [one.seconds, two.seconds].map(report::time).into_iter().chain(ratios.map(report::ratio));
        rows.push([workload.name.to_owned()].into_iter().chain(cells).collect());
    }
    let header =
        ["workload", "1 thread", "2 threads", "2 against 1", "in the fastest runs", "2 copies at once"];
    report::print_table(&header.map(String::from), &rows);
    Ok(())
}
