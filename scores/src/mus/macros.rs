//! The macro processor, after Strachey's GPM. It keeps its own stacks, so depth costs only memory.

mod built_in;
mod definitions;
mod eval;
mod files;
mod header;

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources, Span};

use super::messages::{Warnings, shortened};
use super::traced::{Call, CallId, Calls, Expanded, Extent, TOP_LEVEL, Traced};
use crate::options::{Dialect, Options};
use definitions::{Definitions, Meaning};
use files::{File, Files};

const DEEPEST_CALLS: usize = 50_000;
/// Work is counted in bytes copied, and each byte of source adds to what is allowed.
const MOST_WORK: usize = 120 << 20;
const WORK_PER_SOURCE_BYTE: usize = 64;
const WORK_PER_CALL: usize = 48;
const WORK_PER_MARK: usize = 4;

/// The position of each call's `$`, with the place of the name in the `$def` that it found. A call in a macro's body may
/// find several in turn.
pub type Callees = BTreeSet<(u32, Span)>;

/// A text that is being read.
struct Input {
    text: Rc<Traced>,
    at: usize,
    call: CallId,
    role: Role,
}

enum Role {
    File(Arc<SourceFile>),
    /// `scope` is how many definitions outlive the call.
    Body {
        arguments: Rc<[Traced]>,
        scope: usize,
    },
}

/// A call whose `;` has not been reached. Its name is argument 0.
struct OpenCall {
    arguments: Vec<Traced>,
    span: Span,
    parent: CallId,
    scope: usize,
}

struct Expander<'a> {
    inputs: Vec<Input>,
    open: Vec<OpenCall>,
    output: Traced,
    calls: Calls,
    definitions: Definitions,
    files: Files<'a>,
    random: fastrand::Rng,
    dialect: Option<Dialect>,
    /// As in [`Expanded`].
    mark_of_2023: Option<Diagnostic>,
    work: usize,
    warnings: &'a mut Warnings,
    callees: Option<&'a mut Callees>,
}

pub fn expand(
    files: &[Arc<SourceFile>],
    options: &Options,
    sources: &mut Sources,
    warnings: &mut Warnings,
    callees: Option<&mut Callees>,
) -> Result<Expanded, Diagnostic> {
    let mut expander = Expander {
        inputs: Vec::new(),
        open: Vec::new(),
        output: Traced::default(),
        calls: Calls::default(),
        definitions: Definitions::new(),
        files: Files::new(sources, files),
        random: fastrand::Rng::with_seed(options.seed),
        dialect: options.dialect,
        mark_of_2023: None,
        work: 0,
        warnings,
        callees,
    };
    for file in files {
        expander.start_file(File::new(file.clone()), TOP_LEVEL);
        expander.run()?;
        // A `//` comment on a file's last line must not reach into the next file.
        if !expander.output.text.ends_with('\n') {
            let end = file.span(file.text.len(), file.text.len());
            expander.output.push_generated("\n", end.start, TOP_LEVEL);
        }
    }
    let start = files.first().map_or(Span::default(), |file| file.span(0, 0));
    Ok(Expanded {
        traced: expander.output,
        calls: expander.calls,
        start,
        mark_of_2023: expander.mark_of_2023,
    })
}

