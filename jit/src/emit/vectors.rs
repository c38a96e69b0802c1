//! Moves numbers between lanes, scalars and memory. Two lanes use Cranelift's own instructions.

use cranelift_codegen::ir::types::{F64, F64X2, I8X16, I32, I64, I64X2};
use cranelift_codegen::ir::{
    AbiParam, Endianness, ExtFuncData, Inst, InstBuilder, MemFlagsData, Signature, Type, Value,
};

use super::emitter::{Emitter, MEMORY};
use crate::x86::Intrinsic;

/// A value whose lanes can be read one by one.
#[derive(Clone, Copy)]
pub enum Unpacked {
    Narrow(Value),
    /// A wide vector is quickest taken apart in memory.
    Frame(i32, Type),
}

impl Emitter<'_, '_> {
    pub(super) fn is_narrow(&self) -> bool {
        self.lanes.width <= 2
    }

    pub(super) fn vector_of(&self, scalar: Type) -> Type {
        scalar.by(self.lanes.width.max(2) as u32).expect("a width is a power of two")
    }

    pub(super) fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        arguments: &[Value],
        result: Option<Type>,
    ) -> Inst {
        let key = (intrinsic, result, self.type_of(arguments[0]), arguments.len());
        let callee = self.callees.intrinsics.get(&key).copied().unwrap_or_else(|| {
            let mut signature = Signature::new(self.builder.func.signature.call_conv);
            signature.params.extend(arguments.iter().map(|argument| AbiParam::new(self.type_of(*argument))));
            signature.returns.extend(result.map(AbiParam::new));
            let (name, signature) = (intrinsic.name(), self.builder.import_signature(signature));
            self.builder.import_function(ExtFuncData { name, signature, colocated: false, patchable: false })
        });
        self.callees.intrinsics.insert(key, callee);
        self.builder.ins().call(callee, arguments)
    }

    pub(super) fn shuffled(&mut self, intrinsic: Intrinsic, arguments: &[Value], kind: Type) -> Value {
        let call = self.intrinsic(intrinsic, arguments, Some(kind));
        self.builder.inst_results(call)[0]
    }

    /// A scalar in every lane under the cursor.
    pub(super) fn spread(&mut self, value: Value) -> Value {
        if self.is_vector() { self.splat(value) } else { value }
    }

    pub(super) fn splat(&mut self, value: Value) -> Value {
        let kind = self.vector_of(self.type_of(value));
        self.builder.ins().splat(kind, value)
    }

    /// A vector of integers that follow from the lanes' numbers.
    pub(super) fn by_lane(&mut self, kind: Type, bits: impl Fn(u64) -> u64) -> Value {
        let bytes: Vec<u8> =
            (0..kind.lane_count().into()).flat_map(|lane| bits(lane).to_le_bytes()).collect();
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(kind, constant)
    }

    /// What is unpacked stays readable until the same `room`, 0 or 1, is used again.
    pub(super) fn unpack(&mut self, value: Value, room: usize) -> Unpacked {
        if self.is_narrow() || !self.type_of(value).is_vector() {
            return Unpacked::Narrow(value);
        }
        let home = self.frame.scratch(room, self.type_of(value));
        self.put(home, value);
        self.unpack_home(home, room)
    }

    pub(super) fn lane_of(&mut self, unpacked: Unpacked, lane: usize) -> Value {
        match unpacked {
            Unpacked::Frame(offset, kind) => self.builder.ins().load(
                kind.lane_type(),
                MEMORY,
                self.frame.address,
                offset + 8 * lane as i32,
            ),
            // By way of a float this is one quick move.
            Unpacked::Narrow(value) if lane == 0 && self.type_of(value) == I64X2 => {
                let floats = self.cast(F64X2, value);
                let low = self.builder.ins().extractlane(floats, 0);
                self.cast(I64, low)
            }
            Unpacked::Narrow(value) if self.type_of(value).is_vector() => {
                self.builder.ins().extractlane(value, lane as u8)
            }
            Unpacked::Narrow(value) => value,
        }
    }

    /// The lanes under the cursor.
    pub(super) fn lanes(&self) -> std::ops::Range<usize> {
        0..if self.is_vector() { self.lanes.width } else { 1 }
    }

    /// Loads a number from each lane's address.
    pub(super) fn gather(
        &mut self,
        kind: Type,
        offset: i32,
        mut address: impl FnMut(&mut Self, usize) -> Value,
    ) -> Value {
        let (loaded, mut numbers) = (if self.is_vector() { F64 } else { kind }, Vec::new());
        for lane in self.lanes() {
            let address = address(self, lane);
            numbers.push(self.builder.ins().load(loaded, MEMORY, address, offset));
        }
        self.pack(kind, &numbers)
    }

    /// Makes a vector of a scalar for each of its first lanes. Those of a vector are floating, whatever its kind.
    pub(super) fn pack(&mut self, kind: Type, numbers: &[Value]) -> Value {
        let packed = match *numbers {
            [only] if !self.is_vector() => return only,
            [only] => self.splat(only),
            [low, high] if self.is_narrow() => {
                let both = self.splat(low);
                self.builder.ins().insertlane(both, high, 1)
            }
            _ => self.shuffled(Intrinsic::Pack, numbers, self.wide(F64)),
        };
        self.cast(self.wide(kind), packed)
    }

    /// Loads a pair of numbers from each lane's address, and gives the firsts and the seconds.
    pub(super) fn gather_pairs(&mut self, mut address: impl FnMut(&mut Self, usize) -> Value) -> [Value; 2] {
        if !self.is_vector() {
            let address = address(self, 0);
            return [0, 8].map(|offset| self.builder.ins().load(F64, MEMORY, address, offset));
        }
        let kind = self.wide(F64);
        let addresses: Vec<Value> = self.lanes().map(|lane| address(self, lane)).collect();
        let [even, odd] = [0, 1].map(|first| {
            let addresses: Vec<Value> = addresses.iter().copied().skip(first).step_by(2).collect();
            match addresses[..] {
                [only] => self.builder.ins().load(kind, MEMORY, only, 0),
                _ => self.shuffled(Intrinsic::LoadPairs, &addresses, kind),
            }
        });
        if self.is_narrow() {
            return [[0, 2], [1, 3]].map(|lanes| self.pick_two(even, odd, lanes));
        }
        [Intrinsic::Evens, Intrinsic::Odds].map(|which| self.shuffled(which, &[even, odd], kind))
    }

    /// Stores each lane at its address.
    pub(super) fn scatter(
        &mut self,
        values: Value,
        offset: i32,
        mut address: impl FnMut(&mut Self, usize) -> Value,
    ) {
        let values = self.unpack(values, 1);
        for lane in self.lanes() {
            let (address, value) = (address(self, lane), self.lane_of(values, lane));
            self.builder.ins().store(MEMORY, value, address, offset);
        }
    }

    /// Adds the later half of all the lanes to the earlier, until one is left. Missing lanes would add 0, so the
    /// sum is the same for any width.
    pub(super) fn total(&mut self, mut vectors: Vec<Value>) -> Value {
        while vectors.len() > 1 {
            for (index, later) in
                vectors.split_off(vectors.len().next_power_of_two() / 2).into_iter().enumerate()
            {
                vectors[index] = self.builder.ins().fadd(vectors[index], later);
            }
        }
        if !self.is_narrow() {
            return self.shuffled(Intrinsic::Total, &vectors, F64);
        }
        let [low, high] = [0, 1].map(|lane| self.builder.ins().extractlane(vectors[0], lane));
        self.builder.ins().fadd(low, high)
    }

    /// What each lane held so many lanes earlier, where `before` is the vector before `now`.
    pub(super) fn slide(&mut self, before: Value, now: Value, lanes: usize) -> Value {
        if self.is_narrow() {
            return self.pick_two(before, now, [1, 2]);
        }
        let lanes = self.constant(I64, lanes as u64);
        self.shuffled(Intrinsic::Slide, &[before, now, lanes], self.type_of(now))
    }

    /// Of the four lanes of two narrow vectors.
    fn pick_two(&mut self, first: Value, second: Value, lanes: [u8; 2]) -> Value {
        let (kind, order) = (self.type_of(first), MemFlagsData::new().with_endianness(Endianness::Little));
        let [first, second] = [first, second].map(|vector| self.builder.ins().bitcast(I8X16, order, vector));
        let bytes: Vec<u8> = lanes.into_iter().flat_map(|lane| 8 * lane..8 * lane + 8).collect();
        let bytes = self.builder.func.dfg.immediates.push(bytes.into());
        let shuffled = self.builder.ins().shuffle(first, second, bytes);
        self.builder.ins().bitcast(kind, order, shuffled)
    }

    /// Takes a mask of any type, and gives a bit for each lane.
    pub(super) fn bits_of(&mut self, mask: Value) -> Value {
        let mask = self.cast(self.vector_of(I64), mask);
        let bits = self.builder.ins().vhigh_bits(I32, mask);
        self.builder.ins().uextend(I64, bits)
    }
}
