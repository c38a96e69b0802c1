//! Which of a channel's earlier messages still matter when playing starts in the middle.

use std::collections::{BTreeSet, HashSet};
use std::mem::{Discriminant, discriminant};

use super::controller::*;
use super::message::{Control, DRUM_CHANNEL, Message};

/// Is shown a channel's messages from the latest to the earliest.
#[derive(Default)]
pub struct Chase {
    seen: HashSet<(Discriminant<Control>, u8)>,
    has_seen_program: bool,
}

impl Chase {
    /// Whether no later message overrides this one.
    pub fn is_in_force(&mut self, control: Control) -> bool {
        let number = match control {
            // These mean something only as a sequence.
            Control::Controller(DATA | DATA_LOW | DATA_INCREMENT..=REGISTERED, _) => return true,
            // These act on notes that are over.
            Control::Controller(PORTAMENTO_KEY | ALL_SOUND_OFF | ALL_NOTES_OFF, _) => return false,
            Control::KeyPressure(..) => return false,
            // The latest program took its bank from before it, whatever bank has been selected since.
            Control::Controller(number @ (BANK | BANK_LOW), _) if self.has_seen_program => number + 128,
            Control::Controller(number, _) => number,
            Control::Program(_) | Control::Bend(_) | Control::Pressure(_) => 0,
        };
        self.has_seen_program |= matches!(control, Control::Program(_));
        self.seen.insert((discriminant(&control), number))
    }
}

/// The messages that put a device, whatever it has been sent, into the state that `earlier` would have left.
///
/// `all` is the whole piece, which starts with `earlier`. It shows which settings may need to be undone.
pub fn chase<'a>(
    earlier: impl DoubleEndedIterator<Item = &'a Message>,
    all: impl Iterator<Item = &'a Message>,
) -> Vec<Message> {
    let mut chases: [Chase; 16] = Default::default();
    let is_in_force = |message: &&Message| match message {
        Message::Control { channel, control } => chases[usize::from(channel & 15)].is_in_force(*control),
        _ => matches!(message, Message::SystemExclusive(_)),
    };
    let in_force: Vec<&Message> = earlier.rev().filter(is_in_force).collect();
    let mut messages = defaults(all);
    messages.extend(in_force.into_iter().rev().cloned());
    messages
}

/// Sets everything that these messages change to its initial value.
fn defaults<'a>(messages: impl Iterator<Item = &'a Message>) -> Vec<Message> {
    const NO_PARAMETER: u8 = 127;
    // Bend range, fine tuning and coarse tuning, with their initial values.
    const PARAMETERS: [(u8, u8); 3] = [(0, 2), (1, 64), (2, 64)];
    let mut used: [(BTreeSet<u8>, bool); 16] = Default::default();
    for message in messages {
        if let Message::Control { channel, control } = *message {
            let (controllers, is_used) = &mut used[usize::from(channel & 15)];
            *is_used = true;
            controllers.extend(if let Control::Controller(number, _) = control {
                Some(number)
            } else {
                None
            });
        }
    }
    let mut defaults = Vec::new();
    for (channel, (controllers, _)) in (0..).zip(used).filter(|(_, (_, is_used))| *is_used) {
        let mut settings = vec![(RESET, 0)];
        if controllers.contains(&REGISTERED) || controllers.contains(&REGISTERED_LOW) {
            for (parameter, value) in PARAMETERS {
                settings.extend([(REGISTERED, 0), (REGISTERED_LOW, parameter), (DATA, value), (DATA_LOW, 0)]);
            }
            settings.extend([(REGISTERED, NO_PARAMETER), (REGISTERED_LOW, NO_PARAMETER)]);
        }
        let holds_a_value = |number: &u8| !matches!(*number, DATA | DATA_LOW | PORTAMENTO_KEY | DATA_INCREMENT..=REGISTERED | ALL_SOUND_OFF..);
        // An XG device would take bank 0 on channel 10 to mean that it is not for drums.
        let is_drum_bank = |number: &u8| channel == DRUM_CHANNEL && *number == BANK;
        let changed = controllers.into_iter().filter(|number| holds_a_value(number) && !is_drum_bank(number));
        settings.extend(changed.map(|number| (number, initial(number))));
        let controls = settings.into_iter().map(|(number, value)| Control::Controller(number, value));
        let controls = controls.chain([Control::Program(0), Control::Bend(0)]);
        defaults.extend(controls.map(|control| Message::Control { channel, control }));
    }
    defaults
}
