//! Chooses the instrument for a note that comes from a score or a MIDI keyboard.

use std::collections::{HashMap, HashSet};

use muvm_compiler::graph::{CONTROLS, Graph, Port};
use muvm_compiler::{Compiler, Declarator};
use muvm_scores::midi::Follows;
use muvm_scores::{InstrumentNames, Note};
use muvm_ugens::Val;
use muvm_vm::Field;

use crate::diagnostic::RawDiagnostic;

/// An instrument that plays such notes.
#[derive(Clone, Copy)]
pub struct Choice {
    /// Its index in the program.
    pub instrument: u32,
    pub is_built_in: bool,
    pub follows: Follows,
    /// Whether it reads any of its channel's controls.
    pub reads_controls: bool,
}

/// Chooses among the instruments that had been declared when it was made, and the built-in ones.
pub struct InstrumentChooser {
    /// How the names of the built-in instruments for these notes begin.
    orchestra: &'static str,
    declared: HashSet<String>,
    /// The choices so far, keyed by the address of a note's list of names. Each list is kept, so that no other can
    /// get its address.
    chosen: HashMap<usize, (InstrumentNames, Choice)>,
    /// The controls that any of the chosen instruments reads.
    pub controls_read: [bool; CONTROLS],
}

impl InstrumentChooser {
    pub fn new(orchestra: &'static str, compiler: &Compiler) -> InstrumentChooser {
        let declared =
            compiler.declared().into_iter().filter(|name| name.declarator == Declarator::Instrument);
        let declared = declared.map(|instrument| instrument.name).collect();
        InstrumentChooser { orchestra, declared, chosen: HashMap::new(), controls_read: [false; CONTROLS] }
    }

    /// Whether the user has declared an instrument of one of these names.
    pub fn is_declared(&self, names: &InstrumentNames) -> bool {
        names.iter().any(|name| self.declared.contains(name))
    }

    /// The first of the names that the user has declared, or else that the orchestra has, which is then compiled.
    pub fn choose(
        &mut self,
        names: &InstrumentNames,
        compiler: &mut Compiler,
    ) -> Result<Choice, RawDiagnostic> {
        if let Some(choice) = self.chosen(names) {
            return Ok(choice);
        }
        // The names before the last two are the score's own words, which must not pick a built-in voice.
        let built_in =
            names[names.len().saturating_sub(2)..].iter().filter(|name| name.starts_with(self.orchestra));
        let mut candidates = names.iter().filter(|name| self.declared.contains(*name)).chain(built_in);
        let instrument = candidates.find_map(|name| compiler.instrument_named(name)).ok_or_else(|| {
            RawDiagnostic::error("there is no instrument for this note")
                .help(format!("declare one of {}", names.join(", ")))
        })?;
        let compiled = &compiler.program.instruments[instrument as usize];
        for control in controls_read(&compiled.graph) {
            self.controls_read[control.map_or(0..CONTROLS, |number| number..number + 1)].fill(true);
        }
        let choice = Choice {
            instrument,
            is_built_in: compiled.is_built_in,
            follows: Follows::of(controls_read(&compiled.graph).flatten()),
            reads_controls: controls_read(&compiled.graph).next().is_some(),
        };
        self.chosen.insert(names.as_ptr().addr(), (names.clone(), choice));
        Ok(choice)
    }

    /// What [`InstrumentChooser::choose`] has given for this very list.
    pub fn chosen(&self, names: &InstrumentNames) -> Option<Choice> {
        self.chosen.get(&names.as_ptr().addr()).map(|(_, choice)| *choice)
    }

    /// Every choice so far, in no order and with repeats.
    pub fn choices(&self) -> impl Iterator<Item = Choice> {
        self.chosen.values().map(|(_, choice)| *choice)
    }
}

/// The number of each control that a graph reads, or None where that number is known only at I-time.
pub fn controls_read(graph: &Graph) -> impl Iterator<Item = Option<usize>> {
    graph.ports.iter().filter_map(|(port, _)| match *port {
        Port::Control(Val::Const(number)) => Some(Some((number as usize).min(CONTROLS - 1))),
        Port::Control(_) => Some(None),
        _ => None,
    })
}

/// A note's fields from P1 on.
pub fn fields(note: &Note) -> Vec<Field> {
    let later = note.fields.iter().map(|field| match field {
        muvm_scores::Field::Number(number) => Field::Number(*number),
        muvm_scores::Field::Curve(curve) => Field::Curve(curve.clone()),
    });
    [note.start, note.duration, note.hertz, note.amplitude]
        .map(Field::Number)
        .into_iter()
        .chain(later)
        .collect()
}
