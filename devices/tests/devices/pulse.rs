use muvm_devices::testing::{PulseServer, wait_for};
use muvm_devices::{Device, Driver, ErrorKind, PortKind, StreamOptions, list};

use crate::support::*;

fn with_server(test: impl FnOnce(&mut PulseServer)) {
    isolated(|folder| PulseServer::start_at(Some(&folder.join("socket"))).iter_mut().next().map_or((), test));
}

#[test]
fn every_sample_is_heard_to_the_last() {
    with_server(|server| {
        let recorder = server.record();
        play(STEREO, None, &ramp(30_002)).unwrap();
        play(MONO, Some("speakers"), &[0.5, f64::NAN, -3.0]).unwrap();
        assert!(sounding(&recorder.samples()) == [ramp(30_002), vec![0.5, 0.5, -1.0, -1.0]].concat());
    });
}

#[test]
fn input_goes_through_to_the_output() {
    with_server(|server| {
        let recorder = server.record();
        let device =
            Device::open(&StreamOptions { inputs: 2, buffer: Some(8192), ..Default::default() }).unwrap();
        assert_eq!((device.config().driver, device.config().rate), (Driver::Pulse, 48_000));
        let stream = device
            .start(|cycle| cycle.output.iter_mut().zip(cycle.input).for_each(|(out, x)| *out = -x))
            .unwrap();
        server.play(&ramp(20_000).iter().map(|&sample| -sample as f32).collect::<Vec<_>>());
        let heard = wait_for("the sound", || {
            Some(sounding(&recorder.samples())).filter(|heard| heard.len() >= 20_000)
        });
        assert!(heard == ramp(20_000) && stream.output_latency() > 0);
    });
}

#[test]
fn an_input_needs_no_output() {
    with_server(|server| {
        let (_stream, received) = listen(&StreamOptions { inputs: 1, outputs: 0, ..Default::default() });
        server.play(&ramp(5000).iter().flat_map(|&sample| [sample as f32; 2]).collect::<Vec<_>>());
        let heard = || Some(sounding(&received.lock().unwrap().audio)).filter(|heard| heard.len() >= 5000);
        assert!(wait_for("the sound", heard) == ramp(5000));
    });
}

#[test]
fn devices_are_listed_and_found_by_their_description() {
    with_server(|_| {
        let listed: Vec<_> = list()
            .into_iter()
            .filter(|port| port.driver == "pulse")
            .map(|port| (port.kind, port.name))
            .collect();
        assert!(listed.contains(&(PortKind::AudioOutput, "speakers".into())));
        assert!(listed.contains(&(PortKind::AudioInput, "microphone.monitor".into())));
        let named = |name: &str| StreamOptions {
            output: Some(name.into()),
            rate: Some(44_100),
            ..Default::default()
        };
        let device = Device::open(&named("test-micro")).unwrap();
        assert_eq!((&*device.config().name, device.config().rate), ("microphone", 44_100));
        assert_eq!(refusal(&named("gramophone")).kind, ErrorKind::Missing);
    });
}

#[test]
fn an_unplugged_device_and_a_dead_server_are_reported() {
    with_server(|server| {
        let (named, _) = listen(&StreamOptions { output: Some("speakers".into()), ..Default::default() });
        let (other, _) = listen(&StreamOptions { output: Some("microphone".into()), ..Default::default() });
        server.unplug();
        assert!(wait_for("the failure", || named.failure()).to_string().contains("`speakers` was unplugged"));
        assert_eq!(other.failure(), None);
        server.kill();
        assert_eq!(wait_for("the failure", || other.failure()).to_string(), "the sound server has stopped");
    });
}
