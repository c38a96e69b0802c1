//! The words of a line in a take, and the header that its writer and reader share.

use std::fmt::Write;
use std::path::PathBuf;

use crate::load::Source;

pub const MAGIC: &str = "muvm take";
pub const VERSION: u32 = 1;

/// All that was fixed when the performance began.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub rate: f64,
    /// The frames that were computed at a time, which decides only how long a NaN lasted.
    pub period: usize,
    pub seed: u64,
    /// The options of the same names.
    pub length: f64,
    pub instrument: Option<String>,
    pub soundfont: Option<PathBuf>,
    /// The file beside the take that holds the audio input, and its channels.
    pub input: Option<(PathBuf, usize)>,
    pub sources: Vec<Source>,
}

/// Text in quotes, on one line and with no control characters.
pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\n' => quoted += "\\n",
            _ if character.is_control() => _ = write!(quoted, "\\u{:04x}", u32::from(character)),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

/// Splits a line at spaces, and takes the quotes off.
pub fn split(line: &str) -> Result<Vec<String>, &'static str> {
    let (mut words, mut characters) = (Vec::new(), line.chars().peekable());
    while let Some(first) = characters.find(|character| !character.is_whitespace()) {
        if first != '"' {
            words.push(
                [first].into_iter().chain(characters.by_ref().take_while(|c| !c.is_whitespace())).collect(),
            );
            continue;
        }
        let mut word = String::new();
        loop {
            word.push(match characters.next().ok_or("a quoted text has no end")? {
                '"' => break,
                '\\' => match characters.next() {
                    Some('n') => '\n',
                    Some(plain @ ('"' | '\\')) => plain,
                    Some('u') => {
                        let code = u32::from_str_radix(&characters.by_ref().take(4).collect::<String>(), 16);
                        code.ok().and_then(char::from_u32).ok_or("\\u needs four hexadecimal digits")?
                    }
                    _ => return Err("a backslash must be followed by n, u, a quote or a backslash"),
                },
                other => other,
            });
        }
        words.push(word);
    }
    Ok(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_comes_back_from_one_line() {
        let text = "A←\"b\\n\";\n\t\u{1b}[2J\r";
        assert_eq!(quoted(text), r#""A←\"b\\n\";\n\u0009\u001b[2J\u000d""#);
        assert_eq!(split(&format!(" 1  {} \"\" x", quoted(text))).unwrap(), ["1", text, "", "x"]);
    }
}
