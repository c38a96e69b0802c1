//! Which code runs each note of a score.
#![allow(unsafe_code)]

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

use muvm_compiler::graph::{Action, any_step};
use muvm_source::Diagnostic;
use muvm_vm::{Coupling, Score, Voice, VoiceTemplate};
use rustc_hash::FxHashMap;

use crate::bounds::Bounds;
use crate::sections::{SectionCache, Sections};
use crate::shape::LARGEST_OPTIMISED;
use crate::specialization::{Extent, Needs, Specialization};
use crate::variant::{Deciders, Variant};
use crate::voice_code::VoiceCode;

/// Specialised code repays its compiling after about this many samples.
const WORTH_SPECIALISING: u64 = 100_000;
/// Of one instrument in one score. Other notes get its general code, which bounds the memory for code.
const MOST_VARIANTS_SEEN: usize = 256;
const MOST_VARIANTS_SPECIALISED: usize = 32;
/// Beyond this, a cache forgets the code that no voice or table holds.
const MOST_CACHED: usize = 256;
/// Segments take twice the memory of their tables.
const MOST_NUMBERS_SEGMENTED: usize = 1 << 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KernelOptions {
    /// Specialises even for notes too short to repay it.
    pub is_eager: bool,
    /// The most numbers in a vector.
    pub widest: usize,
    /// Makes every voice keep the sum of what it sends, since a live block cannot be played again to trace a NaN.
    pub is_live: bool,
    /// Lets general code stand in for specialised code until that has been prepared.
    pub has_fallbacks: bool,
}

impl Default for KernelOptions {
    fn default() -> KernelOptions {
        KernelOptions { is_eager: false, widest: usize::MAX, is_live: false, has_fallbacks: false }
    }
}

/// Code kept from one score to the next, by the address of its instrument, which the code keeps alive.
#[derive(Default)]
pub struct Cache {
    codes: FxHashMap<(usize, Variant, Coupling, KernelOptions), Arc<VoiceCode>>,
    sections: SectionCache,
    made: u64,
}

impl Cache {
    fn code(
        &mut self,
        template: &VoiceTemplate,
        variant: &Variant,
        coupling: Coupling,
        options: KernelOptions,
    ) -> Arc<VoiceCode> {
        let key = (Arc::as_ptr(&template.instrument) as usize, variant.clone(), coupling, options);
        if let Some(code) = self.codes.get(&key) {
            return code.clone();
        }
        let fallback = (options.has_fallbacks && !variant.is_general())
            .then(|| self.general(template, coupling, options));
        let (instrument, KernelOptions { widest, is_live, .. }) = (template.instrument.clone(), options);
        let (graph, needs) = (template.graph(), Needs { coupling, widest, always_witnesses: is_live });
        let sections = Sections::of(&instrument, variant, needs, &mut self.sections);
        let specialization = match sections.iter().flat_map(|one| &one.codes).max_by_key(|(_, uses)| uses) {
            Some((most_used, _)) => most_used.clone(),
            None => Specialization::new(
                instrument.clone(),
                graph.clone(),
                variant.clone(),
                (needs, Extent::Whole),
            )
            .into(),
        };
        let mut segmented: Vec<_> =
            (0..graph.scans.len() as u32).filter_map(|scan| variant.segmented(graph, scan)).collect();
        segmented.dedup();
        self.made += 1;
        let can_step = coupling != Coupling::None;
        let code = VoiceCode {
            id: self.made,
            instrument,
            specialization,
            sections,
            segmented,
            can_step,
            fallback,
            prepared: OnceLock::new(),
        };
        self.codes.entry(key).insert_entry(code.into()).get().clone()
    }

    /// The code that suits every note of an instrument.
    pub fn general(
        &mut self,
        template: &VoiceTemplate,
        coupling: Coupling,
        options: KernelOptions,
    ) -> Arc<VoiceCode> {
        self.code(template, &Variant::default(), coupling, options)
    }

    /// Forgets the code of every instrument but these.
    pub fn retain(&mut self, is_wanted: impl Fn(&Arc<muvm_compiler::Instrument>) -> bool) {
        self.codes.retain(|_, code| is_wanted(&code.instrument));
        self.sections.forget_unused();
    }
}

/// It depends only on the score, so that every run sums its notes in the same order.
pub struct KernelTable {
    score: Arc<Score>,
    codes: Vec<Arc<VoiceCode>>,
    /// For each code, the samples of all its notes.
    samples: Vec<u64>,
    /// An index into `codes` for each note, up to the last that differs from the first.
    choices: Vec<u32>,
    first_choice: u32,
}

struct Seen {
    instrument: u32,
    variant: Variant,
    samples: u64,
}

