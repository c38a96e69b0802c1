//! Gathers a PLAY block's calls into a score.

use std::sync::Arc;

use muvm_compiler::predefined::{OUTPUTS, slot};
use muvm_compiler::{FileSpec, Program, Target, Want};
use muvm_source::{Diagnostic, Span};
use muvm_ugens::phase::nearest;
use muvm_ugens::random;

use super::block::Block;
use super::calling::Calling;
use super::{Call, Field, Machine, Surroundings, Value, VmResult, fault};
use crate::external::c_text;
use crate::limits::{MAX_LIVE_SECONDS, MAX_NOTES, MAX_SECONDS};
use crate::number::plain;
use crate::{GlobalState, Note, Score};

impl Machine {
    pub(super) fn begin_block(&mut self, around: &mut Surroundings, spec: &FileSpec, span: Span) -> VmResult {
        if self.live_origin.is_some() && self.block.is_some() {
            return Ok(());
        }
        (self.blocks, self.scores) = (self.blocks + 1, self.scores + 1);
        let globals = around.program.globals.iter().map(|slot| self.number_in(*slot)).collect();
        let before = GlobalState { globals, carried: self.carried.clone(), ..GlobalState::default() };
        let (rate, stream) =
            (self.number_in(slot::SRATE), random::substream(self.settings.seed, self.blocks));
        let score = Score { rate, span, stream, before, target: spec.target.clone(), ..Score::default() };
        let block = self.block.insert(Block::new(score, spec.bits, self.budget.clone()));
        if let (Target::Unnamed, Value::Text(text)) = (&spec.target, &self.memory[slot::OUTSPEC as usize]) {
            let in_outspec =
                |fault: Diagnostic| Diagnostic { message: format!("in OUTSPEC, {}", fault.message), ..fault };
            let named = FileSpec::parse(&around.program.names[*text]).map_err(in_outspec)?;
            (block.score.target, block.bits) = (named.target, spec.bits.or(named.bits));
        }
        Ok(())
    }

    /// Forgets a PLAY block that an error cut short.
    pub fn abandon_block(&mut self) {
        if self.live_origin.is_none() {
            self.block = None;
            self.deferred.clear();
        }
    }

    pub(super) fn text_number(&mut self, text: &Arc<str>) -> f64 {
        let Some(Block { text_numbers, score, .. }) = &mut self.block else { return -1.0 };
        *text_numbers.entry(text.clone()).or_insert_with(|| {
            score.texts.push(text.clone());
            score.texts.len() - 1
        }) as f64
    }

    #[inline]
    fn seconds(&self, n: usize, what: &str) -> VmResult<f64> {
        match self.fields.get(n) {
            Some(&Value::Number(seconds @ 0.0..=MAX_SECONDS)) => Ok(seconds),
            _ => self.odd_seconds(n, what),
        }
    }

    #[cold]
    fn odd_seconds(&self, n: usize, what: &str) -> VmResult<f64> {
        match self.field(n, Want::Number)? {
            // A live performance may go on for longer than a PLAY block.
            Value::Number(seconds @ 0.0..=MAX_LIVE_SECONDS) if self.live_origin.is_some() => Ok(seconds),
            // A field that was never given is 0.
            Value::Number(0.0) => Ok(0.0),
            Value::Number(seconds) if n == 1 && seconds < 0.0 && seconds > -1e-9 => Ok(0.0),
            other => {
                let seconds = if let Value::Number(seconds) = other { plain(seconds) } else { String::new() };
                fault(
                    format!("a note's {what}, P{n}, cannot be {seconds}"),
                    format!("give it in seconds, from 0 to {MAX_SECONDS} (24 hours)"),
                )
            }
        }
    }

    pub(super) fn begin_call(&mut self, around: &mut Surroundings, index: u32, span: Span) -> VmResult {
        let instrument = &around.program.instruments[index as usize];
        if self.block.is_none() {
            return fault(
                format!("{} is called outside a PLAY block", instrument.name),
                "put its notes between `PLAY;` and `FINISH;`",
            );
        }
        self.convert_beats();
        self.seconds(1, "start")?;
        let calling = &mut self.calling;
        (calling.instrument, calling.span) = (Some(index), span);
        calling.inputs.clear();
        calling.inputs.resize(instrument.inputs, 0.0);
        calling.tables.clear();
        calling.tables.resize_with(instrument.graph.tables.len(), || None);
        calling.turns.clear();
        Ok(())
    }

    pub(super) fn begin_turn(&mut self, program: &Program, bank: u32) -> VmResult {
        let Calling { instrument, inputs, tables, turns, .. } = &mut self.calling;
        let banks = &program.instruments[instrument.unwrap_or(0) as usize].graph.banks;
        turns.begin(banks, bank as usize, (inputs, tables))
    }

    /// An instrument's assignments to the fields are its note's own.
    pub(super) fn end_call(&mut self) {
        self.calling.instrument = None;
        if !self.calling.received.is_empty() {
            std::mem::swap(&mut self.fields, &mut self.calling.received);
            self.calling.received.clear();
        }
    }

