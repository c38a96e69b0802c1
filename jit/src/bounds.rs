//! The range of each of a note's values. An increment that stays small needs no check, and feedback through a
//! variable tap that stays far back can run in vectors.

use muvm_compiler::graph::{Action, Home, Op, Step};
use muvm_ugens::{Binary, Source, Unary, Val};
use muvm_vm::{Note, Score};

/// The least and the greatest value. Both are finite, unless the value may be anything, even not a number.
#[derive(Clone, Copy, PartialEq)]
struct Range(f64, f64);

const ANYTHING: Range = Range(f64::NEG_INFINITY, f64::INFINITY);

impl Range {
    fn around<const N: usize>(numbers: [f64; N]) -> Range {
        if !numbers.iter().all(|number| number.is_finite()) {
            return ANYTHING;
        }
        Range(numbers.into_iter().fold(f64::MAX, f64::min), numbers.into_iter().fold(f64::MIN, f64::max))
    }

    fn union(self, other: Range) -> Range {
        Range::around([self.0, self.1, other.0, other.1])
    }

    fn size(self) -> f64 {
        self.1.max(-self.0)
    }

    /// For an operator that is monotonic in each operand.
    fn combine(self, operator: Binary, other: Range) -> Range {
        if self == ANYTHING || other == ANYTHING {
            return ANYTHING;
        }
        let corners = [(self.0, other.0), (self.0, other.1), (self.1, other.0), (self.1, other.1)];
        Range::around(corners.map(|(x, y)| operator.apply(x, y)))
    }
}

/// Memory that is kept from note to note only to save allocating it.
#[derive(Default)]
pub struct Bounds {
    regs: Vec<Range>,
    vars: Vec<Range>,
    /// For each scan, the largest size of its increment.
    pub increments: Vec<f64>,
    /// For each line, the fewest samples that its variable taps reach back.
    pub shortest_taps: Vec<f64>,
}

impl Bounds {
    pub fn find(&mut self, score: &Score, note: &Note) {
        let graph = score.graph(note);
        let (layout, inputs) = (score.layout(note), score.inputs(note));
        self.regs.clear();
        self.regs.resize(graph.regs as usize, ANYTHING);
        self.increments.clear();
        self.increments.resize(graph.scans.len(), 0.0);
        self.shortest_taps.clear();
        self.shortest_taps.resize(graph.lines.len(), f64::INFINITY);
        self.vars.clear();
        self.vars.extend(graph.vars.iter().map(|var| match var.home {
            Home::Own(first) => Range::around([layout.fixed_value(first, inputs)]),
            Home::Global(_) => ANYTHING,
        }));
        graph.ports.iter().for_each(|(_, var)| self.vars[var.index()] = ANYTHING);
        // A variable that still grows after the first round is fed by itself, and may grow for ever.
        if !(0..6).any(|round| !self.round(score, note, round > 0)) {
            self.increments.fill(f64::INFINITY);
            self.shortest_taps.fill(0.0);
        }
    }

    /// Gives whether any variable grew.
    fn round(&mut self, score: &Score, note: &Note, gives_up: bool) -> bool {
        let graph = score.graph(note);
        let (layout, inputs, mut grew) = (score.layout(note), score.inputs(note), false);
        let fixed = |value| layout.fixed_value(value, inputs);
        walk_taken(&graph.steps, &fixed, &mut |step| {
            let Bounds { regs, vars, increments, shortest_taps } = self;
            let of = |value: Val| match value {
                Val::Reg(reg) => regs[reg.index()],
                _ => Range::around([fixed(value)]),
            };
            let elements = |table| {
                let snapshot = score.snapshot(note, table).filter(|_| !score.is_live(note, table));
                snapshot.map_or(ANYTHING, |table| Range::around([-table.peak(), table.peak()]))
            };
            match step.action {
                Action::Let(reg, ref op) => {
                    use Binary::*;
                    regs[reg.index()] = match *op {
                        Op::Unary(operator @ (Unary::Negate | Unary::Floor), x) => {
                            Range::around([of(x).0, of(x).1].map(|end| operator.apply(end)))
                        }
                        Op::Unary(Unary::Abs, x) => Range::around([0.0, of(x).size()]),
                        Op::Binary(operator @ (Add | Subtract | Multiply | Min | Max), x, y) => {
                            of(x).combine(operator, of(y))
                        }
                        Op::Binary(Divide, x, y) if y.is_fixed() => of(x).combine(Divide, of(y)),
                        Op::MulAdd(x, y, z) => of(x).combine(Multiply, of(y)).combine(Add, of(z)),
                        Op::Select(_, x, y) => of(x).union(of(y)),
                        Op::Get(var) => vars[var.index()],
                        Op::Element(table, _) => elements(table),
                        Op::Scan(scan, increment) => {
                            increments[scan as usize] = of(increment).size();
                            match graph.scans[scan as usize].scan.source {
                                Source::Table(table) => elements(table),
                                Source::Noise => Range(-1.0, 1.0),
                                Source::Ramp => Range(0.0, 1.0),
                            }
                        }
                        Op::Past(line, delay) => {
                            shortest_taps[line.index()] =
                                shortest_taps[line.index()].min(of(delay).0.floor() - 1.0);
                            ANYTHING
                        }
                        _ => ANYTHING,
                    };
                }
                Action::Set(var, value) if of(value).union(vars[var.index()]) != vars[var.index()] => {
                    let wider = if gives_up { ANYTHING } else { of(value).union(vars[var.index()]) };
                    (vars[var.index()], grew) = (wider, true);
                }
                Action::Recurse { ref arguments, .. } => arguments.iter().for_each(|(var, _)| {
                    grew |= std::mem::replace(&mut vars[var.index()], ANYTHING) != ANYTHING
                }),
                _ => {}
            }
        });
        grew
    }
}

/// Visits the steps that a note can reach: of a branch that it fixes, only the side that it takes.
fn walk_taken(steps: &[Step], fixed: &impl Fn(Val) -> f64, visit: &mut impl FnMut(&Step)) {
    for step in steps {
        visit(step);
        match &step.action {
            Action::If(condition, yes, no) if condition.is_fixed() => {
                walk_taken(if fixed(*condition) != 0.0 { yes } else { no }, fixed, visit)
            }
            other => other.inner().for_each(|inner| walk_taken(inner, fixed, visit)),
        }
    }
}
