//! Notes the rate that each value is given, if the compiler keeps a record for an editor.

use muvm_source::Span;
use muvm_ugens::{Kind, Val};

use super::{Binding, Lowerer};
use crate::record::Rate;
use crate::tree::{Callee, Expr, ExprKind, Place, SymbolId, Traits};

impl Lowerer<'_> {
    /// Notes an expression of an R-time statement, just after it has been lowered to `value`.
    pub(super) fn note_rate(&self, expr: &Expr, value: Val) {
        let tree = self.emitter.tree;
        let Some(rates) = &tree.rates else { return };
        let note = |span: Span, changes: bool| {
            rates.borrow_mut().decide(span, if changes { Rate::RTime } else { Rate::ITime });
        };
        let note_symbol = |symbol: SymbolId| {
            let changes = self.changes_per_sample(symbol);
            tree[symbol].span.into_iter().for_each(|declared| note(declared, changes));
        };
        let acts =
            matches!(expr.kind, ExprKind::Assign(..) | ExprKind::Call { callee: Callee::Function(_), .. });
        // A variable that has just been given a constant is lowered to that constant, but is R-time all the same.
        let changes = !value.is_fixed()
            || expr.traits.has(Traits::R_TIME)
            || acts && !self.is_i_time_part(expr)
            || expr.symbol().is_some_and(|symbol| self.changes_per_sample(symbol));
        match &expr.kind {
            ExprKind::Number(_) => return,
            ExprKind::Load(Place::Element(array, ..)) | ExprKind::Assign(Place::Element(array, ..), _) => {
                note(array.span, changes);
            }
            ExprKind::Call {
                callee: Callee::Function(index) | Callee::UserGenerator(index), args, ..
            } if !self.is_i_time_part(expr) => {
                for (arg, &(_, formal)) in args.iter().zip(&self.routine(*index).formals) {
                    note_symbol(formal);
                    // An element that is passed by reference is never lowered as a value.
                    if let ExprKind::Load(Place::Element(array, ..)) = &arg.kind {
                        note(array.span, self.changes_per_sample(formal));
                    }
                }
            }
            ExprKind::Call { callee: Callee::Generator(generator), args, .. } => {
                let functions =
                    args.iter().zip(generator.params).filter(|(_, param)| param.kind == Kind::Function);
                functions.for_each(|(function, _)| note(function.span, true));
            }
            _ => expr.symbol().into_iter().for_each(note_symbol),
        }
        note(expr.span, changes);
    }

    fn changes_per_sample(&self, symbol: SymbolId) -> bool {
        match self.bindings.get(&symbol) {
            Some(Binding::Var(_) | Binding::Element(..)) => true,
            Some(Binding::Value(value) | Binding::Plain(_, value)) => !value.is_fixed(),
            None => false,
        }
    }
}
