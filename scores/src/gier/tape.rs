//! Where on a tape the programs stand, and in which syntax.

use std::ops::Range;
use std::str::FromStr;

use muvm_source::{Diagnostic, SourceFile, Span};

use super::items::{self, Item};
use super::symbols::Symbols;
use crate::historic::{Fallible, Report, quoted};

/// Parses from `1`, `2` or `3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// About 1968: as syntax 2, but the program stands between `<` and `>`.
    One,
    /// 1970: items end with `;`, and a beat is `beat,x`.
    Two,
    /// GIER music 3.
    Three,
}

impl FromStr for Syntax {
    type Err = String;

    fn from_str(text: &str) -> Result<Syntax, String> {
        match text {
            "1" => Ok(Syntax::One),
            "2" => Ok(Syntax::Two),
            "3" => Ok(Syntax::Three),
            _ => Err(format!("{} is not a syntax; choose 1, 2 or 3", quoted(text))),
        }
    }
}

pub struct Program {
    /// The program's bytes in the file, without the marks at its ends.
    pub range: Range<usize>,
    /// Whether it stands between `<` and `>`, as in syntax 1.
    pub reversed: bool,
}

/// A tape's programs, of which there is at least one. A file with no marks at all is one program, in Music 70.
pub fn programs(file: &SourceFile, syntax: Option<Syntax>) -> Fallible<Vec<Program>> {
    let text = &file.text;
    let reversed = text.find('>').and_then(|end| {
        let start = text[..end].rfind('<')? + 1;
        Some(Program { range: start..end, reversed: true })
    });
    let forward = forward_programs(file);
    // A faultless program counts for more than any number of items among errors.
    let merit = |program: &Program| {
        let mut report = Report::default();
        let count = items::read(file, program.range.clone(), false, &mut report).len();
        if count > 0 && !report.failed() { usize::MAX } else { count }
    };
    match (syntax, reversed) {
        (Some(Syntax::One), Some(program)) => Ok(vec![program]),
        (Some(Syntax::One), None) => Err(Diagnostic::error("this tape has no program between `<` and `>`")
            .at(file.span(0, 0))
            .help("syntax 1 is `music< title < program >`")),
        // Commands end with `<` too, so the marks alone do not tell: the program is where the items are.
        (None, Some(program))
            if text[..program.range.start - 1].contains('<')
                && merit(&program) > forward.as_ref().map_or(0, |programs| merit(&programs[0])) =>
        {
            Ok(vec![program])
        }
        _ => forward,
    }
}

fn forward_programs(file: &SourceFile) -> Fallible<Vec<Program>> {
    let text = &file.text;
    let fault = |at: usize, message: &str| {
        Diagnostic::error(message).at(file.span(at, at + 1)).help("a program stands between `>` and `<`")
    };
    let (mut programs, mut from) = (Vec::new(), 0);
    while let Some(start) = text[from..].find('>').map(|at| from + at + 1) {
        match text[start..].find('<') {
            Some(length) => from = start + length,
            None if programs.is_empty() => return Err(fault(start - 1, "no `<` ends this program")),
            None => break,
        }
        programs.push(Program { range: start..from, reversed: false });
    }
    match text.find('<') {
        _ if !programs.is_empty() => Ok(programs),
        Some(at) => Err(fault(at, "this tape has `<`, but no `>` that starts a program")),
        None => Ok(vec![Program { range: 0..text.len(), reversed: false }]),
    }
}

pub fn choose<'a>(
    file: &SourceFile,
    programs: &'a [Program],
    play: Option<&str>,
    report: &mut Report,
) -> Fallible<&'a Program> {
    let Some(word) = play else {
        if let Some(second) = programs.get(1) {
            let warning = Diagnostic::warning("only the tape's first program is played");
            let mark = file.span(second.range.start - 1, second.range.start);
            report.add(warning.at(mark).help("choose this one with --play 2"));
        }
        return Ok(&programs[0]);
    };
    word.parse::<usize>().ok().and_then(|number| programs.get(number.checked_sub(1)?)).ok_or_else(|| {
        Diagnostic::error(format!("there is no program {} in {}", quoted(word), file.name))
            .help(format!("programs count from 1, and this tape has {}", programs.len()))
    })
}

impl Program {
    /// The items, and whether their beats were written the old way.
    pub fn items(
        &self,
        file: &SourceFile,
        syntax: Option<Syntax>,
        report: &mut Report,
    ) -> (Vec<(Item, Span)>, bool) {
        let old_beats = match syntax {
            Some(syntax) => syntax != Syntax::Three,
            None => self.reversed || self.has_old_beats(file, report),
        };
        let items = items::read(file, self.range.clone(), old_beats, report);
        (items, old_beats)
    }

    /// Only a program that cannot be syntax 3 is taken for syntax 2.
    fn has_old_beats(&self, file: &SourceFile, report: &mut Report) -> bool {
        let symbols = || Symbols::new(&file.text, self.range.clone());
        if !symbols().any(|symbol| symbol.character == ';') || symbols().any(|symbol| symbol.underlined) {
            return false;
        }
        let (mut as_old, mut as_new) = (Report::default(), Report::default());
        let old = items::read(file, self.range.clone(), true, &mut as_old);
        let beats: Vec<Span> =
            old.iter().filter(|item| matches!(item.0, Item::Beat { .. })).map(|item| item.1).collect();
        let has_old_form = |span: &Span| {
            let mut rest = Symbols::new(&file.text, (span.start - file.base) as usize..self.range.end);
            let fifth = rest.nth("beat".len()).map(|symbol| symbol.character);
            let mut after = Symbols::new(&file.text, (span.end - file.base) as usize..self.range.end);
            fifth == Some(',') && after.next().is_none_or(|symbol| symbol.character == ';')
        };
        if beats.is_empty() || !beats.iter().all(has_old_form) {
            return false;
        }
        items::read(file, self.range.clone(), false, &mut as_new);
        if !as_new.failed() {
            let warning = Diagnostic::warning("this beat is read in syntax 3, where it types a space");
            report.add(warning.at(beats[0]).help("say --syntax 2 if the tape is older, or write `beat0`"));
        }
        as_new.failed()
    }
}
