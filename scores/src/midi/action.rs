//! What a synthesiser does in answer to MIDI messages.

/// A channel is 16 times its port, plus its number from 0.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Start(NoteStart),
    /// The note's key has risen. A pedal may still hold it.
    KeyUp {
        id: u64,
    },
    /// Neither its key nor a pedal holds the note any longer. Every note gets one, after its `KeyUp`.
    Release {
        id: u64,
    },
    /// Every note of the channel stops at once, those that are ringing on too.
    Silence {
        channel: u32,
    },
    /// One of the values that [`super::control`] lists has changed.
    Control {
        channel: u32,
        number: u8,
        value: f64,
    },
}

/// A note, and the state of its channel as it starts.
#[derive(Clone, Debug, PartialEq)]
pub struct NoteStart {
    /// Notes are counted from 0.
    pub id: u64,
    pub channel: u32,
    pub key: u8,
    pub velocity: u8,
    /// On a drum channel, the kit.
    pub program: u8,
    /// The variation of the program, where 0 is General MIDI's own.
    pub bank: u8,
    pub drums: bool,
    /// The key's pitch in the scale that is in force, where 69 is 440 Hz.
    pub(crate) pitch: f64,
    pub(crate) soft: bool,
    pub(crate) glide: Option<Glide>,
    pub(crate) controls: StartingControls,
}

/// Portamento into a note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Glide {
    /// How far above its pitch the note starts.
    pub semitones: f32,
    /// None if no portamento time has been sent.
    pub seconds: Option<f32>,
}

/// The controls that go into a note's fields, in the units of [`super::control`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StartingControls {
    pub volume: f64,
    pub expression: f64,
    pub master_volume: f64,
    pub pan: f64,
    pub bend: f64,
    pub pitch: f64,
    /// Semitones each way.
    pub bend_range: f64,
}
