//! Loads a piece and opens a device for the transport.

use std::sync::mpsc;

use muvm_vm::{GlobalState, Score};

use super::midi_port::MidiPort;
use super::midi_score::MidiScore;
use super::session::{self, TransportControl};
use super::sound_score::SoundScore;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::{LiveSession, MAX_SCORE_CHANNELS, SessionOptions};
use crate::load::{LoadedScore, Orchestration, PieceVisitor, Purpose, Source};
use crate::observer::{Forwarder, Message, Observer, Reporter};
use crate::options::{Language, Options, ScoreOptions};
use crate::output::midi::transcribe;
use crate::piece::Piece;

/// Plays a piece in any language on a MIDI device, as the MIDI file that it would be written as.
pub fn play_on_midi_port(
    piece: Piece,
    port: &str,
    control: &mut (dyn TransportControl + Send),
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    piece.load(Purpose::Notes, observer, |piece, reporter| {
        let performance = transcribe(piece, reporter)?;
        let mut warnings = Vec::new();
        let messages = performance.messages(&mut warnings);
        warnings.into_iter().for_each(|warning| reporter.warn(warning));
        let messages = messages.map_err(|fault| piece.error([fault]))?;
        let mut output = MidiScore::new(MidiPort::open(port)?, messages, performance.length());
        // The process must not be ended before the last note-off has gone.
        let _shield = piece.options.cancel.shield();
        session::run(&performance, &mut output, &piece.options, control).and(output.port.close())
    })
}

/// Stops a piece at its first PLAY block.
struct NoBlocks;

impl PieceVisitor for NoBlocks {
    fn block(&mut self, _: Score, _: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        Err(RawDiagnostic::error("the piece has a PLAY block"))
    }
}

/// Plays a piece on the sound card if it is one MUS score or MIDI file, with or without instruments.
///
/// Gives false, having shown nothing, for any other piece, for one with errors, and for a device that cannot play live.
/// The caller then renders it in the usual way, which gives any error that there is.
pub fn play_on_sound_card(
    sources: Vec<Source>,
    options: &Options,
    devices: &SessionOptions,
    control: &mut (dyn TransportControl + Send),
    observer: &mut dyn Observer,
) -> Result<bool, Error> {
    let language = |source: &Source| match source.language_by_ending() {
        Some(Language::Muscmp) if sources.len() > 1 => Some(Language::Muscmp),
        _ => source.identify(options.language).ok(),
    };
    let instruments = sources.iter().filter(|source| language(source) == Some(Language::Muscmp));
    let instruments: Vec<Source> =
        instruments.map(|source| source.clone().in_language(Language::Muscmp)).collect();
    if instruments.len() == sources.len() {
        return Ok(false);
    }
    let ((sender, messages), mut has_started) = (mpsc::channel(), false);
    let (for_session, has_started_now) = (Forwarder(sender.clone()), &mut has_started);
    let result =
        Piece::new(sources, options).load(Purpose::Sound, &mut Forwarder(sender), move |piece, reporter| {
            let scores = std::mem::take(&mut piece.scores);
            let [score @ LoadedScore::Performance(performance)] = &scores[..] else { return Ok(()) };
            piece.run(&mut NoBlocks, reporter)?;
            let orchestration =
                Orchestration::new(score, piece.font.clone(), &mut piece.session.compiler, &mut |warning| {
                    reporter.warn(warning)
                })?;
            if performance.channel_count() > MAX_SCORE_CHANNELS {
                return Ok(());
            }
            let first_messages: Vec<Message> = messages.try_iter().collect();
            let live_options = Options { score: ScoreOptions::default(), ..options.clone() };
            let mut session = LiveSession::start(instruments, &live_options, devices, Box::new(for_session))?;
            *has_started_now = true;
            // The session has run the instruments' sources again, and said what they said before.
            messages.try_iter().for_each(drop);
            first_messages.into_iter().for_each(|message| message.deliver(observer));
            let report = &mut || messages.try_iter().for_each(|message| message.deliver(observer));
            let played =
                SoundScore::new(&mut session, &orchestration, &piece.session.compiler.program, report)
                    .and_then(|mut output| session::run(performance, &mut output, options, control));
            played.and(session.finish().map(drop))
        });
    if has_started { result.map(|()| true) } else { Ok(false) }
}
