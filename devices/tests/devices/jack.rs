use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use muvm_devices::testing::{JackServer, has_alsa, wait_for};
use muvm_devices::{
    Device, Driver, ErrorKind, MidiOutput, PlayOptions, Player, PortKind, StreamOptions, list,
};
use muvm_sound::Spec;

use crate::support::*;

fn with_server(test: impl FnOnce(&mut JackServer)) {
    isolated(|_| JackServer::start(48_000, 256).iter_mut().next().map_or((), test));
}

fn through_probe() -> StreamOptions {
    StreamOptions { output: Some("sink".into()), ..StreamOptions::default() }
}

#[test]
fn input_and_midi_reach_the_output_on_the_same_frame() {
    with_server(|server| {
        let probe = server.probe(2);
        let options = StreamOptions {
            inputs: 1,
            input: Some("source:out_2".into()),
            midi_in: vec!["source".into()],
            ..through_probe()
        };
        let device = Device::open(&options).unwrap();
        assert_eq!(
            (device.config().driver, device.config().rate, device.config().period),
            (Driver::Jack, 48_000, 256)
        );
        let _stream = device.start(|cycle| {
            cycle.output.iter_mut().step_by(2).zip(cycle.input).for_each(|(left, input)| *left = -input);
            cycle
                .midi
                .iter()
                .for_each(|event| cycle.output[2 * event.offset + 1] = f64::from(event.bytes[1]) / 128.0);
        });
        let notes: [(usize, &[u8]); 4] =
            [(0, &[0x90, 16, 1]), (255, &[0x90, 32, 1]), (256, &[0x90, 48, 1]), (1001, &[0x80, 64, 0])];
        let samples: Vec<f32> = ramp(3000).iter().map(|&sample| sample as f32).collect();
        let (played, sent) = (probe.play(1, &samples), probe.send(&notes));
        probe.wait_until(sent + 3000);
        assert!(
            probe.audio(0)[played..][..3000].iter().zip(&samples).all(|(found, sample)| *found == -sample)
        );
        let clicks: Vec<_> =
            probe.audio(1).into_iter().enumerate().filter(|(_, sample)| *sample != 0.0).collect();
        assert_eq!(clicks, notes.map(|(delay, bytes)| (sent + delay, f32::from(bytes[1]) / 128.0)));
    });
}

#[test]
fn the_player_loses_neither_end_and_fits_the_sound_to_the_server() {
    with_server(|server| {
        let probe = server.probe(2);
        play(MONO, Some("sink"), &ramp(10_001)).unwrap();
        assert!([0, 1].map(|channel| sounding(&probe.audio(channel))) == [ramp(10_001), ramp(10_001)]);

        // Back left alone, at another rate, goes to the front left.
        let start = probe.now();
        let quad: Vec<f64> = sine(440.0, 22_050, 2205).into_iter().flat_map(|x| [0.0, 0.0, x, 0.0]).collect();
        play(Spec { rate: 22_050, channels: 4 }, Some("sink"), &quad).unwrap();
        let (left, share) = (sounding(&probe.audio(0)[start..]), 1.0 / (1.0 + 2f64.sqrt()));
        assert_eq!((left.len(), sounding(&probe.audio(1)[start..]).len()), (4800, 0));
        let expected = sine(440.0, 48_000, 4800);
        assert!((1500..3300).all(|n| (left[n] - share * expected[n]).abs() < 1e-5));
    });
}

#[test]
fn midi_output_keeps_its_order_and_times() {
    with_server(|server| {
        let probe = server.probe(1);
        let output = MidiOutput::open("sink:midi_in").unwrap();
        let (start, exclusive) = (Instant::now(), [&[0xF0][..], &[7; 300], &[0xF7]].concat());
        output.send(start + Duration::from_millis(500), &[0x80, 60, 0]).unwrap();
        output.send(start, &exclusive).unwrap();
        // This is more than JACK carries in one period.
        (0..5000).for_each(|n| output.send(start, &[0xB0, 7, (n % 128) as u8]).unwrap());
        output.finish().unwrap();
        let (frames, messages): (Vec<_>, Vec<_>) = probe.midi().into_iter().unzip();
        let controllers = (0..5000).map(|n| vec![0xB0, 7, (n % 128) as u8]);
        assert!(messages == [vec![exclusive], controllers.collect(), vec![vec![0x80, 60, 0]]].concat());
        assert!(start.elapsed() >= Duration::from_millis(470) && frames[5001] > frames[0]);
    });
}

