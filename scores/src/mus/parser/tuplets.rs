//! Tuplets. The notes to be fitted stand after `\tup` in the 2019 dialect, and before it in that of 2023.

use muvm_source::Diagnostic;
use num_traits::CheckedAdd;

use super::Parser;
use super::items::measure;
use crate::mus::lexer::{CROTCHET, Token};
use crate::mus::traced::Extent;
use crate::mus::tree::{Item, Node, TOO_FINE, Time};
use crate::options::Dialect;

/// Whether a node is made only of items that pass the test.
fn is_only(node: &Node, test: fn(&Item) -> bool) -> bool {
    match &node.item {
        Item::Sequence(members) => !members.is_empty() && members.iter().all(|member| is_only(member, test)),
        item => test(item),
    }
}

impl Parser<'_> {
    /// Reads from `\tup` on. `left` is the item before it.
    pub(super) fn tuplet(&mut self, left: Node) -> Result<Node, Diagnostic> {
        let extent = self.extent();
        self.advance()?;
        let pair = match self.dialect {
            Some(Dialect::Mus2023) => [self.tuplet_length()?, left],
            _ => self.operands_of_2019(left, extent)?,
        };
        let length = pair[0].length;
        self.node(Item::Tuplet(Box::new(pair)), length, extent)
    }

    /// A space or a rest, or several in brackets, as one space. The carried length is neither used nor changed.
    fn tuplet_length(&mut self) -> Result<Node, Diagnostic> {
        let extent = self.extent();
        let bracketed = self.accept('(')?;
        let (mut total, mut carried) = (Time::ZERO, CROTCHET);
        loop {
            let (Token::Space(length) | Token::Rest(length)) = self.token else {
                let help = "in the 2023 dialect a triplet is `(c8 d e)\\tup s4`; \
                            `s4\\tup(c8 d e)` needs `--dialect 2019`";
                return Err(self.expected("the tuplet's length, as a space or a rest").help(help));
            };
            total = total.checked_add(&measure(length, &mut carried)).ok_or_else(|| self.error(TOO_FINE))?;
            self.advance()?;
            if !bracketed || self.accept(')')? {
                return self.node(Item::Space, total, extent);
            }
        }
    }

    /// The node that gives the length, and the node that is fitted to it.
    fn operands_of_2019(&mut self, left: Node, operator: Extent) -> Result<[Node; 2], Diagnostic> {
        let carried = self.length;
        let right = self.primary()?.ok_or_else(|| self.expected("the notes of the tuplet"))?;
        self.evidence.of_2019 |= right.has_notes;
        if left.has_notes && is_only(&right, |item| matches!(item, Item::Space | Item::Rest)) {
            self.evidence.tuplet_of_2023.get_or_insert(operator);
            // Scores that mix the dialects mean the later tuplet, unless the user has said otherwise.
            let is_fitted = self.dialect.is_none() && is_only(&right, |item| matches!(item, Item::Space));
            self.warnings.add(0, "tuplet", || {
                let outcome = if is_fitted { "are fitted into the space" } else { "keep their lengths" };
                let warning = Diagnostic::warning(format!(
                    "this tuplet is of the 2023 dialect, but the file is read in that of 2019; its notes {outcome}"
                ));
                let help = "write a triplet as `s4\\tup(c8 d e)`, or use `--dialect 2023`, \
                            in which shapes ramp without `~`";
                self.source.locate(operator, warning.help(help))
            });
            if is_fitted {
                self.length = carried;
                return Ok([right, left]);
            }
        }
        Ok([left, self.operators(right)?])
    }
}
