//! Statements, and where each may stand.

use muvm_source::{Diagnostic, Fix, Span};
use muvm_ugens::{Binary, Generator};

use super::fixes::bracketed_arguments;
use super::unknown::Usage;
use crate::context::Owner;
use crate::limits::MAX_STATEMENT_DEPTH;
use crate::parse::syntax::{self, Ident, StatementKind as Written};
use crate::scopes::{Meaning, numbered};
use crate::tree::{Callee, Expr, ExprKind, For, Place, Played, Role, Statement, StatementKind, Traits};
use crate::{Compiler, Want};

const NOTHING: StatementKind = StatementKind::Sequence(Vec::new());

impl Compiler {
    pub(crate) fn statement(&mut self, written: &syntax::Statement) -> Statement {
        if self.context.depth == MAX_STATEMENT_DEPTH {
            let fault =
                format!("blocks, conditions and loops are nested more than {MAX_STATEMENT_DEPTH} deep");
            if self.times_reported(&fault) == 0 {
                self.misplaced(&fault, "move some of them into a function", written.span);
            }
            return Statement { kind: NOTHING, span: written.span, traits: Traits::FAULT };
        }
        self.context.depth += 1;
        let statement = self.statement_here(written);
        self.context.depth -= 1;
        statement
    }

    fn statement_here(&mut self, written: &syntax::Statement) -> Statement {
        let span = written.span;
        let mut traits = Traits::NONE;
        let kind = match &written.kind {
            // An empty expression stands only where the parser has reported an error.
            Written::Empty => {
                traits = Traits::FAULT;
                NOTHING
            }
            Written::Expr(expr) => self.expression_statement(expr),
            Written::Equals(assignment, sign) => {
                let fault = Diagnostic::warning("`=` is taken as an assignment here").at(*sign);
                self.report(fault.help("assign with `←` or `:=`").fixes([Fix::respell(*sign, "←")]));
                self.expression_statement(assignment)
            }
            Written::Call(ident, fields) => {
                let call = self.instrument_call(*ident, fields, span);
                traits = match &call {
                    StatementKind::Play(_, fields) if matches!(fields[..], [_, Some(_), ..]) => {
                        Traits::I_TIME_EFFECT
                    }
                    // A call that leaves its length out takes P2.
                    StatementKind::Play(..) => Traits::I_TIME_EFFECT | Traits::LENGTH,
                    _ => Traits::FAULT,
                };
                call
            }
            Written::Block(statements) => {
                self.scopes.open();
                let block = self.block(statements);
                self.scopes.close();
                block
            }
            Written::If(test, yes, no) => StatementKind::If(
                self.expr(test, Want::Number),
                self.statement(yes).into(),
                no.as_ref().map(|no| self.statement(no).into()),
            ),
            Written::While(test, body) => {
                StatementKind::While(self.expr(test, Want::Number), self.loop_body(body).into())
            }
            Written::Until(body, test) => {
                StatementKind::Until(self.loop_body(body).into(), self.expr(test, Want::Number))
            }
            Written::For(head, body) => self.for_loop(head, body),
            Written::Print { at_r_time, items } => {
                if *at_r_time {
                    traits = Traits::R_TIME;
                    if self.context.owner == Owner::Top {
                        self.wrong_word(
                            "R_PRINT can only stand in an instrument",
                            "use PRINT here",
                            span,
                            Some("PRINT"),
                        );
                    }
                }
                StatementKind::Print(items.iter().map(|item| self.printable(item)).collect())
            }
            Written::Return(value) if matches!(self.context.owner, Owner::Top | Owner::Instrument) => self
                .wrong_word(
                    "RETURN can only stand in a function or a unit generator",
                    "use EXIT to leave a block",
                    span,
                    (self.context.in_block && value.is_none()).then_some("EXIT"),
                ),
            Written::Return(value) => {
                // A generator gives its value at each sample.
                if self.context.owner == Owner::Generator {
                    traits = Traits::R_TIME;
                    if self.context.i_only.is_some() {
                        let fault = Diagnostic::error("a unit generator cannot RETURN under I_ONLY");
                        self.report(self.without_i_only(fault.at(span)));
                    }
                }
                StatementKind::Return(value.as_ref().map(|value| self.expr(value, Want::Number)))
            }
            Written::IOnly(inner) => {
                let outer = self.context.i_only.replace(Span::new(span.start, inner.span.start));
                let inner = self.statement(inner);
                self.context.i_only = outer;
                traits = Traits::I_ONLY
                    | inner.traits.only(Traits::I_TIME_EFFECT | Traits::FAULT | Traits::LENGTH);
                StatementKind::IOnly(inner.into())
            }
            Written::Done if self.context.in_loop => StatementKind::Done,
            Written::Done => self.wrong_word(
                "DONE can only stand in a FOR, WHILE or UNTIL loop",
                "use EXIT to leave a block",
                span,
                self.context.in_block.then_some("EXIT"),
            ),
            Written::Exit if self.context.in_block => StatementKind::Exit,
            Written::Exit => self.wrong_word(
                "EXIT can only stand in a block",
                "use DONE to leave a loop",
                span,
                self.context.in_loop.then_some("DONE"),
            ),
            Written::Variables(variables) => StatementKind::Sequence(self.variables(variables)),
            Written::Arrays(arrays) => StatementKind::Sequence(self.arrays(arrays)),
            Written::Function(routine) | Written::Generator(routine) => {
                self.routine(routine, matches!(written.kind, Written::Generator(_)));
                NOTHING
            }
            Written::External(ident, formals) => {
                self.external(*ident, formals);
                NOTHING
            }
            Written::Instrument(ident, fields, body) => {
                self.instrument(*ident, fields, body, span);
                NOTHING
            }
        };
        let statement = Statement::new(kind, span);
        Statement { traits: statement.traits | traits, ..statement }
    }

