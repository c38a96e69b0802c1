//! Operands, operators and assignments.

use muvm_source::{Diagnostic, Fix, Span};
use muvm_ugens::Binary;

use super::unknown::Usage;
use crate::context::Owner;
use crate::limits::MAX_FIELDS;
use crate::parse::syntax::{self, ExprKind as Written, Ident};
use crate::predefined::INPUTS;
use crate::scopes::{Meaning, numbered};
use crate::tree::{Expr, ExprKind, Place, Role, SymbolId, Traits};
use crate::{Compiler, FormalKind, Slot, Want};

const READ_ONLY_INPUT: (&str, &str) =
    ("the audio input cannot be assigned", "copy it to a variable declared with `/`, and change that");

fn is_relation(operator: Binary) -> bool {
    use Binary::*;
    matches!(operator, Less | LessOrEqual | Equal | NotEqual | GreaterOrEqual | Greater)
}

/// Stands where an error has been reported. It suits every place and has no rate, so nothing follows from it.
pub(super) fn placeholder(span: Span) -> Expr {
    Expr { kind: ExprKind::Load(Place::Field(0, Want::Any)), span, traits: Traits::FAULT }
}

impl Compiler {
    pub(super) fn refuse(&mut self, fault: Diagnostic) -> Expr {
        let span = fault.span.unwrap_or_default();
        self.report(fault);
        placeholder(span)
    }

    /// Makes an expression, with the traits of its parts and of the place it reads or assigns.
    pub(super) fn node(&mut self, kind: ExprKind, span: Span) -> Expr {
        let own = match &kind {
            ExprKind::Load(place @ Place::Element(..)) => Traits::ELEMENT | self.traits_of(place),
            ExprKind::Load(Place::Field(2, _)) => Traits::LENGTH,
            ExprKind::Load(place) => self.traits_of(place),
            ExprKind::Assign(place, _) => self.traits_of(place) | self.effect_of_assigning(place),
            _ => Traits::NONE,
        };
        let expr = Expr { kind, span, traits: own };
        Expr { traits: expr.operands().fold(own, |traits, operand| traits | operand.traits), ..expr }
    }

    fn traits_of(&self, place: &Place) -> Traits {
        let Place::Symbol(symbol) = place else { return Traits::NONE };
        match self.tree[*symbol].role {
            Role::Plain => Traits::NONE,
            Role::Parameter => Traits::PARAMETER,
            Role::Own | Role::Global(_) => Traits::R_TIME,
            Role::Unit => Traits::R_TIME | Traits::GENERATOR,
        }
    }

    pub(super) fn is_audio_input(&self, place: &Place) -> bool {
        let Place::Symbol(symbol) = place else { return false };
        matches!(self.tree[*symbol].role, Role::Global(global) if INPUTS.contains(&(global as usize)))
    }

    /// Also notes that the variable is assigned somewhere.
    pub(super) fn effect_of_assigning(&mut self, place: &Place) -> Traits {
        match place {
            Place::Symbol(id) => {
                let symbol = &mut self.tree.symbols[id.0 as usize];
                symbol.assigned = true;
                let lasts = symbol.role == Role::Plain && matches!(symbol.slot, Slot::Static(_));
                if lasts { Traits::I_TIME_EFFECT } else { Traits::NONE }
            }
            Place::Field(..) => Traits::I_TIME_EFFECT,
            Place::Element(..) => Traits::STORE,
        }
    }

    pub(super) fn holds(&self, expr: &Expr) -> Want {
        match &expr.kind {
            ExprKind::Text(_) => Want::Text,
            ExprKind::Fields => Want::Array,
            ExprKind::Load(Place::Symbol(symbol)) => self.tree[*symbol].holds,
            ExprKind::Load(Place::Field(_, want) | Place::Element(_, _, want)) => *want,
            ExprKind::Assign(_, value) => self.holds(value),
            ExprKind::If(parts) => self.holds(&parts[2]),
            _ => Want::Number,
        }
    }

