//! One variant of one instrument, and its kernels, each compiled when it is first needed.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use muvm_compiler::Instrument;
use muvm_compiler::graph::{Action, Graph, Op, any_step};
use muvm_source::Diagnostic;
use muvm_ugens::{Source, Var};
use muvm_vm::Coupling;
use muvm_vm::voice::Layout;

use crate::emit::{self, Kernel, Request};
use crate::passes::{self, Pass};
use crate::schedule::{self, Choice, Schedule};
use crate::shape::{Form, MOST_LANES, ROW_STRIDE, Shape, is_optimised};
use crate::steps::calls_out;
use crate::variant::Variant;
use crate::x86;

/// What the code depends on, besides its graph and its variant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Needs {
    pub coupling: Coupling,
    /// The most numbers in a vector.
    pub widest: usize,
    pub always_witnesses: bool,
}

pub struct Specialization {
    pub instrument: Arc<Instrument>,
    /// The instrument's graph after the passes.
    pub graph: Graph,
    pub(crate) variant: Variant,
    pub(crate) layout: Layout,
    pub(crate) applied: Vec<&'static Pass>,
    /// For the forms that run one sample at a time.
    pub(crate) shape: Shape,
    /// None if a lone note runs in `Form::Plain`.
    pub(crate) schedule: Option<Schedule>,
    /// The fewest notes that run side by side, and the most.
    pub(crate) lanes: Option<(usize, usize)>,
    /// If only the recurrences of those notes run side by side.
    pub(crate) split: Option<Box<Split>>,
    pub(crate) extent: Extent,
    steps_in_lanes: OnceLock<bool>,
    has_witness: bool,
    /// The most numbers in its vectors.
    widest: usize,
    /// The numbers in a vector for four notes or fewer.
    narrowest: usize,
    kernels: [OnceLock<Result<Kernel, Diagnostic>>; 4 + MOST_LANES / 2],
    /// Whether some thread has begun to compile a kernel. The next can then prepare the encoder, instead of waiting.
    pub(crate) has_compiled: AtomicBool,
}

/// The three parts of a graph that is cut round its recurrences. They all run on the voice's own state.
pub(crate) struct Split {
    pub before: Option<Specialization>,
    pub recurrences: Specialization,
    pub after: Specialization,
    pub rows: usize,
}

impl Split {
    /// For each lane's rows, and for aligning them.
    pub fn scratch_words(&self) -> usize {
        MOST_LANES / 2 * self.rows * ROW_STRIDE + 8
    }
}

/// What a graph is of its instrument's.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    Whole,
    /// A section of a large bank.
    Section,
    /// One part of a [`Split`]. Its variables from this one on are rows.
    Part(Var),
}

impl Specialization {
    pub(crate) fn new(
        instrument: Arc<Instrument>,
        mut graph: Graph,
        variant: Variant,
        (needs, extent): (Needs, Extent),
    ) -> Specialization {
        let layout = Layout::new(&graph);
        let applied = passes::run_all(&mut graph, &variant);
        Specialization {
            applied,
            ..Specialization::planned(instrument, (graph, layout), variant, (needs, extent))
        }
    }

    fn planned(
        instrument: Arc<Instrument>,
        (graph, layout): (Graph, Layout),
        variant: Variant,
        (Needs { coupling, widest, always_witnesses }, extent): (Needs, Extent),
    ) -> Specialization {
        // Whether a note takes turns in a cycle can depend on the block, so its bits must not depend on its form.
        let may_round = coupling == Coupling::None;
        let has_lanes = coupling < Coupling::Mutual && extent == Extent::Whole;
        let Choice { schedule, lanes, split, .. } = if is_optimised(&graph, &variant) {
            schedule::choose(&graph, &variant, may_round, has_lanes)
        } else {
            Choice::default()
        };
        let shape = Shape::of(&graph, &variant, false);
        let needs_cranelift = |action: &Action| match action {
            Action::Routine { .. } => true,
            // Wide code knows only the System V convention.
            Action::Let(_, op) => cfg!(windows) && calls_out(op),
            _ => false,
        };
        let reads_globals = graph.globals().any(|(var, _)| shape.accesses[var.index()].reads);
        let has_witness = always_witnesses || reads_globals && !matches!(extent, Extent::Part(_));
        let widest = if any_step(&graph.steps, &needs_cranelift) { 2 } else { widest.min(x86::widest()) };
        // Noise multiplies integers, which takes one instruction only in vectors of eight.
        let is_noise = |scan: u32| graph.scans[scan as usize].scan.source == Source::Noise;
        let has_noise = any_step(
            &graph.steps,
            &|action| matches!(*action, Action::Let(_, Op::Scan(scan, _)) if is_noise(scan)),
        );
        let split = split.map(|[before, recurrences, after]| {
            let (extent, rows) =
                (Extent::Part(Var(graph.vars.len() as u32)), after.vars.len() - graph.vars.len());
            let part = |graph: Graph, always_witnesses: bool| {
                let needs = Needs { coupling, widest, always_witnesses };
                Specialization::planned(
                    instrument.clone(),
                    (graph, layout.clone()),
                    variant.clone(),
                    (needs, extent),
                )
            };
            let before = (!before.steps.is_empty()).then(|| part(before, false));
            Box::new(Split {
                before,
                recurrences: part(recurrences, false),
                after: part(after, has_witness),
                rows,
            })
        });
        Specialization {
            widest,
            narrowest: if has_noise { widest } else { widest.min(4) },
            has_witness,
            layout,
            extent,
            lanes,
            split,
            instrument,
            graph,
            variant,
            applied: Vec::new(),
            shape,
            schedule,
            steps_in_lanes: OnceLock::new(),
            kernels: Default::default(),
            has_compiled: false.into(),
        }
    }

