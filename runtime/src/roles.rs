//! What each instrument of a score does to anything outside its own notes.

use muvm_compiler::graph::{Access, Action, Effect, Op, accesses, any_step};
use muvm_compiler::predefined::OUTPUTS;
use muvm_ugens::Start;
use muvm_vm::Score;

#[derive(Debug)]
pub struct Role {
    pub instrument: u32,
    /// In the graph's order, which is that of a call's buses.
    pub globals: Vec<(u32, Access)>,
    /// The shared arrays that its notes use, in order.
    pub arrays: Vec<u32>,
    pub writes_arrays: bool,
    pub calls_externals: bool,
    /// Whether a note starts from where an earlier one stopped.
    pub carries: bool,
    pub has_lines: bool,
}

impl Role {
    /// Whether it overwrites a global, or adds to one that it reads. The plan depends on which of these sound.
    pub fn is_direct(&self) -> bool {
        self.globals.iter().any(|(_, access)| access.is_direct())
    }

    /// Whether all that it does outside a note is to add to globals.
    pub fn only_sends(&self) -> bool {
        self.globals.iter().all(|(_, access)| access.is_send())
            && self.arrays.is_empty()
            && !(self.calls_externals || self.carries)
    }

    /// Whether a note's first sample must be a block's first.
    pub fn starts_a_block(&self) -> bool {
        self.carries || self.has_lines && !self.arrays.is_empty()
    }

    /// Whether a note leaves nothing behind but its sound.
    pub fn only_sounds(&self) -> bool {
        let leaves =
            |(global, access): &(u32, Access)| *global as usize >= OUTPUTS && (access.adds || access.sets);
        !(self.writes_arrays || self.calls_externals || self.carries || self.globals.iter().any(leaves))
    }
}

/// One for each instrument that has notes, in the order of the declarations.
pub fn roles(score: &Score) -> Vec<Role> {
    let mut roles: Vec<Option<Role>> = score.instruments.iter().map(|_| None).collect();
    let shares_arrays = score.shares_arrays();
    for note in &score.notes {
        let role = roles[note.instrument as usize].get_or_insert_with(|| {
            let graph = &score.instruments[note.instrument as usize].graph;
            let accesses = accesses(graph);
            Role {
                instrument: note.instrument,
                globals: graph.globals().map(|(var, global)| (global, accesses[var.index()])).collect(),
                arrays: Vec::new(),
                writes_arrays: false,
                calls_externals: any_step(&graph.steps, &|action| {
                    matches!(action, Action::Let(_, Op::Effect(Effect::External(..), _)))
                }),
                carries: graph.scans.iter().any(|info| info.scan.start == Start::Carried),
                has_lines: graph.lines.iter().any(|line| line.table.is_some()),
            }
        });
        if !shares_arrays {
            continue;
        }
        for (array, writes) in score.shared_arrays(note) {
            role.writes_arrays |= writes;
            if let Err(place) = role.arrays.binary_search(&array) {
                role.arrays.insert(place, array);
            }
        }
    }
    roles.into_iter().flatten().collect()
}
