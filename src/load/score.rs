//! Plays the notes of MUS, MIDI, MUSCIL and GIER scores on MUSCMP instruments.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use muvm_compiler::{Compiler, Declarator};
use muvm_runtime::Session;
use muvm_scores::{Note, Performance, gier, muscil};
use muvm_vm::{Call, Field};

use super::host::{PieceHost, Purpose};
use crate::diagnostic::RawDiagnostic;

/// How long the built-in orchestra's room sounds on after the end.
const ROOM_SECONDS: f64 = 2.0;

/// A score that has been read.
pub enum LoadedScore {
    /// MUS or MIDI.
    Performance(Performance),
    Muscil(muscil::Piece),
    Gier(gier::Piece),
}

impl LoadedScore {
    /// The notes, the written length, and how the names of the built-in instruments for them begin.
    fn contents(&self) -> (Cow<'_, [Note]>, f64, &'static str) {
        match self {
            LoadedScore::Performance(performance) => (performance.notes().into(), performance.length(), "GM"),
            LoadedScore::Muscil(piece) => (piece.notes.as_slice().into(), piece.length, muscil::BUILT_IN),
            LoadedScore::Gier(piece) => (piece.notes.as_slice().into(), piece.length, "GIER"),
        }
    }

    pub(super) fn play(
        &self,
        session: &mut Session,
        host: &mut PieceHost,
        purpose: Purpose,
    ) -> Result<(), Vec<RawDiagnostic>> {
        let (notes, length, orchestra) = self.contents();
        let end = notes.iter().map(|note| note.start + note.duration).fold(length, f64::max);
        let players =
            choose_instruments(&notes, orchestra, &mut session.compiler).map_err(|error| vec![error])?;
        let instruments = &session.compiler.program.instruments;
        if purpose.wants_notes() {
            for (note, player) in notes.iter().zip(&players) {
                let player = &instruments[*player as usize];
                // MUSCIL's one built-in instrument would hide every label.
                let is_label = player.is_built_in && orchestra == muscil::BUILT_IN;
                let instrument =
                    &if is_label { note.instruments[0].as_str().into() } else { player.name.clone() };
                let fields = &fields(note)[2..];
                host.note(&Call { instrument, start: note.start, duration: note.duration, fields });
            }
        }
        if purpose == Purpose::Notes {
            host.elapsed += end;
            return Ok(());
        }
        // The room is declared after the voices, so that it hears them in the same sample.
        let has_built_in = players.iter().any(|player| instruments[*player as usize].is_built_in);
        let room =
            has_built_in.then(|| session.compiler.instrument_named(&format!("{orchestra}_ROOM"))).flatten();
        let room = room.map(|room| (room, vec![Field::Number(0.0), Field::Number(end + ROOM_SECONDS)], None));
        host.reporter.sources = session.compiler.sources.clone();
        session.run(host, false)?;

        if let LoadedScore::Gier(piece) = self {
            host.reporter.print(&piece.text());
        }
        let calls = notes.iter().zip(players).map(|(note, player)| (player, fields(note), note.span));
        let Session { compiler, machine, .. } = session;
        machine
            .play(&compiler.program, &compiler.sources, &mut room.into_iter().chain(calls), length, host)
            .map_err(|error| vec![error])
    }
}

/// Each note's instrument: the first of its names that the user has declared, or else that the orchestra has.
fn choose_instruments(
    notes: &[Note],
    orchestra: &str,
    compiler: &mut Compiler,
) -> Result<Vec<u32>, RawDiagnostic> {
    let declared = compiler.declared().into_iter().filter(|name| name.declarator == Declarator::Instrument);
    let own: HashSet<String> = declared.map(|instrument| instrument.name).collect();
    let mut chosen = HashMap::new();
    let choose = |note: &Note| {
        let names = &note.instruments;
        let player = chosen.entry(names.as_ptr()).or_insert_with(|| {
            // The names before the last two are the score's own words, which must not pick a built-in voice.
            let built_in =
                names[names.len().saturating_sub(2)..].iter().filter(|name| name.starts_with(orchestra));
            let mut candidates = names.iter().filter(|name| own.contains(*name)).chain(built_in);
            candidates.find_map(|name| compiler.instrument_named(name))
        });
        player.ok_or_else(|| {
            let fault = RawDiagnostic::error("there is no instrument for this note");
            RawDiagnostic { span: note.span, ..fault.help(format!("declare one of {}", names.join(", "))) }
        })
    };
    notes.iter().map(choose).collect()
}

/// From P1 on.
fn fields(note: &Note) -> Vec<Field> {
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
