//! Copies between sheets of any strides, in vectors wherever the strides allow.
//!
//! A host usually keeps each tracer in a plane of its own, while a kernel wants the tracers of one cell side by side. A
//! square of vectors, some cells by as many tracers, goes from one order to the other by being transposed.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `copy`")]

use fearless_simd::Simd;

use super::lanes::{Float, Isa, Lanes, on_isa};
use super::memory::prefetch;
use super::sheet::Sheet;
use super::transpose::{MOST_LANES, align, runs, transpose};

/// Copies `size` sites. A target with more than one lane has them side by side, and any that only it has become zero.
///
/// # Safety
/// Both sheets are valid over `size`, and no other thread writes either or reads the target there.
pub unsafe fn copy<T: Float>(isa: Isa, from: Sheet<T>, to: Sheet<T>, size: [usize; 2]) {
    if to.lanes == 1 {
        scale(isa, from, to, size, T::ONE);
    } else if to.lanes.is_multiple_of(T::LANES / 4) {
        on_isa!(isa, simd => pack::<_, T, true>(simd, from, to, size));
    } else {
        from.copy_to(to, size);
    }
}

/// Sets `size` single values of `to` to `factor` times those of `from`.
///
/// # Safety
/// As for [`copy`].
pub unsafe fn scale<T: Float>(isa: Isa, from: Sheet<T>, to: Sheet<T>, size: [usize; 2], factor: T) {
    on_isa!(isa, simd => scale_plane::<_, T::Half<_>>(simd, from, to, size, factor));
}

