//! The outline of a file: its declarations, each with its own, and its PLAY blocks.

use std::collections::HashMap;

use muvm_compiler::Token;
use muvm_source::Span;

use super::declarations::{Form, name_of};
use super::index::Index;
use crate::analysis::answers::{Kind, Symbol};

/// Makes a symbol of its kind, the spans of its name and of its whole, its detail and its children.
type Make<'a> = &'a dyn Fn(Kind, Span, Span, String, Vec<Symbol>) -> Option<Symbol>;

/// Functions can be declared inside one another far deeper than a message can be nested.
const DEEPEST: usize = 8;

impl Index {
    /// The symbols within `text`, in order.
    pub fn symbols(&self, text: Span, make: Make) -> Vec<Symbol> {
        let mut children: HashMap<Option<usize>, Vec<Symbol>> = HashMap::new();
        // What a declaration owns comes after it, so going backwards finds that ready.
        for (index, declaration) in self.declarations.iter().enumerate().rev() {
            let owners = std::iter::successors(declaration.owner, |owner| self.declarations[*owner].owner);
            let is_listed =
                !matches!(declaration.form, Form::Parameter(_)) && owners.take(DEEPEST).count() < DEEPEST;
            if is_listed && text.touches(declaration.span.start) {
                let mut own = children.remove(&Some(index)).unwrap_or_default();
                own.reverse();
                let detail = self.describe_declared(index).code;
                let symbol = make(declaration.form.kind(), declaration.span, declaration.whole, detail, own);
                children.entry(declaration.owner).or_default().extend(symbol);
            }
        }
        let mut symbols = children.remove(&None).unwrap_or_default();
        let blocks = self.play_blocks(text).into_iter();
        symbols.extend(
            blocks.filter_map(|(word, whole)| make(Kind::PlayBlock, word, whole, String::new(), Vec::new())),
        );
        symbols.sort_by_key(|symbol| symbol.name_range.bytes.start);
        symbols
    }

    /// The word `PLAY` of each block, and the whole block as far as it goes.
    fn play_blocks(&self, text: Span) -> Vec<(Span, Span)> {
        let (mut blocks, mut is_open) = (Vec::<(Span, Span)>::new(), false);
        for tokens in self.record.statements.iter().filter(|tokens| text.touches(tokens[0].span.start)) {
            let first = tokens[0];
            if first.token == Token::Play {
                blocks.push((first.span, first.span));
                is_open = true;
            } else if let Some((_, whole)) = blocks.last_mut().filter(|_| is_open) {
                *whole = whole.to(tokens[tokens.len() - 1].span);
                let is_fini = tokens.len() == 2
                    && name_of(first.token).is_some_and(|name| *self.names[name] == *"FINI");
                is_open = first.token != Token::Finish && !is_fini;
            }
        }
        blocks
    }
}
