//! `muvm batch`.

use std::time::{Duration, SystemTime};

use crate::support::*;

#[test]
fn a_bad_piece_does_not_stop_the_others() {
    let folder = Folder::with(&[
        ("orchestra.muscmp", LEVEL),
        ("bad.muscmp", "\nPLAY; LEVLE 0 1; FINISH;"),
        ("good.muscmp", "PRINT 7; PLAY elsewhere; LEVEL 0 1 0 512; FINISH;"),
        ("tune.mus", crate::scores::TUNE),
    ]);
    let ran = folder.run("batch bad.muscmp missing.muscmp good.muscmp tune.mus --with orchestra.muscmp --out-dir a/b --srate 8000");
    let ran =
        ran.fails("4 pieces: 2 done, 2 failed").says("did you mean LEVEL?").prints("good.muscmp: 7. \n");
    let words: Vec<_> = ran.out.lines().skip(1).map(|row| row.split_whitespace().nth(1).unwrap()).collect();
    assert_eq!(words, ["failed", "failed", "done", "done"]);
    ran.prints("bad.muscmp:2:7: undefined instrument LEVLE");
    assert_eq!(folder.samples("a/b/good.wav"), [0.25; 8000]);
    folder.run("run tune.mus --srate 8000").ok();
    assert!(folder.read("a/b/tune.wav") == folder.read("tune.wav") && !folder.has("elsewhere.wav"));
}

#[test]
fn two_pieces_may_not_share_an_output() {
    let folder = Folder::with(&[("x/a.muscmp", ECHOES), ("y/A.mus", crate::scores::TUNE)]);
    folder.run("batch x/a.muscmp y/A.mus --out-dir out").fails("would both be written to");
    assert!(!folder.has("out"));
}

#[test]
fn resume_skips_only_what_is_finished_and_unchanged() {
    let note = "PLAY; SIMP 0 .1; FINISH;";
    let folder = Folder::with(&[("a.muscmp", note), ("b.muscmp", note), ("c.muscmp", note)]);
    folder.run("batch a.muscmp b.muscmp --out-dir out --ending flac").ok();
    folder.write("out/a.flac", "finished");
    let changed = std::fs::File::options().write(true).open(folder.path("b.muscmp")).unwrap();
    changed.set_modified(SystemTime::now() + Duration::from_secs(60)).unwrap();
    folder
        .run("batch a.muscmp b.muscmp c.muscmp --out-dir out --ending flac --resume")
        .ok()
        .says("2 done, 1 skipped");
    assert!(folder.text("out/a.flac") == "finished" && folder.read("out/c.flac").starts_with(b"fLaC"));
}

#[cfg(target_os = "linux")]
#[test]
fn many_threads_fit_under_a_cap_on_memory() {
    let folder = Folder::with(&[]);
    (0..12).for_each(|n| folder.write(&format!("{n}.mus"), crate::scores::TUNE));
    let ran = folder.run_limited("-v 2000000", "batch *.mus --out-dir out --threads 12 --srate 4000");
    ran.ok().says("12 done");
}

#[test]
fn a_warning_names_its_piece_once() {
    let folder = Folder::with(&[]);
    folder.write("held.mid", b"MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk\0\0\0\x08\0\x90\x3c\x40\x10\xff\x2f\0");
    folder.run("batch held.mid --out-dir out").ok().says("warning: held.mid: 1 of its notes never end");
}

#[test]
fn resume_notices_changed_flags_and_every_file_that_was_read() {
    let folder = Folder::with(&[
        ("a.muscmp", "INCLUDE \"notes\";"),
        ("notes", "PLAY; SIMP 0 .1; FINISH;"),
        ("b.muscmp", "INSTRUMENT IN; OUTA←SOUNDIN(\"in.wav\"); END; PLAY; IN 0 .1; FINISH;"),
        ("level.muscmp", LEVEL),
    ]);
    folder.run("run a.muscmp -o in.wav").ok();
    let batch =
        |flags: &str| folder.run(&format!("batch a.muscmp b.muscmp --out-dir out --resume {flags}")).ok();
    batch("").says("2 done");
    batch("--threads 1 --block 99").says("2 skipped");
    // The time of a file that was copied or unpacked can lie in the past.
    folder.write("notes", "PLAY; SIMP 0 .2; FINISH;");
    let notes = std::fs::File::options().write(true).open(folder.path("notes")).unwrap();
    notes.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    batch("").says("1 done, 1 skipped").prints("a.wav: 0.2 s");
    folder.run("run a.muscmp -o in.wav").ok();
    batch("").says("1 done, 1 skipped").prints("b.wav: 0.1 s");
    for flags in ["--srate 8000", "--format s16", "--to .05", "--with level.muscmp", "--seed 2"] {
        batch(flags).says("2 done");
        batch(flags).says("2 skipped");
    }
    batch("--seed random").says("2 skipped");
}

/// Later releases must go on reading this receipt.
#[test]
fn a_stored_receipt_is_read() {
    let folder = Folder::with(&[("old.muscmp", include_str!("data/old.muscmp"))]);
    folder.write("out/old.wav", "finished");
    folder.write("out/.muvm/old.wav", include_str!("data/receipt-version1.txt"));
    folder.run("batch old.muscmp --out-dir out --resume --format s16").ok().says("1 skipped");
}
