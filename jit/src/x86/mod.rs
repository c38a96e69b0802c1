//! A back end for Cranelift's IR with vectors of four or eight numbers, since Cranelift's own stop at two.
//!
//! `select` picks the instructions, Cranelift's allocator gives them registers, and `encode` writes them out. It
//! knows only what `emit` writes, and keeps every integer in 64 bits.

mod disassemble;
mod encode;
mod integers;
mod intrinsic;
mod numbers;
mod program;
mod select;
mod shuffles;

use cranelift_codegen::Context;
use cranelift_codegen::isa::TargetIsa;

pub use self::disassemble::disassemble;
pub use self::encode::Encoded;
pub use self::intrinsic::Intrinsic;

/// The most numbers that this processor's vectors hold.
pub fn widest() -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        use std::is_x86_feature_detected as has;
        if has!("avx2") && has!("fma") && has!("bmi1") && has!("bmi2") {
            return if has!("avx512f") && has!("avx512dq") && has!("avx512vl") { 8 } else { 4 };
        }
    }
    2
}

/// The encoder takes a millisecond to build its tables, which one thread can do while another compiles.
pub fn warm_up() {
    drop(iced_x86::Encoder::new(64));
}

/// The function's blocks must be laid out with each value before its uses. It follows the System V convention.
pub fn compile(context: &mut Context, isa: &dyn TargetIsa, width: usize) -> Result<Encoded, String> {
    context.flowgraph();
    context.verify_if(isa).map_err(|cause| format!("{cause:?}"))?;
    context.eliminate_unreachable_code(isa).map_err(|cause| cause.to_string())?;
    context.remove_constant_phis(isa).map_err(|cause| cause.to_string())?;
    context.func.dfg.resolve_all_aliases();
    let program = select::select(context, width)?;
    let options = regalloc2::RegallocOptions { validate_ssa: cfg!(debug_assertions), ..Default::default() };
    let places =
        regalloc2::run(&program, &program.registers(), &options).map_err(|cause| cause.to_string())?;
    encode::encode(&program, &places).map_err(|cause| cause.to_string())
}
