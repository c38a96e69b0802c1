//! A performance's MIDI messages as cues for the sequencer, and its actions as messages again.

use std::collections::{HashMap, VecDeque};

use super::sequencer::{Action, Cue, CueKind};
use crate::midi::{Held, Message, chase};
use crate::smf::TimedMessage;

/// The message that starts each cue.
pub struct CueMessages {
    messages: Vec<TimedMessage>,
    held: Held,
    has_begun: bool,
}

/// Pairs each note-on with its note-off. `kind` tells a note's kind from its part and key.
pub fn cues(all: Vec<TimedMessage>, kind: impl Fn(usize, u8) -> CueKind) -> (Vec<Cue>, CueMessages) {
    let (mut cues, mut messages): (Vec<Cue>, _) = (Vec::new(), Vec::new());
    let mut open: HashMap<(usize, u8, u8), VecDeque<usize>> = HashMap::new();
    for timed in all {
        let kind = match timed.message {
            Message::NoteOff { channel, key } => {
                if let Some(index) = open.get_mut(&(timed.part, channel, key)).and_then(VecDeque::pop_front) {
                    cues[index].end = timed.seconds;
                }
                continue;
            }
            Message::NoteOn { channel, key, .. } => {
                open.entry((timed.part, channel, key)).or_default().push_back(cues.len());
                kind(timed.part, key)
            }
            _ => CueKind::Control,
        };
        cues.push(Cue { start: timed.seconds, end: timed.seconds, kind });
        messages.push(timed);
    }
    (cues, CueMessages { messages, held: Held::default(), has_begun: false })
}

impl CueMessages {
    /// Appends the messages for an action.
    pub fn perform(&mut self, seconds: f64, action: Action, output: &mut Vec<TimedMessage>) {
        let (Action::Start(index, _) | Action::Stop(index) | Action::Chase(index)) = action;
        let message = match (action, self.messages.get(index).map(|timed| &timed.message)) {
            (Action::Chase(0), _) if !self.has_begun => return,
            (Action::Chase(_), _) => {
                let all = self.messages.iter().map(|timed| &timed.message);
                let restored = chase(all.clone().take(index), all);
                return self.send_to_device(seconds, restored, output);
            }
            (Action::Start(_, level), Some(&Message::NoteOn { channel, key, velocity })) => Message::NoteOn {
                channel,
                key,
                velocity: ((f64::from(velocity) * level).round() as u8).max(1),
            },
            (Action::Stop(_), Some(&Message::NoteOn { channel, key, .. })) => {
                Message::NoteOff { channel, key }
            }
            (_, Some(control)) => control.clone(),
            (_, None) => return,
        };
        self.has_begun = true;
        self.held.observe(&message);
        output.push(TimedMessage { seconds, part: self.messages[index].part, message });
    }

    /// Appends the messages that lift every key and pedal.
    pub fn silence(&mut self, seconds: f64, output: &mut Vec<TimedMessage>) {
        let released = self.held.release_all();
        output.extend(released.into_iter().map(|message| TimedMessage { seconds, part: 0, message }));
    }

    fn send_to_device(&mut self, seconds: f64, messages: Vec<Message>, output: &mut Vec<TimedMessage>) {
        messages.iter().for_each(|message| self.held.observe(message));
        output.extend(messages.into_iter().map(|message| TimedMessage { seconds, part: 0, message }));
    }
}
