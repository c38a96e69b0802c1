//! `muvm play` with keys: on a MIDI device, or a score on the sound card at a terminal.

use muvm::internal::{
    SessionOptions, TransportCommand, TransportControl, TransportStatus, play_on_midi_port,
    play_on_sound_card,
};
use muvm::{Error, Options, Source};

use crate::cli::args::Play;
use crate::cli::console::Console;
use crate::cli::keys::{KEYS_HELP, Keypress, Keys};
use crate::cli::status_line::StatusLine;
use crate::cli::{input, signals};

/// The keys and the status line, which are taken from the terminal only once playing has begun.
struct Terminal {
    is_quiet: bool,
    opened: Option<(Option<Keys>, StatusLine)>,
    shown: String,
}

impl Terminal {
    fn new(console: &Console) -> Terminal {
        Terminal { is_quiet: console.quiet, opened: None, shown: String::new() }
    }
}

impl TransportControl for Terminal {
    fn poll(&mut self, status: TransportStatus) -> Option<TransportCommand> {
        let (keys, line) = self.opened.get_or_insert_with(|| (Keys::open(), StatusLine::new(self.is_quiet)));
        let TransportStatus { bar, beat, last_bar, speed, is_paused } = status;
        let hint = match keys.as_ref().map(Keys::typed) {
            None => String::new(),
            Some("") => "  ? for the keys".to_owned(),
            Some(digits) => format!("  go to bar {digits}_"),
        };
        let state = if is_paused { "paused" } else { "playing" };
        let text = format!(" {state}  bar {bar} of {last_bar}, beat {beat}  tempo {speed} %{hint} ");
        if text != self.shown {
            line.show_text(&text);
            self.shown = text;
        }
        match keys.as_mut()?.next()? {
            Keypress::Transport(command) => return Some(command),
            Keypress::Help => KEYS_HELP.lines().for_each(|line| Console::new(false).say(line)),
            Keypress::Other(_) => {}
        }
        None
    }
}

pub fn on_midi_port(args: &Play, port: &str, options: &Options, console: &mut Console) -> Result<(), Error> {
    signals::catch_others();
    play_on_midi_port(input::piece(&args.files, options)?, port, &mut Terminal::new(console), console)
}

/// Gives false if there is no terminal, or the piece cannot be steered, and nothing has been played.
pub fn on_sound_card(args: &Play, options: &Options, console: &mut Console) -> Result<bool, Error> {
    // Only plain files qualify: if the piece cannot be steered the caller reads it again, which a pipe does not
    // allow.
    if Keys::open().is_none() || !args.files.iter().all(|path| path.is_file()) {
        return Ok(false);
    }
    let Ok(sources) = args.files.iter().map(Source::read).collect() else { return Ok(false) };
    let (driver, device, buffer) = (args.device.driver, args.device.device.clone(), args.device.buffer);
    let devices = SessionOptions { driver, device, buffer, ..SessionOptions::default() };
    play_on_sound_card(sources, options, &devices, &mut Terminal::new(console), console)
}
