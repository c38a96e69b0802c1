//! Plays notes that come from a score language, not from a PLAY list.

use std::sync::Arc;

use muvm_compiler::predefined::slot;
use muvm_compiler::{Code, FileSpec, Op, Program};
use muvm_source::{Diagnostic, Sources, Span};
use muvm_ugens::phase::nearest;
use rustc_hash::FxHashMap;

use super::calling::Part;
use super::value::Array;
use super::{Field, Host, Machine, Surroundings, Value, VmResult, fault};
use crate::limits::MAX_SECONDS;
use crate::number::plain;
use crate::score::{Write, Written};
use crate::score_events::{ScoreCalls, ScoreEvent};

/// How long the notes of a channel that is silenced take to fade: just enough not to click.
const SILENCE_SECONDS: f64 = 0.003;
/// An instalment is closed when its notes and writes hold this many numbers, which some 20,000 notes of the orchestra do.
const INSTALMENT_NUMBERS: usize = 1 << 21;

/// What is kept from one call to the next, to spare allocating it.
#[derive(Default)]
pub(super) struct FieldCaller {
    /// Arrays by the address of their curves. Most notes share the same few flat ones.
    curves: FxHashMap<*const f64, (Arc<[f64]>, Value)>,
    /// By their numbers, so that a score lists each only once.
    constants: FxHashMap<u64, Value>,
    code: Code,
}

impl Machine {
    /// Plays a score as one PLAY block. A large one goes to the host in instalments, so that it never has to be
    /// held whole: see [`Score::complete_until`](crate::Score::complete_until).
    pub fn play_score(
        &mut self,
        program: &Program,
        sources: &Sources,
        score: ScoreCalls,
        host: &mut dyn Host,
    ) -> Result<(), Diagnostic> {
        let mut around = Surroundings { program, sources, host };
        self.make_room(program);
        let result = self.play_events(&mut around, score);
        (self.calling.channel, self.calling.part) = Default::default();
        if result.is_err() {
            self.recover(&mut around);
            self.abandon_block();
        }
        result.map_err(|fault| *fault)
    }

    fn play_events(&mut self, around: &mut Surroundings, score: ScoreCalls) -> VmResult {
        let last_file = around.sources.files().iter().rfind(|file| file.path.is_some());
        let whole = last_file.map(|file| file.span(0, 0)).unwrap_or_default();
        if score.seconds > MAX_SECONDS {
            return fault(
                format!("this score lasts {} seconds", plain(score.seconds)),
                format!("a piece can last {MAX_SECONDS} seconds (24 hours)"),
            );
        }
        self.begin_block(around, &FileSpec::default(), whole)?;
        let (rate, mut caller, mut now) = (self.number_in(slot::SRATE), FieldCaller::default(), 0);
        if let Some(block) = &mut self.block {
            block.score.length = (score.seconds * rate).round() as u64;
        }
        for (seconds, event) in score.events {
            let at = nearest(seconds * rate) as u64;
            let is_full = self.block.as_ref().is_some_and(|block| block.spent > INSTALMENT_NUMBERS);
            // Calls that notes have made run only at the end, so no instalment may be cut while any wait.
            if std::mem::replace(&mut now, at) < at && is_full && self.deferred.len() == 0 {
                if self.perform_instalment(around, score.instruments, at)? {
                    self.abandon_block();
                    return Ok(());
                }
                caller = FieldCaller::default();
            }
            self.add_event(around, &mut caller, at, event)?;
        }
        self.finish_block(around)?;
        self.end_statement(around);
        Ok(())
    }

    fn add_event(
        &mut self,
        around: &mut Surroundings,
        caller: &mut FieldCaller,
        at: u64,
        event: ScoreEvent,
    ) -> VmResult {
        let Some(block) = &mut self.block else { return Ok(()) };
        let written = match event {
            ScoreEvent::Call { instrument, fields, span, channel, is_muted } => {
                (self.calling.channel, self.calling.part.is_muted) = (channel, is_muted);
                return self.call_with(around, caller, instrument, fields, span);
            }
            ScoreEvent::Part(number) => {
                self.calling.part.number = number;
                return Ok(());
            }
            ScoreEvent::Skip => {
                block.calls += 1;
                return Ok(());
            }
            ScoreEvent::Control { channel, control, value } => Written::Control { channel, control, value },
            ScoreEvent::Silence { channel } => {
                Written::Silence { channel, fade: (SILENCE_SECONDS * block.score.rate).ceil() as u64 }
            }
        };
        block.spend(size_of::<Write>() / 4)?;
        block.score.writes.push(Write { at, written });
        Ok(())
    }

