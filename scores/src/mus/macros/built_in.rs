//! The macros that are always defined. What they make is not read again for macro calls.

use std::rc::Rc;
use std::sync::Arc;

use muvm_source::{Diagnostic, Span};

use super::definitions::{BUILT_INS, BuiltIn, Meaning};
use super::eval::{ONE, decimal, evaluate};
use super::{Expander, Role};
use crate::mus::messages::{chose_2023, needs_2023, shortened};
use crate::mus::traced::{CallId, Extent, Traced};
use crate::options::Dialect;

const DEEPEST_FILES: usize = 100;
const WORK_PER_EXPRESSION_BYTE: usize = 4;

impl Expander<'_> {
    pub(super) fn apply_built_in(
        &mut self,
        built_in: BuiltIn,
        mut arguments: Vec<Traced>,
        span: Span,
        call: CallId,
    ) -> Result<(), Diagnostic> {
        let too_few =
            |entry: &&(_, _, &str)| entry.1 == built_in && arguments.len() <= entry.2.matches('!').count();
        if let Some((name, _, usage)) = BUILT_INS.iter().find(too_few) {
            let error = Diagnostic::error(format!("`${name}` has too few arguments"));
            return Err(error.help(format!("write `${name}{usage};`")));
        }
        let made = match built_in {
            BuiltIn::Def => {
                let body = Rc::new(arguments.swap_remove(2));
                let capacity = body.text.chars().count();
                let name = &arguments[1];
                let origin = name.origin(Extent { start: 0, end: name.text.len() as u32 });
                let defined_at = origin.map(|(span, _)| span);
                self.definitions.define(&name.text, Meaning::Text { body, capacity, defined_at });
                return Ok(());
            }
            BuiltIn::Set => return self.set(&arguments[1].text, &arguments[2], span, call),
            BuiltIn::Get => return self.get(arguments[1].text.trim(), call),
            BuiltIn::Rep => {
                let count = self.number(&arguments[1].text, span, call)? / ONE;
                return self.repeat(count, &arguments[2]);
            }
            BuiltIn::Eof => {
                self.inputs.clear();
                return Ok(());
            }
            BuiltIn::Sign(sign) => sign.to_owned(),
            BuiltIn::Eval => decimal(self.number(&arguments[1].text, span, call)?),
            BuiltIn::Char => {
                let code = self.number(&arguments[1].text, span, call)? / ONE;
                let character = u32::try_from(code).ok().and_then(char::from_u32);
                character
                    .ok_or_else(|| Diagnostic::error(format!("no character has the code {code}")))?
                    .into()
            }
            BuiltIn::Random | BuiltIn::UnsignedRandom => {
                let most = self.number(&arguments[1].text, span, call)?;
                if most <= 0 {
                    let most = decimal(most);
                    return Err(Diagnostic::error(format!(
                        "a random number needs a limit above 0, not {most}"
                    )));
                }
                decimal(self.random.i64(if built_in == BuiltIn::Random { -most } else { 0 }..=most))
            }
        };
        self.sink().push_generated(&made, span.start, call);
        Ok(())
    }

    fn number(&mut self, expression: &str, span: Span, call: CallId) -> Result<i64, Diagnostic> {
        self.work += WORK_PER_EXPRESSION_BYTE * expression.len();
        let (value, operator_of_2023) = evaluate(expression)?;
        if let Some(operator) = operator_of_2023.filter(|_| self.mark_of_2023.is_none()) {
            let what = format!("the operator `{operator}`");
            if self.dialect == Some(Dialect::Mus2019) {
                return Err(needs_2023(&what));
            }
            self.mark_of_2023 = Some(self.calls.locate(span, call, chose_2023(&what)));
        }
        Ok(value)
    }

    fn set(&mut self, name: &str, value: &Traced, span: Span, call: CallId) -> Result<(), Diagnostic> {
        let (name, Meaning::Text { capacity, defined_at, .. }) = self.definitions.find(name)? else {
            return Err(Diagnostic::error(format!("`${name}` is built in, so it cannot be set")));
        };
        let cut = value.text.char_indices().nth(capacity).map(|(at, _)| at);
        if cut.is_some() {
            self.warnings.add(span.start, "set", || {
                let name = shortened(&name);
                let warning = Diagnostic::warning(format!(
                    "the value is cut to the length of `${name}`, which is {capacity}"
                ));
                self.calls.locate(span, call, warning.help("define it with a longer value, such as `0000`"))
            });
        }
        let mut body = Traced::default();
        body.append(value, 0..cut.unwrap_or(value.text.len()), None);
        self.definitions.replace(&name, Meaning::Text { body: Rc::new(body), capacity, defined_at });
        Ok(())
    }

    fn get(&mut self, name: &str, call: CallId) -> Result<(), Diagnostic> {
        let reading = self.inputs.iter().filter_map(|input| match &input.role {
            Role::File(source) => Some(source),
            Role::Body { .. } => None,
        });
        let reading: Vec<_> = reading.collect();
        let file = self.files.get(name, reading.last().copied(), self.warnings)?;
        if reading.iter().any(|source| Arc::ptr_eq(source, &file.source)) {
            return Err(Diagnostic::error(format!(
                "{} is asked for while it is still being read",
                file.source.name
            )));
        }
        if reading.len() >= DEEPEST_FILES {
            return Err(Diagnostic::error(format!("files are nested more than {DEEPEST_FILES} deep")));
        }
        let whole = file.source.span(0, file.source.text.len());
        if file.source.path.is_none() && !self.calls.built_in.contains(&whole) {
            self.calls.built_in.push(whole);
        }
        self.work += self.inputs.len();
        self.start_file(file, call);
        Ok(())
    }

    fn repeat(&mut self, count: i64, text: &Traced) -> Result<(), Diagnostic> {
        let copies = if text.text.is_empty() { 0 } else { usize::try_from(count).unwrap_or(0) };
        if Some(copies.saturating_mul(text.memory_size())) > self.work_left() {
            return Err(Diagnostic::error(format!("{count} copies make too much text")));
        }
        (0..copies).for_each(|_| self.copy(text, 0..text.text.len(), None));
        Ok(())
    }
}