    /// Code that suits any note of the instrument.
    pub fn general(instrument: Arc<Instrument>) -> Specialization {
        let needs = Needs { coupling: Coupling::Mutual, widest: 2, always_witnesses: false };
        Specialization::new(
            instrument.clone(),
            instrument.graph.clone(),
            Variant::default(),
            (needs, Extent::Whole),
        )
    }

    /// The form in which it runs many notes. It is the same on every processor.
    pub fn form(&self) -> Form {
        self.lanes.map_or(self.form_for(1), |(_, most)| Form::Lanes(most))
    }

    /// Whether only the recurrences of its notes run side by side.
    pub fn is_split(&self) -> bool {
        self.split.is_some()
    }

    /// The form in which it runs many notes of a cycle.
    pub fn form_in_cycle(&self) -> Form {
        let has_lanes = self.steps_in_lanes.get_or_init(|| {
            is_optimised(&self.graph, &self.variant)
                && schedule::late_steps(&self.graph, &self.variant, &self.shape).is_some()
        });
        if *has_lanes && self.extent == Extent::Whole { Form::StepLanes } else { Form::Step }
    }

    /// The quickest form for so many notes at once. Unless that has lanes, the notes run one after another.
    pub(crate) fn form_for(&self, notes: usize) -> Form {
        match self.lanes {
            Some((fewest, _)) if notes >= fewest => {
                let code = self.split.as_ref().map_or(self, |split| &split.recurrences);
                Form::Lanes(notes.next_multiple_of(if notes <= 4 { code.narrowest } else { code.widest }))
            }
            _ if self.schedule.is_some() => Form::Samples,
            _ => Form::Plain,
        }
    }

    /// The numbers in a vector of this form's kernel.
    pub(crate) fn width(&self, form: Form) -> usize {
        match form {
            Form::Plain | Form::Step => 1,
            Form::Samples | Form::StepLanes => self.widest,
            Form::Lanes(lanes) => self.widest.min(lanes),
        }
    }

    fn slot(&self, form: Form) -> &OnceLock<Result<Kernel, Diagnostic>> {
        &self.kernels[match form {
            Form::Plain => 0,
            Form::Samples => 1,
            Form::Step => 2,
            Form::StepLanes => 3,
            Form::Lanes(lanes) => 3 + lanes / 2,
        }]
    }

    /// The kernel, if it has been compiled already.
    #[inline]
    pub(crate) fn compiled(&self, form: Form) -> Option<&Kernel> {
        self.slot(form).get()?.as_ref().ok()
    }

    pub(crate) fn kernel(&self, form: Form) -> Result<&Kernel, Diagnostic> {
        if self.compiled(form).is_none() && self.has_compiled.swap(true, Relaxed) && self.width(form) > 2 {
            x86::warm_up();
        }
        self.slot(form).get_or_init(|| self.compile(form, false)).as_ref().map_err(Diagnostic::clone)
    }

    pub(crate) fn compile(&self, form: Form, keeps_ir: bool) -> Result<Kernel, Diagnostic> {
        if let (Form::Lanes(_), Some(split)) = (form, &self.split) {
            return split.recurrences.compile(form, keeps_ir);
        }
        let first_row = if let Extent::Part(first_row) = self.extent { Some(first_row) } else { None };
        let Specialization { ref graph, ref layout, ref variant, has_witness, .. } = *self;
        let schedule = self.schedule.as_ref().filter(|_| form == Form::Samples);
        let (shape, width) = (schedule.map_or(&self.shape, |schedule| &schedule.shape), self.width(form));
        emit::kernel(
            &Request { graph, layout, variant, shape, schedule, form, width, has_witness, first_row },
            keeps_ir,
        )
    }
}
