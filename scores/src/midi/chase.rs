//! Which of a channel's earlier messages still matter when playing starts in the middle.

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};

use super::controller::*;
use super::message::Control;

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
