//! `muvm disasm`: what the compiler made of an instrument.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use muvm_compiler::{Compiler, Declarator, Instrument, listing};
use muvm_jit::{Form, Specialization};
use muvm_runtime::{instruments_in_cycles, specializations};
use muvm_source::{Diagnostic, nearest_name};
use muvm_ugens::library;
use muvm_vm::{GlobalState, Score};

use crate::cli::args::Disasm;
use crate::cli::console::{Console, Printing};
use crate::cli::faults::Faults;
use crate::cli::piece::{Audience, Language, Needs, Piece};
use crate::cli::stop::Stop;

/// Runs only I-time code, to learn what the piece's notes fix.
#[derive(Default)]
struct Survey {
    /// Each instrument's variants, the most used first.
    variants: Vec<Arc<Specialization>>,
    in_cycles: Vec<Arc<Instrument>>,
}

impl Audience for Survey {
    fn perform(&mut self, score: Score, _: &mut Console) -> Result<Option<GlobalState>, Diagnostic> {
        self.in_cycles.extend(instruments_in_cycles(&score));
        self.variants.extend(specializations(score)?);
        Ok(None)
    }
}

pub fn disasm(args: &Disasm, console: &mut Console) -> Result<(), Faults> {
    (console.printing, console.takes_input) = (Printing::Nowhere, false);
    let word = args.instrument.to_string_lossy().to_uppercase();
    let (files, name) = match source_named(&args.instrument) {
        _ if !args.files.is_empty() => (args.files.clone(), Some(word)),
        Some(source) => (vec![source], None),
        None => (Vec::from_iter(source_declaring(&word, console)), Some(word)),
    };
    let (stop, mut survey) = (Stop::default(), Survey::default());
    let text = stop.guard(args.piece.timeout, || {
        let mut piece = Piece::load(&files, &args.piece, Needs::Sound, &stop, console)?;
        let compiles = piece.session.compiler.errors() == 0;
        // An I-time fault only means that there are fewer notes to learn from.
        piece
            .perform(&mut survey, console)
            .or_else(|faults| if compiles && !stop.is_asked() { Ok(()) } else { Err(faults) })?;
        let instruments = choose(&mut piece.session.compiler, name.as_deref())?;
        Ok(describe(&piece.session.compiler, &instruments, &survey, args.clif, args.asm)?)
    })?;
    console.output(&text);
    Ok(())
}

/// `.muscmp` may be left off. A word that only a file could be counts as one, for the sake of the message.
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
        let text = muvm_source::decode(std::fs::read(path).unwrap_or_default()).text.to_uppercase();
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
        console.warn(format!("this is the {name} of {}; {} has one too", first.display(), second.display()));
    }
    found.into_iter().next()
}

/// The instrument of this name, or else all of the piece's own, or else all that it uses.
fn choose(compiler: &mut Compiler, name: Option<&str>) -> Result<Vec<u32>, Diagnostic> {
    let Some(name) = name else {
        let all = compiler.program.instruments.iter().zip(0..);
        let has_own = all.clone().any(|(instrument, _)| !instrument.is_built_in);
        let chosen: Vec<u32> =
            all.filter(|(one, _)| one.is_built_in != has_own).map(|(_, index)| index).collect();
        return if chosen.is_empty() {
            Err(Diagnostic::error("this piece has no instruments"))
        } else {
            Ok(chosen)
        };
    };
    compiler.instrument_named(name).map(|index| vec![index]).ok_or_else(|| {
        let declared = compiler.declared();
        let own = declared
            .iter()
            .filter(|one| one.declarator == Declarator::Instrument)
            .map(|one| one.name.as_str());
        let built_in = library::entries()
            .iter()
            .filter(|entry| entry.declarator == "INSTRUMENT")
            .map(|entry| entry.name);
        let prefixed = format!("GM_{name}");
        let near =
            library::find(&prefixed).map(|entry| entry.name).or(nearest_name(name, own.chain(built_in)));
        let cure = near.map_or("name the file that declares it: muvm disasm INSTR FILE".to_owned(), |near| {
            format!("did you mean {near}?")
        });
        Diagnostic::error(format!("there is no instrument {name}")).help(cure)
    })
}

/// For the interactive mode, which has no piece to survey.
pub fn instrument_code(compiler: &mut Compiler, name: &str) -> Result<String, Diagnostic> {
    let instruments = choose(compiler, Some(name).filter(|name| !name.is_empty()))?;
    describe(compiler, &instruments, &Survey::default(), false, false)
}

fn describe(
    compiler: &Compiler,
    instruments: &[u32],
    survey: &Survey,
    clif: bool,
    asm: bool,
) -> Result<String, Diagnostic> {
    let (program, sources, mut text) = (&compiler.program, &compiler.sources, String::new());
    for instrument in instruments.iter().map(|index| &program.instruments[*index as usize]) {
        let place = sources.place(instrument.span).map(|place| place.to_string()).unwrap_or_default();
        let bytecode = listing::bytecode(&instrument.code, &instrument.graph, program, sources);
        let steps = listing::steps(&instrument.graph, program, sources);
        let _ = writeln!(text, "INSTRUMENT {} ({place})\n", instrument.name);
        let _ = writeln!(
            text,
            "I-time: once for each note, on a stack. `keep` saves i0, i1… for R-time.\n{bytecode}"
        );
        let _ = writeln!(text, "R-time: at each sample. r0, r1… are that sample's results.\n{steps}");

        let used = survey.variants.iter().find(|tuned| Arc::ptr_eq(&tuned.instrument, instrument));
        let tuned = used.cloned().unwrap_or_else(|| Specialization::general(instrument.clone()).into());
        let whose = if used.is_some() {
            "for most of this piece's notes"
        } else {
            "for any note; a piece's long notes get more"
        };
        let _ = writeln!(text, "Optimisations {whose}:");
        tuned.optimisations().iter().for_each(|(name, summary)| text += &format!("  {name:<9} {summary}\n"));
        let takes_turns = survey.in_cycles.iter().any(|other| Arc::ptr_eq(other, instrument));
        if takes_turns {
            text += "  turns     takes turns at each sample instead, while in a cycle through globals or shared arrays\n";
        }
        let optimised = listing::steps(&tuned.graph, program, sources);
        if optimised != steps {
            let _ = write!(text, "\nR-time after them:\n{optimised}");
        }
        if clif || asm {
            let listing = tuned.listing(if takes_turns { Form::Step } else { tuned.form() })?;
            text.extend(clif.then(|| format!("\nCranelift IR:\n{}", listing.clif)));
            text.extend(asm.then(|| format!("\nMachine code:\n{}", listing.assembly)));
        }
        text.push('\n');
    }
    Ok(text)
}
