//! A file read as entries. Command strings and tracks are read in `strings`.

use std::collections::HashMap;
use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Span};

use super::lexer::{Lexer, Token};
use super::syntax::{Body, Entry, Instrument, Kind, Label, Names};
use crate::historic::{Fallible, Report, quoted};

pub struct Parsed {
    pub entries: Vec<Entry>,
    /// Whether the file ends among its orchestrations, with no second `FIN;`.
    pub after_fin: bool,
    /// Where the file's last token ends.
    pub end: usize,
}

pub struct Parser<'a> {
    pub lexer: Lexer<'a>,
    pub report: &'a mut Report,
    names: &'a mut Names,
    /// Whether the entry being read has had no error.
    whole: bool,
}

/// With `after_fin`, the text starts among the orchestrations.
pub fn parse(file: &Arc<SourceFile>, mut after_fin: bool, names: &mut Names, report: &mut Report) -> Parsed {
    let mut parser = Parser { lexer: Lexer::new(file), report, names, whole: true };
    let mut entries = Vec::new();
    let mut places: HashMap<usize, Span> = HashMap::new();
    while parser.next_statement() {
        let is_fin = parser.lexer.take_word("FIN");
        if is_fin || parser.lexer.take_word("END") {
            after_fin ^= is_fin;
            parser.lexer.take(';');
        } else if let Some(entry) = parser.statement(|parser| parser.entry(file, after_fin)) {
            if let Some(first) = places.insert(entry.label.id, entry.label.span) {
                let error =
                    Diagnostic::error(format!("{} is defined twice", quoted(parser.names.name(entry.label))));
                parser.report.add(error.at(entry.label.span).related(first, "the first is here"));
            }
            entries.push(entry);
        }
    }
    Parsed { entries, after_fin, end: parser.lexer.taken }
}

