//! Long lists grow into huge pages, since each small page costs as much as several notes.
#![allow(unsafe_code)]

/// In bytes. Only the pages that are used take memory.
const LONG: usize = 1 << 18;
const RESERVED: usize = 1 << 25;

/// Makes room for so many more items.
#[inline]
pub fn reserve<T>(list: &mut Vec<T>, more: usize) {
    if list.capacity() - list.len() < more && size_of_val(&list[..]) >= LONG {
        list.reserve(more.max(RESERVED / size_of::<T>()));
        advise(list.as_mut_ptr().cast(), list.capacity() * size_of::<T>());
    }
}

#[cfg(target_os = "linux")]
fn advise(start: *mut std::ffi::c_void, bytes: usize) {
    // SAFETY: this advice changes nothing that the pages hold.
    unsafe {
        // Leaving out the first page would split the mapping, which could then grow only by copying.
        let before = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        libc::madvise(start.wrapping_byte_sub(before), before + bytes, libc::MADV_HUGEPAGE);
    }
}

#[cfg(not(target_os = "linux"))]
fn advise(_: *mut std::ffi::c_void, _: usize) {}