    pub(super) fn queue(&mut self, around: &mut Surroundings) -> VmResult {
        let (index, duration) = (self.calling.instrument.unwrap_or(0), self.seconds(2, "length")?);
        self.end_call();
        let (instrument, start) = (&around.program.instruments[index as usize], self.seconds(1, "start")?);
        self.restore_beats();
        if self.settings.reports_calls {
            let fields: Vec<Field> =
                self.fields[3..].iter().map(|value| field_of(value, around.program)).collect();
            around.host.call(&Call { instrument: &instrument.name, start, duration, fields: &fields });
        }
        let Some(block) = &mut self.block else { return Ok(()) };
        if start + duration > MAX_SECONDS && self.live_origin.is_none() {
            return fault(
                format!("this note ends after {} seconds", plain(start + duration)),
                format!("a PLAY block can last {MAX_SECONDS} seconds (24 hours)"),
            );
        } else if block.score.notes.len() >= MAX_NOTES {
            return fault(
                format!("a PLAY block can have at most {MAX_NOTES} notes"),
                "check the loop that makes them, or use several blocks",
            );
        }
        let [start, end] = [start, start + duration]
            .map(|seconds| self.live_origin.unwrap_or(0) + nearest(seconds * block.score.rate) as u64);
        if block.has_writes() {
            block.time_writes(start)?;
        }
        block.score.length = block.score.length.max(end);
        let written_out;
        let (place, graph) = if instrument.graph.banks.is_empty() {
            (block.place_of(index, || self.templates.get(around.program, index)), &instrument.graph)
        } else {
            let Calling { inputs, tables, turns, .. } = &mut self.calling;
            turns.finish(&instrument.graph.banks, (inputs, tables));
            written_out = self.templates.written_out(around.program, index, &turns.order);
            (block.place_of_copy(&written_out)?, written_out.graph())
        };
        if end == start {
            return Ok(());
        }
        let (values, call) = (block.score.values.len() as u32, block.calls);
        block.spend(graph.inputs.len() + graph.tables.len())?;
        for (array, table) in self.calling.tables.iter().zip(&graph.tables) {
            let snapshot = array.as_ref().map_or(u32::MAX, |array| block.snapshot(array, self.scores));
            block.score.values.push(f64::from_bits(snapshot.into()));
            if let Some(array) = array.as_ref().filter(|array| table.written && !array.local) {
                block.share(array);
            }
        }
        let inputs = graph.inputs.iter().map(|input| self.calling.inputs[input.index()]);
        block.score.values.extend(inputs);
        let Calling { span, channel, .. } = self.calling;
        block.score.notes.push(Note { start, end, instrument: place, call, channel, span, values });
        block.calls = call.wrapping_add(1);
        Ok(())
    }

    /// Gives the notes so far, with the writes that no note has timed taking effect at `at`.
    pub(super) fn close_score(&mut self, program: &Program, block: &mut Block, at: u64) -> VmResult<Score> {
        let mut score = block.take_score(at)?;
        score.tempo.clone_from(&self.tempo);
        score.full_scale = self.full_scale_with(block.bits);
        score.sound_files.clone_from(&self.sound_files);
        let bind = |external: &muvm_compiler::External| {
            self.settings.externals.bind(&program.names[external.name], &external.parameters).ok()
        };
        score.externals = program.externals.iter().map(bind).collect();
        if !score.externals.is_empty() {
            score.c_texts = score.texts.iter().map(|text| c_text(text)).collect();
        }
        Ok(score)
    }

    pub(super) fn finish_block(&mut self, around: &mut Surroundings) -> VmResult {
        let program = around.program;
        if self.live_origin.is_some() {
            return Ok(());
        }
        self.run_all_deferred(around)?;
        let Some(mut block) = self.block.take() else { return Ok(()) };
        let mut score = self.close_score(program, &mut block, u64::MAX)?;
        let is_whole = block.calls as usize == score.notes.len();
        self.choose_channels(around, &mut score, is_whole);
        self.check_for_slips(around, &score, &block.unfilled);
        // What this block's notes shared must not count against the next block's memory.
        self.cache = Default::default();
        let outcome = around.host.perform(score)?;
        block.streams.iter().for_each(|(stream, span)| self.warn_of_damage(around, stream, *span));
        // Its notes fill these, even if this host does not play them.
        block.shared_arrays().for_each(|array| array.is_filled.set(true));
        let Some(outcome) = outcome else { return Ok(()) };
        for (slot, value) in program.globals.iter().zip(outcome.globals).skip(OUTPUTS) {
            self.memory[*slot as usize] = Value::Number(value);
        }
        for (array, elements) in block.shared_arrays().zip(outcome.shared) {
            if array.len() == elements.len() {
                array.thaw(&self.budget)?;
                array.elements.borrow_mut().copy_from_slice(&elements);
            }
        }
        (self.carried, self.memory[slot::MAXSMP as usize]) = (outcome.carried, Value::Number(outcome.peak));
        Ok(())
    }
}

fn field_of(value: &Value, program: &Program) -> Field {
    match value {
        Value::Number(number) => Field::Number(*number),
        Value::Text(text) => Field::Text(program.names[*text].clone()),
        Value::Array(array) => Field::Array(array.name.clone()),
        _ => Field::Array("P_ARRAY".into()),
    }
}
