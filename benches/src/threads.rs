//! The table of two threads against one.
//!
//! These have rounds of their own. Among the peers' rounds the second core would lie idle for seconds at a time, and
//! a virtual machine's host then gives it only part of a real one.

use crate::process::{Job, interleave};
use crate::report;
use crate::setup::{Result, Setup};
use crate::workloads::Workload;

/// Gives how many times faster each workload with many notes ran on two threads.
pub fn run<'a>(workloads: &[&'a Workload], setup: &Setup) -> Result<Vec<(&'a Workload, f64)>> {
    let (mut rows, mut gains) = (Vec::new(), Vec::new());
    for &workload in workloads.iter().filter(|workload| workload.has_many_notes) {
        let source = workload.source(&setup.folder)?;
        let job = |name: &str, threads| Job::muvm(&setup.muvm, &source, &setup.folder.join(name), threads);
        let (one, two, copies) = (job("a.wav", 1), job("a.wav", 2), job("a.wav", 1).beside(job("b.wav", 1)));
        let costs = interleave(&[&one, &two, &copies], setup.rounds)?;
        let (one, two, copies) = (costs[0].seconds, costs[1].seconds, costs[2].seconds);
        let ratios = [one / two, 2.0 * one / copies].map(report::ratio);
        let cells = [one, two].map(report::time).into_iter().chain(ratios);
        rows.push([workload.name.to_owned()].into_iter().chain(cells).collect());
        gains.push((workload, one / two));
    }
    if !rows.is_empty() {
        let header = ["workload", "1 thread", "2 threads", "2 against 1", "2 copies at once"];
        report::print_table(&header.map(String::from), &rows);
    }
    Ok(gains)
}
