//! One call of an instrument, as a list of notes shows it.

use muvm_vm::Call;

/// A note, lent for the length of one call.
#[derive(Clone, Copy, Debug)]
pub struct Note<'a> {
    /// The instrument's name.
    pub instrument: &'a str,
    /// Seconds from the start of the piece, with its PLAY blocks one after another.
    pub start: f64,
    /// Seconds, as the instrument left them in P2.
    pub duration: f64,
    fields: &'a [muvm_vm::Field],
}

/// The value of one of a note's fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field<'a> {
    /// A number.
    Number(f64),
    /// A string.
    Text(&'a str),
    /// The name of an array.
    Array(&'a str),
    /// A score's values for a gain or a pitch, spread evenly over the note.
    Curve(&'a [f64]),
}

impl<'a> Note<'a> {
    /// Whether any of it lies between these seconds. With no `to`, the stretch has no end.
    pub fn is_between(&self, from: f64, to: Option<f64>) -> bool {
        (self.start >= from || self.start + self.duration > from) && to.is_none_or(|to| self.start < to)
    }

    /// The note for a call in a block that starts at this second.
    pub(crate) fn of(call: &Call<'a>, block_start: f64) -> Note<'a> {
        let (instrument, start) = (&**call.instrument, block_start + call.start);
        Note { instrument, start, duration: call.duration, fields: call.fields }
    }

    /// P3 onwards, as the instrument received them.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Field<'a>> + use<'a> {
        self.fields.iter().map(|field| match field {
            muvm_vm::Field::Number(number) => Field::Number(*number),
            muvm_vm::Field::Text(text) => Field::Text(text),
            muvm_vm::Field::Array(name) => Field::Array(name),
            muvm_vm::Field::Constant(array) => Field::Array(array.name()),
            muvm_vm::Field::Curve(curve) => Field::Curve(curve),
        })
    }

    /// `Pn`, if the note has it and it is a number.
    pub fn number(&self, n: usize) -> Option<f64> {
        match (n, self.fields.get(n.wrapping_sub(3))) {
            (1, _) => Some(self.start),
            (2, _) => Some(self.duration),
            (_, Some(muvm_vm::Field::Number(number))) => Some(*number),
            _ => None,
        }
    }
}
