//! Statements in which every name has its meaning and every operand the right kind.

use std::cell::RefCell;
use std::ops::BitOr;
use std::rc::Rc;

use muvm_source::Span;
use muvm_ugens::{Binary, Generator, Unary};

use crate::predefined::slot;
use crate::record::Rates;
use crate::{Builtin, FormalKind, Name, Slot, Want};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SymbolId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    Parameter,
    /// A `/` variable of an instrument, generator or function.
    Own,
    /// `Un`.
    Unit,
    Global(u32),
}

#[derive(Debug)]
pub struct Symbol {
    pub name: Name,
    pub span: Option<Span>,
    pub slot: Slot,
    pub holds: Want,
    pub role: Role,
    pub assigned: bool,
    /// The first value of a predefined note name, in hertz.
    pub pitch: Option<f64>,
}

/// A function or a user's unit generator.
#[derive(Debug)]
pub struct Routine {
    pub name: Name,
    pub formals: Vec<(FormalKind, SymbolId)>,
    /// How many of the formals a call must give.
    pub required: usize,
    /// None while it is still being read.
    pub body: Option<Rc<Statement>>,
    pub traits: Traits,
    pub recursive: bool,
}

/// What the compiler alone keeps about declarations. A routine has the index of its `Function`.
#[derive(Debug, Default)]
pub struct Tree {
    pub symbols: Vec<Symbol>,
    pub routines: Vec<Routine>,
    /// The built-in files that have been read.
    pub library_texts: Vec<Span>,
    /// Kept only for an editor. Lowering adds to it, and can otherwise only read the tree.
    pub rates: Option<RefCell<Rates>>,
}

impl Tree {
    pub fn is_mag(&self, expr: &Expr) -> bool {
        expr.symbol().is_some_and(|symbol| self[symbol].slot == Slot::Static(slot::MAG))
    }

    pub fn is_library(&self, span: Span) -> bool {
        self.library_texts.iter().any(|text| text.start <= span.start && span.start <= text.end)
    }
}

impl std::ops::Index<SymbolId> for Tree {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0 as usize]
    }
}

/// What an expression or statement holds, at any depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits(u16);

impl Traits {
    pub const NONE: Traits = Traits(0);
    pub const R_TIME: Traits = Traits(1);
    /// A unit generator or `Un`, which has no value at I-time.
    pub const GENERATOR: Traits = Traits(2);
    pub const ELEMENT: Traits = Traits(4);
    /// A parameter, whose rate depends on the call.
    pub const PARAMETER: Traits = Traits(8);
    /// A change that R-time code could not make, such as assigning to a variable without `/`.
    pub const I_TIME_EFFECT: Traits = Traits(16);
    /// Something that has been reported, so that its rate is not known.
    pub const FAULT: Traits = Traits(32);
    /// An `I_ONLY`, which may give a `/` variable its first value.
    pub const I_ONLY: Traits = Traits(64);
    /// An assignment that may reach an array element.
    pub const STORE: Traits = Traits(128);
    /// A use of P2 that depends on the note's length being known.
    pub const LENGTH: Traits = Traits(256);

    pub fn has(self, any: Traits) -> bool {
        self.0 & any.0 != 0
    }

    pub fn without(self, dropped: Traits) -> Traits {
        Traits(self.0 & !dropped.0)
    }

    pub fn only(self, kept: Traits) -> Traits {
        Traits(self.0 & kept.0)
    }
}

impl BitOr for Traits {
    type Output = Traits;

