//! Tokens as a tree. Octaves and lengths are settled here, since they carry on in text order.

mod items;
mod settings;
mod shapes;
mod tuplets;

use muvm_source::Diagnostic;

use super::keywords::Keyword;
use super::lexer::{CROTCHET, Lexer, Token};
use super::messages::{Warnings, needs_2023, shortened};
use super::traced::{Expanded, Extent};
use super::tree::{Entry, Item, Node, Score};
use crate::options::Dialect;

const MOST_PARTS: usize = 10_000;

/// What a text has that only one dialect allows.
#[derive(Default)]
pub struct Evidence {
    /// Whether it has `~` after a value, or notes after `\tup`.
    pub of_2019: bool,
    pub q_length: Option<Extent>,
    /// The first `\tup` with notes before it and only silence after it.
    pub tuplet_of_2023: Option<Extent>,
}

struct Parser<'a> {
    /// With none, the text is read as in 2019, but `q` lengths are allowed.
    dialect: Option<Dialect>,
    evidence: &'a mut Evidence,
    source: &'a Expanded,
    lexer: Lexer<'a>,
    token: Token,
    warnings: &'a mut Warnings,
    /// The last note, in letters up from C in octave 0.
    step: i64,
    /// The length that a note without one takes, in 1024ths of a crotchet.
    length: u32,
    depth: usize,
    tokens: usize,
    notes: usize,
    parts: usize,
}

/// Where the first note is reckoned from, and any note after an octave number.
const fn f_in_octave(octave: i64) -> i64 {
    7 * octave + 3
}

/// Reads a text, and adds to `evidence` as far as it gets, even if there is an error.
pub fn parse(
    source: &Expanded,
    dialect: Option<Dialect>,
    evidence: &mut Evidence,
    warnings: &mut Warnings,
) -> Result<Vec<Entry>, Diagnostic> {
    let mut parser = Parser {
        dialect,
        evidence,
        source,
        lexer: Lexer::new(source),
        token: Token::End,
        warnings,
        step: f_in_octave(4),
        length: CROTCHET,
        depth: 0,
        tokens: 0,
        notes: 0,
        parts: 0,
    };
    parser.advance()?;
    let mut entries = Vec::new();
    loop {
        match parser.token {
            Token::Keyword(Keyword::Score) => entries.push(Entry::Score(parser.score()?)),
            Token::Keyword(Keyword::Interval) => entries.push(Entry::Interval(parser.interval()?)),
            Token::End if parser.parts > 0 => return Ok(entries),
            _ => {
                let form = "a score looks like `\\score \"Name\" [ \\conductor ( s1 ) \\part ( c4 d e f ) ]`";
                return Err(parser.expected("`\\score`").help(form));
            }
        }
    }
}

impl Parser<'_> {
    fn advance(&mut self) -> Result<(), Diagnostic> {
        const MOST_TOKENS: usize = 5_000_000;
        self.token = self.lexer.next()?;
        self.evidence.q_length = self.lexer.first_q_length;
        if self.evidence.q_length.is_some() && self.dialect == Some(Dialect::Mus2019) {
            return Err(self.source.locate(self.extent(), needs_2023("a length with `q`")));
        }
        self.tokens += 1;
        if self.tokens > MOST_TOKENS {
            return Err(self.error(format!("the file has more than {MOST_TOKENS} notes, values and signs")));
        }
        Ok(())
    }

    fn extent(&self) -> Extent {
        self.lexer.extent()
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.extent(), message)
    }

    fn found(&self) -> String {
        match self.token {
            Token::End => "the end of the text".to_owned(),
            _ => format!("`{}`", shortened(self.source.text(self.extent()))),
        }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        self.error(format!("expected {what}, but found {}", self.found()))
    }

    fn accept(&mut self, sign: char) -> Result<bool, Diagnostic> {
        let found = self.token == Token::Sign(sign);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, sign: char) -> Result<(), Diagnostic> {
        if self.accept(sign)? { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn unclosed(&self, opening: Extent, closing: char) -> Diagnostic {
        let bracket = self.source.text(opening);
        if self.token == Token::End {
            return self.source.error(opening, format!("this `{bracket}` has no `{closing}` to close it"));
        }
        self.expected(&format!("`{closing}`"))
            .related(self.source.span(opening), format!("this `{bracket}` is still open"))
    }

    fn string(&mut self) -> Result<String, Diagnostic> {
        let Token::Text(text) = &self.token else { return Err(self.expected("a string in double quotes")) };
        // Names end up in messages and in the terminal.
        let text = text.replace(char::is_control, " ").trim().to_owned();
        self.advance()?;
        Ok(text)
    }

    fn interval(&mut self) -> Result<f64, Diagnostic> {
        self.advance()?;
        self.operands(|parser| match parser.token {
            Token::Number { value, tied: false } if value >= 0.0 => parser.advance().map(|()| value),
            _ => Err(parser.expected("a number of seconds")),
        })
    }

    fn score(&mut self) -> Result<Score, Diagnostic> {
        let start = self.extent();
        self.advance()?;
        let name = self.string()?;
        let opening = self.extent();
        self.expect('[')?;
        let (mut conductor, mut parts) = (None, Vec::new());
        while !self.accept(']')? {
            match self.token {
                Token::Keyword(Keyword::Conductor) if conductor.is_some() => {
                    return Err(self.error("a score has only one conductor"));
                }
                Token::Keyword(Keyword::Conductor) => conductor = Some(self.part()?),
                Token::Keyword(role @ (Keyword::Part | Keyword::Solo)) => {
                    parts.push((self.part()?, role == Keyword::Solo));
                }
                Token::End | Token::Keyword(Keyword::Score) => return Err(self.unclosed(opening, ']')),
                _ => return Err(self.expected("`\\part`, `\\solo`, `\\conductor` or `]`")),
            }
        }
        let lacks = |what: &str| self.source.error(start, format!("this score has no `\\{what}`"));
        let conductor = conductor.ok_or_else(|| {
            lacks("conductor").help("it gives the bars and the tempo: `\\conductor ( s1\\tempo 90 | s1 || )`")
        })?;
        if parts.is_empty() {
            return Err(lacks("part"));
        }
        Ok(Score { name, conductor, parts })
    }

    fn part(&mut self) -> Result<Node, Diagnostic> {
        self.parts += 1;
        if self.parts > MOST_PARTS {
            return Err(self.error(format!("the file has more than {MOST_PARTS} parts")));
        }
        self.advance()?;
        let mut node = self.item()?.ok_or_else(|| self.expected("music in brackets"))?;
        // A part is a block already, and a second one would turn the conductor's tempo into rubato.
        if let Item::Block(members) = node.item {
            node.item = Item::Sequence(members);
        }
        Ok(node)
    }
}
