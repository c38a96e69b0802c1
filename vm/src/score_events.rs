//! A score in another language, as the machine takes it.

use muvm_source::Span;

use crate::machine::Field;

/// Channels count from 1.
pub enum ScoreEvent {
    /// The next call is of this part.
    Part(u32),
    /// `fields` start with P1, and `channel` is 0 for a note that has none. A muted note runs its I-time code
    /// only, so that it draws the random numbers that it would.
    Call {
        instrument: u32,
        fields: Vec<Field>,
        span: Option<Span>,
        channel: u32,
        is_muted: bool,
    },
    /// A note that is left out, but keeps its number so that the later ones keep their random streams.
    Skip,
    Control {
        channel: u32,
        control: usize,
        value: f64,
    },
    /// Ends every note of a channel.
    Silence {
        channel: u32,
    },
}

pub struct ScoreCalls<'a> {
    /// Each with its second, in order of time.
    pub events: &'a mut dyn Iterator<Item = (f64, ScoreEvent)>,
    /// All that the events call.
    pub instruments: &'a [u32],
    /// The least that the sound lasts.
    pub seconds: f64,
}