    fn bitor(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub traits: Traits,
}

#[derive(Debug)]
pub enum Place {
    Symbol(SymbolId),
    Field(u32, Want),
    Element(Box<Expr>, Box<Expr>, Want),
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Function(u32),
    Builtin(Builtin),
    External(u32),
    Generator(&'static Generator),
    UserGenerator(u32),
}

#[derive(Debug)]
pub enum ExprKind {
    Number(f64),
    Text(Name),
    /// `P_ARRAY`.
    Fields,
    Load(Place),
    Assign(Place, Box<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// The condition and the two values, of which only one is evaluated.
    If(Box<[Expr; 3]>),
    /// The library's `_REQUIRE(condition, fault, cure)`, with the index of its message.
    Require(Box<Expr>, u32),
    Call {
        callee: Callee,
        args: Vec<Expr>,
        rate: Option<Box<Expr>>,
    },
}

impl Expr {
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = &Expr> {
        let (place, few, many): (_, [Option<&Expr>; 2], &[Expr]) = match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Fields => (None, [None, None], &[]),
            ExprKind::Load(place) => (Some(place), [None, None], &[]),
            ExprKind::Assign(place, value) => (Some(place), [Some(value), None], &[]),
            ExprKind::Unary(_, x) | ExprKind::Require(x, _) => (None, [Some(x), None], &[]),
            ExprKind::If(parts) => (None, [None, None], &parts[..]),
            ExprKind::Binary(_, x, y) => (None, [Some(x), Some(y)], &[]),
            ExprKind::Call { args, rate, .. } => (None, [rate.as_deref(), None], args),
        };
        let within = match place {
            Some(Place::Element(array, subscript, _)) => [Some(&**array), Some(&**subscript)],
            _ => [None, None],
        };
        within.into_iter().chain(few).flatten().chain(many)
    }

    /// The variable that it reads or assigns, if it is just that.
    pub fn symbol(&self) -> Option<SymbolId> {
        match self.kind {
            ExprKind::Load(Place::Symbol(symbol)) | ExprKind::Assign(Place::Symbol(symbol), _) => {
                Some(symbol)
            }
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
    pub traits: Traits,
}

#[derive(Debug)]
pub struct For {
    /// A load of the variable, then the first value, the step and the limit.
    pub head: [Expr; 4],
    pub variable: SymbolId,
    /// Hidden variables that hold the step and the limit.
    pub kept: [SymbolId; 2],
    pub body: Statement,
}

/// The instrument that a call names, and where the call stands.
#[derive(Clone, Copy, Debug)]
pub enum Played {
    FromList(u32),
    /// In a function, generator or instrument, so that a note's code may reach it. None is that note's instrument.
    FromBody(Option<u32>),
}

#[derive(Debug)]
pub enum StatementKind {
    Expr(Expr),
    Play(Played, Vec<Option<Expr>>),
    /// What `EXIT` leaves.
    Block(Vec<Statement>),
    Sequence(Vec<Statement>),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    While(Expr, Box<Statement>),
    Until(Box<Statement>, Expr),
    For(Box<For>),
    Print(Vec<Expr>),
    Return(Option<Expr>),
    IOnly(Box<Statement>),
    Done,
    Exit,
    /// `kept` ones hold their values from one call of an instrument to the next.
    Declare {
        symbol: SymbolId,
        size: Option<Expr>,
        local: bool,
        kept: bool,
    },
}

impl Statement {
    pub fn new(kind: StatementKind, span: Span) -> Statement {
        let mut statement = Statement { kind, span, traits: Traits::NONE };
        let traits =
            statement.exprs().map(|expr| expr.traits).chain(statement.inner().map(|inner| inner.traits));
        statement.traits = traits.fold(Traits::NONE, BitOr::bitor);
        statement
    }

    /// Its own expressions. Those of `I_ONLY` and of declarations are left out, being I-time whatever they touch.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        use StatementKind::*;
        let (plain, optional): (&[_], &[_]) = match &self.kind {
            Expr(expr) | Return(Some(expr)) | If(expr, ..) | While(expr, _) | Until(_, expr) => {
                (std::slice::from_ref(expr), &[])
            }
            Play(_, fields) => (&[], fields),
            For(parts) => (&parts.head, &[]),
            Print(items) => (items, &[]),
            _ => (&[], &[]),
        };
        plain.iter().chain(optional.iter().flatten())
    }

    /// The statements directly within it, but for that of `I_ONLY`.
    pub fn inner(&self) -> impl Iterator<Item = &Statement> {
        use StatementKind::*;
        let (first, last): (&[Statement], _) = match &self.kind {
            Block(statements) | Sequence(statements) => (statements, None),
            If(_, yes, no) => (std::slice::from_ref(yes), no.as_deref()),
            While(_, body) | Until(body, _) => (&[], Some(&**body)),
            For(parts) => (&[], Some(&parts.body)),
            _ => (&[], None),
        };
        first.iter().chain(last)
    }
}
