#![no_main]

use std::collections::HashSet;

use muvm_scores::midi::{Action, Follows, Parser, Receiver, control};

const SYSTEM_RESET: u8 = 0xFF;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut parser, mut receiver, mut sounding) = (Parser::default(), Receiver::default(), HashSet::new());
    for message in bytes.iter().chain(&[SYSTEM_RESET]).filter_map(|byte| parser.push(*byte)) {
        let (mut written, mut reader) = (Vec::new(), Parser::default());
        message.write(&mut written);
        assert!(written.iter().filter_map(|byte| reader.push(*byte)).eq([message.clone()]));
        receiver.receive(0, &message, &mut |action| match action {
            Action::Start(start) => {
                let follows = [Follows::default(), Follows::of([control::LEVEL.into()])];
                muvm_fuzz::check_notes(&follows.map(|follows| start.note(0.0, 1.0, follows)));
                assert!(sounding.insert(start.id));
            }
            Action::Release { id } => assert!(sounding.remove(&id)),
            Action::Control { number, value, .. } => assert!(usize::from(number) < control::COUNT && value.is_finite()),
            _ => {}
        });
    }
    assert!(sounding.is_empty(), "a reset left a note on");
});