    /// Hands over all that comes before a sample. Gives whether the host wants no more.
    fn perform_instalment(
        &mut self,
        around: &mut Surroundings,
        instruments: &[u32],
        until: u64,
    ) -> VmResult<bool> {
        let Some(mut block) = self.block.take() else { return Ok(true) };
        let mut score = self.close_score(around.program, &mut block, until - 1)?;
        let graphs = instruments.iter().map(|index| &around.program.instruments[*index as usize].graph);
        score.channels = self.foreseen_channels(graphs);
        block.unfilled.clear();
        (score.complete_until, block.score.length) = (Some(until), score.length);
        (self.block, self.scores) = (Some(block), self.scores + 1);
        Ok(around.host.perform(score)?.is_some())
    }

    /// Runs an instrument's I-time code on these fields, from P1 on, and queues its note.
    pub(super) fn call_with(
        &mut self,
        around: &mut Surroundings,
        FieldCaller { curves, constants, code }: &mut FieldCaller,
        instrument: u32,
        fields: Vec<Field>,
        span: Option<Span>,
    ) -> VmResult {
        self.fields.truncate(1);
        for field in fields {
            let value = match field {
                Field::Curve(curve) if !curve.is_empty() => match curves.get(&curve.as_ptr()) {
                    Some((_, known)) => known.clone(),
                    None => {
                        let array = self.new_array(&"curve".into(), true, curve.len())?;
                        array.elements.borrow_mut().copy_from_slice(&curve);
                        if curves.len() > 64 {
                            curves.clear();
                        }
                        curves.insert(curve.as_ptr(), (curve, Value::Array(array.clone())));
                        Value::Array(array)
                    }
                },
                Field::Constant(array) => constants
                    .entry(array.0.array)
                    .or_insert_with(|| Value::Array(Array::constant(array).into()))
                    .clone(),
                Field::Number(number) => Value::Number(number),
                Field::Text(text) => around.program.names.find(&text).map_or(Value::Number(0.0), Value::Text),
                Field::Array(name) => self.global_array(around.program, &name).unwrap_or(Value::Number(0.0)),
                Field::Curve(_) => Value::Number(0.0),
            };
            self.fields.push(value);
        }
        self.fields.resize(self.fields.len().max(5), Value::Number(0.0));
        let span = span.unwrap_or(around.program.instruments[instrument as usize].span);
        self.call_in_seconds(around, code, instrument, span)
    }

    /// Calls an instrument with the fields as they stand, to which no `TEMPO` applies. `code` is room for the call.
    pub(super) fn call_in_seconds(
        &mut self,
        around: &mut Surroundings,
        code: &mut Code,
        instrument: u32,
        span: Span,
    ) -> VmResult {
        code.ops.clear();
        code.spans.clear();
        code.ops.push(Op::Play(instrument));
        code.spans.push(span);
        let Surroundings { program, sources, .. } = *around;
        let (tempo, Part { number, is_muted }) = (self.tempo.take(), self.calling.part);
        let before = self.block.as_mut().map(|block| {
            if block.score.parts.last().map_or(0, |(_, last)| *last) != number {
                block.score.parts.push((block.calls, number));
            }
            (block.score.notes.len(), block.score.length)
        });
        let result = self.execute(&mut Surroundings { program, sources, host: around.host }, code, &mut 0);
        self.tempo = tempo;
        result?;
        if let Some((block, (notes, length))) = self.block.as_mut().zip(before).filter(|_| is_muted) {
            block.score.notes.truncate(notes);
            block.score.length = length;
        }
        self.end_statement(around);
        Ok(())
    }

    /// The newest global array of this name.
    fn global_array(&self, program: &Program, name: &str) -> Option<Value> {
        let is_named =
            |value: &&Value| matches!(value, Value::Array(array) if !array.local && *array.name == *name);
        self.memory[..program.statics.len()].iter().rfind(is_named).cloned()
    }
}
