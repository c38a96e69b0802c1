//! The macro processor and the headers.

use std::fs;

use muvm_scores::{Input, LoadedScore, Options, field, load};
use muvm_source::Sources;

use crate::support::*;

#[track_caller]
fn assert_expands(pairs: &[(&str, &str)]) {
    pairs.iter().for_each(|(text, expanded)| assert_eq!(expand(text).as_deref(), Ok(*expanded), "{text}"));
}

#[test]
fn arguments_quotes_and_comments() {
    assert_expands(&[
        (
            "$def!x!left;%\n$def!y!right;%\n$def!m!<#1 $#2;>;%\n$m!turn!x;\n$m!keep!y;",
            "turn left\nkeep right",
        ),
        ("$def!m!<#0 #12 #1<2>>;$m!a!!!!!!!!!!!l;", "m l a2"),
        ("<$m!<#1>x;>", "$m!<#1>x;"),
        ("a!b#1>c;", "a!b#1>c;"),
        ("a% one\n   % two\n\n  b<c% three\n d>", "abcd"),
        ("a // b % c\nd", "a // b \nd"),
        ("$def!:|:!x;$def!left-hand!y;$def!p~!z;$:|:;$left-hand;$p~;", "xyz"),
        ("$def!m!<C# minor>;$m;", "C# minor"),
        ("$def!m!<#1>;$m!<$m!x;>;", "$m!x;"),
        ("$DEF!m!x;$M;", "x"),
    ]);
}

#[test]
fn definitions_end_with_the_call_that_made_them() {
    let same = "$def!same!%\n <$def!=#1=!#4;%\n $def!=#2=!#3;%\n $=#1=!#1!#2;%\n >;%\n";
    assert_expands(&[
        (&format!("{same}$same!a!a!<#1 = #2>!<#1 ≠ #2>;, $same!a!b!<#1 = #2>!<#1 ≠ #2>;"), "a = a, a ≠ b"),
        ("$def!x!1;$def!m!<$def!x!2;$x;>;$m;$x;", "21"),
        ("$def!x!1;$def!m!<$x;>;$m!$def!x!2;;$x;", "21"),
        ("$def!x!1;$eval!$def!x!2;$x;;$x;", "21"),
        (&format!("{same}$def!down!<#1 $same!#1!0!!<$down!$eval!#1-1;;>;>;$down!3;"), "3 2 1 0"),
    ]);
}

#[test]
fn built_in_macros() {
    assert_expands(&[
        ("$rep!4-1!xy;|$rep!2.9!a;|$rep!0!a;|$rep!-3!a;|$rep!999999999999!;", "xyxyxy|aa|||"),
        ("$char!'A+1;$lquote;$rquote;$comment;", "B<>%"),
        ("$def!n!000;$def!up!<$set!n!$eval!$n;+1;;>;$rep!1!$up;$up;;$n; $set!n!12345;$n;", "2 123"),
        ("a$eof;b$nothing;", "a"),
    ]);
    run(&solo("$def!n!0;$set!n!16; c$n;")).warned(&["cut to the length of `$n`, which is 1"]);
}

#[test]
fn arithmetic_is_in_thousandths() {
    #[rustfmt::skip]
    let sums = [
        ("1.5+2.5", "4"), ("12.5/2", "6.25"), ("2/3", "0.666"), ("-2/3", "-0.666"), ("-2+3", "1"), ("'A", "65"),
        (".5*.003", "0.001"), ("8-3-2", "3"), ("2*3l1", "12"), ("64+((275-1)R7)", "66"), ("274&127", "18"),
        ("1|6&3+1", "5"), ("7.9r1", "3"), (" 10 * 10 ", "100"), ("1-1", "0"), ("2*-3", "-6"),
    ];
    for (sum, result) in sums {
        assert_eq!(expand(&format!("$eval!{sum};")).as_deref(), Ok(result), "{sum}");
    }
    #[rustfmt::skip]
    let faults = [
        ("1/0", "divides by zero"), ("1+", "a number is missing"), ("(1", "`)` is missing"), ("1 2", "an operator"),
        ("1l999", "too large"), ("99999999999999999999", "too large"), ("1l-1", "negative"),
    ];
    for (sum, fault) in faults {
        assert_contains(&expand(&format!("$eval!{sum};")).unwrap_err(), &[fault, "test.mus:1:1"]);
    }
}

