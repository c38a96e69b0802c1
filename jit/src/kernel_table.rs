//! Which code runs each note of a score.

use std::cmp::Reverse;
use std::sync::Arc;

use muvm_compiler::graph::{Action, Effect, Graph, Op, accesses, any_step};
use muvm_source::Diagnostic;
use rustc_hash::FxHashMap;

use crate::bounds::Bounds;
use crate::shape::{Form, LARGEST_TUNED, size};
use crate::specialization::{Specialization, Ties};
use crate::variant::{Deciders, Variant};
use muvm_vm::voice::TableWord;
use muvm_vm::{Note, Stage, Voice};

/// Specialised code repays its compiling after about this many samples.
const WORTH_TUNING: u64 = 100_000;
/// Of one instrument in one block. Other notes get its general code, which bounds the memory for code.
const MOST_VARIANTS_SEEN: usize = 256;
const MOST_VARIANTS_TUNED: usize = 32;
const MOST_CACHED: usize = 256;
/// Segments take twice the memory of their tables.
const MOST_NUMBERS_SEGMENTED: usize = 1 << 23;

/// Code kept from one PLAY block to the next.
#[derive(Default)]
pub struct Cache(FxHashMap<(usize, Variant, Ties, usize), Arc<Specialization>>);

/// Depends only on the score, so that every run sums its notes in the same order.
pub struct KernelTable {
    tuned: Vec<Arc<Specialization>>,
    /// An index into `tuned` for each note, up to the last that differs from the first.
    choices: Vec<u32>,
    first_choice: u32,
    /// By instrument.
    ties: Vec<Ties>,
}

struct Seen {
    instrument: u32,
    variant: Variant,
    samples: u64,
}

/// Those through globals and external functions. Arrays depend on the notes.
fn ties_in(graph: &Graph) -> Ties {
    if any_step(&graph.steps, &|action| matches!(action, Action::Let(_, Op::Effect(Effect::External(..), _))))
    {
        return Ties::Mutual;
    }
    let accesses = accesses(graph);
    let tie = |(var, _): (muvm_ugens::Var, u32)| match accesses[var.index()] {
        access if access.is_direct() => Ties::Mutual,
        access if access.is_send() => Ties::None,
        _ => Ties::Listening,
    };
    graph.globals().map(tie).max().unwrap_or(Ties::None)
}

impl KernelTable {
    /// With `eager`, even a short note gets specialised code. No vector holds more than `widest` numbers.
    pub fn new(
        stage: &Stage,
        cache: &mut Cache,
        eager: bool,
        widest: usize,
    ) -> Result<KernelTable, Diagnostic> {
        let score = &stage.score;
        if cache.0.len() > MOST_CACHED {
            cache.0.clear();
        }
        let mut ties: Vec<Ties> =
            score.instruments.iter().map(|instrument| ties_in(&instrument.graph)).collect();
        let (seen, mut choices) = survey(stage, &mut ties);

        let mut by_use: Vec<usize> = (0..seen.len()).collect();
        by_use.sort_by_key(|index| Reverse(seen[*index].samples));
        let (mut tuned, mut places) = (Vec::new(), vec![0; seen.len()]);
        let mut counts = vec![0; score.instruments.len()];
        let mut known: FxHashMap<(u32, &Variant), u32> = FxHashMap::default();
        let general = Variant::default();
        for index in by_use {
            let Seen { instrument: number, ref variant, samples } = seen[index];
            let (instrument, ties) = (&score.instruments[number as usize], ties[number as usize]);
            counts[number as usize] += 1;
            let is_hot = (eager || samples >= WORTH_TUNING) && counts[number as usize] <= MOST_VARIANTS_TUNED;
            let variant = if is_hot { variant } else { &general };
            places[index] = *known.entry((number, variant)).or_insert_with(|| {
                let entry = cache.0.entry((Arc::as_ptr(instrument) as usize, variant.clone(), ties, widest));
                tuned.push(
                    entry
                        .or_insert_with(|| {
                            Specialization::new(instrument.clone(), variant.clone(), ties, widest).into()
                        })
                        .clone(),
                );
                tuned.len() as u32 - 1
            });
        }
        choices.iter_mut().for_each(|choice| *choice = places[*choice as usize]);
        // A huge graph may be nested deeper than a worker thread's stack allows.
        tuned
            .iter()
            .filter(|tuned| size(&tuned.graph.steps) > LARGEST_TUNED)
            .try_for_each(|tuned| tuned.kernel(Form::Plain).map(drop))?;
        Ok(KernelTable { tuned, choices, first_choice: places.first().copied().unwrap_or(0), ties })
    }

    pub fn all(&self) -> &[Arc<Specialization>] {
        &self.tuned
    }

    /// The index of the code that runs this note.
    #[inline]
    pub fn choice(&self, note: &Note) -> usize {
        *self.choices.get(note.rank as usize).unwrap_or(&self.first_choice) as usize
    }

    pub fn is_independent(&self, instrument: u32) -> bool {
        self.ties[instrument as usize] < Ties::Mutual
    }

    /// Gives a new voice what its code expects to find in its state.
    pub fn adopt(&self, stage: &Stage, voice: &mut Voice) {
        let tuned = &self.tuned[self.choice(&voice.note)];
        if voice.adopted_by == Arc::as_ptr(tuned) as usize {
            return;
        }
        for table in
            (0..tuned.graph.scans.len() as u32).filter_map(|scan| tuned.variant.segmented(&tuned.graph, scan))
        {
            let segments = stage
                .score
                .snapshot(&voice.note, table)
                .map_or(0, |snapshot| snapshot.segments().as_ptr() as u64);
            voice.state[tuned.layout.table(table, TableWord::Segments)] = segments;
        }
        voice.adopted_by = Arc::as_ptr(tuned) as usize;
    }
}

/// Gives the variants in a score, and each note's index among them, up to the last that is not 0.
fn survey(stage: &Stage, ties: &mut [Ties]) -> (Vec<Seen>, Vec<u32>) {
    let score = &stage.score;
    let segments = score.snapshots.iter().map(|snapshot| snapshot.elements.len()).sum::<usize>()
        <= MOST_NUMBERS_SEGMENTED;
    let deciders: Vec<_> =
        score.instruments.iter().map(|instrument| Deciders::of(&instrument.graph)).collect();
    let mut indexes: Vec<FxHashMap<Variant, u32>> = vec![FxHashMap::default(); score.instruments.len()];
    let (mut seen, mut choices, mut variant) = (Vec::<Seen>::new(), Vec::new(), Variant::default());
    let (mut latest, mut previous, mut bounds) = (0, None, Bounds::default());
    for note in &score.notes {
        let instrument = note.instrument as usize;
        let is_akin = previous.replace(note).is_some_and(|previous| score.are_akin(previous, note));
        if !is_akin {
            for (_, writes) in score.shared_arrays(note) {
                ties[instrument] = ties[instrument].max(if writes { Ties::Mutual } else { Ties::Listening });
            }
            variant.observe_tables(stage, note, segments);
        }
        let has_changed = variant.observe_inputs(stage, note, &deciders[instrument], &mut bounds) || !is_akin;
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
        seen[latest].samples += note.end - note.start;
        if latest > 0 {
            choices.resize(note.rank as usize, 0);
            choices.push(latest as u32);
        }
    }
    (seen, choices)
}
