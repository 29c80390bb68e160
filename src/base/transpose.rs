//! Transposing a square of vectors.

#![allow(unsafe_code)]

use fearless_simd::Simd;

use super::lanes::{Float, Lanes};

/// The most lanes that a vector has.
pub const MOST_LANES: usize = 16;

/// Transposes the first `V::LEN` vectors.
#[inline(always)]
pub fn transpose<S: Simd, V: Lanes<S>>(square: &mut [V; MOST_LANES]) {
    #[cfg(target_arch = "x86_64")]
    if size_of::<V>() == 32 && square[0].token().level().as_avx2().is_some() {
        // SAFETY: the processor has AVX2, and these vectors are its registers.
        return unsafe { avx2::transpose(&mut *std::ptr::from_mut(square).cast(), V::LEN) };
    }
    for _ in 0..V::LEN.ilog2() {
        let old = *square;
        for pair in 0..V::LEN / 2 {
            (square[2 * pair], square[2 * pair + 1]) = old[pair].interleave(old[pair + V::LEN / 2]);
        }
    }
}

/// The transpose of the square whose vectors start at `first`, and lie `step` values apart.
///
/// # Safety
/// They can all be read.
#[inline(always)]
pub unsafe fn read_transposed<S: Simd, V: Lanes<S>>(simd: S, first: *const V::Element, step: isize) -> [V; MOST_LANES] {
    let mut square = [V::splat(simd, Float::ZERO); MOST_LANES];
    #[cfg(target_arch = "x86_64")]
    if size_of::<V>() == 32 && simd.level().as_avx2().is_some() {
        // SAFETY: the caller's promise, and as above.
        unsafe { avx2::read_transposed(&mut *std::ptr::from_mut(&mut square).cast(), V::LEN, first, step) };
        return square;
    }
    for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
        // SAFETY: the caller's promise.
        *vector = unsafe { V::read(simd, first.offset(index as isize * step)) };
    }
    transpose(&mut square);
    square
}

/// Interleaving whole registers takes twice the shuffles, since AVX2 moves values cheaply only within their halves.
/// These functions take a square of 4 doubles or 8 singles, and need AVX2.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_op_in_unsafe_fn, reason = "each is little but instructions")]
mod avx2 {
    use std::arch::x86_64::*;

    type Square = [__m256d; super::MOST_LANES];

    #[inline(always)]
    pub unsafe fn transpose(square: &mut Square, lanes: usize) {
        within_halves(square, lanes);
        for first in 0..lanes / 2 {
            let (a, b) = (square[first], square[first + lanes / 2]);
            square[first] = _mm256_permute2f128_pd::<0x20>(a, b);
            square[first + lanes / 2] = _mm256_permute2f128_pd::<0x31>(a, b);
        }
    }

    /// The halves change places as they are read, which costs no shuffle.
    #[inline(always)]
    pub unsafe fn read_transposed<T>(square: &mut Square, lanes: usize, first: *const T, step: isize) {
        let half = lanes / 2;
        for row in 0..half {
            let (low, high) = (first.offset(row as isize * step), first.offset((row + half) as isize * step));
            square[row] = _mm256_loadu2_m128d(high.cast(), low.cast());
            square[row + half] = _mm256_loadu2_m128d(high.add(half).cast(), low.add(half).cast());
        }
        within_halves(square, lanes);
    }

    /// Transposes each of the four quarters.
    #[inline(always)]
    unsafe fn within_halves(square: &mut Square, lanes: usize) {
        if lanes == 8 {
            // Singles from pairs of rows become doubles, which the rest moves as it would any.
            for first in [0, 4] {
                let [a, b, c, d] = [square[first], square[first + 1], square[first + 2], square[first + 3]];
                ([square[first], square[first + 2]], [square[first + 1], square[first + 3]]) = (pair(a, b), pair(c, d));
            }
        }
        for first in (0..lanes).step_by(2) {
            let (a, b) = (square[first], square[first + 1]);
            (square[first], square[first + 1]) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
        }
    }

    #[inline(always)]
    unsafe fn pair(a: __m256d, b: __m256d) -> [__m256d; 2] {
        let (a, b) = (_mm256_castpd_ps(a), _mm256_castpd_ps(b));
        [_mm256_castps_pd(_mm256_unpacklo_ps(a, b)), _mm256_castps_pd(_mm256_unpackhi_ps(a, b))]
    }
}

/// Starts of runs of `run` that cover `0..len`, of which the last may overlap the one before.
#[inline(always)]
pub fn runs(len: usize, run: usize) -> impl Iterator<Item = isize> {
    (0..len.div_ceil(run)).map(move |index| (index * run).min(len - run) as isize)
}
