//! `muvm accompany`.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::thread;
use std::time::Duration;

use muvm::internal::{
    AccompanistStatus, Activity, LiveAccompaniment, Rehearsal, accompany_recording, is_sound_or_midi_name,
};
use muvm::{Error, Observer, Source};

use crate::cli::args::Accompany;
use crate::cli::console::{Console, Printing};
use crate::cli::status_line::StatusLine;
use crate::cli::{input, signals, stop};

const POLL: Duration = Duration::from_millis(10);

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
        let _shield = options.cancel.shield();
        live.lines().iter().for_each(|line| console.inform(line));
        console.inform(if io::stdin().is_terminal() { "ready; Ctrl-C ends" } else { "ready" });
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
    let (mut line, mut shown) = (StatusLine::new(console.quiet), String::new());
    while live.poll(console)? && !signals::is_interrupted() && !is_cancelled() {
        if args.to.is_some_and(|to| live.seconds() >= to) {
            break;
        }
        let text = describe(live.status());
        if text != shown {
            line.show_text(&text);
            shown = text;
        }
        thread::sleep(POLL);
    }
    Ok(())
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
