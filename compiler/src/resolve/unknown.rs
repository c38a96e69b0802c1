//! What to say about a name that was never declared.

use muvm_source::{Diagnostic, Fix, nearest_name};
use muvm_ugens::library;

use super::csound::counterpart;
use crate::Compiler;
use crate::parse::syntax::Ident;
use crate::parse::{end_before_comment, ends_in_late_comment};
use crate::scopes::Meaning;

/// What the text seems to take a name for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Usage {
    Instrument,
    Array,
    Call,
    Variable,
}

impl Compiler {
    /// Reports a name that is not known.
    pub(super) fn lookup(&mut self, ident: Ident, usage: Usage) -> Option<Meaning> {
        let meaning = self.find(ident.name);
        if meaning.is_some() {
            self.record_name(ident);
        }
        let excused = self.missed_file || self.misread && self.owned.contains(&ident.name);
        if meaning.is_some() || excused || self.has_given_up() {
            return meaning;
        }
        let kind = if usage == Usage::Instrument { "instrument" } else { "identifier" };
        let fault = format!("undefined {kind} {}", self.program.names[ident.name]);
        if self.times_reported(&fault) == 0 {
            let (cure, fixes) = self.cure(ident, usage);
            self.report(Diagnostic::error(fault).at(ident.span).help(cure).fixes(fixes));
        }
        None
    }

    fn cure(&self, ident: Ident, usage: Usage) -> (String, Vec<Fix>) {
        let declarations = || match usage {
            Usage::Variable => self.variable_declarations(ident.span),
            Usage::Array => vec![self.array_declaration(ident.span)],
            Usage::Call | Usage::Instrument => Vec::new(),
        };
        let text = &*self.program.names[ident.name];
        let line = self.sources.place(ident.span).map_or("", |place| &place.line_text[..place.offset]);
        let rest = self.sources.place(ident.span).map_or("", |place| &place.line_text[place.offset..]);
        let next_word = rest.split_whitespace().nth(1).unwrap_or("");
        if let Some(cure) = habit(text, usage) {
            return (
                cure.to_owned(),
                Vec::from_iter(synonym(text).map(|ours| self.respelling(ident.span, ours))),
            );
        } else if self.owned.contains(&ident.name) && usage != Usage::Instrument {
            return ("a name is known only in the block that declares it".to_owned(), declarations());
        } else if let Some(ours) =
            counterpart(text).filter(|_| usage == Usage::Call || !is_everyday_word(text))
        {
            return (format!("Csound's {} is written {ours}", text.to_ascii_lowercase()), declarations());
        } else if let Some(ours) = counterpart(next_word).filter(|_| usage == Usage::Instrument) {
            // As in `asig vco2 p4, p5`.
            return (
                format!("Csound's {} is written {text}←{ours}", next_word.to_ascii_lowercase()),
                Vec::new(),
            );
        } else if ends_in_late_comment(line) {
            let cure =
                "if this is a comment, put the `;` first: straight after an operand `<` means less-than";
            let file = self.sources.file_of(ident.span);
            let fix = file.and_then(|file| end_before_comment(file, (ident.span.start - file.base) as usize));
            return (cure.to_owned(), Vec::from_iter(fix));
        }
        let known =
            self.scopes.known().map(|(name, is_instrument)| (&*self.program.names[name], is_instrument));
        let built_in = library::entries().iter().map(|entry| (entry.name, entry.declarator == "INSTRUMENT"));
        let suitable =
            known.chain(built_in).filter(|(_, is_instrument)| *is_instrument || usage != Usage::Instrument);
        let reserved: Vec<&str> = crate::reserved_words().collect();
        if let Some(near) = nearest_name(text, suitable.map(|(name, _)| name).chain(reserved)) {
            return (
                format!("did you mean {near}?"),
                [vec![self.respelling(ident.span, near)], declarations()].concat(),
            );
        }
        let cure = match usage {
            Usage::Instrument => format!("declare it before its notes: INSTRUMENT {text}; … END;"),
            Usage::Array => format!("declare it before it is used: ARRAY {text}(512);"),
            Usage::Call => format!("declare it before it is used: FUNCTION {text}(…) or ARRAY {text}(512);"),
            Usage::Variable if is_pitch(text) => {
                format!("pitches are C, CS, DF … B, and C*2 an octave up; or declare it: VARIABLE {text};")
            }
            Usage::Variable => format!("declare it before it is used: VARIABLE {text};"),
        };
        (cure, declarations())
    }
}

/// Whether an opcode's name is as likely to be an instrument or variable that was never declared.
fn is_everyday_word(name: &str) -> bool {
    ["COMB", "DB", "EVENT", "FLANGER", "INS", "LAG", "LFO", "PORT", "RELEASE", "RMS", "TAB", "TABLE", "TONE"]
        .contains(&name)
}

/// As other languages spell one: `C4`, `F#`, `BB3`.
fn is_pitch(name: &str) -> bool {
    let accidental =
        name.strip_prefix(|c| ('A'..='G').contains(&c)).map(|rest| rest.trim_end_matches(char::is_numeric));
    matches!(accidental, Some("" | "#" | "B" | "S" | "F"))
}

/// The cure for a word from another language, or from the interactive mode.
fn habit(name: &str, usage: Usage) -> Option<&'static str> {
    Some(match (name, usage) {
        ("INCLUDE", _) => "write INCLUDE \"file\"; outside any block",
        ("$EXIT" | "$P" | "$PRINT" | "$SAVE" | "$SPACE" | "$EXCISE" | "$DDT", _) => {
            "commands that begin with `$` belong to `muvm repl`, not to a file"
        }
        (_, Usage::Instrument) if name.starts_with('#') => "a comment begins with `<`",
        ("POW", Usage::Call) => "a power is written X↑Y or X^Y",
        ("FLOOR" | "TRUNC", Usage::Call) => "INT(X) rounds down, and ROUND(X) to the nearest",
        ("LN" | "LOG" | "LOG10", Usage::Call) => "the logarithms are ALOG and ALOG10",
        ("SR" | "SAMPLERATE", Usage::Variable) => "the sample rate is SRATE",
        ("BREAK", Usage::Variable) => "DONE leaves a loop",
        _ => return None,
    })
}

/// What takes the place of a word from another language, where one name will do.
fn synonym(name: &str) -> Option<&'static str> {
    Some(match name {
        "FLOOR" => "INT",
        "LN" | "LOG" => "ALOG",
        "LOG10" => "ALOG10",
        "SR" | "SAMPLERATE" => "SRATE",
        "BREAK" => "DONE",
        _ => return None,
    })
}
