//! The shapes and the clock in force in each block.

use std::rc::Rc;

use super::clock::Clock;
use super::envelope::{Envelope, Patch};
use super::layout::Block;
use super::tree::{Kind, QBEATS_PER_CROTCHET, Quality};

/// Each quality's default value, in the order of [`Quality`].
const DEFAULTS: [f64; Kind::COUNT / 2] = [120.0, 70.0, 90.0, 0.0, 4.0, 25.0];

/// Each rubato block keeps its own copy of the tempo changes that it spans.
const MOST_RUBATO_TEMPOS: usize = 4_000_000;

pub struct TooMuchRubato;

#[derive(Clone)]
pub struct Scope {
    envelopes: [Rc<Envelope>; Kind::COUNT],
    pub clock: Rc<Clock>,
    /// 1 where there is vibrato: from the first value that mentions it. Elsewhere 0.
    pub vibrato: Rc<Envelope>,
}

fn is_vibrato(kind: Kind) -> bool {
    matches!(kind.quality, Quality::VibratoRate | Quality::VibratoDepth)
}

fn has_tempo(block: &Block) -> bool {
    block.start < block.end && block.points.iter().any(|(kind, _)| kind.quality == Quality::Tempo)
}

fn kinds(block: &Block) -> impl Iterator<Item = usize> {
    let present = block.points.iter().fold(0_u16, |mask, (kind, _)| mask | 1 << kind.index());
    (0..Kind::COUNT).filter(move |index| present & 1 << index != 0)
}

impl Scope {
    fn defaults() -> Scope {
        let level = |index: usize| if index.is_multiple_of(2) { DEFAULTS[index / 2] } else { 100.0 };
        let envelopes: [_; Kind::COUNT] = std::array::from_fn(|index| Rc::new(Envelope::level(level(index))));
        let clock = Rc::new(Clock::strict([&envelopes[0], &envelopes[1]]));
        Scope { envelopes, clock, vibrato: Rc::new(Envelope::level(0.0)) }
    }

    /// What every part starts from. The conductor's inner blocks apply to all parts while they last.
    pub fn of_conductor(blocks: &[Block]) -> Result<Scope, TooMuchRubato> {
        let mut whole = Scope::defaults().with_shapes(&blocks[0]);
        whole.clock = Rc::new(Clock::strict(whole.envelopes(Quality::Tempo)));
        let scopes = Scope::nested(whole.clone(), blocks)?;
        let mut patches: [Vec<Patch>; Kind::COUNT] = Default::default();
        let mut vibrato = Vec::new();
        for (block, scope) in blocks.iter().zip(&scopes).skip(1).filter(|(block, _)| block.start < block.end)
        {
            let patch = |envelope, factor| Patch { envelope, factor, start: block.start, end: block.end };
            for index in kinds(block).filter(|index| index / 2 != Quality::Tempo as usize) {
                patches[index].push(patch(&scope.envelopes[index], 1.0));
            }
            if has_tempo(block) && scope.clock.scale > 0.0 {
                patches[0].push(patch(&scope.envelopes[0], 1.0 / scope.clock.scale));
                patches[1].push(patch(&scope.envelopes[1], 1.0));
            }
            if block.points.iter().any(|(kind, _)| is_vibrato(*kind)) {
                vibrato.push(patch(&scope.vibrato, 1.0));
            }
        }
        let envelopes = whole.envelopes.iter_mut().zip(patches).chain([(&mut whole.vibrato, vibrato)]);
        envelopes.for_each(|(envelope, patches)| *envelope = Rc::new(envelope.patched(&patches)));
        whole.clock = Rc::new(Clock::strict(whole.envelopes(Quality::Tempo)));
        Ok(whole)
    }

    /// A scope for each of a part's blocks.
    pub fn of_part(&self, blocks: &[Block]) -> Result<Vec<Scope>, TooMuchRubato> {
        Scope::nested(self.inner(&blocks[0]), blocks)
    }

    fn nested(first: Scope, blocks: &[Block]) -> Result<Vec<Scope>, TooMuchRubato> {
        let (mut scopes, mut tempos) = (vec![first], 0);
        for block in &blocks[1..] {
            let scope = scopes[block.parent].inner(block);
            tempos += if has_tempo(block) { scope.clock.tempos() } else { 0 };
            if tempos > MOST_RUBATO_TEMPOS {
                return Err(TooMuchRubato);
            }
            scopes.push(scope);
        }
        Ok(scopes)
    }

    fn inner(&self, block: &Block) -> Scope {
        let mut scope = self.with_shapes(block);
        if has_tempo(block) {
            let tempo = scope.envelopes(Quality::Tempo);
            scope.clock = Rc::new(Clock::rubato(tempo, block.start, block.end, self.clock.clone()));
        }
        scope
    }

    fn with_shapes(&self, block: &Block) -> Scope {
        let mut scope = self.clone();
        for index in kinds(block) {
            let points =
                block.points.iter().filter(|(kind, _)| kind.index() == index).map(|(_, point)| *point);
            let outer = |place| self.envelopes[index].at(place);
            scope.envelopes[index] = Rc::new(Envelope::new(points, block.start, block.end, outer));
        }
        let mentions = block.points.iter().filter(|(kind, _)| is_vibrato(*kind));
        if let Some(first) = mentions.map(|(_, point)| point.0).reduce(f64::min) {
            let before = Patch { envelope: &self.vibrato, factor: 1.0, start: block.start, end: first };
            scope.vibrato =
                Rc::new(Envelope::level(1.0).patched((block.start < first).then_some(before).as_slice()));
        }
        scope
    }

    /// A quality's own envelope, and that of its adjustment.
    pub fn envelopes(&self, quality: Quality) -> [&Envelope; 2] {
        [false, true].map(|adjusts| &*self.envelopes[Kind { quality, adjusts }.index()])
    }

    pub fn value(&self, quality: Quality, place: f64) -> f64 {
        let [base, percent] = self.envelopes(quality);
        base.at(place) * percent.at(place) / 100.0
    }

    /// When a place is played, after its delay.
    pub fn seconds(&self, place: f64) -> f64 {
        self.clock.seconds(place + self.value(Quality::Delay, place) / QBEATS_PER_CROTCHET)
    }
}
