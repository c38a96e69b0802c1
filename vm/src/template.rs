//! What all the voices of one instrument have in common.

use std::sync::{Arc, OnceLock};

use muvm_compiler::graph::{Action, Counter, Graph, walk};
use muvm_compiler::{Instrument, Program};

use crate::dependencies::Dependencies;
use crate::layout::Layout;
use crate::linear::LinearCode;

#[derive(Debug)]
pub struct VoiceTemplate {
    pub instrument: Arc<Instrument>,
    /// The instrument's index in the program.
    pub number: u32,
    /// With no shared arrays, since those depend on the notes.
    pub dependencies: Dependencies,
    /// The steps in its graph, as a measure of the work in one sample.
    pub steps: usize,
    pub(crate) layout: Layout,
    /// The flag and the message of each R-time warning.
    pub(crate) warnings: Vec<(Counter, u32)>,
    linear: OnceLock<LinearCode>,
}

impl VoiceTemplate {
    fn new(instrument: Arc<Instrument>, number: u32) -> VoiceTemplate {
        let (graph, mut warnings, mut steps) = (&instrument.graph, Vec::new(), 0);
        walk(&graph.steps, &mut |step| {
            steps += 1;
            if let Action::Warn(counter, _, message) = step.action {
                warnings.push((counter, message));
            }
        });
        let (layout, dependencies) = (Layout::new(graph), Dependencies::of(graph));
        VoiceTemplate { instrument, number, dependencies, steps, layout, warnings, linear: OnceLock::new() }
    }

    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.instrument.graph
    }

    /// Within one sample, instruments run in this order.
    pub fn order(&self) -> (u32, u32) {
        (self.instrument.rank, self.number)
    }

    pub fn can_warn(&self) -> bool {
        !self.warnings.is_empty()
    }

    /// Made at first need, since only the reference interpreter uses it.
    pub(crate) fn linear(&self) -> &LinearCode {
        self.linear.get_or_init(|| LinearCode::new(self.graph()))
    }
}

/// The template of each of a program's instruments, made at first need.
#[derive(Default)]
pub(crate) struct Templates(Vec<Option<Arc<VoiceTemplate>>>);

impl Templates {
    pub fn get(&mut self, program: &Program, number: u32) -> Arc<VoiceTemplate> {
        self.0.resize(program.instruments.len(), None);
        let make = || VoiceTemplate::new(program.instruments[number as usize].clone(), number).into();
        self.0[number as usize].get_or_insert_with(make).clone()
    }
}
