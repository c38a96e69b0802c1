//! What can be told from characters alone, with no tokens.

/// The hyphen, and what a typesetter makes of it.
pub const MINUS_SIGNS: [char; 7] = ['-', '−', '–', '—', '‐', '‑', '‒'];

pub fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'_' | b'$' | b'#')
}

pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}' | '\u{200b}' | '\u{2060}')
}

pub const LATE_COMMENT: &str =
    "straight after an operand `<` means less-than: put the `;` before the comment";

/// Whether the text's last statement seems to run on into a comment that was read as less-than.
pub fn ends_in_late_comment(text: &str) -> bool {
    let statement = text.rsplit([';', '\n']).next().unwrap_or("").to_ascii_uppercase();
    statement
        .split_once(" < ")
        .is_some_and(|(code, _)| !["IF", "WHILE", "UNTIL"].iter().any(|word| code.contains(word)))
}

/// The numbers on a line that was typed for `SYNTH`, `SEG`, `SETCLOCK` or `RDNUM`, or the first other word.
pub fn typed_numbers(line: &str) -> Result<Vec<f64>, String> {
    let words = line.split('<').next().unwrap_or("").split(|c| is_blank(c) || c == ',' || c == ';');
    let number = |word: &str| word.replace(MINUS_SIGNS, "-").parse().ok().filter(|x: &f64| x.is_finite());
    words.filter(|word| !word.is_empty()).map(|word| number(word).ok_or_else(|| word.to_owned())).collect()
}
