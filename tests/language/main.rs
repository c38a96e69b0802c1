//! MUSCMP as its users meet it. Every program here runs on each engine.

mod cases;
mod corpus;
mod docs;
mod examples;
mod formulas;
mod grammar;
mod held;
mod limits;
mod rates;
mod saved;

use std::path::{Path, PathBuf};

use muvm::{Engine, Options, Sound};

const ENGINES: [Engine; 3] = [Engine::Vm, Engine::Jit, Engine::EagerJit];
const FULL_SCALE: f64 = 2048.0;

fn render_on(engine: Engine, source: &str) -> Result<Sound, String> {
    let mut options = Options::default();
    options.engine = engine;
    muvm::render(source, &options).map_err(|error| error.to_string())
}

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A program that runs the file, so that messages name it and its own `INCLUDE`s count from its folder.
fn including(path: &Path) -> String {
    format!("INCLUDE \"{}\";", path.display())
}

fn files_in(folder: &str, ending: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(in_project(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<PathBuf> =
        entries.filter(|path| path.extension().is_some_and(|e| e == ending)).collect();
    files.sort();
    assert!(!files.is_empty(), "{folder} has no .{ending} file");
    files
}

fn peak(samples: &[f64]) -> f64 {
    samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs()))
}
