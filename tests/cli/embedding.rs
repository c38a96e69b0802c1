//! The library does what the command does.

use std::path::{Path, PathBuf};
use std::time::Duration;

use muvm::{Cancel, Diagnostic, Language, Observer, Options, Output, Piece, Progress, Severity, Source};

use crate::support::*;

#[test]
fn a_file_from_rust_is_the_commands_file() {
    let folder = Folder::with(&[("a.muscmp", ECHOES)]);
    folder.run("run a.muscmp").ok();
    let sound = muvm::render_to_file(ECHOES, folder.path("b.wav"), &Default::default()).unwrap();
    assert_eq!((sound.rate, sound.channels, sound.samples.len()), (8000.0, 2, 0));
    assert!(folder.read("a.wav") == folder.read("b.wav"));
}

#[test]
fn a_fault_is_an_error_and_leaves_no_file() {
    let (folder, mut options) = (Folder::with(&[]), muvm::Options::default());
    let fault =
        muvm::render_to_file("PLAY; SIMP 0 1; FINISH;\nPRINT F1[999];", folder.path("a.wav"), &options);
    assert!(fault.unwrap_err().to_string().contains("source:2:7") && folder.names().is_empty());
    assert!(muvm::render("PLAY; SIMP 0 80000; FINISH;", &options).unwrap_err().to_string().contains("2 GiB"));
    options.sample_rate = Some(f64::NAN);
    assert!(muvm::render("", &options).is_err());
}

/// Keeps all that it is told, and may cancel the work after some seconds of sound.
#[derive(Default)]
struct Log {
    printed: String,
    warnings: Vec<Diagnostic>,
    files: Vec<PathBuf>,
    progress: Vec<Progress>,
    cancel_at: Option<(f64, Cancel)>,
}

impl Observer for Log {
    fn print(&mut self, text: &str) {
        self.printed += text;
    }

    fn warn(&mut self, warning: &Diagnostic) {
        self.warnings.push(warning.clone());
    }

    fn file_read(&mut self, path: &Path) {
        self.files.push(path.to_owned());
    }

    fn progress(&mut self, progress: Progress) {
        self.progress.push(progress);
        self.cancel_at
            .iter()
            .filter(|(seconds, _)| progress.done >= *seconds)
            .for_each(|(_, cancel)| cancel.cancel());
    }
}

#[test]
fn every_language_gives_the_commands_samples_from_a_file_or_from_memory() {
    use crate::scores::{STEPS, TAPE, TUNE};
    let folder =
        Folder::with(&[("a.muscmp", ECHOES), ("a.mus", TUNE), ("a.muscil", STEPS), ("a.gier", TAPE)]);
    folder.run("run a.mus -o a.mid").ok();
    let mut options = Options::default();
    (options.sample_rate, options.score.transpose, options.from) = (Some(4000.0), Some(-12), 0.25);
    for ending in ["muscmp", "mus", "muscil", "gier", "mid"] {
        let name = format!("a.{ending}");
        folder.run(&format!("run {name} -o a.wav --srate 4000 --transpose -12 --from .25")).ok();
        let sound = Piece::open([folder.path(&name)], &options).unwrap().render(&mut ()).unwrap();
        assert!(sound.samples.iter().map(|sample| *sample as f32).eq(folder.samples("a.wav")), "{name}");
        let unnamed =
            Source::new("unnamed", folder.read(&name)).in_language(ending.parse::<Language>().unwrap());
        assert!(Piece::new([unnamed], &options).render(&mut ()).unwrap() == sound, "{name}");
    }
}

#[test]
fn a_cancelled_render_is_resumed_to_the_same_bytes() {
    let folder = Folder::with(&[("a.muscmp", ECHOES)]);
    folder.run("run a.muscmp").ok();
    let mut output = Output::file(folder.path("b.wav"));
    (output.checkpoint_every, output.resume) = (Some(Duration::from_secs(999)), true);
    let options = Options::default();
    let mut log = Log { cancel_at: Some((6.0, options.cancel.clone())), ..Log::default() };
    let error = Piece::new([Source::text(ECHOES)], &options).write(&output, &mut log).unwrap_err();
    assert!(error.to_string().contains("stopped at") && !folder.has("b.wav"), "{error}");
    let last = *log.progress.last().unwrap();
    assert!(log.progress.is_sorted_by_key(|progress| progress.done) && last.total == 16.0);

    let report = Piece::new([Source::text(ECHOES)], &Options::default()).write(&output, &mut ()).unwrap();
    assert_eq!((report.resumed_seconds, report.sounds[0].seconds), (last.done, 16.0));
    assert!(folder.read("a.wav") == folder.read("b.wav"));
}

#[test]
fn compiling_gives_places_in_an_unsaved_buffer_and_its_includes_and_runs_nothing() {
    let folder = Folder::with(&[("part", "VARIABLE X;\nVARIABLE X;")]);
    let compile = |text: &str, log: &mut Log| {
        let buffer = Source::new("buffer", text).at(folder.path("a.muscmp"));
        Piece::new([buffer], &Options::default()).compile(log)
    };
    let mut log = Log::default();
    let error = compile("INCLUDE \"part\";\nX←NOPE;", &mut log).unwrap_err();
    let [twice, undefined] = error.diagnostics() else { panic!("{error}") };
    let (first, second) = (&twice.related[0].0, twice.location.as_ref().unwrap());
    assert_eq!((first.line, second.line, &second.path), (1, 2, &Some(folder.path("part"))));
    let place = undefined.location.as_ref().unwrap();
    assert_eq!((place.to_string().as_str(), place.end_line, place.end_column), ("buffer:2:3", 2, 7));
    assert_eq!(log.files, [folder.path("a.muscmp"), folder.path("part")]);

    compile("EXTERNAL FUNCTION MINE(X); PRINT MINE(1); FINISH;", &mut log).unwrap();
    assert_eq!(
        (log.printed.as_str(), log.warnings.len(), log.warnings[0].severity),
        ("", 1, Severity::Warning)
    );
}

#[test]
fn options_that_make_no_sense_are_errors() {
    let changes: [fn(&mut Options); 4] = [
        |options| options.from = f64::NAN,
        |options| options.to = Some(0.0),
        |options| options.score.tempo = Some(0.0),
        |options| options.score.transpose = Some(i32::MIN),
    ];
    for change in changes {
        let mut options = Options::default();
        change(&mut options);
        assert!(muvm::render("PLAY; SIMP 0 1; FINISH;", &options).is_err(), "{options:?}");
    }
}
