//! What the readers of all formats have in common.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::input::Input;
use crate::format::{SampleFormat, Spec};
use crate::layout::Layout;

pub(super) const DAMAGED: &str = "it is damaged";
pub(super) const NO_SOUND: &str = "it ends before its sound begins";

/// What the start of a file says about its sound.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub spec: Spec,
    pub layout: Layout,
    /// The smallest of our formats that holds the samples exactly. Lossy codecs have none.
    pub format: Option<SampleFormat>,
    pub frames: Option<u64>,
}

/// Something wrong with a file that can be read all the same.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flaw {
    CutShort,
    /// Some sound was lost or passed over.
    Gap,
    NoLength,
    /// More follows the sound, and it is neither a chunk nor a tag.
    Surplus,
    /// A later part has another rate or other channels.
    Changes,
}

/// What a decoder has produced and the reader has not yet taken.
#[derive(Default)]
pub(super) struct Block {
    pub samples: Vec<f64>,
    /// The rate and channels of `samples`, for formats in which they can differ from the header's.
    pub spec: Option<Spec>,
    pub flaws: Vec<Flaw>,
}

pub(super) trait Decoder: Send + Sync {
    /// Adds the next frames, if any, to an empty block. Gives false once there are no more to come.
    fn decode(&mut self, input: &mut Input, block: &mut Block) -> Result<bool, String>;

    /// Passes over up to so many frames at no cost, and says how many. `None` if the format cannot.
    fn skip(&mut self, _input: &mut Input, _frames: u64) -> Option<u64> {
        None
    }
}

pub(super) type Opened = Result<(Header, Box<dyn Decoder>), String>;

/// The `N` bytes at a place in a header.
pub(super) fn field<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N], String> {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().ok_or_else(|| "its header is cut short".into())
}

/// The smallest integer format that holds samples of so many bits.
pub(super) fn integer_format(bits: u32) -> SampleFormat {
    match bits {
        ..=16 => SampleFormat::S16,
        17..=24 => SampleFormat::S24,
        _ => SampleFormat::S32,
    }
}

/// Calls another crate's codec, and gives `None` if it panics, as they do on some damaged packets.
/// Such a panic prints nothing, since the user gets a message about the file instead.
pub(super) fn call_codec<T>(call: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_IN_CODEC: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_IN_CODEC.get() {
                earlier(info);
            }
        }));
    });
    IS_IN_CODEC.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IS_IN_CODEC.set(false);
    result.ok()
}