impl Expander<'_> {
    fn start_file(&mut self, file: File, call: CallId) {
        self.inputs.push(Input { text: file.text, at: 0, call, role: Role::File(file.source) });
    }

    fn run(&mut self) -> Result<(), Diagnostic> {
        while let Some(input) = self.inputs.last() {
            let (text, from, call) = (input.text.clone(), input.at, input.call);
            let (in_call, in_body) = (!self.open.is_empty(), matches!(input.role, Role::Body { .. }));
            let bytes = text.text.as_bytes();
            let is_mark = |at: &usize| match bytes[*at] {
                b'$' | b'<' => true,
                b'!' | b';' => in_call,
                b'#' => in_body && bytes.get(at + 1).is_some_and(u8::is_ascii_digit),
                _ => false,
            };
            let at = (from..bytes.len()).find(is_mark).unwrap_or(bytes.len());
            self.copy(&text, from..at, Some(call));
            let span = |length: usize| {
                let extent = Extent { start: at as u32, end: (at + length) as u32 };
                text.origin(extent).map_or(Span::default(), |origin| origin.0)
            };
            self.resume_at(at + 1);
            self.work += WORK_PER_MARK;
            match bytes.get(at) {
                None => self.finish_input(),
                Some(b'$') => {
                    let name = bytes[at + 1..].iter().take(60).take_while(|byte| !b"!;$<#\n ".contains(byte));
                    let (span, scope) = (span(1 + name.count()), self.definitions.scope());
                    self.open.push(OpenCall {
                        arguments: vec![Traced::default()],
                        span,
                        parent: call,
                        scope,
                    });
                    self.check_limits(span, call)?;
                }
                Some(b'!') => self.open.last_mut().into_iter().for_each(|open| {
                    self.work += size_of::<Traced>();
                    open.arguments.push(Traced::default());
                }),
                Some(b';') => self.apply()?,
                Some(b'<') => {
                    let end = closing_quote(bytes, at).ok_or_else(|| {
                        let error = Diagnostic::error("this `<` has no `>` to close it");
                        let help = "`<` quotes even in strings and `//` comments; write `$lquote;` for the sign itself";
                        self.calls.locate(span(1), call, error.help(help))
                    })?;
                    self.copy(&text, at + 1..end, Some(call));
                    self.resume_at(end + 1);
                }
                Some(_) => {
                    let digits = bytes[at + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                    self.resume_at(at + 1 + digits);
                    self.copy_argument(&text.text[at + 1..][..digits], span(1 + digits), call)?;
                }
            }
        }
        match self.open.pop() {
            Some(open) => Err(self.calls.locate(
                open.span,
                open.parent,
                Diagnostic::error("this macro call has no `;` to end it"),
            )),
            None => Ok(()),
        }
    }

    fn resume_at(&mut self, at: usize) {
        if let Some(input) = self.inputs.last_mut() {
            input.at = at;
        }
    }

    fn finish_input(&mut self) {
        if let Some(Input { role: Role::Body { scope, .. }, .. }) = self.inputs.pop() {
            self.definitions.end_scope(scope);
        }
    }

    /// Where text goes: into the argument being collected, if there is one.
    fn sink(&mut self) -> &mut Traced {
        self.open.last_mut().and_then(|open| open.arguments.last_mut()).unwrap_or(&mut self.output)
    }

    fn copy(&mut self, text: &Traced, range: Range<usize>, call: Option<CallId>) {
        let sink = self.sink();
        let before = sink.memory_size();
        sink.append(text, range, call);
        self.work += self.sink().memory_size() - before;
    }

    fn copy_argument(&mut self, number: &str, span: Span, call: CallId) -> Result<(), Diagnostic> {
        let Some(Input { role: Role::Body { arguments, .. }, .. }) = self.inputs.last() else {
            return Ok(());
        };
        let arguments = arguments.clone();
        let Some(argument) = number.parse().ok().and_then(|number: usize| arguments.get(number)) else {
            let (name, number) = (shortened(&arguments[0].text), shortened(number));
            let message = format!("`${name}` needs argument {number}, but is given {}", arguments.len() - 1);
            return Err(self.calls.locate(span, call, Diagnostic::error(message)));
        };
        self.copy(argument, 0..argument.text.len(), None);
        self.check_limits(span, call)
    }

    fn apply(&mut self) -> Result<(), Diagnostic> {
        let Some(OpenCall { arguments, span, parent, scope }) = self.open.pop() else { return Ok(()) };
        let (name, meaning) = self
            .definitions
            .find(&arguments[0].text)
            .map_err(|error| self.calls.locate(span, parent, error))?;
        let call = self.calls.add(Call { name, span, parent });
        self.work += WORK_PER_CALL;
        match meaning {
            Meaning::Text { body, defined_at, .. } => {
                if let Some(callees) = &mut self.callees {
                    callees.extend(defined_at.map(|name| (span.start, name)));
                }
                let role = Role::Body { arguments: arguments.into(), scope };
                self.inputs.push(Input { text: body, at: 0, call, role });
            }
            Meaning::BuiltIn(built_in) => {
                self.definitions.end_scope(scope);
                self.apply_built_in(built_in, arguments, span, call)
                    .map_err(|error| self.calls.locate(span, parent, error))?;
            }
        }
        self.check_limits(span, parent)
    }

    fn work_left(&self) -> Option<usize> {
        let allowed = MOST_WORK.saturating_add(self.files.bytes.saturating_mul(WORK_PER_SOURCE_BYTE));
        allowed.min(1 << 29).checked_sub(self.work)
    }

    fn check_limits(&self, span: Span, call: CallId) -> Result<(), Diagnostic> {
        let fault = if self.inputs.len() + self.open.len() > DEEPEST_CALLS {
            format!("macro calls are nested more than {DEEPEST_CALLS} deep")
        } else if self.work_left().is_none() {
            "the macros make too much text, or too many calls".to_owned()
        } else {
            return Ok(());
        };
        Err(self.calls.locate(
            span,
            call,
            Diagnostic::error(fault).help("does a macro call itself without end?"),
        ))
    }
}

fn closing_quote(bytes: &[u8], opening: usize) -> Option<usize> {
    let mut depth = 0;
    (opening..bytes.len()).find(|at| {
        depth += i64::from(bytes[*at] == b'<') - i64::from(bytes[*at] == b'>');
        depth == 0
    })
}
