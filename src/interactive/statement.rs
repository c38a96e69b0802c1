//! Tells where a typed statement ends.

/// Past this, a statement is parsed again only at a line that may close it, or the work would grow as its square.
const SHORT_STATEMENT_BYTES: usize = 4096;

/// A statement that is being typed, line by line.
#[derive(Default)]
pub struct TypedStatement {
    text: String,
    /// A text that the same lines would finish, kept short so that no line is parsed over and over.
    equivalent: String,
}

impl TypedStatement {
    /// Adds a line, and gives whether the statement is then whole.
    pub fn add_line(&mut self, line: &str) -> bool {
        let may_be_whole = self.text.len() < SHORT_STATEMENT_BYTES
            || ["END", "FINI"].iter().any(|word| line.to_uppercase().contains(word));
        self.text.extend([line, "\n"]);
        self.equivalent.extend([line, "\n"]);
        if !may_be_whole {
            return false;
        }
        if self.text.len() >= SHORT_STATEMENT_BYTES {
            if let Some(short) = muvm_compiler::short_equivalent(&self.equivalent) {
                self.equivalent = short;
            }
            if muvm_compiler::is_unfinished(&self.equivalent) {
                return false;
            }
        }
        !is_unfinished(&self.text)
    }

    /// All the lines that were added.
    pub fn into_text(self) -> String {
        self.text
    }
}

/// Whether typed text stops within a statement, a PLAY block or a row of data, so that more should be read.
pub fn is_unfinished(text: &str) -> bool {
    muvm_compiler::is_unfinished(text) || lacks_data(text)
}

/// Whether the text ends among the numbers for `SYNTH` or `SEG`, before the one that closes them.
fn lacks_data(text: &str) -> bool {
    let Some((statements, data)) = text.rsplit_once(';') else { return false };
    let last = muvm_compiler::typed_numbers(data).ok().and_then(|numbers| numbers.last().copied());
    let reads = || ["SYNTH", "SEG"].iter().any(|word| statements.to_uppercase().contains(word));
    last.is_some_and(|last| last != 999.0 && last != 100.0) && reads()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_statement_ends_at_its_last_line_and_is_not_parsed_over_and_over() {
        let middle =
            ["BEGIN X←1 END; < END", "IF X THEN BEGIN END", "ELSE PRINT \"END;", "END\";", "COMMENT END;"];
        for (first, last) in
            [("INSTRUMENT T;", "END;"), ("PLAY; BEGIN", "END; FINISH;"), ("PLAY;", "FINISH;")]
        {
            let mut statement = TypedStatement::default();
            assert!(!statement.add_line(first));
            assert!(middle.iter().cycle().take(1000).all(|line| !statement.add_line(line)));
            assert!(statement.equivalent.len() < 100, "{}", statement.equivalent);
            assert!(statement.add_line(last));
            assert_eq!(statement.into_text().lines().count(), 1002);
        }
    }
}
