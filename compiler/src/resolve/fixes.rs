//! The changes to the text that cure faults of meaning. They keep to its indentation and its letter case.

use muvm_source::{Diagnostic, Fix, Span};

use crate::Compiler;
use crate::context::Owner;
use crate::parse::syntax::{Expr, Statement, StatementKind};

/// Turns `SYNTH T 2` into `SYNTH(T, 2)`.
pub(super) fn bracketed_arguments(name: Span, fields: &[Option<Expr>]) -> Option<Fix> {
    let spans: Vec<Span> = fields.iter().map(|field| Some(field.as_ref()?.span)).collect::<Option<_>>()?;
    let (first, last) = (spans.first()?, spans.last()?);
    let opened = Fix::replace("Put the arguments in brackets", Span::new(name.end, first.start), "(");
    let parted =
        spans.windows(2).fold(opened, |fix, pair| fix.and(Span::new(pair[0].end, pair[1].start), ", "));
    Some(parted.and(Span::new(last.end, last.end), ")"))
}

impl Compiler {
    /// The line on which a position stands, cut in two there.
    fn line_at(&self, at: u32) -> (&str, &str) {
        self.sources.place(Span::new(at, at)).map_or(("", ""), |place| place.line_text.split_at(place.offset))
    }

    /// What parts a new statement from the one at this position: a new line if that one begins its own.
    fn separator_at(&self, at: u32) -> String {
        let before = self.line_at(at).0;
        if before.trim().is_empty() { format!("\n{before}") } else { " ".to_owned() }
    }

    pub(crate) fn statement_before(&self, at: u32, statement: &str) -> Fix {
        let title = format!("Insert {}", statement.trim_end_matches(';'));
        Fix::insert(title, at, format!("{statement}{}", self.separator_at(at)))
    }

    pub(super) fn statement_after(&self, last: Span, statement: &str) -> Fix {
        Fix::insert(
            format!("Insert {statement}"),
            last.end,
            format!(";{}{statement}", self.separator_at(last.start)),
        )
    }

    /// Ends the PLAY block that begins at `play` with the last line of its file.
    pub(crate) fn finish_at_end(&self, play: Span) -> Option<Fix> {
        let file = self.sources.file_of(play)?;
        // The last statement may lack its `;`, which FINISH does not need.
        let text = if file.text.ends_with('\n') { "FINISH;\n" } else { "\nFINISH;" };
        Some(Fix::insert("Insert FINISH", file.span(0, file.text.len()).end, text))
    }

    pub(super) fn first_word(&self, statement: Span) -> Span {
        let mut words = self.sources.text(statement).split(|c: char| !c.is_ascii_alphabetic() && c != '_');
        Span::new(statement.start, statement.start + words.next().unwrap_or("").len() as u32)
    }

    pub(super) fn respelling(&self, typed: Span, meant: &str) -> Fix {
        let is_lower = !self.sources.text(typed).contains(|c: char| c.is_ascii_uppercase());
        Fix::respell(typed, &if is_lower { meant.to_ascii_lowercase() } else { meant.to_owned() })
    }

    /// The ways to declare a variable, the narrowest first.
    pub(super) fn variable_declarations(&self, name: Span) -> Vec<Fix> {
        let name = self.sources.text(name);
        let places = self.context.body_start.into_iter().chain([self.context.top_start]);
        let slashes = if self.context.owner == Owner::Top { &[""][..] } else { &["", "/"] };
        let declare = |at, slash| Fix {
            is_candidate: true,
            ..self.statement_before(at, &format!("VARIABLE {slash}{name};"))
        };
        places.flat_map(|at| slashes.iter().map(move |slash| declare(at, slash))).collect()
    }

    pub(super) fn array_declaration(&self, name: Span) -> Fix {
        let declaration = format!("ARRAY {}(512);", self.sources.text(name));
        Fix { is_candidate: true, ..self.statement_before(self.context.top_start, &declaration) }
    }

    /// Gives a fault the cure of taking away the `I_ONLY` that it stands under.
    pub(super) fn without_i_only(&self, fault: Diagnostic) -> Diagnostic {
        let fix = self.context.i_only.map(|lead| {
            // A comment between the word and its statement stays.
            let text = self.sources.text(lead);
            let kept = text.get("I_ONLY".len()..).unwrap_or("").trim_start();
            Fix::replace("Take I_ONLY away", lead, kept)
        });
        fault.help("take I_ONLY away").fixes(fix)
    }

    /// Ends the call that stands before an instrument's name.
    pub(super) fn semicolon_before(&self, name: Span) -> Option<Fix> {
        let file = self.sources.file_of(name)?;
        let before = file.text[..(name.start - file.base) as usize].trim_end();
        let ends_field = before.ends_with(|c: char| c.is_alphanumeric() || ".)]\"_".contains(c));
        ends_field.then(|| Fix::insert("Insert ;", file.span(0, before.len()).end, ";"))
    }

    /// Turns `SIN[X]` into `SIN(X)`.
    pub(super) fn round_brackets(&self, call: Span) -> Option<Fix> {
        let open = call.start + self.sources.text(call).find('[')? as u32;
        let fix = Fix::replace("Use round brackets", Span::new(open, open + 1), "(");
        Some(fix.and(Span::new(call.end - 1, call.end), ")"))
    }

    /// Moves a declaration of variables above a block's first statement. An array's size may depend on where it stands.
    pub(super) fn moved_up(&self, late: &Statement, first: &Statement) -> Option<Fix> {
        let StatementKind::Variables(_) = late.kind else { return None };
        let (before, after) = (self.line_at(late.span.start).0, self.line_at(late.span.end).1);
        let mut old = Span::new(late.span.start, late.span.end + u32::from(after.starts_with(';')));
        if before.trim().is_empty() && after == ";" {
            old.start -= before.len() as u32 + 1;
        }
        let fix = self.statement_before(first.span.start, &format!("{};", self.sources.text(late.span)));
        Some(Fix { title: "Move it to the start of the block".into(), ..fix }.and(old, ""))
    }
}
