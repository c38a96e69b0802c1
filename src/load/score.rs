//! Plays the notes of MUS, MIDI, MUSCIL and GIER scores on MUSCMP instruments.

use std::cell::RefCell;
use std::rc::Rc;

use muvm_compiler::Compiler;
use muvm_runtime::Session;
use muvm_scores::midi::Follows;
use muvm_scores::{ControlChange, LoadedScore, Note, NoteList, muscil};
use muvm_vm::{Call, Field, ScoreCalls, ScoreEvent};

use super::events::PerformanceEvents;
use super::font_plan::FontPlan;
use super::font_player::FontPlayer;
use super::host::{PieceHost, Purpose};
use super::instruments::{InstrumentChooser, fields};
use crate::diagnostic::RawDiagnostic;

/// How long the built-in orchestra's room sounds on after the end.
const ROOM_SECONDS: f64 = 2.0;

enum Notes<'a> {
    /// Those of MUSCIL or GIER music.
    Listed(&'a [Note]),
    /// Those of MUS or MIDI, and the changes of the controls that their instruments read.
    Performed(NoteList<'a>, Vec<ControlChange>),
}

/// A score whose notes have been given their instruments.
pub struct Orchestration<'a> {
    notes: Notes<'a>,
    chooser: InstrumentChooser,
    font: Option<FontPlan>,
    /// The room and the chorus, where they are needed.
    pub effects: Vec<u32>,
    /// How many calls are kept for those at the start, so that muting a part does not change the later ones' numbers.
    effect_calls: usize,
    /// The second of the last release, or the score's written end if that is later.
    end: f64,
}

impl<'a> Orchestration<'a> {
    /// Compiles the built-in instruments that it needs. Their declarations have yet to be run.
    pub fn new(
        score: &'a LoadedScore,
        player: Option<Rc<RefCell<FontPlayer>>>,
        compiler: &mut Compiler,
        warn: &mut dyn FnMut(RawDiagnostic),
    ) -> Result<Orchestration<'a>, RawDiagnostic> {
        let mut chooser = InstrumentChooser::new(score.orchestra(), compiler);
        let (mut has_room, mut uses_chorus, mut font) = (false, false, None);
        let (notes, end) = match score {
            LoadedScore::Performance(performance) => {
                let list = performance.note_list();
                font = player
                    .map(|player| FontPlan::new(player, (&list, &chooser), compiler, warn))
                    .transpose()?;
                for index in
                    (0..list.count()).filter(|index| !font.as_ref().is_some_and(|font| font.plays(*index)))
                {
                    let names = list.instruments(index);
                    if list.is_muted(index) && chooser.chosen(names).is_none() && !chooser.is_declared(names)
                    {
                        has_room = true;
                    } else {
                        chooser.choose(names, compiler)?;
                    }
                }
                if let Some(font) = &font {
                    chooser
                        .controls_read
                        .iter_mut()
                        .zip(font.controls_read)
                        .for_each(|(all, own)| *all |= own);
                }
                let (changes, end) =
                    (list.controls(|number| chooser.controls_read[usize::from(number)]), list.end());
                uses_chorus = list.uses_chorus() || font.as_ref().is_some_and(|font| font.uses_chorus);
                (Notes::Performed(list, changes), end)
            }
            LoadedScore::Muscil(muscil::Piece { notes, .. })
            | LoadedScore::Gier(muvm_scores::gier::Piece { notes, .. }) => {
                for note in notes {
                    let chosen = chooser.choose(&note.instruments, compiler);
                    chosen.map_err(|fault| RawDiagnostic { span: note.span, ..fault })?;
                }
                (
                    Notes::Listed(notes),
                    notes.iter().map(|note| note.start + note.duration).fold(0.0, f64::max),
                )
            }
        };
        // These are declared after the voices, so that they hear them in the same sample.
        let has_built_in = font.is_some() || chooser.choices().any(|choice| choice.is_built_in);
        let names = ["ROOM"].into_iter().chain(uses_chorus.then_some("CHORUS")).filter(|_| has_built_in);
        let effects: Vec<u32> = names
            .filter_map(|name| compiler.instrument_named(&format!("{}_{name}", score.orchestra())))
            .collect();
        let effect_calls = if font.is_some() { 2 } else { effects.len().max(has_room.into()) };
        Ok(Orchestration { notes, chooser, font, effects, effect_calls, end: end.max(score.length()) })
    }

    /// The second at which the sound ends, unless a user's instrument rings on for longer.
    pub fn end_of_sound(&self) -> f64 {
        let end = self.end + if self.effects.is_empty() { 0.0 } else { ROOM_SECONDS };
        self.font.as_ref().map_or(end, |font| font.end.max(end))
    }

    /// The instruments of the notes and the effects, each once.
    pub fn instruments(&self) -> Vec<u32> {
        let chosen = self.chooser.choices().map(|choice| choice.instrument);
        let mut instruments: Vec<u32> = chosen
            .chain(self.font.as_ref().map(|font| font.instrument))
            .chain(self.effects.iter().copied())
            .collect();
        instruments.sort_unstable();
        instruments.dedup();
        instruments
    }

    /// The calls of the notes that start from this second on, and what their channels do.
    pub fn events(&self, from: f64) -> Box<dyn Iterator<Item = (f64, ScoreEvent)> + '_> {
        match &self.notes {
            Notes::Performed(list, changes) => {
                Box::new(PerformanceEvents::new(list, &self.chooser, self.font.as_ref(), changes, from))
            }
            Notes::Listed(notes) => {
                let calls = notes.iter().filter(move |note| note.start >= from).filter_map(|note| {
                    let instrument = self.chooser.chosen(&note.instruments)?.instrument;
                    let call = ScoreEvent::Call {
                        instrument,
                        fields: fields(note),
                        span: note.span,
                        channel: 0,
                        is_muted: false,
                    };
                    Some([ScoreEvent::Part(note.part as u32), call].map(|event| (note.start, event)))
                });
                Box::new(calls.flatten())
            }
        }
    }

    /// The notes as they are written, with all that their channels do in their fields.
    fn list(&self, compiler: &Compiler, host: &mut PieceHost) {
        let mut tell = |note: &Note| {
            let Some(choice) = self.chooser.chosen(&note.instruments) else { return };
            let name = &compiler.program.instruments[choice.instrument as usize].name;
            // MUSCIL's one built-in instrument would hide every label.
            let is_label = choice.is_built_in && **name == *muscil::BUILT_IN;
            let instrument = &if is_label { note.instruments[0].as_str().into() } else { name.clone() };
            host.note(&Call {
                instrument,
                start: note.start,
                duration: note.duration,
                fields: &fields(note)[2..],
            });
        };
        match &self.notes {
            Notes::Listed(notes) => notes.iter().for_each(tell),
            Notes::Performed(list, _) => {
                list.heard().for_each(|index| tell(&list.note(index, Follows::default())))
            }
        }
    }
}

