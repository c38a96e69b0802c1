//! Raw MIDI bytes, and the receiver that takes them as they come.

use std::collections::BTreeMap;

use muvm_scores::midi::{Action, Control, Follows, Message, Parser, Receiver, chase, control};

use crate::midi_files::{hex, played};

fn parse(bytes: &[u8]) -> Vec<Message> {
    let mut parser = Parser::default();
    bytes.iter().filter_map(|byte| parser.push(*byte)).collect()
}

fn actions(bytes: &[u8]) -> Vec<Action> {
    let (mut receiver, mut actions) = (Receiver::default(), Vec::new());
    parse(bytes).iter().for_each(|message| receiver.receive(0, message, &mut |action| actions.push(action)));
    actions
}

#[test]
fn running_status_survives_real_time_bytes_but_not_system_messages() {
    let expected = [
        Message::NoteOn { channel: 1, key: 60, velocity: 64 },
        Message::System(0xF8, [0; 2]),
        Message::NoteOff { channel: 1, key: 60 },
        Message::System(0xFE, [0; 2]),
        Message::SystemExclusive([0x7E, 1].into()),
        Message::System(0xF2, [1, 2]),
        Message::SystemExclusive([5].into()),
        Message::Control { channel: 2, control: Control::Bend(-8191) },
        Message::Control { channel: 3, control: Control::Program(7) },
    ];
    assert_eq!(parse(&hex("0102 913c40 3cf800 f07efe01f7 3c40 f20102 0304 f005 e20100 b007 c307")), expected);
}

#[test]
fn an_endless_system_exclusive_message_is_dropped() {
    let bytes = [&[0xF0][..], &[1; 100_000], &hex("f7 803c00")].concat();
    assert_eq!(parse(&bytes), [Message::NoteOff { channel: 0, key: 60 }]);
}

#[test]
fn any_bytes_give_messages_that_read_back_and_notes_that_end_once() {
    let mut random = fastrand::Rng::with_seed(2);
    let common = hex("90 90 80 b0 b0 3c 3d 40 42 00 7f 78 79 7b");
    let mut notes = 0;
    for _ in 0..300 {
        let byte = |_| if random.u8(..8) == 0 { random.u8(..) } else { common[random.usize(..common.len())] };
        let bytes: Vec<u8> = (0..300).map(byte).chain([0xFF]).collect();
        let (messages, mut written) = (parse(&bytes), Vec::new());
        messages.iter().for_each(|message| message.write(&mut written));
        assert_eq!(parse(&written), messages);
        let mut stages = Vec::new();
        for action in actions(&bytes) {
            match action {
                Action::Start(_) => stages.push(0),
                Action::KeyUp { id } => assert_eq!(std::mem::replace(&mut stages[id as usize], 1), 0),
                Action::Release { id } => assert_eq!(std::mem::replace(&mut stages[id as usize], 2), 1),
                _ => {}
            }
        }
        assert!(stages.iter().all(|stage| *stage == 2));
        notes += stages.len();
    }
    assert!(notes > 1000);
}

#[test]
fn the_pedal_delays_a_release() {
    let pedal = |value| Action::Control { channel: 0, number: 64, value };
    let expected = [pedal(1.0), Action::KeyUp { id: 0 }, pedal(0.0), Action::Release { id: 0 }];
    assert_eq!(actions(&hex("903c40 b0407f 803c00 b04000"))[1..], expected);
}

#[test]
fn a_live_note_has_the_fields_that_a_file_gives() {
    let messages = ["c028", "b00740", "b00a20", "b0437f", "e00050", "904560"];
    let Some(Action::Start(start)) = actions(&hex(&messages.concat())).pop() else { panic!("no note") };
    let live = start.note(0.0, 1.0, Follows::default());
    let written = played(&format!("00{} 20804500", messages.join(" 00"))).remove(0);
    assert_eq!(live, muvm_scores::Note { part: 0, ..written });
}

#[test]
fn a_jump_leaves_a_device_as_playing_from_the_start_would() {
    let mut random = fastrand::Rng::with_seed(3);
    let controllers = [1, 7, 10, 11, 64, 91, 121];
    let mut message = |_| match (random.u8(..8), random.u8(..2), random.u8(..128)) {
        (0, channel, value) => vec![0xC0 + channel, value],
        (1, channel, value) => vec![0xE0 + channel, 0, value],
        (2, channel, value) => vec![0xB0 + channel, 101, 0, 100, 0, 6, value % 13],
        (3, channel, value) => vec![0xB0 + channel, 0, value % 3],
        (_, channel, value) => vec![0xB0 + channel, controllers[usize::from(value) % 7], value],
    };
    // The controls, and the notes that each channel would start.
    let state = |messages: &[&[Message]]| {
        let (mut receiver, mut controls, mut starts) = (Receiver::default(), BTreeMap::new(), Vec::new());
        for message in messages.concat().iter().chain(&parse(&hex("903c40 913c40"))) {
            receiver.receive(0, message, &mut |action| match action {
                Action::Control { channel, number: number @ (1 | 7 | 10 | 11 | 64 | 91 | 128..), value } => {
                    controls.insert((channel, number), value);
                }
                Action::Start(start) => starts.push(start),
                _ => {}
            });
        }
        controls.retain(|(_, number), value| *value != control::initial(*number));
        (controls, starts)
    };
    for length in 1..60 {
        let piece = parse(&(0..length).flat_map(&mut message).collect::<Vec<u8>>());
        let earlier = &piece[..piece.len() / 2];
        assert_eq!(state(&[&piece, &chase(earlier.iter(), piece.iter())]), state(&[earlier]), "{piece:?}");
    }
}
