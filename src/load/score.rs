//! Plays the notes of MUS, MIDI, MUSCIL and GIER scores on MUSCMP instruments.

use muvm_compiler::Compiler;
use muvm_runtime::Session;
use muvm_scores::midi::Follows;
use muvm_scores::{ControlChange, LoadedScore, Note, NoteList, muscil};
use muvm_vm::{Call, Field, ScoreCalls, ScoreEvent};

use super::events::PerformanceEvents;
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
    /// The room and the chorus, where they are needed.
    pub effects: Vec<u32>,
    /// Whether the full mix has a room, which is then its first call.
    has_room: bool,
    /// The second of the last release, or the score's written end if that is later.
    end: f64,
}

impl<'a> Orchestration<'a> {
    /// Compiles the built-in instruments that it needs. Their declarations have yet to be run.
    pub fn new(score: &'a LoadedScore, compiler: &mut Compiler) -> Result<Orchestration<'a>, RawDiagnostic> {
        let mut chooser = InstrumentChooser::new(score.orchestra(), compiler);
        let (mut has_room, mut uses_chorus) = (false, false);
        let (notes, end) = match score {
            LoadedScore::Performance(performance) => {
                let list = performance.note_list();
                for index in 0..list.count() {
                    let names = list.instruments(index);
                    if list.is_muted(index) && chooser.chosen(names).is_none() && !chooser.is_declared(names)
                    {
                        has_room = true;
                    } else {
                        chooser.choose(names, compiler)?;
                    }
                }
                let (changes, end) =
                    (list.controls(|number| chooser.controls_read[usize::from(number)]), list.end());
                uses_chorus = list.uses_chorus();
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
        let has_built_in = chooser.choices().any(|choice| choice.is_built_in);
        let names = ["ROOM"].into_iter().chain(uses_chorus.then_some("CHORUS")).filter(|_| has_built_in);
        let effects: Vec<u32> = names
            .filter_map(|name| compiler.instrument_named(&format!("{}_{name}", score.orchestra())))
            .collect();
        let has_room = has_room || !effects.is_empty();
        Ok(Orchestration { notes, chooser, effects, has_room, end: end.max(score.length()) })
    }

    /// The second at which the sound ends, unless a user's instrument rings on for longer.
    pub fn end_of_sound(&self) -> f64 {
        self.end + if self.effects.is_empty() { 0.0 } else { ROOM_SECONDS }
    }

    /// The instruments of the notes and the effects, each once.
    pub fn instruments(&self) -> Vec<u32> {
        let chosen = self.chooser.choices().map(|choice| choice.instrument);
        let mut instruments: Vec<u32> = chosen.chain(self.effects.iter().copied()).collect();
        instruments.sort_unstable();
        instruments.dedup();
        instruments
    }

    /// The calls of the notes that start from this second on, and what their channels do.
    pub fn events(&self, from: f64) -> Box<dyn Iterator<Item = (f64, ScoreEvent)> + '_> {
        match &self.notes {
            Notes::Performed(list, changes) => {
                Box::new(PerformanceEvents::new(list, &self.chooser, changes, from))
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
    session: &mut Session,
    host: &mut PieceHost,
    purpose: Purpose,
) -> Result<(), Vec<RawDiagnostic>> {
    let orchestration = Orchestration::new(score, &mut session.compiler).map_err(|error| vec![error])?;
    if purpose.wants_notes() {
        orchestration.list(&session.compiler, host);
    }
    if purpose == Purpose::Notes {
        host.elapsed += orchestration.end;
        return Ok(());
    }
    host.stems.iter_mut().for_each(|stems| stems.begin_score(score, !orchestration.effects.is_empty()));
    host.reporter.sources = session.compiler.sources.clone();
    session.run(host, false)?;
    if let LoadedScore::Gier(piece) = score {
        host.reporter.print(&piece.text());
    }
    let effects =
        orchestration.effects.iter().map(|effect| effect_call(*effect, orchestration.end_of_sound()));
    let missing_room =
        (orchestration.has_room && orchestration.effects.is_empty()).then_some(ScoreEvent::Skip);
    let events = &mut effects.chain(missing_room).map(|call| (0.0, call)).chain(orchestration.events(0.0));
    let calls = ScoreCalls { events, instruments: &orchestration.instruments(), seconds: score.length() };
    let Session { compiler, machine, .. } = session;
    machine.play_score(&compiler.program, &compiler.sources, calls, host).map_err(|error| vec![error])
}
