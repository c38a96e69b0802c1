//! Passes on what the voices of a file render print and warn of, in the order of time and up to the first fault.

use muvm_source::{Diagnostic, Span};
use muvm_vm::{Moment, Printed, Voice};
use rustc_hash::FxHashSet;

use super::output::Listener;
use crate::pool::VoicePool;

/// More prints than this in one block are passed on before it is known whether a fault came before them.
const MOST_PRINTS_HELD: usize = 1 << 16;

#[derive(Default)]
pub struct Messages {
    /// The plan keeps the voices that print in one cycle, so these come in order.
    printed: Vec<(Moment, Printed)>,
    warned: FxHashSet<Option<Span>>,
}

/// The voices that may have raised a warning. Unless `is_thorough`, only those that have just ended.
fn suspects(pools: &[VoicePool], is_thorough: bool) -> impl Iterator<Item = &Voice> {
    let groups = pools.iter().filter(|pool| pool.wiring.template.can_warn()).flat_map(|pool| &pool.groups);
    let voices = groups
        .flat_map(move |group| group.ended.iter().chain(if is_thorough { &group.voices[..] } else { &[] }));
    voices.map(|voice| &**voice)
}

/// The earliest fault of the voices that have just ended.
#[inline]
pub fn first_fault(pools: &[VoicePool]) -> Option<(Moment, Diagnostic)> {
    let ended = pools.iter().flat_map(|pool| &pool.groups).flat_map(|group| &group.ended);
    let faults = ended.filter_map(|voice| Some((voice.moment(voice.fault()?.sample), voice)));
    faults.min_by_key(|(moment, _)| *moment).and_then(|(moment, voice)| Some((moment, voice.error()?)))
}

impl Messages {
    pub fn print(&mut self, moment: Moment, item: Printed, listener: &mut dyn Listener) {
        self.printed.push((moment, item));
        if self.printed.len() >= MOST_PRINTS_HELD {
            self.flush_prints(None, listener);
        }
    }

    /// Leaves out what was printed after the fault, if there was one.
    #[inline]
    pub fn flush_prints(&mut self, fault: Option<Moment>, listener: &mut dyn Listener) {
        if !self.printed.is_empty() {
            let in_time =
                self.printed.drain(..).take_while(|(moment, _)| fault.is_none_or(|fault| *moment <= fault));
            listener.print(&in_time.map(|(_, item)| item.to_string()).collect::<String>());
        }
    }

    #[inline]
    pub fn warn(&mut self, pools: &[VoicePool], is_thorough: bool, listener: &mut dyn Listener) {
        for voice in suspects(pools, is_thorough) {
            for warning in voice.warnings().filter(|warning| self.warned.insert(warning.span)) {
                listener.warn(warning.clone().related(voice.note().span, "in this note"));
            }
        }
    }

    pub fn has_new_warning(&self, pools: &[VoicePool]) -> bool {
        suspects(pools, true).flat_map(Voice::warnings).any(|warning| !self.warned.contains(&warning.span))
    }
}
