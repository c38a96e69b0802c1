//! Reads sources item by item, into declarations and a row of top-level code.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources, Span};
use muvm_ugens::library;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;
use crate::emit::Emitter;
use crate::limits::{MAX_CODE_BYTES, MAX_FIELDS, MAX_INCLUDE_DEPTH};
use crate::parse::{Item, Reader, Vocabulary, syntax};
use crate::record::Record;
use crate::scopes::{Meaning, Scopes};
use crate::tree::Tree;
use crate::{Code, FileSpec, Name, Op, Program};

/// Top-level code is cut into chunks of about this many operations, so that each can be freed once it has run.
const CHUNK_OPS: usize = 1 << 15;

type NameTest = Box<dyn Fn(&str) -> bool>;

/// A value that is given to a variable from outside the piece.
pub(crate) struct Override {
    pub name: Name,
    pub value: f64,
    /// Whether it has replaced the value of an assignment in the text that is being read.
    pub has_replaced: bool,
    /// Whether the program's code has been taken with it.
    pub is_settled: bool,
    /// The number of chunks of code up to its declaration, and that declaration's place.
    pub declared: (usize, Span),
}

#[derive(Default)]
pub struct Options {
    /// Lets a top-level name be declared again, as the interactive mode does.
    pub allow_redeclaration: bool,
    /// Whether a library that the user loaded has a function of this name.
    pub has_external: Option<NameTest>,
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    None,
    Compile,
    Play(Span),
}

pub struct Compiler {
    pub sources: Sources,
    pub program: Program,
    /// Errors and warnings, for the caller to take.
    pub diagnostics: Vec<Diagnostic>,
    pub(crate) options: Options,
    pub(crate) tree: Tree,
    pub(crate) scopes: Scopes,
    /// Kept only for an editor.
    pub(crate) record: Option<Record>,
    pub(crate) context: Context,
    pub(crate) owned: FxHashSet<Name>,
    /// After a syntax error, a missing name may only be one whose declaration could not be read.
    pub(crate) misread: bool,
    /// After an INCLUDE has failed, any missing name may be one that it would have declared.
    pub(crate) missed_file: bool,
    pub(crate) in_library: bool,
    /// Where the text that [`Compiler::reload`] is reading begins.
    pub(crate) reloaded_from: Option<u32>,
    code_bytes: usize,
    /// How many instruments there were when code was last taken.
    instruments_taken: usize,
    library_files: FxHashMap<usize, Arc<SourceFile>>,
    /// What prepares the library entries that have been loaded. It runs before all else.
    library_code: Vec<Code>,
    pub(crate) chunks: Vec<Code>,
    pub(crate) chunk: Code,
    pub(crate) overrides: Vec<Override>,
    section: Section,
    /// Every file read, and whether it is still being read.
    included: FxHashMap<PathBuf, bool>,
    include_depth: usize,
}

impl Compiler {
    pub fn new(options: Options) -> Compiler {
        let mut compiler = Compiler {
            sources: Sources::default(),
            program: Program::default(),
            diagnostics: Vec::new(),
            options,
            tree: Tree::default(),
            scopes: Scopes::default(),
            record: None,
            context: Context::default(),
            owned: FxHashSet::default(),
            misread: false,
            missed_file: false,
            in_library: false,
            reloaded_from: None,
            code_bytes: 0,
            instruments_taken: 0,
            library_files: FxHashMap::default(),
            library_code: Vec::new(),
            chunks: Vec::new(),
            chunk: Code::default(),
            overrides: Vec::new(),
            section: Section::None,
            included: FxHashMap::default(),
            include_depth: 0,
        };
        compiler.predefine();
        compiler
    }

    /// Compiles a file that is among the sources. It continues whatever came before it.
    pub fn compile(&mut self, file: &Arc<SourceFile>) {
        let path = file.path.as_deref().map(|path| self.sources.loader().identity(path));
        self.included.extend(path.clone().map(|path| (path, true)));
        self.read(file, 0..file.text.len());
        self.included.extend(path.map(|path| (path, false)));
    }

    /// Compiles a new version of a source while it plays. The file must be the newest of the sources.
    ///
    /// Its declarations replace those of earlier texts. A global variable keeps its storage and its value, and so
    /// does an array of the same size, so that sounding notes and new ones share their buses.
    pub fn reload(&mut self, file: &Arc<SourceFile>) {
        self.forget_includes();
        self.overrides.iter_mut().for_each(|one| one.has_replaced = false);
        self.reloaded_from = Some(file.base);
        self.compile(file);
        self.reloaded_from = None;
    }

