//! `muvm accompany`.

use std::path::Path;
use std::thread;
use std::time::Duration;

use muvm::internal::{
    Accompanist, AccompanistStatus, Activity, LiveAccompaniment, Rehearsal, TransportCommand,
    accompany_recording, is_sound_or_midi_name,
};
use muvm::{Error, Observer, Source};

use crate::cli::args::Accompany;
use crate::cli::console::{Console, Printing};
use crate::cli::keys::{KEYS_HELP, Keypress, Keys};
use crate::cli::status_line::StatusLine;
use crate::cli::{input, signals, stop};

const POLL: Duration = Duration::from_millis(5);
const TEMPO_STEP: f64 = 1.05;
const TAP_HELP: &str = "\
b             the nearest beat is now
m             the nearest barline is now";

pub fn accompany(args: &Accompany, console: &mut Console) -> Result<(), Error> {
    if args.output.iter().chain(&args.report).any(|path| input::is_dash(path)) {
        console.printing = Printing::Stderr;
    }
    let (options, request) = (args.piece.options(console), args.request());
    stop::guard(&options.cancel, args.piece.timeout, || {
        // A misspelt take must not be looked for among the devices.
        if let Some(name) =
            request.session.input.as_deref().filter(|name| is_sound_or_midi_name(Path::new(name)))
        {
            std::fs::metadata(name).map_err(|cause| Error::cannot(&format!("read {name}"), &cause))?;
        }
        let is_offline = request.input_file().is_some() && args.wants_only_files();
        let sources = Error::gather(args.files.iter().map(Source::read))?;
        let rehearsal = Rehearsal::new(sources, &options, request, console)?;
        if is_offline {
            return accompany_recording(&rehearsal, console);
        }
        let mut live = LiveAccompaniment::start(&rehearsal, Box::new(Console::new(console.quiet)))?;
        // From here on, a signal must leave time to end the notes and complete the recordings.
        signals::catch_others();
        let _shield = options.cancel.shield();
        live.lines().iter().for_each(|line| console.inform(line));
        console.inform("ready");
        let played = play(args, &mut live, console, &|| options.cancel.is_cancelled());
        Error::gather([played, live.finish(console)]).map(drop)
    })
}

fn play(
    args: &Accompany,
    live: &mut LiveAccompaniment,
    console: &mut Console,
    is_cancelled: &dyn Fn() -> bool,
) -> Result<(), Error> {
    let (mut keys, mut line, mut shown) = (Keys::open(), StatusLine::new(console.quiet), String::new());
    while live.poll(console)? && !signals::is_interrupted() && !is_cancelled() {
        if args.to.is_some_and(|to| live.seconds() >= to) {
            break;
        }
        match keys.as_mut().and_then(Keys::next) {
            Some(Keypress::Transport(TransportCommand::Quit)) => break,
            Some(Keypress::Help) => {
                KEYS_HELP.lines().chain(TAP_HELP.lines()).for_each(|help| console.say(help))
            }
            Some(key) => live.steer(|accompanist| steer(accompanist, key)),
            None => {}
        }
        let hint = match keys.as_ref().map(Keys::typed) {
            None => String::new(),
            Some("") => " ? for the keys ".to_owned(),
            Some(digits) => format!(" go to bar {digits}_ "),
        };
        let text = describe(live.status()) + &hint;
        if text != shown {
            line.show_text(&text);
            shown = text;
        }
        thread::sleep(POLL);
    }
    Ok(())
}

fn steer(accompanist: &mut Accompanist, key: Keypress) {
    let AccompanistStatus { position, is_paused, .. } = accompanist.status();
    match key {
        Keypress::Transport(TransportCommand::Pause) if is_paused => accompanist.resume(),
        Keypress::Transport(TransportCommand::Pause) => accompanist.pause(),
        Keypress::Transport(TransportCommand::Faster) => accompanist.speed_up(TEMPO_STEP),
        Keypress::Transport(TransportCommand::Slower) => accompanist.speed_up(1.0 / TEMPO_STEP),
        // As in `play`, this goes to the start of the present bar unless that has only just begun.
        Keypress::Transport(TransportCommand::PreviousBar) => {
            accompanist.go_to_bar(position.bar.saturating_sub(u64::from(position.beat < 2.0)))
        }
        Keypress::Transport(TransportCommand::NextBar) => accompanist.go_to_bar(position.bar + 1),
        Keypress::Transport(TransportCommand::GoToBar(bar)) => accompanist.go_to_bar(bar),
        Keypress::Other('b' | 'B') => accompanist.mark_beat(),
        Keypress::Other('m' | 'M') => accompanist.mark_barline(),
        _ => {}
    }
}

fn describe(status: AccompanistStatus) -> String {
    let doing = match status.activity {
        _ if status.is_paused => "paused",
        Activity::Following => "following",
        Activity::Waiting => "waiting",
        Activity::FillingIn => "filling in",
    };
    let (bar, beat) = (status.position.bar, (status.position.beat + 1e-6).floor());
    format!(" bar {bar}, beat {beat}  tempo {:.0}  {doing} ", status.tempo)
}
