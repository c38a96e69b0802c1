//! Which lanes of a vector are at work, and scalar code for some of them.
//!
//! Where notes do not fill the last vector, its idle lanes are exact copies of the last note, so they load and store
//! just what it does. Where samples do not fill it, its idle lanes reach only copies of the buses and lines.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::Val;

use super::emitter::{Emitter, MEMORY};
use super::frame::Home;
use super::parts::{Active, Cursor};
use super::vectors::Unpacked;
use crate::shape::Form;

impl Emitter<'_, '_> {
    /// Lets the last vector have idle lanes.
    pub(super) fn allow_idle(&mut self) {
        let kind = self.vector_of(I64);
        let [bits, mask, originals] = [I64, kind, kind].map(|kind| match self.form {
            Form::Samples => Home::Register(self.builder.declare_var(kind)),
            _ => self.new_home(kind, false),
        });
        self.lanes.active = Some(Active { bits, mask, originals });
    }

    /// A bit for each of the first so many lanes, and their mask.
    pub(super) fn first_lanes(&mut self, count: Value) -> [Value; 2] {
        let (one, lanes) = (self.constant(I64, 1), self.by_lane(self.vector_of(I64), |lane| lane));
        let (beyond, counts) = (self.builder.ins().ishl(one, count), self.splat(count));
        [
            self.builder.ins().isub(beyond, one),
            self.builder.ins().icmp(IntCC::SignedGreaterThan, counts, lanes),
        ]
    }

    /// Sets the first so many lanes to work, from one to all.
    pub(super) fn activate(&mut self, count: Value) {
        let Some(Active { bits, mask, originals }) = self.lanes.active else { return };
        let ([below, at_work], lanes) =
            (self.first_lanes(count), self.by_lane(self.vector_of(I64), |lane| lane));
        let last = self.builder.ins().iadd_imm_s(count, -1);
        let last = self.splat(last);
        let copied = self.builder.ins().bitselect(at_work, lanes, last);
        [(bits, below), (mask, at_work), (originals, copied)]
            .into_iter()
            .for_each(|(home, x)| self.put(home, x));
    }

    /// None if every lane under the cursor is always at work.
    fn active(&self) -> Option<Active> {
        self.lanes.active.filter(|_| self.vector() + 1 == self.lanes.vectors)
    }

    fn all_lanes(&mut self) -> Value {
        self.constant(I64, (1 << self.lanes.width) - 1)
    }

    pub(super) fn active_bits(&mut self) -> Value {
        self.active().map(|active| self.fetch(active.bits)).unwrap_or_else(|| self.all_lanes())
    }

    /// With 0 in the idle lanes.
    pub(super) fn without_idle(&mut self, value: Value) -> Value {
        let Some(active) = self.active().filter(|_| self.is_vector()) else { return value };
        let mask = self.fetch(active.mask);
        let mask = self.cast(self.type_of(value), mask);
        self.builder.ins().band(value, mask)
    }

    /// A bit for each lane that is at work, and in the mask.
    pub(super) fn active_among(&mut self, mask: Value) -> Value {
        let bits = self.bits_of(mask);
        self.only_active(bits)
    }

    pub(super) fn only_active(&mut self, bits: Value) -> Value {
        let Some(active) = self.active() else { return bits };
        let active = self.fetch(active.bits);
        self.builder.ins().band(bits, active)
    }

    /// A bit for each lane that is not in the mask.
    pub(super) fn outside(&mut self, mask: Value) -> Value {
        let (bits, all) = (self.bits_of(mask), self.all_lanes());
        self.builder.ins().bxor(bits, all)
    }

