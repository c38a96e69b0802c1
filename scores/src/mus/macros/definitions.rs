//! The macros in force. A later definition hides an earlier one until its scope ends.

use std::collections::HashMap;
use std::rc::Rc;

use muvm_source::{Diagnostic, Span, nearest_name};

use super::header;
use crate::mus::messages::shortened;
use crate::mus::traced::Traced;

#[derive(Clone, Copy, PartialEq)]
pub enum BuiltIn {
    Def,
    Set,
    Get,
    Eval,
    Char,
    Rep,
    Random,
    UnsignedRandom,
    Sign(&'static str),
    Eof,
}

/// Each built-in macro's name, and its arguments as the help shows them.
pub const BUILT_INS: [(&str, BuiltIn, &str); 12] = [
    ("def", BuiltIn::Def, "!NAME!BODY"),
    ("set", BuiltIn::Set, "!NAME!VALUE"),
    ("get", BuiltIn::Get, "!FILE"),
    ("eval", BuiltIn::Eval, "!EXPRESSION"),
    ("char", BuiltIn::Char, "!EXPRESSION"),
    ("rep", BuiltIn::Rep, "!COUNT!TEXT"),
    ("rnd", BuiltIn::Random, "!EXPRESSION"),
    ("urnd", BuiltIn::UnsignedRandom, "!EXPRESSION"),
    ("lquote", BuiltIn::Sign("<"), ""),
    ("rquote", BuiltIn::Sign(">"), ""),
    ("comment", BuiltIn::Sign("%"), ""),
    ("eof", BuiltIn::Eof, ""),
];

#[derive(Clone)]
pub enum Meaning {
    BuiltIn(BuiltIn),
    /// `capacity` is the number of characters that `$set` may store.
    Text {
        body: Rc<Traced>,
        capacity: usize,
        /// Where its name was typed.
        defined_at: Option<Span>,
    },
}

#[derive(Default)]
pub struct Definitions {
    meanings: HashMap<Rc<str>, Vec<Meaning>>,
    /// The names in the order of their definitions.
    order: Vec<Rc<str>>,
}

impl Definitions {
    pub fn new() -> Definitions {
        let mut definitions = Definitions::default();
        BUILT_INS
            .iter()
            .for_each(|(name, built_in, _)| definitions.define(name, Meaning::BuiltIn(*built_in)));
        definitions
    }

    pub fn define(&mut self, name: &str, meaning: Meaning) {
        let name: Rc<str> = name.into();
        self.meanings.entry(name.clone()).or_default().push(meaning);
        self.order.push(name);
    }

    pub fn scope(&self) -> usize {
        self.order.len()
    }

    pub fn end_scope(&mut self, scope: usize) {
        for name in self.order.drain(scope.min(self.order.len())..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
    }

    /// A name that is not defined as typed is tried in lower case, so `$DEF` and `$Violin` work.
    pub fn find(&self, typed: &str) -> Result<(Rc<str>, Meaning), Diagnostic> {
        let exactly = |name: &str| {
            let (name, meanings) = self.meanings.get_key_value(name)?;
            Some((name.clone(), meanings.last()?.clone()))
        };
        exactly(typed).or_else(|| exactly(&typed.to_lowercase())).ok_or_else(|| self.unknown(typed))
    }

    pub fn replace(&mut self, name: &str, meaning: Meaning) {
        if let Some(latest) = self.meanings.get_mut(name).and_then(|meanings| meanings.last_mut()) {
            *latest = meaning;
        }
    }

    fn unknown(&self, typed: &str) -> Diagnostic {
        let name = shortened(typed);
        let error = Diagnostic::error(format!("there is no macro `${name}`"));
        let short_names = self.order.iter().map(|name| &**name).filter(|name| name.len() < 100);
        if header::text("mushdr.mus").is_some_and(|text| text.contains(&format!("$def!{typed}!"))) {
            error.help("the built-in headers define it: put `$get!gshdr;` at the top of the file")
        } else if let Some(near) = nearest_name(&name, short_names) {
            error.help(format!("did you mean `${}`?", shortened(near)))
        } else if typed.contains(char::is_whitespace) {
            error.help("a macro's name runs up to the next `!` or `;`")
        } else {
            error
        }
    }
}
