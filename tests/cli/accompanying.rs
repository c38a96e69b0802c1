//! `muvm accompany`, on takes that muvm renders from the solo part at another tempo.

use crate::support::Folder;

/// A crotchet is written as half a second. The bass is a C on every beat.
const DUET: &str = r#"$get!gshdr; \score "duet" [ \conductor ( s1 | s1 | s1 || )
  \solo ( \name "Oboe" $oboe; 4g4 a b b | d c a fis | g e d2 || )
  \part ( \name "Bass" $rep!12!<3c4 >; ) ]"#;
const KEYS: [f64; 11] = [67.0, 69.0, 71.0, 71.0, 74.0, 72.0, 69.0, 66.0, 67.0, 64.0, 62.0];
/// The seconds of a crotchet in the takes, which are at 80 % of the written speed.
const BEAT: f64 = 0.625;

fn folder_with_take(name: &str) -> Folder {
    let folder = Folder::with(&[("duet.mus", DUET)]);
    folder.run(&format!("run duet.mus --solo Oboe --tempo 80 --srate 16000 -o {name}")).ok();
    folder
}

fn column(table: &str, index: usize) -> Vec<f64> {
    table.lines().skip(1).map(|row| row.split('\t').nth(index).unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn assert_on_the_beats(times: &[f64], tolerance: f64) {
    let is_on_time = |(beat, time): (usize, &f64)| (time - beat as f64 * BEAT).abs() < tolerance;
    assert!(times.len() >= 11 && times.iter().enumerate().all(is_on_time), "{times:?}");
}

/// The times at which an instrument of [`CLICK`] begins to sound.
fn clicks(samples: impl Iterator<Item = f32>, rate: f64) -> Vec<f64> {
    let loud: Vec<bool> = samples.map(|sample| sample > 0.01).collect();
    (1..loud.len()).filter(|at| loud[*at] && !loud[at - 1]).map(|at| at as f64 / rate).collect()
}

/// It sounds for the first 200 samples of each note.
const CLICK: &str = "INSTRUMENT ANY_VOICE; VARIABLE /AGE; AGE←AGE+1; OUT(IF AGE<200 THEN 500 ELSE 0) END;";

#[test]
fn a_recording_or_a_midi_take_gives_a_report_and_the_accompaniment_alone() {
    for take in ["take.flac", "take.mid"] {
        let folder = folder_with_take(take);
        folder
            .run(&format!("accompany duet.mus --input {take} -o out.mid --report r.tsv"))
            .ok()
            .says("heard 11 solo");
        let report = folder.text("r.tsv");
        assert!(report.starts_with("note\tbar\tkey\tonset\tdecided\t"));
        assert_eq!(column(&report, 0), Vec::from_iter((1..=11).map(f64::from)));
        assert_eq!(column(&report, 1), [1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0, 2.0, 3.0, 3.0, 3.0]);
        assert_eq!(column(&report, 2), KEYS);
        assert_on_the_beats(&column(&report, 3), 0.06);
        assert_on_the_beats(&column(&report, 4), 0.1);
        assert!((column(&report, 6)[10] - 96.0).abs() < 3.0, "{report}");

        let events = folder.run("events out.mid").ok().out;
        let start = events.lines().next().unwrap().split('\t').position(|name| name == "start").unwrap();
        assert_eq!(column(&events, start).len(), 12);
        assert_on_the_beats(&column(&events, start), 0.1);
    }
}

#[test]
fn the_users_instruments_play_and_a_cut_changes_nothing_before_it() {
    let folder = folder_with_take("take.wav");
    folder.write("click.muscmp", CLICK);
    folder.run("run duet.mus --solo Oboe --tempo 80 --srate 16000 --to 4 -o cut.wav").ok();
    for take in ["take", "cut"] {
        let files = format!("--input {take}.wav -o {take}.out.wav --report {take}.tsv");
        folder.run(&format!("accompany click.muscmp duet.mus --srate 8000 {files}")).ok();
    }
    let (whole, cut) = (folder.samples("take.out.wav"), folder.samples("cut.out.wav"));
    assert_on_the_beats(&clicks(whole.iter().copied().step_by(2), 8000.0), 0.1);
    assert_eq!(whole[..2 * 4 * 8000], cut[..2 * 4 * 8000]);
    assert_eq!(column(&folder.text("cut.tsv"), 0).len(), 7);
    assert!(folder.text("take.tsv").starts_with(&folder.text("cut.tsv")));
}

#[test]
fn an_excerpt_keeps_its_numbers_and_the_solo_is_transposed_with_the_rest() {
    let folder = Folder::with(&[("duet.mus", DUET)]);
    folder.run("run duet.mus --solo Oboe --bars 2.. --transpose 3 -o take.mid").ok();
    folder.run("run duet.mus -o duet.mid").ok();
    let flags = "--bars 2.. --transpose 3 --tempo 90 --input take.mid --report -";
    let report = folder.run(&format!("accompany duet.mid --soloist oboe {flags}")).ok().out;
    assert_eq!(column(&report, 0), Vec::from_iter((5..=11).map(f64::from)));
    assert_eq!(column(&report, 2), Vec::from_iter(KEYS[4..].iter().map(|key| key + 3.0)));
}

#[test]
fn what_cannot_be_followed_is_named() {
    let folder = folder_with_take("take.wav");
    folder.write("trio.mus", DUET.replace("\\solo", "\\part"));
    folder.write(
        "other.mus",
        DUET.replace("4g4 a b b | d c a fis | g e d2", "4f4 cis' ees gis, | bes f ees' cis | c1"),
    );
    folder.write("rest.muscmp", "PLAY; SIMP 0 1 440 0; FINISH;");
    folder.run("run rest.muscmp -o silence.wav").ok();
    folder.run("accompany trio.mus --input take.wav -o a.mid").fails("no soloist").says("1 (Oboe), 2 (Bass)");
    folder.run("accompany duet.mus --input silence.wav -o a.mid").says("the input is silent");
    folder.run("accompany other.mus --input take.wav -o a.mid").says("does not seem to be this piece");
    folder.run("accompany duet.mus --input missing.wav -o a.mid").fails("cannot read missing.wav");
    folder.run("accompany duet.mus --input trio.mus -o a.mid").fails("neither a sound file nor a MIDI file");
    folder.run("accompany duet.mus --input take.wav -o take.wav").fails("would replace the input");
    folder.run("accompany rest.muscmp --input take.wav -o a.mid").fails("exactly one score");
}

#[test]
fn a_report_is_drawn_with_its_tempo() {
    let report = "note\tbar\tkey\tonset\tdecided\tbeat\ttempo\r\n1\t1\t60\t0\t0\t0\t120\r\n2\t1\t62\t0.6\t0.6\t1\t100\r\n";
    let folder = Folder::with(&[("r.tsv", report), ("bad.tsv", &report.replace("62", "D"))]);
    folder.run("plot r.tsv").ok();
    assert!(
        ["crotchets a minute", "each note", "odd bars"]
            .iter()
            .all(|words| folder.text("r.svg").contains(words))
    );
    folder.run("plot bad.tsv").fails("line 3: the key is not a number");
}

#[test]
fn the_example_is_followed_through_its_introduction_fermata_and_interlude() {
    let folder = Folder::with(&[("air.mus", include_str!("../../examples/evening-air.mus"))]);
    folder.run("run air.mus --solo Flute -o take.mid").ok();
    let ran = folder.run("accompany air.mus --input take.mid -o out.mid").ok().says("heard 38 solo notes");
    assert!(!ran.err.contains("warning"), "{}", ran.err);
    let count = |arguments| folder.run(arguments).ok().out.lines().count();
    assert_eq!(count("events out.mid"), count("events air.mus --mute Flute"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_soloist_is_accompanied_live_under_jack() {
    use std::io::{BufRead, BufReader, Read};

    use muvm_devices::testing::{JackServer, wait_for};

    const RATE: f64 = 16_000.0;
    let folder = folder_with_take("take.wav");
    folder.write("click.muscmp", CLICK);
    // Quavers keep the pulse going, so that no beat has to be waited for.
    folder.write("duet.mus", DUET.replace("12!<3c4", "24!<3c8"));
    let Some(server) = JackServer::start(RATE as u32, 512) else { return };
    let probe = server.probe(2);
    let arguments =
        "accompany click.muscmp duet.mus --device sink --input source --report r.tsv --record r.mid";
    let mut child = folder.command(arguments).envs(server.env()).spawn().unwrap();
    let (mut errors, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    while !said.contains("ready") {
        assert!(errors.read_line(&mut said).unwrap() > 0, "{said}");
    }
    let take: Vec<f32> = folder.samples("take.wav").into_iter().step_by(2).collect();
    let start = probe.play(0, &take);
    probe.wait_until(start + take.len());
    let status = wait_for("the music to end", || child.try_wait().unwrap());
    errors.read_to_string(&mut said).unwrap();
    assert!(status.success() && said.contains("r.mid"), "{said}");
    assert_eq!(column(&folder.text("r.tsv"), 2), KEYS);

    // The first notes can only be answered. The later ones are predicted, and the latency is allowed for.
    let times = clicks(probe.audio(0)[start..].iter().copied(), RATE);
    assert!((20..=24).contains(&times.len()) && times[0] > 0.06, "{times:?}");
    let error =
        |beat: i32| times.iter().map(|time| (time - f64::from(beat) * BEAT).abs()).fold(1.0, f64::min);
    let mut errors: Vec<f64> = (4..11).map(error).collect();
    errors.sort_by(f64::total_cmp);
    assert!(errors[3] < 0.06, "{times:?}");
}