    /// Lets `INCLUDE` read each file once more.
    pub fn forget_includes(&mut self) {
        self.included.clear();
    }

    /// Ends the program, and gives its top-level code so far, to be run in order.
    pub fn take_code(&mut self) -> Vec<Code> {
        if let Section::Play(span) = std::mem::replace(&mut self.section, Section::None)
            && self.errors() == 0
        {
            let fault = Diagnostic::error("this PLAY block has no FINISH").at(span);
            self.report(fault.help("end the notes with `FINISH;`").fixes(self.finish_at_end(span)));
        }
        self.chunks.push(std::mem::take(&mut self.chunk));
        self.settle_overrides();
        // Code with errors is never run, but the entries that it loaded stay declared.
        if self.errors() == 0 {
            self.chunks.splice(..0, self.library_code.drain(..));
            let added = self.program.instruments.iter().zip(0..).skip(self.instruments_taken);
            self.program.newest.extend(added.map(|(instrument, index)| (instrument.rank, index)));
        }
        self.instruments_taken = self.program.instruments.len();
        (self.misread, self.missed_file, self.code_bytes) = (false, false, 0);
        std::mem::take(&mut self.chunks)
    }

    pub(crate) fn is_too_large(&self) -> bool {
        self.code_bytes > MAX_CODE_BYTES
    }

    /// Counts code that has been made.
    pub(crate) fn grow(&mut self, bytes: usize, span: Span) {
        let had_room = !self.is_too_large();
        self.code_bytes += bytes;
        if had_room && self.is_too_large() {
            let fault = format!("by here the compiled program takes over {} MiB", MAX_CODE_BYTES >> 20);
            self.report(Diagnostic::error(fault).at(span).help("make notes in loops, or split the piece"));
        }
    }

    fn read(&mut self, file: &Arc<SourceFile>, range: Range<usize>) {
        let (mut reader, mut faults) = (Reader::new(file.clone(), range), Vec::new());
        // An editor needs the names in all of a text, however many faults come first.
        while !self.has_given_up() || self.record.is_some() && !self.is_too_large() {
            let is_instrument = |names: &crate::Names, name| self.scopes.is_instrument(names, name);
            let mut words = Vocabulary {
                names: &mut self.program.names,
                owned: &mut self.owned,
                is_instrument: &is_instrument,
                is_known: &|names, name| self.scopes.is_known(names, name),
            };
            let item = reader.next(&mut words, &mut faults);
            self.misread |= faults.iter().any(Diagnostic::is_error);
            faults.drain(..).for_each(|fault| self.report(fault));
            let Some(mut item) = item else { break };
            if let Some(record) = self.recording() {
                record.statements.push(reader.tokens().to_vec());
            }
            self.context.top_start = reader.tokens()[0].span.start;
            if let Item::Include(name, span) = item {
                self.include(name, file, span);
            }
            let (bytes, ops) = (self.chunk.bytes(), self.chunk.ops.len());
            // The data must be on offer before the statement runs.
            if let Some((numbers, span)) = reader.data(&mut faults) {
                let (first, count) = self.chunk.add_numbers(&numbers);
                self.chunk.push(Op::Data(first, count), span);
            }
            if let Item::Statement(statement) = &mut item {
                self.override_assignment(statement);
            }
            self.item(&item, reader.fields());
            if let Some(&span) = self.chunk.spans[ops..].last() {
                self.chunk.push(Op::EndStatement, span);
                self.grow(self.chunk.bytes() - bytes, span);
            }
            if let Item::Statement(statement) = &item {
                self.mark_overridden_declarations(statement);
            }
            if self.chunk.ops.len() > CHUNK_OPS && !self.in_library {
                self.chunk.ops.shrink_to_fit();
                self.chunk.spans.shrink_to_fit();
                self.chunks.push(std::mem::take(&mut self.chunk));
            }
        }
        if (reader.is_cut_short() || self.is_too_large())
            && let Some(record) = self.recording()
        {
            record.is_cut_short = true;
        }
    }