    fn misplaced(&mut self, fault: &str, cure: &str, span: Span) -> StatementKind {
        self.report(Diagnostic::error(fault).at(span).help(cure));
        NOTHING
    }

    /// The same, where the statement would be right if it began with another word.
    fn wrong_word(&mut self, fault: &str, cure: &str, span: Span, right: Option<&str>) -> StatementKind {
        let fix = right.map(|word| self.respelling(self.first_word(span), word));
        self.report(Diagnostic::error(fault).at(span).help(cure).fixes(fix));
        NOTHING
    }

    pub(super) fn block(&mut self, statements: &[syntax::Statement]) -> StatementKind {
        let is_action = |statement: &&syntax::Statement| {
            !statement.is_declaration() && !matches!(statement.kind, Written::Empty)
        };
        if let Some(late) = statements.iter().skip_while(|s| !is_action(s)).find(|s| s.is_declaration()) {
            let fault =
                Diagnostic::warning("declarations should stand at the start of a block").at(late.span);
            self.report(
                fault
                    .help("move it above the block's first statement")
                    .fixes(self.moved_up(late, &statements[0])),
            );
        }
        let outer = std::mem::replace(&mut self.context.in_block, true);
        let statements = statements.iter().map(|statement| self.statement(statement)).collect();
        self.context.in_block = outer;
        StatementKind::Block(statements)
    }

    fn loop_body(&mut self, body: &syntax::Statement) -> Statement {
        let outer = std::mem::replace(&mut self.context.in_loop, true);
        let body = self.statement(body);
        self.context.in_loop = outer;
        body
    }

    fn for_loop(&mut self, head: &[syntax::Expr; 4], body: &syntax::Statement) -> StatementKind {
        let (span, place) = (head[0].span, self.target(&head[0]));
        let [first, step, limit] = [1, 2, 3].map(|index| self.expr(&head[index], Want::Number));
        let body = self.loop_body(body);
        let variable = match place {
            Some(Place::Symbol(variable)) if self.tree[variable].holds == Want::Number => variable,
            Some(_) => {
                return self.misplaced("FOR needs a simple variable", "declare one with VARIABLE", span);
            }
            None => return NOTHING,
        };
        self.check_note_name(&Place::Symbol(variable), None, span);
        let kept = ["step", "limit"].map(|text| {
            let name = self.program.names.intern(text);
            self.new_symbol(Ident { name, span }, Want::Number, Role::Plain)
        });
        let mut load = self.node(ExprKind::Load(Place::Symbol(variable)), span);
        load.traits = load.traits | self.effect_of_assigning(&Place::Symbol(variable));
        StatementKind::For(For { head: [load, first, step, limit], variable, kept, body }.into())
    }

