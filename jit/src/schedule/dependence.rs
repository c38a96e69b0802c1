//! Which of the steps that run at every sample must wait for which, and where that goes round in a cycle.

use muvm_compiler::graph::{Action, Graph, Op, Step, any_step};
use muvm_ugens::{LINE_SLACK, Line, Reg, Var};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::shape::{Form, Shape};
use crate::steps::{is_guard, is_node, regs_read_within, result, touched, touched_within};
use crate::variant::Variant;

/// Steps are known by their indexes at the top of the graph.
pub struct Dependences<'a> {
    pub graph: &'a Graph,
    pub variant: &'a Variant,
    pub shape: &'a Shape,
    /// An edge leads from a step to one that cannot run a stretch before it has.
    pub edges: DiGraphMap<usize, (), FxBuildHasher>,
    pub makers: FxHashMap<Reg, usize>,
    /// For each step, those whose results it reads.
    pub operands: Vec<Vec<usize>>,
    /// For each step, those that read its result.
    pub users: Vec<Vec<usize>>,
    /// For each `Get` that just reads what one `Set` left in the sample before, that `Set`.
    pub unit_delays: FxHashMap<usize, usize>,
    /// The lines that are tapped and fed a stretch at a time. No stretch is longer than they are, so they close no cycle.
    pub long_lines: Vec<Line>,
    /// The longest stretch that the variable taps of those lines allow.
    pub tap_limit: Option<usize>,
    must_be_serial: Vec<bool>,
}

/// Steps that depend on one another both ways, and so share a loop.
#[derive(Clone)]
pub struct Component {
    /// In the graph's order.
    pub steps: Vec<usize>,
    /// Whether it must finish each sample before it starts the next.
    pub is_serial: bool,
    /// The earlier components that it depends on.
    pub sources: Vec<usize>,
    /// How many times the work changes between vector and serial before it. It is odd just if it is serial.
    pub level: usize,
}

impl<'a> Dependences<'a> {
    pub fn of(graph: &'a Graph, variant: &'a Variant, shape: &'a Shape) -> Dependences<'a> {
        let (count, (edges, makers, unit_delays, long_lines)) = (graph.steps.len(), Default::default());
        let (operands, users, must_be_serial) =
            (vec![vec![]; count], vec![vec![]; count], vec![false; count]);
        let mut all = Dependences {
            graph,
            variant,
            shape,
            edges,
            makers,
            operands,
            users,
            unit_delays,
            long_lines,
            tap_limit: None,
            must_be_serial,
        };
        let in_loop: Vec<(usize, &Step)> =
            graph.steps.iter().enumerate().filter(|(_, step)| shape.is_in_loop(step)).collect();
        all.follow_registers(&in_loop);
        all.follow_variables(&in_loop);
        all.follow_arrays(&in_loop);
        all
    }

    pub fn action(&self, index: usize) -> &'a Action {
        &self.graph.steps[index].action
    }

    fn follow_registers(&mut self, in_loop: &[(usize, &Step)]) {
        for &(index, step) in in_loop {
            self.edges.add_node(index);
            for reg in regs_read_within(step) {
                if let Some(&maker) = self.makers.get(&reg)
                    && self.edges.add_edge(maker, index, ()).is_none()
                {
                    self.operands[index].push(maker);
                    self.users[maker].push(index);
                }
            }
            let neighbours = &self.shape.subscripts.neighbours;
            if let Some((earlier, _)) =
                neighbours.iter().find(|(_, neighbour)| result(step) == Some(neighbour.reg))
            {
                self.join(&[self.makers[earlier], index]);
            }
            self.makers.extend(result(step).map(|reg| (reg, index)));
            let is_wide = self.shape.is_wide(&step.action, Form::Samples, self.graph, self.variant);
            self.must_be_serial[index] = !is_wide && !is_guard(&step.action) && !is_node(&step.action);
        }
    }

    fn follow_variables(&mut self, in_loop: &[(usize, &Step)]) {
        let (mut users, mut is_assigned) =
            (vec![vec![]; self.graph.vars.len()], vec![false; self.graph.vars.len()]);
        for &(index, step) in in_loop {
            for (var, assigns) in touched_within(step) {
                let users: &mut Vec<usize> = &mut users[var.index()];
                users.extend((users.last() != Some(&index)).then_some(index));
                is_assigned[var.index()] |= assigns;
            }
        }
        for (users, var) in users.iter().zip((0..).map(Var)).filter(|(_, var)| is_assigned[var.index()]) {
            let graph = self.graph;
            let does = |index: usize, assigns: bool| touched(&graph.steps[index].action) == [(var, assigns)];
            match users[..] {
                _ if graph.is_global(var) => self.chain(users),
                // A temporary's value lives from one plain assignment up to the next.
                _ if !self.shape.accesses[var.index()].exposed => {
                    users.chunk_by(|_, next| !does(*next, true)).for_each(|life| self.join(life))
                }
                [_] => {}
                [get, set] if does(get, false) && does(set, true) => {
                    self.chain(&[set, get]);
                    self.unit_delays.insert(get, set);
                }
                _ => self.serialise(users),
            }
        }
    }

