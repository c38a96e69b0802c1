//! Cuts a graph with large banks into sections, each of which can do many samples before the next does any.
//!
//! A section is a graph of its own, numbered afresh, so like groups of turns give equal graphs. A value that passes
//! from one section to a later one goes through a row of samples, which the section takes for a global.

use std::collections::BTreeMap;
use std::ops::Range;

use muvm_ugens::{Table, Val, Var};
use rustc_hash::FxHashMap;

use crate::graph::access::accesses;
use crate::graph::copy::{Copier, Numbering};
use crate::graph::ir::{Action, Counter, Graph, Home, Op, Step, VarInfo, walk};
use crate::graph::resources::Resource;

pub struct Section {
    pub graph: Graph,
    /// From the whole graph's numbers to this one's.
    pub numbering: Numbering,
    /// For each of its globals, a place in the list of the whole graph's globals followed by the rows.
    pub buses: Vec<usize>,
}

/// The first and last pieces of the graph that use a resource, and the last that changes it.
#[derive(Clone, Copy)]
struct Lifetime {
    first: usize,
    last: usize,
    last_changed: Option<usize>,
}

impl Graph {
    /// Gives the sections, and how many rows they need. `array_of` gives the same table for all those that may be one
    /// array, or none if nothing changes it. There are none unless the top of the graph has dividers that can be kept.
    pub fn sections(&self, array_of: impl Fn(Table) -> Option<Table>) -> Option<(Vec<Section>, usize)> {
        let mut pieces = Vec::new();
        let mut start = 0;
        for steps in self.steps.split(|step| step.action.is_divider()) {
            pieces.extend((!steps.is_empty()).then_some(start..start + steps.len()));
            start += steps.len() + 1;
        }
        if pieces.len() < 2 {
            return None;
        }
        let cutter = Cutter { graph: self, array_of: &array_of };
        let pieces = cutter.join_cycles(&pieces);
        (pieces.len() > 1).then(|| cutter.copy_all(&pieces))
    }
}

struct Cutter<'a> {
    graph: &'a Graph,
    array_of: &'a dyn Fn(Table) -> Option<Table>,
}

