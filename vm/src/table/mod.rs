//! Reads columns of numbers from CSV and TSV files, as spreadsheets save them.

mod notation;
mod rows;

use muvm_source::Diagnostic;

use self::notation::{Mark, Reading, read_number};
use self::rows::{Row, find_data, split_rows};

/// Each cell takes several times its text while the file is read.
pub const MAX_TABLE_BYTES: usize = 32 << 20;

pub enum Column<'a> {
    /// Counted from 1.
    Number(usize),
    Heading(&'a str),
}

pub struct Table {
    /// What messages call the file.
    name: String,
    separator: u8,
    header: Option<Row>,
    rows: Vec<Row>,
}

/// Ignores letter case and differences in blanks.
fn is_same_heading(one: &str, other: &str) -> bool {
    one.split_whitespace().map(str::to_lowercase).eq(other.split_whitespace().map(str::to_lowercase))
}

impl Table {
    pub fn parse(name: &str, text: &str) -> Result<Table, Diagnostic> {
        let (separator, rows) = split_rows(text);
        let (header, rows) = find_data(rows);
        if rows.is_empty() {
            let cure = "save it as CSV or TSV, with commas, semicolons or tabs between its columns";
            return Err(Diagnostic::error(format!("{name} has no rows of numbers")).help(cure));
        }
        Ok(Table { name: name.to_owned(), separator, header, rows })
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// A warning for a file such as `1,5` `2,25`, which is read as two columns but may be meant as one.
    pub fn doubt(&self) -> Option<Diagnostic> {
        let is_unheaded = self.header.as_ref().is_none_or(|header| header.width() < 2);
        (self.separator == b',' && is_unheaded && self.rows.iter().all(Row::is_split_decimal)).then(|| {
            let fault = format!("{} is read as two columns, but could be one with decimal commas", self.name);
            Diagnostic::warning(fault).help("put a heading over each of two columns, or write decimal points")
        })
    }

    pub fn column(&self, column: &Column) -> Result<Vec<f64>, Diagnostic> {
        let index = self.index_of(column)?;
        let mark = self.decimal_mark(index);
        let number = |row: &Row| {
            let cell = row.cell(index);
            let (fault, cure) = match (read_number(cell), mark) {
                (Some(Reading::Certain(number, _)), _)
                | (Some(Reading::Doubtful { decimal: number, mark: Mark::Point, .. }), Some(Mark::Point))
                | (Some(Reading::Doubtful { decimal: number, mark: Mark::Comma, .. }), Some(Mark::Comma))
                | (Some(Reading::Doubtful { grouped: number, .. }), Some(_)) => return Ok(number),
                (Some(Reading::Doubtful { decimal, grouped, .. }), None) => (
                    format!("`{cell}` could be {decimal} or {grouped}"),
                    "save the numbers with no thousands separator, or with other than three decimals",
                ),
                (None, _) if cell.is_empty() => {
                    ("the cell is empty".to_owned(), "fill it in, or take the row out")
                }
                (None, _) => (
                    format!("`{cell}` is not a number"),
                    "under its one row of headings, a column holds plain numbers such as -12.5",
                ),
            };
            let place = format!("in {}, row {}, column {}", self.name, row.number, index + 1);
            Err(Diagnostic::error(format!("{place}: {fault}")).help(cure))
        };
        self.rows.iter().map(number).collect()
    }

    fn index_of(&self, column: &Column) -> Result<usize, Diagnostic> {
        let (name, width) = (&self.name, self.rows.iter().map(Row::width).max().unwrap_or(0));
        let headings: Vec<&str> = self.header.iter().flat_map(Row::cells).collect();
        // A comma in a number that has no quotes moves the rest of its row along.
        let is_shifted =
            |row: &&Row| self.separator == b',' && headings.len() > 1 && row.width() > headings.len();
        if let Some(row) = self.rows.iter().find(is_shifted) {
            let fault = format!("in {name}, row {} has more cells than there are headings", row.number);
            return Err(
                Diagnostic::error(fault).help("give each column a heading, and take commas out of numbers")
            );
        }
        let (fault, cure) = match *column {
            Column::Number(number) if (1..=width).contains(&number) => return Ok(number - 1),
            Column::Number(number) => {
                (format!("has no column {number}"), format!("its columns are 1 to {width}"))
            }
            Column::Heading(wanted) => {
                let mut found = (0..headings.len()).filter(|index| is_same_heading(headings[*index], wanted));
                match (found.next(), found.next()) {
                    (Some(index), None) => return Ok(index),
                    (Some(first), Some(second)) => (
                        format!("has two columns headed `{wanted}`"),
                        format!("give the column's number: {} or {}", first + 1, second + 1),
                    ),
                    _ if headings.is_empty() => {
                        ("has no row of headings".into(), "give the column's number".into())
                    }
                    _ => (
                        format!("has no column `{wanted}`"),
                        format!("its headings are {}", headings.join(", ")),
                    ),
                }
            }
        };
        Err(Diagnostic::error(format!("{name} {fault}")).help(cure))
    }

    /// What settles a number such as 1.234: the column's other numbers, the whole file's, or else the custom that
    /// decimal commas go with semicolons.
    fn decimal_mark(&self, index: usize) -> Option<Mark> {
        let column = || self.rows.iter().map(|row| row.cell(index));
        let marks_in = |cells: &mut dyn Iterator<Item = &str>| {
            let marks = cells.filter_map(|cell| read_number(cell)?.certain_mark());
            marks.fold((false, false), |(point, comma), mark| {
                (point || mark == Mark::Point, comma || mark == Mark::Comma)
            })
        };
        let mut seen = marks_in(&mut column());
        if seen == (false, false) {
            seen = marks_in(&mut self.rows.iter().flat_map(Row::cells));
        }
        let (usual, other) = if self.separator == b';' { (Mark::Comma, '.') } else { (Mark::Point, ',') };
        match seen {
            (true, false) => Some(Mark::Point),
            (false, true) => Some(Mark::Comma),
            (false, false) if !column().any(|cell| cell.contains(other)) => Some(usual),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(text: &str, column: Column) -> Result<Vec<f64>, String> {
        Table::parse("t", text).and_then(|table| table.column(&column)).map_err(|fault| fault.message)
    }

    #[test]
    fn each_way_of_saving_gives_the_same_numbers() {
        for text in [
            "Month,Rain\nJan,1234.5\nFeb,-3\n",
            "Rain, by month\n\nMonth\tRAIN \nJan\t1,234.5\n\n\t\nFeb\t−3",
            "# Exported: 2024\nA title;;\n;;\nMonth;Rain;\nJan;1.234,5;\n;;\nFeb;-3;\nTotal;1231,5;",
            "sep=;\nMonth;rain\nJan;1\u{a0}234,5\nFeb;-3,0\n\nSource: a gauge",
            "\"Month\", \"Rain\"\n\"Jan,\n24\",\"1,234.5\"\n\"Feb\", -3E0\n",
            "Weather,\nMonth,Rain\n2024-01-01,1234.5\n2024-02-01,-3\n",
        ] {
            assert_eq!(column(text, Column::Heading("rain")), Ok(vec![1234.5, -3.0]), "{text}");
            assert_eq!(column(text, Column::Number(2)), Ok(vec![1234.5, -3.0]), "{text}");
        }
        for text in ["1.5\n2\n", "1,5\n2\n", "A title\nLevel\n1,5\n2\n", "Level\n\"1,5\"\n2", "1.5,7\n2,8"] {
            assert_eq!(column(text, Column::Number(1)), Ok(vec![1.5, 2.0]), "{text}");
        }
        assert_eq!(column("Level\n1,5\n2,25", Column::Heading("Level")), Ok(vec![1.5, 2.25]));
    }

    #[test]
    fn three_decimals_are_settled_by_the_other_numbers_or_by_custom() {
        let second = |text| column(text, Column::Number(2));
        assert_eq!(second("a,b\n1,261.626"), Ok(vec![261.626]));
        assert_eq!(second("a;b\n1;261,626"), Ok(vec![261.626]));
        assert_eq!(second("a;b\n0,5;261.626"), Ok(vec![261_626.0]));
        assert_eq!(second("a;b\n0.5;261.626"), Ok(vec![261.626]));
        assert_eq!(
            second("a;b\n1;261.626").unwrap_err(),
            "in t, row 2, column 2: `261.626` could be 261.626 or 261626"
        );
        assert!(second("a\tb\n1\t1,234").unwrap_err().contains("could be"));
    }

    #[test]
    fn what_is_not_a_number_is_refused_with_its_place() {
        for cell in ["n/a", "NaN", "inf", "1e999", "about 3", "3 kg", "1.2.3", "12,34.5", "5-", "(5)", "50%"]
        {
            let fault = column(&format!("a;b\n\n1;{cell}\n2;7\n3;8"), Column::Number(2)).unwrap_err();
            assert_eq!(fault, format!("in t, row 3, column 2: `{cell}` is not a number"));
        }
        for (text, wanted, fault) in [
            ("n/a\n1\n2", Column::Number(1), "in t, row 1, column 1: `n/a` is not a number"),
            ("a,b\n1,\n2,3", Column::Number(2), "in t, row 2, column 2: the cell is empty"),
            ("a,b\n1,2\n1,234,5", Column::Number(2), "in t, row 3 has more cells than there are headings"),
            ("a,b\n1,2", Column::Number(3), "t has no column 3"),
            ("a,b\n1,2", Column::Heading("c"), "t has no column `c`"),
            ("a,A\n1,2", Column::Heading("a"), "t has two columns headed `a`"),
            ("1,2", Column::Heading("a"), "t has no row of headings"),
            ("60 100\n62 100", Column::Number(1), "t has no rows of numbers"),
            ("a,b\n", Column::Number(1), "t has no rows of numbers"),
        ] {
            assert_eq!(column(text, wanted).unwrap_err(), fault);
        }
    }

    #[test]
    fn pairs_of_whole_numbers_with_no_headings_get_a_warning() {
        assert_eq!(column("60,1\n62,2", Column::Number(2)), Ok(vec![1.0, 2.0]));
        let is_doubted = |text| Table::parse("t", text).unwrap().doubt().is_some();
        assert!(is_doubted("60,1\n62,2") && !is_doubted("a,b\n60,1\n62,2") && !is_doubted("60, 1\n62, 2"));
    }
}
