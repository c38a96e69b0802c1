//! Decides which stems a PLAY block has, and which of them each note belongs to.

use std::collections::{BTreeMap, HashSet};

use muvm_scores::LoadedScore;
use muvm_vm::{Score, StemSplitter, VoiceTemplate};

const LONGEST_NAME: usize = 60;

/// The stems of a PLAY block are its instruments. Those of a score are its parts and its room.
#[derive(Default)]
pub struct Stems {
    /// While a score is played: each stem's part, where the room is part 0, and its name.
    parts: Option<Vec<(u32, String)>>,
    splitter: Option<StemSplitter>,
}

impl Stems {
    pub fn begin_score(&mut self, score: &LoadedScore, has_room: bool) {
        let mut titles = BTreeMap::from_iter(has_room.then(|| (0, "room".to_owned())));
        if let LoadedScore::Performance(performance) = score {
            titles.extend(performance.parts());
        } else {
            for note in score.notes().iter() {
                titles
                    .entry(note.part)
                    .or_insert_with(|| note.instruments[0].trim_start_matches("GIER_").to_owned());
            }
        }
        // On macOS and Windows, names that differ only in case are one file.
        let mut taken = HashSet::new();
        let unique = |(part, title): (usize, String)| {
            let mut name = file_name(&title);
            while !taken.insert(name.to_lowercase()) {
                name = format!("{name}-{part}");
            }
            (part as u32, name)
        };
        self.parts = Some(titles.into_iter().map(unique).collect());
    }

    pub fn split(&mut self, score: &mut Score) {
        // Only the first instalment of a block has the state before it.
        if !score.before.globals.is_empty() {
            let names = match &self.parts {
                Some(parts) => parts.iter().map(|(_, name)| name.clone()).collect(),
                None => instrument_names(score),
            };
            self.splitter = Some(StemSplitter::new(score, names));
        }
        let Some(splitter) = self.splitter.as_mut().filter(|splitter| !splitter.names().is_empty()) else {
            return;
        };
        let names = splitter.names().to_vec();
        let stem_of = |template: &VoiceTemplate, part: u32| match &self.parts {
            Some(parts) => parts.iter().position(|(known, _)| *known == part),
            None => names.binary_search(&file_name(&template.instrument.name)).ok(),
        };
        splitter.split(score, |template, part| stem_of(template, part).unwrap_or(0));
    }
}

/// Those of the instruments that have notes, sorted.
fn instrument_names(score: &Score) -> Vec<String> {
    let used: HashSet<u32> = score.notes.iter().map(|note| note.instrument).collect();
    let mut names: Vec<String> =
        used.into_iter().map(|index| file_name(&score.instruments[index as usize].instrument.name)).collect();
    names.sort();
    names.dedup();
    names
}

/// A title with nothing in it that could lead out of the folder, or that a file system refuses.
fn file_name(title: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || matches!(c, ' ' | '-' | '_' | '$' | '#');
    let name: String =
        title.trim().chars().take(LONGEST_NAME).map(|c| if is_plain(c) { c } else { '_' }).collect();
    if name.is_empty() { "part".to_owned() } else { name.trim_end().to_owned() }
}
