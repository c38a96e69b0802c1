//! Numbers below 1E-308 take a processor up to a hundred times longer, and every decaying filter reaches them.
#![allow(unsafe_code)]

use std::marker::PhantomData;

/// While this lives, the thread treats such numbers as 0. Rust assumes that it does not, so only kernels, and the code
/// that passes them their addresses, may run meanwhile.
pub struct FlushDenormals {
    before: u64,
    thread_bound: PhantomData<*const ()>,
}

impl FlushDenormals {
    #[inline]
    pub fn begin() -> FlushDenormals {
        FlushDenormals::change(|word| word | control::FLUSH)
    }

    /// Goes back to ordinary arithmetic while the result lives, for Rust that runs between or under kernels.
    pub fn suspend() -> FlushDenormals {
        FlushDenormals::change(|word| word & !control::FLUSH)
    }

    #[inline]
    fn change(change: impl FnOnce(u64) -> u64) -> FlushDenormals {
        let before = control::get();
        control::set(change(before));
        FlushDenormals { before, thread_bound: PhantomData }
    }
}

impl Drop for FlushDenormals {
    fn drop(&mut self) {
        control::set(self.before);
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    pub const FLUSH: u64 = 0x8040;

    pub fn get() -> u64 {
        let mut word = 0u32;
        // SAFETY: this only stores the control register in `word`.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        u64::from(word)
    }

    pub fn set(word: u64) {
        let word = word as u32;
        // SAFETY: the word came from `get`, and differs at most in how tiny numbers round.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    pub const FLUSH: u64 = 1 << 24;

    pub fn get() -> u64 {
        let word: u64;
        // SAFETY: this only reads the control register.
        unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn set(word: u64) {
        // SAFETY: the word came from `get`, and differs at most in how tiny numbers round.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub const FLUSH: u64 = 0;

    pub fn get() -> u64 {
        0
    }

    pub fn set(_: u64) {}
}