    pub(super) fn expr(&mut self, written: &syntax::Expr, want: Want) -> Expr {
        let span = written.span;
        let expr = match &written.kind {
            Written::Number(number) => self.node(ExprKind::Number(*number), span),
            Written::Text(text) => self.node(ExprKind::Text(*text), span),
            Written::Use { ident, square, round } => {
                self.named(*ident, square.as_deref(), round.as_deref(), want, span)
            }
            // In brackets a variable is a value like any other, and is no longer passed by reference.
            Written::Bracketed(inner) => match self.expr(inner, want) {
                load @ Expr { kind: ExprKind::Load(_), .. } if self.holds(&load) == Want::Number => {
                    self.by_value(load, span)
                }
                inner => Expr { span, ..inner },
            },
            Written::Unary(operator, x) => {
                let x = self.expr(x, Want::Number);
                self.node(ExprKind::Unary(*operator, x.into()), span)
            }
            Written::Binary(operator, x, y) => {
                if is_relation(*operator)
                    && matches!(x.kind, Written::Binary(inner, ..) if is_relation(inner))
                {
                    let fault = Diagnostic::error("two relations cannot follow one another").at(span);
                    self.report(fault.help("write two conditions, as in 2<X AND X<9"));
                }
                let (x, y) = (self.expr(x, Want::Number), self.expr(y, Want::Number));
                self.node(ExprKind::Binary(*operator, x.into(), y.into()), span)
            }
            Written::If(parts) => {
                let [test, yes, no] = &**parts;
                let (test, yes) = (self.expr(test, Want::Number), self.expr(yes, want));
                let no = self.expr(no, if want == Want::Any { self.holds(&yes) } else { want });
                self.node(ExprKind::If([test, yes, no].into()), span)
            }
            Written::Assign(target, value) => {
                let place = self.target(target);
                let holds = match &place {
                    Some(Place::Symbol(symbol)) => self.tree[*symbol].holds,
                    None => Want::Any,
                    Some(Place::Element(array, ..)) if !matches!(array.kind, ExprKind::Fields) => {
                        Want::Number
                    }
                    _ => want,
                };
                let value = self.expr(value, holds);
                match place {
                    Some(place) => {
                        self.check_note_name(&place, Some(&value), target.span);
                        self.node(ExprKind::Assign(place, value.into()), span)
                    }
                    None => placeholder(span),
                }
            }
        };
        self.record_rate(&expr);
        self.expect(expr, want)
    }

    /// The value of a variable or element, which a function cannot assign to through its parameter.
    pub(super) fn by_value(&mut self, load: Expr, span: Span) -> Expr {
        let one = self.node(ExprKind::Number(1.0), span);
        self.node(ExprKind::Binary(Binary::Multiply, load.into(), one.into()), span)
    }

    fn expect(&mut self, expr: Expr, want: Want) -> Expr {
        let holds = self.holds(&expr);
        if want == Want::Any || holds == Want::Any || holds == want {
            return expr;
        }
        let text = self.sources.text(expr.span);
        let cure = match (holds, want) {
            (Want::Array, Want::Number) => {
                format!("give it a subscript, as in {text}[0], or check the order of the arguments")
            }
            (Want::Text, Want::Number) => {
                "a string can be printed and passed on, but not computed with".to_owned()
            }
            (Want::Text, Want::Array) => format!(
                "give the name of an array; to fill one from a file: ARRAY T(SOUNDLENGTH({text})); LOADSOUND(T, {text});"
            ),
            (_, Want::Array) => "give the name of an array, and check the order of the arguments".to_owned(),
            _ => "a string stands between double quotes".to_owned(),
        };
        let fault = Diagnostic::error(format!("expected {}, but this is {}", want.noun(), holds.noun()));
        self.refuse(fault.at(expr.span).help(cure))
    }

    pub(super) fn printable(&mut self, written: &syntax::Expr) -> Expr {
        let expr = self.expr(written, Want::Any);
        let expr = if self.holds(&expr) == Want::Array { self.expect(expr, Want::Number) } else { expr };
        Expr { traits: expr.traits.without(Traits::LENGTH), ..expr }
    }

    /// What an assignment or a FOR loop sets.
    pub(super) fn target(&mut self, written: &syntax::Expr) -> Option<Place> {
        let is_name = matches!(written.kind, Written::Use { .. });
        let (fault, cure) = match self.expr(written, Want::Any).kind {
            ExprKind::Load(Place::Field(0, _)) => return None,
            ExprKind::Load(Place::Symbol(symbol)) if self.tree[symbol].role == Role::Unit => {
                ("a generator's output cannot be assigned", "copy it to a variable declared with `/`")
            }
            ExprKind::Load(Place::Symbol(symbol)) if self.tree[symbol].holds == Want::Array => {
                ("a whole array cannot be assigned", "give it a subscript, or copy with ARRBLT")
            }
            ExprKind::Load(ref place) if self.is_audio_input(place) => READ_ONLY_INPUT,
            ExprKind::Load(place) if is_name => return Some(place),
            _ => (
                "this cannot be assigned",
                "only a variable, an array element or a P field can stand before `←`",
            ),
        };
        self.report(Diagnostic::error(fault).at(written.span).help(cure));
        None
    }

