//! Scala's `.scl` files: a description, a count, and that many pitches, with `!` before each comment.

use crate::{Diagnostic, SourceFile, Span};

const PITCH_FORMS: &str = "write a ratio such as 3/2, or cents with a decimal point such as 701.955";

/// The ratios of degrees 1 to n, of which the last is the scale's period. There is at least one.
pub fn parse_scala(file: &SourceFile) -> Result<Vec<f64>, Diagnostic> {
    let mut start = 0;
    let lines = file.text.split_inclusive('\n').map(|line| {
        let (text, first) = (line.trim(), start + line.len() - line.trim_start().len());
        start += line.len();
        (text, file.span(first, first + text.len()))
    });
    let lines: Vec<(&str, Span)> = lines.filter(|(text, _)| !text.starts_with('!')).collect();
    // The description may be an empty line, and so can only be told from other empty lines by what follows them.
    let first = lines.iter().position(|(text, _)| !text.is_empty()).unwrap_or(0);
    let after = |skipped: usize| {
        let rest = lines.iter().skip(skipped).filter(|(text, _)| !text.is_empty());
        pitches(rest.copied(), file)
    };
    after(1).or_else(|fault| if first > 0 { after(first + 1).map_err(|_| fault) } else { Err(fault) })
}

fn pitches<'a>(
    mut lines: impl Iterator<Item = (&'a str, Span)>,
    file: &SourceFile,
) -> Result<Vec<f64>, Diagnostic> {
    let (text, count_span) = lines.next().unwrap_or(("", file.span(0, 0)));
    let count = text.split([' ', '\t', '\u{a0}', '!']).next().and_then(|word| word.parse::<usize>().ok());
    let Some(count @ 1..) = count else {
        let cure =
            "a Scala file has a line of description, then the number of notes, then a pitch on each line";
        return Err(Diagnostic::error("expected the number of notes in the scale").at(count_span).help(cure));
    };
    let mut ratios = Vec::new();
    for (text, span) in lines {
        match ratio(text) {
            Some(ratio) => ratios.push(ratio),
            None if ratios.len() >= count => break,
            None => return Err(Diagnostic::error("this is not a pitch").at(span).help(PITCH_FORMS)),
        }
    }
    if ratios.len() != count {
        let fault = Diagnostic::error(format!("this scale says {count} notes, but has {}", ratios.len()));
        return Err(fault
            .at(count_span)
            .help("count the last note, often 2/1, but leave out the first, 1/1"));
    }
    Ok(ratios)
}

/// A name or a remark may follow the pitch.
fn ratio(line: &str) -> Option<f64> {
    let line = line.replacen('−', "-", 1);
    let length = line.find(|c: char| !c.is_ascii_digit() && !"+-.,:".contains(c)).unwrap_or(line.len());
    let (number, rest) = line.split_at(length);
    let value: f64 = number.trim_end_matches(',').parse().ok()?;
    let ratio = match rest.trim_start().strip_prefix('/') {
        _ if number.contains('.') && rest.starts_with('/') => return None,
        _ if number.contains('.') => libm::exp2(value / 1200.0),
        Some(rest) => {
            let divisor =
                rest.trim_start().split(|c: char| !c.is_ascii_digit() && !"./".contains(c)).next()?;
            value / divisor.parse::<u128>().ok()? as f64
        }
        // Without its point this would be the ratio 700/1.
        None if rest.trim_start().to_ascii_lowercase().starts_with("cent") => return None,
        None => value,
    };
    (ratio.is_normal() && ratio > 0.0).then_some(ratio)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sources;

    fn read(text: &str) -> Result<Vec<f64>, (String, usize)> {
        let mut sources = Sources::default();
        let file = sources.add("scale", None, text.into()).unwrap();
        parse_scala(&file).map_err(|fault| (fault.message, sources.place(fault.span.unwrap()).unwrap().line))
    }

    #[test]
    fn ratios_and_cents_are_read_among_comments_and_names() {
        let pitches = " 5 ! notes\n!\n 9/8 D\n\n-1200.\n\t3 / 2\n2400.0 cents\n2\nThe end";
        for head in ["! a.scl\n!\n12 words\n", "\n", "\n! a.scl\n\nA scale\n"] {
            assert_eq!(read(&format!("{head}{pitches}")), Ok(vec![1.125, 0.5, 1.5, 4.0, 2.0]), "{head:?}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        for pitch in ["701,955", "3:2", "-3/2", "3/0", "0", "3/2/1", "3/2.5", "1.5/1", "700 cents", "C#"] {
            assert_eq!(read(&format!("x\n1\n{pitch}\n")), Err(("this is not a pitch".into(), 3)), "{pitch}");
        }
        assert_eq!(read("x\n3\n3/2\n2/1"), Err(("this scale says 3 notes, but has 2".into(), 2)));
        assert_eq!(read("x\n1\n1/1\n2/1"), Err(("this scale says 1 notes, but has 2".into(), 2)));
        assert!(["", "x", "x\n0\n", "2\n3/2\n2/1"].iter().all(|text| read(text).is_err()));
    }
}
