//! Checkpoints that other builds saved, which every later muvm must be able to finish.
//!
//! Never make one again to mend a failure. Each was made by stopping `muvm run ARGUMENTS --block 20
//! --checkpoint-every 1e-9` with Ctrl-C: those of version 1 by release 0.1.0.

use std::fs;
use std::path::Path;

use crate::support::*;

/// The bytes before a checkpoint's body, of which the last four are its checksum.
pub const HEADER: usize = 24;

pub fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let checksum = crc32fast::hash(&bytes[HEADER..]);
    bytes[HEADER - 4..HEADER].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

/// A folder with the files in these folders of `data`.
fn stored(folders: &[&str]) -> Folder {
    let (folder, data) = (Folder::with(&[]), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/data"));
    for entry in folders.iter().flat_map(|name| fs::read_dir(data.join(name)).unwrap()).flatten() {
        if entry.path().is_file() {
            folder.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
        }
    }
    folder
}

pub fn oldest() -> Folder {
    let folder = Folder::with(&[("old.muscmp", include_str!("data/old.muscmp"))]);
    folder.write("old.wav.checkpoint", include_bytes!("data/old.wav.checkpoint"));
    folder.write("old.wav.partial", include_bytes!("data/old.wav.partial"));
    folder
}

/// Resumes, and checks the result against an unbroken run of this build.
#[track_caller]
fn resume(folder: &Folder, arguments: &str, outputs: &[&str]) -> Ran {
    let samples = |name: &&str| {
        folder.run(&format!("convert {name} -o floats.wav --format f32")).ok();
        folder.sound("floats.wav")
    };
    let ran = folder.run(&format!("run {arguments} --resume")).ok();
    let resumed: Vec<_> = outputs.iter().map(samples).collect();
    let whole = folder.run(&format!("run {arguments}")).ok();
    for ((name, (spec, resumed)), (whole_spec, whole)) in
        outputs.iter().zip(resumed).zip(outputs.iter().map(samples))
    {
        assert_eq!((spec, resumed.len()), (whole_spec, whole.len()), "{name}");
        assert!(resumed.iter().zip(whole).all(|(a, b)| (a - b).abs() < 2e-7), "{name}");
        assert!(!folder.has(&format!("{name}.partial")) && !folder.has(&format!("{name}.checkpoint")));
    }
    let levels = |ran: &Ran| -> Vec<String> {
        let lines = ran.err.lines().filter(|line| line.contains(" peak ") || line.contains("full scale at"));
        lines.map(|line| line.rsplit_once(", ").unwrap().0.to_owned()).collect()
    };
    assert_eq!(levels(&ran), levels(&whole));
    ran
}

#[test]
fn version_1_resumes() {
    let folder = stored(&["", "version1"]);
    for (arguments, outputs, place) in [
        ("old.muscmp", &["old.wav"][..], ""),
        ("blocks.muscmp --format s24", &["first.wav", "blocks.wav"], "1.5 s"),
        ("blocks.muscmp -o from.flac --format s16 --from .6", &["from.flac"], "4.72 s"),
        ("blocks.muscmp -o normal.wav --normalize", &["normal.wav"], "0.7 s"),
        ("own.muscmp tune.mus -o own.wav --srate 1000", &["own.wav"], "0.8 s"),
    ] {
        resume(&folder, arguments, outputs).says("another build").says(&format!("going on from {place}"));
    }
}

#[test]
fn version_2_resumes() {
    let folder = stored(&["", "version2"]);
    resume(&folder, "blocks.muscmp -o version2.wav", &["version2.wav"])
        .says("another build")
        .says("going on from");
}

/// Whether the sound is kept depends on whether the orchestra's flute has changed, but the result does not.
#[test]
fn a_score_on_an_older_orchestra_ends_with_this_ones_sound() {
    resume(&stored(&["", "version1"]), "tune.mus -o orchestra.wav --srate 2000", &["orchestra.wav"]);
}

/// Changes bytes within a stored checkpoint to others of the same length.
fn patch(folder: &Folder, name: &str, old: &[u8], new: &[u8]) {
    let mut bytes = folder.read(name);
    let at = bytes.windows(old.len()).position(|found| found == old).unwrap();
    bytes[at..at + old.len()].copy_from_slice(new);
    folder.write(name, with_checksum(bytes));
}

/// An edit that the checkpoint is made to accept stands for a change in the built-in library.
#[test]
fn a_sound_that_has_changed_is_rendered_from_the_start() {
    for (version, source, edit, arguments, output) in [
        ("version2", "blocks.muscmp", ("BUS/2", "BUS/3"), "blocks.muscmp -o version2.wav", "version2.wav"),
        (
            "version2",
            "blocks.muscmp",
            ("0 .1 3.3", "0 .3 3.3"),
            "blocks.muscmp -o version2.wav",
            "version2.wav",
        ),
        ("version1", "own.muscmp", ("500", "501"), "own.muscmp tune.mus -o own.wav --srate 1000", "own.wav"),
    ] {
        let folder = stored(&["", version]);
        let checksum = |text: &str| crc32fast::hash(text.as_bytes()).to_string();
        let (old, mut new) = (folder.text(source), folder.text(source).replace(edit.0, edit.1));
        while checksum(&new).len() != checksum(&old).len() {
            new.push('\n');
        }
        folder.write(source, &new);
        patch(&folder, &format!("{output}.checkpoint"), checksum(&old).as_bytes(), checksum(&new).as_bytes());
        assert!(
            !resume(&folder, arguments, &[output]).says("rendered from the start").err.contains("going on")
        );
    }
}

#[test]
fn another_builds_sound_is_kept_and_early_notes_are_not_computed_again() {
    let source = "SRATE←1000; ARRAY T(4); INSTRUMENT ODD; VARIABLE /N; N←N+1; OUTA←OUTA+T[N*P3]+100; END;
        PLAY; ODD 0 1 0; ODD 1 99 0; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    crate::checkpoints::kill(&folder, "run a.muscmp", "a.wav", 12_000);
    // With this edit, computing the first note again would fail on its subscript.
    let checksum = |text: &str| crc32fast::hash(text.as_bytes()).to_string();
    let mut edited = source.replace("ODD 0 1 0", "ODD 0 1 1");
    while checksum(&edited).len() != checksum(source).len() {
        edited.push('\n');
    }
    folder.write("a.muscmp", &edited);
    patch(&folder, "a.wav.checkpoint", checksum(source).as_bytes(), checksum(&edited).as_bytes());
    let version = env!("CARGO_PKG_VERSION");
    patch(&folder, "a.wav.checkpoint", version.as_bytes(), "?".repeat(version.len()).as_bytes());
    folder.run("run a.muscmp --resume").ok().says("another build").says("going on from");
    assert!(folder.samples("a.wav") == [100.0 / 2048.0; 100_000]);
    folder.run("run a.muscmp").fails("out of bounds");
}
