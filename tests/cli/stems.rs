//! `--stems`, and `--mute` and `--solo` on instruments.

use crate::support::*;

fn stem_names(folder: &Folder) -> Vec<String> {
    let entries = std::fs::read_dir(folder.path("stems")).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[track_caller]
fn assert_near(actual: &[f32], expected: &[f32]) {
    assert_eq!(actual.len(), expected.len());
    assert!(expected.iter().any(|sample| sample.abs() > 1e-3));
    assert!(actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6));
}

fn sum(folder: &Folder, names: impl IntoIterator<Item = String>) -> Vec<f32> {
    let add = |sum: Vec<f32>, more: Vec<f32>| {
        assert_eq!(sum.len(), more.len());
        sum.iter().zip(more).map(|(a, b)| a + b).collect()
    };
    names.into_iter().map(|name| folder.samples(&name)).reduce(add).unwrap()
}

fn sum_of_stems(folder: &Folder) -> Vec<f32> {
    sum(folder, stem_names(folder).iter().map(|name| format!("stems/{name}")))
}

#[test]
fn a_stem_is_what_its_instrument_added_even_by_overwriting_or_in_a_cycle() {
    let source = format!(
        "SRATE←1000; VARIABLE /X, /Y; {LEVEL}
        INSTRUMENT HALVE; OUTA←OUTA/2; END;
        INSTRUMENT PING; X←Y+128; OUTB←OUTB+X; END;
        INSTRUMENT PONG; Y←X; OUTB←OUTB-Y/2; END;
        PLAY; LEVEL 0 .002 0 1024; HALVE .001 .001; FINISH;
        PLAY; PING 0 .002; PONG 0 .002; FINISH;"
    );
    let folder = Folder::with(&[("a.muscmp", &source)]);
    for engine in ["jit", "vm", "eager"] {
        folder
            .run(&format!("run a.muscmp --stems stems --engine {engine}"))
            .ok()
            .says("PONG.wav: 0.004 s, stereo");
        for (name, expected) in [
            ("stems/LEVEL", [1024, 0, 1024, 0, 0, 0, 0, 0]),
            ("stems/HALVE", [0, 0, -512, 0, 0, 0, 0, 0]),
            ("stems/PING", [0, 0, 0, 0, 0, 128, 0, 256]),
            ("stems/PONG", [0, 0, 0, 0, 0, -64, 0, -128]),
            ("a", [1024, 0, 512, 0, 0, 64, 0, 128]),
        ] {
            assert_eq!(
                folder.samples(&format!("{name}.wav")),
                expected.map(|n| n as f32 / 2048.0),
                "{name} {engine}"
            );
        }
    }
}

#[test]
fn stems_add_up_to_the_mix_which_they_do_not_change() {
    let folder = Folder::with(&[("a.muscmp", ECHOES)]);
    for flags in ["--threads 2", "--from 3 --to 5 --block 77", "--normalize", "--lufs -30"] {
        folder.run(&format!("run a.muscmp -o plain.wav {flags}")).ok();
        folder.run(&format!("run a.muscmp --stems stems {flags}")).ok();
        assert_eq!(stem_names(&folder), ["HALL.wav", "RIGHT.wav", "VOICE.wav"]);
        assert!(folder.read("a.wav") == folder.read("plain.wav"), "{flags}");
        assert_near(&sum_of_stems(&folder), &folder.samples("a.wav"));
    }
    folder.run("run a.muscmp --stems stems -o stems/HALL.wav").fails("would both be written");
    folder.run("run a.muscmp --stems stems -o a.mid").exits(2);
}

#[test]
fn stems_resume() {
    let folder = Folder::with(&[("a.muscmp", &ECHOES.replace("SRATE←8000", "SRATE←1000"))]);
    let bytes =
        || stem_names(&folder).iter().map(|name| folder.read(&format!("stems/{name}"))).collect::<Vec<_>>();
    folder.run("run a.muscmp --stems stems").ok();
    let whole = bytes();
    std::fs::remove_dir_all(folder.path("stems")).unwrap();
    for size in [4000, 25_000] {
        crate::checkpoints::kill(&folder, "run a.muscmp --stems stems --resume", "a.wav", size);
    }
    folder.run("run a.muscmp --stems stems --resume").ok().says("going on from");
    assert!(bytes() == whole);
}

