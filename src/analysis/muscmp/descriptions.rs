//! What is said about the names that a piece declares, and about its `Pn` and `Un`.

use muvm_source::Span;

use super::declarations::{Declaration, Form};
use super::index::{Index, Meaning};
use super::predefined;
use crate::analysis::answers::Description;

/// The most characters of the user's code that are shown.
const LONGEST_CODE: usize = 120;

impl Index {
    /// Some of the user's code as one short line.
    pub(super) fn excerpt(&self, span: Span) -> String {
        let words = self.sources.text(span).split_whitespace().take(LONGEST_CODE);
        let line = words.collect::<Vec<_>>().join(" ");
        line.char_indices().nth(LONGEST_CODE).map_or(line.clone(), |(cut, _)| format!("{}…", &line[..cut]))
    }

    /// A name with its parameters, as in `FILL(ARRAY T, [X])`.
    pub(super) fn heading(&self, index: usize) -> String {
        let name = self.sources.text(self.declarations[index].span);
        let parameters: Vec<_> =
            self.parameters_of(index).iter().map(|one| self.excerpt(one.whole)).collect();
        if parameters.is_empty() { name.to_owned() } else { format!("{name}({})", parameters.join(", ")) }
    }

    /// Describes a meaning that a name has in this top-level statement. The rate is left out.
    pub(super) fn describe(
        &self,
        name: &str,
        meaning: Meaning,
        statement: Option<usize>,
    ) -> Option<Description> {
        let (code, summary) = match meaning {
            Meaning::Declared(index) => return Some(self.describe_declared(index)),
            Meaning::Predefined => return Some(predefined::find(name)?.description.clone()),
            Meaning::Unknown => return None,
            Meaning::Field(1) => (name.into(), "The note's start, in seconds.".into()),
            Meaning::Field(2) => (name.into(), "The note's length, in seconds.".into()),
            Meaning::Field(n) => {
                let named = statement.and_then(|statement| self.field_name(n, statement));
                let named = named.map_or(String::new(), |field| {
                    format!(", also called `{}`", self.sources.text(field.span))
                });
                (name.into(), format!("Field {n} of the note{named}."))
            }
            Meaning::Unit(n) => {
                let call =
                    statement.and_then(|statement| self.units_in(statement).find(|(unit, _)| *unit == n));
                let code = call.map_or(name.into(), |(_, call)| format!("{name}←{}", self.excerpt(call)));
                (code, format!("The output of generator statement {n}."))
            }
        };
        Some(Description { code, summary, ..Description::default() })
    }

    pub(super) fn describe_declared(&self, index: usize) -> Description {
        let declaration @ &Declaration { form, whole, owner, .. } = &self.declarations[index];
        let owner = owner.map_or("", |owner| self.sources.text(self.declarations[owner].span));
        let (code, summary) = match form {
            Form::Variable { .. } => (format!("VARIABLE {}", self.excerpt(whole)), String::new()),
            Form::Array => (format!("ARRAY {}", self.excerpt(whole)), String::new()),
            Form::Function => (format!("FUNCTION {}", self.heading(index)), String::new()),
            Form::External => (format!("EXTERNAL FUNCTION {}", self.heading(index)), String::new()),
            Form::Generator => (format!("UNIT_GENERATOR {}", self.heading(index)), String::new()),
            Form::Instrument => (format!("INSTRUMENT {}", self.heading(index)), String::new()),
            Form::Parameter(_) => (self.excerpt(whole), format!("A parameter of `{owner}`.")),
            Form::Field(n) => (self.excerpt(whole), format!("`P{n}` of `{owner}`.")),
        };
        let is_parameter = matches!(form, Form::Parameter(_) | Form::Field(_));
        let comment = if is_parameter { String::new() } else { self.comment_on(declaration) };
        Description { code, summary, comment, rate: "" }
    }

    /// The comment at the end of a declaration's line, or else the one just above it.
    fn comment_on(&self, declaration: &Declaration) -> String {
        let line = self.text_round(declaration.span.end).1.split('\n').next().unwrap_or("");
        if let Some(words) = line.split_once(';').and_then(|(_, rest)| rest.trim_start().strip_prefix('<')) {
            return words.trim().to_owned();
        }
        let before = self.text_round(declaration.start).0;
        let gap = match self.tokens_before(declaration.start).last() {
            // The rest of the line before belongs to the statement there.
            Some(last) => {
                self.sources
                    .text(Span::new(last.span.end, declaration.start))
                    .split_once('\n')
                    .unwrap_or_default()
                    .1
            }
            None => before,
        };
        let mut lines: Vec<&str> =
            gap.rsplit('\n').skip(1).map(str::trim).take_while(|line| !line.is_empty()).collect();
        let first = match lines.first() {
            Some(last) if last.starts_with('<') => {
                lines.iter().take_while(|line| line.starts_with('<')).count()
            }
            _ => lines
                .iter()
                .position(|line| without_comment_word(line).is_some())
                .map_or(0, |first| first + 1),
        };
        lines.truncate(first);
        let words = lines.iter().rev().map(|line| match line.strip_prefix('<') {
            Some(words) => words.trim(),
            None => without_comment_word(line).unwrap_or(line).trim_end_matches(';').trim(),
        });
        words.collect::<Vec<_>>().join(" ")
    }
}

fn without_comment_word(line: &str) -> Option<&str> {
    line.split_at_checked("COMMENT".len())
        .filter(|(word, _)| word.eq_ignore_ascii_case("COMMENT"))
        .map(|(_, rest)| rest)
}
