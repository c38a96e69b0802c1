//! What a SoundFont plays of a whole performance: which notes, with which samples, and until when.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use muvm_compiler::Compiler;
use muvm_scores::NoteList;
use muvm_scores::midi::control;
use muvm_scores::soundfont::{CUT_SECONDS, Patch, WaveKey};
use muvm_vm::{ConstantArray, Field, ScoreEvent};

use super::font_player::{FontCall, FontPlayer};
use super::instruments::InstrumentChooser;
use crate::diagnostic::RawDiagnostic;

/// A voice of an exclusive class that no later note has cut off yet.
struct Uncut {
    note: usize,
    end: f64,
}

/// What a note of the font gives the machine.
pub struct FontEvents {
    /// One for each layer.
    pub layers: Vec<ScoreEvent>,
    /// The seconds for which they follow their channel's controls. None for a note that is not heard.
    pub follows_for: Option<f64>,
}

pub struct FontPlan {
    player: Rc<RefCell<FontPlayer>>,
    /// The instrument that plays the voices.
    pub instrument: u32,
    /// For each note, its preset if the font plays it.
    patches: Vec<Option<Patch>>,
    /// The second at which a note's voices of an exclusive class are cut off.
    cuts: HashMap<(usize, i16), f64>,
    /// Holding them keeps the player from dropping any, so that no note has to read the font again.
    waves: HashMap<WaveKey, ConstantArray>,
    pub controls_read: [bool; control::COUNT],
    pub uses_chorus: bool,
    /// The second at which the last voice ends.
    pub end: f64,
}

impl FontPlan {
    /// Reads every sample that will be heard. Notes that have an instrument of the user's are left to it.
    pub fn new(
        player: Rc<RefCell<FontPlayer>>,
        (notes, chooser): (&NoteList, &InstrumentChooser),
        compiler: &mut Compiler,
        warn: &mut dyn FnMut(RawDiagnostic),
    ) -> Result<FontPlan, RawDiagnostic> {
        let (instrument, (patches, cuts, waves)) = (FontPlayer::instrument(compiler)?, Default::default());
        let controls_read = [false; control::COUNT];
        let mut plan = FontPlan {
            player,
            instrument,
            patches,
            cuts,
            waves,
            controls_read,
            uses_chorus: false,
            end: 0.0,
        };
        let mut uncut = HashMap::new();
        for index in 0..notes.count() {
            let is_users = chooser.is_declared(notes.instruments(index));
            let patch = if is_users { None } else { plan.add(notes, index, &mut uncut, warn)? };
            plan.patches.push(patch);
        }
        plan.end = uncut.values().flatten().map(|voice| voice.end).fold(plan.end, f64::max);
        Ok(plan)
    }

    /// `uncut` is by channel and class.
    fn add(
        &mut self,
        notes: &NoteList,
        index: usize,
        uncut: &mut HashMap<(u32, i16), Vec<Uncut>>,
        warn: &mut dyn FnMut(RawDiagnostic),
    ) -> Result<Option<Patch>, RawDiagnostic> {
        let (mut player, (note, controls)) = (self.player.borrow_mut(), notes.font_note(index));
        let (start, (channel, stop), is_muted) =
            (notes.start(index), notes.channel(index), notes.is_muted(index));
        let patch =
            if is_muted { player.font().choose(Patch::of(&note)) } else { player.choose(&note, warn) };
        let Some(patch) = patch else { return Ok(None) };
        // A muted note still cuts others off, so that they are as they are in the mix.
        for class in player.font().exclusive_classes(patch, &note) {
            for voice in uncut.remove(&(channel, class)).into_iter().flatten() {
                self.end = self.end.max(voice.end.min(start + CUT_SECONDS));
                self.cuts.extend((start < voice.end).then_some(((voice.note, class), start)));
            }
        }
        for call in if is_muted { Vec::new() } else { player.calls(patch, &note, &controls)? } {
            let (voice, wave) = (&call.voice, call.wave);
            self.waves.entry(voice.wave).or_insert(wave);
            voice.controls().for_each(|number| self.controls_read[usize::from(number)] = true);
            self.uses_chorus |= voice.may_use_chorus;
            let end = (start + voice.seconds.unwrap_or(0.0)).min(stop.unwrap_or(f64::INFINITY));
            match voice.exclusive_class {
                0 => self.end = self.end.max(end),
                class => uncut.entry((channel, class)).or_default().push(Uncut { note: index, end }),
            }
        }
        Ok(Some(patch))
    }

    pub fn plays(&self, index: usize) -> bool {
        self.patches[index].is_some()
    }

    /// None unless the font plays the note.
    pub fn events(&self, notes: &NoteList, index: usize) -> Option<FontEvents> {
        let (patch, mut player) = (self.patches[index]?, self.player.borrow_mut());
        let ((note, controls), start, (channel, stop)) =
            (notes.font_note(index), notes.start(index), notes.channel(index));
        if notes.is_muted(index) || stop == Some(start) {
            let layers = player.font().exclusive_classes(patch, &note).map(|_| ScoreEvent::Skip).collect();
            return Some(FontEvents { layers, follows_for: None });
        }
        let calls = player.calls(patch, &note, &controls).expect("the plan holds every wave");
        let following = calls.iter().filter(|call| !call.voice.is_steady);
        let seconds = following.filter_map(|call| call.voice.seconds).fold(0.0, f64::max);
        let event = |call: FontCall| {
            let cut = self.cuts.get(&(index, call.voice.exclusive_class)).map(|cut| cut - start);
            let fields = [start, note.length.unwrap_or(0.0)]
                .map(Field::Number)
                .into_iter()
                .chain(call.into_fields(cut));
            let (instrument, span) = (self.instrument, notes.span(index));
            ScoreEvent::Call {
                instrument,
                fields: fields.collect(),
                span,
                channel: channel + 1,
                is_muted: false,
            }
        };
        Some(FontEvents { layers: calls.into_iter().map(event).collect(), follows_for: Some(seconds) })
    }
}
