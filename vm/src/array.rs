//! The arrays that voices read and write, and the count that bounds their memory.

use std::f64::consts::TAU;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use muvm_source::Diagnostic;
use muvm_ugens::phase;

use crate::limits::MAX_NUMBERS;

/// Counts the numbers that a machine holds in arrays and in notes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Budget(Arc<AtomicUsize>);

/// Numbers that count against a [`Budget`] until this is dropped.
#[derive(Debug, Default)]
pub(crate) struct Claim {
    budget: Option<Budget>,
    numbers: usize,
}

impl Budget {
    #[inline]
    pub fn room(&self) -> usize {
        MAX_NUMBERS.saturating_sub(self.0.load(Relaxed))
    }

    /// Fails unless so many more numbers would fit.
    #[inline]
    pub fn check(&self, numbers: usize) -> Result<(), Diagnostic> {
        if numbers > self.room() {
            let fault =
                format!("the arrays, and what the notes keep of them, would hold over {MAX_NUMBERS} numbers");
            return Err(Diagnostic::error(fault).help(
                "use smaller arrays; a note keeps a copy of each that has changed since the note before",
            ));
        }
        Ok(())
    }

    pub fn claim(&self, numbers: usize) -> Result<Claim, Diagnostic> {
        self.check(numbers)?;
        self.0.fetch_add(numbers, Relaxed);
        Ok(Claim { budget: Some(self.clone()), numbers })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.budget.iter().for_each(|budget| _ = budget.0.fetch_sub(self.numbers, Relaxed));
    }
}

/// An array as some call left it. Notes share it, and nothing changes it.
#[derive(Debug)]
pub struct Snapshot {
    /// The same for every snapshot of one array.
    pub array: u64,
    pub name: Arc<str>,
    pub(crate) contents: Arc<Contents>,
}

/// A snapshot's numbers. Arrays that were loaded from one sound file share these.
#[derive(Debug)]
pub struct Contents {
    pub elements: Vec<f64>,
    pub(crate) claim: Claim,
    segments: OnceLock<Box<[[f64; 2]]>>,
    peak: OnceLock<f64>,
    is_sine: OnceLock<bool>,
}

impl Contents {
    pub(crate) fn new(elements: Vec<f64>, claim: Claim) -> Arc<Contents> {
        let (segments, peak, is_sine) = Default::default();
        Arc::new(Contents { elements, claim, segments, peak, is_sine })
    }
}

impl AsRef<[f64]> for Contents {
    fn as_ref(&self) -> &[f64] {
        &self.elements
    }
}

impl Deref for Snapshot {
    type Target = Contents;

    #[inline]
    fn deref(&self) -> &Contents {
        &self.contents
    }
}

impl Snapshot {
    pub(crate) fn new(array: u64, name: Arc<str>, elements: Vec<f64>, claim: Claim) -> Snapshot {
        Snapshot { array, name, contents: Contents::new(elements, claim) }
    }

    /// The largest size among the elements, or infinity if one is not a number.
    pub fn peak(&self) -> f64 {
        let size = |element: &f64| if element.is_nan() { f64::INFINITY } else { element.abs() };
        *self.peak.get_or_init(|| self.elements.iter().map(size).fold(0.0, f64::max))
    }

    /// Whether it is one cycle of a sine that starts at 0 and peaks at 1.
    pub fn is_sine(&self) -> bool {
        *self.is_sine.get_or_init(|| {
            let angle = TAU / self.elements.len() as f64;
            let is_on_sine =
                |(index, element): (usize, &f64)| (element - (angle * index as f64).sin()).abs() < 2e-15;
            self.elements.iter().enumerate().all(is_on_sine)
        })
    }

    /// The line from each element to the next, so that one load interpolates.
    pub fn segments(&self) -> &[[f64; 2]] {
        self.segments.get_or_init(|| {
            let next = self.elements.iter().cycle().skip(1);
            self.elements.iter().zip(next).map(|(here, next)| phase::segment(*here, *next)).collect()
        })
    }
}

/// An array that is made outside the machine, such as a SoundFont's sample. Any number of calls may have it as a field,
/// and none copies it. Its maker bounds its memory.
#[derive(Clone, Debug)]
pub struct ConstantArray(pub(crate) Arc<Snapshot>);

impl ConstantArray {
    pub fn new(name: &str, elements: Vec<f64>) -> ConstantArray {
        // A machine numbers its own arrays upwards from 1.
        static NEXT: AtomicU64 = AtomicU64::new(u64::MAX);
        ConstantArray(
            Snapshot::new(NEXT.fetch_sub(1, Relaxed), name.into(), elements, Claim::default()).into(),
        )
    }

    pub fn name(&self) -> &Arc<str> {
        &self.0.name
    }

    pub fn elements(&self) -> &[f64] {
        &self.0.elements
    }

    /// Whether a note, or anything but this handle, still has it.
    pub fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

impl PartialEq for ConstantArray {
    fn eq(&self, other: &ConstantArray) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// A global array that R-time code writes, so that every note sees one copy of it.
#[derive(Debug)]
pub struct SharedArray {
    pub id: u64,
    /// The bits of each number. The plan keeps a writer apart from every other user, so no ordering is needed.
    bits: Box<[AtomicU64]>,
}

impl SharedArray {
    pub(crate) fn new(id: u64, elements: &[f64]) -> SharedArray {
        SharedArray { id, bits: elements.iter().map(|element| AtomicU64::new(element.to_bits())).collect() }
    }

    pub(crate) fn address(&self) -> u64 {
        self.bits.as_ptr() as u64
    }

    pub(crate) fn get(&self, index: usize) -> f64 {
        f64::from_bits(self.bits[index].load(Relaxed))
    }

    pub(crate) fn set(&self, index: usize, value: f64) {
        self.bits[index].store(value.to_bits(), Relaxed);
    }

    pub fn to_vec(&self) -> Vec<f64> {
        (0..self.bits.len()).map(|index| self.get(index)).collect()
    }

    /// Ignores whatever lies outside the array.
    pub fn write(&self, first: usize, values: &[f64]) {
        (first..self.bits.len()).zip(values).for_each(|(index, value)| self.set(index, *value));
    }
}
