//! Finds the files that `$get` asks for, and takes out their `%` comments.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources};

use super::header;
use crate::mus::lexer::is_blank;
use crate::mus::messages::{Warnings, shortened};
use crate::mus::traced::Traced;

#[derive(Clone)]
pub struct File {
    pub source: Arc<SourceFile>,
    pub text: Rc<Traced>,
}

impl File {
    pub fn new(source: Arc<SourceFile>) -> File {
        let mut text = Traced::default();
        let mut rest = source.text.as_str();
        while !rest.is_empty() {
            let (kept, comment) = rest.split_once('%').unwrap_or((rest, ""));
            text.push_typed(kept, source.base + (source.text.len() - rest.len()) as u32);
            rest = &comment[comment.find('\n').unwrap_or(comment.len())..];
            // Joining the lines here would make the next line part of a `//` comment.
            if !kept.rsplit('\n').next().is_some_and(|line| line.contains("//")) {
                rest = rest.trim_start_matches(is_blank);
            }
        }
        File { source, text: Rc::new(text) }
    }
}

pub struct Files<'a> {
    sources: &'a mut Sources,
    /// Where to look after the folder of the file that asks.
    folders: Vec<PathBuf>,
    /// Files already found, by the position of the file that asked and the name that it gave.
    by_request: HashMap<(Option<u32>, String), File>,
    by_path: HashMap<PathBuf, File>,
    built_in: HashMap<String, File>,
    /// The size of all the user's files.
    pub bytes: usize,
}

fn folder_of(file: &Arc<SourceFile>) -> Option<PathBuf> {
    file.path.as_deref()?.parent().map(Path::to_owned)
}

impl Files<'_> {
    pub fn new<'a>(sources: &'a mut Sources, given: &[Arc<SourceFile>]) -> Files<'a> {
        let mut folders: Vec<PathBuf> = given.iter().filter_map(folder_of).chain([PathBuf::new()]).collect();
        folders.extend(std::env::var_os("MUSHDRS").iter().flat_map(std::env::split_paths));
        let bytes = given.iter().map(|file| file.text.len()).sum();
        Files {
            sources,
            folders,
            by_request: HashMap::new(),
            by_path: HashMap::new(),
            built_in: HashMap::new(),
            bytes,
        }
    }

    pub fn get(
        &mut self,
        name: &str,
        asker: Option<&Arc<SourceFile>>,
        warnings: &mut Warnings,
    ) -> Result<File, Diagnostic> {
        let request = (asker.map(|asker| asker.base), name.to_owned());
        if let Some(file) = self.by_request.get(&request) {
            return Ok(file.clone());
        }
        let names = match Path::new(name).extension() {
            Some(_) => vec![name.to_owned()],
            None => vec![format!("{name}.mus"), format!("{name}.MUS")],
        };
        let beside = asker.and_then(folder_of);
        let lower = names[0].to_lowercase();
        let mut paths = beside
            .iter()
            .chain(&self.folders)
            .flat_map(|folder| names.iter().chain([&lower]).map(|name| folder.join(name)));
        let file = match paths.find(|path| self.sources.loader().is_file(path)) {
            Some(path) => self.read(&path, warnings)?,
            None => self.header(&lower)?.ok_or_else(|| {
                Diagnostic::error(format!("cannot find {}", shortened(&names[0]))).help(
                    "it is looked for beside the score, in the current folder and in the folders of MUSHDRS",
                )
            })?,
        };
        self.by_request.insert(request, file.clone());
        Ok(file)
    }

    fn read(&mut self, path: &Path, warnings: &mut Warnings) -> Result<File, Diagnostic> {
        let identity = self.sources.loader().identity(path);
        if let Some(file) = self.by_path.get(&identity) {
            return Ok(file.clone());
        }
        let mut remarks = Vec::new();
        let file = File::new(self.sources.read(path, &mut remarks)?);
        remarks.into_iter().for_each(|remark| warnings.add(file.source.base, "encoding", || remark));
        self.bytes += file.source.text.len();
        self.by_path.insert(identity, file.clone());
        Ok(file)
    }

    fn header(&mut self, name: &str) -> Result<Option<File>, Diagnostic> {
        if !self.built_in.contains_key(name)
            && let Some(text) = header::text(name)
        {
            let source = self.sources.add(&format!("built-in {name}"), None, text)?;
            self.built_in.insert(name.to_owned(), File::new(source));
        }
        Ok(self.built_in.get(name).cloned())
    }
}
