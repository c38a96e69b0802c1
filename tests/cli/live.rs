//! `muvm live` on private sound servers, judged by the samples that come out.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::UdpSocket;
use std::process::Child;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use muvm_devices::testing::{JackServer, Probe, PulseServer, wait_for};
use rosc::{OscBundle, OscMessage, OscPacket, OscType};

use crate::support::{Folder, amplitude_at};

/// Long, so that the control thread is on time on a busy machine.
const PERIOD: usize = 2048;
/// Its every sample is its key over 256.
const KEY: &str = "INSTRUMENT ANY_VOICE; OUT(8*P7) END;";
/// Its every sample is P3 times GAIN, with full scale as 1.
const LEVEL: &str = "VARIABLE /GAIN; GAIN←1; INSTRUMENT LEVEL; OUT(2048*P3*GAIN) END;";

struct Session {
    child: Child,
    said: Arc<Mutex<String>>,
}

impl Session {
    fn start(folder: &Folder, arguments: &str, environment: Vec<(&str, std::ffi::OsString)>) -> Session {
        let mut child = folder.command(&format!("live {arguments}")).envs(environment).spawn().unwrap();
        let said = Arc::new(Mutex::new(String::new()));
        let pipes: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        for (pipe, said) in pipes.into_iter().zip([said.clone(), said.clone()]) {
            std::thread::spawn(move || {
                BufReader::new(pipe)
                    .lines()
                    .map_while(Result::ok)
                    .for_each(|line| *said.lock().unwrap() += &(line + "\n"))
            });
        }
        let mut session = Session { child, said };
        session.wait_for("ready");
        session
    }

    fn on_jack(folder: &Folder, arguments: &str, server: &JackServer) -> Session {
        Session::start(folder, &format!("{arguments} --device sink --midi-in source:midi_out"), server.env())
    }

    fn said(&self) -> String {
        self.said.lock().unwrap().clone()
    }

    #[track_caller]
    fn wait_for(&mut self, words: &str) {
        let mut polls_since_exit = 0;
        wait_for(words, || {
            polls_since_exit += usize::from(self.child.try_wait().unwrap().is_some());
            assert!(polls_since_exit < 400, "`{words}` is not in:\n{}", self.said());
            self.said().contains(words).then_some(())
        })
    }

