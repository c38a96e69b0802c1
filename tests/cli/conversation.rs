//! The interactive mode, from a pipe. Blocks name a file, so that nothing depends on a sound card.

use crate::scores::STEPS;
use crate::support::*;

fn talk(lines: &str) -> Ran {
    Folder::with(&[]).feed("repl -q", lines).ok()
}

/// For a script in which some statement fails.
fn talk_with_faults(lines: &str) -> Ran {
    Folder::with(&[]).feed("repl -q", lines).exits(1)
}

#[test]
fn declarations_last_and_errors_end_only_their_statement() {
    let ran = talk_with_faults(
        "VARIABLE X;\nX←\n 3;\nPRINT Y;\nPRINT F1[999];\nPRINT );\n$PRINT X*2\nPRINT F1[128];\nEXIT\nPRINT 9;",
    );
    assert_eq!(ran.says("undefined identifier Y").says("out of bounds").out, "6. \n1. \n");
}

#[test]
fn a_failed_declaration_leaves_the_old_one() {
    assert_eq!(
        talk_with_faults(
            "FUNCTION G(X)=X+1;\nFUNCTION G(X)=NOPE;\nPRINT G(1);\nFUNCTION G(X)=X+2;\nPRINT G(1);"
        )
        .out,
        "2. \n3. \n"
    );
    assert_eq!(talk_with_faults("ARRAY T(4);\nARRAY T(-1);\nPRINT LENGTH(T);").out, "4. \n");
}

#[test]
fn data_may_follow_on_later_lines() {
    let lines = "ARRAY T(101);\nSEG(T);\n0,0 1,50\n0,100;\nPRINT T[25];\nSEG(T); 0,0\n2,100\nPRINT T[100];";
    assert_eq!(talk(lines).out, "0.5 \n2. \n");
}

#[test]
fn lists_show_each_kind_of_name() {
    let declarations =
        format!("VARIABLE X; X←2; ARRAY T(8); FUNCTION G(Y)=Y; UNIT_GENERATOR UP(Y)=Y; {LEVEL}");
    let ran = talk(&format!(
        "{declarations}variable list\n$ARRAY LIST\n\x1bFUNCTION LIST;\nUNIT_GENERATOR LIST\nINSTRUMENT LIST"
    ));
    assert_eq!(
        ran.out,
        "VARIABLE X = 2.\nARRAY T, 8 elements\nFUNCTION G\nUNIT_GENERATOR UP\nINSTRUMENT LEVEL\n"
    );
}

#[test]
fn reset_goes_back_to_freeze_or_to_the_start() {
    assert_eq!(talk("VARIABLE X;\nFREEZE\nVARIABLE Y; ARRAY X(2);\nRESET\nLIST").out, "VARIABLE X = 0\n");
    assert_eq!(talk("VARIABLE X; SRATE←8000;\nRESET\nLIST\nPRINT SRATE;").out, "none declared\n48000. \n");
}

#[test]
fn a_name_of_the_users_hides_a_command_but_not_from_the_dollar() {
    assert_eq!(talk("FUNCTION RESET; BEGIN PRINT 5 END;\nRESET;\n$RESET\nLIST").out, "5. \nnone declared\n");
    talk_with_faults("$NONSENSE").says("is not a command");
}

#[test]
fn the_last_sound_is_kept_until_excise() {
    let folder = Folder::with(&[]);
    let lines = format!(
        "{LEVEL}PLAY x; LEVEL 0 .5 0 512; FINISH;\nPRINT 1;\nSAVE\nSAVE\nSAVE \"a b\"\nSPACE\nEXCISE\nSAVE c.wav\nDDT LEVEL"
    );
    folder
        .feed("", lines)
        .exits(1)
        .prints("last sound: 0.5 s, 24000 of")
        .says("no sound is kept")
        .prints("R-time:");
    assert_eq!(folder.names(), ["a b.wav", "muvm-1.wav", "muvm-2.wav", "x.wav"]);
    assert_eq!(folder.samples("a b.wav"), [0.25; 24000]);
}

