//! Errors and warnings, with their places worked out.

use std::path::PathBuf;
use std::{fmt, io};

use muvm_sound::SoundError;
/// A message whose places are still offsets into the run's sources.
pub use muvm_source::Diagnostic as RawDiagnostic;
use muvm_source::{Severity, Sources, Span};

/// A stretch of a source text. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// What messages call the source.
    pub file: String,
    /// Where the source was read from, unless it was built in or given as text.
    pub path: Option<PathBuf>,
    /// The line of the first character.
    pub line: usize,
    /// The column of the first character.
    pub column: usize,
    /// The line on which the stretch ends.
    pub end_line: usize,
    /// The column after the last character.
    pub end_column: usize,
    span: Span,
}

impl Location {
    fn of(span: Span, sources: &Sources) -> Option<Location> {
        let start = sources.place(span)?;
        let end = span.end.clamp(span.start, span.start.max(start.file.base + start.file.text.len() as u32));
        let end = sources.place(Span::new(end, end))?;
        Some(Location {
            file: start.file.name.clone(),
            path: start.file.path.clone(),
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
            span,
        })
    }
}

/// `FILE:LINE:COLUMN`.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// One error or warning. It displays as the command line shows it, with the source line and a mark under the place.
///
/// ```
/// let error = muvm::render("PLAY;\nSIMPE 0 1;\nFINISH;", &Default::default()).unwrap_err();
/// let first = &error.diagnostics()[0];
/// let place = first.location.as_ref().unwrap();
/// assert_eq!((place.line, place.column, place.end_column), (2, 1, 6));
/// assert_eq!(first.help.as_deref(), Some("did you mean SIMP?"));
/// ```
#[derive(Clone)]
pub struct Diagnostic {
    /// Whether it is an error or a warning.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Where it is wrong, if that is in a text.
    pub location: Option<Location>,
    /// The cure, where one is known.
    pub help: Option<String>,
    /// Other places that explain it, such as the call that led there, each with its label.
    pub related: Vec<(Location, String)>,
    sources: Sources,
}

impl Diagnostic {
    /// An error with no place.
    pub fn error(message: impl Into<String>) -> Diagnostic {
        RawDiagnostic::error(message).into()
    }

    /// A warning with no place.
    pub fn warning(message: impl Into<String>) -> Diagnostic {
        RawDiagnostic::warning(message).into()
    }

    /// The same, with a cure.
    pub fn with_help(self, cure: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(cure.into()), ..self }
    }

    /// The text that it displays as, with or without a terminal's colours. Control characters are escaped.
    pub fn to_text(&self, in_colour: bool) -> String {
        let raw = RawDiagnostic {
            severity: self.severity,
            span: self.location.as_ref().map(|location| location.span),
            help: self.help.clone(),
            related: self.related.iter().map(|(location, label)| (location.span, label.clone())).collect(),
            ..RawDiagnostic::error(&self.message)
        };
        raw.render(&self.sources, in_colour)
    }

    pub(crate) fn locate(raw: RawDiagnostic, sources: &Sources) -> Diagnostic {
        let related = raw.related.into_iter();
        Diagnostic {
            severity: raw.severity,
            message: raw.message,
            location: raw.span.and_then(|span| Location::of(span, sources)),
            help: raw.help,
            related: related
                .filter_map(|(span, label)| Some((Location::of(span, sources)?, label)))
                .collect(),
            sources: sources.clone(),
        }
    }

    fn contents(&self) -> impl fmt::Debug + PartialEq {
        (self.severity, &self.message, &self.location, &self.help, &self.related)
    }
}

/// For a message that has no place.
#[doc(hidden)]
impl From<RawDiagnostic> for Diagnostic {
    fn from(raw: RawDiagnostic) -> Diagnostic {
        Diagnostic::locate(raw, &Sources::default())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_text(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.contents().fmt(f)
    }
}

impl PartialEq for Diagnostic {
    fn eq(&self, other: &Diagnostic) -> bool {
        self.contents() == other.contents()
    }
}

impl Eq for Diagnostic {}

/// Why some work failed. It displays as the command line shows it: each fault with its place, its line and its cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    /// The faults, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    /// A failure of the system, as in "cannot read a.mus: permission denied".
    #[doc(hidden)]
    pub fn cannot(action: &str, cause: &io::Error) -> Error {
        cannot(action, cause).into()
    }

    /// A failure that the user has been told of already.
    #[doc(hidden)]
    pub fn reported() -> Error {
        Error(Vec::new())
    }

    /// The same, after a change to the fault that ended the work.
    #[doc(hidden)]
    pub fn amended(mut self, change: impl FnOnce(&mut Diagnostic)) -> Error {
        self.0.last_mut().map(change);
        self
    }

    pub(crate) fn locate(faults: impl IntoIterator<Item = RawDiagnostic>, sources: &Sources) -> Error {
        faults.into_iter().map(|raw| Diagnostic::locate(raw, sources)).collect()
    }

    /// Every value, or else every fault.
    #[doc(hidden)]
    pub fn gather<T>(results: impl IntoIterator<Item = Result<T, Error>>) -> Result<Vec<T>, Error> {
        let mut faults = Vec::new();
        let values = results.into_iter().flat_map(|result| result.map_err(|error| faults.extend(error.0)));
        let values = values.collect();
        if faults.is_empty() { Ok(values) } else { Err(Error(faults)) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Error {}

impl FromIterator<Diagnostic> for Error {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(faults: I) -> Error {
        Error(faults.into_iter().collect())
    }
}

impl From<Diagnostic> for Error {
    fn from(fault: Diagnostic) -> Error {
        Error(vec![fault])
    }
}

/// For a message that has no place.
#[doc(hidden)]
impl From<RawDiagnostic> for Error {
    fn from(raw: RawDiagnostic) -> Error {
        Diagnostic::from(raw).into()
    }
}

#[doc(hidden)]
impl From<muvm_devices::DeviceError> for Error {
    fn from(cause: muvm_devices::DeviceError) -> Error {
        RawDiagnostic::error(cause.to_string()).into()
    }
}

#[doc(hidden)]
impl From<SoundError> for Error {
    fn from(cause: SoundError) -> Error {
        sound_fault(cause).into()
    }
}

/// A failure of the system, with its reason in lower case and without its number.
pub fn cannot(action: &str, cause: &io::Error) -> RawDiagnostic {
    let reason = cause.to_string();
    let reason = reason.split_once(" (os error").map_or(reason.clone(), |(words, _)| words.to_lowercase());
    RawDiagnostic::error(format!("cannot {action}: {reason}"))
}

pub fn sound_fault(cause: SoundError) -> RawDiagnostic {
    let error = RawDiagnostic::error(cause.to_string());
    match cause {
        SoundError::NoDevice { .. } => error.help("write a file instead: muvm run FILE -o sound.wav"),
        SoundError::CannotResume { .. } => error.help("leave out --resume to start again"),
        _ => error,
    }
}

/// Places an error at a PLAY block. A score's block has an empty span, and so no place.
pub fn at_block(error: RawDiagnostic, span: Span) -> RawDiagnostic {
    if span.start < span.end { error.at(span) } else { error }
}
