//! Makes text from a source safe to show at a terminal.

use std::borrow::Cow;

/// Writes control characters, and those that change the direction of text, as escapes such as `\u{202e}`.
/// A terminal would obey them, and so could hide or reorder what is shown. Line feeds and tabs stay.
pub fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(needs_escape) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if needs_escape(character) {
            escaped.extend(character.escape_unicode());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

fn needs_escape(character: char) -> bool {
    let sets_direction = matches!(
        character,
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
    );
    sets_direction || character.is_control() && !matches!(character, '\n' | '\t')
}