#[inline(always)]
unsafe fn scale_plane<S: Simd, V: Lanes<S>>(
    simd: S,
    from: Sheet<V::Element>,
    to: Sheet<V::Element>,
    size: [usize; 2],
    factor: V::Element,
) {
    match align(from, to, size, V::LEN) {
        Some((from, to, size)) if to.strides[0].abs() == 1 => {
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
        Some((from, to, size)) if to.strides[1].abs() == 1 && size[1] >= V::LEN => {
            let (from, to) = (from.reversed(1, size[1], to.strides[1] < 0), to.reversed(1, size[1], to.strides[1] < 0));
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
        }
        _ => {
            let inner = usize::from(size[1] > size[0]);
            let (from, to) = (from.along(inner), to.along(inner));
            for row in 0..size[1 - inner] as isize {
                for along in 0..size[inner] as isize {
                    *to.at(along, row) = *from.at(along, row) * factor;
                }
            }
        }
    }
}

/// Calls `$function` for the host's lanes, a vector at a time. The vector is the longest that fits a register, the
/// room in `$packed`, and the host's runs of neighbouring sites.
macro_rules! by_vectors {
    ($function:ident $(::<$flag:ident>)? ($simd:ident, $host:ident, $packed:ident, $size:ident)) => {
        let run = (0..2).filter(|&axis| $host.strides[axis].abs() == 1).map(|axis| $size[axis]).fold(0, usize::max);
        let mut lane = 0;
        while lane < $packed.lanes {
            let room = $packed.lanes - lane;
            let longest = if run >= T::LANES / 4 { run.min(room) } else { room };
            let (host, packed) = ($host.lanes_from(lane, $host.lanes.saturating_sub(lane)), $packed.lanes_from(lane, room));
            if const { size_of::<S::f64s>() >= 64 } && longest >= T::LANES {
                $function::<S, T::Full<S>, $($flag)?>($simd, host, packed, $size);
                lane += T::LANES;
            } else if longest >= T::LANES / 2 {
                $function::<S, T::Half<S>, $($flag)?>($simd, host, packed, $size);
                lane += T::LANES / 2;
            } else {
                $function::<S, T::Quarter<S>, $($flag)?>($simd, host, packed, $size);
                lane += T::LANES / 4;
            }
        }
    };
}

/// Copies the host's tracers to `packed`, whose lanes are side by side and make whole quarter vectors. With `FETCH` it
/// asks for the next tracers meanwhile, which pays where the host's array is not in cache.
///
/// # Safety
/// As for [`copy`].
#[inline(always)]
pub unsafe fn pack<S: Simd, T: Float, const FETCH: bool>(simd: S, host: Sheet<T>, packed: Sheet<T>, size: [usize; 2]) {
    by_vectors!(pack_vector::<FETCH>(simd, host, packed, size));
}

/// The reverse of [`pack`].
///
/// # Safety
/// As for [`copy`].
#[inline(always)]
pub unsafe fn unpack<S: Simd, T: Float>(simd: S, packed: Sheet<T>, host: Sheet<T>, size: [usize; 2]) {
    by_vectors!(unpack_vector(simd, host, packed, size));
}

/// Packs the first vector of tracers. Lanes that they do not fill become zero.
#[inline(always)]
unsafe fn pack_vector<S: Simd, V: Lanes<S>, const FETCH: bool>(
    simd: S,
    host: Sheet<V::Element>,
    packed: Sheet<V::Element>,
    size: [usize; 2],
) {
    if let Some((host, packed, size)) = align(host, packed, size, V::LEN) {
        let (steps, fetch) =
            ([host.lane_stride, packed.strides[0]], FETCH.then_some(V::LEN as isize * host.lane_stride));
        // Two calls, so that the usual one tests no lane.
        return match host.lanes >= V::LEN {
            true => turn_squares::<S, V>(simd, [host, packed], size, steps, [V::LEN; 2], fetch),
            false => turn_squares::<S, V>(simd, [host, packed], size, steps, [host.lanes, V::LEN], fetch),
        };
    }
    let side_by_side = host.lane_stride == 1 && host.lanes >= V::LEN;
    let inner = usize::from(size[1] > size[0]);
    let (host, packed) = (host.along(inner), packed.along(inner));
    for row in 0..size[1 - inner] as isize {
        for along in 0..size[inner] as isize {
            let site = host.at(along, row);
            let vector = match side_by_side {
                true => V::read(simd, site),
                false => {
                    V::from_fn(simd, |lane| if lane < host.lanes { *host.lane(along, row, lane) } else { Float::ZERO })
                }
            };
            vector.write(packed.at(along, row));
        }
    }
}

#[inline(always)]
unsafe fn unpack_vector<S: Simd, V: Lanes<S>>(
    simd: S,
    host: Sheet<V::Element>,
    packed: Sheet<V::Element>,
    size: [usize; 2],
) {
    if let Some((host, packed, size)) = align(host, packed, size, V::LEN) {
        let steps = [packed.strides[0], host.lane_stride];
        return match host.lanes >= V::LEN {
            true => turn_squares::<S, V>(simd, [packed, host], size, steps, [V::LEN; 2], None),
            false => turn_squares::<S, V>(simd, [packed, host], size, steps, [V::LEN, host.lanes], None),
        };
    }
    let side_by_side = host.lane_stride == 1 && host.lanes >= V::LEN;
    for row in 0..size[1] as isize {
        for along in 0..size[0] as isize {
            if side_by_side {
                V::read(simd, packed.at(along, row)).write(host.at(along, row));
            } else {
                for lane in 0..host.lanes.min(V::LEN) {
                    *host.lane(along, row, lane) = *packed.lane(along, row, lane);
                }
            }
        }
    }
}

/// Transposes each run of sites from the first sheet to the second. At each end a square has `counts` vectors, `steps`
/// apart. It asks for what lies `fetch` beyond each one that it reads.
#[inline(always)]
unsafe fn turn_squares<S: Simd, V: Lanes<S>>(
    simd: S,
    [from, to]: [Sheet<V::Element>; 2],
    size: [usize; 2],
    steps: [isize; 2],
    counts: [usize; 2],
    fetch: Option<isize>,
) {
    let last = (size[0] - V::LEN) as isize;
    for row in 0..size[1] as isize {
        let (mut source, mut target) = (from.at(0, row), to.at(0, row));
        for _ in 0..(size[0] - 1) / V::LEN {
            turn_square::<S, V>(simd, [source, target], steps, counts, fetch);
            source = source.wrapping_offset(V::LEN as isize * from.strides[0]);
            target = target.wrapping_offset(V::LEN as isize * to.strides[0]);
        }
        // The last run may overlap the one before.
        turn_square::<S, V>(simd, [from.at(last, row), to.at(last, row)], steps, counts, fetch);
    }
}

#[inline(always)]
unsafe fn turn_square<S: Simd, V: Lanes<S>>(
    simd: S,
    [from, to]: [*mut V::Element; 2],
    steps: [isize; 2],
    counts: [usize; 2],
    fetch: Option<isize>,
) {
    let mut square = [V::splat(simd, Float::ZERO); MOST_LANES];
    for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
        let address = from.wrapping_offset(index as isize * steps[0]);
        if index < counts[0] {
            *vector = V::read(simd, address);
        }
        if let Some(beyond) = fetch {
            prefetch(address.wrapping_offset(beyond));
        }
    }
    transpose(&mut square);
    for (index, vector) in square.iter().enumerate().take(V::LEN) {
        if index < counts[1] {
            vector.write(to.offset(index as isize * steps[1]));
        }
    }
}