/// The call of an effect that runs from the start.
pub fn effect_call(instrument: u32, seconds: f64) -> ScoreEvent {
    let fields = vec![Field::Number(0.0), Field::Number(seconds)];
    ScoreEvent::Call { instrument, fields, span: None, channel: 0, is_muted: false }
}

pub(super) fn play(
    score: &LoadedScore,
    font: Option<Rc<RefCell<FontPlayer>>>,
    session: &mut Session,
    host: &mut PieceHost,
    purpose: Purpose,
) -> Result<(), Vec<RawDiagnostic>> {
    let orchestrate = |font, compiler: &mut Compiler, host: &mut PieceHost| {
        Orchestration::new(score, font, compiler, &mut |warning| host.reporter.warn(warning))
            .map_err(|error| vec![error])
    };
    // Notes are listed with the orchestra's names and fields, which say more than a font's layers would.
    let mut orchestration =
        orchestrate(font.clone().filter(|_| !purpose.wants_notes()), &mut session.compiler, host)?;
    if purpose.wants_notes() {
        orchestration.list(&session.compiler, host);
    }
    if purpose == Purpose::Notes {
        host.elapsed += orchestration.end;
        return Ok(());
    }
    if font.is_some() && purpose.wants_notes() {
        orchestration = orchestrate(font, &mut session.compiler, host)?;
    }
    host.stems.iter_mut().for_each(|stems| stems.begin_score(score, !orchestration.effects.is_empty()));
    host.reporter.sources = session.compiler.sources.clone();
    session.run(host, false)?;
    if let LoadedScore::Gier(piece) = score {
        host.reporter.print(&piece.text());
    }
    let effects =
        orchestration.effects.iter().map(|effect| effect_call(*effect, orchestration.end_of_sound()));
    let unused = (orchestration.effects.len()..orchestration.effect_calls).map(|_| ScoreEvent::Skip);
    let events = &mut effects.chain(unused).map(|call| (0.0, call)).chain(orchestration.events(0.0));
    let calls = ScoreCalls { events, instruments: &orchestration.instruments(), seconds: score.length() };
    let Session { compiler, machine, .. } = session;
    machine.play_score(&compiler.program, &compiler.sources, calls, host).map_err(|error| vec![error])
}
