//! What computing one block needs besides the voices and the buses.

use std::ops::Range;
use std::sync::Arc;

use muvm_jit::{Cache, KernelOptions, KernelTable};
use muvm_source::Diagnostic;
use muvm_vm::{Coupling, LoopLimit, Score, Voice};

/// What runs R-time code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Native,
    /// Native code that is specialised even for notes too short to repay it, with at most so many numbers in a vector.
    EagerNative(usize),
    Reference,
}

impl Engine {
    /// None if the reference interpreter is to run the voices.
    pub(crate) fn kernel_options(self) -> Option<KernelOptions> {
        match self {
            _ if !muvm_jit::is_supported() => None,
            Engine::Native => Some(KernelOptions::default()),
            Engine::EagerNative(widest) => {
                Some(KernelOptions { is_eager: true, widest, ..Default::default() })
            }
            Engine::Reference => None,
        }
    }
}

/// Makes the voices of one score's notes.
pub struct VoiceFactory {
    pub score: Arc<Score>,
    pub kernels: Option<KernelTable>,
}

impl VoiceFactory {
    pub fn new(
        score: Score,
        couplings: &[Coupling],
        cache: &mut Cache,
        options: Option<KernelOptions>,
    ) -> Result<VoiceFactory, Diagnostic> {
        let score = Arc::new(score);
        let kernels = options.map(|options| KernelTable::new(score.clone(), couplings, cache, options));
        Ok(VoiceFactory { kernels: kernels.transpose()?, score })
    }

    #[inline]
    pub fn start(&self, note: usize, spent: Option<Box<Voice>>) -> Box<Voice> {
        match &self.kernels {
            Some(kernels) => kernels.start(note, spent),
            None => Voice::start(&self.score, note, spent),
        }
    }
}

#[derive(Clone)]
pub struct Block<'a> {
    pub samples: Range<u64>,
    pub limit: &'a LoopLimit,
    /// In a file render, this makes the voices of the notes that wait in groups. A fault then ends the whole render.
    pub factory: Option<&'a VoiceFactory>,
    /// Whether voices keep their state before it, so that they can be played again to trace a NaN.
    pub remembers: bool,
}

impl Block<'_> {
    #[inline]
    pub fn length(&self) -> usize {
        (self.samples.end - self.samples.start) as usize
    }

    /// The place in the block of a sample, or the nearest end of the block.
    #[inline]
    pub fn place(&self, sample: u64) -> usize {
        (sample.clamp(self.samples.start, self.samples.end) - self.samples.start) as usize
    }
}