    fn expression_statement(&mut self, written: &syntax::Expr) -> StatementKind {
        let expr = self.expr(written, Want::Any);
        match expr.kind {
            ExprKind::Call { callee: Callee::Generator(Generator { name: "TURNOFF", .. }), .. } => {
                StatementKind::Expr(expr)
            }
            _ if self.only_adds_a_tail(&expr) => {
                StatementKind::Expr(Expr { traits: expr.traits.without(Traits::LENGTH), ..expr })
            }
            ExprKind::Call { callee: Callee::Generator(_) | Callee::UserGenerator(_), .. } => {
                let counts = matches!(self.context.owner, Owner::Instrument | Owner::Generator);
                let Some(units) = self.context.units.as_mut().filter(|_| counts) else {
                    return StatementKind::Expr(expr);
                };
                units.count += 1;
                let (n, span) = (units.count, expr.span);
                let unit = self.unit(n, span, false);
                if let Some(record) = self.recording() {
                    record.units.push((n, span));
                }
                StatementKind::Expr(self.node(ExprKind::Assign(Place::Symbol(unit), expr.into()), span))
            }
            ExprKind::Load(_) | ExprKind::Fields if !expr.traits.has(Traits::FAULT) => self.misplaced(
                "expected `←` after this",
                "a statement that begins with a variable assigns to it",
                expr.span,
            ),
            _ => StatementKind::Expr(expr),
        }
    }

    /// Whether a statement is `TAIL(X)` or `P2←P2+X`, which a held note can do too.
    fn only_adds_a_tail(&self, expr: &Expr) -> bool {
        let is_length = |expr: &Expr| matches!(expr.kind, ExprKind::Load(Place::Field(2, _)));
        let tail = match &expr.kind {
            ExprKind::Call { callee: Callee::Function(index), args, .. } => {
                let routine = &self.tree.routines[*index as usize];
                let is_built_in = routine.body.as_ref().is_some_and(|body| self.tree.is_library(body.span));
                args.first().filter(|_| is_built_in && *self.program.names[routine.name] == *"TAIL")
            }
            ExprKind::Assign(Place::Field(2, _), sum) => match &sum.kind {
                ExprKind::Binary(Binary::Add, x, y) if is_length(x) => Some(&**y),
                ExprKind::Binary(Binary::Add, x, y) if is_length(y) => Some(&**x),
                _ => None,
            },
            _ => None,
        };
        tail.is_some_and(|tail| !tail.traits.has(Traits::LENGTH))
    }

    fn instrument_call(
        &mut self,
        ident: Ident,
        fields: &[Option<syntax::Expr>],
        span: Span,
    ) -> StatementKind {
        let name = self.program.names[ident.name].clone();
        let is_field = numbered(&name, 'P').is_some();
        let own = self.context.instrument.filter(|own| own.name == ident.name);
        if let Some(own) = own
            && let Some(record) = self.recording()
        {
            record.names.insert(ident.span.start, Some(own.span));
        }
        let is_own = own.is_some();
        let meaning =
            if is_field || is_own { Some(Meaning::Fields) } else { self.lookup(ident, Usage::Instrument) };
        let played = match meaning {
            _ if is_own => Played::FromBody(None),
            Some(Meaning::Instrument(index)) if self.context.owner == Owner::Top => Played::FromList(index),
            Some(Meaning::Instrument(index)) => Played::FromBody(Some(index)),
            Some(Meaning::Symbol(_) | Meaning::Fields | Meaning::Field(..)) => {
                let fault = Diagnostic::error(format!("expected `←` after {name}")).at(ident.span);
                let fix = (fields.len() == 1).then(|| Fix::insert("Insert ←", ident.span.end, "←"));
                self.report(
                    fault.help("to assign to it, put `←` after it; it is not an instrument").fixes(fix),
                );
                return NOTHING;
            }
            Some(_) => {
                let cure = "it is not an instrument, so its arguments go in brackets";
                let fault = Diagnostic::error(format!("missing `(` after {name}")).at(ident.span);
                self.report(fault.help(cure).fixes(bracketed_arguments(ident.span, fields)));
                return NOTHING;
            }
            None => return NOTHING,
        };
        self.check_field_count(fields.len(), span);
        let fields = fields.iter().map(|field| field.as_ref().map(|field| self.expr(field, Want::Any)));
        StatementKind::Play(played, fields.collect())
    }
}
