//! Tells whether text that is typed at a prompt needs more lines.

use muvm_source::Sources;
use rustc_hash::FxHashSet;

use super::gather::Vocabulary;
use super::reader::{Item, Reader};
use super::token::Token;
use crate::Names;

/// How a text stands at its end.
struct Ending {
    is_playing: bool,
    is_in_statement: bool,
    /// The number of open blocks, if it ends between two statements.
    open_blocks: Option<usize>,
}

fn ending(text: &str) -> Option<Ending> {
    let file = Sources::default().add("", None, text.to_owned()).ok()?;
    let (mut reader, mut is_playing, mut errors) = (Reader::new(file, 0..text.len()), false, Vec::new());
    let (names, owned) = (&mut Names::default(), &mut FxHashSet::default());
    let mut words = Vocabulary { names, owned, is_instrument: &|_, _| false, is_known: &|_, _| false };
    while let Some(item) = reader.next(&mut words, &mut errors) {
        is_playing = matches!(item, Item::Play(..)) || is_playing && !matches!(item, Item::Finish(_));
        reader.data(&mut errors);
    }
    let is_in_statement = reader.is_unfinished();
    let open_blocks = match reader.tokens() {
        _ if reader.is_cut_short() => None,
        _ if !is_in_statement => Some(0),
        [.., last, _] if last.token == Token::Semicolon => {
            Some(reader.open_blocks()).filter(|open| *open > 0)
        }
        _ => None,
    };
    Some(Ending { is_playing, is_in_statement, open_blocks })
}

/// Whether a text stops in the middle of a statement or a PLAY block, so that more should be read.
pub fn is_unfinished(text: &str) -> bool {
    ending(text).is_some_and(|ending| ending.is_playing || ending.is_in_statement)
}

/// If a text stops between two statements of a block or a PLAY block, a short text that the same lines would finish.
pub fn short_equivalent(text: &str) -> Option<String> {
    let Ending { is_playing, open_blocks, .. } = ending(text)?;
    let short = format!("{}{}", if is_playing { "PLAY;\n" } else { "" }, "BEGIN;\n".repeat(open_blocks?));
    Some(short).filter(|short| !short.is_empty())
}