impl Cutter<'_> {
    fn visit(&self, steps: &[Step], visit: &mut impl FnMut(Resource, bool)) {
        self.graph.visit_resources(steps, self.array_of, visit);
    }

    /// Those of the resources that several pieces use.
    fn lifetimes(&self, pieces: &[Range<usize>]) -> FxHashMap<Resource, Lifetime> {
        let (mut all, mut regs) = (FxHashMap::default(), vec![usize::MAX; self.graph.regs as usize]);
        for (piece, steps) in pieces.iter().enumerate() {
            self.visit(&self.graph.steps[steps.clone()], &mut |resource, changes| {
                let mut first = piece;
                // Most registers are used only where they are set, and need no entry.
                if let Resource::Reg(reg) = resource {
                    first = regs[reg.index()].min(piece);
                    regs[reg.index()] = first;
                    if first == piece {
                        return;
                    }
                }
                let last_changed = (first < piece).then_some(first);
                let lifetime = all.entry(resource).or_insert(Lifetime { first, last: piece, last_changed });
                lifetime.last = piece;
                lifetime.last_changed = if changes { Some(piece) } else { lifetime.last_changed };
            });
        }
        all.retain(|_, lifetime| lifetime.first < lifetime.last);
        all
    }

    /// Makes one piece of all those through which something passes from a sample to the next.
    fn join_cycles(&self, pieces: &[Range<usize>]) -> Vec<Range<usize>> {
        let (accesses, mut reach) = (accesses(self.graph), Vec::from_iter(0..pieces.len()));
        for (resource, Lifetime { first, last_changed, .. }) in self.lifetimes(pieces) {
            let carries = match resource {
                Resource::Reg(_) => false,
                Resource::Var(var) => accesses[var.index()].exposed,
                _ => true,
            };
            reach[first] = reach[first].max(last_changed.filter(|_| carries).unwrap_or(first));
        }
        let (mut joined, mut until) = (Vec::<Range<usize>>::new(), 0);
        for (piece, steps) in pieces.iter().enumerate() {
            match joined.last_mut().filter(|_| piece <= until) {
                Some(last) => last.end = steps.end,
                None => joined.push(steps.clone()),
            }
            until = until.max(reach[piece]);
        }
        joined
    }

    fn copy_all(&self, pieces: &[Range<usize>]) -> (Vec<Section>, usize) {
        let mut lifetimes = self.lifetimes(pieces);
        // Each section has its own copy of a variable that no step sets.
        lifetimes.retain(|_, lifetime| lifetime.last_changed.is_some());
        let globals: FxHashMap<u32, usize> =
            self.graph.globals().map(|(_, global)| global).zip(0..).collect();
        let (mut rows, mut free, mut count) = (FxHashMap::default(), Vec::new(), 0);
        let mut sections = Vec::new();
        for (piece, steps) in pieces.iter().enumerate() {
            let (steps, mut shared) = (&self.graph.steps[steps.clone()], BTreeMap::new());
            self.visit(steps, &mut |resource, changes| {
                if let Some(lifetime) = lifetimes.get(&resource) {
                    let order = shared.len();
                    shared.entry(resource).or_insert((order, false, *lifetime)).1 |= changes;
                }
            });
            // In the order of their first uses, which is the same in like groups.
            let mut shared: Vec<_> = shared.into_iter().collect();
            shared.sort_unstable_by_key(|(_, (order, ..))| *order);
            let mut passed = Vec::new();
            for &(resource, (_, changes, lifetime)) in &shared {
                let row = *rows.entry(resource).or_insert_with(|| {
                    free.pop().unwrap_or_else(|| {
                        count += 1;
                        count - 1
                    })
                });
                let (imports, exports) = (lifetime.first < piece, changes && piece < lifetime.last);
                passed.extend((imports || exports).then_some(Passed { resource, row, imports, exports }));
            }
            sections.push(self.copy(steps, &passed, &globals));
            let ended = shared.iter().filter(|(_, (_, _, lifetime))| lifetime.last == piece);
            free.extend(ended.filter_map(|(resource, _)| rows.remove(resource)));
        }
        (sections, count)
    }

    fn copy(&self, steps: &[Step], passed: &[Passed], globals: &FxHashMap<u32, usize>) -> Section {
        let (mut copier, mut copied) = (Copier::new(self.graph), Vec::new());
        let step = |action| Step { action, span: steps[0].span };
        // The number of a counter chooses the stream of its `RAND`.
        walk(steps, &mut |step| {
            if let Action::Let(_, Op::Random(counter @ Counter(number))) = step.action {
                copier.numbering.counters.insert(counter, counter);
                copier.to.counters = copier.to.counters.max(number + 1);
            }
        });
        let row = VarInfo { name: "row".to_owned(), home: Home::ROW };
        copier.to.vars.resize(passed.len(), row);
        for (passed, row) in passed.iter().zip((0..).map(Var)).filter(|(passed, _)| passed.imports) {
            let reg = if let Resource::Reg(reg) = passed.resource {
                copier.define(reg)
            } else {
                copier.to.new_reg()
            };
            copied.push(step(Action::Let(reg, Op::Get(row))));
            if let Resource::Var(var) = passed.resource {
                copied.push(step(Action::Set(copier.var(var), Val::Reg(reg))));
            }
        }
        copied.append(&mut copier.steps(steps));
        for (passed, row) in passed.iter().zip((0..).map(Var)).filter(|(passed, _)| passed.exports) {
            let value = match passed.resource {
                Resource::Reg(reg) => copier.value(Val::Reg(reg)),
                Resource::Var(var) => {
                    let reg = copier.to.new_reg();
                    copied.push(step(Action::Let(reg, Op::Get(copier.var(var)))));
                    Val::Reg(reg)
                }
                _ => unreachable!("all the uses of anything else are in one section"),
            };
            copied.push(step(Action::Set(row, value)));
        }
        let graph = Graph { steps: copied, messages: self.graph.messages.clone(), ..copier.to };
        let bus = |(var, global): (Var, u32)| match Home::Global(global) {
            Home::ROW => globals.len() + passed[var.index()].row,
            _ => globals[&global],
        };
        Section { buses: graph.globals().map(bus).collect(), graph, numbering: copier.numbering }
    }
}

/// A register or a variable that a section takes from a row, or leaves in it.
struct Passed {
    resource: Resource,
    row: usize,
    imports: bool,
    exports: bool,
}