impl KernelTable {
    /// `couplings` has one for each of the score's instruments.
    pub fn new(
        score: Arc<Score>,
        couplings: &[Coupling],
        cache: &mut Cache,
        options: KernelOptions,
    ) -> Result<KernelTable, Diagnostic> {
        if cache.codes.len() > MOST_CACHED * if options.is_live { 8 } else { 1 } {
            cache.codes.retain(|_, code| Arc::strong_count(code) > 1);
            cache.sections.forget_unused();
        }
        let (seen, mut choices) = survey(&score);
        let mut by_use: Vec<usize> = (0..seen.len()).collect();
        by_use.sort_by_key(|index| Reverse(seen[*index].samples));
        let (mut codes, mut places) = (Vec::new(), vec![0; seen.len()]);
        let mut counts = vec![0; score.instruments.len()];
        let mut known: FxHashMap<(usize, &Variant), u32> = FxHashMap::default();
        let general = Variant::default();
        for index in by_use {
            let (Seen { variant, samples, .. }, instrument) = (&seen[index], seen[index].instrument as usize);
            counts[instrument] += 1;
            // A sample of a large bank is much work.
            let template = &score.instruments[instrument];
            let is_large = template.copy > 0 && any_step(&template.graph().steps, &Action::is_divider);
            let is_hot = options.is_eager || is_large || *samples >= WORTH_SPECIALISING;
            let variant =
                if is_hot && counts[instrument] <= MOST_VARIANTS_SPECIALISED { variant } else { &general };
            places[index] = *known.entry((instrument, variant)).or_insert_with(|| {
                codes.push(cache.code(
                    &score.instruments[instrument],
                    variant,
                    couplings[instrument],
                    options,
                ));
                codes.len() as u32 - 1
            });
            // Variants that run in sections share nearly all their kernels.
            counts[instrument] -= usize::from(codes[places[index] as usize].sections.is_some());
        }
        let mut samples = vec![0u64; codes.len()];
        for (seen, place) in seen.iter().zip(&places) {
            samples[*place as usize] = samples[*place as usize].saturating_add(seen.samples);
        }
        choices.iter_mut().for_each(|choice| *choice = places[*choice as usize]);
        // A huge graph may be nested deeper than a helper thread's stack allows.
        for (seen, place) in seen.iter().zip(&places) {
            if score.instruments[seen.instrument as usize].steps > LARGEST_OPTIMISED {
                codes[*place as usize].prepare_for(1)?;
            }
        }
        Ok(KernelTable { score, codes, samples, choices, first_choice: places.first().copied().unwrap_or(0) })
    }

    /// Each instrument's most used code comes before its others.
    pub fn all(&self) -> &[Arc<VoiceCode>] {
        &self.codes
    }

    /// Each code, with how many of its notes sound at once on average, rounded up.
    pub fn uses(&self) -> impl Iterator<Item = (&Arc<VoiceCode>, usize)> {
        self.codes
            .iter()
            .zip(self.samples.iter().map(|samples| samples.div_ceil(self.score.length.max(1)) as usize))
    }

    /// The code that runs the score's note of this index.
    #[inline]
    pub fn code(&self, note: usize) -> &Arc<VoiceCode> {
        &self.codes[*self.choices.get(note).unwrap_or(&self.first_choice) as usize]
    }

    /// Like [`Voice::start`], but gives the voice its code.
    #[inline]
    pub fn start(&self, note: usize, spent: Option<Box<Voice>>) -> Box<Voice> {
        let (mut voice, code) = (Voice::start(&self.score, note, spent), self.code(note));
        // SAFETY: the code is the general one, or that of the variant which `survey` found for this very note.
        unsafe { voice.bind(code, code.segmented.iter().copied()) };
        voice
    }
}

/// Gives the variants in a score, and each note's index among them, up to the last that is not 0.
fn survey(score: &Score) -> (Vec<Seen>, Vec<u32>) {
    let segments = score.snapshot_numbers() <= MOST_NUMBERS_SEGMENTED;
    let deciders: Vec<_> = score.instruments.iter().map(|template| Deciders::of(template.graph())).collect();
    let mut indexes: Vec<FxHashMap<Variant, u32>> = vec![FxHashMap::default(); score.instruments.len()];
    let (mut seen, mut choices, mut variant) = (Vec::<Seen>::new(), Vec::new(), Variant::default());
    let (mut latest, mut previous, mut bounds) = (0, None, Bounds::default());
    for (index, note) in score.notes.iter().enumerate() {
        let instrument = note.instrument as usize;
        let is_alike = previous.replace(note).is_some_and(|previous| score.have_same_tables(previous, note));
        if !is_alike {
            variant.observe_tables(score, note, segments);
        }
        let has_changed =
            variant.observe_inputs(score, note, &deciders[instrument], &mut bounds) || !is_alike;
        if has_changed
            && seen
                .get(latest)
                .is_none_or(|latest| latest.instrument != note.instrument || latest.variant != variant)
        {
            if indexes[instrument].len() >= MOST_VARIANTS_SEEN && !indexes[instrument].contains_key(&variant)
            {
                (variant, previous) = (Variant::default(), None);
            }
            latest = indexes[instrument].get(&variant).copied().unwrap_or_else(|| {
                seen.push(Seen { instrument: note.instrument, variant: variant.clone(), samples: 0 });
                indexes[instrument].insert(variant.clone(), seen.len() as u32 - 1);
                seen.len() as u32 - 1
            }) as usize;
        }
        seen[latest].samples = seen[latest].samples.saturating_add(note.end - note.start);
        if latest > 0 {
            choices.resize(index, 0);
            choices.push(latest as u32);
        }
    }
    (seen, choices)
}
