//! The look-ups that no compiler puts into vectors by itself.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use muvm_ugens::phase::MANTISSA;

use super::wide::{Join, Quad, Sweep, TableSweep};

#[target_feature(enable = "avx2,fma,bmi2")]
pub fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[target_feature(enable = "avx2,fma,bmi2")]
pub fn sweep(sweep: TableSweep, gain: f64, join: Join, row: &mut [Quad]) {
    let gain = _mm256_set1_pd(gain);
    match join {
        Join::Replace => each_quad(sweep, row, |_, values| _mm256_mul_pd(gain, values)),
        Join::Add => each_quad(sweep, row, |held, values| _mm256_add_pd(held, _mm256_mul_pd(gain, values))),
        Join::Multiply => {
            each_quad(sweep, row, |held, values| _mm256_mul_pd(held, _mm256_mul_pd(gain, values)))
        }
    }
}

#[inline]
#[target_feature(enable = "avx2,fma,bmi2")]
fn each_quad(sweep: TableSweep, row: &mut [Quad], join: impl Fn(__m256d, __m256d) -> __m256d) {
    let Sweep { segments, grid, mut position, step } = sweep;
    let offset = |samples: u64| grid.offset(position.wrapping_add(step.wrapping_mul(samples)) as i64);
    let mut offsets = _mm256_castpd_si256(_mm256_setr_pd(offset(0), offset(1), offset(2), offset(3)));
    let stride = _mm256_set1_epi64x(((step << (54 - grid.fraction_bits)) & MANTISSA) as i64);
    // A carry out of the fraction lands on the exponent's last bit, which is otherwise 0.
    let no_carry = _mm256_set1_epi64x(!(MANTISSA + 1) as i64);
    let table = Table::new(segments);
    for quad in row {
        let places = [(); 4].map(|()| {
            let place = position >> (grid.fraction_bits - 4);
            position = position.wrapping_add(step);
            place
        });
        store(quad, join(load(quad), table.look_up(places, offsets)));
        offsets = _mm256_and_si256(_mm256_add_epi64(offsets, stride), no_carry);
    }
}

struct Table<'a> {
    segments: &'a [[f64; 2]],
    mask: usize,
}

impl Table<'_> {
    #[inline]
    fn new(segments: &[[f64; 2]]) -> Table<'_> {
        Table { segments, mask: segments.len().checked_sub(1).expect("no table is empty") << 4 }
    }

    /// A place is 16 times an element's index, give or take the bits beside that.
    #[inline]
    #[target_feature(enable = "avx2,fma,bmi2")]
    fn look_up(&self, places: [u64; 4], offsets: __m256i) -> __m256d {
        let [first, second, third, fourth] = places
            .map(|place| self.segments.as_ptr().wrapping_byte_add(place as usize & self.mask).cast::<f64>());
        // SAFETY: the mask leaves a multiple of a segment's size that is less than the table's.
        let (odd, even) = unsafe { (_mm256_loadu2_m128d(third, first), _mm256_loadu2_m128d(fourth, second)) };
        _mm256_fmadd_pd(
            _mm256_unpackhi_pd(odd, even),
            _mm256_castsi256_pd(offsets),
            _mm256_unpacklo_pd(odd, even),
        )
    }
}

#[inline]
#[target_feature(enable = "avx2,fma,bmi2")]
fn load(quad: &Quad) -> __m256d {
    // SAFETY: a quad is as large as a vector.
    unsafe { _mm256_loadu_pd(quad.as_ptr()) }
}

#[inline]
#[target_feature(enable = "avx2,fma,bmi2")]
fn store(quad: &mut Quad, values: __m256d) {
    // SAFETY: a quad is as large as a vector.
    unsafe { _mm256_storeu_pd(quad.as_mut_ptr(), values) }
}
