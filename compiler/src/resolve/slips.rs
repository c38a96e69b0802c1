//! Warnings for programs that are legal but seldom meant.

use muvm_source::{Diagnostic, Fix, Span};
use muvm_ugens::Binary;

use crate::Compiler;
use crate::context::Owner;
use crate::tree::{Expr, ExprKind, Place};

/// No tuning moves a note further than this, in octaves.
const WIDEST_RETUNING: f64 = 2.5 / 12.0;

impl Compiler {
    /// Outside an instrument a piece may retune a note name, but it is no spare variable. A loop gives no `value`.
    pub(super) fn check_note_name(&mut self, place: &Place, value: Option<&Expr>, span: Span) {
        let Place::Symbol(symbol) = *place else { return };
        let Some(pitch) = self.tree[symbol].pitch else { return };
        let is_retuned = match value.map(|value| &value.kind) {
            _ if matches!(self.context.owner, Owner::Instrument | Owner::Generator) => false,
            Some(ExprKind::Number(hertz)) => {
                let octaves = (hertz / pitch).log2();
                octaves.abs() < 4.5 && (octaves - octaves.round()).abs() < WIDEST_RETUNING
            }
            other => other.is_some(),
        };
        if !is_retuned {
            let name = &self.program.names[self.tree[symbol].name];
            let fault =
                format!("{name} is the name of a note, and this changes its pitch for the rest of the piece");
            let cure = format!("to use it as a variable, declare it first: VARIABLE {name};");
            self.report(
                Diagnostic::warning(fault).at(span).help(cure).fixes(self.variable_declarations(span)),
            );
        }
    }

    /// Warns of an increment that is given to a built-in generator's `HERTZ`.
    pub(super) fn check_hertz(&mut self, routine: u32, args: &[Expr]) {
        let routine = &self.tree.routines[routine as usize];
        if !routine.body.as_ref().is_some_and(|body| self.tree.is_library(body.span)) {
            return;
        }
        let mut given = args.iter().zip(&routine.formals);
        let slip = given.find(|(arg, (_, formal))| {
            *self.program.names[self.tree[*formal].name] == *"HERTZ" && self.is_multiple_of_mag(arg)
        });
        if let Some((arg, _)) = slip {
            let name = &self.program.names[routine.name];
            let fault = format!("{name} takes hertz, but MAG makes this an increment");
            let cure = "take MAG away: it is only for OSCIL and the other generators of 1976";
            let edits: Vec<_> =
                self.factors_of_mag(arg).into_iter().map(|span| (span, String::new())).collect();
            let fix = (!edits.is_empty()).then(|| Fix {
                title: "Take MAG away".into(),
                edits,
                is_candidate: false,
            });
            self.report(Diagnostic::warning(fault).at(arg.span).help(cure).fixes(fix));
        }
    }

    /// Each `*MAG` and `MAG*` among the terms and factors of an expression.
    fn factors_of_mag(&self, expr: &Expr) -> Vec<Span> {
        let ExprKind::Binary(operator, x, y) = &expr.kind else { return Vec::new() };
        // Brackets round a variable are a product too, whose factors do not stand side by side.
        let is_product = *operator == Binary::Multiply && x.span.end < y.span.start;
        match operator {
            _ if is_product && self.tree.is_mag(y) => vec![Span::new(x.span.end, y.span.end)],
            _ if is_product && self.tree.is_mag(x) => vec![Span::new(x.span.start, y.span.start)],
            Binary::Add | Binary::Subtract | Binary::Multiply => {
                [self.factors_of_mag(x), self.factors_of_mag(y)].concat()
            }
            Binary::Divide => self.factors_of_mag(x),
            _ => Vec::new(),
        }
    }

    fn is_multiple_of_mag(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, x, y) => {
                self.is_multiple_of_mag(x) || self.is_multiple_of_mag(y)
            }
            // `INCREMENT*SRATE/512` turns an increment back into hertz.
            ExprKind::Binary(Binary::Divide, x, y) => {
                !matches!(y.kind, ExprKind::Number(512.0))
                    && !self.is_multiple_of_mag(y)
                    && self.is_multiple_of_mag(x)
            }
            _ => self.tree.is_mag(expr),
        }
    }
}
