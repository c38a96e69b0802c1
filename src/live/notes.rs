//! The notes that commands have started and that have not ended, and which of them to steal.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use muvm_vm::OPEN_END;

#[derive(Clone, Debug)]
pub struct ActiveNote {
    /// The numbers by which the processor knows its voices. A SoundFont's note has one for each layer.
    pub calls: Vec<u32>,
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
    /// If the command has a note already, this is another layer of it.
    pub fn insert(&mut self, command: u64, note: ActiveNote) {
        self.commands.extend(note.calls.iter().map(|call| (*call, command)));
        match self.notes.get_mut(&command) {
            Some(first) => {
                (first.end, first.tail) = (first.end.max(note.end), first.tail.max(note.tail));
                first.calls.extend(note.calls);
            }
            None => drop(self.notes.insert(command, note)),
        }
    }

    pub fn remove_call(&mut self, call: u32) {
        if let Some(Entry::Occupied(mut note)) =
            self.commands.remove(&call).map(|command| self.notes.entry(command))
        {
            note.get_mut().calls.retain(|other| *other != call);
            if note.get().calls.is_empty() {
                note.remove();
            }
        }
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
