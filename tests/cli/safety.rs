//! What a stranger's piece cannot do.

use std::io::Read;

use crate::support::*;

fn try_writing(folder: &Folder, name: &str) -> Ran {
    folder.write("in/a.muscmp", format!("PLAY \"{name}\"; SIMP 0 .01; FINISH;"));
    Ran::of(folder.command("run a.muscmp").current_dir(folder.path("in")).spawn().unwrap())
}

#[test]
fn a_piece_cannot_name_a_file_outside_the_current_folder() {
    let folder = Folder::with(&[("in/sub/keep", "")]);
    for name in ["../out.wav", "sub/../../out.wav", folder.path("out.wav").to_str().unwrap()] {
        try_writing(&folder, name).fails("outside the current folder");
    }
    try_writing(&folder, "sub/keep").ok();
    assert!(
        folder.names() == ["in"] && folder.has("in/sub/keep.wav") && folder.read("in/sub/keep").is_empty()
    );
}

#[cfg(unix)]
#[test]
fn links_do_not_lead_a_piece_outside() {
    let folder = Folder::with(&[("in/a.muscmp", ""), ("precious", "kept")]);
    let link =
        |name: &str, target: &str| std::os::unix::fs::symlink(target, folder.path("in").join(name)).unwrap();
    link("up", "..");
    try_writing(&folder, "up/out.wav").fails("outside the current folder");
    link("b.wav", "../precious");
    try_writing(&folder, "b.wav").fails("symbolic link");
    link("c.wav.partial", "../precious");
    try_writing(&folder, "c.wav").fails("in the way");
    link("a.wav", "../not yet");
    try_writing(&folder, "").fails("symbolic link");

    link("a.svg", "../precious");
    let in_folder =
        |arguments| Ran::of(folder.command(arguments).current_dir(folder.path("in")).spawn().unwrap());
    in_folder("plot a.muscmp").fails("symbolic link");
    link("d.wav.checkpoint.partial", "../precious");
    link("d.wav.checkpoint", "../precious");
    in_folder("run a.muscmp -o d.wav --checkpoint-every 1e-9").ok();
    assert_eq!((folder.text("precious").as_str(), folder.names().len()), ("kept", 2));
}

#[test]
fn no_output_replaces_an_input() {
    let reads = "INSTRUMENT IN; OUTA←OUTA+SOUNDIN(\"a.wav\"); END;";
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 .1; FINISH;")]);
    folder.write("same.muscmp", format!("{reads} PLAY a; IN 0 1; FINISH;"));
    folder.write("later.muscmp", format!("{reads} PLAY a; SIMP 0 1; FINISH; PLAY b; IN 0 1; FINISH;"));
    folder.run("run a.muscmp").ok();
    folder.run("run a.muscmp -o a.mid").ok();
    let before = (folder.names(), folder.read("a.wav"), folder.read("a.mid"));
    for arguments in [
        "run same.muscmp",
        "run later.muscmp",
        "run a.mid -o ./a.mid",
        "convert a.wav -o a.wav",
        "batch a.mid --out-dir . --ending mid",
    ] {
        folder.run(arguments).fails("would replace the input");
    }
    assert!((folder.names(), folder.read("a.wav"), folder.read("a.mid")) == before);
}

#[test]
fn a_piece_cannot_command_the_terminal() {
    let folder =
        Folder::with(&[("a.muscmp", "PRINT \"\x1b[2J\"; PLAY; SIMP 0, 1, 1, 1, \"\x1b[2J\"; FINISH;")]);
    folder.write("b.muscmp", "INCLUDE \"\x1b]0;title\x07\";");
    for arguments in ["events a.muscmp", "check b.muscmp", "batch b.muscmp --out-dir out", "run \x1b[2J"] {
        let ran = folder.run(arguments);
        assert!(!ran.err.is_empty() && !(ran.out + &ran.err).contains(['\x1b', '\x07']), "{arguments}");
    }
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn r_print_streams_from_a_sample_that_never_ends() {
    let source = "INSTRUMENT V; VARIABLE /X; WHILE X=0 DO R_PRINT X; END; PLAY; V 0 1; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    for engine in ["jit", "vm"] {
        let mut child =
            folder.start(&format!("run a.muscmp --engine {engine} -o {engine}.wav --timeout 100"));
        let mut printed = vec![0; 200_000];
        child.stdout.as_mut().unwrap().read_exact(&mut printed).unwrap();
        assert!(printed.starts_with(b"0 ") && child.try_wait().unwrap().is_none(), "{engine}");
        child.kill().unwrap();
        child.wait().unwrap();
    }
}

#[cfg(target_os = "linux")]
#[test]
fn endless_recursion_with_many_locals_gets_its_error_within_2_gb() {
    let names: Vec<_> = (0..300).map(|n| format!("Y{n}")).collect();
    let source = format!(
        "FUNCTION R(X); BEGIN VARIABLE /{}; {} RETURN R(X+1)+{} END;
        INSTRUMENT V; OUT(R(NOISE(1))) END; PLAY; {} FINISH;",
        names.join(", /"),
        lines(300, |n| format!("Y{n}←X+{n};")),
        names.join("+"),
        "V 0 1;".repeat(40),
    );
    Folder::with(&[("a.muscmp", &source)])
        .run_limited("-v 2000000", "run a.muscmp")
        .fails("calls itself more than");
}

#[test]
fn a_timeout_stops_within_a_huge_block() {
    let source = "INSTRUMENT V; VARIABLE /K, /X; FOR K←1 STEP 1 UNTIL 30000 DO X←SIN(X+K); OUTA←X; END; PLAY; V 0 20; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    for engine in ["jit", "vm"] {
        folder
            .run(&format!("run a.muscmp --engine {engine} --block 1048576 --timeout .2"))
            .fails("timed out");
        assert_eq!(folder.names(), ["a.muscmp"]);
    }
}

#[test]
fn a_long_script_at_the_prompt_runs_on_after_an_error_and_exits_1() {
    let statements = lines(5000, |n| format!("VARIABLE X{n}; X←X+1;"));
    let ran = Folder::with(&[]).feed("repl -q", format!("VARIABLE X;\nX←NOPE;\n{statements}PRINT X;"));
    assert_eq!(ran.fails("NOPE").out, "5000. \n");
}

#[test]
fn many_blocks_each_with_a_new_instrument_are_joined() {
    let blocks = lines(300, |n| format!("INSTRUMENT V{n}; OUT({n}) END; PLAY; V{n} 0 .001; FINISH;"));
    let folder = Folder::with(&[("a.muscmp", &format!("SRATE←1000; {blocks}"))]);
    folder.run("run a.muscmp").ok();
    assert!(folder.samples("a.wav").into_iter().eq((0..300_u16).map(|n| f32::from(n) / 2048.0)));
}

#[test]
fn a_cycle_of_many_instruments_passes_its_value_round_in_each_sample() {
    let source = format!(
        "SRATE←1000; {}{}PLAY; {} FINISH;",
        lines(200, |n| format!("VARIABLE /B{n};")),
        lines(200, |n| format!("INSTRUMENT I{n}; B{}←B{n}+1; OUTA←B0 END;", (n + 1) % 200)),
        lines(200, |n| format!("I{n} 0 .003;")),
    );
    let folder = Folder::with(&[("a.muscmp", &source)]);
    folder.run("run a.muscmp").ok();
    assert_eq!(folder.samples("a.wav"), [200.0, 400.0, 600.0].map(|sum| sum / 2048.0));
}