    /// Runs scalar code for each lane that has a bit, lowest first. At least one must. A scalar cursor has one lane.
    pub(super) fn over_lanes(&mut self, bits: Value, emit: impl FnOnce(&mut Self)) {
        let Cursor::Vector(vector) = self.lanes.cursor else { return emit(self) };
        let (rest, top) = (self.builder.declare_var(I64), self.new_block());
        self.builder.def_var(rest, bits);
        self.fall_into(top);
        let bits = self.builder.use_var(rest);
        let lane = self.builder.ins().ctz(bits);
        let outer = (self.lanes.lane.replace(lane), self.voice);
        let next_lane = self.new_block();
        if let Form::Lanes(_) = self.form {
            let number = self.builder.ins().iadd_imm_s(lane, (vector * self.lanes.width) as i64);
            let address = self.element_address(self.arguments.states, number);
            (self.voice.state, self.voice.index) =
                (self.builder.ins().load(I64, MEMORY, address, 0), Some(number));
            self.faults.next_lane = Some(next_lane);
        } else if self.form == Form::StepLanes {
            self.voice.state = self.element_address(self.voice.state, lane);
        }
        self.reset_turns();
        self.at(Cursor::Lane(vector), emit);
        ((self.lanes.lane, self.voice), self.faults.next_lane) = (outer, None);
        self.fall_into(next_lane);
        let below = self.builder.ins().iadd_imm_s(bits, -1);
        let others = self.builder.ins().band(bits, below);
        self.builder.def_var(rest, others);
        self.jump_if(others, top);
    }

    /// Scalar code that seldom runs, for each lane in which a value is not 0.
    pub(super) fn wherever(&mut self, condition: Val, emit: impl FnOnce(&mut Self)) {
        let bits = self.holds(condition);
        self.cold_path(bits, |emitter| emitter.over_lanes(bits, emit));
    }

    /// Gives `values`, with the results of scalar code in the lanes that have a bit.
    pub(super) fn replace(
        &mut self,
        values: Value,
        bits: Value,
        emit: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let result = self.builder.declare_var(self.type_of(values));
        self.builder.def_var(result, values);
        self.over_lanes(bits, |emitter| {
            let (scalar, values) = (emit(emitter), emitter.builder.use_var(result));
            let values = emitter.insert(values, scalar);
            emitter.builder.def_var(result, values);
        });
        self.builder.use_var(result)
    }

    /// Gives `quick` where `fits` holds, and the result of `careful` in the other lanes.
    pub(super) fn patch(
        &mut self,
        quick: Value,
        fits: Value,
        careful: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (result, is_vector) = (self.builder.declare_var(self.type_of(quick)), self.is_vector());
        self.builder.def_var(result, quick);
        let test = if is_vector { self.outside(fits) } else { fits };
        self.cold_path_if(test, is_vector, |emitter| {
            let patched = emitter.replace(quick, test, careful);
            emitter.builder.def_var(result, patched);
        });
        self.builder.use_var(result)
    }

    /// Under a lane's cursor, that lane of a vector. Anything else stays as it is.
    pub(super) fn extract(&mut self, value: Value) -> Value {
        let Some(lane) = self.lanes.lane.filter(|_| self.type_of(value).is_vector()) else { return value };
        self.lane_at(value, lane)
    }

    pub(super) fn lane_at(&mut self, vector: Value, lane: Value) -> Value {
        let home = self.frame.scratch(0, self.type_of(vector));
        self.put(home, vector);
        self.lane_in(home, lane)
    }

    fn lane_in(&mut self, home: Home, lane: Value) -> Value {
        let Home::Frame(offset, kind) = home else {
            let vector = self.fetch(home);
            return self.lane_at(vector, lane);
        };
        let address = self.element_address(self.frame.address, lane);
        self.builder.ins().load(kind.lane_type(), MEMORY, address, offset)
    }

    /// What a home holds for the cursor.
    pub(super) fn fetch_here(&mut self, home: Home) -> Value {
        match self.lanes.lane {
            Some(lane) => self.lane_in(home, lane),
            None => self.fetch(home),
        }
    }

    pub(super) fn unpack_home(&mut self, home: Home, room: usize) -> Unpacked {
        if let Home::Frame(offset, kind) = home {
            return Unpacked::Frame(offset, kind);
        }
        let value = self.fetch(home);
        self.unpack(value, room)
    }

    /// Under a lane's cursor, puts a scalar into that lane and its copies.
    pub(super) fn insert(&mut self, vector: Value, scalar: Value) -> Value {
        let Some(lane) = self.lanes.lane.filter(|_| self.type_of(vector).is_vector()) else { return scalar };
        let (lane, scalars) = (self.splat(lane), self.splat(scalar));
        let originals = match self.active().filter(|_| self.form != Form::Samples) {
            Some(active) => self.fetch(active.originals),
            None => self.by_lane(self.vector_of(I64), |lane| lane),
        };
        let mask = self.builder.ins().icmp(IntCC::Equal, lane, originals);
        let mask = self.cast(self.type_of(vector), mask);
        self.builder.ins().bitselect(mask, scalars, vector)
    }
}