#[test]
fn save_refuses_a_kind_of_file_that_it_cannot_write() {
    let folder = Folder::with(&[("a.muscil", STEPS)]);
    let ran = folder.feed("repl a.muscil", "PLAY x; SIMP 0 .1; FINISH;\nSAVE x.mid\nSAVE x.mp3\nSAVE take.2");
    ran.fails("cannot save as x.mid").says("cannot save as x.mp3");
    assert_eq!(folder.names(), ["a.muscil", "take.2.wav", "x.wav"]);
}

#[cfg(unix)]
#[test]
fn a_tilde_is_the_home_folder() {
    let folder = Folder::with(&[("a.muscmp", "PLAY x; SIMP 0 .1; FINISH;"), ("a.muscil", STEPS)]);
    folder.feed("", "READ ~/a.muscmp\nSAVE ~/b.wav\nFETCH ISTEP ~/a.muscil\nSAVE ISTEP ~/b.muscil").ok();
    assert!(folder.read("b.wav") == folder.read("x.wav") && folder.text("b.muscil").contains("220 330"));
}

#[test]
fn files_are_read_at_the_start_and_again_on_request() {
    let folder = Folder::with(&[
        ("a.muscmp", "VARIABLE N;"),
        ("b.muscmp", "INCLUDE \"c\";"),
        ("c", "N←N+1; PRINT N;"),
    ]);
    let ran = folder.feed("repl a.muscmp", "READ b.muscmp\nREAD none\nb.muscmp").fails("cannot read none");
    assert_eq!(ran.out, "1. \n2. \n");
}

#[test]
fn help_comes_from_the_definitions() {
    let names: Vec<_> = muvm_ugens::generators::all().collect();
    let ran = talk(
        &names
            .iter()
            .map(|generator| format!("help {}\n", generator.name.to_lowercase()))
            .collect::<String>(),
    );
    names
        .iter()
        .for_each(|generator| assert!(ran.out.contains(&generator.signature()), "{}", generator.name));
    talk_with_faults("HELP\nHELP ALL\nHELP SRATE\nHELP SEG\nHELP LOWPAS")
        .prints("FREEZE")
        .prints("GM_FLUTE")
        .prints("48000")
        .prints("SEG(array)")
        .says("LOWPASS?");
}

#[cfg(all(unix, not(target_os = "macos")))]
#[test]
fn muscils_cycle_fetches_inputs_plays_and_saves() {
    let folder = Folder::with(&[("a.muscil", STEPS), ("o.muscmp", "INSTRUMENT MUSCIL; OUTA←OUTA+P3; END;")]);
    let lines = "FETCH ISTEP a.muscil\nINPUT LTUNE\n512\n1024;\nEDIT ISTEP\nP1 |2 1; P2 |S LTUNE;\nP3 |P1;\nEND;\nPLAY ISTEP\nSAVE step.wav\nSAVE LTUNE a.muscil\nPLAY INONE\nLIST";
    folder.feed("repl o.muscmp --srate 1000", lines).fails("INONE").prints("MUSCIL list LTUNE");
    assert_eq!(folder.samples("step.wav"), [0.25, 0.5]);
    assert_eq!(folder.text("a.muscil").replace("LTUNE\n512\n1024;", "").trim(), STEPS.trim());
    assert!(folder.text("a.muscil").contains("1024"));
}

#[cfg(target_os = "linux")]
#[test]
fn machine_code_does_not_pile_up_in_a_long_sitting() {
    use std::io::{BufRead, BufReader, Write};
    let folder = Folder::with(&[]);
    let mut child = folder.start("repl -q");
    let (mut typed, mut printed) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut code_bytes_after = |line: String| -> u64 {
        writeln!(typed, "{line}\nPRINT 1;").unwrap();
        printed.next().unwrap().unwrap();
        let maps = std::fs::read_to_string(format!("/proc/{}/maps", child.id())).unwrap();
        let unnamed_code =
            maps.lines().filter(|line| line.contains(" r-xp ") && line.split_whitespace().count() == 5);
        let address = |text| u64::from_str_radix(text, 16).unwrap();
        unnamed_code
            .flat_map(|line| line.split(' ').next()?.split_once('-'))
            .map(|(a, b)| address(b) - address(a))
            .sum()
    };
    let redefine = |n| format!("INSTRUMENT X; OUTA←OUTA+{n}; END; PLAY x; X 0 .001; FINISH; ").repeat(20);
    let sizes: Vec<u64> = (0..30).map(|n| code_bytes_after(redefine(n))).collect();
    let [early, late] = [&sizes[..15], &sizes[15..]].map(|sizes| *sizes.iter().max().unwrap());
    assert!(early > 0 && late < early * 5 / 4, "{sizes:?}");
    assert!(code_bytes_after("EXCISE".into()) < early / 20);
    drop(typed);
    Ran::of(child).ok();
}