#[test]
fn a_scores_stems_are_its_parts_and_the_room() {
    // Both parts have one instrument, and one has a name that must not be taken for a path.
    let tune = crate::scores::TUNE.replace("$cello", "$flute").replace("Low", "../Low");
    let folder = Folder::with(&[
        ("a.mus", &tune),
        ("a.gier", crate::scores::TAPE),
        ("a.muscil", crate::scores::STEPS),
    ]);
    folder.run("run a.mus --srate 8000 -o plain.wav").ok();
    folder.run("run a.mus --srate 8000 --stems stems").ok();
    assert_eq!(stem_names(&folder), ["Top.wav", "___Low.wav", "room.wav"]);
    assert_near(&sum_of_stems(&folder), &folder.samples("plain.wav"));
    let top = folder.samples("stems/Top.wav");
    folder.run("run a.mus --srate 8000 --stems solo --solo Top").ok();
    assert_near(&folder.samples("solo/Top.wav"), &top);
    for name in ["a.gier", "a.muscil"] {
        std::fs::remove_dir_all(folder.path("stems")).unwrap();
        folder.run(&format!("run {name} --srate 8000 --stems stems")).ok();
        assert_near(&sum_of_stems(&folder), &folder.samples("a.wav"));
    }
}

#[test]
fn mute_and_solo_leave_the_others_random_numbers_and_their_controller() {
    let source = "SRATE←4000; VARIABLE /GAIN, T;
        INSTRUMENT FADER; GAIN←300; END;
        INSTRUMENT HISS; OUTA←OUTA+NOISE(GAIN)*RAND; END;
        INSTRUMENT RUMBLE; OUTA←OUTA+RANDI(GAIN, 9+RAND); END;
        PLAY; FADER 0 1; FOR T←0 STEP .1 UNTIL .8 DO BEGIN HISS T, .2; RUMBLE T+.02+RAND/99, .15 END; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source)]);
    for engine in ["jit", "vm"] {
        let run = |flags: &str| folder.run(&format!("run a.muscmp --engine {engine} {flags}")).ok();
        run("--stems stems");
        run("--solo rumble -o solo.wav");
        run("--mute RUMBLE -o mute.wav");
        assert_near(&folder.samples("solo.wav"), &folder.samples("stems/RUMBLE.wav"));
        assert_near(&sum(&folder, ["solo.wav", "mute.wav"].map(String::from)), &folder.samples("a.wav"));
    }
    assert_eq!(folder.run("events a.muscmp --mute HISS --mute RUMBLE").ok().column(2), ["FADER"]);
    folder.run("run a.muscmp --mute HIS").fails("did you mean HISS?");
}

#[test]
fn the_notes_that_a_parts_instrument_calls_belong_to_that_part() {
    let own = format!(
        "SRATE←1000; {LEVEL} INSTRUMENT HIGH; LEVEL P1+.1, .1, 0, 512 END; INSTRUMENT LOW; LEVEL P1+.15, .1, 0, 256 END;"
    );
    let score = r#"\score "s" [ \conductor (s4 ||) \part (\name "High" 4a4 ||) \part (\name "Low" 3a4 ||) ]"#;
    let folder = Folder::with(&[("own.muscmp", &own), ("a.mus", score)]);
    let total = |name: &str| folder.samples(name).iter().sum::<f32>();
    for engine in ["jit", "vm"] {
        let run = |flags: &str| folder.run(&format!("run own.muscmp a.mus --engine {engine} {flags}")).ok();
        run("--stems stems -o mix.wav");
        run("--mute High -o low.wav");
        run("--solo High -o high.wav");
        let names = ["mix.wav", "stems/High.wav", "high.wav", "stems/Low.wav", "low.wav"];
        assert_eq!(names.map(total), [37.5, 25.0, 25.0, 12.5, 12.5]);
    }
}
