//! Finds the files that may include a given one. It only searches their text, so compiling must confirm each.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use super::files::{Stamp, identity, read_text};
use crate::options::Language;

/// The most entries of folders that one search looks at.
const MOST_ENTRIES: usize = 20_000;
/// How many folders above an open file's own are looked in.
const FOLDERS_ABOVE: usize = 2;
/// Folders of tools, which hold many files and no music.
const SKIPPED: [&str; 2] = ["node_modules", "target"];

struct Includer {
    path: PathBuf,
    stamp: Stamp,
    /// The identities of the files that it names.
    names: BTreeSet<PathBuf>,
}

#[derive(Default)]
pub struct Includers {
    /// The editor's folders, which are searched at every depth.
    pub folders: Vec<PathBuf>,
    /// By their identities.
    files: BTreeMap<PathBuf, Includer>,
}

impl Includers {
    /// Takes an open text in place of its file.
    pub fn set_text(&mut self, path: &Path, text: &str, revision: u64) {
        let includer =
            Includer { path: path.to_owned(), stamp: Stamp::Open(revision), names: named_files(path, text) };
        self.files.insert(identity(path), includer);
    }

    pub fn forget(&mut self, path: &Path) {
        self.files.remove(&identity(path));
    }

    /// Reads whatever has changed in the editor's folders and near the open files.
    pub fn search(&mut self) {
        let is_open = |includer: &Includer| matches!(includer.stamp, Stamp::Open(_));
        let mut known = std::mem::take(&mut self.files);
        self.files.extend(known.extract_if(.., |_, includer| is_open(includer)));
        let near = self.files.values().flat_map(|open| open.path.ancestors().skip(1).take(1 + FOLDERS_ABOVE));
        let mut paths = sources_in(near.map(Path::to_owned).collect(), &self.folders);
        // An included file may have any ending, and may lie anywhere.
        paths.extend(self.files.values().flat_map(|open| open.names.iter().cloned()));
        while let Some(path) = paths.pop_front() {
            let (id, stamp) = (identity(&path), Stamp::on_disk(&path));
            if stamp != Stamp::Missing && !self.files.contains_key(&id) {
                let includer = known.remove(&id).filter(|old| old.stamp == stamp).unwrap_or_else(|| {
                    Includer { names: named_files(&path, &read_text(&path).unwrap_or_default()), path, stamp }
                });
                paths.extend(includer.names.iter().cloned());
                self.files.insert(id, includer);
            }
        }
    }

    /// The identity and path of each file that may include this one, directly or not.
    pub fn of(&self, id: &Path) -> Vec<(&Path, &Path)> {
        let (mut found, mut done): (Vec<(&Path, &Path)>, _) = (Vec::new(), 0);
        let mut next = Some(id);
        while let Some(included) = next {
            for (other, includer) in &self.files {
                if includer.names.contains(included)
                    && other != id
                    && found.iter().all(|(known, _)| known != other)
                {
                    found.push((other, &includer.path));
                }
            }
            next = found.get(done).map(|(id, _)| *id);
            done += 1;
        }
        found
    }

    pub fn is_included(&self, id: &Path) -> bool {
        self.files.values().any(|other| other.names.contains(id))
    }
}

/// The MUSCMP and MUS files in the `shallow` folders, and at any depth in the `deep` ones.
fn sources_in(shallow: BTreeSet<PathBuf>, deep: &[PathBuf]) -> VecDeque<PathBuf> {
    let mut folders: VecDeque<_> = shallow
        .into_iter()
        .map(|folder| (folder, false))
        .chain(deep.iter().map(|folder| (folder.clone(), true)))
        .collect();
    // The innermost folders are the likeliest, and must come before the limit does.
    folders.make_contiguous().sort_by_key(|(folder, _)| std::cmp::Reverse(folder.components().count()));
    let (mut sources, mut left) = (VecDeque::new(), MOST_ENTRIES);
    while let Some((folder, is_deep)) = folders.pop_front().filter(|_| left > 0) {
        for entry in folder.read_dir().into_iter().flatten().flatten().take(left) {
            left -= 1;
            let name = entry.file_name();
            if name.as_encoded_bytes().starts_with(b".") {
                continue;
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.extend(
                    (is_deep && !SKIPPED.iter().any(|skipped| name == *skipped))
                        .then(|| (entry.path(), true)),
                );
            } else if let Some(Language::Muscmp | Language::Mus) = Language::from_ending(Path::new(&name)) {
                sources.push_back(entry.path());
            }
        }
    }
    sources
}

/// The identities of the files that a text seems to name with `INCLUDE` or `$get`.
fn named_files(path: &Path, text: &str) -> BTreeSet<PathBuf> {
    const QUOTES: [char; 4] = ['"', '“', '”', '„'];
    let lower = text.to_ascii_lowercase();
    let after = |word: &'static str| lower.match_indices(word).map(|(at, word)| &text[at + word.len()..]);
    let included =
        after("include").filter_map(|rest| rest.trim_start().strip_prefix(QUOTES)?.split(QUOTES).next());
    let got =
        after("$get!").filter_map(|rest| rest.split([';', '\n']).next()).map(str::trim).flat_map(|name| {
            [
                name.to_owned(),
                name.to_lowercase(),
                format!("{name}.mus"),
                format!("{name}.MUS"),
                format!("{}.mus", name.to_lowercase()),
            ]
        });
    let names: BTreeSet<String> = included.map(str::to_owned).chain(got).collect();
    let folder = path.parent().unwrap_or(Path::new(""));
    names.iter().map(|name| identity(&folder.join(name))).collect()
}
