//! Exit statuses, and the commands that write no sound.

use crate::support::*;

#[test]
fn a_wrong_command_line_exits_2_and_writes_nothing() {
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 1; FINISH;")]);
    let flags = [
        "-o a.mp3",
        "-o a.flac --format f32",
        "-o - --resume",
        "-o a.mid --from 1",
        "--format s8",
        "--from 2 --to 1",
        "--from nan",
        "--srate 10",
        "--threads 0",
        "--block 0",
        "--seed x",
        "--timeout 0",
        "--timeout 1e300",
        "--bars 5..2",
        "--engine fast",
    ];
    let others = ["run", "sing", "play", "batch a.muscmp", "convert a.wav", "plot a.muscmp -o a.gif"];
    for line in flags.map(|flags| format!("run a.muscmp {flags}")).into_iter().chain(others.map(String::from))
    {
        assert_eq!(folder.run(&line).status, Some(2), "{line}");
    }
    folder.run("a.muscmp").exits(2).says("muvm run FILE");
    assert_eq!(folder.names(), ["a.muscmp"]);
}

#[test]
fn help_completions_and_manual_know_every_command() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.run("--version").ok().out, format!("muvm {}\n", env!("CARGO_PKG_VERSION")));
    for asked in ["--help", "completions bash", "completions zsh", "completions fish", "man"] {
        let text = folder.run(asked).ok().out;
        for command in
            ["run", "play", "check", "events", "disasm", "expand", "batch", "convert", "plot", "repl"]
        {
            assert!(text.contains(command), "{command} is not in {asked}");
        }
    }
    folder.run("man run").ok().prints(".TH muvm-run").prints("checkpoint\\-every");
    assert!(!folder.run("run --help").out.contains("eager"));
}

#[test]
fn the_manual_has_every_flag() {
    let folder = Folder::with(&[]);
    let pages = [
        include_str!("../../docs/commands.md"),
        include_str!("../../docs/devices.md"),
        include_str!("../../docs/long-renders.md"),
        include_str!("../../docs/sound-files.md"),
        include_str!("../../docs/soundfonts.md"),
    ]
    .concat();
    for command in ["run", "play", "check", "events", "disasm", "expand", "batch", "convert", "plot", "repl"]
    {
        let help = folder.run(&format!("{command} --help")).ok().out;
        let flags =
            help.split(|c: char| !c.is_alphanumeric() && c != '-').filter(|word| word.starts_with("--"));
        flags.for_each(|flag| assert!(pages.contains(flag), "{flag} of {command} is not in the manual"));
    }
}

#[test]
fn check_reports_several_errors_at_each_stage() {
    let folder = Folder::with(&[
        ("names.muscmp", "PRINT NOPE;\nPRINT OSICL(1,1,F1);"),
        ("values.muscmp", "ARRAY T(4);\nPRINT T[4];\nPLAY; SIMP -1 1; FINISH;"),
        ("good.muscmp", "PRINT 1; PLAY; SIMP 0 1; SIMP 1 1.5; FINISH;"),
    ]);
    folder.run("check names.muscmp").fails("names.muscmp:1:7").says("names.muscmp:2:7").says("OSCIL?");
    folder.run("check values.muscmp").fails("values.muscmp:2:7").says("values.muscmp:3:");
    assert_eq!(folder.run("check good.muscmp").ok().says("2 notes in 2.5 s").out, "");
    assert_eq!(folder.names().len(), 3);
}

#[test]
fn events_are_in_order_of_time_and_alone_on_standard_output() {
    let source = "PRINT \"hello\"; PLAY; SIMP .1+.2, 1, 440, 100; SIMP 0 .5 220; FINISH;
        PLAY; SIMP 0, 1, 1/3, MAXSMP>0, F1, \"=a\tb\"; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    let table = "start\tdur\tinstrument\tp3\tp4\tp5\tp6
0\t0.5\tSIMP\t220\t100\t0\t0
0.3\t1\tSIMP\t440\t100\t0\t0
1.3\t1\tSIMP\t0.333333333333\t1\tF1\t'=a\\tb
";
    assert_eq!(folder.run("events a.muscmp").ok().says("hello").out, table);
    assert_eq!(folder.run("events a.muscmp --from .5 --to 1.2").ok().column(0), ["0.3"]);
}

#[test]
fn disasm_finds_an_instrument_in_each_way() {
    let folder = Folder::with(&[("tune.muscmp", &format!("{LEVEL}INSTRUMENT LEVEL2; OUTB←OUTB+P3; END;"))]);
    for (arguments, instruments) in [("level tune.muscmp", 1), ("level", 1), ("tune", 2), ("tune.muscmp", 2)]
    {
        let ran = folder.run(&format!("disasm {arguments}")).ok().prints("INSTRUMENT LEVEL (tune.muscmp:1:");
        assert_eq!(ran.out.matches("\nR-time: ").count(), instruments, "{arguments}");
    }
    folder.run("disasm GM_FLUTE").ok().prints("<built in>");
    folder.run("disasm simp --clif --asm").ok().prints("Cranelift IR:").prints("Machine code:");
    folder.run("disasm levle tune.muscmp").fails("did you mean LEVEL?");
    folder.run("disasm missing.muscmp").fails("cannot read missing.muscmp");
}

