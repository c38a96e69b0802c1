//! How a call ended.

/// What a call gives back.
#[allow(non_camel_case_types)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
#[repr(C)]
pub enum Status {
    /// It was done.
    MUVM_OK = 0,
    /// There is a fault in the piece or in what was asked of it. `muvm_next_message` says what.
    MUVM_ERROR = 1,
    /// A pointer is null, text is not UTF-8, or an option is unknown or cannot have that value.
    MUVM_INVALID = 2,
    /// The call must come after the first successful `muvm_compile`, or before it, and did not.
    MUVM_OUT_OF_ORDER = 3,
    /// Another thread is processing with this engine.
    MUVM_BUSY = 4,
    /// muvm itself has failed. Destroy this engine; others are not affected.
    MUVM_INTERNAL_ERROR = 5,
}
