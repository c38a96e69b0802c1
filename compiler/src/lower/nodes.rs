//! The functions that work on a generator's frames, and `FFT` at R-time.

use muvm_source::Diagnostic;
use muvm_ugens::generators::FOURIER;
use muvm_ugens::{FrameFunction, Ops, Table, Val};

use super::Lowerer;
use super::calls::Passed;
use crate::predefined::Watch;
use crate::tree::{Callee, Expr, ExprKind};
use crate::{Op, Slot};

impl Lowerer<'_> {
    /// Takes a call that lacks its first arguments, which are the frame's arrays. The others are evaluated here, at
    /// each sample, so that a generator among them runs as it would anywhere else.
    pub(super) fn frame_function(&mut self, call: &Expr) -> Option<FrameFunction> {
        let ExprKind::Call { callee: Callee::Function(index), ref args, .. } = call.kind else { return None };
        let passed = self.pass_all(index, args);
        self.frame_functions.push((index, passed));
        Some(FrameFunction(self.frame_functions.len() as u32 - 1))
    }

    pub(super) fn make_frame_arrays(&mut self, function: FrameFunction, length: Val) -> Vec<Table> {
        let (index, passed) = &self.frame_functions[function.index()];
        let formals = &self.routine(*index).formals;
        let mut tables = Vec::new();
        for &(_, formal) in &formals[..formals.len() - passed.len()] {
            let name = self.emitter.tree[formal].name;
            let slot = Slot::Static(self.emitter.program.add_static(name, 0.0, Watch::Nothing));
            self.emitter.fixed(length, self.span);
            self.emitter.ops([Op::Load(slot), Op::NewArray(name, true, true), Op::Store(slot)], self.span);
            self.frame_functions[function.index()].1.insert(tables.len(), Passed::Whole(slot));
            tables.push(self.table_in(slot, &self.name(formal)));
        }
        tables
    }

    /// `FFT`, or `IFFT`.
    pub(super) fn transform(&mut self, args: &[Expr], is_inverse: bool) {
        let tables = [self.table(&args[0]), self.table(&args[1])];
        if tables[0] == tables[1] {
            let fault = Diagnostic::error("the real and the imaginary parts are one array");
            self.fault(fault.help("declare a second array of the same length"));
        }
        let lengths = tables.map(|table| self.length(table));
        let node = self.node(&FOURIER, None, &lengths);
        self.exchange(node, &tables, usize::from(is_inverse));
    }
}
