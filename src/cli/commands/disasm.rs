//! `muvm disasm`: what the compiler made of an instrument.

use std::path::{Path, PathBuf};

use muvm::internal::{Listings, decode, disassemble};
use muvm::{Diagnostic, Error, Language, Observer};

use crate::cli::args::Disasm;
use crate::cli::console::{Console, Printing};
use crate::cli::{input, stop};

pub fn disasm(args: &Disasm, console: &mut Console) -> Result<(), Error> {
    (console.printing, console.takes_input) = (Printing::Nowhere, false);
    let word = args.instrument.to_string_lossy().to_uppercase();
    let (files, name) = match source_named(&args.instrument) {
        _ if !args.files.is_empty() => (args.files.clone(), Some(word)),
        Some(source) => (vec![source], None),
        None => (Vec::from_iter(source_declaring(&word, console)), Some(word)),
    };
    let (options, listings) = (args.piece.options(console), Listings { clif: args.clif, asm: args.asm });
    let text = stop::guard(&options.cancel, args.piece.timeout, || {
        disassemble(input::piece(&files, &options)?, name.as_deref(), listings, console)
    })?;
    console.output(&text);
    Ok(())
}

/// The source file that the argument names, with or without `.muscmp`. An argument that cannot be an instrument's
/// name is taken for a file even if there is none, so that the error is about a missing file.
fn source_named(word: &Path) -> Option<PathBuf> {
    let mut with_ending = word.as_os_str().to_owned();
    with_ending.push(".muscmp");
    let is_name = word.to_string_lossy().chars().all(|c| c.is_alphanumeric() || c == '_');
    let found = [with_ending.into(), word.to_owned()].into_iter().find(|path: &PathBuf| path.is_file());
    found.or((!is_name).then(|| word.to_owned()))
}

/// The first source in this folder that declares the instrument.
fn source_declaring(name: &str, console: &mut Console) -> Option<PathBuf> {
    let declares = |path: &PathBuf| {
        let text = decode(std::fs::read(path).unwrap_or_default()).text.to_uppercase();
        let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
        text.split("INSTRUMENT").skip(1).any(|rest| {
            rest.trim_start().strip_prefix(name).is_some_and(|after| !after.starts_with(is_in_name))
        })
    };
    let is_source = |path: &PathBuf| {
        matches!(Language::from_ending(path), Some(Language::Muscmp | Language::Mus)) && path.is_file()
    };
    let paths = std::fs::read_dir(".").ok()?.flatten().map(|entry| PathBuf::from(entry.file_name()));
    let mut found: Vec<PathBuf> = paths.filter(is_source).filter(declares).collect();
    found.sort();
    if let [first, second, ..] = &found[..] {
        let (first, second) = (first.display(), second.display());
        console.warn(&Diagnostic::warning(format!("this is the {name} of {first}; {second} has one too")));
    }
    found.into_iter().next()
}
