//! Resuming after `kill -9`, and refusing a checkpoint that does not belong.

use crate::stored::{HEADER, oldest, with_checksum};
use crate::support::*;

/// Kills a run once it has saved a checkpoint with at least this many bytes of sound.
pub fn kill(folder: &Folder, arguments: &str, output: &str, bytes: u64) {
    let mut child = folder.start(&format!("{arguments} --checkpoint-every 1e-9 --block 50"));
    let size = || folder.path(&format!("{output}.partial")).metadata().map_or(0, |found| found.len());
    drop(child.stdin.take());
    wait_until("a checkpoint", || {
        assert!(child.try_wait().unwrap().is_none(), "the run ended too soon");
        size() >= bytes && folder.has(&format!("{output}.checkpoint"))
    });
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_with_the_same_bytes() {
    let short = ECHOES.replace("SRATE←8000", "SRATE←2000");
    for (output, flags, step) in [
        ("a.wav", "", 25_000),
        ("a.flac", "--format s16 --from .5", 6000),
        ("a.wav", "--normalize --engine vm", 50_000),
        ("a.wav", "--lufs -30 --layout none --srate 8000 --to 3", 30_000),
    ] {
        let folder = Folder::with(&[("a.muscmp", &short)]);
        let run = format!("run a.muscmp -o {output} {flags}");
        folder.run(&run).ok();
        let whole = folder.read(output);
        folder.write(output, "earlier");
        for turn in 1..=3 {
            kill(&folder, &format!("{run} --resume --threads {turn}"), output, turn * step);
            assert_eq!(folder.text(output), "earlier");
        }
        folder.run(&format!("{run} --resume")).ok().says("going on from");
        assert!(folder.read(output) == whole, "{flags}");
        assert_eq!(folder.names().len(), 2, "{:?}", folder.names());
    }
}

#[test]
fn finished_work_is_not_done_again() {
    let source = "SRATE←1000; INSTRUMENT TELL; VARIABLE /N; N←N+1; IF N=1 THEN R_PRINT P3; END;
        PLAY first; TELL 0 1 111; FINISH; PLAY; TELL 0 1 222; TELL 199 1 333; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    kill(&folder, "run a.muscmp --seed random", "a.wav", 8000);
    assert_eq!(folder.run("run a.muscmp --seed random --resume").ok().out.trim(), "333.");
    assert_eq!(["first.wav", "a.wav"].map(|name| folder.samples(name).len()), [1000, 200_000]);
}

#[test]
fn sound_files_survive_a_resume_unless_they_have_changed() {
    let source = "SRATE←1000; INSTRUMENT IN; OUTA←OUTA+SOUNDIN(\"in.wav\"); END; PLAY; IN 0 200; FINISH;";
    let folder = Folder::with(&[
        ("a.muscmp", source),
        ("in.muscmp", "SRATE←1000; PLAY; SIMP 0 200 77*RAND+99; FINISH;"),
    ]);
    folder.run("run in.muscmp").ok();
    kill(&folder, "run a.muscmp", "a.wav", 8000);
    folder.run("run in.muscmp --seed 1").ok();
    folder.run("run a.muscmp --resume").fails("in.wav has changed");
    folder.run("run in.muscmp").ok();
    folder.run("run a.muscmp --resume").ok().says("going on from");
    assert!(folder.read("a.wav") == folder.read("in.wav"));
}

#[test]
fn a_score_on_the_orchestra_resumes() {
    let folder = Folder::with(&[("a.mus", crate::scores::TUNE)]);
    folder.run("run a.mus -o whole.wav --srate 8000").ok();
    kill(&folder, "run a.mus --srate 8000", "a.wav", 20_000);
    folder.run("run a.mus --srate 8000 --resume --transpose 2").fails("--transpose has changed");
    folder.run("run a.mus --srate 8000 --resume").ok().says("going on from");
    assert!(folder.read("a.wav") == folder.read("whole.wav"));
}

#[test]
fn a_checkpoint_that_does_not_belong_is_refused_and_kept() {
    let flip = |at: usize| {
        move |mut bytes: Vec<u8>| {
            bytes[at] ^= 2;
            bytes
        }
    };
    type Change<'a> = &'a dyn Fn(Vec<u8>) -> Vec<u8>;
    let changes: [(&str, Change, &str); 7] = [
        ("old.muscmp", &|bytes| [bytes, b"PRINT 1;".to_vec()].concat(), "old.muscmp has changed"),
        ("old.wav.checkpoint", &flip(100), "it is damaged"),
        ("old.wav.checkpoint", &flip(0), "is not a checkpoint"),
        ("old.wav.checkpoint", &flip(16), "version 3"),
        ("old.wav.checkpoint", &|bytes| bytes[..18].to_vec(), "it is damaged"),
        ("old.wav.partial", &flip(200), "has changed since the checkpoint"),
        ("old.wav.partial", &|bytes| bytes[..200].to_vec(), "is shorter"),
    ];
    let folder = oldest();
    for (name, change, reason) in changes {
        let good = folder.read(name);
        folder.write(name, change(good.clone()));
        folder.run("run old.muscmp --resume").fails(reason);
        folder.write(name, good);
    }
    for flag in [
        "--seed 1",
        "--srate 2000",
        "--format f64",
        "--normalize",
        "--no-dither",
        "--lufs -20",
        "--layout none",
        "--from 1",
        "--to 9",
        "--engine vm",
    ] {
        let name = flag.split(' ').next().unwrap();
        folder.run(&format!("run old.muscmp --resume {flag}")).fails(&format!("{name} has changed"));
    }
    folder.run("run old.muscmp --resume").ok().says("going on from");
}

#[test]
fn without_resume_a_run_starts_again() {
    let folder = oldest();
    folder.run("run old.muscmp").ok().says("starting again");
    assert_eq!(folder.names(), ["old.muscmp", "old.wav"]);
    folder.run("run old.muscmp --resume").ok().says("no checkpoint");
}

/// A checksum stops accidents only, so the reader must also survive nonsense that has a good one.
#[test]
fn no_checkpoint_crashes_the_reader() {
    let good = oldest().read("old.wav.checkpoint");
    for at in (HEADER..good.len()).step_by(5) {
        let (folder, mut bytes) = (oldest(), good.clone());
        bytes[at] = [0, 1, 0x7F, 0xFF][at % 4];
        folder.write("old.wav.checkpoint", with_checksum(bytes));
        let ran = folder.run("run old.muscmp --resume");
        assert!(matches!(ran.status, Some(0 | 1)), "byte {at}: {}", ran.err);
    }
}

/// The engine's state is used only by the build that saved it.
#[test]
fn no_state_from_this_build_crashes_the_reader() {
    let folder = Folder::with(&[(
        "a.muscmp",
        &ECHOES.replace("SRATE←8000", "SRATE←1000").replace("512", "8").replace("331", "3"),
    )]);
    kill(&folder, "run a.muscmp", "a.wav", 20_000);
    let (good, partial) = (folder.read("a.wav.checkpoint"), folder.read("a.wav.partial"));
    for at in (HEADER..good.len()).step_by(good.len() / 40) {
        let mut bytes = good.clone();
        bytes[at] = [0, 1, 0x7F, 0xFF][at % 4];
        folder.write("a.wav.checkpoint", with_checksum(bytes));
        folder.write("a.wav.partial", &partial);
        let ran = folder.run("run a.muscmp --resume");
        assert!(matches!(ran.status, Some(0 | 1)), "byte {at}: {}", ran.err);
    }
}