    fn type_line(&mut self, line: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    fn status(&mut self) -> Option<i32> {
        wait_for("muvm to end", || self.child.try_wait().unwrap()).code()
    }

    fn leave(&mut self) {
        self.type_line("EXIT");
        assert_eq!(self.status(), Some(0), "{}", self.said());
    }

    /// A socket that sends to the port that it has chosen.
    fn osc(&self) -> UdpSocket {
        let (socket, said) = (UdpSocket::bind("127.0.0.1:0").unwrap(), self.said());
        let address = said.lines().find_map(|line| line.strip_prefix("OSC on ")).unwrap();
        assert!(address.starts_with("127.0.0.1:"), "{address}");
        socket.connect(address).unwrap();
        socket
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// Each sample that differs from the one before, with its place.
fn steps(samples: &[f32]) -> Vec<(usize, f32)> {
    (1..samples.len()).filter(|at| samples[*at] != samples[at - 1]).map(|at| (at, samples[at])).collect()
}

fn levels(probe: &Probe) -> Vec<f32> {
    steps(&probe.audio(0)).iter().map(|(_, level)| *level).collect()
}

fn wait_for_levels(probe: &Probe, count: usize) {
    wait_for("the level to change", || (levels(probe).len() >= count).then_some(()));
}

fn message(address: &str, name: &str, numbers: &[f64]) -> OscPacket {
    let args = [OscType::String(name.into())]
        .into_iter()
        .chain(numbers.iter().map(|number| OscType::Double(*number)));
    OscPacket::Message(OscMessage { addr: address.into(), args: args.collect() })
}

fn send(socket: &UdpSocket, packet: OscPacket) {
    socket.send(&rosc::encoder::encode(&packet).unwrap()).unwrap();
}

#[track_caller]
fn assert_take_gives_the_recording(folder: &Folder, sources: &str) {
    folder.run(&format!("run {sources} x.take -o again.wav")).ok();
    let (heard, again) = (folder.samples("x.wav"), folder.samples("again.wav"));
    assert!(heard.iter().any(|sample| *sample != 0.0) && heard.len() == again.len());
    let at = heard.iter().zip(&again).position(|(x, y)| (x - y).abs() > f32::EPSILON);
    assert_eq!(at, None, "{}", folder.text("x.take"));
}

#[test]
fn midi_through_jack_is_two_periods_late_with_no_jitter() {
    let Some(server) = JackServer::start(48000, PERIOD as u32) else { return };
    let (folder, probe) = (Folder::with(&[("key.muscmp", KEY)]), server.probe(2));
    let mut session = Session::on_jack(&folder, "key.muscmp --record x.mid", &server);
    let times = [3, 701, 2047, 2048, 5000, 9001];
    let messages: [&[u8]; 6] =
        [&[0x90, 64, 99], &[0x80, 64, 0], &[0x90, 32, 99], &[0x91, 16, 1], &[0x90, 32, 0], &[0x81, 16, 0]];
    let start = probe.send(&times.into_iter().zip(messages).collect::<Vec<_>>());
    wait_for_levels(&probe, 6);
    let expected =
        times.map(|time| start + time + 2 * PERIOD).into_iter().zip([0.25, 0.0, 0.125, 0.1875, 0.0625, 0.0]);
    assert_eq!(steps(&probe.audio(0)), expected.collect::<Vec<_>>());
    assert_eq!(steps(&probe.audio(1)), steps(&probe.audio(0)), "a mono piece is heard on both sides");
    session.leave();
    let notes = folder.run("events x.mid").ok();
    let lengths = notes.column(1).into_iter().map(|length| length.parse::<f64>().unwrap() * 48000.0);
    assert!(
        lengths.zip([698.0, 2953.0, 6953.0]).filter(|(ours, sent)| (ours - sent).abs() <= 10.0).count() == 3,
        "{}",
        notes.out
    );
}

#[test]
fn an_effect_hears_the_input_and_the_take_keeps_it() {
    let Some(server) = JackServer::start(48000, PERIOD as u32) else { return };
    let effect = "INSTRUMENT FX; OUTA←OUTA+DELAY(INA, 3)/2; OUTB←OUTB+8*INB END; PLAY; FX 0 999; FINISH;";
    let (folder, probe) = (Folder::with(&[("fx.muscmp", effect)]), server.probe(2));
    let mut session =
        Session::on_jack(&folder, "fx.muscmp --input source --record x.take --record x.wav", &server);
    let start = probe.play(0, &[0.5, -0.25]);
    wait_for_levels(&probe, 3);
    assert_eq!(steps(&probe.audio(0)), [(start + 3, 0.25), (start + 4, -0.125), (start + 5, 0.0)]);
    let start = probe.play(1, &[0.0625, 0.5]);
    probe.wait_until(start + PERIOD);
    assert_eq!(probe.audio(1)[start..start + 2], [0.5, 1.0], "the limiter holds four times full scale");
    session.leave();
    assert_take_gives_the_recording(&folder, "fx.muscmp");
}

#[test]
fn osc_keeps_time_tags_to_the_sample_and_counts_what_it_drops() {
    let Some(server) = JackServer::start(48000, PERIOD as u32) else { return };
    let (folder, probe) = (Folder::with(&[("level.muscmp", LEVEL)]), server.probe(2));
    let mut session =
        Session::on_jack(&folder, "level.muscmp --osc 0 --record x.take --record x.wav", &server);
    let (socket, soon) = (session.osc(), SystemTime::now() + Duration::from_millis(800));
    let bundle = |frames: u64, packet| {
        let timetag = (soon + Duration::from_nanos(frames * 62500 / 3)).try_into().unwrap();
        OscPacket::Bundle(OscBundle { timetag, content: vec![packet] })
    };
    let content = vec![
        bundle(3001, message("/note", "level", &[0.01, 0.001, 0.125])),
        bundle(0, message("/note", "LEVEL", &[0.0, 0.05, 0.5])),
        bundle(777, message("/set", "GAIN", &[0.5])),
    ];
    send(&socket, OscPacket::Bundle(OscBundle { timetag: (0, 1).into(), content }));
    socket.send(b"not OSC").unwrap();
    send(&socket, message("/note", "LEVEL; PRINT 1", &[0.0, 1.0]));
    send(&socket, message("/note", "LEVEL", &[0.0, f64::NAN]));
    send(&socket, message("/set", "SRATE", &[8000.0]));
    send(&socket, message("/run", "PRINT 1;", &[]));
    wait_for_levels(&probe, 5);
    let steps = steps(&probe.audio(0));
    let from_first: Vec<_> = steps.iter().map(|(at, level)| (at - steps[0].0, *level)).collect();
    assert_eq!(from_first, [(0, 0.5), (777, 0.25), (2400, 0.0), (3481, 0.0625), (3529, 0.0)]);
    send(&socket, message("/stop", "", &[]));
    assert_eq!(session.status(), Some(0));
    session.wait_for("5 OSC messages dropped");
    assert_take_gives_the_recording(&folder, "");
}

#[test]
fn a_saved_source_is_swapped_in_under_a_held_note() {
    let Some(server) = JackServer::start(48000, PERIOD as u32) else { return };
    let (folder, probe) = (Folder::with(&[("key.muscmp", KEY)]), server.probe(2));
    let mut session = Session::on_jack(&folder, "key.muscmp --record x.take --record x.wav", &server);
    probe.send(&[(0, &[0x90, 64, 99])]);
    wait_for_levels(&probe, 1);
    folder.write("key.muscmp", KEY.replace("8*P7", "8*P7+"));
    session.wait_for("key.muscmp:1:");
    folder.write("key.muscmp", KEY.replace("8*P7", "P7"));
    session.wait_for("swapped in key.muscmp");
    probe.send(&[(0, &[0x90, 32, 99]), (99, &[0x80, 64, 0]), (999, &[0x80, 32, 0])]);
    wait_for_levels(&probe, 4);
    session.type_line("ANY_VOICE 0 .01 0 0 0 0 8");
    session.type_line("6*7");
    wait_for_levels(&probe, 6);
    session.wait_for("42.");
    assert_eq!(levels(&probe), [0.25, 0.25 + 1.0 / 64.0, 1.0 / 64.0, 0.0, 1.0 / 256.0, 0.0]);
    session.leave();
    assert_take_gives_the_recording(&folder, "key.muscmp");
}

#[test]
fn a_server_that_dies_leaves_the_recording_whole() {
    let Some(mut server) = JackServer::start(48000, PERIOD as u32) else { return };
    let folder =
        Folder::with(&[("hum.muscmp", "PLAY; SIMP 0 999 1000 1024; FINISH;"), ("x.take", "an earlier one")]);
    let mut session = Session::start(&folder, "hum.muscmp --record x.wav --record x.take", server.env());
    wait_for("a second of sound", || folder.text("x.take").contains("\ntime ").then_some(()));
    server.kill();
    assert_eq!(session.status(), Some(1));
    session.wait_for("JACK server");
    let left: Vec<f32> = folder.samples("x.wav").into_iter().step_by(2).take(48000).collect();
    assert!((amplitude_at(1000.0, &left) - 0.5).abs() < 1e-3);
    assert_eq!(folder.text("x.1.take"), "an earlier one");
    assert_take_gives_the_recording(&folder, "hum.muscmp");
}

#[test]
fn a_raw_keyboard_plays_the_orchestra_on_the_sound_server_and_the_take_survives_a_kill() {
    let Some(server) = PulseServer::start() else { return };
    let (folder, recorder) = (Folder::with(&[]), server.record());
    assert!(std::process::Command::new("mkfifo").arg(folder.path("keys")).status().unwrap().success());
    let mut keys = std::fs::OpenOptions::new().read(true).write(true).open(folder.path("keys")).unwrap();
    let mut session = Session::start(&folder, "--midi-in ./keys --record x.take --buffer 2048", server.env());
    // A flute, with a clock byte in the middle of its note-on.
    keys.write_all(&[0xC0, 73, 0x90, 69, 0xF8, 100]).unwrap();
    wait_for("the flute", || recorder.samples().iter().any(|sample| sample.abs() > 0.01).then_some(()));
    session.child.kill().unwrap();
    session.status();
    folder.run("run x.take -o again.wav --srate 48000").ok().says("cut off");
    let left: Vec<f32> = folder.samples("again.wav").into_iter().step_by(2).collect();
    let last = &left[left.len() - 2400..];
    assert!(amplitude_at(440.0, last) > 0.01 && amplitude_at(440.0, last) > 10.0 * amplitude_at(520.0, last));
}
