//! Ctrl-C, a request to terminate, and `--timeout`.

use std::io::{BufRead, BufReader, Read};
use std::process::Child;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::*;

const I_TIME_LOOP: &str = "VARIABLE I;\nWHILE 1 DO I←SIN(COS(I));";
const R_TIME_LOOP: &str =
    "INSTRUMENT SPIN; VARIABLE /I;\nWHILE I<9 DO I←SIN(COS(I))↑.3; OUTA←I; END;\nPLAY; SPIN 0 1; FINISH;";

pub fn send(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

#[test]
fn a_signal_saves_the_state_and_says_how_to_go_on() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let folder = Folder::with(&[("a.muscmp", &ECHOES.replace("HALL 0 12", "HALL 0 200"))]);
        let child = folder.start("run a.muscmp --block 1");
        wait_until("sound", || folder.has("a.wav.partial"));
        send(&child, signal);
        send(&child, signal);
        Ran::of(child).exits(130).says("run the same command with --resume");
        assert_eq!(folder.names(), ["a.muscmp", "a.wav.checkpoint", "a.wav.partial"]);
        folder.run("run a.muscmp --resume").ok().says("going on from");
        folder.run("run a.muscmp -o whole.wav").ok();
        assert!(folder.read("a.wav") == folder.read("whole.wav"));
    }
}

#[test]
fn with_no_checkpoints_ctrl_c_leaves_nothing() {
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 9000; FINISH;")]);
    let child = folder.start("run a.muscmp --block 1 --checkpoint-every 0");
    wait_until("sound", || folder.has("a.wav.partial"));
    folder.run("run a.muscmp").fails("another run is writing it");
    send(&child, Signal::SIGINT);
    Ran::of(child).exits(130);
    assert_eq!(folder.names(), ["a.muscmp"]);
}

#[test]
fn an_endless_loop_answers_ctrl_c_with_its_place() {
    let folder = Folder::with(&[("i.muscmp", I_TIME_LOOP), ("r.muscmp", R_TIME_LOOP)]);
    let cases = [("i", "jit", "I-time"), ("r", "jit", "R-time, in SPIN"), ("r", "vm", "R-time, in SPIN")];
    for (name, engine, time) in cases {
        let mut interrupted = [300, 2000, 10_000].into_iter().map(|milliseconds| {
            let mut child =
                folder.start(&format!("run {name}.muscmp --engine {engine} --seed random -o {name}.wav"));
            // The seed is shown once signals are caught.
            BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(milliseconds));
            send(&child, Signal::SIGINT);
            Ran::of(child).exits(130)
        });
        // On a busy machine the signal can come before the loop has begun.
        let ran = interrupted.find(|ran| ran.err.contains(time)).expect("no run named the loop");
        ran.says(&format!("{name}.muscmp:2:1"));
    }
}

