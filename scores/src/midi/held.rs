//! The keys and pedals that a device has been left holding.

use std::collections::BTreeMap;

use super::controller::{ALL_NOTES_OFF, SOFT, SOSTENUTO, SUSTAIN};
use super::message::{Control, Message};

/// Watches the messages that go to a device, so that it can be left silent at any moment.
#[derive(Clone, Debug, Default)]
pub struct Held {
    /// By channel and key, the note-ons that have had no note-off. Some devices sound each of them.
    keys: BTreeMap<(u8, u8), u32>,
    is_used: [bool; 16],
}

impl Held {
    pub fn observe(&mut self, message: &Message) {
        match *message {
            Message::NoteOn { channel, key, .. } => {
                *self.keys.entry((channel, key)).or_default() += 1;
                self.is_used[usize::from(channel & 15)] = true;
            }
            Message::NoteOff { channel, key } => {
                self.keys.entry((channel, key)).and_modify(|count| *count = count.saturating_sub(1));
            }
            Message::Control { channel, .. } => self.is_used[usize::from(channel & 15)] = true,
            _ => {}
        }
    }

    /// Whether a note-off for this key would end a note.
    pub fn is_down(&self, channel: u8, key: u8) -> bool {
        self.keys.get(&(channel, key)).is_some_and(|count| *count > 0)
    }

    /// A note-off for each key, since not every device obeys all-notes-off, and then the pedals' release.
    pub fn release_all(&mut self) -> Vec<Message> {
        let Held { keys, is_used } = std::mem::take(self);
        let note_offs = keys.into_iter().flat_map(|((channel, key), count)| {
            std::iter::repeat_n(Message::NoteOff { channel, key }, count as usize)
        });
        let pedals = (0..16).filter(|channel| is_used[usize::from(*channel)]).flat_map(|channel| {
            [SUSTAIN, SOSTENUTO, SOFT, ALL_NOTES_OFF]
                .map(|number| Message::Control { channel, control: Control::Controller(number, 0) })
        });
        note_offs.chain(pedals).collect()
    }
}
