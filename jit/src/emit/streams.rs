//! Runs a loop along buses and delay lines, a vector at a time.
//!
//! The last vector may not be full. The same code runs it, on copies of their last samples.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Op, Step};

use super::emitter::Emitter;
use super::frame::{ALIGNED, Home};
use crate::steps::touched_within;
use crate::x86::Intrinsic;

pub struct Stream {
    /// Where the loop finds the address of time 0.
    home: Home,
    base: Value,
    is_written: bool,
    /// The place in the frame for a copy.
    copy: i32,
}

impl Emitter<'_, '_> {
    pub(super) fn open_streams(&mut self, steps: &[&Step], now: Value, length: Value) -> Vec<Stream> {
        let (mut buses, mut lines) = (Vec::new(), Vec::new());
        for step in steps {
            buses.extend(touched_within(step).into_iter().filter(|(var, _)| self.graph.is_global(*var)));
            match step.action {
                Action::Let(_, Op::Tap(line)) => lines.push((line, false)),
                Action::Feed(line, _) => lines.push((line, true)),
                _ => {}
            }
        }
        let mut homes = Vec::new();
        for &(var, _) in &buses {
            if !self.homes.buses.contains_key(&var) {
                let base = self.bus(var);
                let home = self.variable_with(base);
                self.homes.buses.insert(var, home);
                homes.push((home, buses.contains(&(var, true))));
            }
        }
        for &(line, _) in &lines {
            if !self.homes.lines.contains_key(&line) {
                self.enter_line(line, now);
                self.enter_copy_of_line(line, lines.contains(&(line, false)), length);
                homes.push((self.homes.lines[&line], lines.contains(&(line, true))));
            }
        }
        let stream =
            |(home, is_written)| Stream { home, base: self.fetch(home), is_written, copy: self.frame.room() };
        homes.into_iter().map(stream).collect()
    }

    pub(super) fn vector_loop(
        &mut self,
        streams: &[Stream],
        now: Value,
        length: Value,
        body: impl FnOnce(&mut Self),
    ) {
        let ([top, part, after], width) =
            ([(); 3].map(|()| self.builder.create_block()), self.lanes.width as i64);
        let end = self.builder.ins().iadd(now, length);
        if self.is_narrow() {
            self.fall_into(top);
            body(self);
            return self.repeat(self.time, width, end, top);
        }
        let (last_full, all) = (self.builder.ins().iadd_imm_s(end, -width), self.int(width));
        self.allow_idle();
        self.activate(all);
        let is_short = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, all);
        self.jump_if(is_short, part);
        self.fall_into(top);
        body(self);
        let before = self.now();
        let next = self.builder.ins().iadd_imm_s(before, width);
        self.builder.def_var(self.time, next);
        let is_full = self.builder.ins().icmp(IntCC::SignedLessThanOrEqual, next, last_full);
        self.jump_if(is_full, top);
        for (test, block) in [(IntCC::Equal, after), (IntCC::SignedLessThan, part)] {
            let holds = self.builder.ins().icmp(test, next, end);
            self.jump_if(holds, block);
        }
        let last = self.builder.ins().iadd_imm_s(next, -width);
        self.copy_out(streams, last, end);
        self.jump(after);
        self.builder.switch_to_block(part);
        self.copy_in(streams, end);
        self.jump(top);
        self.builder.switch_to_block(after);
        self.builder.def_var(self.time, end);
    }

    /// As [`Intrinsic::LoadSome`] takes them.
    fn some_lanes(&mut self, count: Value) -> Value {
        self.first_lanes(count)[usize::from(self.lanes.width < 8)]
    }

    pub(super) fn copy_in(&mut self, streams: &[Stream], end: Value) {
        let now = self.now();
        let (rest, elapsed) = (self.builder.ins().isub(end, now), self.builder.ins().ishl_imm_s(now, 3));
        self.activate(rest);
        let (lanes, frame) = (self.some_lanes(rest), self.builder.ins().isub(self.frame.address, elapsed));
        for stream in streams {
            let address = self.element_address(stream.base, now);
            let samples = self.shuffled(Intrinsic::LoadSome, &[address, lanes], self.vector_of(F64));
            self.builder.ins().store(ALIGNED, samples, self.frame.address, stream.copy);
            let base = self.builder.ins().iadd_imm_s(frame, i64::from(stream.copy));
            self.put(stream.home, base);
        }
    }

    pub(super) fn copy_out(&mut self, streams: &[Stream], now: Value, end: Value) {
        let rest = self.builder.ins().isub(end, now);
        let (lanes, kind) = (self.some_lanes(rest), self.vector_of(F64));
        for stream in streams.iter().filter(|stream| stream.is_written) {
            let samples = self.builder.ins().load(kind, ALIGNED, self.frame.address, stream.copy);
            let address = self.element_address(stream.base, now);
            self.intrinsic(Intrinsic::StoreSome, &[address, lanes, samples], None);
        }
    }
}
