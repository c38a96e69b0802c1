//! Says what a syntax error is in the language's own words.

use lalrpop_util::ParseError;
use muvm_source::{Diagnostic, Fix, SourceFile, Span};
use muvm_ugens::Binary;

use super::characters::LATE_COMMENT;
use super::fixes::{Site, end_before_comment};
use super::token::{Lexeme, Token};
use crate::limits::MAX_ERRORS;

/// One for each stretch between semicolons at most, and none for a fault that the lexer has reported.
pub fn describe_all(
    errors: Vec<ParseError<u32, Token, ()>>,
    tokens: &[Lexeme],
    file: &SourceFile,
) -> Vec<Diagnostic> {
    let (mut faults, mut quiet_until) = (Vec::new(), 0);
    for error in errors {
        let (at, expected) = match error {
            ParseError::UnrecognizedToken { token: (start, token, _), expected } => {
                let first = tokens.partition_point(|lexeme| lexeme.span.start < start);
                (
                    first + tokens[first..].iter().position(|lexeme| lexeme.token == token).unwrap_or(0),
                    expected,
                )
            }
            ParseError::UnrecognizedEof { expected, .. } if faults.is_empty() => (tokens.len() - 1, expected),
            _ if faults.is_empty() => (tokens.len() - 1, Vec::new()),
            _ => break,
        };
        if at >= quiet_until && faults.len() < MAX_ERRORS {
            faults.extend(describe(at, &expected, tokens, file));
            let rest = tokens[at..].iter().position(|lexeme| lexeme.token == Token::Semicolon);
            quiet_until = at + rest.unwrap_or(0) + 1;
        }
    }
    faults
}

/// The cure for a habit from another language, if the statement shows one.
fn habit(statement: &[Lexeme], found: Lexeme, file: &SourceFile) -> Option<&'static str> {
    let from = |lexeme: &Lexeme| &file.text[(lexeme.span.start - file.base) as usize..];
    let (first, last) = (statement.first().unwrap_or(&found), statement.last().unwrap_or(&found));
    let first_word = &from(first)[..(first.span.end - first.span.start) as usize];
    let is_comment = |lexeme: &Lexeme| lexeme.token == Token::Relation(Binary::Less) && lexeme.after_blank;
    let after_less = statement.iter().rev().take_while(|lexeme| !is_comment(lexeme)).count();
    Some(
        if [first, last]
            .iter()
            .any(|lexeme| ["//", "/*", "# ", "--"].iter().any(|mark| from(lexeme).starts_with(mark)))
        {
            "a comment is `< …` to the end of the line, or `COMMENT … ;`"
        } else if matches!(last.token, Token::Text(_))
            && from(last)[..(last.span.end - last.span.start) as usize].contains('\n')
        {
            "the string before this began on an earlier line: is its closing `\"` missing?"
        } else if from(&found).starts_with("<-") {
            "the arrow is typed `←` or `:=`"
        } else if from(last).starts_with("==") {
            "compare with a single `=`"
        } else if ["+=", "-=", "*="].iter().any(|sign| from(&found).starts_with(sign)) {
            "write it out, as in X←X+1"
        } else if statement.len() == 1 && first_word.contains('_') && first.token.is_operand() {
            "if `_` stands for the arrow, as in some copies of old programs, write `←` or `:=`"
        } else if statement.is_empty() && matches!(found.token, Token::Number(_)) {
            "to see a value, put `PRINT` before it; data follows its whole top-level statement, after the last `END;`"
        } else if after_less < statement.len() && after_less > 0 && matches!(found.token, Token::Name(_))
            || is_comment(&found) && !statement.is_empty()
        {
            LATE_COMMENT
        } else {
            return None;
        },
    )
}

