//! Which names can be renamed, to what, and whether a piece still means the same afterwards.

use std::collections::HashSet;

use muvm_compiler::{numbered, reserved_words};
use muvm_source::Span;

use super::declarations::Form;
use super::index::{Index, Meaning};

/// Refuses what can never be declared.
pub fn check_name(name: &str) -> Result<(), String> {
    let upper = name.to_ascii_uppercase();
    let is_spelt_well = name.chars().all(|c| c.is_ascii_alphanumeric() || "_$#".contains(c))
        && name.starts_with(|c: char| !c.is_ascii_digit());
    if !is_spelt_well {
        Err("a name is made of A to Z, digits, `_`, `$` and `#`, and does not begin with a digit".into())
    } else if reserved_words().any(|word| word == upper) {
        Err(format!("{upper} is a reserved word"))
    } else if numbered(&upper, 'P').or(numbered(&upper, 'U')).is_some() {
        Err(format!("{upper} is taken: Pn are a note's fields, and Un its generators"))
    } else {
        Ok(())
    }
}

impl Index {
    /// The name at a position, or else why it cannot be renamed.
    pub fn renamable(&self, at: u32) -> Result<Span, String> {
        let occurrence = self.occurrence_at(at).ok_or("there is no name here")?;
        let name = &self.names[occurrence.name];
        match occurrence.meaning {
            Meaning::Declared(index) if self.declarations[index].form == Form::External => {
                Err(format!("{name} is EXTERNAL, so its name must stay the one in its library"))
            }
            Meaning::Declared(_) => Ok(occurrence.span),
            Meaning::Unknown => Err(format!("{name} is not declared")),
            _ => Err(format!("{name} is built in")),
        }
    }

    fn place(&self, span: Span) -> String {
        self.sources.place(span).map_or(String::new(), |place| {
            let name = place.file.path.as_deref().and_then(|path| path.file_name()).unwrap_or_default();
            format!("line {} of {}", place.line, name.display())
        })
    }

    /// The declarations whose scope has an earlier one of the same name.
    fn repeated(&self) -> HashSet<usize> {
        let mut seen = HashSet::new();
        let all = self.declarations.iter().enumerate();
        let repeated =
            all.filter(|(_, one)| !seen.insert((one.name, one.known_until.map(|end| (one.statement, end)))));
        repeated.map(|(index, _)| index).collect()
    }

    /// Compares the piece with itself after a name has become `new`.
    pub fn check_same_meaning(&self, renamed: &Index, new: &str) -> Result<(), String> {
        if self.record.is_cut_short {
            return Err(
                "a string or a COMMENT does not end, so some uses of the name may be hidden: end it first"
                    .into(),
            );
        }
        if let Some(&second) = renamed.repeated().difference(&self.repeated()).min() {
            let place = renamed.place(renamed.declarations[second].span);
            return Err(format!("{new} would be declared twice, the second time on {place}"));
        }
        let mut pairs = self.occurrences.iter().zip(&renamed.occurrences);
        let changed = pairs.find(|(before, after)| before.meaning != after.meaning).map(|(_, after)| after);
        match changed {
            Some(after) => {
                let (name, place) = (renamed.sources.text(after.span), renamed.place(after.span));
                Err(format!("with the name {new}, the {name} on {place} would mean something else"))
            }
            // Instrument calls, and words such as OR, are told by their names before the statement is parsed.
            None if !self.token_kinds().eq(renamed.token_kinds()) => {
                Err(format!("with the name {new}, some statement would be read in another way"))
            }
            None => Ok(()),
        }
    }

    fn token_kinds(&self) -> impl Iterator<Item = impl PartialEq + use<>> {
        self.record.statements.iter().flatten().map(|lexeme| std::mem::discriminant(&lexeme.token))
    }
}