#[test]
fn a_timeout_bounds_each_piece_of_a_batch() {
    let slow = "INSTRUMENT SLOW; VARIABLE /I, /X; FOR I←1 STEP 1 UNTIL 99 DO X←SIN(X+1); OUTA←X; END; PLAY; SLOW 0 80000; FINISH;";
    let files = [
        ("i.muscmp", I_TIME_LOOP),
        ("r.muscmp", R_TIME_LOOP),
        ("slow.muscmp", slow),
        ("z.muscmp", "PLAY; SIMP 0 .1; FINISH;"),
    ];
    let folder = Folder::with(&files);
    let ran = folder
        .run("batch i.muscmp r.muscmp slow.muscmp z.muscmp --out-dir out --timeout 1 --threads 3")
        .fails("1 done, 3 failed");
    ran.prints("i.muscmp:2:1: timed out after 1 s")
        .prints("r.muscmp:2:1: timed out")
        .prints("slow.muscmp:1:");
    let names = std::fs::read_dir(folder.path("out")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(names.filter(|name| name != ".muvm").collect::<Vec<_>>(), ["z.wav"]);
}

#[test]
fn a_timeout_ends_a_wait_for_input() {
    let folder = Folder::with(&[("a.muscmp", "PRINT RDNUM;")]);
    for arguments in ["run a.muscmp --timeout .1", "check - --timeout .1"] {
        let mut child = folder.start(arguments);
        let _open = child.stdin.take();
        Ran::of(child).fails("still waiting for input");
    }
}

#[test]
fn a_pipe_that_nobody_empties_does_not_outlast_ctrl_c_or_a_timeout() {
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 9000; FINISH;")]);
    let [mut interrupted, mut timed] =
        ["run a.muscmp -o -", "run a.muscmp -o - --timeout 1"].map(|line| folder.start(line));
    let mut unread = [&mut interrupted, &mut timed].map(|child| child.stdout.take().unwrap());
    unread[0].read_exact(&mut [0; 100]).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    send(&interrupted, Signal::SIGINT);
    Ran::of(interrupted).exits(130).says("stopped");
    Ran::of(timed).fails("timed out after 1 s");
}

#[test]
fn an_interrupted_batch_goes_on() {
    let folder = Folder::with(&[
        ("a.muscmp", "PLAY; SIMP 0 .1; FINISH;"),
        ("b.muscmp", &ECHOES.replace("HALL 0 12", "HALL 0 200")),
        ("c.muscmp", ECHOES),
    ]);
    let batch = "batch a.muscmp b.muscmp c.muscmp --out-dir . --threads 1";
    let child = folder.start(&format!("{batch} --checkpoint-every 1e-9 --block 50"));
    wait_until("a checkpoint", || folder.has("b.wav.checkpoint"));
    send(&child, Signal::SIGINT);
    Ran::of(child).exits(130).says("1 done, 2 stopped").says("--resume");
    folder.run(&format!("{batch} --resume")).ok().says("b.muscmp: going on from").says("2 done, 1 skipped");
    folder.run("run b.muscmp -o whole.wav").ok();
    assert!(folder.read("b.wav") == folder.read("whole.wav"));
}

#[test]
fn under_nohup_a_hangup_is_ignored() {
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 .1; FINISH; PRINT RDNUM;")]);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "trap '' HUP; exec \"$0\" run a.muscmp", MUVM]).current_dir(folder.path(""));
    let piped = std::process::Stdio::piped;
    let mut child = shell.stdin(piped()).stdout(piped()).stderr(piped()).spawn().unwrap();
    wait_until("sound", || folder.has("a.wav.partial"));
    send(&child, Signal::SIGHUP);
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), b"7\n").unwrap();
    Ran::of(child).ok().prints("7.");
}

/// Opening a FIFO that nobody writes to stands for any work that never looks whether it should stop.
#[test]
fn work_that_cannot_be_interrupted_is_abandoned() {
    let folder = Folder::with(&[("z.muscmp", "PLAY; SIMP 0 .1; FINISH;")]);
    nix::unistd::mkfifo(&folder.path("stuck.mus"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    folder.run("run stuck.mus --timeout .1").fails("timed out after 0.1 s");
    let ran = folder.run("batch stuck.mus z.muscmp --out-dir out --timeout 2 --threads 1");
    ran.fails("1 done, 1 failed").prints("timed out after 2 s");
    let mut child = folder.start("run stuck.mus --seed random");
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    send(&child, Signal::SIGINT);
    Ran::of(child).exits(130);
}

#[test]
fn a_timeout_stops_hours_of_synth_and_leaves_nothing() {
    let harmonics: String = (1..=64).map(|harmonic| format!("{harmonic}.5,1 ")).collect();
    let tables = format!("SYNTH(T, 2); {harmonics} 999;\n").repeat(999);
    let source = format!("PLAY; SIMP 0 .1; FINISH; ARRAY T(4000000);\n{tables}");
    let folder = Folder::with(&[("a.muscmp", &source)]);
    folder.run("run a.muscmp --timeout 1").fails("timed out after 1 s");
    assert_eq!(folder.names(), ["a.muscmp"]);
}
