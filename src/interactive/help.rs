//! `HELP`, `LIST`, and the names that Tab completes.

use muvm_compiler::{Declarator, Declared};
use muvm_runtime::Session;
use muvm_source::{Diagnostic, nearest_name};
use muvm_ugens::reference::Topic;
use muvm_vm::format_number;

use super::command::{COMMANDS, DECLARATORS, first_word};
use crate::help::{STATEMENTS, sections};
use crate::text::counted;

const WIDTH: usize = 78;
const FIRST_WORDS: &str = "\
Type MUSCMP. A PLAY block that names no file is heard:

  INSTRUMENT BEEP(HZ, AMP); OUT(SINE(AMP, HZ)); END;
  PLAY; BEEP 0 .5 440 1000; FINISH;

A note alone is heard too, and an expression alone is printed:

  SIMP 0 1 440 1000;
  2+2;

:= may stand for ←. Tab completes names, and Ctrl-C ends a statement or a sound.
";

/// Every name and word that is known, in order.
pub fn names(session: &Session) -> Vec<String> {
    let topics = sections().into_iter().flat_map(|(_, topics)| topics).map(|topic| topic.name);
    let words = topics.chain(muvm_compiler::reserved_words()).map(str::to_owned);
    let own = session.compiler.declared().into_iter().map(|declared| declared.name);
    let mut names: Vec<String> =
        words.chain(own).chain(COMMANDS.iter().map(|(form, _)| first_word(form))).collect();
    names.sort();
    names.dedup();
    names
}

pub fn help(name: Option<&str>, session: &Session) -> Result<String, Diagnostic> {
    let Some(name) = name else {
        let commands = COMMANDS.iter().map(|(form, summary)| wrapped(&format!("{form:19}"), summary));
        return Ok(format!("{FIRST_WORDS}\n{}", commands.collect::<String>()));
    };
    if let Some(own) = session.compiler.declared().iter().find(|declared| declared.name == name) {
        let place = session.compiler.sources.place(own.span);
        let line = place.map(|place| format!("  {place}: {}\n", place.line_text.trim()));
        return Ok(format!("{}\n{}", entry(own, session), line.unwrap_or_default()));
    }
    let sections = sections();
    let topic = sections.iter().flat_map(|(_, topics)| topics).find(|topic| topic.name == name);
    let statements = STATEMENTS.iter().filter(|(words, ..)| words.contains(&name));
    let commands = COMMANDS.iter().filter(|(form, _)| first_word(form) == name).copied();
    let meanings = topic.map(|topic| (topic.signature.as_str(), topic.summary.as_str())).into_iter();
    let meanings = meanings.chain(statements.map(|(_, form, summary)| (*form, *summary))).chain(commands);
    let text: String = meanings.map(|(form, summary)| format!("{form}\n{}", wrapped(" ", summary))).collect();
    if !text.is_empty() {
        Ok(text)
    } else if name == "ALL" {
        let names = |topics: &[Topic]| topics.iter().map(|topic| topic.name).collect::<Vec<_>>().join(" ");
        let words: Vec<_> = STATEMENTS.iter().map(|(words, ..)| words[0]).collect();
        let lists = sections.iter().map(|(title, topics)| (*title, names(topics)));
        let lists = [("Statements", words.join(" "))].into_iter().chain(lists);
        Ok(lists.map(|(title, names)| format!("{title}\n{}", wrapped(" ", &names))).collect())
    } else {
        let known = names(session);
        let near = nearest_name(name, known.iter().map(String::as_str));
        let cure = near.map_or("HELP ALL lists the names".to_owned(), |near| format!("did you mean {near}?"));
        Err(Diagnostic::error(format!("nothing is called {name}")).help(cure))
    }
}

/// The words after a heading, in lines that are indented as far as it reaches.
fn wrapped(heading: &str, words: &str) -> String {
    let (mut text, mut column) = (heading.to_owned(), heading.len());
    for word in words.split_whitespace() {
        let width = 1 + word.chars().count();
        if column + width > WIDTH {
            text += &format!("\n{:1$}", "", heading.len());
            column = heading.len();
        }
        text.extend([" ", word]);
        column += width;
    }
    text + "\n"
}

pub fn list(kind: Option<Declarator>, session: &Session) -> String {
    let declared = session.compiler.declared();
    let wanted = declared.iter().filter(|declared| kind.is_none_or(|kind| declared.declarator == kind));
    wanted.map(|declared| entry(declared, session) + "\n").collect()
}

fn entry(declared: &Declared, session: &Session) -> String {
    let word = DECLARATORS.iter().find(|(_, kind)| *kind == declared.declarator).map_or("", |(word, _)| word);
    let values = declared.slot.map(|slot| session.machine.peek(slot));
    let contents = match (declared.declarator, values.as_deref()) {
        (Declarator::Array, Some(elements)) => format!(", {}", counted(elements.len(), "element")),
        (_, Some([value])) => format!(" = {}", format_number(*value)),
        _ => String::new(),
    };
    format!("{word} {}{contents}", declared.name)
}
