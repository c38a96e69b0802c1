use std::fs::{self, File};
use std::io::Read;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use muvm_devices::testing::wait_for;
use muvm_devices::{ErrorKind, MidiOutput, StreamOptions};

use crate::alsa::with_card;
use crate::support::*;

fn with_fifos(test: impl FnOnce()) {
    with_card("pcm.default { type null }", || {
        assert!(Command::new("mkfifo").args(["keys", "pedals"]).status().unwrap().success());
        test();
    });
}

fn inputs(names: &[&str]) -> StreamOptions {
    StreamOptions { midi_in: names.iter().map(|&name| name.into()).collect(), ..Default::default() }
}

#[test]
fn writers_may_come_and_go_and_a_flood_loses_nothing() {
    with_fifos(|| {
        let (stream, received) = listen(&inputs(&["keys", "./pedals"]));
        let flood: Vec<u8> = (0..200_000).map(|n| (n % 251) as u8).collect();
        for (name, bytes) in [("keys", &[0x90, 60][..]), ("pedals", &[0xB0, 64, 127]), ("keys", &flood)] {
            fs::write(name, bytes).unwrap();
        }
        let bytes = |wanted| -> Vec<u8> {
            received
                .lock()
                .unwrap()
                .midi
                .iter()
                .filter(|(_, port, _)| *port == wanted)
                .flat_map(|event| event.2.clone())
                .collect()
        };
        wait_for("the bytes", || (bytes(0).len() == 200_002 && bytes(1).len() == 3).then_some(()));
        assert!(bytes(0) == [&[0x90, 60], &flood[..]].concat() && bytes(1) == [0xB0, 64, 127]);
        assert!(
            received.lock().unwrap().midi.is_sorted_by_key(|event| event.0) && stream.failure().is_none()
        );

        fs::remove_file("pedals").unwrap();
        assert!(
            wait_for("the failure", || stream.failure()).to_string().contains("`./pedals` was unplugged")
        );
    });
}

#[test]
fn output_goes_in_order_of_time_and_what_is_cleared_does_not() {
    with_fifos(|| {
        let reader = thread::spawn(|| fs::read("keys").unwrap());
        let (output, start) = (MidiOutput::open("keys").unwrap(), Instant::now());
        output.send(start + Duration::from_secs(3600), &[1]).unwrap();
        output.send(start, &[2]).unwrap();
        output.clear();
        let start = Instant::now();
        output.send(start + Duration::from_millis(100), &[3]).unwrap();
        output.send(start + Duration::from_millis(200), &[5]).unwrap();
        output.send(start + Duration::from_millis(200), &[6]).unwrap();
        output.finish().unwrap();
        assert!(start.elapsed() >= Duration::from_millis(200));
        assert_eq!(reader.join().unwrap(), [2, 3, 5, 6]);
    });
}

#[test]
fn dropping_an_output_sends_only_what_is_due() {
    with_fifos(|| {
        let reader = thread::spawn(|| fs::read("keys").unwrap());
        let output = MidiOutput::open("keys").unwrap();
        output.send(Instant::now() + Duration::from_secs(3600), &[0x90, 60, 1]).unwrap();
        output.send(Instant::now(), &[0xB0, 123, 0]).unwrap();
        drop(output);
        assert_eq!(reader.join().unwrap(), [0xB0, 123, 0]);
    });
}

#[test]
fn a_missing_port_an_ordinary_file_and_a_reader_that_leaves_are_errors() {
    with_fifos(|| {
        for name in ["clavichord", "./absent", "hw:99,9"] {
            assert!(refusal(&inputs(&[name])).to_string().starts_with("no MIDI input is called"));
        }
        fs::write("song.mid", "MThd").unwrap();
        assert_eq!(MidiOutput::open("./song.mid").err().unwrap().kind, ErrorKind::Unsupported);
        assert_eq!(fs::read("song.mid").unwrap(), b"MThd");

        thread::spawn(|| File::open("keys").unwrap().read_exact(&mut [0]));
        let output = MidiOutput::open("keys").unwrap();
        assert_eq!(
            wait_for("the failure", || output.send(Instant::now(), &[0xFE]).err()).kind,
            ErrorKind::Gone
        );
    });
}
