//! All that can be asked of a live performance. A take is a list of these.

use muvm_scores::midi::Message;

use crate::load::Source;

/// Commands are numbered from 0 in the order of their arrival, and a note is known by the command that started it.
#[derive(Clone, Debug)]
pub enum Command {
    /// With no length, the note is held until it is released. The fields are P3 onwards.
    Note {
        instrument: String,
        length: Option<f64>,
        fields: Vec<f64>,
    },
    Release(u64),
    /// Ends a note with a short fade.
    Fade(u64),
    /// Ends every note that a command started, and every chain of notes that call notes.
    Panic,
    Set {
        name: String,
        values: Vec<f64>,
    },
    Midi {
        port: u8,
        message: Message,
    },
    /// Declares all of the General MIDI orchestra, so that no later note waits for its voice to be compiled.
    Orchestra,
    /// Runs MUSCMP.
    Run(Source),
    /// The same, but starts no notes: for a new version of a source whose PLAY blocks are sounding already.
    Swap(Source),
}

/// Is told of everything that decides the sound of a performance.
pub trait Journal {
    /// The command takes effect at `sample`. Before it, the calls that notes have deferred were run up to `horizon`.
    fn command(&mut self, number: u64, horizon: u64, sample: u64, command: &Command);

    /// A note that did not come by MIDI, with its P3 and P4, if the options ask for those.
    fn note(&mut self, start: f64, duration: f64, fields: [f64; 2]);

    /// What a request meant for one sample came too late, and took effect at another. A command's request is its
    /// number plus 1, and 0 stands for the first sources and the notes that notes call.
    fn late(&mut self, request: u64, intended: u64, actual: u64);
}
