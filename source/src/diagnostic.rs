//! Errors and warnings.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    pub span: Option<Span>,
    /// The cure, where we know it.
    pub help: Option<String>,
    /// Other places that explain this one, such as the calls that led here.
    pub related: Vec<(Span, String)>,
    /// The cure as changes to the text, which an editor can make.
    pub fixes: Vec<Fix>,
}

/// A change to the text that cures a fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fix {
    pub title: String,
    /// Each stretch to replace, with its new text. They do not overlap.
    pub edits: Vec<(Span, String)>,
    /// Whether only compiling the result can show that it is right. Of a fault's candidates, one at most should be offered.
    pub is_candidate: bool,
}

impl Fix {
    pub fn replace(title: impl Into<String>, span: Span, text: impl Into<String>) -> Fix {
        Fix { title: title.into(), edits: vec![(span, text.into())], is_candidate: false }
    }

    pub fn insert(title: impl Into<String>, at: u32, text: impl Into<String>) -> Fix {
        Fix::replace(title, Span::new(at, at), text)
    }

    /// Writes one word or sign in place of another.
    pub fn respell(span: Span, text: &str) -> Fix {
        Fix::replace(format!("Change to {}", text.trim()), span, text)
    }

    pub fn and(mut self, span: Span, text: impl Into<String>) -> Fix {
        self.edits.push((span, text.into()));
        self
    }
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            span: None,
            help: None,
            related: Vec::new(),
            fixes: Vec::new(),
        }
    }

    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(message) }
    }

    pub fn at(self, span: Span) -> Diagnostic {
        Diagnostic { span: Some(span), ..self }
    }

    pub fn help(self, cure: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(cure.into()), ..self }
    }

    pub fn related(mut self, span: Span, label: impl Into<String>) -> Diagnostic {
        self.related.push((span, label.into()));
        self
    }

    pub fn fixes(mut self, fixes: impl IntoIterator<Item = Fix>) -> Diagnostic {
        self.fixes.extend(fixes);
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The name most like `typed`, if one is near enough to be a slip of the hand.
pub fn nearest_name<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = typed.chars().count();
    let allowed = if length < 3 { 0 } else { length.div_ceil(4).min(3) };
    // Comparing takes the product of the lengths.
    let may_be_near = |name: &&str| length <= 64 && name.chars().count().abs_diff(length) <= allowed;
    let distances =
        names.into_iter().filter(may_be_near).map(|name| (strsim::osa_distance(typed, name), name));
    distances.filter(|(distance, _)| *distance <= allowed).min().map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_near_names_are_suggested() {
        assert_eq!(nearest_name("OSICL", ["OUT", "OSCIL", "ZOSCIL"]), Some("OSCIL"));
        assert_eq!(nearest_name("TRUMPET", ["OUT", "OSCIL"]), None);
    }
}