#[test]
fn random_numbers_fill_their_range_and_follow_the_seed() {
    for (name, least) in [("rnd", -2.0), ("urnd", 0.0)] {
        let text = expand(&format!("${name}!2; ").repeat(2000)).unwrap();
        let mut numbers: Vec<f64> = text.split(' ').map(|number| number.parse().unwrap()).collect();
        numbers.sort_by(f64::total_cmp);
        assert!(numbers[0] >= least && numbers[1999] <= 2.0);
        assert_near(&[numbers[0], numbers[1000], numbers[1999]], &[least, least / 2.0 + 1.0, 2.0], 0.15);
    }
    let start = |seed| {
        run_with(&solo("c\\d$urnd!999;"), &Options { seed, ..Options::default() }).clean().notes()[0].start
    };
    assert!(start(1) == start(1) && start(1) != start(2));
}

#[test]
fn the_built_in_headers_define_dynamics_and_instruments() {
    for header in ["mushdr", "gshdr", "sonichdr"] {
        let part = "c$ppppp; c$pppp; c$ppp; c$pp; c$p; c$mp; c$mf; c$f; c$ff; c$fff;$l3; $|:;c$p~;$l10; $:|:;c $:|;c$f;";
        let played = notes(&solo(part).replace("gshdr", header));
        let volumes =
            [5, 15, 25, 30, 40, 50, 70, 80, 90, 95, 40, 60, 80].map(|volume| f64::from(volume) * 1.27);
        assert_near(&column(&played, field::VELOCITY), &volumes, 0.501);
        assert_near(&column(&played, 2)[8..11], &[1.0, 0.3, 1.0], 1e-9);
    }
    #[rustfmt::skip]
    let instruments = [
        ("piano", 0), ("harpsichord", 6), ("harp", 46), ("timpani", 47), ("organ", 19), ("violin", 40), ("viola", 41),
        ("cello", 42), ("doublebass", 43), ("trumpet", 56), ("trombone", 57), ("tuba", 58), ("mutedtrumpet", 59),
        ("horn", 60), ("oboe", 68), ("bassoon", 70), ("clarinet", 71), ("flute", 73),
    ];
    for (index, (name, program)) in instruments.into_iter().enumerate() {
        let performance = run(&solo(&format!("${name};4c"))).clean();
        let written = rows(&midi_of(&performance), "prog on");
        assert_eq!((written[0].a, written[1].b), (program, if index < 4 { 89 } else { 127 }), "{name}");
        assert_eq!(column(&performance.notes(), field::PROGRAM), [f64::from(program)]);
    }
    assert_eq!(column(&notes(&solo("$get!pianohdr; $oboe; c")), field::PROGRAM), [0.0]);
}

#[test]
fn a_users_header_comes_first_and_its_names_choose_the_sound() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let read = |name: &str| {
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        let file = sources.read(&folder.path().join(name), &mut diagnostics).unwrap();
        let performance = load(Input::Mus(&[file]), &Options::default(), &mut sources, &mut diagnostics)
            .and_then(LoadedScore::into_performance);
        Run { performance, messages: diagnostics.iter().map(|fault| fault.render(&sources, false)).collect() }
    };
    write("gshdr.mus", "// mine\r\n$get!desk.txt;%\r\n$def!p!\\vol(10);%\r\n$def!bad!<c3>;");
    write("desk.txt", "$def!flute!<\\varvol \\instrumentname \"flute\" \\bank(93 8) \\patch 33 >;");
    write("piece.mus", &solo("$flute; c$p;"));
    let performance = read("piece.mus").clean();
    assert_eq!(rows(&midi_of(&performance), "prog")[0].a, 33);
    assert_eq!([field::PROGRAM, field::VELOCITY].map(|p| column(&performance.notes(), p)), [[73.0], [13.0]]);

    write("wrong.mus", &solo("c $bad;"));
    read("wrong.mus").refused(&["gshdr.mus:4:11", "in `$bad`", "wrong.mus:2:3"]);
    write("round.mus", "$get!about;");
    write("about.mus", "$get!round;");
    read("round.mus").refused(&["while it is still being read"]);
    run("$get!absent;").refused(&["cannot find absent.mus", "MUSHDRS"]);
}
