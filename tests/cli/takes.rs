//! Takes that are written by hand, or were stored by an earlier release.

use crate::support::Folder;

const STORED: &str = include_str!("data/version1.take");

/// The left channel of the stored take, worked out from its lines.
fn expected(gain: f32) -> Vec<f32> {
    let level = |at: usize| {
        let notes = [(10..30, 0.25), (25..45, 0.125), (60..70, 0.5), (80..85, 0.125), (95..100, 0.25)];
        let sum: f32 =
            notes.iter().filter(|(samples, _)| samples.contains(&at)).map(|(_, level)| level).sum();
        sum * gain * if at >= 40 { 0.5 } else { 1.0 }
    };
    (0..120).map(level).collect()
}

fn left(folder: &Folder, arguments: &str) -> Vec<f32> {
    folder.run(&format!("run {arguments} -o out.wav")).ok();
    folder.samples("out.wav").into_iter().step_by(2).collect()
}

#[test]
fn a_take_of_version_1_plays_on_both_engines() {
    let folder = Folder::with(&[
        ("x.take", STORED),
        ("dos.take", &format!("\u{feff}{}", STORED.replace('\n', "\r\n"))),
    ]);
    for arguments in ["x.take", "x.take --engine vm", "dos.take"] {
        assert_eq!(left(&folder, arguments), expected(1.0));
    }
    assert_eq!(left(&folder, "x.take --from 0.02 --to 0.07"), expected(1.0)[20..70]);
    assert_eq!(
        left(&folder, "x.take --srate 2000").into_iter().step_by(2).collect::<Vec<_>>(),
        expected(1.0)
    );
}

#[test]
fn other_sources_take_the_place_of_those_that_were_played() {
    let better = "VARIABLE /GAIN; GAIN←1; INSTRUMENT LEVEL; OUT(1024*P3*GAIN) END; INSTRUMENT ANY_VOICE; OUT(2*P7*GAIN) END;";
    let folder = Folder::with(&[("x.take", STORED), ("better.muscmp", better)]);
    let mut unswapped = expected(0.5);
    unswapped[95..100].fill(0.03125);
    assert_eq!(left(&folder, "better.muscmp x.take"), unswapped);
}

#[test]
fn a_take_that_stops_within_a_line_keeps_all_before_it() {
    let folder = Folder::with(&[("x.take", &STORED[..STORED.find("swap").unwrap() + 30])]);
    folder.run("run x.take").ok().says("cut off");
    assert_eq!(left(&folder, "x.take")[..90], expected(1.0)[..90]);
}

#[test]
fn a_damaged_take_is_an_error_at_its_line() {
    let damages = [
        ("muvm take 1", "muvm take 2", "x.take:1:1", "version 2"),
        ("rate 1000", "rate 0", "x.take:2:1", "between 1000 and 768000"),
        ("release 1", "release one", "x.take:11:1", "`one` is not a number"),
        ("90 40 63", "90 40", "x.take:14:1", "not one MIDI message"),
    ];
    for (whole, damaged, place, message) in damages {
        Folder::with(&[("x.take", &STORED.replace(whole, damaged))])
            .run("run x.take")
            .fails(message)
            .says(place);
    }
}