#[test]
fn ports_are_listed_and_what_cannot_be_is_explained() {
    with_server(|server| {
        let _probe = server.probe(3);
        let is_listed = |kind, name: &str| list().iter().any(|port| (port.kind, &*port.name) == (kind, name));
        assert!(is_listed(PortKind::AudioOutput, "system") && is_listed(PortKind::AudioInput, "source"));
        assert!(
            is_listed(PortKind::MidiOutput, "sink:midi_in")
                && !is_listed(PortKind::MidiInput, "sink:midi_in")
        );

        let named =
            |name: &str| StreamOptions { output: Some(name.into()), outputs: 8, ..Default::default() };
        for (name, connected) in [("SIN", 3), ("sink:in_3,system", 3), ("none", 8)] {
            assert_eq!(Device::open(&named(name)).unwrap().config().connected_outputs, connected);
        }
        assert!(
            refusal(&named("gramophone")).to_string().starts_with("no audio output is called `gramophone`")
        );
        assert!(refusal(&named("s")).to_string().contains("could be `system` or `sink`"));
        assert!(
            refusal(&StreamOptions { buffer: Some(100), ..through_probe() })
                .to_string()
                .contains("period of 256")
        );

        let device =
            Device::open(&StreamOptions { buffer: Some(512), offer_midi_port: true, ..Default::default() })
                .unwrap();
        assert!(device.config().period == 512 && device.config().output_latency > 0);
        assert!(is_listed(PortKind::MidiOutput, "muvm:midi_in"));
        assert!(device.require_rate(44_100).unwrap_err().to_string().contains("runs at 48000 Hz, not 44100"));
    });
}

#[test]
fn a_slow_callback_is_counted_and_a_panic_is_reported() {
    with_server(|_| {
        let must_panic = Arc::new(AtomicBool::new(false));
        let flag = must_panic.clone();
        let callback = move |_: muvm_devices::Cycle| match flag.load(Relaxed) {
            true => std::panic::resume_unwind(Box::new(())),
            false => thread::sleep(Duration::from_millis(30)),
        };
        let stream = Device::open(&StreamOptions::default()).unwrap().start(callback).unwrap();
        wait_for("an xrun", || (stream.xruns() > 0).then_some(()));
        must_panic.store(true, Relaxed);
        assert!(wait_for("the failure", || stream.failure()).to_string().contains("internal error"));
    });
}

#[test]
fn a_server_that_dies_is_reported_by_all_who_use_it() {
    with_server(|server| {
        let (stream, _) = listen(&StreamOptions::default());
        let (output, mut player) =
            (MidiOutput::open("jack").unwrap(), Player::open(MONO, &PlayOptions::default()).unwrap());
        server.kill();
        let failure = wait_for("the failure", || stream.failure());
        assert_eq!((failure.kind, &*failure.to_string()), (ErrorKind::Gone, "the JACK server has stopped"));
        assert_eq!(wait_for("the failure", || output.send(Instant::now(), &[0xFE]).err()), failure);
        assert!(player.write(&ramp(200_000)).unwrap_err().to_string().contains("JACK server has stopped"));
    });
}

#[test]
fn jack_midi_can_play_through_another_driver() {
    with_server(|server| {
        if !has_alsa() {
            return;
        }
        std::fs::write("alsa.conf", "pcm.default { type null }").unwrap();
        let probe = server.probe(1);
        let (_stream, received) = listen(&StreamOptions {
            driver: Some(Driver::Alsa),
            midi_in: vec!["source:midi_out".into()],
            ..Default::default()
        });
        probe.send(&[(0, &[0x90, 60, 100])]);
        assert_eq!(wait_for("the note", || received.lock().unwrap().midi.pop()).2, [0x90, 60, 100]);
    });
}
