//! Turns what has been typed into a source file that declares the same things.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use muvm_compiler::{Compiler, Declarator, Declared};
use muvm_source::{SourceFile, Span};

use crate::diagnostic::{Diagnostic, Error};
use crate::load::Source;
use crate::observer::Observer;
use crate::options::Options;
use crate::output::write_bytes;
use crate::piece::Piece;
use crate::text::counted;

/// Marks a file that `SAVE` may replace.
const HEADING: &str = "< Saved from muvm's prompt.\n";

/// A top-level statement to keep.
struct Entry {
    text: String,
    /// The entries that declare the names in it.
    needs: Vec<usize>,
}

/// Writes the latest declaration of each typed name, and the statements that gave them values.
pub fn save(
    compiler: &mut Compiler,
    typed: &[Arc<SourceFile>],
    path: &Path,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|old| !old.starts_with(HEADING.as_bytes())) {
        let fault = Diagnostic::error(format!(
            "{} was not saved from the prompt, so it is not replaced",
            path.display()
        ));
        return Err(fault.with_help("choose another name").into());
    }
    let (entries, names) = entries(compiler, typed);
    if names == 0 {
        return Err(Diagnostic::error("no declaration has been typed, so there is nothing to save").into());
    }
    let text = HEADING.to_owned() + &in_order_of_need(&entries);
    write_bytes(&muvm_sound::Destination::File(path.to_owned()), text.as_bytes(), &[])?;
    observer.inform(&format!("{}: {}", path.display(), counted(names, "name")));
    if let Err(error) = Piece::new([Source::text(text).at(path)], &Options::default()).compile(&mut ()) {
        let reason = error.diagnostics().first().map_or("", |first| &first.message);
        let fault = Diagnostic::warning(format!("{} does not run by itself: {reason}", path.display()));
        observer.warn(&fault.with_help("what READ declared is not saved, so read those files before it"));
    }
    Ok(())
}

/// The typed statements that are still in force, and the number of names that they declare.
fn entries(compiler: &mut Compiler, typed: &[Arc<SourceFile>]) -> (Vec<Entry>, usize) {
    let definitions: Vec<_> = typed.iter().flat_map(|file| compiler.definitions(file)).collect();
    let (declared, sources) = (compiler.declared(), &compiler.sources);
    let declared_in = |span: Span| -> &[Declared] {
        let first = declared.partition_point(|name| name.span.start < span.start);
        &declared[first..first + declared[first..].partition_point(|name| name.span.start < span.end)]
    };
    let places: HashMap<&str, u32> =
        declared.iter().map(|name| (name.name.as_str(), name.span.start)).collect();
    let (mut kept, mut homes) = (Vec::new(), HashMap::new());
    for (span, data, is_declaration) in definitions {
        let (own, mut text) = (declared_in(span), sources.text(span).to_owned());
        let is_outdated = if is_declaration {
            own.is_empty()
        } else {
            // A statement is dropped if it uses a name that was declared again after it, or if it is a `SEE`.
            words(&text).any(|word| places.get(word.as_str()).is_some_and(|place| *place > span.end))
                || words(&text).next().is_some_and(|word| word == "SEE")
        };
        if is_outdated {
            continue;
        }
        if is_declaration && own.iter().all(|name| name.declarator == Declarator::Variable) {
            // Others in the same list may have been declared again.
            let is_signal = |name: &Declared| {
                sources.text(Span::new(span.start, name.span.start)).trim_end().ends_with('/')
            };
            let names =
                own.iter().map(|name| format!("{}{}", if is_signal(name) { "/" } else { "" }, name.name));
            text = format!("VARIABLE {}", names.collect::<Vec<_>>().join(", "));
        }
        homes.extend(own.iter().map(|name| (name.name.as_str(), kept.len())));
        kept.push(format!(
            "{text};{}\n",
            data.map(|data| format!(" {}", sources.text(data).trim())).unwrap_or_default()
        ));
    }
    let entry = |text: String| {
        let needs = words(&text).filter_map(|word| homes.get(word.as_str()).copied()).collect();
        Entry { text, needs }
    };
    (kept.into_iter().map(entry).collect(), homes.len())
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '$' | '#'))
        .filter(|word| !word.is_empty())
        .map(str::to_uppercase)
}

/// Joins the entries in the order of typing, except that a declaration moves up before the first entry that needs it.
fn in_order_of_need(entries: &[Entry]) -> String {
    fn add(index: usize, entries: &[Entry], is_added: &mut [bool], text: &mut String) {
        if !std::mem::replace(&mut is_added[index], true) {
            entries[index].needs.iter().for_each(|needed| add(*needed, entries, is_added, text));
            text.push_str(&entries[index].text);
        }
    }
    let (mut is_added, mut text) = (vec![false; entries.len()], String::new());
    (0..entries.len()).for_each(|index| add(index, entries, &mut is_added, &mut text));
    text
}
