//! The instruments that a processor must have pools for, with all that their notes so far depend on.

use std::sync::Arc;

use muvm_vm::{Coupling, Dependencies, Score, VoiceTemplate};

/// In the order in which they run.
#[derive(Default)]
pub struct InstrumentSet {
    pub members: Vec<(Arc<VoiceTemplate>, Dependencies)>,
    /// Whether it has changed since this was last cleared, so that the processor needs a new mixer.
    pub has_changed: bool,
    /// The globals that take the channels of the stems. They are cleared at each sample, as outputs are.
    pub taps: std::ops::Range<u32>,
}

impl InstrumentSet {
    pub fn index_of(&self, template: &VoiceTemplate) -> Result<usize, usize> {
        self.members.binary_search_by_key(&template.order(), |(member, _)| member.order())
    }

    pub fn add(&mut self, template: &Arc<VoiceTemplate>, dependencies: &Dependencies) -> Coupling {
        let index = self.index_of(template).unwrap_or_else(|place| {
            self.members.insert(place, (template.clone(), dependencies.clone()));
            self.has_changed = true;
            place
        });
        let known = &mut self.members[index].1;
        let before = (known.arrays.len(), known.writes_arrays);
        dependencies.arrays.iter().for_each(|array| known.add_array(*array, dependencies.writes_arrays));
        self.has_changed |= before != (known.arrays.len(), known.writes_arrays);
        known.coupling()
    }

    /// Gives the coupling of each of the score's instruments.
    pub fn add_score(&mut self, score: &Score) -> Vec<Coupling> {
        self.taps = score.taps.clone();
        let instruments = score.instruments.iter().zip(score.dependencies());
        instruments.map(|(template, dependencies)| self.add(template, &dependencies)).collect()
    }
}
