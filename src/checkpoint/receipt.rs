//! What a batch's finished file was made from, so that `--resume` can tell whether it is still right.
//!
//! The receipt for `DIR/NAME` is `DIR/.muvm/NAME`. It is text: a line with the version, then `flag`, `piece` and
//! `file` lines, each with a value or checksum and a name between tabs.

use std::fs;
use std::path::{Path, PathBuf};

use super::{facts, file};
use crate::load::Source;
use crate::options::Options;
use crate::output::Output;

const HEADING: &str = "muvm receipt 1\n";

pub struct Receipt {
    path: PathBuf,
    text: String,
    files: Vec<PathBuf>,
}

fn path_for(output: &Path) -> PathBuf {
    output.with_file_name(".muvm").join(output.file_name().unwrap_or_default())
}

/// The lines that are known before the piece is read.
fn request<'a>(pieces: impl Iterator<Item = &'a Path>, options: &Options, output: &Output) -> String {
    let flags = facts::settings(options, output)
        .into_iter()
        .map(|(flag, value)| format!("flag\t{value:?}\t{flag}\n"));
    let pieces = pieces.zip(1..).map(|(path, number)| format!("piece\t{number}\t{}\n", path.display()));
    HEADING.to_owned() + &flags.chain(pieces).collect::<String>()
}

fn file_line(path: &Path) -> String {
    format!("file\t{}\t{}\n", facts::checksum(path).unwrap_or_default(), path.display())
}

impl Receipt {
    /// Removes the old receipt, which must not outlive the file that it is for.
    pub fn begin(sources: &[Source], options: &Options, output: &Output) -> Option<Receipt> {
        let path = path_for(output.main_file().filter(|_| output.keeps_receipt)?);
        let _ = fs::remove_file(&path);
        let text = request(sources.iter().filter_map(|source| source.path.as_deref()), options, output);
        Some(Receipt { path, text, files: Vec::new() })
    }

    /// Notes new files as they are now, so that an edit during the render counts as a change.
    pub fn add_files(&mut self, paths: Vec<PathBuf>) {
        for path in paths {
            if !self.files.contains(&path) {
                self.text += &file_line(&path);
                self.files.push(path);
            }
        }
    }

    /// A receipt that cannot be written only means that the piece will be rendered again.
    pub fn write(self) {
        let _ = fs::create_dir(self.path.with_file_name(""));
        let _ = muvm_sound::write_whole(&muvm_sound::Destination::File(self.path), self.text.as_bytes());
    }
}

/// Whether the output is whole, newer than every file that it was made from, and made from the same bytes with the same
/// flags. `any_seed` is for a seed that is drawn at random.
pub fn is_finished(pieces: &[PathBuf], options: &Options, output: &Output, any_seed: bool) -> bool {
    let Some(made) = output.main_file().filter(|made| !file::path_for(made).exists()) else { return false };
    let Ok(receipt) = fs::read_to_string(path_for(made)) else { return false };
    let time = |path: &Path| path.metadata().and_then(|found| found.modified()).ok();
    let is_unchanged = |line: &str| {
        let path = Path::new(line.splitn(3, '\t').nth(2).unwrap_or_default().trim_end_matches('\n'));
        time(path).is_some_and(|changed| Some(changed) <= time(made)) && line == file_line(path)
    };
    let counts = |line: &&str| !(any_seed && line.ends_with("\t--seed\n"));
    let (files, then): (Vec<_>, Vec<_>) =
        receipt.split_inclusive('\n').partition(|line| line.starts_with("file\t"));
    let now = request(pieces.iter().map(PathBuf::as_path), options, output);
    then.into_iter().filter(counts).eq(now.split_inclusive('\n').filter(counts))
        && made.is_file()
        && files.into_iter().all(is_unchanged)
}
