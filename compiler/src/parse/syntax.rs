//! A statement as it was written, before any name has a meaning.

use muvm_source::Span;
use muvm_ugens::{Binary, Unary};

use crate::{FormalKind, Name};

#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64),
    Text(Name),
    /// `NAME`, `NAME[…]`, `NAME(…)` or `NAME[…](…)`.
    Use {
        ident: Ident,
        square: Option<Vec<Expr>>,
        round: Option<Vec<Expr>>,
    },
    Bracketed(Box<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    /// The condition and the two values.
    If(Box<[Expr; 3]>),
}

impl Expr {
    pub fn new(start: u32, kind: ExprKind, end: u32) -> Expr {
        Expr { kind, span: Span::new(start, end) }
    }

    pub fn binary(left: Expr, operator: Binary, right: Expr) -> Expr {
        Expr { span: left.span.to(right.span), kind: ExprKind::Binary(operator, left.into(), right.into()) }
    }

    /// `←` takes the operand just before it, so `2*X←3` is `2*(X←3)`.
    pub fn assign(left: Expr, value: Expr) -> Expr {
        let span = left.span.to(value.span);
        let kind = match left.kind {
            ExprKind::Binary(operator, x, y) => ExprKind::Binary(operator, x, Expr::assign(*y, value).into()),
            ExprKind::Unary(operator, x) => ExprKind::Unary(operator, Expr::assign(*x, value).into()),
            _ => ExprKind::Assign(left.into(), value.into()),
        };
        Expr { kind, span }
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Formal {
    pub kind: FormalKind,
    pub ident: Ident,
    /// Written in `[ ]`: a call may leave it out, and it is then 0.
    pub is_optional: bool,
}

#[derive(Debug)]
pub struct Array {
    pub ident: Ident,
    pub size: Option<Vec<Expr>>,
    pub values: Option<Vec<Expr>>,
}

#[derive(Debug)]
pub struct Routine {
    pub ident: Ident,
    pub formals: Vec<Formal>,
    pub body: Box<Statement>,
}

/// The variable, its first value, the step and the limit.
pub type ForHead = [Expr; 4];

#[derive(Debug)]
pub enum StatementKind {
    Empty,
    Expr(Expr),
    /// An assignment written with `=`, and the place of that sign.
    Equals(Expr, Span),
    Call(Ident, Vec<Option<Expr>>),
    Block(Vec<Statement>),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    While(Expr, Box<Statement>),
    Until(Box<Statement>, Expr),
    For(Box<ForHead>, Box<Statement>),
    Print {
        at_r_time: bool,
        items: Vec<Expr>,
    },
    Return(Option<Expr>),
    IOnly(Box<Statement>),
    Done,
    Exit,
    /// Each with whether it has a `/`.
    Variables(Vec<(bool, Ident)>),
    Arrays(Vec<Array>),
    Function(Routine),
    Generator(Routine),
    External(Ident, Vec<Formal>),
    Instrument(Ident, Vec<Formal>, Vec<Statement>),
}

impl Statement {
    pub fn new(start: u32, kind: StatementKind, end: u32) -> Statement {
        Statement { kind, span: Span::new(start, end) }
    }

    pub fn is_declaration(&self) -> bool {
        use StatementKind::*;
        matches!(
            self.kind,
            Variables(_) | Arrays(_) | Function(_) | Generator(_) | External(..) | Instrument(..)
        )
    }
}
