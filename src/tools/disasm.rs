//! Shows what the compiler made of an instrument.

use std::fmt::Write;
use std::sync::Arc;

use muvm_compiler::{Compiler, Declarator, Instrument, listing};
use muvm_jit::{Form, Specialization};
use muvm_runtime::{instruments_in_cycles, specializations};
use muvm_source::nearest_name;
use muvm_ugens::library;
use muvm_vm::{GlobalState, Score};

use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::{PieceVisitor, Purpose};
use crate::observer::{Observer, Reporter};
use crate::piece::Piece;

/// The listings to add to the bytecode and the R-time steps.
#[derive(Clone, Copy, Default)]
pub struct Listings {
    /// Cranelift's IR.
    pub clif: bool,
    /// The machine code.
    pub asm: bool,
}

/// Runs only I-time code, to learn what the piece's notes fix.
#[derive(Default)]
struct Survey {
    /// Each instrument's variants, the most used first.
    variants: Vec<Arc<Specialization>>,
    in_cycles: Vec<Arc<Instrument>>,
}

impl PieceVisitor for Survey {
    fn block(&mut self, score: Score, _: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        self.in_cycles.extend(instruments_in_cycles(&score));
        self.variants.extend(specializations(score)?);
        Ok(None)
    }
}

/// The code of the instrument of this name, or else of all the piece's instruments.
pub fn disassemble(
    piece: Piece,
    name: Option<&str>,
    listings: Listings,
    observer: &mut dyn Observer,
) -> Result<String, Error> {
    piece.load(Purpose::Sound, observer, |piece, reporter| {
        let (compiles, mut survey) = (piece.session.compiler.errors() == 0, Survey::default());
        // An I-time fault only means that there are fewer notes to learn from.
        let result = piece.run(&mut survey, reporter);
        if !compiles || piece.options.cancel.is_cancelled() {
            result?;
        }
        let instruments = choose(&mut piece.session.compiler, name)?;
        describe(&piece.session.compiler, &instruments, &survey, listings)
            .map_err(|fault| piece.error([fault]))
    })
}

/// The instrument of this name, or else all of the piece's own, or else all that it uses.
fn choose(compiler: &mut Compiler, name: Option<&str>) -> Result<Vec<u32>, RawDiagnostic> {
    let Some(name) = name else {
        let all = compiler.program.instruments.iter().zip(0..);
        let has_own = all.clone().any(|(instrument, _)| !instrument.is_built_in);
        let chosen: Vec<u32> =
            all.filter(|(one, _)| one.is_built_in != has_own).map(|(_, index)| index).collect();
        return if chosen.is_empty() {
            Err(RawDiagnostic::error("this piece has no instruments"))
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
        RawDiagnostic::error(format!("there is no instrument {name}")).help(cure)
    })
}

/// For the interactive mode, which has no piece to survey.
pub fn instrument_code(compiler: &mut Compiler, name: &str) -> Result<String, RawDiagnostic> {
    let instruments = choose(compiler, Some(name).filter(|name| !name.is_empty()))?;
    describe(compiler, &instruments, &Survey::default(), Listings::default())
}

fn describe(
    compiler: &Compiler,
    instruments: &[u32],
    survey: &Survey,
    Listings { clif, asm }: Listings,
) -> Result<String, RawDiagnostic> {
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

        // A note with banks plays a copy of the instrument, from the same text.
        let used = survey.variants.iter().find(|variant| variant.instrument.span == instrument.span);
        let variant = used.cloned().unwrap_or_else(|| Specialization::general(instrument.clone()).into());
        let whose = if used.is_some() {
            "for most of this piece's notes"
        } else {
            "for any note; a piece's long notes get more"
        };
        let _ = writeln!(text, "Optimisations {whose}:");
        variant
            .optimisations()
            .iter()
            .for_each(|(name, summary)| text += &format!("  {name:<9} {summary}\n"));
        let takes_turns = survey.in_cycles.iter().any(|other| other.span == instrument.span);
        if takes_turns {
            text += "  turns     takes turns at each sample instead, while in a cycle through globals or shared arrays\n";
        }
        if takes_turns && variant.form_in_cycle() == Form::StepLanes {
            text += "  shifts    runs many notes' turns side by side, and shifts what each assigns to the next lane\n";
        }
        let optimised = listing::steps(&variant.graph, program, sources);
        if optimised != steps {
            let _ = write!(text, "\nR-time after them:\n{optimised}");
        }
        if clif || asm {
            let listing =
                variant.listing(if takes_turns { variant.form_in_cycle() } else { variant.form() })?;
            text.extend(clif.then(|| format!("\nCranelift IR:\n{}", listing.clif)));
            text.extend(asm.then(|| format!("\nMachine code:\n{}", listing.assembly)));
        }
        text.push('\n');
    }
    Ok(text)
}