fn describe(at: usize, expected: &[String], tokens: &[Lexeme], file: &SourceFile) -> Option<Diagnostic> {
    let Lexeme { token: found, span, .. } = tokens[at];
    let statement = tokens[..at].rsplit(|lexeme| lexeme.token == Token::Semicolon).next().unwrap_or(&[]);
    let has = |token: Token| statement.iter().any(|lexeme| lexeme.token == token);
    let before = statement.last().map_or(Token::Semicolon, |lexeme| lexeme.token);
    let wants = |what: &str| expected.iter().any(|token| token.trim_matches('"') == what);
    let text = &file.text[(span.start - file.base) as usize..(span.end - file.base) as usize];
    let word = if text.is_empty() { "the end of the statement".to_owned() } else { format!("`{text}`") };
    // What is missing belongs straight after the last good token, which may be on an earlier line.
    let gap = at.checked_sub(1).map_or(span, |last| Span::new(tokens[last].span.end, tokens[last].span.end));
    let here = |fault: String, cure: &str| Diagnostic::error(fault).at(span).help(cure);
    let missing = |what: &str, cure: &str| {
        Diagnostic::error(format!("missing {what} before {word}")).at(gap).help(cure)
    };
    let site = Site { statement, rest: &tokens[at..], file };
    let begins_statement = wants("WHILE");
    let is_late_comment = found == Token::Relation(Binary::Less) && before == Token::Close;
    let opens_block = |lexeme: &Lexeme| matches!(lexeme.token, Token::Begin | Token::Instrument);

    let fault = match found {
        Token::Bad => return None,
        Token::Until if before == Token::Semicolon => {
            here("this UNTIL has no DO".into(), "a `;` before UNTIL ends the loop too soon: take it out")
                .fixes(site.remove_semicolon(tokens[..at].last()))
        }
        Token::Else if before == Token::Semicolon => {
            here("this ELSE has no IF".into(), "a `;` before ELSE ends the IF: take it out")
                .fixes(site.remove_semicolon(tokens[..at].last()))
        }
        Token::End if before == Token::Semicolon || wants(";") && !tokens[..at].iter().any(opens_block) => {
            here("this END closes nothing".into(), "there are too many ENDs, or a BEGIN is missing")
                .fixes([site.remove_end()])
        }
        Token::Close | Token::CloseSquare if wants(";") => {
            here(format!("this {word} closes nothing"), "take it out, or open the bracket")
                .fixes([site.remove(tokens[at])])
        }
        Token::Integer | Token::String if begins_statement => {
            here(format!("illegal declaration: {word} is only for a function's parameters"), "write VARIABLE")
                .fixes((found == Token::Integer).then(|| Fix::respell(span, "VARIABLE")))
        }
        Token::Variable | Token::Array | Token::Function if begins_statement => {
            here("a declaration cannot stand here".into(), "put it at the start of a block: BEGIN … END")
        }
        Token::Play | Token::Compile | Token::Finish => here(
            format!("{word} cannot stand inside another statement"),
            "is a `;` or an END missing before it?",
        ),
        _ if before == Token::External => {
            here("only functions can be EXTERNAL".into(), "write EXTERNAL FUNCTION")
                .fixes(matches!(found, Token::Name(_)).then(|| site.insert_word("FUNCTION")))
        }
        _ if begins_statement && has(Token::For) && before.ends_operand() => {
            missing("DO and a statement", "write FOR I←first STEP step UNTIL last DO statement")
        }
        _ if begins_statement => here(
            format!("a statement cannot begin with {word}"),
            "expected an assignment, a call, a declaration or a word such as IF, FOR or PRINT",
        ),
        Token::If if wants("number") => {
            here("an IF cannot follow an operator".into(), "put it in brackets: 2*(IF test THEN X ELSE Y)")
        }
        _ if wants("number") && !wants(";") => here(
            format!("expected a number, a name or `(`, but found {word}"),
            if found == Token::Star { "a power is written `↑` or `^`" } else { "an operand is missing" },
        ),
        _ if wants("name") && found.is_reserved() && !wants("number") => {
            here(format!("{word} is a reserved word, and cannot be a name"), "choose another name")
        }
        _ if wants("name") && !wants("number") => {
            here(format!("expected a name, but found {word}"), "a name begins with a letter")
        }
        _ if wants("(") && wants(";") && before.is_operand() && has(Token::Array) && found.is_operand() => {
            missing("`(` or `,`", "an array's size goes in brackets: ARRAY F2(512)")
                .fixes(site.bracket_size())
        }
        Token::Arrow | Token::Equals if has(Token::Variable) => here(
            "a declaration cannot give a value".into(),
            "assign it in a statement of its own: VARIABLE X; X←1;",
        )
        .fixes(site.assign_apart()),
        _ if has(Token::Array) && (found == Token::Equals || before == Token::Arrow && wants("[")) => {
            here("an array's values stand in brackets, after `←`".into(), "write ARRAY T←(1, 2, 3)")
                .fixes((found == Token::Equals).then(|| Fix::respell(span, "←")))
        }
        Token::Name(_) if has(Token::Variable) && wants(",") => {
            missing("`,` or `;`", "part the names with commas, and end the declaration with `;`")
                .fixes(site.candidates(&[",", ";"]))
        }
        Token::Comma if matches!(statement, [first, second, ..] if (first.token, second.token) == (Token::Print, Token::Open)) => {
            missing("`)`", "what PRINT prints has no brackets round it: PRINT X, Y;")
                .fixes(site.unbracket_items())
        }
        _ if wants(")") => {
            missing("`)`", "close the bracket, or put in the operator or comma that was left out")
                .fixes(site.close_brackets())
        }
        _ if wants("]") => missing("`]`", "close the bracket, or put in the operator that was left out")
            .fixes(site.close_brackets()),
        _ if wants("THEN") => {
            missing("THEN", "write IF condition THEN statement").fixes([site.insert_word("THEN")])
        }
        _ if wants("ELSE") && !wants(";") => {
            missing("ELSE", "an IF that gives a value needs both: IF test THEN X ELSE Y")
        }
        _ if wants("STEP") => {
            missing("STEP", "write FOR I←first STEP step UNTIL last DO statement").fixes(site.step_of_one())
        }
        _ if wants("DO") => {
            missing("DO", "write WHILE condition DO statement").fixes([site.insert_word("DO")])
        }
        _ if wants("UNTIL") && has(Token::Step) => {
            missing("UNTIL", "write FOR I←first STEP step UNTIL last DO statement")
        }
        _ if wants("UNTIL") => {
            missing("UNTIL", "write DO statement UNTIL condition, with no `;` before UNTIL")
        }
        _ if wants("BEGIN") => missing("BEGIN", "a function's body is `= expression` or `; BEGIN … END`"),
        _ if wants("←") && !wants(";") => {
            missing("`←`", "write FOR I←first STEP step UNTIL last DO statement")
                .fixes((found == Token::Equals).then(|| Fix::respell(span, "←")))
        }
        _ if wants("=") && !wants("←") => {
            missing("`;` or `=`", "a function's body is `= expression` or `; BEGIN … END`")
                .fixes(site.candidates(&[";", " ="]))
        }
        _ if wants("←") && !wants("+") && !is_late_comment && !found.is_reserved() && !found.is_operand() => {
            missing("`←`", "a statement that begins with a variable assigns to it: X←…")
        }
        _ => missing("`;`", "end each statement with `;`, or put in the operator or comma that was left out")
            .fixes(site.end_statement()),
    };
    // A habit explains the fault better than the grammar does, so only its fix is offered.
    Some(match (habit(statement, tokens[at], file), site.translation()) {
        (None, None) => fault,
        (Some(LATE_COMMENT), None) => {
            let fixes = Vec::from_iter(end_before_comment(file, (span.start - file.base) as usize));
            Diagnostic { fixes, ..fault.help(LATE_COMMENT) }
        }
        (cure, fix) => {
            Diagnostic { fixes: Vec::from_iter(fix), help: cure.map(str::to_owned).or(fault.help), ..fault }
        }
    })
}
