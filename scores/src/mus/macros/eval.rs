//! The arithmetic of `$eval`, in thousandths.

use muvm_source::Diagnostic;

use crate::mus::lexer::{DEEPEST_NESTING, is_blank, plain};
use crate::mus::messages::shortened;

pub const ONE: i64 = 1000;

/// An expression's value, and the first of its operators that only the 2023 dialect has.
pub fn evaluate(text: &str) -> Result<(i64, Option<char>), Diagnostic> {
    let mut reader = Reader { rest: text, depth: 0, operator_of_2023: None };
    let value = reader.expression(0).and_then(|value| match reader.peek() {
        None => Ok((value, reader.operator_of_2023)),
        Some(_) => Err(reader.expected("an operator")),
    });
    value.map_err(|fault| Diagnostic::error(format!("cannot work out `{}`: {fault}", shortened(text.trim()))))
}

pub fn decimal(value: i64) -> String {
    let (sign, size) = (if value < 0 { "-" } else { "" }, value.unsigned_abs());
    let text = format!("{sign}{}.{:03}", size / 1000, size % 1000);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

struct Reader<'a> {
    rest: &'a str,
    depth: usize,
    operator_of_2023: Option<char>,
}

fn precedence(operator: char) -> Option<usize> {
    ["|", "&", "+-", "*/mM", "lLrR"].iter().position(|level| level.contains(operator))
}

fn fitted(value: i128) -> Result<i64, String> {
    i64::try_from(value).map_err(|_| "the number is too large".to_owned())
}

fn operate(left: i64, operator: char, right: i64) -> Result<i64, String> {
    let (a, b, one) = (i128::from(left), i128::from(right), i128::from(ONE));
    fitted(match operator {
        '+' => a + b,
        '-' => a - b,
        '*' => a * b / one,
        '/' => (a * one).checked_div(b).ok_or("it divides by zero")?,
        'm' | 'M' => a.checked_rem(b).ok_or("it divides by zero")?,
        '&' => ((a / one) & (b / one)) * one,
        '|' => ((a / one) | (b / one)) * one,
        _ if b / one < 0 => return Err("it shifts by a negative number".to_owned()),
        'l' | 'L' => ((a / one) << (b / one).min(63)) * one,
        _ => ((a / one) >> (b / one).min(63)) * one,
    })
}

impl Reader<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(is_blank);
        self.rest.chars().next().map(plain)
    }

    fn take(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let first = characters.next();
        self.rest = characters.as_str();
        first
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("{what} is missing at the end"),
            rest => format!("expected {what} at `{}`", shortened(rest)),
        }
    }

    fn expression(&mut self, weakest: usize) -> Result<i64, String> {
        let mut value = self.operand()?;
        while let Some(operator) = self.peek()
            && let Some(level) = precedence(operator).filter(|level| *level >= weakest)
        {
            self.take();
            if operator.eq_ignore_ascii_case(&'m') {
                self.operator_of_2023.get_or_insert('m');
            }
            value = operate(value, operator, self.expression(level + 1)?)?;
        }
        Ok(value)
    }

    fn operand(&mut self) -> Result<i64, String> {
        let Some(first @ ('(' | '+' | '-' | '~' | '\'')) = self.peek() else { return self.number() };
        self.take();
        self.depth += 1;
        let value = match first {
            _ if self.depth > DEEPEST_NESTING => {
                return Err(format!("it is nested more than {DEEPEST_NESTING} deep"));
            }
            '\'' => i64::from(u32::from(self.take().ok_or_else(|| self.expected("a character"))?)) * ONE,
            '(' => {
                let value = self.expression(0)?;
                self.peek().filter(|next| *next == ')').ok_or_else(|| self.expected("`)`"))?;
                self.take();
                value
            }
            '~' => {
                self.operator_of_2023.get_or_insert('~');
                fitted(i128::from(!(self.operand()? / ONE)) * i128::from(ONE))?
            }
            sign => operate(0, sign, self.operand()?)?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn number(&mut self) -> Result<i64, String> {
        let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let (whole, rest) = self.rest.split_at(digits(self.rest));
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), |rest| rest.split_at(digits(rest)));
        if whole.is_empty() && fraction.is_empty() {
            return Err(self.expected("a number"));
        }
        self.rest = rest;
        let mut thousandths = whole.bytes().chain(fraction.bytes().chain(*b"000").take(3));
        thousandths.try_fold(0, |value, digit| fitted(i128::from(value) * 10 + i128::from(digit - b'0')))
    }
}
