//! Cuts a graph in three round its recurrences.
//!
//! Only recurrences gain from running notes side by side. All else is quicker a vector of one note's samples at a time,
//! with no idle lanes. So what comes before and after the recurrences runs for each note in turn, and rows of samples
//! pass from part to part.

use muvm_compiler::graph::{Action, Graph, Home, Op, Resource, Step, VarInfo, any_step};
use muvm_ugens::{Reg, Table, Val, Var};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cost::{BYPASS, GATHER, OCCUPANCY, SCATTER};
use super::dependence::Dependences;
use crate::steps::{can_fail, is_arithmetic, result};

/// More would not stay in the cache.
const MOST_ROWS: usize = 12;
/// Looking further from the recurrences would take time that grows with the square of the graph.
const MOST_GROWTH: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Before,
    Recurrences,
    After,
}

/// Steps at the top of the graph that share some state, and so must be in one part.
struct Unit {
    /// In the graph's order.
    steps: Vec<usize>,
    sources: Vec<usize>,
    users: Vec<usize>,
    part: Part,
}

struct Cutter<'a> {
    dependences: &'a Dependences<'a>,
    /// Each comes after its sources.
    units: Vec<Unit>,
    /// For each step, its unit and the steps that read its result.
    steps: Vec<(usize, Vec<usize>)>,
}

/// The three parts, which keep the whole graph's numbers. Their variables beyond the whole graph's are the rows.
/// None if the graph cannot be cut.
pub fn cut(dependences: &Dependences, serial: &[usize]) -> Option<[Graph; 3]> {
    // Recursion saves its values where the rows would lie.
    if any_step(&dependences.graph.steps, &|action| matches!(action, Action::Routine { .. })) {
        return None;
    }
    let mut cutter = Cutter::new(dependences);
    cutter.place(serial);
    cutter.grow(Part::Before);
    cutter.grow(Part::After);
    let has = |part: Part, wanted: fn(&Action) -> bool| {
        cutter.units.iter().any(|unit| unit.part == part && cutter.has(unit, wanted))
    };
    // Only the last part keeps a witness of what it sends.
    let sends_early = [Part::Before, Part::Recurrences]
        .into_iter()
        .any(|part| has(part, |action| matches!(action, Action::Add(..))));
    // If only one outer part can fail, the earliest fault is found as it is in the whole graph.
    if sends_early
        || has(Part::Recurrences, can_fail)
        || has(Part::Before, can_fail) && has(Part::After, can_fail)
    {
        return None;
    }
    let passed: Vec<usize> = (0..cutter.steps.len()).filter(|step| cutter.row_cost(*step) > 0.0).collect();
    (passed.len() <= MOST_ROWS)
        .then(|| [Part::Before, Part::Recurrences, Part::After].map(|part| cutter.graph_of(part, &passed)))
}