impl Parser<'_> {
    /// Skips remarks, and says whether there is more to read.
    fn next_statement(&mut self) -> bool {
        while self.statement(|parser| parser.lexer.remark()) == Some(true) {}
        self.lexer.token != Token::End && !self.report.is_full()
    }

    /// After an error, reports it and goes on behind the next `;`.
    fn statement<T>(&mut self, read: impl FnOnce(&mut Self) -> Fallible<T>) -> Option<T> {
        let error = match read(self) {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        self.fail(error);
        while self.lexer.token != Token::End && !self.at_close() && !self.lexer.take(';') {
            self.lexer.advance();
        }
        None
    }

    fn fail(&mut self, error: Diagnostic) {
        self.whole = false;
        self.report.add(error);
    }

    fn at_close(&self) -> bool {
        self.lexer.token.is("END") || self.lexer.token.is("FIN")
    }

    /// Takes a label whose first letter gives this kind.
    pub fn label(&mut self, kind: Kind) -> Option<Label> {
        let Token::Word(word) = self.lexer.token else { return None };
        (Kind::of(word) == Some(kind)).then(|| self.any_label()).flatten()
    }

    pub fn any_label(&mut self) -> Option<Label> {
        let Token::Word(word) = self.lexer.token else { return None };
        let label = Label { id: self.names.intern(word), span: self.lexer.span() };
        self.lexer.advance();
        Some(label)
    }

    pub fn semicolon(&mut self, or_else: &str) -> Fallible<()> {
        if self.lexer.take(';') {
            return Ok(());
        }
        let error = self.lexer.expected(&format!("{or_else}`;`"));
        Err(if self.lexer.starts_line() {
            error.help("is the `;` missing from the line before?")
        } else {
            error
        })
    }

    fn entry(&mut self, file: &Arc<SourceFile>, after_fin: bool) -> Fallible<Entry> {
        let start = self.lexer.start;
        let kind = match self.lexer.token {
            Token::Word(_) if after_fin => Some(Kind::Orchestration),
            Token::Word(word) => Kind::of(word),
            _ => None,
        };
        let Some((kind, label)) = kind.and_then(|kind| Some((kind, self.any_label()?))) else {
            let cure = "labels start with X (pitch/time score), L (list), M (mask), I (instrument) or \
                        O (orchestration); after `FIN;` every label is an orchestration";
            return Err(self.lexer.expected("a label").help(cure));
        };
        self.whole = true;
        self.lexer.take(';');
        let body = match kind {
            Kind::Score => self.score(),
            Kind::List | Kind::Mask => self.data(kind),
            Kind::Instrument => Some(Body::Instrument(self.instrument(label))),
            Kind::Orchestration => Some(self.orchestration(label)),
        };
        if !self.lexer.starts_line() {
            self.statement(|parser| parser.lexer.remark());
        }
        let (body, range) = (body.unwrap_or(Body::Unreadable), start..self.lexer.taken);
        Ok(Entry { label, kind, body, file: file.clone(), range, after_fin })
    }

    fn score(&mut self) -> Option<Body> {
        let [waits, pitches] =
            [(); 2].map(|()| match self.lexer.token.is("END") && self.lexer.ahead().take(';') {
                // `END` could be a line of the keys E, N and D, but it is far more likely that a line is missing.
                true => {
                    Err(self.lexer.expected("a line of keys").help("for these three keys, write `E N D`"))
                }
                false => self.lexer.keys(),
            });
        let mut row = |row: Fallible<Vec<u8>>| row.map_err(|error| self.fail(error)).ok();
        let (waits, pitches) = (row(waits), row(pitches));
        Some(Body::Score([waits?, pitches?]))
    }

    fn data(&mut self, kind: Kind) -> Option<Body> {
        self.next_statement();
        self.statement(|parser| {
            let (body, or_else) = match kind {
                Kind::List => (Body::List(parser.items(true)?), "a number, a list's label or "),
                _ => (Body::Mask(parser.mask(true)?), ""),
            };
            parser.semicolon(or_else).map(|()| body)
        })
    }

    /// Whether another statement comes before the `END;` of the entry with this label.
    fn goes_on(&mut self, label: Label, stop_at_label: bool) -> bool {
        let more = self.next_statement();
        if self.lexer.take_word("END") {
            self.lexer.take(';');
            return false;
        }
        let next_entry = stop_at_label
            && self.lexer.starts_line()
            && matches!(self.lexer.token, Token::Word(word) if Kind::of(word) >= Some(Kind::Instrument));
        if !more || next_entry || self.at_close() {
            let error = self.lexer.expected("`END;`");
            self.fail(error.related(label.span, "to end what starts here"));
            return false;
        }
        true
    }

    fn instrument(&mut self, label: Label) -> Instrument {
        let mut instrument = Instrument::default();
        self.next_statement();
        if self.lexer.take_word("COPY") {
            self.lexer.take(';');
            instrument.copy = self.statement(|parser| {
                parser.any_label().ok_or_else(|| parser.lexer.expected("the instrument to copy"))
            });
            self.lexer.take(';');
        }
        let mut next = 0;
        while self.goes_on(label, true) {
            self.statement(|parser| parser.string(&mut next, &mut instrument.strings));
        }
        if self.whole && instrument.copy.is_none() && instrument.strings.first().is_none_or(Option::is_none) {
            let error = Diagnostic::error("this instrument has no P1").at(label.span);
            self.fail(error.help("P1 gives the waits between notes and how long it plays: `P1 |4000 250;`"));
        }
        instrument
    }

    fn orchestration(&mut self, label: Label) -> Body {
        let mut tracks = Vec::new();
        while self.goes_on(label, false) {
            tracks.extend(self.statement(Self::track));
        }
        if self.whole && tracks.is_empty() {
            self.fail(Diagnostic::error("this orchestration has no tracks").at(label.span));
        }
        Body::Orchestration(tracks)
    }
}