    pub(super) fn unit(&mut self, n: u32, span: Span, is_read: bool) -> SymbolId {
        if let Some((symbol, _)) = self.context.units.as_ref().and_then(|units| units.symbols.get(&n)) {
            return *symbol;
        }
        // It is the instrument's even when a function is the first to name it.
        let owner = std::mem::replace(&mut self.context.owner, Owner::Instrument);
        let name = self.program.names.intern(&format!("U{n}"));
        let symbol = self.new_symbol(Ident { name, span }, Want::Number, Role::Unit);
        self.context.owner = owner;
        if let Some(units) = &mut self.context.units {
            units.symbols.insert(n, (symbol, is_read.then_some(span)));
        }
        symbol
    }

    /// A name, with whatever stands in brackets after it.
    fn named(
        &mut self,
        ident: Ident,
        square: Option<&[syntax::Expr]>,
        round: Option<&[syntax::Expr]>,
        want: Want,
        span: Span,
    ) -> Expr {
        let text = self.program.names[ident.name].clone();
        let fault = |fault: String, cure: &str| Diagnostic::error(fault).at(ident.span).help(cure);
        let subscripts = square.or(round);
        let usage = match (square, round) {
            (_, Some(_)) => Usage::Call,
            (None, None) if want != Want::Array => Usage::Variable,
            _ => Usage::Array,
        };
        let field =
            |n| ExprKind::Load(Place::Field(n, if subscripts.is_some() { Want::Array } else { want }));
        let base = match (numbered(&text, 'P'), numbered(&text, 'U')) {
            (Some(n), _) if n == 0 || n as usize > MAX_FIELDS => {
                return self.refuse(fault(
                    format!("there is no {text}"),
                    &format!("the fields are P1 to P{MAX_FIELDS}"),
                ));
            }
            (Some(n), _) => field(n),
            (_, Some(0)) => {
                return self.refuse(fault(format!("there is no {text}"), "the first generator is U1"));
            }
            (_, Some(_)) if self.context.units.is_none() => {
                return self.refuse(fault(
                    format!("{text} has a value only inside an instrument"),
                    "pass it as an argument",
                ));
            }
            (_, Some(_)) if self.context.i_only.is_some() => {
                let fault = Diagnostic::error(format!("{text} has no value at I-time")).at(ident.span);
                return self.refuse(self.without_i_only(fault));
            }
            (_, Some(n)) => ExprKind::Load(Place::Symbol(self.unit(n, ident.span, true))),
            _ if self.in_library && *text == *"_REQUIRE" => {
                return self.requirement(round.unwrap_or(&[]), span);
            }
            _ => match self.lookup(ident, usage) {
                Some(Meaning::Symbol(symbol)) => {
                    self.program.uses_peak |=
                        self.tree[symbol].slot == Slot::Static(crate::predefined::slot::MAXSMP);
                    ExprKind::Load(Place::Symbol(symbol))
                }
                Some(Meaning::Fields) => ExprKind::Fields,
                Some(Meaning::Field(n, FormalKind::Number)) => field(n),
                Some(Meaning::Field(n, kind)) => ExprKind::Load(Place::Field(n, kind.want())),
                Some(Meaning::Instrument(_)) => {
                    let fault = fault(
                        format!("{text} is an instrument, and has no value"),
                        "is a `;` missing before it?",
                    );
                    return self.refuse(fault.fixes(self.semicolon_before(ident.span)));
                }
                Some(meaning) => return self.call(ident, meaning, square, round, span),
                None => {
                    // Its arguments may hold faults of their own.
                    square.into_iter().chain(round).flatten().for_each(|arg| drop(self.expr(arg, Want::Any)));
                    return placeholder(span);
                }
            },
        };
        let base = self.node(base, ident.span);
        match subscripts {
            None => base,
            Some(_) if self.holds(&base) != Want::Array => self.refuse(
                fault(
                    format!("{text} is neither an array nor a function, so no bracket can follow it"),
                    "to multiply, write `*`; in a call, put a comma between fields",
                )
                .fixes(square.is_none().then(|| Fix::insert("Insert *", ident.span.end, "*"))),
            ),
            Some([subscript]) if square.is_none() || round.is_none() => {
                let subscript = self.expr(subscript, Want::Number);
                let holds = if matches!(base.kind, ExprKind::Fields) { want } else { Want::Number };
                self.node(ExprKind::Load(Place::Element(base.into(), subscript.into(), holds)), span)
            }
            Some(_) => self.refuse(fault(
                format!("the array {text} takes exactly one subscript"),
                "arrays have one dimension",
            )),
        }
    }
}
