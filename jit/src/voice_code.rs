//! The native code that a voice holds.

use std::sync::{Arc, OnceLock};

use muvm_compiler::Instrument;
use muvm_source::Diagnostic;
use muvm_ugens::Table;
use muvm_vm::Voice;

use crate::sections::{Sections, form_of};
use crate::shape::Form;
use crate::specialization::{Specialization, Split};

pub struct VoiceCode {
    /// Counts the codes that a cache has made, so that voices can be sorted by their code alike on every run.
    pub id: u64,
    pub instrument: Arc<Instrument>,
    /// If there are sections, that of the most used one.
    pub specialization: Arc<Specialization>,
    pub(crate) sections: Option<Sections>,
    /// The tables whose segments it reads.
    pub(crate) segmented: Vec<Table>,
    /// Whether its voices may come to be in a cycle.
    pub(crate) can_step: bool,
    /// The instrument's general code, which runs the voices until this has been prepared.
    pub(crate) fallback: Option<Arc<VoiceCode>>,
    /// Once every kernel has been compiled: the words of scratch that they need.
    pub(crate) prepared: OnceLock<usize>,
}

impl VoiceCode {
    /// None for a voice that the reference interpreter runs.
    #[inline]
    pub fn of(voice: &Voice) -> Option<&VoiceCode> {
        voice.code()?.downcast_ref()
    }

    pub fn is_prepared(&self) -> bool {
        self.prepared.get().is_some()
    }

    pub fn fallback(&self) -> Option<&Arc<VoiceCode>> {
        self.fallback.as_ref()
    }

    /// Compiles every kernel that a voice can need, so that running it compiles nothing. Gives the words of scratch
    /// that they need.
    pub fn prepare(&self) -> Result<usize, Diagnostic> {
        if let Some(words) = self.prepared.get() {
            return Ok(*words);
        }
        if let Some(sections) = &self.sections {
            let mut words = 0;
            for (code, _) in &sections.codes {
                for is_in_cycle in [false, self.can_step] {
                    words = code.kernel(form_of(code, is_in_cycle))?.stack_words.max(words);
                }
            }
            return Ok(*self.prepared.get_or_init(|| words + sections.scratch_words()));
        }
        let code = &self.specialization;
        let most = if let Form::Lanes(lanes) = code.form() { lanes } else { 1 };
        let mut forms =
            (1..=most).map(|notes| code.form_for(notes)).chain(self.can_step.then_some(Form::Step));
        let words =
            forms.try_fold(0, |words, form| code.kernel(form).map(|kernel| kernel.stack_words.max(words)))?;
        let rows = code.split.as_deref().map_or(Ok(0), Split::prepare)?;
        Ok(*self.prepared.get_or_init(|| words.max(rows)))
    }

    /// What runs the voices now.
    #[inline]
    pub(crate) fn runnable(&self) -> &VoiceCode {
        match &self.fallback {
            Some(fallback) if !self.is_prepared() => fallback,
            _ => self,
        }
    }
}
