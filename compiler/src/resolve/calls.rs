//! Calls of functions and unit generators.

use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Kind, Operator};

use crate::context::Owner;
use crate::parse::syntax::{self, Ident};
use crate::predefined::Takes;
use crate::scopes::Meaning;
use crate::tree::{Callee, Expr, ExprKind, Place, Routine, Traits};
use crate::{Builtin, Compiler, FormalKind, Want};

/// What a call must hold.
struct Signature {
    takes: Vec<Takes>,
    required: usize,
    text: String,
}

impl Compiler {
    fn signature(&self, name: &str, meaning: Meaning) -> Signature {
        let plain = |wants: Vec<Want>, names: Vec<&str>| Signature {
            required: wants.len(),
            takes: wants.into_iter().map(Takes::Value).collect(),
            text: format!("{name}({})", names.join(", ")),
        };
        match meaning {
            Meaning::Callee(Callee::Builtin(builtin)) => {
                let function = builtin.definition();
                Signature {
                    takes: function.takes.to_vec(),
                    required: function.required,
                    text: function.signature.to_owned(),
                }
            }
            Meaning::Callee(Callee::Generator(generator)) => {
                let want = |kind: Kind| match kind {
                    Kind::Array => Want::Array,
                    Kind::Text => Want::Text,
                    _ => Want::Number,
                };
                let takes = generator.params.iter().map(|param| Takes::Value(want(param.kind))).collect();
                let required = generator.params.iter().filter(|param| !param.optional).count();
                Signature { takes, required, text: generator.signature() }
            }
            Meaning::Callee(Callee::Function(index) | Callee::UserGenerator(index)) => {
                let Routine { ref formals, required, .. } = self.tree.routines[index as usize];
                let names = formals.iter().enumerate().map(|(index, (_, symbol))| {
                    let name = &self.program.names[self.tree[*symbol].name];
                    if index < required { name.to_string() } else { format!("[{name}]") }
                });
                let (names, wants): (Vec<String>, _) =
                    (names.collect(), formals.iter().map(|(kind, _)| kind.want()));
                Signature { required, ..plain(wants.collect(), names.iter().map(String::as_str).collect()) }
            }
            Meaning::Callee(Callee::External(index)) => {
                let wants = self.program.externals[index as usize].parameters.iter().map(|kind| kind.want());
                plain(wants.clone().collect(), wants.map(Want::noun).collect())
            }
            Meaning::Operator(Operator::Unary(_)) => plain(vec![Want::Number], vec!["X"]),
            _ => plain(vec![Want::Number; 2], vec!["X", "Y"]),
        }
    }

    pub(super) fn call(
        &mut self,
        ident: Ident,
        meaning: Meaning,
        square: Option<&[syntax::Expr]>,
        round: Option<&[syntax::Expr]>,
        span: Span,
    ) -> Expr {
        let name = self.program.names[ident.name].clone();
        let Signature { mut takes, required, text } = self.signature(&name, meaning);
        let written = round.unwrap_or(&[]);
        let is_generator =
            matches!(meaning, Meaning::Callee(Callee::Generator(_) | Callee::UserGenerator(_)));
        if let Meaning::Callee(Callee::Generator(generator)) = meaning
            && generator.param(takes.len()).is_some()
        {
            takes.resize(written.len().max(takes.len()), takes[takes.len() - 1]);
        }
        if let Meaning::Callee(Callee::Builtin(builtin)) = meaning {
            takes = builtin.definition().all_takes().take(written.len().max(takes.len())).collect();
        }
        let fault = match square {
            Some(_) if !is_generator => {
                Some(format!("{name} is a function, so its arguments go in round brackets"))
            }
            Some([_, _, ..]) => {
                Some(format!("the `[ ]` after {name} holds one number: how many samples apart it runs"))
            }
            _ if round.is_none() && required > 0 => Some(format!("missing `(` and arguments after {name}")),
            _ if written.len() < required => {
                Some(format!("too few arguments: {name} needs {required}, and has {}", written.len()))
            }
            _ if written.len() > takes.len() => {
                Some(format!("too many arguments: {name} takes {}, and has {}", takes.len(), written.len()))
            }
            _ => None,
        };
        if let Some(fault) = fault {
            let is_square = square.is_some() && round.is_none() && !is_generator;
            let fix = is_square.then(|| self.round_brackets(span)).flatten();
            return self.refuse(
                Diagnostic::error(fault).at(span).help(format!("it is called as {text}")).fixes(fix),
            );
        }
        let rate = square.map(|rate| self.expr(&rate[0], Want::Number).into());
        let mut args: Vec<Expr> = match self.arguments_with_function(meaning, written) {
            Some(args) => args,
            None => written.iter().zip(takes).map(|(arg, takes)| self.argument(arg, takes)).collect(),
        };
        if let (Meaning::Callee(Callee::Builtin(Builtin::Length)), [arg]) = (meaning, &args[..])
            && self.holds(arg) == Want::Number
        {
            let fault = Diagnostic::error("LENGTH needs an array or a string, but this is a number");
            return self.refuse(fault.at(arg.span).help("give the array's name with no subscript"));
        }
        let callee = match meaning {
            Meaning::Callee(callee) => callee,
            Meaning::Operator(Operator::Unary(operator)) => {
                return self.node(ExprKind::Unary(operator, args.remove(0).into()), span);
            }
            Meaning::Operator(Operator::Binary(operator)) => {
                return self
                    .node(ExprKind::Binary(operator, args.remove(0).into(), args.remove(0).into()), span);
            }
            _ => unreachable!("only functions and generators are called"),
        };
        if let Callee::Function(index) | Callee::UserGenerator(index) = callee {
            let left_out = || Expr { kind: ExprKind::Number(0.0), span, traits: Traits::NONE };
            args.resize_with(self.tree.routines[index as usize].formals.len(), left_out);
            self.check_hertz(index, &args);
        }
        let traits = self.traits_of_call(callee, &args, ident);
        if traits.has(Traits::GENERATOR)
            && (self.context.owner == Owner::Top || self.context.i_only.is_some())
        {
            let what = if is_generator { "is" } else { "holds" };
            let fault = |so: &str| {
                Diagnostic::error(format!("{name} {what} a unit generator, so {so}")).at(ident.span)
            };
            return self.refuse(match self.context.i_only {
                Some(_) => self.without_i_only(fault("it cannot run under I_ONLY")),
                None => fault("it can only be called inside an instrument")
                    .help("put it between INSTRUMENT name; and END;"),
            });
        }
        let call = self.node(ExprKind::Call { callee, args, rate }, span);
        Expr { traits: call.traits | traits, ..call }
    }

