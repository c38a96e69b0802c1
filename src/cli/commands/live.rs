//! `muvm live`.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use muvm::internal::{LiveSession, escape_controls, is_unfinished};
use muvm::{Controller, Diagnostic, Error, Observer, Source, When};

use crate::cli::args::Live;
use crate::cli::console::Console;
use crate::cli::repl::{Lines, Typed};
use crate::cli::status_line::StatusLine;
use crate::cli::watch::Watched;
use crate::cli::{signals, stop};

const POLL: Duration = Duration::from_millis(20);
const STATUS_INTERVAL: Duration = Duration::from_millis(250);

/// The console that the engine's thread, the prompt's thread and the main thread share, and the files to watch.
#[derive(Clone)]
struct SharedConsole(Arc<Mutex<Console>>, Arc<Watched>);

impl SharedConsole {
    fn lock(&self) -> MutexGuard<'_, Console> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for SharedConsole {
    fn print(&mut self, text: &str) {
        self.lock().print(text);
    }

    fn warn(&mut self, warning: &Diagnostic) {
        self.lock().warn(warning);
    }

    fn file_read(&mut self, path: &std::path::Path) {
        self.1.add(path.to_owned());
    }
}

pub fn live(args: &Live, console: &mut Console) -> Result<(), Error> {
    let options = args.options(console);
    let shared = SharedConsole(Arc::new(Mutex::new(Console::new(console.quiet))), Arc::default());
    stop::guard(&options.cancel, None, || {
        let sources = Error::gather(args.files.iter().map(Source::read))?;
        let mut session = LiveSession::start(sources, &options, &args.session(), Box::new(shared.clone()))?;
        // From here on, a signal must leave time to complete the recordings.
        let _shield = options.cancel.shield();
        session.lines.iter().for_each(|line| console.inform(line));
        console.inform("ready; type a note such as `SIMP 0 1 440 1000`, or EXIT");
        let played = play(args, &mut session, &shared);
        let status = session.status();
        let finished = session.finish();
        shared.lock().divert(None);
        shared.lock().conclude(Ok(()));
        finished.iter().flatten().for_each(|line| console.inform(line));
        console.inform(&StatusLine::summary(&status));
        Error::gather([played, finished.map(drop)]).map(drop)
    })
}

fn play(args: &Live, session: &mut LiveSession, console: &SharedConsole) -> Result<(), Error> {
    let has_left = Arc::new(AtomicBool::new(false));
    let (controller, latency, for_prompt, flag) =
        (session.controller.clone(), session.latency(), console.clone(), has_left.clone());
    let prompt = move || flag.store(converse(&controller, latency, &for_prompt), Relaxed);
    thread::Builder::new().spawn(prompt).map_err(|cause| Error::cannot("start a thread", &cause))?;
    let (mut line, mut shown) = (StatusLine::new(console.lock().quiet), Instant::now());
    while session.poll(&mut |error| _ = console.lock().conclude(Err(error)))? {
        if signals::is_interrupted()
            || has_left.load(Relaxed)
            || args.to.is_some_and(|to| session.seconds() >= to)
        {
            break;
        }
        let saved = console.1.take_settled_changes();
        if !saved.is_empty() {
            let result = swap(&args.files, &saved, &session.controller, console);
            console.lock().conclude(result);
        }
        if shown.elapsed() >= STATUS_INTERVAL {
            line.show(&session.status());
            shown = Instant::now();
        }
        console.lock().flush();
        thread::sleep(POLL);
    }
    Ok(())
}

/// Swaps in the first saved source and all after it, since those may use what it declares. If an included file was
/// saved, all are swapped in, since any of them may include it.
fn swap(
    files: &[PathBuf],
    saved: &[PathBuf],
    controller: &Controller,
    console: &SharedConsole,
) -> Result<(), Error> {
    let first =
        saved.iter().map(|path| files.iter().position(|file| file == path).unwrap_or(0)).min().unwrap_or(0);
    for path in &files[first..] {
        controller.swap(Source::read(path)?)?;
        console.lock().inform(&format!("swapped in {}", escape_controls(&path.display().to_string())));
    }
    Ok(())
}

/// Runs the prompt, and gives whether the user has asked to end the performance. The end of a pipe does not end it.
fn converse(controller: &Controller, latency: f64, console: &SharedConsole) -> bool {
    let mut lines = Lines::open();
    console.lock().divert(lines.printer());
    let mut text = String::new();
    loop {
        match lines.next(if text.is_empty() { "> " } else { "… " }) {
            Ok(Typed::Line(line)) => text.extend([&line, "\n"]),
            Ok(Typed::Dropped) if !std::mem::take(&mut text).is_empty() => continue,
            Ok(Typed::Dropped | Typed::End) => return lines.is_terminal(),
            Err(error) => return console.lock().conclude(Err(error)),
        }
        let words = text.trim().trim_end_matches(';').to_uppercase();
        // A note or an expression on a line of its own needs no semicolon.
        let whole =
            Some(format!("{};", text.trim_end().trim_end_matches(';'))).filter(|_| text.lines().count() == 1);
        let result = match whole.filter(|whole| !is_unfinished(whole) && !words.starts_with("INSTRUMENT")) {
            _ if words == "EXIT" => return true,
            _ if words == "PANIC" => controller.silence(When::After(latency)),
            _ if words.is_empty() => Ok(()),
            Some(whole) => controller.run_typed(When::After(latency), whole),
            None if is_unfinished(&text) => continue,
            None => controller.run_typed(When::After(latency), text.clone()),
        };
        lines.remember(&std::mem::take(&mut text));
        console.lock().conclude(result);
    }
}
