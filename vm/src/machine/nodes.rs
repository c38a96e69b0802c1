//! Makes the nodes of generators that work on frames, and runs `FFT` at I-time.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use muvm_compiler::predefined::slot;
use muvm_source::Span;
use muvm_ugens::generators::FOURIER;
use muvm_ugens::{Arrays, Material, NodeType, Refusal, Setup, Table};

use super::cache::Recording;
use super::error::stopped;
use super::value::Array;
use super::{Machine, Surroundings, Value, VmResult, fault};
use crate::limits::MAX_NUMBERS;
use crate::node::PreparedNode;

/// About what a node takes that holds no table of its own, in numbers.
const NODE_OVERHEAD: usize = 20;

impl Machine {
    /// Runs `Op::Prepare`.
    pub(super) fn prepare_node(
        &mut self,
        around: &mut Surroundings,
        kind: &'static NodeType,
        table: Table,
        span: Span,
    ) -> VmResult {
        let mut numbers = (0..kind.numbers).map(|_| self.pop_number()).collect::<VmResult<Vec<_>>>()?;
        numbers.reverse();
        let material = match kind.material {
            Material::None => None,
            Material::Array => self.calling.tables[table.index()].as_ref().map(|array| Recording {
                samples: array.freeze().contents.clone(),
                rate: self.number_in(slot::SRATE),
            }),
            Material::File => {
                let (channel, text) = (self.pop_number()?, self.pop_number()?);
                self.recording(around, (text, channel), span)?
            }
        };
        let (node, mut index) = (self.node_for(kind, &numbers, material)?, 0);
        self.push_number(node.node.frame_size() as f64);
        self.push_number(node.state_len as f64);
        if let Some(block) = &mut self.block {
            block.spend(if node.claims.is_empty() { NODE_OVERHEAD } else { 1 })?;
            index = block.score.nodes.len();
            block.score.nodes.push(node);
        }
        self.push_number(index as f64);
        Ok(())
    }

    fn node_for(
        &mut self,
        kind: &'static NodeType,
        numbers: &[f64],
        material: Option<Recording>,
    ) -> VmResult<Arc<PreparedNode>> {
        let (rate, spent) = (self.number_in(slot::SRATE), self.spent());
        let contents = material.as_ref().map(|material| &material.samples);
        let bits = numbers.iter().chain([&rate]).map(|number| number.to_bits()).collect();
        let key = (kind.name, bits, contents.map_or(0, |contents| Arc::as_ptr(contents).addr()));
        if let Some(known) = self.cache.node(&key) {
            return Ok(known);
        }
        let (Machine { cache, budget, settings, .. }, mut claims) = (&mut *self, Vec::new());
        let node = (kind.prepare)(&mut Setup {
            rate,
            numbers,
            material: match contents {
                Some(contents) => contents.clone(),
                None => Arc::new([]),
            },
            material_rate: material.as_ref().map_or(rate, |material| material.rate),
            claim: &mut |numbers| {
                claims.push(cache.claim(budget, numbers, spent).map_err(|_| Refusal::TooLarge)?);
                Ok(())
            },
            is_stopped: &|| settings.stop.load(Ordering::Relaxed),
        });
        let node = match node {
            Ok(node) => Arc::new(PreparedNode { state_len: node.state_len(), node, claims }),
            Err(Refusal::Arguments { fault: message, cure }) => return fault(message, cure),
            Err(Refusal::Stopped) => return Err(stopped()),
            Err(Refusal::TooLarge) => {
                return fault(
                    format!(
                        "with the tables that {} makes, the arrays would hold over {MAX_NUMBERS} numbers",
                        kind.name
                    ),
                    "use shorter arrays, or fewer different ones in a PLAY block",
                );
            }
        };
        if !node.claims.is_empty() {
            self.cache.add_node(key, &node, contents);
        }
        Ok(node)
    }

    /// `FFT`, or `IFFT`.
    pub(super) fn transform(
        &mut self,
        around: &mut Surroundings,
        args: &[Value],
        is_inverse: bool,
    ) -> VmResult {
        let arrays = [self.as_array(&args[0])?, self.as_array(&args[1])?];
        if Rc::ptr_eq(&arrays[0], &arrays[1]) {
            return fault(
                "the real and the imaginary parts are one array",
                "declare a second array of the same length",
            );
        }
        let prepared = self.node_for(&FOURIER, &arrays.each_ref().map(|array| array.len() as f64), None)?;
        for array in &arrays {
            self.will_change(around.program, array, 0..array.len())?;
        }
        prepared.node.exchange(
            &mut vec![0.0; prepared.state_len],
            usize::from(is_inverse),
            &mut Writable(&arrays),
        );
        Ok(())
    }
}

/// Arrays that have been thawed.
struct Writable<'a>(&'a [Rc<Array>]);

impl Arrays for Writable<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn length(&self, array: usize) -> usize {
        self.0[array].len()
    }

    fn read(&self, array: usize, first: usize, elements: &mut [f64]) {
        elements.copy_from_slice(&self.0[array].elements.borrow()[first..][..elements.len()]);
    }

    fn write(&mut self, array: usize, elements: &[f64]) {
        self.0[array].elements.borrow_mut()[..elements.len()].copy_from_slice(elements);
    }
}