#[test]
fn disasm_names_the_optimisations() {
    let piece = "INSTRUMENT FM; OUTA←OUTA+ZOSCIL(9, ZOSCIL(ZOSCIL(9, MAG/P2, F1), 3, F1), F1) END;
        INSTRUMENT LAG; VARIABLE /Y; Y←Y/2+1; OUTA←OUTA+Y END; PLAY; FM 0 9; LAG 0 9; FINISH;";
    let folder = Folder::with(&[("two.muscmp", piece)]);
    let ran = folder.run("disasm FM two.muscmp").ok();
    ran.prints("  segments ").prints("  lines ").prints("  fission   runs 2 ").prints("  vectors ");
    folder.run("disasm LAG two.muscmp").ok().prints("  lanes ");
}

#[test]
fn a_long_branch_is_masked_unless_it_has_a_generator() {
    for (value, is_masked) in [("TANH(ALOG(X))", true), ("F1[TANH(ALOG(X))]", true), ("SINE(X, 3)", false)] {
        let piece = format!(
            "INSTRUMENT BEND; VARIABLE /X; X←SINE(9, P3); IF X>1 THEN X←{value}; OUTA←OUTA+X END;
             PLAY; BEND 0 9 440; FINISH;"
        );
        let ran = Folder::with(&[("bend.muscmp", &piece)]).run("disasm BEND bend.muscmp").ok();
        assert_eq!(ran.out.contains("  masks "), is_masked, "{}", ran.out);
    }
}

#[test]
fn a_loop_is_written_out_if_its_note_fixes_a_few_turns() {
    let instrument =
        "INSTRUMENT SUM; VARIABLE /K, /X; X←ELAPSED(); FOR K←1 STEP 1 UNTIL P3 DO OUTA←OUTA+SIN(K*X) END;";
    for (turns, is_written_out) in [(5, true), (5000, false)] {
        let folder = Folder::with(&[("sum.muscmp", &format!("{instrument} PLAY; SUM 0 9 {turns}; FINISH;"))]);
        let out = folder.run("disasm SUM sum.muscmp").ok().out;
        assert_eq!([out.contains("  loops "), !out.contains("  serial ")], [is_written_out; 2], "{out}");
    }
}

#[test]
fn disasm_says_which_instruments_are_in_a_cycle() {
    let piece = "VARIABLE /X, /Y; INSTRUMENT PING; X←Y/2+1 END; INSTRUMENT PONG; Y←X/2 END;
        INSTRUMENT EAR; OUTA←OUTA+Y END; PLAY; PING 0 1; PONG 0 1; EAR 0 1; FINISH;";
    let folder = Folder::with(&[("ring.muscmp", piece)]);
    for (name, is_in_cycle) in [("PING", true), ("PONG", true), ("EAR", false)] {
        let ran = folder.run(&format!("disasm {name} --asm")).ok().prints("Machine code:");
        assert_eq!(ran.out.contains("takes turns"), is_in_cycle, "{name}");
    }
}

#[test]
fn plot_draws_pieces_and_sound_files() {
    let folder = Folder::with(&[("a&b.muscmp", "PLAY; SIMP 0 .2 440 1024; SIMP .2 .2 660 512; FINISH;")]);
    folder.run("plot a&b.muscmp --parameter P4").ok();
    let svg = folder.text("a&b.svg");
    for words in ["a&amp;b.muscmp", "2 notes", "SIMP", ">P4<", "peak 0.5", "spectrogram"] {
        assert!(svg.contains(words), "{words}");
    }
    assert!(
        !folder.run("plot a&b.muscmp --no-sound -o -").ok().prints("2 notes").out.contains("spectrogram")
    );
    folder.run("plot a&b.muscmp --parameter P9").ok().says("no note has a number in P9");

    folder.run("run a&b.muscmp -o a.flac").ok();
    folder.run("plot a.flac --from .2 -o -").ok().prints("peak 0.25");
    folder.run("plot a.flac -o a.PNG").ok();
    assert!(folder.read("a.PNG").starts_with(b"\x89PNG"));
}

#[test]
fn data_comes_from_standard_input_and_see_draws_it() {
    let folder = Folder::with(&[("a.muscmp", "ARRAY T(101); SEG(T); PRINT T[25], RDNUM; SEE(T);")]);
    folder.feed("run a.muscmp", "0,0 1,50\r\n0,100\n7").ok().prints("0.5 7. \nT: 101 values from 0 to 1\n");
    folder.run("run a.muscmp").fails("there is no data");
}
