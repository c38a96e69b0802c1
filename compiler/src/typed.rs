//! Looks at text that is typed at a prompt, without compiling it.

use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources, Span};

use crate::parse::syntax::{Expr, ExprKind, Statement, StatementKind};
use crate::parse::{Item, Reader, Vocabulary};
use crate::scopes::{Meaning, numbered};
use crate::tree::{self, Callee};
use crate::{Builtin, Compiler, Want};

/// What a typed text is, where that would be wrong or useless in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bare {
    /// Calls of instruments, with no PLAY block.
    Notes,
    /// An expression, which `PRINT` could stand before.
    Expression,
}

impl Compiler {
    /// Each top-level item, with the place of the numbers that follow it.
    fn items(&mut self, file: &Arc<SourceFile>, faults: &mut Vec<Diagnostic>) -> Vec<(Item, Option<Span>)> {
        let (mut reader, mut items) = (Reader::new(file.clone(), 0..file.text.len()), Vec::new());
        let mut words = Vocabulary {
            names: &mut self.program.names,
            owned: &mut Default::default(),
            is_instrument: &|names, name| self.scopes.is_instrument(names, name),
            is_known: &|names, name| self.scopes.is_known(names, name),
        };
        while let Some(item) = reader.next(&mut words, faults) {
            items.push((item, reader.data(faults).map(|(_, span)| span)));
        }
        items
    }

    /// None if the text has a syntax error.
    fn parse_text(&mut self, text: String) -> Option<Vec<Item>> {
        let (file, mut faults) = (Sources::default().add("", None, text).ok()?, Vec::new());
        let items = self.items(&file, &mut faults).into_iter().map(|(item, _)| item).collect();
        (!faults.iter().any(Diagnostic::is_error)).then_some(items)
    }

    /// Whether the text is notes or an expression that stand alone.
    pub fn bare_form(&mut self, text: &str) -> Option<Bare> {
        let Some(items) = self.parse_text(text.to_owned()) else {
            return self.parse_text(format!("PRINT {text}")).map(|_| Bare::Expression);
        };
        let is_section = |item: &Item| matches!(item, Item::Play(..) | Item::Compile(_) | Item::Finish(_));
        let has_note = |item: &Item| match item {
            Item::Statement(statement) => calls_an_instrument(statement),
            other => matches!(other, Item::Note { .. }),
        };
        match &items[..] {
            [Item::Statement(Statement { kind: StatementKind::Expr(expr), .. })] => {
                self.gives_a_value(expr).then_some(Bare::Expression)
            }
            _ => (items.iter().any(has_note) && !items.iter().any(is_section)).then_some(Bare::Notes),
        }
    }

    /// Whether a name or a call that stands as a statement is there for its value.
    fn gives_a_value(&mut self, expr: &Expr) -> bool {
        let ExprKind::Use { ident, square, round } = &expr.kind else { return false };
        match self.find(ident.name) {
            Some(Meaning::Symbol(id)) => {
                self.tree[id].holds != Want::Array || square.is_some() || round.is_some()
            }
            Some(Meaning::Operator(_) | Meaning::Callee(Callee::External(_))) => true,
            Some(Meaning::Callee(Callee::Function(index))) => {
                self.tree.routines[index as usize].body.as_deref().is_some_and(returns_a_value)
            }
            Some(Meaning::Callee(Callee::Builtin(builtin))) => {
                matches!(
                    builtin,
                    Builtin::Length | Builtin::Rand | Builtin::SoundLength | Builtin::TableLength
                )
            }
            _ => numbered(&self.program.names[ident.name], 'P').is_some(),
        }
    }

    /// The statements outside the file's PLAY blocks, apart from printing: each with its data, and whether it declares.
    pub fn definitions(&mut self, file: &Arc<SourceFile>) -> Vec<(Span, Option<Span>, bool)> {
        let (mut definitions, mut is_playing) = (Vec::new(), false);
        for (item, data) in self.items(file, &mut Vec::new()) {
            match item {
                Item::Play(..) => is_playing = true,
                Item::Finish(_) => is_playing = false,
                Item::Include(_, span) => definitions.push((span, None, false)),
                Item::Statement(Statement { kind: StatementKind::Print { .. }, .. }) => {}
                Item::Statement(statement)
                    if statement.is_declaration() || !is_playing && !calls_an_instrument(&statement) =>
                {
                    definitions.push((statement.span, data, statement.is_declaration()))
                }
                _ => {}
            }
        }
        definitions
    }
}

fn calls_an_instrument(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Call(..) => true,
        StatementKind::Block(inner) => inner.iter().any(calls_an_instrument),
        StatementKind::If(_, yes, no) => {
            calls_an_instrument(yes) || no.as_deref().is_some_and(calls_an_instrument)
        }
        StatementKind::While(_, body) | StatementKind::Until(body, _) | StatementKind::For(_, body) => {
            calls_an_instrument(body)
        }
        _ => false,
    }
}

fn returns_a_value(statement: &tree::Statement) -> bool {
    matches!(statement.kind, tree::StatementKind::Return(Some(_))) || statement.inner().any(returns_a_value)
}
