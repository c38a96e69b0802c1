//! Turns a C caller's pointers into references, refusing those that can be seen to be wrong.

use std::ffi::{CStr, c_char};
use std::slice;

use crate::engine::Failure;

const NULL: Failure = Failure::Invalid("a pointer is null");

/// # Safety
/// The pointer is null, or points to text that ends with a zero byte and outlives `'a`.
pub unsafe fn text<'a>(pointer: *const c_char) -> Result<&'a str, Failure> {
    // SAFETY: the caller's promise.
    unsafe { bytes(pointer) }?.to_str().map_err(|_| Failure::Invalid("a name or a path is not UTF-8"))
}

/// # Safety
/// As for [`text`].
pub unsafe fn bytes<'a>(pointer: *const c_char) -> Result<&'a CStr, Failure> {
    // SAFETY: it is not null, and the rest is the caller's promise.
    if pointer.is_null() { Err(NULL) } else { Ok(unsafe { CStr::from_ptr(pointer) }) }
}

/// Checks a pointer to `count` elements, without reading any. With no elements, it may be null.
pub fn check<T>(pointer: *const T, count: usize) -> Result<(), Failure> {
    match count {
        0 => Ok(()),
        _ if pointer.is_null() => Err(NULL),
        _ if count > isize::MAX as usize / size_of::<T>() => Err(Failure::Invalid("a count is too large")),
        _ => Ok(()),
    }
}

/// # Safety
/// The pointer is null, or points to `count` elements that outlive `'a`.
pub unsafe fn array<'a, T>(pointer: *const T, count: usize) -> Result<&'a [T], Failure> {
    check(pointer, count)?;
    // SAFETY: it is not null, and the rest is the caller's promise.
    Ok(if count == 0 { &[] } else { unsafe { slice::from_raw_parts(pointer, count) } })
}

/// Has `make` give the value for an output parameter, unless that is null.
///
/// # Safety
/// The pointer is null, or can be written.
pub unsafe fn fill<T>(pointer: *mut T, make: impl FnOnce() -> Result<T, Failure>) -> Result<(), Failure> {
    check(pointer, 1)?;
    // SAFETY: it is not null, and the rest is the caller's promise.
    make().map(|value| unsafe { pointer.write(value) })
}
