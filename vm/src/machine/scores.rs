//! Plays notes that come from a score language, not from a PLAY list.

use std::sync::Arc;

use muvm_compiler::{Code, FileSpec, Op, Program};
use muvm_source::Span;
use rustc_hash::FxHashMap;

use super::block::Block;
use super::{Field, Machine, Surroundings, Value, VmResult, fault};
use crate::limits::MAX_SECONDS;
use crate::number::plain;

/// What is kept from one call to the next, to spare allocating it.
#[derive(Default)]
pub(super) struct FieldCaller {
    /// Arrays by the address of their curves. Most notes share the same few flat ones.
    curves: FxHashMap<*const f64, (Arc<[f64]>, Value)>,
    code: Code,
}

impl Machine {
    pub(super) fn play_all(
        &mut self,
        around: &mut Surroundings,
        notes: &mut dyn Iterator<Item = (u32, Vec<Field>, Option<Span>)>,
        seconds: f64,
    ) -> VmResult {
        let whole = around
            .sources
            .files()
            .iter()
            .rfind(|file| file.path.is_some())
            .map(|file| file.span(0, 0))
            .unwrap_or_default();
        if seconds > MAX_SECONDS {
            return fault(
                format!("this score lasts {} seconds", plain(seconds)),
                format!("a piece can last {MAX_SECONDS} seconds (24 hours)"),
            );
        }
        self.begin_block(around, &FileSpec::default(), whole)?;
        let mut caller = FieldCaller::default();
        for (instrument, fields, span) in notes {
            self.call_with(around, &mut caller, instrument, fields, span)?;
        }
        if let Some(Block { score, .. }) = &mut self.block {
            score.length = score.length.max((seconds * score.rate).round() as u64);
        }
        self.finish_block(around)?;
        self.end_statement(around);
        Ok(())
    }

    /// Runs an instrument's I-time code on these fields, from P1 on, and queues its note.
    pub(super) fn call_with(
        &mut self,
        around: &mut Surroundings,
        FieldCaller { curves, code }: &mut FieldCaller,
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
                Field::Number(number) => Value::Number(number),
                Field::Text(text) => around.program.names.find(&text).map_or(Value::Number(0.0), Value::Text),
                Field::Array(name) => self.global_array(around.program, &name).unwrap_or(Value::Number(0.0)),
                Field::Curve(_) => Value::Number(0.0),
            };
            self.fields.push(value);
        }
        self.fields.resize(self.fields.len().max(5), Value::Number(0.0));
        code.ops.clear();
        code.spans.clear();
        code.ops.push(Op::Play(instrument));
        code.spans.push(span.unwrap_or(around.program.instruments[instrument as usize].span));
        let Surroundings { program, sources, .. } = *around;
        self.execute(&mut Surroundings { program, sources, host: around.host }, code, &mut 0)?;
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
