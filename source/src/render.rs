//! How errors and warnings look.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet, Title};

use crate::{Diagnostic, Sources, Span, escape_controls};

impl Diagnostic {
    /// The message, `FILE:LINE:COLUMN`, the line with a mark under the place, and the cure.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let mut main = marked_line(level.primary_title(displayable(&self.message)), sources, self.span);
        main = main.elements(self.help.as_ref().map(|cure| Level::HELP.message(displayable(cure))));
        let related = self.related.iter().map(|(span, label)| {
            marked_line(Level::NOTE.primary_title(displayable(label)), sources, Some(*span))
        });
        let groups: Vec<Group> = std::iter::once(main).chain(related).collect();
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&groups)
    }
}

/// Cuts and escapes a message, since words from a source may be of any length and hold control characters.
fn displayable(text: &str) -> String {
    const LONGEST_WORD: usize = 200;
    const LONGEST: usize = 2000;
    let cut = |text: &str, length: usize| match text.char_indices().nth(length) {
        Some((at, _)) => format!("{}…", &text[..at]),
        None => text.to_owned(),
    };
    let words: Vec<String> = text.split(' ').take(LONGEST).map(|word| cut(word, LONGEST_WORD)).collect();
    escape_controls(&cut(&words.join(" "), LONGEST)).into_owned()
}

fn marked_line<'a>(title: Title<'a>, sources: &'a Sources, span: Option<Span>) -> Group<'a> {
    /// Bytes shown on each side of the place, in a line too long to show whole.
    const REACH: usize = 50;
    let group = Group::with_title(title);
    let Some((span, place)) = span.and_then(|span| Some((span, sources.place(span)?))) else { return group };
    let (line, name) = (place.line_text, displayable(&place.file.name));
    let end = line.ceil_char_boundary(place.offset + span.end.saturating_sub(span.start) as usize);
    let is_short = line.len() <= 4 * REACH;
    if is_short && escape_controls(line) == line {
        let snippet = Snippet::source(line).line_start(place.line).path(name);
        return group.element(snippet.annotation(AnnotationKind::Primary.span(place.offset..end)));
    }
    // The line as shown is not the line as written, so its column is given apart.
    let reach = if is_short { line.len() } else { REACH };
    let from = line.floor_char_boundary(place.offset.saturating_sub(reach));
    let to = line.ceil_char_boundary(place.offset + reach);
    let [before, after] = [from > 0, to < line.len()].map(|is_cut| if is_cut { "..." } else { "" });
    let shown_offset = |offset: usize| before.len() + escape_controls(&line[from..offset]).len();
    let mark = shown_offset(place.offset)..shown_offset(end.min(to));
    let shown = format!("{before}{}{after}", escape_controls(&line[from..to]));
    let snippet = Snippet::source(shown).line_start(place.line);
    group
        .element(Origin::path(name).line(place.line).char_column(place.column))
        .element(snippet.annotation(AnnotationKind::Primary.span(mark)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_counts_columns_in_characters() {
        let mut sources = Sources::default();
        sources.add("first", None, "one".into()).unwrap();
        let file = sources.add("second", None, "\nX←YY;".into()).unwrap();
        let text = Diagnostic::error("no YY").at(file.span(5, 7)).help("declare it").render(&sources, false);
        for part in ["error: no YY", "second:2:3", "2 | X←YY;\n  |   ^^", "help: declare it"] {
            assert!(text.contains(part), "{part} is not in\n{text}");
        }
    }

    #[test]
    fn overrides_and_controls_are_escaped_and_the_mark_stays_under_its_place() {
        let mut sources = Sources::default();
        let file = sources.add("a", None, "\u{202e}\x1bYY;".into()).unwrap();
        let text = Diagnostic::error("no \u{2067}").at(file.span(4, 6)).render(&sources, false);
        for part in [r"no \u{2067}", "a:1:3", "1 | \\u{202e}\\u{1b}YY;\n  |               ^^"] {
            assert!(text.contains(part), "{part} is not in\n{text}");
        }
    }
}
