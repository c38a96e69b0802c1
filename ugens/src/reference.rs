//! What the reference page and `HELP` say about each name, taken from its definition.

use crate::library::{self, Entry};
use crate::{Generator, Kind, Operator, generators, operators};

/// One name's documentation. It displays as `HELP` shows it: the signature, then the summary.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topic {
    pub name: &'static str,
    pub signature: String,
    /// One unwrapped paragraph, with names between backquotes.
    pub summary: String,
}

pub struct Section {
    pub title: &'static str,
    pub is_orchestra: bool,
    pub topics: Vec<Topic>,
}

impl std::fmt::Display for Topic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}\n{}", self.signature, self.summary)
    }
}

/// The documentation of a generator, numeric function or library entry, whose name may be in either case.
pub fn help(name: &str) -> Option<Topic> {
    let mut topics = sections().into_iter().flat_map(|section| section.topics);
    topics.find(|topic| topic.name.eq_ignore_ascii_case(name))
}

/// Every topic. A family of generators and a library file that have one title make one section.
pub fn sections() -> Vec<Section> {
    let section = |title, topics| Section { title, is_orchestra: false, topics };
    let mut sections: Vec<Section> = generators::FAMILIES
        .iter()
        .map(|(title, members)| section(*title, members.iter().map(of_generator).collect()))
        .collect();
    for (index, file) in library::FILES.iter().enumerate() {
        let entries = library::entries().iter().filter(|entry| entry.file == index && entry.is_public());
        let (title, is_orchestra) = (file.title(), file.name.contains("/orchestra/"));
        match sections.iter_mut().find(|known| known.title == title && known.is_orchestra == is_orchestra) {
            Some(known) => known.topics.extend(entries.map(of_entry)),
            None => sections.push(Section { title, is_orchestra, topics: entries.map(of_entry).collect() }),
        }
    }
    let numeric = sections.iter_mut().filter(|section| section.title == "Numeric functions");
    numeric.for_each(|section| drop(section.topics.splice(..0, operators::functions().map(of_function))));
    sections.retain(|section| !section.topics.is_empty());
    sections
}

fn of_generator(generator: &Generator) -> Topic {
    let mut fixed = Vec::new();
    for param in generator.params.iter().filter(|param| param.kind == Kind::Fixed) {
        let name = format!("`{}`", param.name);
        if !fixed.contains(&name) {
            fixed.push(name);
        }
    }
    let mut summary = generator.summary.to_owned();
    if !fixed.is_empty() {
        summary += &format!(" Read at I-time: {}.", fixed.join(", "));
    }
    Topic { name: generator.name, signature: generator.signature(), summary }
}

fn of_entry(entry: &Entry) -> Topic {
    Topic { name: entry.name, signature: entry.signature(), summary: entry.summary() }
}

fn of_function((name, operator, summary): (&'static str, Operator, &'static str)) -> Topic {
    let arguments = if matches!(operator, Operator::Unary(_)) { "X" } else { "X, Y" };
    Topic { name, signature: format!("{name}({arguments})"), summary: summary.to_owned() }
}
