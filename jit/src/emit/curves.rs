//! Exponential curves: a level that steps once for each group of samples, times a power of the factor.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::{CURVE_GROUP, Curve, Val};

use super::emitter::{Emitter, MEMORY};
use super::parts::{Cursor, RunningCurve};
use super::state::Life;

const LAST_PLACE: i64 = CURVE_GROUP as i64 - 1;

impl Emitter<'_, '_> {
    pub(super) fn restart_curve(&mut self, curve: Curve, numbers: [Val; 3]) {
        let (words, [level, factor, group_factor]) =
            (self.layout.curve(curve), numbers.map(|x| self.value(x)));
        let (one, zero) = (self.float(1.0), self.int(0));
        self.write(words.level, level);
        self.write(words.power, one);
        self.write(words.place, zero);
        self.write(words.factor, factor);
        self.write(words.group_factor, group_factor);
    }

    pub(super) fn promote_curve(&mut self, curve: Curve, life: Life) {
        let words = self.layout.curve(curve);
        if life == Life::Changing {
            [(words.level, F64), (words.power, F64), (words.place, I64)]
                .into_iter()
                .for_each(|(word, kind)| self.promote(word, kind, life));
        } else {
            [words.factor, words.group_factor].into_iter().for_each(|word| self.promote(word, F64, life));
        }
    }

    /// One sample of each note under the cursor.
    pub(super) fn follow_curve(&mut self, curve: Curve) -> Value {
        let words = self.layout.curve(curve);
        let [level, power, factor] =
            [words.level, words.power, words.factor].map(|word| self.read(word, F64));
        let (value, next) = (self.builder.ins().fmul(level, power), self.builder.ins().fmul(power, factor));
        let one = self.int(1);
        self.move_curve(curve, one, level, next);
        value
    }

    /// Moves on by so many samples. The last of them had this level, and the next has this power unless it starts a group.
    fn move_curve(&mut self, curve: Curve, samples: Value, level: Value, power: Value) {
        let words = self.layout.curve(curve);
        let (place, group_factor) = (self.read(words.place, I64), self.read(words.group_factor, F64));
        let (place, last, zero) =
            (self.builder.ins().iadd(place, samples), self.int(LAST_PLACE), self.int(0));
        let (within, stepped) =
            (self.builder.ins().band(place, last), self.builder.ins().fmul(level, group_factor));
        let (starts_group, one) = (self.builder.ins().icmp(IntCC::Equal, within, zero), self.float(1.0));
        for (word, new, old) in [(words.level, stepped, level), (words.power, one, power)] {
            let number = if self.is_vector() {
                let mask = self.cast(self.wide(F64), starts_group);
                self.pick(mask, new, old)
            } else {
                let [new, old] = [new, old].map(|number| self.cast(I64, number));
                let bits = self.builder.ins().select(starts_group, new, old);
                self.cast(F64, bits)
            };
            self.write(word, number);
        }
        self.write(words.place, place);
    }

    /// Spreads the next group of samples over as many vectors as that takes.
    pub(super) fn start_curve(&mut self, curve: Curve) {
        let (words, kind, width) = (self.layout.curve(curve), self.vector_of(F64), self.lanes.width);
        let [level, factor, group_factor] =
            [words.level, words.factor, words.group_factor].map(|word| self.load(word, F64));
        // The powers lie twice in a row, so that a vector of them can start at any place.
        let (table, mut power) = (self.frame.reserve(2 * 8 * CURVE_GROUP as i32), self.float(1.0));
        for place in 0..CURVE_GROUP {
            for place in [place, place + CURVE_GROUP] {
                self.builder.ins().store(MEMORY, power, self.frame.address, table + 8 * place as i32);
            }
            power = self.builder.ins().fmul(power, factor);
        }
        let place = self.load(words.place, I64);
        let place = self.builder.ins().band_imm_s(place, LAST_PLACE);
        let (address, stepped) =
            (self.element_address(self.frame.address, place), self.builder.ins().fmul(level, group_factor));
        let [places, level, stepped] = [place, level, stepped].map(|number| self.splat(number));
        let (mut levels, mut powers) = (Vec::new(), Vec::new());
        for first in (0..CURVE_GROUP).step_by(width) {
            let room = self.by_lane(self.vector_of(I64), |lane| (LAST_PLACE as usize - first) as u64 - lane);
            let is_in_next = self.builder.ins().icmp(IntCC::SignedGreaterThan, places, room);
            let is_in_next = self.cast(kind, is_in_next);
            let own = self.at(Cursor::Vector(0), |emitter| emitter.pick(is_in_next, stepped, level));
            levels.push(self.variable_with(own));
            let own = self.builder.ins().load(kind, MEMORY, address, table + 8 * first as i32);
            powers.push(self.variable_with(own));
        }
        let (latest, group_factor) = (self.variable_with(level), self.keep(group_factor));
        self.stretch.curves.insert(curve, RunningCurve { levels, powers, latest, group_factor, table });
    }

    /// The first vector has its turn, and goes to the back as that of the next group.
    pub(super) fn curve_across_samples(&mut self, curve: Curve) -> Value {
        let RunningCurve { levels, powers, latest, group_factor, .. } = self.stretch.curves[&curve].clone();
        let [mut all_levels, all_powers] =
            [&levels, &powers].map(|homes| homes.iter().map(|home| self.fetch(*home)).collect::<Vec<_>>());
        let (value, group_factor) =
            (self.builder.ins().fmul(all_levels[0], all_powers[0]), self.fetch(group_factor));
        self.put(latest, all_levels[0]);
        all_levels[0] = self.builder.ins().fmul(all_levels[0], group_factor);
        for (homes, mut vectors) in [(levels, all_levels), (powers, all_powers)] {
            vectors.rotate_left(1);
            homes.into_iter().zip(vectors).for_each(|(home, vector)| self.put(home, vector));
        }
        value
    }

    pub(super) fn finish_curve(&mut self, curve: Curve, length: Value) {
        let RunningCurve { latest, table, .. } = self.stretch.curves[&curve];
        let (levels, place) = (self.fetch(latest), self.load(self.layout.curve(curve).place, I64));
        let (level, place) = (self.last_of(levels, length), self.builder.ins().iadd(place, length));
        let place = self.builder.ins().band_imm_s(place, LAST_PLACE);
        let address = self.element_address(self.frame.address, place);
        let power = self.builder.ins().load(F64, MEMORY, address, table);
        self.move_curve(curve, length, level, power);
    }
}
