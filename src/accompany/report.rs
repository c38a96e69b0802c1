//! The table of the solo notes that were heard.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use muvm_scores::accompanist::HeardNote;

use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::Source;
use crate::text::counted;

const HEADER: &str = "note\tbar\tkey\tonset\tdecided\tbeat\ttempo\n";

/// Writes each row as it comes, so that a report outlives a crash.
pub struct ReportWriter {
    file: Box<dyn Write + Send>,
    name: String,
    rows: usize,
}

impl ReportWriter {
    /// With no path, the notes are only counted.
    pub fn create(path: Option<&Path>) -> Result<ReportWriter, Error> {
        let name = path.map_or(String::new(), |path| path.display().to_string());
        let file: Box<dyn Write + Send> = match path {
            None => Box::new(io::sink()),
            Some(_) if name == "-" => Box::new(io::stdout()),
            Some(path) => {
                Box::new(File::create(path).map_err(|cause| Error::cannot(&format!("write {name}"), &cause))?)
            }
        };
        let mut writer = ReportWriter { file, name, rows: 0 };
        writer.write(HEADER).map(|()| writer)
    }

    fn write(&mut self, text: &str) -> Result<(), Error> {
        match self.file.write_all(text.as_bytes()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::cannot(&format!("write {}", self.name), &cause))
            }
            _ => Ok(()),
        }
    }

    pub fn add(&mut self, notes: &[HeardNote]) -> Result<(), Error> {
        self.rows += notes.len();
        notes.iter().try_for_each(|&HeardNote { note, bar, key, beat, onset, decided, tempo }| {
            self.write(&format!("{note}\t{bar}\t{key}\t{onset:.3}\t{decided:.3}\t{beat:.3}\t{tempo:.1}\n"))
        })
    }

    pub fn summary(&self) -> String {
        format!("heard {}", counted(self.rows, "solo note"))
    }
}

/// A row of a report that is read back.
pub struct Row {
    pub bar: f64,
    pub key: f64,
    pub onset: f64,
    pub beat: Option<f64>,
    pub tempo: Option<f64>,
}

fn cells(line: &str) -> Vec<String> {
    line.split('\t').map(|cell| cell.trim().trim_matches('"').to_lowercase()).collect()
}

/// Whether a file is meant as a report: by its ending, or by its header.
pub fn is_report(path: &Path) -> bool {
    let mut start = [0; 12];
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("tsv"))
        || (path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && HEADER.as_bytes().starts_with(&start))
}

/// Reads the columns by their headings. Lines above the header, and empty ones, are skipped.
pub fn read_report(path: &Path) -> Result<Vec<Row>, Error> {
    let (text, name) = (muvm_source::decode(Source::read(path)?.bytes).text, path.display());
    let mut lines =
        text.lines().map(cells).zip(1..).filter(|(cells, _)| cells.iter().any(|cell| !cell.is_empty()));
    let is_header =
        |cells: &[String]| ["bar", "key", "onset"].iter().all(|name| cells.iter().any(|cell| cell == name));
    let (header, _) = lines.find(|(cells, _)| is_header(cells)).ok_or_else(|| {
        RawDiagnostic::error(format!("{name} is not a report of `muvm accompany`"))
            .help("a report has columns headed bar, key and onset, with tabs between them")
    })?;
    let row = |(cells, line): (Vec<String>, usize)| -> Result<Row, Error> {
        let number = |heading: &str| -> Result<Option<f64>, Error> {
            let Some(column) = header.iter().position(|cell| cell == heading) else { return Ok(None) };
            let value = cells.get(column).and_then(|cell| cell.replace(',', ".").parse::<f64>().ok());
            let fault =
                || RawDiagnostic::error(format!("{name}, line {line}: the {heading} is not a number")).into();
            value.filter(|value| value.is_finite()).map(Some).ok_or_else(fault)
        };
        let [bar, key, onset] =
            ["bar", "key", "onset"].map(|heading| number(heading).map(Option::unwrap_or_default));
        Ok(Row { bar: bar?, key: key?, onset: onset?, beat: number("beat")?, tempo: number("tempo")? })
    };
    lines.map(row).collect()
}
