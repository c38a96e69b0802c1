//! Descriptions as Markdown or as plain text.

use muvm::internal::analysis::Description;
use serde_json::{Value, json};

/// The protocol's `MarkupContent`. The code is left out unless it is wanted, as it is for a hover.
pub fn content(description: &Description, with_code: bool, is_markdown: bool) -> Value {
    let Description { code, rate, summary, comment } = description;
    let code = if with_code { code.as_str() } else { "" };
    let parts = match is_markdown {
        true => [fenced(code), (*rate).to_owned(), escaped(summary, true), escaped(comment, false)],
        false => [code.to_owned(), (*rate).to_owned(), summary.replace('`', ""), comment.clone()],
    };
    let parts: Vec<String> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    json!({ "kind": if is_markdown { "markdown" } else { "plaintext" }, "value": parts.join("\n\n") })
}

/// The fence is longer than any row of backquotes in the code, so the code cannot end it.
fn fenced(code: &str) -> String {
    let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let (fence, language) =
        ("`".repeat(longest.max(2) + 1), if code.starts_with('$') { "" } else { "muscmp" });
    if code.is_empty() { String::new() } else { format!("{fence}{language}\n{code}\n{fence}") }
}

/// Keeps text from being read as links, images, HTML or emphasis. In our own words, backquotes do mark code.
fn escaped(text: &str, is_ours: bool) -> String {
    let (mut escaped, mut is_code) = (String::new(), false);
    let marks = if is_ours { "*<[" } else { "\\`*_<>[]!#|~&$" };
    for character in text.chars() {
        is_code ^= is_ours && character == '`';
        if !is_code && marks.contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
