//! What an instrument's notes do to anything outside themselves. The plan and the JIT both follow this.

use muvm_compiler::graph::{Access, Action, Effect, Graph, Op, Port, accesses, any_step};
use muvm_compiler::predefined::OUTPUTS;
use muvm_ugens::Start;

/// How the notes of one instrument depend on other notes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Coupling {
    /// They only add to globals.
    None,
    /// They read globals or shared arrays, but cannot affect one another.
    Reads,
    /// They can affect one another, so they must run in the order of their calls.
    Mutual,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dependencies {
    /// In the graph's order, which is that of a kernel's buses.
    pub globals: Vec<(u32, Access)>,
    /// The ids of the shared arrays that the notes use, sorted.
    pub arrays: Vec<u64>,
    pub writes_arrays: bool,
    pub calls_externals: bool,
    pub prints: bool,
    /// Whether a note starts from the phase at which an earlier one stopped.
    pub carries: bool,
    /// Whether a note follows its channel's controls.
    pub follows_controls: bool,
    /// Whether a note can end itself.
    pub can_finish: bool,
    has_lines_in_arrays: bool,
}

impl Dependencies {
    /// Which arrays are shared depends on the notes, so those are left to [`Dependencies::add_array`].
    pub(crate) fn of(graph: &Graph) -> Dependencies {
        let accesses = accesses(graph);
        let has_effect = |wanted: fn(&Effect) -> bool| {
            any_step(
                &graph.steps,
                &|action| matches!(action, Action::Let(_, Op::Effect(effect, _)) if wanted(effect)),
            )
        };
        Dependencies {
            globals: graph.globals().map(|(var, global)| (global, accesses[var.index()])).collect(),
            arrays: Vec::new(),
            writes_arrays: false,
            calls_externals: has_effect(|effect| matches!(effect, Effect::External(..))),
            prints: has_effect(|effect| matches!(effect, Effect::PrintNumber | Effect::PrintText)),
            carries: graph.scans.iter().any(|info| info.scan.start == Start::Carried),
            follows_controls: graph.ports.iter().any(|(port, _)| matches!(port, Port::Control(_))),
            can_finish: graph.ports.iter().any(|(port, _)| *port == Port::Finished),
            has_lines_in_arrays: graph.lines.iter().any(|line| line.table.is_some()),
        }
    }

    pub fn add_array(&mut self, id: u64, is_written: bool) {
        self.writes_arrays |= is_written;
        if let Err(place) = self.arrays.binary_search(&id) {
            self.arrays.insert(place, id);
        }
    }

    /// Whether it overwrites a global, or adds to one that it reads. The plan depends on which of these sound.
    pub fn is_direct(&self) -> bool {
        self.globals.iter().any(|(_, access)| access.is_direct())
    }

    pub fn reads_globals(&self) -> bool {
        self.globals.iter().any(|(_, access)| access.reads)
    }

    /// Whether it prints or calls C, which must happen in the order of time.
    pub fn has_side_effects(&self) -> bool {
        self.calls_externals || self.prints
    }

    pub fn coupling(&self) -> Coupling {
        if self.is_direct() || self.writes_arrays || self.has_side_effects() {
            Coupling::Mutual
        } else if self.arrays.is_empty() && self.globals.iter().all(|(_, access)| access.is_send()) {
            Coupling::None
        } else {
            Coupling::Reads
        }
    }

    /// Whether a note's sound follows from the note alone, and all that it does is to add to globals.
    pub fn is_source(&self) -> bool {
        self.coupling() == Coupling::None && !self.carries && !self.follows_controls
    }

    /// Whether a note's start reads or changes shared state, so that it must be the first sample of a block.
    pub fn starts_a_block(&self) -> bool {
        self.carries || self.has_lines_in_arrays && !self.arrays.is_empty()
    }

    /// Whether a note leaves nothing behind but its sound.
    pub fn only_sounds(&self) -> bool {
        let leaves =
            |(global, access): &(u32, Access)| *global as usize >= OUTPUTS && (access.adds || access.sets);
        !(self.writes_arrays || self.calls_externals || self.carries || self.globals.iter().any(leaves))
    }
}
