//! Times and counts as messages give them.

/// `2.5 s`, `3:07.2` or `1:00:00.0`.
pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    let (hours, minutes, rest) = (tenths / 36_000, tenths / 600 % 60, (tenths % 600) as f64 / 10.0);
    match (hours, minutes) {
        (0, 0) => format!("{} s", (seconds * 1e3).round() / 1e3),
        (0, _) => format!("{minutes}:{rest:04.1}"),
        _ => format!("{hours}:{minutes:02}:{rest:04.1}"),
    }
}

/// `1 note`, `2 notes`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
