//! Old tapes rewritten in a newer syntax, as GIER's programs `trans1` and `trans2` did it.

use muvm_source::{Diagnostic, SourceFile};

use super::items::Item;
use super::symbols::{Symbols, can_be_beaten};
use super::tape::{self, Program, Syntax};
use crate::historic::Report;

/// A tape in any syntax, Music 70 included, as GIER music 3. Comments and layout stay.
///
/// Without a `syntax`, the tape's is worked out from its text. After an error in `diagnostics` there is no result.
pub fn convert(
    file: &SourceFile,
    syntax: Option<Syntax>,
    keep_semicolons: bool,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<String> {
    Report::gather(diagnostics, |report| {
        let mut edits = Vec::new();
        for program in tape::programs(file, syntax)? {
            turn_marks(&program, &mut edits);
            let (items, old_beats) = program.items(file, syntax, report);
            for (_, span) in items.iter().filter(|item| old_beats && matches!(item.0, Item::Beat { .. })) {
                let range = (span.start - file.base) as usize..(span.end - file.base) as usize;
                let mut after_name = Symbols::new(&file.text, range).skip("beat".len());
                if let Some(comma) = after_name.next().filter(|symbol| symbol.character == ',') {
                    let character = after_name.next().filter(|symbol| can_be_beaten(symbol.character));
                    edits.push((comma.start, 1, ""));
                    edits.push(character.map_or((comma.end, 0, "0"), |symbol| (symbol.start, 0, "_")));
                }
            }
            if !keep_semicolons {
                let semicolons = file.text[program.range.clone()].match_indices(';');
                edits.extend(semicolons.map(|(at, _)| (program.range.start + at, 1, " ")));
            }
        }
        let text = edited(&file.text, edits);
        Ok(if text.contains('>') { text } else { format!("music< >\n{}\n<\nplay<\n", text.trim_end()) })
    })
}

/// A position, the number of bytes to remove there, and their replacement.
type Edit = (usize, usize, &'static str);

fn turn_marks(program: &Program, edits: &mut Vec<Edit>) {
    if program.reversed {
        edits.extend([(program.range.start - 1, 1, ">"), (program.range.end, 1, "<")]);
    }
}

fn edited(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort();
    let (mut result, mut from) = (String::new(), 0);
    for (at, removed, inserted) in edits {
        result.extend([&text[from..at], inserted]);
        from = at + removed;
    }
    result + &text[from..]
}
