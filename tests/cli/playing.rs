//! The sound card, stood in for by ALSA's `file` device and by private sound servers.
#![cfg(target_os = "linux")]

use muvm_devices::testing::{JackServer, PulseServer, has_alsa, wait_for};
use nix::sys::signal::Signal;

use crate::signals::send;
use crate::support::*;

impl Folder {
    /// Gives false if ALSA is not installed, and the test must be skipped.
    #[must_use]
    pub fn add_card(&self) -> bool {
        let file = format!(
            "type file slave.pcm {{ type null }} file {:?} format raw truncate false",
            self.path("played")
        );
        self.write("alsa.conf", format!("pcm.default {{ {file} hint.description tape }}"));
        has_alsa()
    }

    /// ALSA's device numbers a new file each time that it is opened.
    fn recordings(&self) -> impl Iterator<Item = String> {
        self.names().into_iter().filter(|name| name.starts_with("played"))
    }

    /// Without silence, of which ALSA's device takes as much as it can get.
    pub fn played(&self) -> Vec<f32> {
        let bytes: Vec<u8> = self.recordings().flat_map(|name| self.read(&name)).collect();
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f32::from_le_bytes(*bytes))
            .filter(|sample| *sample != 0.0)
            .collect()
    }

    fn take_played(&self) -> Vec<f32> {
        let played = self.played();
        self.recordings().for_each(|name| std::fs::remove_file(self.path(&name)).unwrap());
        played
    }
}

#[test]
fn what_is_played_is_what_is_written() {
    let folder = Folder::with(&[("a.muscmp", "PLAY named; SIMP 0 .3 441 900; SIMP .1 .4 555; FINISH;")]);
    if !folder.add_card() {
        return;
    }
    folder.run("run a.muscmp -o a.wav").ok();
    let sounding =
        |samples: &[f32]| samples.iter().copied().filter(|sample| *sample != 0.0).collect::<Vec<_>>();
    let written = folder.samples("a.wav");
    for (arguments, range) in [
        ("a.muscmp", 0..24000),
        ("a.wav", 0..24000),
        ("a.wav --from .1 --to .2", 4800..9600),
        ("a.muscmp --from .4", 19200..24000),
    ] {
        folder.run(&format!("play {arguments}")).ok();
        assert!(folder.take_played() == sounding(&written[range]), "{arguments}");
    }
    assert!(!folder.has("named.wav"));
}

#[test]
fn dac_is_the_card_or_else_a_file() {
    let folder = Folder::with(&[("a.muscmp", &format!("{LEVEL}PLAY DAC:; LEVEL 0 .01 0 512; FINISH;"))]);
    folder.run("play a.muscmp").fails("no sound device").says("muvm run");
    folder.run("run a.muscmp").ok().says("the sound for DAC: goes to a.wav");
    assert_eq!(folder.samples("a.wav"), [0.25; 480]);
    folder.write("a.wav", "earlier");
    if !folder.add_card() {
        return;
    }
    folder.run("run a.muscmp").ok().says("the sound card: 0.01 s");
    assert_eq!((folder.played(), folder.text("a.wav").as_str()), (vec![0.25; 480], "earlier"));
}

#[cfg(not(feature = "alsa"))]
#[test]
fn devices_are_listed() {
    let folder = Folder::with(&[]);
    folder.run("play --device list").fails("no sound device");
    folder.run("devices").ok().says("no sound card or MIDI port");
    if !folder.add_card() {
        return;
    }
    folder.run("play --device list").ok().prints("default\ttape");
    folder.run("devices").ok().prints("audio output\talsa\tdefault\ttape\n");
}

#[test]
fn watch_plays_again_at_each_save_and_outlives_errors() {
    let note = |level: &str| format!("PLAY; LEVEL 0 .01 0 {level}; FINISH;");
    let folder =
        Folder::with(&[("a.muscmp", &format!("{LEVEL}INCLUDE \"notes\";")), ("notes", &note("512"))]);
    if !folder.add_card() {
        return;
    }
    let child = folder
        .command("play --watch a.muscmp")
        .stderr(std::fs::File::create(folder.path("said")).unwrap())
        .spawn()
        .unwrap();
    let has_waited = |times| folder.text("said").matches("waiting for").count() >= times;
    wait_until("the first playing", || has_waited(1));
    assert_eq!(folder.take_played(), [0.25; 480]);
    folder.write("notes", note("NOT_A_LEVEL"));
    wait_until("the error", || folder.text("said").contains("undefined identifier NOT_A_LEVEL"));
    folder.write("notes", note("1024"));
    wait_until("the second playing", || folder.played() == [0.5; 480]);
    send(&child, Signal::SIGINT);
    Ran::of(child).exits(130);
}

#[test]
fn the_prompt_plays_blocks_that_name_no_file_and_p_repeats_them() {
    let folder = Folder::with(&[]);
    if !folder.add_card() {
        return;
    }
    folder
        .feed(
            "",
            format!(
                "{LEVEL}PLAY;\nLEVEL 0 .01 0 512;\nFINISH;\n$P 2\nPLAY kept; LEVEL 0 .01 0 1024; FINISH;"
            ),
        )
        .ok();
    assert_eq!((folder.played(), folder.samples("kept.wav")), (vec![0.25; 3 * 480], vec![0.5; 480]));
}

const STEREO_NOTE: &str = "INSTRUMENT A; OUTA←OUTA+512; OUTB←OUTB-1024 END; PLAY; A 0 .25; FINISH;";

fn count(samples: &[f32], value: f32) -> usize {
    samples.iter().filter(|sample| **sample == value).count()
}

#[test]
fn jack_gets_all_of_a_piece_and_its_end_is_an_error() {
    let Some(mut server) = JackServer::start(48_000, 256) else { return };
    let folder =
        Folder::with(&[("a.muscmp", STEREO_NOTE), ("long.muscmp", "PLAY; SIMP 0 600 440 500; FINISH;")]);
    let start = |arguments| folder.command(arguments).envs(server.env()).spawn().unwrap();
    let probe = server.probe(2);
    Ran::of(start("devices")).ok().prints("audio output\tjack\tsink\t2 channels at 48000 Hz");
    Ran::of(start("play a.muscmp --driver jack --device sink --buffer 512")).ok();
    assert_eq!([count(&probe.audio(0), 0.25), count(&probe.audio(1), -0.5)], [12_000; 2]);
    Ran::of(start("play a.muscmp --driver pulse")).fails("no PulseAudio or PipeWire server is running");

    let (before, child) = (probe.now(), start("play long.muscmp --device sink"));
    wait_for("the sound", || probe.audio(0)[before..].iter().any(|sample| *sample != 0.0).then_some(()));
    drop(probe);
    server.kill();
    Ran::of(child).fails("the JACK server has stopped");
}

#[test]
fn the_sound_server_gets_all_of_a_piece() {
    let Some(server) = PulseServer::start() else { return };
    let (folder, recorder) = (Folder::with(&[("a.muscmp", STEREO_NOTE)]), server.record());
    let run = |arguments| Ran::of(folder.command(arguments).envs(server.env()).spawn().unwrap());
    run("play a.muscmp --device speakers").ok();
    let samples = recorder.samples();
    assert_eq!([count(&samples, 0.25), count(&samples, -0.5)], [12_000; 2]);
    run("play a.muscmp --device gramophone").fails("no audio output is called `gramophone`");
}
