//! Puts like recurrences of one note into lanes: channels, parallel filters, and the stages of a cascade.
//!
//! A pack starts as components with the same steps. It then takes in the like steps around them, for as long as that
//! saves moving numbers into and out of lanes.

use std::collections::BTreeMap;

use muvm_compiler::graph::{Action, Op};
use muvm_ugens::{Binary, Unary, Val};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cost::{ARITHMETIC, GATHER, USUAL_STRETCH, WIDTH, overlapped};
use super::dependence::{Component, Dependences};
use super::loops::Pack;
use crate::shape::MOST_LANES;
use crate::steps::{calls_out, touched};

/// The samples by which a stage lags the one before. They cover the time that a number takes through memory.
const SKEW: usize = 3;
/// So many recurrences that do not wait for one another are better packed by themselves.
const ENOUGH_IN_PARALLEL: usize = 6;
const MOST_GROWTH: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Unary(Unary),
    Binary(Binary),
    Select,
    MulAdd,
    Get,
    Set,
}

/// Each step's kind, and the places in the component of what it reads: its operands, or a `Get`'s `Set`.
type Signature = Vec<(Kind, Vec<Option<usize>>)>;

impl Dependences<'_> {
    /// None if the step cannot be in a pack.
    fn kind(&self, index: usize) -> Option<Kind> {
        Some(match *self.action(index) {
            Action::Let(_, ref op) if calls_out(op) => return None,
            Action::Let(_, Op::Unary(operator, _)) => Kind::Unary(operator),
            Action::Let(_, Op::Binary(operator, ..)) => Kind::Binary(operator),
            Action::Let(_, Op::Select(..)) => Kind::Select,
            Action::Let(_, Op::MulAdd(..)) => Kind::MulAdd,
            _ if self.unit_delays.contains_key(&index) => Kind::Get,
            Action::Set(..) if self.unit_delays.values().any(|set| *set == index) => Kind::Set,
            _ => return None,
        })
    }

    /// For each of a step's operands, the step that computes it at every sample.
    fn makers_for(&self, index: usize) -> Vec<Option<usize>> {
        let maker =
            |value: Val| if let Val::Reg(reg) = value { self.makers.get(&reg).copied() } else { None };
        self.action(index).operands().into_iter().map(maker).collect()
    }

    /// For each operand of one of a pack's operations, its maker in each lane.
    fn makers_by_lane(&self, lanes: &[usize]) -> Vec<Vec<Option<usize>>> {
        let makers: Vec<_> = lanes.iter().map(|index| self.makers_for(*index)).collect();
        (0..makers[0].len()).map(|operand| makers.iter().map(|lane| lane[operand]).collect()).collect()
    }

    fn signature(&self, steps: &[usize]) -> Option<Signature> {
        let describe = |index: &usize| {
            let reads = self.makers_for(*index).into_iter().chain([self.unit_delays.get(index).copied()]);
            Some((self.kind(*index)?, reads.map(|maker| steps.binary_search(&maker?).ok()).collect()))
        };
        steps.iter().map(describe).collect()
    }

    /// Whether one of a pack's operations gives something to a step outside its own lane.
    pub fn is_output(&self, pack: &Pack, lanes: &[usize]) -> bool {
        let is_in_lane = |user: &usize, lane: usize| pack.steps.iter().any(|lanes| lanes[lane] == *user);
        lanes
            .iter()
            .enumerate()
            .any(|(lane, index)| self.users[*index].iter().any(|user| !is_in_lane(user, lane)))
    }

    /// Makes each pack one serial component, and gives it with the cycles that it takes for a sample.
    pub fn find_packs(&mut self) -> Vec<(Pack, f64)> {
        let (components, mut packs) = (self.components(), Vec::new());
        let mut families: FxHashMap<Signature, Vec<&Component>> = FxHashMap::default();
        for component in components.iter().filter(|component| component.is_serial) {
            self.signature(&component.steps)
                .into_iter()
                .for_each(|key| families.entry(key).or_default().push(component));
        }
        let mut families: Vec<Vec<&Component>> = families.into_values().collect();
        families.iter_mut().for_each(|family| family.sort_by_key(|component| component.steps[0]));
        families.sort_by_key(|family| family[0].steps[0]);
        let joined = components.iter().filter(|component| component.is_serial || component.steps.len() > 1);
        let mut taken: FxHashSet<usize> = joined.flat_map(|component| component.steps.clone()).collect();
        for mut family in families {
            for (by_level, fewest) in [(true, ENOUGH_IN_PARALLEL), (false, 2), (true, 2)] {
                let mut groups: BTreeMap<usize, Vec<&Component>> = BTreeMap::new();
                family
                    .drain(..)
                    .for_each(|one| groups.entry(one.level * usize::from(by_level)).or_default().push(one));
                for members in groups.values().flat_map(|group| group.chunks(MOST_LANES)) {
                    let Some((pack, cycles)) =
                        (members.len() >= fewest).then(|| self.pack(members, &taken)).flatten()
                    else {
                        family.extend(members);
                        continue;
                    };
                    taken.extend(pack.steps.concat());
                    self.serialise(&pack.steps.concat());
                    packs.push((pack, cycles));
                }
                family.sort_by_key(|component| component.steps[0]);
            }
        }
        packs
    }

    /// The best pack of these components, if it beats serial loops.
    fn pack(&self, members: &[&Component], taken: &FxHashSet<usize>) -> Option<(Pack, f64)> {
        let seed = |place: usize| members.iter().map(|member| member.steps[place]).collect();
        let mut steps: Vec<Vec<usize>> = (0..members[0].steps.len()).map(seed).collect();
        let levels = members.iter().map(|member| member.level).collect::<FxHashSet<_>>().len() as f64;
        let (latency, work) = (self.latency(&members[0].steps), self.total_cost(&members[0].steps));
        let serial = overlapped(levels * latency, 1.5 * work.scalar * members.len() as f64);
        let (mut best, mut least) = (None, serial);
        for _ in 0..MOST_GROWTH {
            steps.sort_unstable();
            if let Some(skews) = self.skews(&steps) {
                let pack = Pack { steps: steps.clone(), skews };
                // The steps that it has taken in need no vector loop.
                let saved = (self.total_cost(steps.iter().flatten()).samples
                    - work.samples * members.len() as f64)
                    / WIDTH;
                let cycles = self.pack_cost(&pack, latency);
                if cycles - saved < least {
                    (best, least) = (Some((pack, cycles)), cycles - saved);
                }
            }
            let Some(lanes) = self.growth(&steps, taken) else { break };
            let sets: Option<Vec<usize>> =
                lanes.iter().map(|get| self.unit_delays.get(get).copied()).collect();
            steps.extend([lanes].into_iter().chain(sets));
        }
        best
    }

    /// One more operation that every lane has: first what only the lane reads, then what reads the lane.
    fn growth(&self, steps: &[Vec<usize>], taken: &FxHashSet<usize>) -> Option<Vec<usize>> {
        let lane_of = lanes_of(steps);
        let is_free = |index: &usize| !taken.contains(index) && !lane_of.contains_key(index);
        let are_alike = |lanes: &Vec<usize>| {
            let kind = self.kind(lanes[0]).filter(|kind| *kind != Kind::Set);
            let suits = |(lane, index): (usize, &usize)| {
                let set_is_free = self.unit_delays.get(index).is_none_or(is_free);
                is_free(index) && set_is_free && self.kind(*index) == kind && !lanes[..lane].contains(index)
            };
            kind.is_some() && lanes.iter().enumerate().all(suits)
        };
        let is_private = |(lane, index): (usize, &usize)| {
            let users = &self.users[*index];
            let is_in_lane = |user: &usize| lane_of.get(user) == Some(&lane);
            users.iter().all(is_in_lane) && (users.len() == 1 || self.unit_delays.contains_key(index))
        };
        let operands = steps.iter().flat_map(|lanes| self.makers_by_lane(lanes));
        let operands = operands.filter_map(|makers| makers.into_iter().collect::<Option<Vec<usize>>>());
        let first_user = |index: &usize| self.users[*index].iter().copied().find(is_free);
        let users =
            steps.iter().filter_map(|lanes| lanes.iter().map(first_user).collect::<Option<Vec<usize>>>());
        operands.filter(|lanes| lanes.iter().enumerate().all(is_private)).chain(users).find(are_alike)
    }

    /// None if the steps cannot run as a pack.
    fn skews(&self, steps: &[Vec<usize>]) -> Option<Vec<usize>> {
        let (lane_of, count) = (lanes_of(steps), steps[0].len());
        let mut feeders = vec![Vec::new(); count];
        for makers in steps
            .iter()
            .flat_map(|lanes| self.makers_by_lane(lanes))
            .filter(|makers| !is_among(makers, steps))
        {
            for (lane, maker) in makers.into_iter().enumerate() {
                feeders[lane].extend(maker.and_then(|maker| lane_of.get(&maker).copied()));
            }
        }
        let mut skews = Vec::new();
        for (lane, feeders) in feeders.iter().enumerate() {
            if feeders.iter().any(|feeder| *feeder >= lane) {
                return None;
            }
            skews.push(feeders.iter().map(|feeder| skews[*feeder] + SKEW).max().unwrap_or(0));
        }
        // No step outside the pack may lie on a path from one of its steps to another.
        let after = |index: usize| self.edges.neighbors(index);
        let mut pending: Vec<usize> = lane_of.keys().flat_map(|index| after(*index)).collect();
        let mut seen = FxHashSet::default();
        while let Some(outside) = pending.pop() {
            if !lane_of.contains_key(&outside) && seen.insert(outside) {
                if after(outside).any(|next| lane_of.contains_key(&next)) {
                    return None;
                }
                pending.extend(after(outside));
            }
        }
        Some(skews)
    }

    fn pack_cost(&self, pack: &Pack, latency: f64) -> f64 {
        let (count, most_skew) = (pack.skews.len() as f64, pack.most_skew());
        let inputs: FxHashSet<_> = pack.steps.iter().flat_map(|lanes| self.makers_by_lane(lanes)).collect();
        let gathered = inputs.iter().filter(|makers| {
            let is_broadcast =
                makers.iter().all(|maker| *maker == makers[0] && (maker.is_none() || most_skew == 0));
            !is_broadcast && !is_among(makers, &pack.steps)
        });
        let mut work = self.total_cost(pack.steps.iter().map(|lanes| &lanes[0])).samples;
        work += GATHER * gathered.count() as f64 * (count / WIDTH).min(1.0);
        let sets =
            pack.steps.iter().filter(|lanes| matches!(touched(self.action(lanes[0]))[..], [(_, true)]));
        // A skewed lane keeps its variables by a blend while it waits for its first sample, and after its last.
        let (blend, blends) = if most_skew > 0 { (2.0, sets.count() + 4) } else { (0.0, 0) };
        let turn = overlapped(latency + blend, (count / WIDTH).ceil() * (work + ARITHMETIC * blends as f64));
        let is_read_outside = |index: &&usize| {
            self.users[**index].iter().any(|user| !pack.steps.iter().flatten().any(|own| own == user))
        };
        let outputs = pack.steps.iter().flatten().filter(is_read_outside).count() as f64;
        turn * (1.0 + most_skew as f64 / USUAL_STRETCH) + outputs * GATHER / 2.0 / WIDTH
    }
}

fn lanes_of(steps: &[Vec<usize>]) -> FxHashMap<usize, usize> {
    steps.iter().flat_map(|lanes| lanes.iter().copied().zip(0..)).collect()
}

/// Whether an operand comes from one of the pack's own operations, in every lane.
fn is_among(makers: &[Option<usize>], steps: &[Vec<usize>]) -> bool {
    steps.iter().any(|lanes| lanes.iter().map(|index| Some(*index)).eq(makers.iter().copied()))
}
