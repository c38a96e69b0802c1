//! What the SAIL archive and its editors put round a program.

use crate::parse::characters::is_blank;

/// The length of a five-digit line number, with the tab after it. Copying may have made that tab a space.
pub fn line_number_length(line: &str) -> usize {
    match line.as_bytes().split_at_checked(5) {
        Some((digits, rest)) if digits.iter().all(u8::is_ascii_digit) => match rest.first() {
            Some(b'\t' | b' ') => 6,
            Some(b'\n') | None => 5,
            _ => 0,
        },
        _ => 0,
    }
}

/// How many bytes of a file from the SAIL archive stand before the program.
pub fn header_length(text: &str) -> usize {
    let starts =
        |text: &str, with: &str| text.get(..with.len()).is_some_and(|s| s.eq_ignore_ascii_case(with));
    let mut rest = text.trim_start_matches(is_blank);
    if starts(rest, "perm filename") {
        rest = rest.split_once('\n').map_or("", |(_, rest)| rest);
    }
    let directory = rest.trim_start_matches(is_blank);
    let directory = &directory[line_number_length(directory)..];
    if starts(directory, "COMMENT ⊗")
        && let Some(end) = directory.find("C⊗;").or_else(|| directory.find("⊗;"))
    {
        rest = directory[end..].split_once(';').map_or("", |(_, rest)| rest);
    }
    text.len() - rest.len()
}
