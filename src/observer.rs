//! What a running piece tells its user, and asks of them.

use std::path::Path;
use std::sync::mpsc::Sender;

use muvm_source::Sources;

use crate::diagnostic::{Diagnostic, RawDiagnostic};

/// How far the sound has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Seconds from the start of the piece.
    pub done: f64,
    /// The second at which the present PLAY block ends. Later blocks are not known until the program reaches them.
    pub total: f64,
    /// Whether the sound is being heard, so that the device sets the pace.
    pub is_real_time: bool,
}

/// Is told what a piece does as it runs. Every method does nothing by default, and `()` is an observer that ignores all.
///
/// The calls come one at a time, from a thread that the work runs on.
///
/// ```
/// struct Printed(String);
///
/// impl muvm::Observer for Printed {
///     fn print(&mut self, text: &str) {
///         self.0 += text;
///     }
///     fn ask(&mut self, _: &str) -> Option<String> {
///         Some("21".into())
///     }
/// }
///
/// let mut printed = Printed(String::new());
/// let source = muvm::Source::text("PRINT 2*RDNUM;");
/// muvm::Piece::new([source], &Default::default()).render(&mut printed)?;
/// assert_eq!(printed.0.trim(), "42.");
/// # Ok::<(), muvm::Error>(())
/// ```
#[allow(unused_variables)]
pub trait Observer: Send {
    /// Takes what `PRINT`, `R_PRINT` and `SEE` write, which need not be whole lines.
    fn print(&mut self, text: &str) {}

    /// Takes a warning. Errors come in the work's result instead.
    fn warn(&mut self, warning: &Diagnostic) {}

    /// Takes a line about the work itself, such as where a checkpoint was taken up.
    fn inform(&mut self, line: &str) {}

    /// Is called after each block of samples, or after several short ones.
    fn progress(&mut self, progress: Progress) {}

    /// Is told of a file that the piece has read, such as a source, an included file or a sound file, even if the
    /// work then fails.
    fn file_read(&mut self, path: &Path) {}

    /// Gives a line of numbers that `RDNUM`, `SEG` or `SYNTH` wants and the source does not hold.
    fn ask(&mut self, wanted: &str) -> Option<String> {
        None
    }

    /// Gives the width in characters that `SEE` may draw in.
    fn columns(&self) -> usize {
        80
    }
}

impl Observer for () {}

/// An observer, with the state that the calls to it need.
pub struct Reporter<'a> {
    pub observer: &'a mut dyn Observer,
    /// What the warnings point into.
    pub sources: Sources,
    /// A checksum of the lines that the piece has been given since it last started.
    pub answers_checksum: crc32fast::Hasher,
    /// Those lines, if the piece may have to start again.
    answers_kept: Option<Vec<String>>,
    answers_to_repeat: std::vec::IntoIter<String>,
    line_is_open: bool,
}

impl<'a> Reporter<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Reporter<'a> {
        Reporter {
            observer,
            sources: Sources::default(),
            answers_checksum: crc32fast::Hasher::new(),
            answers_kept: None,
            answers_to_repeat: Vec::new().into_iter(),
            line_is_open: false,
        }
    }

    pub fn print(&mut self, text: &str) {
        if !text.is_empty() {
            self.line_is_open = !text.ends_with('\n');
            self.observer.print(text);
        }
    }

    pub fn end_line(&mut self) {
        if self.line_is_open {
            self.print("\n");
        }
    }

    pub fn see(&mut self, name: &str, elements: &[f64]) {
        self.end_line();
        self.print(&muvm_plot::see(name, elements, self.observer.columns().min(120), 16));
    }

    pub fn warn(&mut self, warning: RawDiagnostic) {
        self.observer.warn(&Diagnostic::locate(warning, &self.sources));
    }

    pub fn inform(&mut self, line: &str) {
        self.observer.inform(line);
    }

    pub fn ask(&mut self, wanted: &str) -> Option<String> {
        let line = self.answers_to_repeat.next().or_else(|| self.observer.ask(wanted))?;
        self.answers_checksum.update(line.as_bytes());
        self.answers_kept.iter_mut().for_each(|kept| kept.push(line.clone()));
        Some(line)
    }

    /// Keeps the observer's answers from now on, for [`Reporter::rewind`].
    pub fn keep_answers(&mut self) {
        self.answers_kept = Some(Vec::new());
    }

    /// For a piece that starts again: it gets the same answers, since standard input cannot be read twice.
    pub fn rewind(&mut self) {
        self.end_line();
        self.answers_checksum.reset();
        self.answers_to_repeat = self.answers_kept.take().unwrap_or_default().into_iter();
    }
}

/// What a piece has said on one thread, kept for the thread that has the user's observer.
pub(crate) enum Message {
    Printed(String),
    Warning(Box<Diagnostic>),
}

impl Message {
    pub fn deliver(self, observer: &mut dyn Observer) {
        match self {
            Message::Printed(text) => observer.print(&text),
            Message::Warning(warning) => observer.warn(&warning),
        }
    }
}

/// An observer that sends each [`Message`] to another thread.
pub(crate) struct Forwarder(pub Sender<Message>);

impl Observer for Forwarder {
    fn print(&mut self, text: &str) {
        let _ = self.0.send(Message::Printed(text.to_owned()));
    }

    fn warn(&mut self, warning: &Diagnostic) {
        let _ = self.0.send(Message::Warning(warning.clone().into()));
    }
}