impl<'a> Cutter<'a> {
    fn new(dependences: &'a Dependences<'a>) -> Cutter<'a> {
        let Dependences { graph, variant, shape, .. } = *dependences;
        let mut edges = DiGraphMap::<usize, (), FxBuildHasher>::default();
        let mut first_users = FxHashMap::<Resource, usize>::default();
        let mut steps = vec![(0, Vec::new()); graph.steps.len()];
        let array_of = |table: Table| (!variant.is_frozen(table)).then_some(Table(0));
        for index in 0..graph.steps.len() {
            edges.add_node(index);
            graph.visit_resources(&graph.steps[index..=index], &array_of, &mut |resource, _| {
                let first = *first_users.entry(resource).or_insert(index);
                if first == index {
                    return;
                }
                edges.add_edge(first, index, ());
                let is_result = matches!(resource, Resource::Reg(_));
                steps[first].1.extend(is_result.then_some(index));
                // A step is no longer hoisted if its operand comes from a row.
                if !is_result || shape.is_hoisted(&graph.steps[index]) {
                    edges.add_edge(index, first, ());
                }
            });
        }
        let mut units: Vec<Unit> = Vec::new();
        for mut own in petgraph::algo::kosaraju_scc(&edges).into_iter().rev() {
            own.sort_unstable();
            let number = units.len();
            own.iter().for_each(|index| steps[*index].0 = number);
            let before = own.iter().flat_map(|index| edges.neighbors_directed(*index, petgraph::Incoming));
            let mut sources: Vec<usize> =
                before.map(|index| steps[index].0).filter(|unit| *unit != number).collect();
            sources.sort_unstable();
            sources.dedup();
            sources.iter().for_each(|source| units[*source].users.push(number));
            units.push(Unit { steps: own, sources, users: Vec::new(), part: Part::After });
        }
        Cutter { dependences, units, steps }
    }

    fn has(&self, unit: &Unit, wanted: fn(&Action) -> bool) -> bool {
        unit.steps.iter().any(|index| any_step(&self.dependences.graph.steps[*index..=*index], &wanted))
    }

    /// Puts with the recurrences only what lies between two of them, and before them what they need or what can fail.
    fn place(&mut self, serial: &[usize]) {
        let (mut is_serial, mut follows) = (vec![false; self.units.len()], Vec::new());
        serial.iter().for_each(|index| is_serial[self.steps[*index].0] = true);
        for (unit, is_serial) in self.units.iter().zip(&is_serial) {
            follows.push(*is_serial || unit.sources.iter().any(|source| follows[*source]));
        }
        for number in (0..self.units.len()).rev() {
            let unit = &self.units[number];
            let is_needed = unit.users.iter().any(|user| self.units[*user].part != Part::After);
            self.units[number].part = match follows[number] {
                true if is_serial[number] || is_needed => Part::Recurrences,
                false if is_needed || self.has(unit, can_fail) => Part::Before,
                _ => Part::After,
            };
        }
    }

    /// Takes the nearest arithmetic of one side in with the recurrences, for as far as that saves rows.
    fn grow(&mut self, side: Part) {
        let (mut taken, mut best, mut least) = (Vec::new(), 0, 0.0);
        let mut change = 0.0;
        let is_cheap = |index: &usize| match self.dependences.action(*index) {
            Action::Let(_, op) => is_arithmetic(op) || matches!(op, Op::Get(_) | Op::Count(_)),
            action => matches!(action, Action::Set(..) | Action::Timer(..)),
        };
        let is_cheap: Vec<bool> = self.units.iter().map(|unit| unit.steps.iter().all(is_cheap)).collect();
        while taken.len() < MOST_GROWTH {
            let borders = |number: &usize| {
                let unit = &self.units[*number];
                let inner = if side == Part::Before { &unit.users } else { &unit.sources };
                let has_inner = |part: Part| inner.iter().any(|other| self.units[*other].part == part);
                unit.part == side && is_cheap[*number] && has_inner(Part::Recurrences) && !has_inner(side)
            };
            let (bordering, place) =
                ((0..self.units.len()).filter(borders), |number: &usize| self.units[*number].steps[0]);
            let nearest =
                if side == Part::Before { bordering.max_by_key(place) } else { bordering.min_by_key(place) };
            let Some(number) = nearest else { break };
            change -= self.cost_round(number);
            self.units[number].part = Part::Recurrences;
            change += self.cost_round(number);
            taken.push(number);
            if change < least {
                (best, least) = (taken.len(), change);
            }
        }
        taken[best..].iter().for_each(|number| self.units[*number].part = side);
    }

    fn part_of(&self, step: usize) -> Part {
        self.units[self.steps[step].0].part
    }

    fn is_read_in(&self, step: usize, part: Part) -> bool {
        self.part_of(step) != part && self.steps[step].1.iter().any(|user| self.part_of(*user) == part)
    }

    /// The cycles for passing a vector of a step's results to later parts.
    fn row_cost(&self, step: usize) -> f64 {
        let to_after = if self.part_of(step) == Part::Before { BYPASS } else { SCATTER / OCCUPANCY };
        let ways = [(Part::Recurrences, GATHER / OCCUPANCY), (Part::After, to_after)];
        ways.into_iter().filter(|(part, _)| self.is_read_in(step, *part)).map(|(_, cycles)| cycles).sum()
    }

    /// The cycles for a vector that depend on which part a unit is in: those of rows, and of idle lanes.
    fn cost_round(&self, number: usize) -> f64 {
        let (unit, Dependences { graph, shape, .. }) = (&self.units[number], self.dependences);
        let idling = unit
            .steps
            .iter()
            .filter(|step| unit.part == Part::Recurrences && shape.is_in_loop(&graph.steps[**step]));
        let makers = unit.sources.iter().chain([&number]).flat_map(|unit| &self.units[*unit].steps);
        makers.map(|step| self.row_cost(*step)).sum::<f64>()
            + self.dependences.total_cost(idling).notes * (OCCUPANCY.recip() - 1.0)
    }

    /// `passed` has the step whose result goes in each row.
    fn graph_of(&self, part: Part, passed: &[usize]) -> Graph {
        let whole = self.dependences.graph;
        let mut graph = Graph { steps: Vec::new(), ..whole.clone() };
        graph.vars.extend(passed.iter().map(|_| VarInfo { name: "row".to_owned(), home: Home::ROW }));
        let rows: Vec<(usize, Reg, Var)> = (passed.iter().zip(whole.vars.len() as u32..))
            .map(|(&step, row)| (step, result(&whole.steps[step]).expect("it is read"), Var(row)))
            .collect();
        for (index, step) in whole.steps.iter().enumerate().filter(|(index, _)| self.part_of(*index) == part)
        {
            let first_user =
                |maker: usize| self.steps[maker].1.iter().find(|user| self.part_of(**user) == part);
            let imports =
                rows.iter().filter(|row| self.part_of(row.0) != part && first_user(row.0) == Some(&index));
            let exports = rows.iter().filter(|row| row.0 == index);
            let actions = (imports.map(|&(_, reg, row)| Action::Let(reg, Op::Get(row))))
                .chain([step.action.clone()])
                .chain(exports.map(|&(_, reg, row)| Action::Set(row, Val::Reg(reg))));
            graph.steps.extend(actions.map(|action| Step { action, span: step.span }));
        }
        graph
    }
}
