//! `muvm play` on a MIDI device, and its keys.

use std::collections::BTreeSet;
use std::io::Read;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use muvm_devices::testing::JackServer;
use muvm_scores::midi::{Control, Message, Parser};
use nix::sys::signal::Signal;

use super::Terminal;
use crate::midi::midi_file;
use crate::signals::send;
use crate::support::*;

/// A FIFO that stands for a MIDI device.
struct Device {
    heard: Arc<Mutex<Vec<Message>>>,
    reader: JoinHandle<()>,
}

impl Device {
    fn new(folder: &Folder) -> Device {
        let (path, heard) = (folder.path("port"), Arc::new(Mutex::new(Vec::new())));
        let _ = std::fs::remove_file(&path);
        nix::unistd::mkfifo(&path, nix::sys::stat::Mode::S_IRWXU).unwrap();
        let kept = heard.clone();
        let reader = std::thread::spawn(move || {
            let (fifo, mut parser) =
                (std::io::BufReader::new(std::fs::File::open(path).unwrap()), Parser::default());
            fifo.bytes().for_each(|byte| kept.lock().unwrap().extend(parser.push(byte.unwrap())));
        });
        Device { heard, reader }
    }

    /// Waits for a message, and gives all up to it that have not been taken yet.
    fn until(&self, last: &Message) -> Vec<Message> {
        let place = || self.heard.lock().unwrap().iter().position(|message| message == last);
        wait_until(&format!("{last:?}"), || place().is_some());
        let place = place().unwrap();
        self.heard.lock().unwrap().drain(..=place).collect()
    }

    fn rest(self) -> Vec<Message> {
        self.reader.join().unwrap();
        std::mem::take(&mut self.heard.lock().unwrap())
    }
}

fn on(key: u8) -> Message {
    Message::NoteOn { channel: 0, key, velocity: 100 }
}

fn controller(number: u8, value: u8) -> Message {
    Message::Control { channel: 0, control: Control::Controller(number, value) }
}

/// The keys that are down, and the sustain pedal as 128.
fn left_on(messages: &[Message]) -> BTreeSet<u8> {
    let mut down = BTreeSet::new();
    for message in messages {
        match *message {
            Message::NoteOn { key, .. } => down.insert(key),
            Message::NoteOff { key, .. } => down.remove(&key),
            Message::Control { control: Control::Controller(64, 64..), .. } => down.insert(128),
            Message::Control { control: Control::Controller(64, _), .. } => down.remove(&128),
            _ => false,
        };
    }
    down
}

/// Nine bars of 100 s with the pedal down. Bar N has one long note of key 60+N, and sets program N and volume 10 N
/// just before its end.
fn long_bars() -> Folder {
    let mut events = vec![(0, "ff5804c8021808".to_owned()), (0, "b0407f".to_owned())];
    for bar in 1..=9 {
        let (start, end) = ((bar - 1) * 100_000, bar * 100_000);
        events.extend([(start, format!("90{:02x}64", 60 + bar)), (end - 9, format!("c0{bar:02x}"))]);
        events.extend([(end - 9, format!("b007{:02x}", 10 * bar)), (end, format!("80{:02x}00", 60 + bar))]);
    }
    let folder = Folder::with(&[]);
    folder.write("a.mid", midi_file(&events));
    folder
}

const DUET: &str = r#"$get!gshdr; \score "A" [ \conductor (s1\tempo480 ||)
    \part ($piano; \pedon 4c4 e \pedoff g2 ||) \part ($oboe; 5c2\vol(40~ 50) d ||) ]"#;

/// The channel messages of a file that we wrote, with their seconds, as another reader finds them.
fn written(bytes: &[u8]) -> Vec<(f64, Vec<u8>)> {
    let (mut events, mut tick_seconds) = (Vec::new(), 0.0);
    for track in midly::Smf::parse(bytes).unwrap().tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            if let midly::TrackEventKind::Meta(midly::MetaMessage::Tempo(micros)) = event.kind {
                tick_seconds = f64::from(micros.as_int()) / 960e6;
            }
            let mut bytes = Vec::new();
            event.kind.as_live_event().inspect(|live| live.write_std(&mut bytes).unwrap());
            events.extend((!bytes.is_empty()).then_some((f64::from(tick) * tick_seconds, bytes)));
        }
    }
    events
}

#[test]
fn a_device_gets_the_messages_of_the_written_file() {
    let tones = "PLAY; SIMP 0 .1 440 1000; SIMP .1 .1 450 1000; FINISH;";
    let folder = Folder::with(&[("a.mus", DUET), ("a.muscmp", tones)]);
    for source in ["a.mus", "a.muscmp"] {
        folder.run(&format!("run {source} -o a.mid")).ok();
        let mut expected = written(&folder.read("a.mid"));
        expected.sort_by(|a, b| a.0.total_cmp(&b.0));
        let device = Device::new(&folder);
        folder.run(&format!("play {source} --midi-out ./port")).ok();
        let heard = device.rest();
        assert!(expected.len() >= 5 && left_on(&heard).is_empty());
        let mut bytes = vec![Vec::new(); heard.len()];
        heard.iter().zip(&mut bytes).for_each(|(message, bytes)| message.write(bytes));
        // Different channels' messages of one instant may come in any order.
        for channel in 0..16 {
            let is_on_it = |bytes: &&Vec<u8>| bytes[0] & 15 == channel;
            let sent = bytes[..expected.len()].iter().filter(is_on_it);
            assert!(sent.eq(expected.iter().map(|event| &event.1).filter(is_on_it)), "{source}");
        }
    }
    folder.run("play a.mus --midi-out ./nowhere").fails("nowhere");
}

