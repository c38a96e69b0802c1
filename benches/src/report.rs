//! Markdown for the docs.

use crate::process::{can_pin, version};
use std::path::Path;

/// The cell of a table that has no figure.
pub const NONE: &str = "–";

pub fn processor() -> String {
    let linux = std::fs::read_to_string("/proc/cpuinfo").ok().and_then(|text| {
        let line = text.lines().find(|line| line.starts_with("model name"))?;
        Some(line.split_once(':')?.1.to_owned())
    });
    let macos = || {
        let asked = std::process::Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output();
        String::from_utf8(asked.ok()?.stdout).ok().filter(|name| !name.is_empty())
    };
    linux.or_else(macos).map_or("An unknown processor".into(), |name| name.trim().into())
}

pub fn print_setting(muvm: &Path, peers: &[String], rounds: usize) {
    use std::env::consts::{ARCH, OS};
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let ours = format!("muvm {}", version(muvm, "--version").unwrap_or_default());
    let pinning = if can_pin() { "pinned to one core unless on two threads" } else { "not pinned to a core" };
    println!("{}, {cores} cores, {OS} on {ARCH}. {}.", processor(), [&[ours], peers].concat().join(", "));
    println!("Whole processes, {pinning}; the median of interleaved rounds ({rounds}).");
}

pub fn print_table(header: &[String], rows: &[Vec<String>]) {
    let width = |column: usize| {
        rows.iter().map(|row| &row[column]).chain([&header[column]]).map(|cell| cell.chars().count()).max()
    };
    let widths: Vec<_> = (0..header.len()).map(|column| width(column).unwrap_or(0).max(3)).collect();
    let rule: Vec<_> = widths.iter().map(|&width| "-".repeat(width)).collect();
    println!();
    for row in [header, &rule].into_iter().chain(rows.iter().map(Vec::as_slice)) {
        let cells: Vec<_> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        println!("| {} |", cells.join(" | "));
    }
}

pub fn time(seconds: f64) -> String {
    let decimals = usize::from(seconds < 0.1);
    format!("{:.decimals$} ms", seconds * 1000.0)
}

pub fn ratio(ratio: f64) -> String {
    let decimals = usize::from(ratio < 10.0) + usize::from(ratio < 20.0);
    format!("{ratio:.decimals$}×")
}

/// The least of the named ratios with its name, and their geometric mean.
pub fn least_and_mean(ratios: &[(&str, f64)]) -> [String; 2] {
    let Some((name, least)) = ratios.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return [NONE; 2].map(String::from);
    };
    let mean = (ratios.iter().map(|one| one.1.ln()).sum::<f64>() / ratios.len() as f64).exp();
    [format!("{} ({name})", ratio(*least)), ratio(mean)]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_mean_is_geometric() {
        assert_eq!(super::least_and_mean(&[("fm", 8.0), ("echo", 2.0)]), ["2.00× (echo)", "4.00×"]);
    }
}
