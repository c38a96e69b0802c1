//! Text that remembers where each piece was typed, and which macro calls brought it.

use std::ops::Range;
use std::rc::Rc;

use muvm_source::{Diagnostic, Span};

/// An index into [`Calls`], counted from 1; [`TOP_LEVEL`] is outside every call.
pub type CallId = u32;
pub const TOP_LEVEL: CallId = 0;

/// A stretch of the expanded text, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub start: u32,
    pub end: u32,
}

/// Bytes that were typed side by side, or that one built-in macro made.
#[derive(Clone, Copy)]
struct Run {
    offset: u32,
    source: u32,
    call: CallId,
    typed: bool,
}

#[derive(Clone, Default)]
pub struct Traced {
    pub text: String,
    runs: Vec<Run>,
}

impl Traced {
    pub fn push_typed(&mut self, text: &str, source: u32) {
        self.push(text, Run { offset: 0, source, call: TOP_LEVEL, typed: true });
    }

    pub fn push_generated(&mut self, text: &str, source: u32, call: CallId) {
        self.push(text, Run { offset: 0, source, call, typed: false });
    }

    fn push(&mut self, text: &str, run: Run) {
        if !text.is_empty() {
            self.runs.push(Run { offset: self.text.len() as u32, ..run });
            self.text.push_str(text);
        }
    }

    /// Copies part of another text. With a call, the copy counts as that call's.
    pub fn append(&mut self, other: &Traced, range: Range<usize>, call: Option<CallId>) {
        if range.is_empty() {
            return;
        }
        let (start, end) = (range.start as u32, range.end as u32);
        for run in other.runs[other.run_at(start)..].iter().take_while(|run| run.offset < end) {
            let from = run.offset.max(start);
            self.runs.push(Run {
                offset: self.text.len() as u32 + from - start,
                source: run.source + if run.typed { from - run.offset } else { 0 },
                call: call.unwrap_or(run.call),
                typed: run.typed,
            });
        }
        self.text.push_str(&other.text[range]);
    }

    fn run_at(&self, offset: u32) -> usize {
        self.runs.partition_point(|run| run.offset <= offset).saturating_sub(1)
    }

    /// Roughly the bytes of memory that the text and its origins take.
    pub fn memory_size(&self) -> usize {
        self.text.len() + self.runs.len() * size_of::<Run>()
    }

    /// Where the start of an extent was typed, with as much of the rest as was typed next to it.
    pub fn origin(&self, Extent { start, end }: Extent) -> Option<(Span, CallId)> {
        let index = self.run_at(start);
        let run = self.runs.get(index)?;
        if !run.typed {
            return Some((Span::new(run.source, run.source + 1), run.call));
        }
        let end = self.runs.get(index + 1).map_or(end, |next| end.min(next.offset));
        Some((Span::new(run.source + (start - run.offset), run.source + (end - run.offset)), run.call))
    }
}

pub struct Call {
    pub name: Rc<str>,
    pub span: Span,
    pub parent: CallId,
}

/// Every macro call that has been made.
#[derive(Default)]
pub struct Calls {
    calls: Vec<Call>,
    /// The spans of the built-in headers, which the user did not type.
    pub built_in: Vec<Span>,
}

const CALLS_SHOWN: usize = 8;

impl Calls {
    pub fn add(&mut self, call: Call) -> CallId {
        self.calls.push(call);
        self.calls.len() as CallId
    }

    fn get(&self, id: CallId) -> Option<&Call> {
        self.calls.get((id as usize).checked_sub(1)?)
    }

    /// Moves a place inside a built-in header out to the user's call.
    fn typed(&self, mut span: Span, mut id: CallId) -> (Span, CallId) {
        let is_built_in =
            |span: Span| self.built_in.iter().any(|text| (text.start..=text.end).contains(&span.start));
        while let Some(call) = self.get(id).filter(|_| is_built_in(span)) {
            (span, id) = (call.span, call.parent);
        }
        (span, id)
    }

    /// Gives a message its place and its chain of calls, innermost first.
    pub fn locate(&self, span: Span, id: CallId, message: Diagnostic) -> Diagnostic {
        let (span, id) = self.typed(span, id);
        let mut shown: Vec<&Call> = Vec::new();
        for call in std::iter::successors(self.get(id), |call| self.get(call.parent)) {
            if call.span.start != span.start && shown.iter().all(|other| other.span != call.span) {
                // The last place always goes to the outermost call.
                shown.truncate(CALLS_SHOWN - 1);
                shown.push(call);
            }
        }
        shown.into_iter().fold(message.at(span), |message, call| {
            message
                .related(call.span, format!("in `${}`, called here", super::messages::shortened(&call.name)))
        })
    }
}

/// What the macro processor makes.
pub struct Expanded {
    pub traced: Traced,
    pub calls: Calls,
    /// The start of the first file, for messages about a text with nothing in it.
    pub start: Span,
    /// The message for the first expression with an operator that only the 2023 dialect has.
    pub mark_of_2023: Option<Diagnostic>,
}

impl Expanded {
    fn origin(&self, extent: Extent) -> (Span, CallId) {
        self.traced.origin(extent).unwrap_or((self.start, TOP_LEVEL))
    }

    /// Where the user typed an extent.
    pub fn span(&self, extent: Extent) -> Span {
        let (span, call) = self.origin(extent);
        self.calls.typed(span, call).0
    }

    pub fn locate(&self, extent: Extent, message: Diagnostic) -> Diagnostic {
        let (span, call) = self.origin(extent);
        self.calls.locate(span, call, message)
    }

    pub fn error(&self, extent: Extent, message: impl Into<String>) -> Diagnostic {
        self.locate(extent, Diagnostic::error(message))
    }

    pub fn text(&self, extent: Extent) -> &str {
        &self.traced.text[extent.start as usize..extent.end as usize]
    }
}