#[test]
fn messages_reach_jack_at_their_times() {
    let Some(server) = JackServer::start(48_000, 256) else { return };
    let (folder, probe) = (Folder::with(&[("a.mus", DUET)]), server.probe(1));
    folder.run("run a.mus --tempo 25 -o a.mid").ok();
    let child = folder.command("play a.mus --tempo 25 --midi-out sink:midi_in").envs(server.env()).spawn();
    Ran::of(child.unwrap()).ok();
    probe.wait_until(probe.now() + 2048);
    let (heard, is_press) = (probe.midi(), |bytes: &[u8]| bytes[0] >> 4 == 9);
    let presses: Vec<_> =
        written(&folder.read("a.mid")).into_iter().filter(|event| is_press(&event.1)).collect();
    assert_eq!((presses.len(), heard.iter().filter(|event| is_press(&event.1)).count()), (5, 5));
    let seconds = |bytes: &[u8]| heard.iter().find(|event| event.1 == bytes).unwrap().0 as f64 / 48_000.0;
    // The notes are half a second apart. The bound is wide, since a busy machine slows JACK's clock.
    for (due, bytes) in &presses {
        assert!((seconds(bytes) - seconds(&presses[0].1) - due).abs() < 0.25, "{heard:?}");
    }
}

#[test]
fn no_note_or_pedal_is_left_on_however_playing_ends() {
    let folder = long_bars();
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGQUIT, Signal::SIGUSR1] {
        let (device, child) = (Device::new(&folder), folder.start("play a.mid --midi-out ./port"));
        let first = device.until(&on(61));
        assert_eq!(left_on(&first), [61, 128].into());
        send(&child, signal);
        Ran::of(child).exits(130);
        assert_eq!(left_on(&[first, device.rest()].concat()), [].into(), "{signal}");
    }
    for (flags, status) in [("--to .2", 0), ("--timeout 3", 1)] {
        let device = Device::new(&folder);
        folder.run(&format!("play a.mid --midi-out ./port {flags}")).exits(status);
        let heard = device.rest();
        assert!(heard.contains(&on(61)) && left_on(&heard).is_empty(), "{flags}");
    }
}

#[test]
fn keys_steer_a_midi_device_and_a_jump_restores_its_settings() {
    let folder = long_bars();
    let (device, mut terminal) =
        (Device::new(&folder), Terminal::open(&folder, "play a.mid --midi-out ./port"));
    terminal.shows("playing  bar 1 of 9, beat 1  tempo 100 %");
    let mut heard = device.until(&on(61));
    for (keys, bar) in [("7\r", 7), ("\x1b[C", 8), ("2\r", 2), (" 3\r, ", 2), ("99\r", 9), ("1\r", 1)] {
        terminal.press(keys);
        heard.extend(device.until(&on(60 + bar)));
        terminal.shows(&format!("playing  bar {bar} of 9"));
        assert_eq!(left_on(&heard), [60 + bar, 128].into());
        let controls = || {
            heard.iter().rev().filter_map(|one| {
                if let Message::Control { control, .. } = one { Some(*control) } else { None }
            })
        };
        let volume = Control::Controller(7, if bar == 1 { 100 } else { 10 * (bar - 1) });
        assert_eq!(
            controls().find(|one| matches!(one, Control::Program(_))),
            Some(Control::Program(bar - 1))
        );
        assert_eq!(controls().find(|one| matches!(one, Control::Controller(7, _))), Some(volume));
    }
    terminal.press(" ");
    terminal.shows("paused");
    heard.extend(device.until(&controller(123, 0)));
    assert_eq!(left_on(&heard), [].into());
    terminal.press("++-? ");
    terminal.shows("tempo 105 %");
    terminal.shows("previous bar, next bar");
    heard.extend(device.until(&controller(64, 127)));
    terminal.press("q");
    assert!(terminal.child.wait().unwrap().success());
    assert_eq!(left_on(&[heard, device.rest()].concat()), [].into());
    let modes = nix::sys::termios::tcgetattr(&terminal.keys).unwrap();
    assert!(modes.local_flags.contains(nix::sys::termios::LocalFlags::ECHO));
}

#[test]
fn keys_steer_a_score_on_the_sound_card() {
    let Some(server) = JackServer::start(48_000, 256) else { return };
    let (folder, probe) = (long_bars(), server.probe(2));
    // Each sample tells the key, the program and the volume.
    folder.write("mine.muscmp", "INSTRUMENT ANY_VOICE; OUTA←OUTA+P7; OUTB←OUTB+P8*128+CONTROL(7)*127; END;");
    let mut command = folder.command("play mine.muscmp a.mid --driver jack --device sink");
    command.envs(server.env());
    let mut terminal = Terminal::running(command);
    let hears = |expected: [f32; 2]| {
        let last = |channel| probe.audio(channel).last().map(|sample| (sample * 2048.0).round());
        wait_until(&format!("{expected:?}"), || [last(0), last(1)] == expected.map(Some));
    };
    terminal.shows("playing  bar 1 of 9");
    hears([61.0, 100.0]);
    for (keys, expected) in [("7\r", [67.0, 6.0 * 128.0 + 60.0]), (" ", [0.0; 2]), ("1\r ", [61.0, 100.0])] {
        terminal.press(keys);
        hears(expected);
    }
    terminal.press("q");
    assert!(terminal.child.wait().unwrap().success());
}
