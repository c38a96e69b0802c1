//! The loop of a pack: like recurrences of one note, each in a lane, a sample at a time.
//!
//! In a cascade each lane lags the one that feeds it. The loop then takes a few more turns than the stretch has
//! samples, and a lane that is outside the stretch computes from whatever it finds but keeps its variables.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Op};
use muvm_ugens::{Reg, Val, Var};
use rustc_hash::FxHashMap;

use super::emitter::{Emitter, MEMORY};
use super::frame::{ALIGNED, Home};
use super::parts::Cursor;
use super::rows::Rows;
use crate::schedule::{Pack, Place};
use crate::steps::{result, touched};

const VECTOR: Cursor = Cursor::Vector(0);

/// One vector's share of a pack.
struct Slice {
    /// For each operation, its step in each lane that is in use. The vector's other lanes may hold anything.
    steps: Vec<Vec<usize>>,
    skews: Vec<usize>,
    /// By the first lane's variable.
    variables: Vec<(Var, Home)>,
    /// The operands that do not change during the stretch, by operation and place in it.
    invariants: FxHashMap<(usize, usize), Home>,
    /// Each lane's sample, counted from the stretch's start, if the pack is skewed.
    samples: Option<Home>,
}

/// A pack whose loop has been set up.
pub struct RunningPack<'p> {
    slices: Vec<Slice>,
    rows: Rows,
    places: &'p [(Reg, Place)],
    /// The stretch's length in every lane.
    lengths: Home,
}

impl RunningPack<'_> {
    fn place_of(&self, value: Val) -> Option<Place> {
        self.places.iter().find(|(reg, _)| Val::Reg(*reg) == value).map(|(_, place)| *place)
    }
}

/// What has been made already of the same operands. `0 == -0` holds, but they are not the same.
fn find<T: Copy>(known: &[(Vec<Val>, T)], values: &[Val]) -> Option<T> {
    let is_same = |(one, other): (&Val, &Val)| one == other && *one != Val::Const(0.0);
    known.iter().find(|(known, _)| known.iter().zip(values).all(is_same)).map(|(_, made)| *made)
}

