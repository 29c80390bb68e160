//! Moving values between the host's order and the library's, a square of vectors at a time.

use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::sheet::Sheet;
use fearless_simd::Simd;

/// The most lanes that a vector has.
const MOST_LANES: usize = 16;

/// Transposes the first `V::LEN` vectors.
#[inline(always)]
fn transpose<S: Simd, V: Lanes<S>>(square: &mut [V; MOST_LANES]) {
    for _ in 0..V::LEN.ilog2() {
        let old = *square;
        for pair in 0..V::LEN / 2 {
            (square[2 * pair], square[2 * pair + 1]) = old[pair].interleave(old[pair + V::LEN / 2]);
        }
    }
}

/// Starts of runs of `run` that cover `0..len`, of which the last may overlap the one before.
#[inline(always)]
fn runs(len: usize, run: usize) -> impl Iterator<Item = isize> {
    (0..len.div_ceil(run)).map(move |index| (index * run).min(len - run) as isize)
}

/// Both sheets turned so that `host` runs forward in memory along axis 0, if it has such an axis of `least` sites.
#[inline(always)]
fn align<T: Float>(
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

/// Sets `size` single values of `to`, whose rows have no gaps, to `factor` times those of `from`.
///
/// # Safety
/// As for [`Sheet::copy_to`].
pub unsafe fn scale_into<T: Float>(isa: Isa, from: Sheet<T>, to: Sheet<T>, size: [usize; 2], factor: T) {
    // SAFETY: the caller's promise.
    on_isa!(isa, simd => unsafe { scale_plane(simd, from, to, size, factor) })
}

/// [`scale_into`] on a known instruction set.
#[inline(always)]
pub unsafe fn scale_plane<S: Simd, T: Float>(simd: S, from: Sheet<T>, to: Sheet<T>, size: [usize; 2], factor: T) {
    #[inline(always)]
    unsafe fn scale<S: Simd, V: Lanes<S>>(
        simd: S,
        from: Sheet<V::Element>,
        to: Sheet<V::Element>,
        size: [usize; 2],
        factor: V::Element,
    ) {
        // SAFETY: the caller's promise; every run lies within `size`.
        unsafe {
            let Some((from, to, size)) = align(from, to, size, V::LEN).filter(|_| size[0].min(size[1]) >= V::LEN)
            else {
                return from.each_pair(to, size, |from, to| *to = *from * factor);
            };
            if to.strides[1] == 1 {
                for row in runs(size[1], V::LEN) {
                    for first in runs(size[0], V::LEN) {
                        let mut square = [V::splat(simd, factor); MOST_LANES];
                        for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
                            *vector *= V::read(simd, from.at(first, row + index as isize));
                        }
                        transpose(&mut square);
                        for (index, vector) in square.iter().enumerate().take(V::LEN) {
                            vector.write(to.at(first + index as isize, row));
                        }
                    }
                }
                return;
            }
            for row in 0..size[1] as isize {
                for first in runs(size[0], V::LEN) {
                    let vector = V::read(simd, from.at(first, row)) * factor;
                    if to.strides[0] == 1 {
                        vector.write(to.at(first, row));
                    } else {
                        vector.reverse().write(to.at(first + V::LEN as isize - 1, row));
                    }
                }
            }
        }
    }
    assert!(to.strides[0] == 1 && to.strides[1] > 1);
    // SAFETY: the caller's promise.
    unsafe { scale::<S, T::Full<S>>(simd, from, to, size, factor) }
}
