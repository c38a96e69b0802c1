//! One variant of one instrument, and its loops, each compiled when it is first needed.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use muvm_compiler::Instrument;
use muvm_compiler::graph::{Action, Graph, Op, Step, any_step};
use muvm_source::Diagnostic;

use crate::emit::{self, Kernel};
use crate::fission::Phases;
use crate::passes::{self, Pass};
use crate::shape::{Form, MOST_LANES, Shape, calls_out};
use crate::variant::Variant;
use crate::x86;
use muvm_vm::Coupling;
use muvm_vm::voice::Layout;

pub struct Specialization {
    pub instrument: Arc<Instrument>,
    pub(crate) variant: Variant,
    pub(crate) layout: Layout,
    pub(crate) shape: Shape,
    /// The instrument's graph after the passes.
    pub graph: Graph,
    pub(crate) phases: Phases,
    applied: Vec<&'static Pass>,
    /// The most numbers in its vectors.
    widest: usize,
    kernels: [OnceLock<Result<Kernel, Diagnostic>>; 3 + MOST_LANES / 2],
    /// Set when a thread begins to. The next can then prepare the encoder, instead of waiting.
    has_compiled: AtomicBool,
}

pub struct Listing {
    pub clif: String,
    pub assembly: String,
}

impl Specialization {
    pub(crate) fn new(
        instrument: Arc<Instrument>,
        variant: Variant,
        coupling: Coupling,
        widest: usize,
        always_witnesses: bool,
    ) -> Specialization {
        let mut graph = instrument.graph.clone();
        let applied = passes::run_all(&mut graph, &variant);
        let (layout, mut shape) =
            (Layout::new(&instrument.graph), Shape::of(&graph, &variant, coupling < Coupling::Mutual));
        shape.hears |= always_witnesses;
        let needs_cranelift = |action: &Action| match action {
            Action::Routine { .. } => true,
            // Wide code knows only the System V convention.
            Action::Let(_, op) => cfg!(windows) && calls_out(op),
            _ => false,
        };
        let widest = if any_step(&graph.steps, &needs_cranelift) { 2 } else { widest.min(x86::widest()) };
        Specialization {
            phases: Phases::of(&graph, &variant, &shape),
            instrument,
            variant,
            layout,
            shape,
            graph,
            applied,
            widest,
            kernels: Default::default(),
            has_compiled: false.into(),
        }
    }

    /// Code that suits any note of the instrument.
    pub fn general(instrument: Arc<Instrument>) -> Specialization {
        Specialization::new(instrument, Variant::default(), Coupling::Mutual, 2, false)
    }

    /// The widest form that it runs in.
    pub fn form(&self) -> Form {
        match self.shape.form {
            Form::Lanes(lanes) if self.widest == 2 => Form::Lanes(lanes / 2),
            form => form,
        }
    }

    /// The smallest loop for so many notes at once.
    pub(crate) fn form_for(&self, notes: usize) -> Form {
        match self.form() {
            Form::Lanes(_) if notes == 1 => Form::Plain,
            Form::Lanes(_) if notes <= 4 => Form::Lanes(notes.next_multiple_of(self.widest.min(4))),
            Form::Lanes(_) => Form::Lanes(notes.next_multiple_of(self.widest)),
            form => form,
        }
    }

    /// The numbers in a vector of this form's loop.
    pub(crate) fn width(&self, form: Form) -> usize {
        match form {
            Form::Plain | Form::Step => 1,
            Form::Samples => self.widest,
            Form::Lanes(lanes) => self.widest.min(lanes),
        }
    }

    fn index_of(form: Form) -> usize {
        match form {
            Form::Plain => 0,
            Form::Samples => 1,
            Form::Step => 2,
            Form::Lanes(lanes) => 2 + lanes / 2,
        }
    }

    /// The kernel, if it has been compiled already.
    #[inline]
    pub(crate) fn compiled(&self, form: Form) -> Option<&Kernel> {
        self.kernels[Specialization::index_of(form)].get()?.as_ref().ok()
    }

    pub(crate) fn kernel(&self, form: Form) -> Result<&Kernel, Diagnostic> {
        let index = Specialization::index_of(form);
        if self.kernels[index].get().is_none()
            && self.has_compiled.swap(true, Relaxed)
            && self.width(form) > 2
        {
            x86::warm_up();
        }
        self.kernels[index]
            .get_or_init(|| emit::kernel(self, form, false))
            .as_ref()
            .map_err(Diagnostic::clone)
    }

    pub fn listing(&self, form: Form) -> Result<Listing, Diagnostic> {
        let code = emit::kernel(self, form, true)?.code;
        Ok(Listing { assembly: code.assembly(), clif: code.ir.clone() })
    }

    /// The name and a summary of each optimisation that applies.
    pub fn optimisations(&self) -> Vec<(&'static str, String)> {
        let mut found: Vec<(&str, String)> =
            self.applied.iter().map(|pass| (pass.name, pass.summary.to_owned())).collect();
        let mut name = |name: &'static str, regs: Vec<u32>, summary: &str| {
            let list: Vec<String> = regs.iter().map(|reg| format!("r{reg}")).collect();
            found.extend((!regs.is_empty()).then(|| (name, format!("{summary}: {}", list.join(", ")))));
        };
        let segmented =
            scans(&self.graph).filter(|(_, scan)| self.variant.segmented(&self.graph, *scan).is_some());
        name(
            "segments",
            segmented.map(|(reg, _)| reg).collect(),
            "interpolates with one load of value and slope",
        );
        let bounded = scans(&self.graph).filter(|(_, scan)| self.variant.is_bounded(*scan));
        name(
            "bounds",
            bounded.map(|(reg, _)| reg).collect(),
            "knows that the increment stays within a cycle",
        );
        if self.form() == Form::Samples {
            let slow = scans(&self.graph).filter(|(_, scan)| self.variant.is_slow(*scan));
            name(
                "lines",
                slow.map(|(reg, _)| reg).collect(),
                "follows a slow scan from element to element with no look-up",
            );
        }
        let steady = self.graph.steps.iter().filter_map(|step| match step.action {
            Action::Let(reg, _) if self.shape.steady[reg.index()] => Some(reg.0),
            _ => None,
        });
        name("steady", steady.collect(), "computes only when a timer fires or an element is reached");
        let is_masked = |step: &Step| {
            matches!(step.action, Action::If(..))
                && self.shape.is_wide(&step.action, self.form(), &self.graph, &self.variant)
        };
        if self.form() != Form::Plain && self.graph.steps.iter().any(is_masked) {
            found.push(("masks", "runs a branch on a whole vector, if any lane takes it".to_owned()));
        }
        if let count @ 2.. = self.phases.loops.len() {
            found.push((
                "phases",
                format!("runs {count} short loops in turn, so that no look-up waits for another"),
            ));
        }
        found.push(match self.form() {
            Form::Samples => ("vectors", format!("runs {} samples at a time", self.widest)),
            Form::Lanes(lanes) => (
                "lanes",
                format!("runs up to {lanes} notes side by side, since each sample needs the one before"),
            ),
            _ => ("plain", "runs one sample of one note at a time".to_owned()),
        });
        found
    }
}

/// The scans at the top of a graph, each after its register.
fn scans(graph: &Graph) -> impl Iterator<Item = (u32, u32)> {
    graph.steps.iter().filter_map(|step| {
        if let Action::Let(reg, Op::Scan(scan, _)) = step.action { Some((reg.0, scan)) } else { None }
    })
}
