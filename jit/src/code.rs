//! Has Cranelift compile one function, and owns the memory that it runs from.
#![allow(unsafe_code)]

use std::sync::OnceLock;

use cranelift_codegen::ir::{AbiParam, Type, Value};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use muvm_source::Diagnostic;

use crate::x86::{self, Encoded};

pub struct Code {
    /// A module frees its memory only as a whole, so each function has its own.
    module: Option<JITModule>,
    entry: *const u8,
    size: usize,
    /// Whether it follows the System V convention, and not the machine's own.
    pub is_wide: bool,
    /// Cranelift's IR, if it was asked for.
    pub ir: String,
    cranelift_assembly: String,
}

// SAFETY: the module is touched again only to be freed, by whoever then owns it alone, and its code never changes.
unsafe impl Send for Code {}
// SAFETY: as above.
unsafe impl Sync for Code {}

/// Cranelift's optimiser is left off. It hoists every constant out of the loop, and the registers then overflow
/// into a shuffle of spills that costs more than the arithmetic; `emit` decides what stays in registers.
fn target() -> Result<OwnedTargetIsa, String> {
    static TARGET: OnceLock<Result<OwnedTargetIsa, String>> = OnceLock::new();
    let make = || {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        let choices = [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("unwind_info", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        choices
            .iter()
            .try_for_each(|(name, value)| flags.set(name, value))
            .map_err(|cause| cause.to_string())?;
        cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|cause| cause.to_string())
    };
    TARGET.get_or_init(make).clone()
}

/// Whether this processor can run native code. The vector code assumes little-endian lanes, and SSE4.2 on x86-64.
pub fn is_supported() -> bool {
    #[cfg(target_arch = "x86_64")]
    if !is_x86_feature_detected!("sse4.2") {
        return false;
    }
    cfg!(all(target_pointer_width = "64", target_endian = "little")) && target().is_ok()
}

impl Code {
    /// `body` starts in the entry block with the arguments, and need not seal its blocks.
    /// `width` is the most numbers in its vectors.
    pub fn build(
        parameters: &[Type],
        result: Type,
        width: usize,
        keeps_ir: bool,
        body: impl FnOnce(&mut FunctionBuilder, &[Value]),
    ) -> Result<Code, Diagnostic> {
        let failure = |cause: String| {
            Diagnostic::error(format!("cannot make native code: {cause}")).help("--engine vm runs without it")
        };
        let module =
            JITModule::new(JITBuilder::with_isa(target().map_err(failure)?, default_libcall_names()));
        let is_wide = width > 2;
        let (ir, cranelift_assembly) = Default::default();
        let mut code =
            Code { module: None, entry: std::ptr::null(), size: 0, is_wide, ir, cranelift_assembly };
        let module = code.module.insert(module);
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        context.func.signature.params.extend(parameters.iter().map(|kind| AbiParam::new(*kind)));
        context.func.signature.returns.push(AbiParam::new(result));

        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let arguments = builder.block_params(entry).to_vec();
        body(&mut builder, &arguments);
        builder.seal_all_blocks();
        builder.finalize(module.target_config());

        let id = module
            .declare_anonymous_function(&context.func.signature)
            .map_err(|cause| failure(cause.to_string()))?;
        let (defined, start, end) = if is_wide {
            let Encoded { bytes, entry, alignment } =
                x86::compile(&mut context, module.isa(), width).map_err(failure)?;
            (module.define_function_bytes(id, alignment as u64, &bytes, &[]), entry, bytes.len())
        } else {
            #[cfg(feature = "cross-check")]
            super::cross_check::compile(&context.func, module.isa().flags());
            context.set_disasm(keeps_ir);
            let defined = module.define_function(id, &mut context);
            (defined, 0, context.compiled_code().map_or(0, |compiled| compiled.code_buffer().len()))
        };
        defined.map_err(|cause| failure(format!("{cause:?}")))?;
        module.finalize_definitions().map_err(|cause| failure(cause.to_string()))?;
        (code.entry, code.size) = (module.get_finalized_function(id).wrapping_add(start), end - start);
        if keeps_ir {
            code.ir = context.func.display().to_string();
            code.cranelift_assembly =
                context.compiled_code().and_then(|compiled| compiled.vcode.clone()).unwrap_or_default();
        }
        Ok(code)
    }

    #[inline]
    pub fn entry(&self) -> *const u8 {
        self.entry
    }

    /// On x86-64 this disassembles the bytes that run. Elsewhere it is Cranelift's own listing.
    pub fn assembly(&self) -> String {
        if !cfg!(target_arch = "x86_64") {
            return self.cranelift_assembly.clone();
        }
        // SAFETY: the module keeps these bytes readable until it is freed.
        x86::disassemble(unsafe { std::slice::from_raw_parts(self.entry, self.size) })
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: every call of the code borrows `self`, so none is running.
        self.module.take().into_iter().for_each(|module| unsafe { module.free_memory() });
    }
}
