//! Compiles a function for machines that the tests may never run on. Cranelift lacks some operations on each.

use cranelift_codegen::ir::Function;
use cranelift_codegen::settings::{Configurable, Flags};
use cranelift_codegen::{Context, isa};

/// Each with the oldest processor that gets native code.
const MACHINES: [(&str, &[&str]); 2] =
    [("aarch64-apple-darwin", &[]), ("x86_64-pc-windows-msvc", &["nehalem"])];

pub fn compile(function: &Function, flags: &Flags) {
    for (machine, processor) in MACHINES {
        let mut target = isa::lookup_by_name(machine).expect("the feature brings its back end");
        processor.iter().for_each(|name| target.enable(name).expect("Cranelift knows it"));
        let (target, mut function) =
            (target.finish(flags.clone()).expect("the flags suit it"), function.clone());
        for signature in function.stencil.dfg.signatures.values_mut().chain([&mut function.stencil.signature])
        {
            signature.call_conv = target.default_call_conv();
        }
        if let Err(error) = Context::for_function(function).compile(&*target, &mut Default::default()) {
            panic!("for {machine}: {:?}", error.inner);
        }
    }
}
