//! `--soundfont` in each command, as a user runs it.

use crate::build::*;
use crate::pieces::band;
use crate::playing::*;
use crate::support::{Folder, wait_until};

/// A crotchet is half a second. The bass plays the A of the built sine on every beat.
const DUET: &str = r#"$get!gshdr; \score "duet" [ \conductor ( s1 | s1 || )
  \solo ( \name "Oboe" 4g4 a b b | d c a fis || ) \part ( \name "Bass" $rep!8!<4a4 >; ) ]"#;

fn folder_with(font: &Font, song: &Song) -> Folder {
    let folder = Folder::with(&[("duet.mus", DUET)]);
    folder.write("a.sf2", font.bytes());
    folder.write("a.mid", song.bytes());
    folder
}

/// It plays every key a fifth higher than the orchestra would, and only on the left.
fn fifth() -> Font {
    Font::new(&[sine(&[(COARSE_TUNE, 7), (PAN, -500)])])
}

fn sound(folder: &Folder, name: &str) -> Take {
    Take::of(&Vec::from_iter(folder.samples(name).into_iter().map(f64::from)))
}

#[test]
fn a_killed_run_ends_with_the_same_bytes_unless_its_font_has_changed() {
    let (font, song) = band();
    let folder = folder_with(&font, &song);
    let run = "run a.mid --soundfont a.sf2 --srate 8000";
    folder.run(&format!("{run} -o whole.wav")).ok();
    let mut child = folder.start(&format!("{run} --checkpoint-every 1e-9 --block 10"));
    let size = || folder.path("a.wav.partial").metadata().map_or(0, |found| found.len());
    wait_until("a checkpoint", || size() >= 20_000 && folder.has("a.wav.checkpoint"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(size() < 100_000, "the voices must still be sounding");

    folder.write("a.sf2", fifth().bytes());
    folder.run(&format!("{run} --resume")).fails("--soundfont has changed");
    folder.run("run a.mid --srate 8000 --resume").fails("--soundfont has changed");
    folder.write("a.sf2", font.bytes());
    folder.run(&format!("{run} --resume")).ok().says("going on from");
    assert!(folder.read("a.wav") == folder.read("whole.wav"));
}

#[test]
fn a_batch_is_redone_only_when_its_font_changes() {
    let folder = folder_with(&Font::new(&[sine(&[])]), &Song::held(0.2));
    let batch = || {
        folder.run("batch a.mid --soundfont a.sf2 --srate 16000 --resume --out-dir .").ok();
        folder.path("a.wav").metadata().unwrap().modified().unwrap()
    };
    assert_eq!(batch(), batch());
    folder.write("a.sf2", fifth().bytes());
    batch();
    assert_near(sound(&folder, "a.wav").cents(0.0..0.2), 700.0, 0.1);
}

#[test]
fn each_part_has_its_stem_and_the_stems_add_up() {
    let font = Font::new(&[sine(&[(REVERB, 300)]), sine(&[])]);
    let folder = folder_with(&font, &Song::new());
    folder.run("run duet.mus --soundfont a.sf2 --srate 16000 --stems stems").ok();
    let [mix, oboe, bass, room] =
        ["duet", "stems/Oboe", "stems/Bass", "stems/room"].map(|name| sound(&folder, &format!("{name}.wav")));
    assert_near(oboe.cents(0.1..0.4), -200.0, 0.1);
    assert_near(bass.cents(0.1..0.4), 0.0, 0.1);
    assert!(room.level_at(4.2) > -80.0);
    let sum = |at: usize| oboe.left[at] + bass.left[at] + room.left[at];
    assert!(mix.left.iter().enumerate().all(|(at, mixed)| (sum(at) - mixed).abs() < 1e-6));
}

#[test]
fn the_accompanist_plays_on_the_font() {
    let folder = folder_with(&fifth(), &Song::new());
    folder.run("run duet.mus --solo Oboe -o take.mid").ok();
    folder.write("dry.muscmp", "INSTRUMENT GM_ROOM; END;");
    folder
        .run("accompany duet.mus dry.muscmp --input take.mid --soundfont a.sf2 --srate 16000 -o out.wav")
        .ok();
    assert_near(sound(&folder, "out.wav").cents(2.15..2.35), 700.0, 0.1);
}

#[test]
fn a_stored_take_plays_on_its_font_or_on_another() {
    let folder = folder_with(&Font::new(&[sine(&[])]), &Song::new());
    folder.write("x.take", include_str!("data/version1.take"));
    folder.write("b.sf2", fifth().bytes());
    folder.run("run x.take -o own.wav").ok();
    let own = sound(&folder, "own.wav");
    assert!(own.level_at(0.08) < -200.0 && own.level_at(0.45) < -200.0);
    assert_near(own.level_at(0.25), 0.0, 0.02);
    assert_near(own.cents(0.11..0.39), 0.0, 0.1);

    std::fs::remove_file(folder.path("a.sf2")).unwrap();
    folder.run("run x.take -o own.wav").fails("played on the SoundFont a.sf2, which is not there");
    assert!(!folder.run("run x.take --soundfont b.sf2 -o other.wav").ok().err.contains("warning"));
    assert_near(sound(&folder, "other.wav").cents(0.11..0.39), 700.0, 0.1);
}

#[test]
fn a_font_is_not_written_over_and_an_idle_one_gets_a_warning() {
    let folder = folder_with(&fifth(), &Song::held(0.1));
    folder.write("font.wav", fifth().bytes());
    folder.run("run a.mid --soundfont font.wav -o font.wav").exits(1);
    assert!(folder.read("font.wav") == fifth().bytes());
    folder.write("a.muscmp", "PLAY; SIMP 0 .01 440 500; FINISH;");
    folder.run("run a.muscmp --soundfont a.sf2").ok().says("--soundfont is for MIDI and MUS");
}

#[cfg(target_os = "linux")]
#[test]
fn a_score_is_played_on_the_font_under_jack() {
    use muvm_devices::testing::JackServer;

    let Some(server) = JackServer::start(RATE as u32, 1024) else { return };
    let (folder, probe) = (folder_with(&fifth(), &Song::held(1.0)), server.probe(2));
    let mut play = folder.command("play a.mid --soundfont a.sf2 --driver jack --device sink");
    crate::support::Ran::of(play.envs(server.env()).spawn().unwrap()).ok();
    let left = probe.audio(0).into_iter().map(f64::from).skip_while(|sample| *sample == 0.0).collect();
    let heard = Take { left, ..Take::default() };
    assert_near(heard.cents(0.4..0.45), 700.0, 1.0);
    assert_near(heard.level_at(0.42), 3.01, 0.1);
}