    fn item(&mut self, item: &Item, fields: &[f64]) {
        match *item {
            Item::Statement(ref statement) => {
                let statement = self.top_statement(statement);
                Emitter::new(&self.tree, &mut self.program, &mut self.chunk).statement(&statement);
            }
            Item::Note { instrument, span } => {
                self.check_field_count(fields.len(), span);
                if let Some(Meaning::Instrument(index)) = self.find(instrument) {
                    self.record_name(syntax::Ident { name: instrument, span });
                    let (first, count) = self.chunk.add_numbers(fields);
                    self.chunk.push(Op::PlayNumbers(index, first, count), span);
                }
            }
            Item::Play(ref text, span) => {
                self.begin_section(Section::Play(span), span);
                let spec = FileSpec::parse(text).map_err(|fault| self.report(fault.at(span)));
                self.chunk.push(Op::BeginPlay(self.chunk.file_specs.len() as u32), span);
                self.chunk.file_specs.push(spec.unwrap_or_default());
            }
            Item::Compile(span) => self.begin_section(Section::Compile, span),
            Item::Finish(span) => match std::mem::replace(&mut self.section, Section::None) {
                Section::Play(_) => drop(self.chunk.push(Op::Finish, span)),
                Section::None if !self.misread => {
                    self.report(Diagnostic::warning("this FINISH has no PLAY or COMPILE to end").at(span));
                }
                _ => {}
            },
            Item::Include(..) | Item::Nothing => {}
        }
    }

    fn top_statement(&mut self, statement: &syntax::Statement) -> crate::tree::Statement {
        if self.section == Section::Compile && !statement.is_declaration() && !self.in_library {
            let fault = "a statement inside a COMPILE section: 1976 skipped it, but it is run here";
            self.report(Diagnostic::warning(fault).at(statement.span).help("move it after the FINISH"));
        }
        let (is_declaration, statement) = (statement.is_declaration(), self.statement(statement));
        if is_declaration {
            self.record_fingerprint(statement.span);
        }
        self.tree.note_i_time_statement(&statement);
        statement
    }

    pub(crate) fn check_field_count(&mut self, count: usize, span: Span) {
        if count > MAX_FIELDS {
            let fault = Diagnostic::error(format!("a call can have at most {MAX_FIELDS} fields"));
            self.report(fault.at(span).help("pass many numbers in an array"));
        }
    }

    fn begin_section(&mut self, section: Section, span: Span) {
        if let Section::Play(earlier) = std::mem::replace(&mut self.section, section) {
            let fault = Diagnostic::error("PLAY and COMPILE are not allowed inside a PLAY block").at(span);
            let fault = fault.help("end that block with `FINISH;` first").related(earlier, "it began here");
            self.report(fault.fixes([self.statement_before(self.context.top_start, "FINISH;")]));
        }
    }

    fn include(&mut self, name: Name, from: &SourceFile, span: Span) {
        let folder = from.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let path = folder.join(&*self.program.names[name]);
        if let Some(record) = self.recording() {
            record.includes.push((span, path.clone()));
        }
        let fault = match self.included.get(&self.sources.loader().identity(&path)) {
            Some(false) => return,
            Some(true) => {
                Diagnostic::error(format!("{} includes itself: the INCLUDEs form a cycle", path.display()))
                    .help("take one of them out")
            }
            None if self.include_depth >= MAX_INCLUDE_DEPTH => {
                Diagnostic::error(format!("files are included more than {MAX_INCLUDE_DEPTH} deep"))
            }
            None if self.sources.loader().is_special(&path) => {
                Diagnostic::error(format!("{} is not a plain file", path.display()))
            }
            None => match self.sources.read(&path, &mut self.diagnostics) {
                Ok(file) => {
                    self.include_depth += 1;
                    self.compile(&file);
                    self.include_depth -= 1;
                    return;
                }
                Err(fault) => fault.help("the name counts from the folder of the file that includes it"),
            },
        };
        self.missed_file = true;
        self.report(fault.at(span));
    }

    /// Compiles a library entry among the predefined names.
    pub(crate) fn load(&mut self, entry: &library::Entry) {
        let library = &library::FILES[entry.file];
        let known = self.library_files.get(&entry.file).cloned();
        let Some(file) = known.or_else(|| self.sources.add(library.name, None, library.text.to_owned()).ok())
        else {
            return;
        };
        if self.library_files.insert(entry.file, file.clone()).is_none() {
            self.tree.library_texts.push(file.span(0, file.text.len()));
        }
        let hidden = self.scopes.hide_all_but_predefined();
        let (context, owned) = (std::mem::take(&mut self.context), std::mem::take(&mut self.owned));
        let (chunk, in_library) =
            (std::mem::take(&mut self.chunk), std::mem::replace(&mut self.in_library, true));
        self.read(&file, entry.range.clone());
        self.library_code.push(std::mem::replace(&mut self.chunk, chunk));
        (self.context, self.owned, self.in_library) = (context, owned, in_library);
        self.scopes.restore(hidden);
    }
}
