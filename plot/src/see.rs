//! Draws an array in the terminal, in Braille dots: two across and four down to a character.

use crate::axis::short_number;
use crate::picture::fit;
use crate::timeline::Extent;

/// The bit of each dot in a Braille character, by column and row.
const DOT_BITS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];

/// Draws `values` against their indices from 0, in `rows` lines of at most `columns` characters, each
/// ending in a newline. Sizes are held to 24–400 columns and 5–200 rows.
///
/// No peak of a long array is lost. A NaN or an infinity leaves a gap, marked `!` on the axis.
pub fn see(name: &str, values: &[f64], columns: usize, rows: usize) -> String {
    let (columns, height) = (columns.clamp(24, 400), rows.clamp(5, 200) - 3);
    let range = finite_extent(values);
    let heading = fit(&heading(name, values, range), columns) + "\n";
    if range.is_empty() {
        return heading;
    }
    // Halving each end first keeps the difference finite, even for the largest numbers.
    let span = range.high / 2.0 - range.low / 2.0;
    let dot_row = |value: f64| {
        let depth = if span > 0.0 { (range.high / 2.0 - value / 2.0) / span } else { 0.5 };
        (depth * (4 * height - 1) as f64).round() as usize
    };
    let mut labels = vec![String::new(); height];
    let zero = (range.low..range.high).contains(&0.0).then_some(0.0);
    for value in zero.into_iter().chain([range.low, range.high]) {
        labels[dot_row(value) / 4] = short_number(value);
    }
    let margin = labels.iter().map(String::len).fold(0, usize::max);
    let width = columns - margin - 2;

    let mut cells = vec![vec![0u8; width]; height];
    let mut axis = vec!['─'; width];
    let mut previous = None;
    for dot in 0..2 * width {
        let edge = |dot: usize| (dot as u64 * values.len() as u64 / (2 * width) as u64) as usize;
        let part = &values[edge(dot)..edge(dot + 1).max(edge(dot) + 1)];
        if part.iter().any(|value| !value.is_finite()) {
            axis[dot / 2] = '!';
        }
        let extent = finite_extent(part);
        if !extent.is_empty() {
            let (top, bottom) = (dot_row(extent.high), dot_row(extent.low));
            // Each stroke reaches to the row beside the previous dot, so that a steep line has no gaps.
            let (top, bottom) = previous
                .map_or((top, bottom), |row: usize| (top.min(row + 1), bottom.max(row.saturating_sub(1))));
            (top..=bottom).for_each(|row| cells[row / 4][dot / 2] |= DOT_BITS[dot % 2][row % 4]);
        }
        previous = part.last().filter(|value| value.is_finite()).map(|&value| dot_row(value));
    }

    let mut text = heading;
    for (label, row) in labels.iter().zip(cells) {
        let glyph =
            |&bits: &u8| char::from_u32(0x2800 + u32::from(bits)).filter(|_| bits != 0).unwrap_or(' ');
        let dots: String = row.iter().map(glyph).collect();
        text +=
            &format!("{label:>margin$} {}{}\n", if label.is_empty() { '│' } else { '┤' }, dots.trim_end());
    }
    text += &format!("{:margin$} └{}\n", "", String::from_iter(axis));
    text + &format!("{:margin$}  0{:>rest$}\n", "", values.len() - 1, rest = width - 1)
}

fn finite_extent(values: &[f64]) -> Extent {
    let mut extent = Extent::default();
    values.iter().filter(|value| value.is_finite()).for_each(|&value| extent.include(value));
    extent
}

fn heading(name: &str, values: &[f64], range: Extent) -> String {
    let mut text =
        format!("{}: {} value{}", fit(name, 40), values.len(), if values.len() == 1 { "" } else { "s" });
    if !range.is_empty() {
        text += &format!(" from {} to {}", short_number(range.low), short_number(range.high));
    }
    match values.iter().filter(|value| !value.is_finite()).count() {
        0 => text,
        count => format!("{text}, {count} not finite"),
    }
}
