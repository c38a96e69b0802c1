//! Cuts a table into cells, and tells its data from the titles, headings and notes round it.

use csv::{ReaderBuilder, StringRecord};

use super::notation::read_number;

/// Rows that are looked at to choose the separator.
const SAMPLE: usize = 200;
/// The last row sums up the others if it begins with one of these.
const TOTALS: [&str; 6] = ["total", "totals", "grand total", "sum", "average", "mean"];
/// What stands for a missing number, and so is no heading.
const MISSING: [&str; 10] = ["-", "?", "na", "n/a", "nan", "null", "inf", "#n/a", "#div/0!", "#value!"];

pub struct Row {
    /// Its line in the file, from 1.
    pub number: usize,
    follows_empty_row: bool,
    record: StringRecord,
}

/// The CSV reader leaves the quotes round a cell if a blank comes before them.
fn bare(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '"')
}

fn is_among(words: &[&str], cell: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

fn is_number(cell: &str) -> bool {
    read_number(cell).is_some()
}

fn is_words(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !is_number(cell) && !is_among(&MISSING, cell)
}

impl Row {
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(bare)
    }

    pub fn cell(&self, index: usize) -> &str {
        self.record.get(index).map_or("", bare)
    }

    /// The cells up to the last that holds something.
    pub fn width(&self) -> usize {
        self.cells().zip(1..).filter(|(cell, _)| !cell.is_empty()).last().map_or(0, |(_, count)| count)
    }

    /// Whether its two cells could be one number that was cut at its decimal comma.
    pub fn is_split_decimal(&self) -> bool {
        let are_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
        self.record.len() == 2
            && are_digits(self.cell(0).trim_start_matches(['-', '−']))
            && are_digits(&self.record[1])
    }
}

/// The rows that hold something.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut reader = ReaderBuilder::new();
    let records = reader.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut number, mut counted, mut was_empty) = (1, 0, false);
    records.into_records().flatten().filter_map(move |record| {
        // A record's position is that of the empty lines before it.
        let position = record.position()?.byte() as usize;
        let empty_lines = text.as_bytes()[position..].iter().take_while(|byte| **byte == b'\n').count();
        number +=
            text.as_bytes()[counted..position + empty_lines].iter().filter(|byte| **byte == b'\n').count();
        counted = position + empty_lines;
        let row = Row { number, follows_empty_row: was_empty || empty_lines > 0, record };
        was_empty = row.width() == 0;
        (!was_empty).then_some(row)
    })
}

fn choose_separator(text: &str) -> u8 {
    let sample = |separator| rows(text, separator).take(SAMPLE).collect::<Vec<Row>>();
    let parts_numbers = |separator: &u8| {
        sample(*separator).iter().any(|row| row.record.len() > 1 && row.cells().any(is_number))
    };
    let numbers = |separator: &u8| sample(*separator).iter().filter(|row| row.cells().any(is_number)).count();
    // A tab or a semicolon may also stand in a title, but then parts fewer rows of numbers than the comma does.
    if let Some(separator) =
        b"\t;".iter().find(|other| parts_numbers(other) && 2 * numbers(other) >= numbers(&b','))
    {
        return *separator;
    }
    // One column with decimal commas has a lone heading, or some whole numbers that have no comma.
    let (header, data) = find_data(sample(b','));
    let is_whole = |row: &Row| row.record.len() == 1 && !row.cell(0).contains('.');
    let is_one_column = match header {
        Some(header) => header.record.len() == 1,
        None => data.iter().any(is_whole),
    };
    let has_decimals = data.iter().any(Row::is_split_decimal);
    if is_one_column && has_decimals && data.iter().all(|row| is_whole(row) || row.is_split_decimal()) {
        b';'
    } else {
        b','
    }
}

/// Also gives the separator, which a first line such as `sep=;` may name.
pub fn split_rows(text: &str) -> (u8, Vec<Row>) {
    let (separator, skipped) = match text.as_bytes() {
        [b's', b'e', b'p', b'=', separator, b'\n', ..] => (*separator, 1),
        _ => (choose_separator(text), 0),
    };
    (separator, rows(text, separator).skip(skipped).collect())
}

/// Gives the row of headings, if any, and the rows of data. A row that might be data is kept, so that it is
/// refused with its place instead of being passed over.
pub fn find_data(mut rows: Vec<Row>) -> (Option<Row>, Vec<Row>) {
    let Some(first_number) = rows.iter().position(|row| row.cells().any(is_number)) else {
        return (None, Vec::new());
    };
    // For each column, how many more of its cells are numbers than are not.
    let mut balance: Vec<isize> = Vec::new();
    for row in &rows[first_number..] {
        balance.resize(balance.len().max(row.width()), 0);
        for (balance, cell) in balance.iter_mut().zip(row.cells()).filter(|(_, cell)| !cell.is_empty()) {
            *balance += if is_number(cell) { 2 } else { -1 };
        }
    }
    let is_data = |row: &Row| {
        let numeric = || row.cells().zip(&balance).filter(|(_, balance)| **balance > 0).map(|(cell, _)| cell);
        numeric().any(|cell| is_number(cell) || is_among(&MISSING, cell)) && !numeric().any(is_words)
    };
    let first_data = rows.iter().position(is_data).unwrap_or(first_number);
    // A row with numbers in it is headings only if no row of words alone could be.
    let is_only_words = |row: &Row| row.width() >= balance.len().min(2) && !row.cells().any(is_number);
    let first_data = rows[..first_data].iter().rposition(is_only_words).map_or(first_data, |last| last + 1);
    let block = rows[..first_data].iter().rposition(|row| row.follows_empty_row).unwrap_or(0);
    let words = |index: &usize| rows[*index].cells().filter(|cell| is_words(cell)).count();
    // Of equals, `max_by_key` gives the last. Over one column that is the heading, and the others are titles.
    let header = match balance.len() {
        1 => (block..first_data).max_by_key(words),
        _ => (block..first_data).rev().max_by_key(words),
    };
    let mut data = rows.split_off(header.map_or(0, |header| header + 1));
    let is_note = |row: &Row| balance.len() > 1 && row.width() == 1 && is_words(row.cell(0));
    let notes = data.iter().rev().take_while(|row| is_note(row)).count();
    if let Some(first) = data[data.len() - notes..].iter().position(|row| row.follows_empty_row) {
        data.truncate(data.len() - notes + first);
    }
    data.pop_if(|row| is_among(&TOTALS, row.cell(0).trim_end_matches(':')));
    (rows.pop(), data)
}
