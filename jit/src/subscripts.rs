//! What can be told of subscripts from the graph alone, so that vectors need fewer loads.

use muvm_compiler::graph::{Action, Graph, Op, Step};
use muvm_source::Span;
use muvm_ugens::{Binary, Reg, Unary, Val};
use rustc_hash::FxHashMap;

use crate::steps::is_arithmetic;
use crate::variant::Variant;

/// A later step that reads the element beside an earlier step's, as interpolation does. One load serves both.
#[derive(Clone, Copy)]
pub struct Neighbour {
    pub reg: Reg,
    pub span: Span,
    /// Whether its element is the one before.
    pub is_below: bool,
}

#[derive(Default)]
pub struct Subscripts {
    /// By the earlier step's register.
    pub neighbours: FxHashMap<Reg, Neighbour>,
    /// For each register, whether it follows from the sample's number and invariants alone. As a subscript it
    /// probably moves slowly.
    follows_time: Vec<bool>,
}

impl Subscripts {
    pub fn of(graph: &Graph, variant: &Variant, invariant: &[bool]) -> Subscripts {
        let mut subscripts =
            Subscripts { neighbours: FxHashMap::default(), follows_time: invariant.to_vec() };
        for step in &graph.steps {
            let Action::Let(reg, op) = &step.action else { continue };
            let follows =
                |value: Val| !matches!(value, Val::Reg(reg) if !subscripts.follows_time[reg.index()]);
            let can_follow = matches!(op, Op::Count(_)) || is_arithmetic(op);
            subscripts.follows_time[reg.index()] |= can_follow && op.operands().into_iter().all(follows);
        }
        subscripts.find_neighbours(&graph.steps, variant, invariant, &mut FxHashMap::default());
        subscripts
    }

    pub fn is_neighbour(&self, reg: Reg) -> bool {
        self.neighbours.values().any(|neighbour| neighbour.reg == reg)
    }

    /// Whether a step that reads an element should try a window of them first.
    pub fn suits_window(&self, variant: &Variant, reg: Reg, op: &Op) -> bool {
        matches!(*op, Op::Element(table, Val::Reg(subscript)) if self.follows_time[subscript.index()] && variant.fills_vector(table))
            && !self.neighbours.contains_key(&reg)
            && !self.is_neighbour(reg)
    }

    /// `wholes` has each register that is known to be the whole part of another, plus a constant.
    fn find_neighbours(
        &mut self,
        steps: &[Step],
        variant: &Variant,
        invariant: &[bool],
        wholes: &mut FxHashMap<Reg, (Reg, i8)>,
    ) {
        let mut unpaired = FxHashMap::default();
        for Step { action, span } in steps {
            action.inner().for_each(|inner| self.find_neighbours(inner, variant, invariant, wholes));
            let Action::Let(reg, ref op) = *action else { continue };
            let place = |reg: Reg| wholes.get(&reg).copied().unwrap_or((reg, 0));
            match *op {
                Op::Unary(Unary::Floor, Val::Reg(x)) => drop(wholes.insert(reg, place(x))),
                Op::Binary(
                    operator @ (Binary::Add | Binary::Subtract),
                    Val::Reg(x),
                    Val::Const(shift @ 1.0..=4.0),
                ) if shift.fract() == 0.0 && wholes.get(&x).is_some_and(|(_, offset)| offset.abs() < 16) => {
                    let (root, offset) = place(x);
                    wholes.insert(reg, (root, offset + operator.apply(0.0, shift) as i8));
                }
                Op::Element(table, Val::Reg(subscript))
                    if variant.fills_vector(table) && !invariant[reg.index()] =>
                {
                    let (root, offset) = place(subscript);
                    let beside =
                        |shift: i8| Some((unpaired.remove(&(table, root, offset + shift))?, shift > 0));
                    match [-1, 1].into_iter().find_map(beside) {
                        Some((earlier, is_below)) => {
                            self.neighbours.insert(earlier, Neighbour { reg, span: *span, is_below });
                        }
                        None => drop(unpaired.insert((table, root, offset), reg)),
                    }
                }
                _ => {}
            }
        }
    }
}
