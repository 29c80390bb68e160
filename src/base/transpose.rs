//! Moving values between the host's order and the library's, a square of vectors at a time.

use crate::base::lanes::{Float, Lanes};
use crate::base::sheet::Sheet;
use fearless_simd::Simd;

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

/// Interleaving whole registers takes twice the shuffles, since AVX2 moves values cheaply only within their halves.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    /// Transposes a square of 4 doubles or 8 singles.
    #[inline(always)]
    pub unsafe fn transpose(square: &mut [__m256d; super::MOST_LANES], lanes: usize) {
        // SAFETY: the caller has checked for AVX2.
        unsafe {
            let half = lanes / 2;
            if lanes == 8 {
                // Singles from pairs of rows become doubles, which the rest moves as it would any.
                for first in [0, 4] {
                    let [a, b, c, d] = [square[first], square[first + 1], square[first + 2], square[first + 3]];
                    ([square[first], square[first + 2]], [square[first + 1], square[first + 3]]) =
                        (pair(a, b), pair(c, d));
                }
            }
            for first in (0..lanes).step_by(2) {
                let (a, b) = (square[first], square[first + 1]);
                (square[first], square[first + 1]) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
            }
            for first in 0..half {
                let (a, b) = (square[first], square[first + half]);
                square[first] = _mm256_permute2f128_pd::<0x20>(a, b);
                square[first + half] = _mm256_permute2f128_pd::<0x31>(a, b);
            }
        }
    }

    #[inline(always)]
    unsafe fn pair(a: __m256d, b: __m256d) -> [__m256d; 2] {
        // SAFETY: as above.
        unsafe {
            let (a, b) = (_mm256_castpd_ps(a), _mm256_castpd_ps(b));
            [_mm256_castps_pd(_mm256_unpacklo_ps(a, b)), _mm256_castps_pd(_mm256_unpackhi_ps(a, b))]
        }
    }
}

/// Starts of runs of `run` that cover `0..len`, of which the last may overlap the one before.
#[inline(always)]
pub fn runs(len: usize, run: usize) -> impl Iterator<Item = isize> {
    (0..len.div_ceil(run)).map(move |index| (index * run).min(len - run) as isize)
}

/// Both sheets turned so that `host` runs forward in memory along axis 0, if it has such an axis of `least` sites.
#[inline(always)]
pub fn align<T: Float>(
    host: Sheet<T>,
    other: Sheet<T>,
    size: [usize; 2],
    least: usize,
) -> Option<(Sheet<T>, Sheet<T>, [usize; 2])> {
    let axis = (0..2).find(|&axis| host.strides[axis].abs() == 1 && size[axis] >= least)?;
    let turn = |sheet: Sheet<T>| sheet.along(axis).reversed(0, size[axis], host.strides[axis] < 0);
    Some((turn(host), turn(other), [size[axis], size[1 - axis]]))
}

/// Reads `size` sites of the host's tracers as vectors, and gives `visit` each with the same site of `packed`. Lanes
/// that the host lacks are zero. It stops, and returns false, after a row in which `visit` did.
///
/// # Safety
/// The host's sheet is valid over `size`.
#[inline(always)]
pub unsafe fn read_host<S: Simd, V: Lanes<S>>(
    simd: S,
    host: Sheet<V::Element>,
    packed: Sheet<V::Element>,
    size: [usize; 2],
    mut visit: impl FnMut(V, *mut V::Element) -> bool,
) -> bool {
    let aligned = align(host, packed, size, V::LEN);
    let (host, packed, size) = aligned.unwrap_or((host, packed, size));
    let mut going = true;
    // SAFETY: the caller's promise; every run lies within `size`, and only the host's own lanes are touched.
    unsafe {
        for row in host.fetched_rows(packed, size) {
            if aligned.is_some() {
                for first in runs(size[0], V::LEN) {
                    let mut square = [V::splat(simd, Float::ZERO); MOST_LANES];
                    for (lane, vector) in square.iter_mut().enumerate().take(V::LEN) {
                        if lane < host.lanes {
                            *vector = V::read(simd, host.lane(first, row, lane));
                        }
                    }
                    transpose(&mut square);
                    for (index, &vector) in square.iter().enumerate().take(V::LEN) {
                        going &= visit(vector, packed.at(first + index as isize, row));
                    }
                }
            } else {
                for along in 0..size[0] as isize {
                    let vector = match (host.lanes, host.lane_stride) == (V::LEN, 1) {
                        true => V::read(simd, host.at(along, row)),
                        false => {
                            V::from_fn(simd, |k| if k < host.lanes { *host.lane(along, row, k) } else { Float::ZERO })
                        }
                    };
                    going &= visit(vector, packed.at(along, row));
                }
            }
            if !going {
                break;
            }
        }
    }
    going
}

/// Copies `size` sites of `packed`, which are vectors `V`, to the host's tracers.
///
/// # Safety
/// As for [`Sheet::copy_to`].
#[inline(always)]
pub unsafe fn write_host<S: Simd, V: Lanes<S>>(
    simd: S,
    packed: Sheet<V::Element>,
    host: Sheet<V::Element>,
    size: [usize; 2],
) {
    // SAFETY: the caller's promise; every run lies within `size`, and only the host's own lanes are touched.
    unsafe {
        let Some((host, packed, size)) = align(host, packed, size, V::LEN) else { return packed.copy_to(host, size) };
        for row in host.fetched_rows(packed, size) {
            for first in runs(size[0], V::LEN) {
                let mut square = [V::splat(simd, Float::ZERO); MOST_LANES];
                for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
                    *vector = V::read(simd, packed.at(first + index as isize, row));
                }
                transpose(&mut square);
                for (lane, vector) in square.iter().enumerate().take(V::LEN) {
                    if lane < host.lanes {
                        vector.write(host.lane(first, row, lane));
                    }
                }
            }
        }
    }
}
