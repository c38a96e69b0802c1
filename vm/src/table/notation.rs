//! Numbers as different countries write them.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// The number, and the decimal mark that its form shows, if any.
    Certain(f64, Option<Mark>),
    /// Such as `1.234`, whose one mark may come before decimals or between thousands.
    Doubtful { mark: Mark, decimal: f64, grouped: f64 },
}

impl Reading {
    pub fn certain_mark(self) -> Option<Mark> {
        if let Reading::Certain(_, mark) = self { mark } else { None }
    }
}

pub fn read_number(cell: &str) -> Option<Reading> {
    match (read_with(cell, '.', ','), read_with(cell, ',', '.')) {
        (Some(number), Some(_)) if !cell.contains(['.', ',']) => Some(Reading::Certain(number, None)),
        (Some(decimal), Some(grouped)) if cell.contains('.') => {
            Some(Reading::Doubtful { mark: Mark::Point, decimal, grouped })
        }
        (Some(grouped), Some(decimal)) => Some(Reading::Doubtful { mark: Mark::Comma, decimal, grouped }),
        (Some(number), None) => Some(Reading::Certain(number, Some(Mark::Point))),
        (None, number) => Some(Reading::Certain(number?, Some(Mark::Comma))),
    }
}

/// A plain space is no thousands separator, since `60 100` is more likely two numbers.
fn read_with(cell: &str, decimal_mark: char, separator: char) -> Option<f64> {
    let is_plain = |c: char| c.is_ascii_digit() || c == decimal_mark || "+-eE".contains(c);
    let unsigned = cell.strip_prefix(['-', '−', '–']);
    let (sign, rest) = unsigned.map_or((1.0, cell.strip_prefix('+').unwrap_or(cell)), |rest| (-1.0, rest));
    let (whole, fraction) = rest.split_at(rest.find(decimal_mark).unwrap_or(rest.len()));
    let groups: Vec<&str> = whole.split([separator, '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    if let [first, later @ ..] = &groups[..]
        && !later.is_empty()
    {
        let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        if !matches!(first.parse::<u16>(), Ok(1..1000))
            || first.starts_with('0')
            || !later.iter().all(is_group)
        {
            return None;
        }
    }
    let text = groups.concat() + fraction;
    if !text.chars().all(is_plain) || text.starts_with(['+', '-']) {
        return None;
    }
    text.replace(decimal_mark, ".")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .map(|number| sign * number)
}
