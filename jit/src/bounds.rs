//! How large each of a note's values can get. An increment that is known to stay small needs no check.

use muvm_compiler::graph::{Action, Home, Op, walk};
use muvm_ugens::{Binary, Source, Unary, Val};

use muvm_vm::{Note, Score};

/// Memory that is kept from note to note only to save allocating it.
#[derive(Default)]
pub struct Bounds {
    regs: Vec<f64>,
    vars: Vec<f64>,
    /// For each scan, the largest size of its increment.
    pub increments: Vec<f64>,
}

/// What is not a number has no bound.
fn size(number: f64) -> f64 {
    if number.is_nan() { f64::INFINITY } else { number.abs() }
}

impl Bounds {
    pub fn find(&mut self, score: &Score, note: &Note) {
        let graph = score.graph(note);
        let (layout, inputs) = (score.layout(note), score.inputs(note));
        self.regs.clear();
        self.regs.resize(graph.regs as usize, f64::INFINITY);
        self.increments.resize(graph.scans.len(), f64::INFINITY);
        self.vars.clear();
        self.vars.extend(graph.vars.iter().map(|var| match var.home {
            Home::Own(first) => size(layout.fixed_value(first, inputs)),
            Home::Global(_) => f64::INFINITY,
        }));
        graph.ports.iter().for_each(|(_, var)| self.vars[var.index()] = f64::INFINITY);
        // A variable that still grows after the first round is fed by itself, and may grow for ever.
        if !(0..6).any(|round| !self.round(score, note, round > 0)) {
            self.increments.fill(f64::INFINITY);
        }
    }

    /// Gives whether any variable grew.
    fn round(&mut self, score: &Score, note: &Note, gives_up: bool) -> bool {
        let graph = score.graph(note);
        let (layout, inputs, mut grew) = (score.layout(note), score.inputs(note), false);
        walk(&graph.steps, &mut |step| {
            let Bounds { regs, vars, increments } = self;
            let of = |value: Val| match value {
                Val::Reg(reg) => regs[reg.index()],
                _ => size(layout.fixed_value(value, inputs)),
            };
            let peak = |table| {
                score
                    .snapshot(note, table)
                    .filter(|_| !score.is_live(note, table))
                    .map_or(f64::INFINITY, |table| table.peak())
            };
            match step.action {
                Action::Let(reg, ref op) => {
                    regs[reg.index()] = size(match *op {
                        Op::Unary(Unary::Negate | Unary::Abs, x) => of(x),
                        Op::Binary(Binary::Add | Binary::Subtract, x, y) => of(x) + of(y),
                        Op::Binary(Binary::Multiply, x, y) => of(x) * of(y),
                        Op::Binary(Binary::Divide, x, y) if y.is_fixed() => {
                            of(x) / layout.fixed_value(y, inputs)
                        }
                        Op::Binary(Binary::Min | Binary::Max, x, y) | Op::Select(_, x, y) => of(x).max(of(y)),
                        Op::Get(var) => vars[var.index()],
                        Op::Element(table, _) => peak(table),
                        Op::Scan(scan, increment) => {
                            increments[scan as usize] = of(increment);
                            if let Source::Table(table) = graph.scans[scan as usize].scan.source {
                                peak(table)
                            } else {
                                1.0
                            }
                        }
                        _ => f64::INFINITY,
                    });
                }
                Action::Set(var, value) if of(value) > vars[var.index()] => {
                    (vars[var.index()], grew) = (if gives_up { f64::INFINITY } else { of(value) }, true);
                }
                Action::Recurse { ref arguments, .. } => {
                    arguments.iter().for_each(|(var, _)| {
                        grew |= std::mem::replace(&mut vars[var.index()], f64::INFINITY).is_finite()
                    });
                }
                _ => {}
            }
        });
        grew
    }
}
