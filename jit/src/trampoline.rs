//! Machine code that passes a row of words to a C function as its arguments.
#![allow(unsafe_code)]

use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, types};
use muvm_compiler::FormalKind;
use muvm_source::Diagnostic;
use muvm_vm::Trampoline;

use crate::code::Code;

/// # Safety
/// A C function with these parameters, which returns a double, must stay at the address while the result lives.
pub unsafe fn trampoline(address: usize, parameters: &[FormalKind]) -> Result<Trampoline, Diagnostic> {
    let code = Code::build(&[types::I64], types::F64, 1, false, |builder, arguments| {
        let mut signature = Signature::new(builder.func.signature.call_conv);
        signature.returns.push(AbiParam::new(types::F64));
        let mut values = Vec::new();
        for (kind, offset) in parameters.iter().zip((0..).step_by(8)) {
            let kind = if *kind == FormalKind::Number { types::F64 } else { types::I64 };
            signature.params.push(AbiParam::new(kind));
            values.push(builder.ins().load(kind, MemFlagsData::trusted(), arguments[0], offset));
        }
        let (signature, callee) =
            (builder.import_signature(signature), builder.ins().iconst(types::I64, address as i64));
        let call = builder.ins().call_indirect(signature, callee, &values);
        let result = builder.inst_results(call)[0];
        builder.ins().return_(&[result]);
    })?;
    let count = parameters.len();
    Ok(Box::new(move |words| {
        assert_eq!(words.len(), count);
        // SAFETY: the code was built with this signature, and reads one word for each parameter.
        unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(*const u64) -> f64>(code.entry())(
                words.as_ptr(),
            )
        }
    }))
}
