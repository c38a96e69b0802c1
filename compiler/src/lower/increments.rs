//! Warns of a 1976 oscillator whose increment does not suit its array.

use muvm_source::Diagnostic;
use muvm_ugens::{Arg, Binary, Generator, Ops, Table, Val};

use super::Lowerer;
use crate::Op;
use crate::tree::{Expr, ExprKind, Place};

/// No note is higher, so an increment that gives more was surely meant as hertz.
const HIGHEST_PITCH: f64 = 5000.0;

impl Lowerer<'_> {
    pub(super) fn check_increment(&mut self, generator: &Generator, args: &[Expr], values: &[Arg]) {
        let ([.., written, _], &[.., Arg::Number(increment), Arg::Array(table)]) = (args, values) else {
            return;
        };
        let is_increment = generator.param(args.len() - 2).is_some_and(|param| param.name == "increment");
        if !is_increment || self.is_library(written.span) {
            return;
        }
        let outer = std::mem::replace(&mut self.span, written.span);
        if let Some(factor) = self.factor_of_mag(written) {
            self.check_length(table, factor);
        } else if self.is_plain_number(written) && increment.is_fixed() {
            let length = self.length(table);
            self.check_pitch(generator.name, increment, length);
        }
        self.span = outer;
    }

    /// The X of `X*MAG` or `MAG/X`, alone or in a sum, if nothing in it can make up for the array's length.
    fn factor_of_mag<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        let tree = self.emitter.tree;
        let is_simple = |x: &Expr| matches!(x.kind, ExprKind::Number(_) | ExprKind::Load(_));
        match &expr.kind {
            ExprKind::Binary(Binary::Add | Binary::Subtract, x, y) => {
                self.factor_of_mag(x).or_else(|| self.factor_of_mag(y))
            }
            ExprKind::Binary(Binary::Multiply | Binary::Divide, x, y) if tree.is_mag(x) && is_simple(y) => {
                Some(y)
            }
            ExprKind::Binary(Binary::Multiply, x, y) if tree.is_mag(y) && is_simple(x) => Some(x),
            _ => None,
        }
    }

    /// A number, a field or a note's name, which nothing has turned into an increment.
    fn is_plain_number(&self, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Number(_) | ExprKind::Load(Place::Field(..)) => true,
            _ => expr.symbol().is_some_and(|symbol| self.emitter.tree[symbol].pitch.is_some()),
        }
    }

    /// One operation makes the whole test, because it runs for every note.
    fn check_length(&mut self, table: Table, factor: &Expr) {
        let factor = if let ExprKind::Number(factor) = factor.kind { factor } else { 1.0 };
        let fault =
            "MAG is for an array of 512 elements, and this array has another length, so the speed is wrong";
        let message =
            self.placed(Diagnostic::warning(fault).help("write LENGTH(array)/SRATE in place of MAG"));
        let message = self.emitter.program.add_message(message);
        self.emitter.ops([Op::TableLength(table), Op::Number(factor), Op::WarnIfLength(message)], self.span);
    }

    fn check_pitch(&mut self, name: &str, increment: Val, length: Val) {
        let rate = self.sample_rate();
        let (elements_a_second, most) = (self.mul(increment, rate), self.mul(length, HIGHEST_PITCH.into()));
        let mut is_wrong = self.binary(Binary::Greater, elements_a_second, most);
        // A short array is a pattern and not a waveform, and no audible frequency lies outside these bounds.
        for (low, high) in [(256.0.into(), length), (20.0.into(), increment), (increment, 20_000.0.into())] {
            let holds = self.binary(Binary::LessOrEqual, low, high);
            is_wrong = self.binary(Binary::And, is_wrong, holds);
        }
        let fault = format!("{name} takes an increment, but this looks like a frequency in hertz");
        self.warn_if(is_wrong, &fault, "multiply it by MAG, as in P3*MAG, or use SINE, which takes hertz");
    }
}
