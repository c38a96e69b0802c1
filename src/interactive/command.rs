//! The extended commands of 1976, and a few of ours.

use std::path::{Path, PathBuf};

use muvm_compiler::Declarator;

use crate::options::Language;

pub const DECLARATORS: [(&str, Declarator); 5] = [
    ("VARIABLE", Declarator::Variable),
    ("ARRAY", Declarator::Array),
    ("FUNCTION", Declarator::Function),
    ("INSTRUMENT", Declarator::Instrument),
    ("UNIT_GENERATOR", Declarator::UnitGenerator),
];

/// Each command as it is typed, and what it does.
pub const COMMANDS: &[(&str, &str)] = &[
    (
        "HELP [name]",
        "Describes a statement, generator, function, variable or command. HELP ALL lists the names.",
    ),
    ("READ file", "Runs a file in any language. Its name alone does the same."),
    ("P [n]", "Plays the last sound again, n times."),
    (
        "SAVE [file]",
        "Writes the last sound to a .wav or .flac file, or your declarations to a .muscmp. SAVE [label] file saves MUSCIL.",
    ),
    ("PRINT expression;", "Prints a value. SEE(array); draws an array."),
    ("LIST", "Lists your names. VARIABLE LIST, INSTRUMENT LIST and so on list one kind."),
    ("DDT instrument", "Shows the code that an instrument was compiled to."),
    ("SPACE", "Says how much sound is kept, and how much can be."),
    ("EXCISE", "Frees the last sound and all machine code. Declarations stay."),
    ("FREEZE", "Makes the declarations so far the ones that RESET goes back to."),
    ("RESET", "Forgets the declarations since FREEZE, or else everything."),
    ("FETCH [label] file", "MUSCIL: reads one label, or all, into the active library."),
    ("INPUT label", "MUSCIL: takes the lines that follow as the label's definition."),
    ("EDIT label", "MUSCIL: lets you change a definition."),
    ("PLAY label", "MUSCIL: plays a label. In MUSCMP, PLAY; begins a list of notes and FINISH; ends it."),
    ("EXIT", "Leaves, as Ctrl-D does."),
];

/// A command of the prompt, as [`COMMANDS`] describes it.
#[allow(missing_docs)]
#[derive(Debug, PartialEq)]
pub enum Command {
    Help(Option<String>),
    Read(PathBuf),
    Replay(u32),
    Save(Option<PathBuf>),
    List(Option<Declarator>),
    Disassemble(String),
    Space,
    Excise,
    Freeze,
    Reset,
    Exit,
}

/// A line without the alt mode key or its echo `$`, and whether it had one.
pub fn unmarked(line: &str) -> (&str, bool) {
    let line = line.trim();
    line.strip_prefix(['$', '\x1b']).map_or((line, false), |rest| (rest.trim_start(), true))
}

/// The name that a line starts with, in upper case.
pub fn first_word(line: &str) -> String {
    line.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default().to_uppercase()
}

impl Command {
    /// None if the line is not wholly a command.
    pub fn parse(line: &str) -> Option<Command> {
        let line = line.trim_end_matches([';', ' ', '\t']);
        let (verb, rest) =
            line.split_once(char::is_whitespace).map_or((line, ""), |(verb, rest)| (verb, rest.trim()));
        let verb = verb.to_uppercase();
        let name = Some(first_word(rest)).filter(|name| *name == rest.to_uppercase());
        Some(match (verb.as_str(), rest) {
            ("HELP" | "?", _) => Command::Help(Some(name?).filter(|name| !name.is_empty())),
            ("READ", _) => Command::Read(file_name(rest)?),
            ("P", "") => Command::Replay(1),
            ("P", times) => Command::Replay(times.parse().ok()?),
            ("SAVE", "") => Command::Save(None),
            ("SAVE", _) => {
                Command::Save(Some(file_name(rest).filter(|_| !rest.contains(' ') || rest.starts_with('"'))?))
            }
            ("LIST", "") => Command::List(None),
            ("DDT", _) => Command::Disassemble(name?),
            ("SPACE", "") => Command::Space,
            ("EXCISE", "") => Command::Excise,
            ("FREEZE", "") => Command::Freeze,
            ("RESET", "") => Command::Reset,
            ("EXIT" | "QUIT", "") => Command::Exit,
            _ if rest.eq_ignore_ascii_case("LIST") => {
                Command::List(Some(DECLARATORS.iter().find(|(word, _)| *word == verb)?.1))
            }
            _ => Command::Read(file_name(line).filter(|path| is_file_of_ours(path))?),
        })
    }
}

fn is_file_of_ours(path: &Path) -> bool {
    path.is_file() && (Language::from_ending(path).is_some() || muvm_sound::is_sound_file(path))
}

fn file_name(text: &str) -> Option<PathBuf> {
    let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    let name = quoted.or(Some(text).filter(|text| !text.contains(['←', ';', '=', '"'])));
    name.filter(|name| !matches!(*name, "" | "-")).map(|name| from_home(name.into()))
}

/// There is no shell here to make `~` the home folder.
pub fn from_home(path: PathBuf) -> PathBuf {
    let within = path.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    within.unwrap_or(path)
}
