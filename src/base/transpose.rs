//! Moving values between the host's order and the library's, a square of vectors at a time.

use crate::base::lanes::{Float, Lanes};
use crate::base::sheet::Sheet;
use fearless_simd::Simd;

/// The most lanes that a vector has.
pub const MOST_LANES: usize = 16;

/// Transposes the first `V::LEN` vectors.
#[inline(always)]
pub fn transpose<S: Simd, V: Lanes<S>>(square: &mut [V; MOST_LANES]) {
    for _ in 0..V::LEN.ilog2() {
        let old = *square;
        for pair in 0..V::LEN / 2 {
            (square[2 * pair], square[2 * pair + 1]) = old[pair].interleave(old[pair + V::LEN / 2]);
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
