//! The notes that commands have started and that have not ended, and which of them to steal.

use std::collections::BTreeMap;

use muvm_vm::OPEN_END;

#[derive(Clone, Copy, Debug)]
pub struct ActiveNote {
    /// The number by which the processor knows it.
    pub call: u32,
    pub start: u64,
    pub end: u64,
    /// The samples that it sounds after a release, or None if its instrument cannot be released early.
    pub tail: Option<u64>,
    pub is_fading: bool,
}

/// By the numbers of their commands.
#[derive(Default)]
pub struct ActiveNotes {
    pub notes: BTreeMap<u64, ActiveNote>,
    commands: BTreeMap<u32, u64>,
}

impl ActiveNotes {
    pub fn insert(&mut self, command: u64, note: ActiveNote) {
        self.notes.insert(command, note);
        self.commands.insert(note.call, command);
    }

    pub fn remove_call(&mut self, call: u32) {
        self.commands.remove(&call).and_then(|command| self.notes.remove(&command));
    }

    /// The note to end if more than `limit` sound at this sample: the one nearest its end, or else the oldest held one.
    pub fn victim(&self, sample: u64, limit: usize) -> Option<u64> {
        let sounds =
            |(_, note): &(&u64, &ActiveNote)| !note.is_fading && (note.start..note.end).contains(&sample);
        if self.notes.len() <= limit || self.notes.iter().filter(sounds).count() <= limit {
            return None;
        }
        // The newest note is spared, however short it is.
        let older = self.notes.iter().filter(sounds).rev().skip(1);
        older.min_by_key(|(command, note)| (note.end.min(OPEN_END), **command)).map(|(command, _)| *command)
    }
}
