//! Writes a graph as a Cranelift function.
//!
//! Each step is written once against a cursor, which stands on a scalar, a vector or one lane of a vector. In
//! `Form::Lanes` a lane is a note; in `Form::Samples` it is a sample, or in a pack one of several like recurrences.

mod arithmetic;
mod control;
mod curves;
mod effects;
mod elements;
mod emitter;
mod faults;
mod frame;
mod hoisting;
mod homes;
mod lanes;
mod lines;
mod loops;
mod masks;
mod packs;
mod parts;
mod phases;
mod rows;
mod scans;
mod sines;
mod stages;
mod state;
mod steps;
mod streams;
mod stretches;
mod tasks;
mod turns;
mod vectors;
mod windows;
mod wraps;

use std::sync::Arc;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;
use muvm_compiler::graph::{Effect, Graph};
use muvm_source::{Diagnostic, Span};
use muvm_ugens::Var;
use muvm_vm::Trouble;
use muvm_vm::voice::Layout;

use self::emitter::{Emitter, MEMORY};
use self::frame::Frame;
use self::parts::{Arguments, Control, CurrentVoice, Faults, Lanes};
use crate::code::Code;
use crate::schedule::Schedule;
use crate::shape::{Form, Shape};
use crate::variant::Variant;

/// What a kernel is made from.
pub struct Request<'a> {
    pub graph: &'a Graph,
    pub layout: &'a Layout,
    pub variant: &'a Variant,
    pub shape: &'a Shape,
    /// For `Form::Samples`.
    pub schedule: Option<&'a Schedule>,
    pub form: Form,
    /// The numbers in a vector, or 1 if the form has no vectors.
    pub width: usize,
    pub has_witness: bool,
    /// In a part of a split graph, the first of the variables that are rows.
    pub first_row: Option<Var>,
}

pub struct Kernel {
    pub code: Code,
    pub(crate) troubles: Vec<(Trouble, Span)>,
    pub stack_words: usize,
    /// The code holds their addresses.
    _effects: Vec<Arc<Effect>>,
}

pub fn kernel(request: &Request, keeps_ir: bool) -> Result<Kernel, Diagnostic> {
    let (mut troubles, mut _effects, mut stack_words) = Default::default();
    let code = Code::build(&[I64; 6], I32, request.width, keeps_ir, |builder, arguments| {
        let &[states, count, buses, from, to, context] = arguments else {
            unreachable!("the signature has six")
        };
        let mut emitter = emitter(builder, request, Arguments { states, buses, context }, from);
        emitter.function(request.schedule, count, to);
        stack_words = emitter.control.recursion.stack_words();
        (troubles, _effects) = (emitter.faults.troubles, emitter.callees.effects);
    })?;
    Ok(Kernel { code, troubles, stack_words, _effects })
}

fn emitter<'a, 'b>(
    builder: &'a mut FunctionBuilder<'b>,
    &Request { graph, layout, variant, shape, form, width, has_witness, first_row, .. }: &Request<'a>,
    arguments: Arguments,
    from: Value,
) -> Emitter<'a, 'b> {
    let (time, mut frame) = (builder.declare_var(I64), Frame::new(builder, width));
    builder.def_var(time, from);
    Emitter {
        voice: CurrentVoice { state: builder.ins().load(I64, MEMORY, arguments.states, 0), index: None },
        control: Control::new(builder),
        faults: Faults::new(builder, &mut frame, graph, form),
        lanes: Lanes::new(form, width),
        values: Default::default(),
        homes: Default::default(),
        stretch: Default::default(),
        callees: Default::default(),
        builder,
        graph,
        layout,
        variant,
        shape,
        form,
        has_witness,
        first_row,
        arguments,
        time,
        frame,
    }
}
