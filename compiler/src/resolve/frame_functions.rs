//! The arguments of a generator that is given a function to work on its frames.

use muvm_source::Diagnostic;
use muvm_ugens::Kind;

use super::unknown::Usage;
use crate::parse::syntax;
use crate::predefined::Takes;
use crate::scopes::Meaning;
use crate::tree::{Callee, Expr, ExprKind, Traits};
use crate::{Compiler, FormalKind, Want};

/// A frame's levels, hertz and phases.
const MOST_FRAME_ARRAYS: usize = 3;

impl Compiler {
    /// None unless the meaning is such a generator. The function becomes a call that has the generator's further
    /// arguments, and lacks the frame's arrays before them.
    pub(super) fn arguments_with_function(
        &mut self,
        meaning: Meaning,
        written: &[syntax::Expr],
    ) -> Option<Vec<Expr>> {
        let Meaning::Callee(Callee::Generator(generator)) = meaning else { return None };
        let place = generator.params.iter().position(|param| param.kind == Kind::Function)?;
        let (named, further) = written.split_at(written.len().min(generator.params.len() - 1));
        let argument = |(index, arg)| match index == place {
            true => self.frame_function(generator.name, arg, further),
            false => self.argument(arg, Takes::Value(Want::Number)),
        };
        Some(named.iter().enumerate().map(argument).collect())
    }

    fn frame_function(&mut self, generator: &str, written: &syntax::Expr, further: &[syntax::Expr]) -> Expr {
        let span = written.span;
        let not_a_function = Diagnostic::error(format!("{generator} needs the name of a FUNCTION here"))
            .at(span)
            .help("give the name alone, and put any arguments after the size: SPECTRAL(X, GATE, 2048, 5)");
        let syntax::ExprKind::Use { ident, square: None, round: None } = written.kind else {
            return self.refuse(not_a_function);
        };
        let index = match self.lookup(ident, Usage::Call) {
            Some(Meaning::Callee(Callee::Function(index))) => index,
            Some(_) => return self.refuse(not_a_function),
            None => return Expr { kind: ExprKind::Number(0.0), span, traits: Traits::FAULT },
        };
        let (name, routine) = (self.program.names[ident.name].clone(), &self.tree.routines[index as usize]);
        if routine.body.is_none() {
            return self
                .refuse(Diagnostic::error(format!("{name} cannot give itself to {generator}")).at(span));
        }
        let (formals, traits) = (routine.formals.clone(), routine.traits);
        let (arrays, others) = formals.split_at(formals.len().saturating_sub(further.len()));
        if !(1..=MOST_FRAME_ARRAYS).contains(&arrays.len())
            || arrays.iter().any(|(kind, _)| *kind != FormalKind::Array)
        {
            let fault =
                Diagnostic::error(format!("{name}'s parameters do not match what {generator} gives it"));
            return self.refuse(fault.at(span).help(format!(
                "it must take ARRAY LEVEL, and if it needs them ARRAY HERTZ and ARRAY PHASE; then one parameter for \
                 each argument after the size, of which this call has {}",
                further.len()
            )));
        }
        let argument =
            |(arg, (kind, _)): (_, &(FormalKind, _))| self.argument(arg, Takes::Value(kind.want()));
        let args = further.iter().zip(others).map(argument).collect();
        let call = self.node(ExprKind::Call { callee: Callee::Function(index), args, rate: None }, span);
        Expr { traits: call.traits | traits, ..call }
    }
}
