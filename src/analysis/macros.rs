//! The macros of a MUS score: where each is defined and called.
//!
//! The macro processor says which definition each call found. A call that it never reached, in a body that is not used
//! or after an error, is matched with a definition by its name.

use std::collections::HashMap;

use muvm_scores::mus::Callees;
use muvm_source::{SourceFile, Sources, Span};

use super::answers::Description;

/// The most characters of a definition that are shown.
const LONGEST_SHOWN: usize = 600;

pub struct Macros {
    sources: Sources,
    callees: Callees,
    /// The name in each call, in order.
    calls: Vec<Span>,
    /// The name in each `$def`, in order, with the whole of that `$def`.
    definitions: Vec<(Span, Span)>,
    /// The same names by their text.
    by_name: HashMap<String, Vec<Span>>,
}

impl Macros {
    pub fn new(callees: Callees, sources: Sources) -> Macros {
        let (calls, definitions, by_name) = Default::default();
        let mut macros = Macros { sources: sources.clone(), callees, calls, definitions, by_name };
        sources.files().iter().for_each(|file| macros.search(file));
        for &(name, _) in &macros.definitions {
            macros.by_name.entry(sources.text(name).to_owned()).or_default().push(name);
        }
        macros
    }

    fn search(&mut self, file: &SourceFile) {
        let text = file.text.as_str();
        let name_at = |start: usize| {
            let length =
                text[start..].find(['!', ';', '$', '<', '>', '%', '\n']).unwrap_or(text.len() - start);
            (&text[start..start + length], file.span(start, start + length))
        };
        // The calls that have not ended, each with its index if it is a `$def`. `Err` stands for an open quote.
        let mut open: Vec<Result<Option<usize>, ()>> = Vec::new();
        let mut in_comment = false;
        for (at, byte) in text.bytes().enumerate() {
            in_comment = byte == b'%' || in_comment && byte != b'\n';
            match byte {
                _ if in_comment => {}
                b'$' => {
                    let (name, span) = name_at(at + 1);
                    self.calls.push(span);
                    let after = at + 1 + name.len();
                    let argument = text[after..].starts_with('!').then(|| name_at(after + 1));
                    open.push(Ok(
                        match argument.filter(|(typed, _)| !typed.trim().is_empty() && !typed.contains('#')) {
                            Some((_, defined)) if name.eq_ignore_ascii_case("def") => {
                                self.definitions.push((defined, file.span(at, at).to(defined)));
                                Some(self.definitions.len() - 1)
                            }
                            Some((_, set)) if name.eq_ignore_ascii_case("set") => {
                                self.calls.push(set);
                                None
                            }
                            _ => None,
                        },
                    ));
                }
                b'<' => open.push(Err(())),
                b'>' if open.contains(&Err(())) => while let Some(Ok(_)) = open.pop() {},
                b';' => {
                    if let Some(Ok(Some(definition))) = open.pop_if(|innermost| innermost.is_ok()) {
                        self.definitions[definition].1.end = file.span(at, at + 1).end;
                    }
                }
                _ => {}
            }
        }
    }

    pub fn definitions_in(&self, text: Span) -> impl Iterator<Item = (Span, Span)> {
        self.definitions.iter().copied().filter(move |(name, _)| text.touches(name.start))
    }

    /// The names in the definitions that a call means.
    fn callees(&self, call: Span) -> Vec<Span> {
        let mark = call.start - 1;
        let found = self.callees.range((mark, Span::default())..(mark + 1, Span::default()));
        let found: Vec<Span> = found.map(|(_, name)| *name).collect();
        if !found.is_empty() {
            return found;
        }
        let typed = self.sources.text(call);
        let named = self.by_name.get(typed).or_else(|| self.by_name.get(&typed.to_lowercase()));
        let named = named.map_or(&[][..], Vec::as_slice);
        let earlier = named[..named.partition_point(|name| name.start < call.start)].last();
        Vec::from_iter(earlier.or(named.last()).copied())
    }

    /// The macro's name at a position, and the names in its definitions.
    pub fn at(&self, at: u32) -> Option<(Span, Vec<Span>)> {
        if let Some(&(name, _)) = self.definitions.iter().find(|(name, _)| name.touches(at)) {
            return Some((name, vec![name]));
        }
        let call = *self.calls.iter().rfind(|call| Span::new(call.start - 1, call.end).touches(at))?;
        Some((call, self.callees(call)))
    }

    /// Each use of the macro at a position, and whether it is a definition.
    pub fn references(&self, at: u32) -> Vec<(Span, bool)> {
        let definitions = self.at(at).map_or(Vec::new(), |(_, definitions)| definitions);
        let calls =
            self.calls.iter().filter(|call| self.callees(**call).iter().any(|one| definitions.contains(one)));
        definitions.iter().map(|name| (*name, true)).chain(calls.map(|call| (*call, false))).collect()
    }

    pub fn hover(&self, at: u32) -> Option<(Span, Description)> {
        let (name, definitions) = self.at(at)?;
        let (_, whole) = self.definitions.iter().find(|(name, _)| definitions.contains(name))?;
        let text = self.sources.text(*whole);
        let code = match text.char_indices().nth(LONGEST_SHOWN) {
            Some((cut, _)) => format!("{}…", &text[..cut]),
            None => text.to_owned(),
        };
        Some((name, Description { code, ..Description::default() }))
    }
}
