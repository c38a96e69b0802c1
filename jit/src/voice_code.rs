//! The native code that a voice holds.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use muvm_compiler::Instrument;
use muvm_source::Diagnostic;
use muvm_ugens::Table;
use muvm_vm::Voice;

use crate::sections::Sections;
use crate::shape::{Form, MOST_LANES};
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
        let steps = self.specializations().filter(|_| self.can_step).map(|code| (code, Form::Step));
        let mut words = 0;
        for (code, form) in self.kernels(MOST_LANES).chain(steps) {
            words = code.kernel(form)?.stack_words.max(words);
        }
        Ok(*self.prepared.get_or_init(|| words + self.row_words()))
    }

    /// The words of scratch that its sections or its split need, which are known before any kernel is.
    pub fn row_words(&self) -> usize {
        self.sections.as_ref().map_or(0, Sections::scratch_words)
            + self.specialization.split.as_deref().map_or(0, Split::scratch_words)
    }

    /// Compiles the kernels for up to so many notes at once, outside a cycle.
    pub fn prepare_for(&self, notes: usize) -> Result<(), Diagnostic> {
        self.kernels(notes).try_for_each(|(code, form)| code.kernel(form).map(drop))
    }

    /// Whether nothing has begun to compile it.
    pub fn is_new(&self) -> bool {
        !self.specialization.has_compiled.load(Relaxed)
    }

    pub fn has_several_kernels(&self, notes: usize) -> bool {
        self.kernels(notes).nth(1).is_some()
    }

    /// The whole instrument's, or else its sections'.
    fn specializations(&self) -> impl Iterator<Item = &Specialization> {
        let sections = self.sections.iter().flat_map(|sections| &sections.codes).map(|(code, _)| &**code);
        sections.chain(self.sections.is_none().then_some(&*self.specialization))
    }

    /// The kernels for up to so many notes at once, with those for the most first.
    fn kernels(&self, notes: usize) -> impl Iterator<Item = (&Specialization, Form)> {
        self.specializations().flat_map(move |code| {
            let most = code.lanes.map_or(1, |(_, most)| most.min(notes.max(1)));
            let mut forms: Vec<Form> = (1..=most).rev().map(|notes| code.form_for(notes)).collect();
            forms.dedup();
            let split = code.split.iter().filter(|_| matches!(forms[0], Form::Lanes(_)));
            let outer: Vec<_> = split.flat_map(|split| split.before.iter().chain([&split.after])).collect();
            outer
                .into_iter()
                .map(|part| (part, Form::Samples))
                .chain(forms.into_iter().map(move |form| (code, form)))
        })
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