impl Emitter<'_, '_> {
    pub(super) fn start_pack<'p>(
        &mut self,
        pack: &Pack,
        places: &'p [(Reg, Place)],
        rows: Rows,
        length: Value,
    ) -> RunningPack<'p> {
        let firsts = (0..pack.skews.len()).step_by(self.lanes.width);
        let mut slices: Vec<Slice> =
            firsts.map(|first| self.start_slice(pack, first, pack.most_skew() > 0)).collect();
        slices.iter_mut().for_each(|slice| self.gather_invariants(slice));
        RunningPack { slices, rows, places, lengths: self.keep(length) }
    }

    pub(super) fn pack_turn(&mut self, running: &RunningPack) {
        running.slices.iter().for_each(|slice| self.at(VECTOR, |emitter| emitter.slice_turn(slice, running)));
    }

    pub(super) fn finish_pack(&mut self, RunningPack { slices, .. }: &RunningPack) {
        for slice in slices {
            for (words, &(_, home)) in self.variable_words(slice).into_iter().zip(&slice.variables) {
                let values = self.unpack_home(home, 0);
                for (lane, word) in words.into_iter().enumerate() {
                    let value = self.lane_of(values, lane);
                    self.store(word, value);
                }
            }
        }
    }

    /// For each of a slice's variables, its word in each lane.
    fn variable_words(&self, slice: &Slice) -> Vec<Vec<usize>> {
        let word = |index: &usize| match self.graph.steps[*index].action {
            Action::Set(var, _) => Some(self.layout.var(var)),
            _ => None,
        };
        slice.steps.iter().filter_map(|lanes| lanes.iter().map(word).collect()).collect()
    }

    fn start_slice(&mut self, pack: &Pack, first_lane: usize, is_skewed: bool) -> Slice {
        let own = |all: &Vec<usize>| -> Vec<usize> {
            all[first_lane..all.len().min(first_lane + self.lanes.width)].to_vec()
        };
        let (steps, skews, (variables, invariants)) =
            (pack.steps.iter().map(own).collect(), own(&pack.skews), Default::default());
        let mut slice = Slice { steps, skews, variables, invariants, samples: None };
        let touches = slice.steps.iter().flat_map(|lanes| touched(&self.graph.steps[lanes[0]].action));
        let vars: Vec<Var> = touches.filter(|(_, assigns)| *assigns).map(|(var, _)| var).collect();
        for (var, words) in vars.into_iter().zip(self.variable_words(&slice)) {
            let numbers: Vec<Value> = words.into_iter().map(|word| self.load(word, F64)).collect();
            let values = self.at(VECTOR, |emitter| emitter.pack(F64, &numbers));
            slice.variables.push((var, self.variable_with(values)));
        }
        if is_skewed {
            let first =
                |lane: u64| slice.skews.get(lane as usize).map_or(0, |skew| (*skew as u64).wrapping_neg());
            let samples = self.by_lane(self.vector_of(I64), first);
            slice.samples = Some(self.variable_with(samples));
        }
        slice
    }

    /// For each operand of one operation, its value in each lane.
    fn operands_by_lane(&self, lanes: &[usize]) -> Vec<Vec<Val>> {
        let all: Vec<Vec<Val>> =
            lanes.iter().map(|index| self.graph.steps[*index].action.operands()).collect();
        (0..all[0].len()).map(|operand| all.iter().map(|lane| lane[operand]).collect()).collect()
    }

    fn gather_invariants(&mut self, slice: &mut Slice) {
        let mut known: Vec<(Vec<Val>, Home)> = Vec::new();
        for (operation, lanes) in slice.steps.iter().enumerate() {
            for (operand, values) in self.operands_by_lane(lanes).into_iter().enumerate() {
                if !values.iter().all(|value| self.shape.is_invariant(*value)) {
                    continue;
                }
                let home = find(&known, &values).unwrap_or_else(|| {
                    let numbers: Vec<Value> = values.iter().map(|value| self.value(*value)).collect();
                    let vector = self.at(VECTOR, |emitter| emitter.pack(F64, &numbers));
                    self.variable_with(vector)
                });
                known.push((values, home));
                slice.invariants.insert((operation, operand), home);
            }
        }
    }

    /// An operand that comes from outside its lane: from a row, from another lane, or from before the loop.
    fn gather_input(&mut self, values: &[Val], skews: &[usize], running: &RunningPack) -> Value {
        let is_broadcast = values.iter().zip(skews).all(|lane| lane == (&values[0], &skews[0]));
        let mut numbers = Vec::new();
        for (&value, &skew) in values.iter().zip(skews).take(if is_broadcast { 1 } else { values.len() }) {
            numbers.push(match running.place_of(value) {
                None => self.at(Cursor::Scalar, |emitter| emitter.value(value)),
                Some(place) => {
                    let (address, offset) = self.address_in(running.rows, place);
                    self.builder.ins().load(F64, MEMORY, address, offset - 8 * (place.stride() * skew) as i32)
                }
            });
        }
        if is_broadcast { self.splat(numbers[0]) } else { self.pack(F64, &numbers) }
    }

    /// The lanes whose sample is within the stretch. Moves them on to the next sample.
    fn lanes_at_work(&mut self, samples: Home, lengths: Home) -> Value {
        let (now, lengths, minus_one) = (self.fetch(samples), self.fetch(lengths), self.int(-1));
        let next = self.builder.ins().isub(now, minus_one);
        self.put(samples, next);
        // A sample before the start is replaced by one after the end, so that one comparison makes the mask.
        let now = self.choose(IntCC::SignedGreaterThan, (now, minus_one), now, lengths);
        let mask = self.builder.ins().icmp(IntCC::SignedGreaterThan, lengths, now);
        self.cast(self.wide(F64), mask)
    }

    /// The first lane's steps stand for all the lanes. Their operands from outside get registers beyond the graph's.
    fn slice_turn(&mut self, slice: &Slice, running: &RunningPack) {
        let at_work = slice.samples.map(|samples| self.lanes_at_work(samples, running.lengths));
        let results = |lanes: &Vec<usize>| -> Option<Vec<Val>> {
            lanes.iter().map(|index| result(&self.graph.steps[*index]).map(Val::Reg)).collect()
        };
        let results: Vec<Vec<Val>> = slice.steps.iter().filter_map(results).collect();
        let mut inputs: Vec<(Vec<Val>, Value)> = Vec::new();
        for (operation, lanes) in slice.steps.iter().enumerate() {
            let mut step = self.graph.steps[lanes[0]].clone();
            let operands = step.action.operands_mut().into_iter().zip(self.operands_by_lane(lanes));
            for (place, (operand, values)) in
                operands.enumerate().filter(|(_, (_, values))| !results.contains(values))
            {
                let vector = match slice.invariants.get(&(operation, place)) {
                    Some(home) => self.fetch(*home),
                    None => find(&inputs, &values)
                        .unwrap_or_else(|| self.gather_input(&values, &slice.skews, running)),
                };
                inputs.push((values, vector));
                let reg = Reg(self.graph.regs + place as u32);
                self.define(reg, vector);
                *operand = Val::Reg(reg);
            }
            let home_of =
                |var: Var| slice.variables.iter().find(|(own, _)| *own == var).expect("it is set too").1;
            match step.action {
                Action::Let(reg, Op::Get(var)) => {
                    let values = self.fetch(home_of(var));
                    self.define(reg, values);
                }
                Action::Set(var, value) => {
                    let (new, old) = (self.value(value), self.fetch(home_of(var)));
                    let kept = at_work.map_or(new, |at_work| self.pick(at_work, new, old));
                    self.put(home_of(var), kept);
                }
                _ => self.step(&step),
            }
            if let Some(reg) = result(&step)
                && let Some(Place::Interleaved { buffer, stride, lane, .. }) = running.place_of(Val::Reg(reg))
            {
                let place = Place::Interleaved { buffer, stride, lane, skew: 0 };
                let (values, (address, offset)) =
                    (self.value(Val::Reg(reg)), self.address_in(running.rows, place));
                self.builder.ins().store(ALIGNED, values, address, offset);
            }
        }
    }
}
