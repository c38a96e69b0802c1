//! What all the voices of one instrument have in common.

use std::sync::{Arc, OnceLock};

use muvm_compiler::graph::{Action, Counter, Graph, walk};
use muvm_compiler::{Instrument, Program};
use rustc_hash::FxHashMap;

use crate::dependencies::Dependencies;
use crate::layout::Layout;
use crate::limits::MAX_NUMBERS;
use crate::linear::LinearCode;

/// About how much memory a step takes with its share of the graph's lists, in numbers.
const NUMBERS_IN_A_STEP: usize = 16;

/// Within one sample, templates run in the order of their instrument's rank and number, then of their copy.
pub type Order = (u32, u32, u32);

#[derive(Debug)]
pub struct VoiceTemplate {
    pub instrument: Arc<Instrument>,
    /// The instrument's index in the program.
    pub number: u32,
    /// 0, unless this is a copy of the instrument with some turns of its banks written out. No two have the same.
    pub copy: u32,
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
    fn new(instrument: Arc<Instrument>, number: u32, copy: u32) -> VoiceTemplate {
        let (graph, mut warnings, mut steps) = (&instrument.graph, Vec::new(), 0);
        walk(&graph.steps, &mut |step| {
            steps += 1;
            if let Action::Warn(counter, _, message) = step.action {
                warnings.push((counter, message));
            }
        });
        let (layout, dependencies) = (Layout::new(graph), Dependencies::of(graph));
        VoiceTemplate {
            instrument,
            number,
            copy,
            dependencies,
            steps,
            layout,
            warnings,
            linear: OnceLock::new(),
        }
    }

    /// A template with the same number and order, whose graph must have the same inputs and tables.
    pub(crate) fn with_graph(&self, graph: Graph) -> VoiceTemplate {
        let instrument = Instrument {
            name: self.instrument.name.clone(),
            graph,
            code: Default::default(),
            ..*self.instrument
        };
        VoiceTemplate::new(instrument.into(), self.number, self.copy)
    }

    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.instrument.graph
    }

    pub fn order(&self) -> Order {
        (self.instrument.rank, self.number, self.copy)
    }

    /// About how much memory it takes.
    pub(crate) fn numbers(&self) -> usize {
        NUMBERS_IN_A_STEP * self.steps + self.layout.size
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
pub(crate) struct Templates {
    plain: Vec<Option<Arc<VoiceTemplate>>>,
    /// By the instrument's number, then by the turns of its banks.
    copies: FxHashMap<u32, FxHashMap<Vec<u32>, Arc<VoiceTemplate>>>,
    copies_made: u32,
    /// The memory of `copies`.
    numbers: usize,
}

impl Templates {
    /// Forgets the templates of the instruments that the program has dropped.
    pub fn drop_replaced(&mut self, program: &Program) {
        let is_current = |number: u32| program.current_number(number) == number;
        for template in &mut self.plain {
            template.take_if(|template| !is_current(template.number));
        }
        self.copies.retain(|number, _| is_current(*number));
    }

    /// An instrument with banks gives that of a note in which they have no turns.
    pub fn get(&mut self, program: &Program, number: u32) -> Arc<VoiceTemplate> {
        let number = program.current_number(number);
        let instrument = &program.instruments[number as usize];
        if !instrument.graph.banks.is_empty() {
            return self.written_out(program, number, &[]);
        }
        self.plain.resize(program.instruments.len(), None);
        let make = || VoiceTemplate::new(instrument.clone(), number, 0).into();
        self.plain[number as usize].get_or_insert_with(make).clone()
    }

    /// The template of notes that begin turns of these of the instrument's banks, in this order.
    pub fn written_out(&mut self, program: &Program, number: u32, turns: &[u32]) -> Arc<VoiceTemplate> {
        let number = program.current_number(number);
        if let Some(known) = self.copies.get(&number).and_then(|copies| copies.get(turns)) {
            return known.clone();
        }
        if self.numbers > MAX_NUMBERS {
            (self.copies, self.numbers) = Default::default();
        }
        self.copies_made += 1;
        let instrument = program.instruments[number as usize].written_out(turns);
        let template = Arc::new(VoiceTemplate::new(instrument.into(), number, self.copies_made));
        self.numbers += template.numbers() + turns.len();
        self.copies.entry(number).or_default().insert(turns.to_vec(), template.clone());
        template
    }
}
