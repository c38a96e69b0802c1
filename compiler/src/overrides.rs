//! Values that the user gives to global variables from outside the text, as with `--set`.

use muvm_source::{Diagnostic, nearest_name};

use crate::compiler::Override;
use crate::emit::Emitter;
use crate::parse::syntax::{Array, Expr, ExprKind, Ident, Statement, StatementKind};
use crate::predefined::VARIABLES;
use crate::scopes::Meaning;
use crate::{Code, Compiler, Declarator, Op, Want};

impl Compiler {
    /// Makes a value replace that of the first top-level assignment to a global. If the program has none, the
    /// global gets the value as it is declared. A program that lacks the name gets an error.
    pub fn set_global(&mut self, name: &str, value: f64) {
        let name = self.program.names.intern(&name.to_uppercase());
        self.overrides.retain(|other| other.name != name);
        let (has_replaced, is_settled, declared) = Default::default();
        self.overrides.push(Override { name, value, has_replaced, is_settled, declared });
    }

    /// Changes a top-level statement that assigns to an overridden variable, or declares a given array.
    pub(crate) fn override_assignment(&mut self, statement: &mut Statement) {
        match &mut statement.kind {
            _ if self.in_library => {}
            StatementKind::Expr(expr) | StatementKind::Equals(expr, _) => self.override_value(expr),
            StatementKind::Arrays(arrays) => self.omit_given_arrays(arrays),
            _ => {}
        }
    }

    fn omit_given_arrays(&self, arrays: &mut Vec<Array>) {
        let is_given = |array: &Array| self.program.given_arrays.contains(&array.ident.name);
        while let Some(index) = arrays.iter().position(is_given) {
            let Array { ident: Ident { span, .. }, size, values } = arrays.remove(index);
            // In `ARRAY A, GIVEN(8)`, A must still get that size.
            if let [.., before @ Array { size: None, values: None, .. }] = &mut arrays[..index] {
                let count = |values: Vec<Expr>| Expr { kind: ExprKind::Number(values.len() as f64), span };
                before.size = size.or(values.map(|values| vec![count(values)]));
            }
        }
    }

    fn override_value(&mut self, assignment: &mut Expr) {
        let ExprKind::Assign(target, value) = &mut assignment.kind else { return };
        self.override_value(value);
        let ExprKind::Use { ident, square: None, round: None } = target.kind else { return };
        let Some(own) = self.overrides.iter_mut().find(|one| one.name == ident.name && !one.has_replaced)
        else {
            return;
        };
        own.has_replaced = true;
        let span = value.span;
        let number = || Expr { kind: ExprKind::Number(own.value), span };
        let old = std::mem::replace(&mut **value, number());
        if matches!(old.kind, ExprKind::Assign(..)) {
            // In `X←Y←1`, Y must still get its own value.
            value.kind = ExprKind::If([old, number(), number()].into());
        }
    }

    /// Ends the chunk of code after a declaration of an overridden name, so that its first value can go there.
    pub(crate) fn mark_overridden_declarations(&mut self, statement: &Statement) {
        let StatementKind::Variables(variables) = &statement.kind else { return };
        for (_, ident) in variables.iter().filter(|_| !self.in_library) {
            if let Some(index) =
                self.overrides.iter().position(|one| one.name == ident.name && !one.is_settled)
            {
                self.chunks.push(std::mem::take(&mut self.chunk));
                self.overrides[index].declared = (self.chunks.len(), ident.span);
            }
        }
    }

    /// Gives first values to the globals that have no assignment, once the whole program has been read.
    pub(crate) fn settle_overrides(&mut self) {
        let mut overrides = std::mem::take(&mut self.overrides);
        overrides.sort_by_key(|one| one.declared.0);
        for one in overrides.iter_mut().rev().filter(|one| !one.is_settled) {
            one.is_settled = true;
            if one.has_replaced || self.errors() > 0 {
                continue;
            }
            one.has_replaced = true;
            match self.first_value(one) {
                Ok(code) => self.chunks.insert(one.declared.0, code),
                Err(fault) => self.report(fault),
            }
        }
        self.overrides = overrides;
    }

    fn first_value(
        &mut self,
        &Override { name, value, declared: (_, span), .. }: &Override,
    ) -> Result<Code, Diagnostic> {
        let text = self.program.names[name].clone();
        let is_own = self.scopes.top_level().contains_key(&name);
        let is_number =
            matches!(self.scopes.get(name), Some(Meaning::Symbol(id)) if self.tree[id].holds == Want::Number);
        if is_own && !is_number {
            return Err(Diagnostic::error(format!("cannot set {text}: it is not a variable")));
        } else if !is_number || !is_own && VARIABLES.iter().all(|variable| *variable.name != *text) {
            let declared = self.declared();
            let variables = declared.iter().filter(|one| one.declarator == Declarator::Variable);
            let cure = match nearest_name(&text, variables.map(|one| one.name.as_str())) {
                Some(near) => format!("did you mean {near}?"),
                None => format!("declare it outside any block or instrument: VARIABLE {text};"),
            };
            return Err(
                Diagnostic::error(format!("cannot set {text}: the piece has no such variable")).help(cure)
            );
        }
        let target =
            Expr { kind: ExprKind::Use { ident: Ident { name, span }, square: None, round: None }, span };
        let assignment = Expr::assign(target, Expr { kind: ExprKind::Number(value), span });
        let statement = self.statement(&Statement { kind: StatementKind::Expr(assignment), span });
        let mut code = Code::default();
        Emitter::new(&self.tree, &mut self.program, &mut code).statement(&statement);
        code.push(Op::EndStatement, span);
        Ok(code)
    }
}