#[test]
fn an_expression_alone_is_printed_but_a_procedure_is_only_called() {
    let lines = "2+2;\nVARIABLE X; ARRAY T(4); FUNCTION G(Y)=2*Y; FUNCTION BUMP; BEGIN X←X+1 END;
        BUMP;\nX;\nX+1;\nX-4;\n-G(3);\nG(4);\nSQRT(9);\nT[0]←5;\nT[0];\nA*2;\nIF X>0 THEN 7 ELSE 8;\n(X+1)*5;";
    let printed = talk(lines).out;
    assert_eq!(
        printed.split_whitespace().collect::<Vec<_>>().join(" "),
        "4. 1. 2. -3. -6. 8. 3. 5. 880. 7. 10."
    );
}

#[test]
fn notes_alone_are_played() {
    let folder = Folder::with(&[]);
    let lines = "SRATE←1000; VARIABLE I;\nLEVEL 0 .002 0 512;\nSAVE a\nFOR I←0 STEP 1 UNTIL 1 DO LEVEL I/1000, .002, 0, 1024;\nSAVE b";
    folder.feed("repl -q", format!("{LEVEL}{lines}\nSIMP 0 1 440 1000;\nSAVE c")).ok();
    assert_eq!((folder.samples("a.wav"), folder.samples("b.wav")), (vec![0.25; 2], vec![0.5, 1.0, 0.5]));
    assert_eq!(folder.samples("c.wav").len(), 1000);
}

#[test]
fn saved_declarations_give_the_same_sound_in_a_file() {
    let folder =
        Folder::with(&[("mine.muscmp", "precious"), ("notes.muscmp", "PLAY; TONE 0 .1 330; FINISH;")]);
    let lines =
        "VARIABLE GAIN, /BUS, WAVE; GAIN←300;\nARRAY WAVE(8);\nSEG(WAVE); 0,0 1,100;\nFUNCTION UP(X)=X;
        INSTRUMENT TONE; OUTA←NOPE; END;
        INSTRUMENT TONE; OUTA←OUTA+UP(1); END; PLAY; TONE 0 .01; FINISH;
        ARRAY WAVE(512);\nSYNTH(WAVE, 2); 1,1 3,.3 999;\nPRINT 1;\nFUNCTION UP(X)=2*X;
        INSTRUMENT TONE;\n BUS←1; OUTA←OUTA+OSCIL(GAIN, UP(P3)*MAG, WAVE); < twice as high\nEND;
        TONE 0 .1 330;\nSAVE heard.wav\nSAVE mine.muscmp\nSAVE a.muscmp\nSAVE a.muscmp";
    folder.feed("", lines).fails("mine.muscmp was not saved from the prompt").says("a.muscmp: 5 names");
    assert_eq!(folder.run("run a.muscmp notes.muscmp -o again.wav").ok().out, "");
    assert!(folder.read("again.wav") == folder.read("heard.wav") && folder.text("mine.muscmp") == "precious");
    assert!(folder.text("a.muscmp").contains("< twice as high"));
}

#[test]
fn help_explains_every_reserved_word() {
    let words: Vec<_> = muvm_compiler::reserved_words().chain(["INCLUDE"]).collect();
    let ran = talk(&words.iter().map(|word| format!("HELP {word}\n")).collect::<String>());
    ran.prints("FOR I←first STEP step UNTIL last DO statement").prints("DO statement UNTIL test");
}