    /// `_REQUIRE(condition, "fault", "cure")`, by which a library entry refuses its arguments.
    pub(super) fn requirement(&mut self, args: &[syntax::Expr], span: Span) -> Expr {
        use syntax::ExprKind::Text;
        let [condition, syntax::Expr { kind: Text(fault), .. }, syntax::Expr { kind: Text(cure), .. }] = args
        else {
            return self.refuse(Diagnostic::error("_REQUIRE takes a condition and two strings").at(span));
        };
        let message = Diagnostic::error(&*self.program.names[*fault]).help(&*self.program.names[*cure]);
        let (message, condition) = (self.program.add_message(message), self.expr(condition, Want::Number));
        self.node(ExprKind::Require(condition.into(), message), span)
    }

    pub(super) fn argument(&mut self, written: &syntax::Expr, takes: Takes) -> Expr {
        let (expr, fault) = match takes {
            Takes::Value(want) => {
                let expr = self.expr(written, want);
                let is_input = matches!(&expr.kind, ExprKind::Load(place) if self.is_audio_input(place));
                return if is_input { self.by_value(expr, written.span) } else { expr };
            }
            Takes::Reference => {
                (self.expr(written, Want::Number), "expected a variable or an element to receive the number")
            }
            Takes::Stretch => (self.expr(written, Want::Any), "expected an array, or one of its elements"),
        };
        match (&expr.kind, takes) {
            _ if expr.traits.has(Traits::FAULT) => expr,
            (ExprKind::Load(place), Takes::Reference) if !self.is_audio_input(place) => {
                Expr { traits: expr.traits | self.effect_of_assigning(place), ..expr }
            }
            (ExprKind::Load(Place::Element(..)), _) => expr,
            (ExprKind::Load(_) | ExprKind::Fields, Takes::Stretch) => self.expr(written, Want::Array),
            _ => self.refuse(Diagnostic::error(fault).at(written.span)),
        }
    }

    fn traits_of_call(&mut self, callee: Callee, args: &[Expr], ident: Ident) -> Traits {
        let generator = Traits::R_TIME | Traits::GENERATOR;
        let (index, mut traits) = match callee {
            Callee::Builtin(Builtin::Length | Builtin::Rand | Builtin::PrintNumber) | Callee::External(_) => {
                return Traits::NONE;
            }
            Callee::Builtin(_) => return Traits::I_TIME_EFFECT | Traits::STORE,
            Callee::Generator(_) => return generator,
            Callee::Function(index) => (index as usize, self.tree.routines[index as usize].traits),
            Callee::UserGenerator(index) => {
                (index as usize, generator | self.tree.routines[index as usize].traits.only(Traits::LENGTH))
            }
        };
        let unfinished = self.tree.routines[index].body.is_none();
        self.tree.routines[index].recursive |= unfinished;
        if unfinished && traits == generator {
            let fault = Diagnostic::error("a unit generator cannot call itself").at(ident.span);
            self.report(fault.help("to use its own last value, keep that in a variable declared with `/`"));
        }
        for (arg, (kind, formal)) in args.iter().zip(self.tree.routines[index].formals.clone()) {
            if let (ExprKind::Load(place), FormalKind::Number) = (&arg.kind, kind)
                && (unfinished || self.tree[formal].assigned)
            {
                traits = traits | self.effect_of_assigning(place);
            }
        }
        traits
    }
}
