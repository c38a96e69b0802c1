//! Declarations of variables and arrays.

use muvm_source::{Diagnostic, Fix, Span};

use crate::context::Owner;
use crate::parse::syntax::{self, Ident};
use crate::scopes::Meaning;
use crate::tree::{Callee, Expr, ExprKind, Place, Role, Statement, StatementKind, SymbolId, Traits};
use crate::{Builtin, Compiler, Want};

impl Compiler {
    /// While a source is reloaded, a global keeps the storage of one of the same name and kind.
    pub(super) fn declare_symbol(&mut self, ident: Ident, holds: Want, role: Role) -> SymbolId {
        let is_global = |role| matches!(role, Role::Global(_));
        let symbol = match self.scopes.replaced(ident.name).filter(|_| self.reloaded_from.is_some()) {
            Some(Meaning::Symbol(old))
                if self.tree[old].holds == holds && is_global(self.tree[old].role) == is_global(role) =>
            {
                self.tree.symbols[old.0 as usize].span = Some(ident.span);
                old
            }
            _ => self.new_symbol(ident, holds, role),
        };
        self.declare(ident, Meaning::Symbol(symbol));
        symbol
    }

    fn declaration(&self, symbol: SymbolId, size: Option<Expr>, span: Span) -> Statement {
        let is_reloaded = self.reloaded_from.is_some() && self.scopes.is_top_level();
        let (local, kept) =
            (self.context.owner != Owner::Top, self.context.owner == Owner::Instrument || is_reloaded);
        let traits = size.as_ref().map_or(Traits::NONE, |size| size.traits.only(Traits::LENGTH));
        Statement { kind: StatementKind::Declare { symbol, size, local, kept }, span, traits }
    }

    pub(super) fn variables(&mut self, variables: &[(bool, Ident)]) -> Vec<Statement> {
        let declare = |&(slash, ident): &(bool, Ident)| {
            let role = match (slash, self.context.owner) {
                (false, _) => Role::Plain,
                (true, Owner::Top) => Role::Global(self.program.globals.len() as u32),
                (true, _) => Role::Own,
            };
            let symbol = self.declare_symbol(ident, Want::Number, role);
            self.declaration(symbol, None, ident.span)
        };
        variables.iter().map(declare).collect()
    }

    pub(super) fn arrays(&mut self, arrays: &[syntax::Array]) -> Vec<Statement> {
        let mut statements = Vec::new();
        // Names with neither a size nor values share the next size given.
        for group in arrays.split_inclusive(|array| array.size.is_some() || array.values.is_some()) {
            let last = &group[group.len() - 1];
            let mut size = self.size_of(last).unwrap_or_else(|fault| self.refuse(fault));
            let values: Vec<Expr> =
                last.values.iter().flatten().map(|value| self.expr(value, Want::Number)).collect();
            let mut symbols = Vec::new();
            for &syntax::Array { ident, .. } in group {
                let (symbol, span) = (self.declare_symbol(ident, Want::Array, Role::Plain), size.span);
                // The size is worked out once, and each array takes the length of the one before.
                let args = vec![self.node(ExprKind::Load(Place::Symbol(symbol)), span)];
                let length = ExprKind::Call { callee: Callee::Builtin(Builtin::Length), args, rate: None };
                let length = Expr { kind: length, span, traits: Traits::NONE };
                let size = std::mem::replace(&mut size, length);
                statements.push(self.declaration(symbol, Some(size), ident.span.to(span)));
                symbols.push(symbol);
            }
            for (value, index) in values.into_iter().zip(0..) {
                let span = value.span;
                let array = self.node(ExprKind::Load(Place::Symbol(symbols[symbols.len() - 1])), span);
                let subscript = self.node(ExprKind::Number(f64::from(index)), span);
                let element = Place::Element(array.into(), subscript.into(), Want::Number);
                let assignment = self.node(ExprKind::Assign(element, value.into()), span);
                statements.push(Statement::new(StatementKind::Expr(assignment), span));
            }
        }
        statements
    }

    fn size_of(&mut self, array: &syntax::Array) -> Result<Expr, Diagnostic> {
        match (array.size.as_deref(), &array.values) {
            (Some([size]), _) => Ok(self.expr(size, Want::Number)),
            (Some([_, second, ..]), _) => Err(Diagnostic::error("an array can have only one dimension")
                .at(second.span)
                .help("make one long array, and subscript it with ROW*WIDTH+COLUMN")),
            (_, Some(values)) => Ok(self.node(ExprKind::Number(values.len() as f64), array.ident.span)),
            _ => {
                let name = &self.program.names[array.ident.name];
                let fault = Diagnostic::error(format!("the array {name} has no size")).at(array.ident.span);
                let fix = Fix::insert("Give it 512 elements", array.ident.span.end, "(512)");
                Err(fault.help(format!("write ARRAY {name}(512);")).fixes([fix]))
            }
        }
    }
}