    fn follow_arrays(&mut self, in_loop: &[(usize, &Step)]) {
        let (graph, variant) = (self.graph, self.variant);
        // Two tables can be one array, so all that use changing arrays keep their order.
        let (mut in_order, mut taps, mut variable) = (Vec::new(), FxHashMap::default(), Vec::new());
        for &(index, step) in in_loop {
            if any_step(std::slice::from_ref(step), &|action| variant.uses_changing_array(graph, action)) {
                in_order.push(index);
                continue;
            }
            match step.action {
                Action::Let(_, Op::Tap(line)) => drop(taps.insert(line, index)),
                Action::Feed(line, _) if !taps.contains_key(&line) => {
                    variable.push((line, index, Vec::new()))
                }
                Action::Let(_, Op::Past(line, _)) => variable
                    .iter_mut()
                    .filter(|(own, ..)| *own == line)
                    .for_each(|(.., taps)| taps.push(index)),
                Action::Feed(line, _) if variant.is_long(line) => {
                    self.chain(&[taps[&line], index]);
                    self.long_lines.push(line);
                }
                Action::Feed(line, _) => self.serialise(&[taps[&line], index]),
                _ => {}
            }
        }
        self.serialise(&in_order);
        self.follow_variable_taps(&variable);
    }

    /// Takes each line with its `Feed` and its taps. A stretch is fed before it is tapped, unless that closes a cycle.
    /// Then it is tapped first if the taps stay far enough back, and else the line runs serially.
    fn follow_variable_taps(&mut self, lines: &[(Line, usize, Vec<usize>)]) {
        if lines.is_empty() {
            return;
        }
        let mut fed_first: Vec<_> = lines.iter().collect();
        for (_, feed, taps) in lines {
            taps.iter().for_each(|tap| self.chain(&[*feed, *tap]));
        }
        let (mut tapped_first, mut limits) = (Vec::new(), Vec::new());
        loop {
            let joined = self.components().into_iter().filter(|component| component.steps.len() > 1);
            let joined: Vec<usize> = joined.flat_map(|component| component.steps).collect();
            let is_joined = |(_, feed, taps): &&(Line, usize, Vec<usize>)| {
                taps.iter().chain([feed]).any(|index| joined.contains(index))
            };
            let take = |among: &mut Vec<_>| among.iter().position(is_joined).map(|place| among.remove(place));
            if let Some(entry @ (line, feed, taps)) = take(&mut fed_first) {
                if let Some(shortest) = self.variant.shortest_tap(*line) {
                    taps.iter().for_each(|tap| _ = self.edges.remove_edge(*feed, *tap));
                    taps.iter().for_each(|tap| self.chain(&[*tap, *feed]));
                    limits.push(shortest);
                }
                tapped_first.push(entry);
            } else if let Some((_, feed, taps)) = take(&mut tapped_first) {
                self.serialise(&[&[*feed], &taps[..]].concat());
            } else {
                break;
            }
        }
        for (line, ..) in fed_first.into_iter().chain(tapped_first) {
            self.long_lines.push(*line);
            self.tap_limit = Some(limits.iter().copied().fold(LINE_SLACK, usize::min));
        }
    }

    fn chain(&mut self, steps: &[usize]) {
        steps.windows(2).for_each(|pair| _ = self.edges.add_edge(pair[0], pair[1], ()));
    }

    /// Puts the steps into one component.
    fn join(&mut self, steps: &[usize]) {
        if let [first, .., last] = *steps {
            self.chain(steps);
            self.chain(&[last, first]);
        }
    }

    /// Puts the steps into one serial component.
    pub fn serialise(&mut self, steps: &[usize]) {
        self.join(steps);
        steps.iter().for_each(|index| self.must_be_serial[*index] = true);
    }

    /// The strongly connected components, each after its sources.
    pub fn components(&self) -> Vec<Component> {
        let (mut components, mut numbers) = (Vec::<Component>::new(), vec![0; self.operands.len()]);
        for mut steps in petgraph::algo::kosaraju_scc(&self.edges).into_iter().rev() {
            steps.sort_unstable();
            steps.iter().for_each(|index| numbers[*index] = components.len());
            let before =
                steps.iter().flat_map(|index| self.edges.neighbors_directed(*index, petgraph::Incoming));
            let mut sources: Vec<usize> = before.map(|index| numbers[index]).collect();
            sources.retain(|source| *source != components.len());
            sources.sort_unstable();
            sources.dedup();
            // A node cannot share a vector loop.
            let closes_cycle = |index: &usize| {
                steps.len() > 1 && (self.unit_delays.contains_key(index) || is_node(self.action(*index)))
            };
            let is_serial = steps.iter().any(|index| self.must_be_serial[*index] || closes_cycle(index));
            let earliest = sources.iter().map(|source| components[*source].level).max().unwrap_or(0);
            let level = if is_serial { earliest | 1 } else { earliest.next_multiple_of(2) };
            components.push(Component { steps, is_serial, sources, level });
        }
        components
    }
}
