//! Plays notes that come from a score language, not from a PLAY list.

use std::sync::Arc;

use muvm_compiler::{Code, FileSpec, Op};
use muvm_source::Span;
use rustc_hash::FxHashMap;

use super::block::Block;
use super::{Field, Machine, Surroundings, Value, VmResult, fault};
use crate::limits::MAX_SECONDS;
use crate::number::plain;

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
        // Most notes share the same few flat curves.
        let mut curves: FxHashMap<*const f64, (Arc<[f64]>, Value)> = FxHashMap::default();
        let mut code = Code { ops: vec![Op::Play(0)], spans: vec![whole], ..Code::default() };
        for (instrument, fields, span) in notes {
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
                    _ => Value::Number(0.0),
                };
                self.fields.push(value);
            }
            self.fields.resize(self.fields.len().max(5), Value::Number(0.0));
            let declaration = around.program.instruments[instrument as usize].span;
            (code.ops[0], code.spans[0]) = (Op::Play(instrument), span.unwrap_or(declaration));
            self.execute(
                &mut Surroundings { program: around.program, sources: around.sources, host: around.host },
                &code,
                &mut 0,
            )?;
            self.end_statement(around);
        }
        if let Some(Block { score, .. }) = &mut self.block {
            score.length = score.length.max((seconds * score.rate).round() as u64);
        }
        self.finish_block(around)?;
        self.end_statement(around);
        Ok(())
    }
}
