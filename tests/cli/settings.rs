//! `--set`, `batch --vary` and `--input`.

use crate::support::*;

fn printed(source: &str, flags: &str) -> String {
    let out = Folder::with(&[]).feed(&format!("run - {flags}"), source).ok().out;
    out.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn set_replaces_only_the_first_top_level_assignment() {
    let source = "VARIABLE X, Y; FUNCTION G(X); BEGIN X←9 END; PRINT X; X←2; PRINT X; X←X+1; PRINT X, Y;";
    assert_eq!(printed(source, ""), "0 2. 3. 0");
    assert_eq!(printed(source, "--set x=5"), "0 5. 6. 0");
    assert_eq!(printed(source, "--set X=1 --set X=-5 --set Y=.5"), "0 -5. -4. 0.5");
    let chain = "VARIABLE X, Y; X←Y←2; PRINT X, Y;";
    assert_eq!([printed(chain, "--set X=5"), printed(chain, "--set Y=5")], ["5. 2.", "5. 5."]);
}

#[test]
fn with_no_assignment_set_gives_the_first_value() {
    let source = "PRINT SRATE; VARIABLE X; VARIABLE /Y; IF X=0 THEN X←2; PRINT X, Y;";
    assert_eq!(printed(source, ""), "48000. 2. 0");
    assert_eq!(printed(source, "--set Y=4 --set X=3 --set SRATE=8000"), "8000. 3. 4.");
}

#[test]
fn a_name_that_the_piece_lacks_is_an_error() {
    let source = "VARIABLE DEPTH; ARRAY T(2); INSTRUMENT I; VARIABLE OWN; OWN←1; OUTA←OWN; END; PRINT 1;";
    let folder = Folder::with(&[("a.muscmp", source), ("a.mus", crate::scores::TUNE)]);
    assert_eq!(folder.run("run a.muscmp --set DEPHT=1").fails("did you mean DEPTH?").out, "");
    folder.run("run a.muscmp --set T=1").fails("it is not a variable");
    for arguments in ["run a.muscmp --set OWN=1", "check a.muscmp --set A=1", "run a.mus --set X=1"] {
        folder.run(arguments).fails("no such variable");
    }
    for bad in ["DEPTH", "DEPTH=x", "DEPTH=1,2", "=1", "DEPTH=inf"] {
        folder.run(&format!("run a.muscmp --set {bad}")).exits(2);
    }
}

#[test]
fn vary_renders_every_combination_and_resumes() {
    let source = format!("{LEVEL}VARIABLE X, Y, Z; SRATE←1000; X←1; PLAY; LEVEL 0, .001, 0, X*Y+Z; FINISH;");
    let folder = Folder::with(&[("a.muscmp", &source)]);
    let batch = "batch a.muscmp --out-dir out --resume --set Z=512 --vary Y=-1,0.5 --vary X=512";
    folder.run(&format!("{batch},1024")).ok().says("4 done");
    for (name, sample) in
        [("Y=-1-X=512", 0.0), ("Y=-1-X=1024", -0.25), ("Y=0.5-X=512", 0.375), ("Y=0.5-X=1024", 0.5)]
    {
        assert_eq!(folder.samples(&format!("out/a-{name}.wav")), [sample]);
    }
    folder.run(&format!("{batch},7")).ok().says("2 done, 2 skipped");
    folder.run(&format!("{batch},512")).fails("would both be written to");
}

#[test]
fn an_input_file_runs_through_the_blocks_and_is_resampled() {
    let effect =
        "SRATE←1000; INSTRUMENT FX; OUTA←OUTA+INA/2+INB; END; PLAY; FX 0 1; FINISH; PLAY; FX 0 200; FINISH;";
    let folder =
        Folder::with(&[("a.muscmp", effect), ("in.muscmp", "SRATE←1000; PLAY; SIMP 0 150 37.7; FINISH;")]);
    folder.run("run in.muscmp").ok();
    let mut expected: Vec<f32> = folder.samples("in.wav").iter().map(|sample| sample / 2.0).collect();
    expected.resize(201_000, 0.0);
    for engine in ["jit", "vm"] {
        folder.run(&format!("run a.muscmp --input in.wav --engine {engine}")).ok();
        assert!(folder.samples("a.wav") == expected, "{engine}");
    }
    folder.run("run a.muscmp --input in.wav --from 2 --to 3").ok();
    assert!(folder.samples("a.wav") == expected[2000..3000]);
    folder.run("run a.muscmp --input in.wav --srate 4000 --to 2").ok();
    let resampled = folder.samples("a.wav");
    assert!((500..2000).all(|n| (resampled[4 * n] - expected[n]).abs() < 1e-3));

    crate::checkpoints::kill(&folder, "run a.muscmp --input in.wav", "a.wav", 8000);
    folder.run("run a.muscmp --resume").fails("--input has changed");
    folder.run("run a.muscmp --input in.wav --resume").ok().says("going on from");
    assert!(folder.samples("a.wav") == expected);
    folder.run("run a.muscmp --input none.wav").fails("cannot read none.wav");
    folder.run("run a.muscmp --input in.wav -o in.wav").fails("would replace the input");
}

#[test]
fn tempo_scales_a_list_with_or_without_its_own_tempo() {
    let folder = Folder::with(&[]);
    for (tempo, start) in [("", "1"), ("TEMPO(0, 120);", "0.5")] {
        let ran = folder.feed("events - --tempo 200", format!("PLAY; {tempo} SIMP 2 2; FINISH;")).ok();
        assert_eq!((ran.column(0), ran.column(1), ran.err.as_str()), (vec![start], vec![start], ""));
    }
}

#[test]
fn to_ends_an_endless_chain_of_notes() {
    let source = "SRATE←1000; INSTRUMENT KID; OUTA←OUTA+512; KID P1+1, 1; END; PLAY; KID 0 1; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    folder.run("run a.muscmp --to 3").ok();
    assert!(folder.samples("a.wav") == [0.25; 3000]);
    assert_eq!(folder.run("events a.muscmp --to 3").ok().column(0), ["0", "1", "2"]);
}
