//! Copies of many tracers.
//!
//! A host usually keeps each tracer in a plane of its own, while a kernel wants the tracers of one cell side by side. A
//! square of vectors, some cells by as many tracers, goes from one order to the other by being transposed.

use fearless_simd::Simd;

use super::{Fetch, Pair, is_packed};
use crate::base::lanes::{Float, Lanes, holds_full};
use crate::base::memory::prefetch;
use crate::base::transpose::{MOST_LANES, read_transposed, transpose};
use crate::base::view::{View, ViewMut};

/// How far ahead of a copy [`Fetch::LaterRows`] asks.
const SITES_IN_FLIGHT: usize = 128;

/// Copies the host's tracers to `packed`, whose lanes lie side by side and make whole quarter vectors.
#[inline(always)]
pub fn pack<S: Simd, T: Float>(simd: S, host: View<T>, packed: ViewMut<T>, fetch: Fetch) {
    assert!(is_packed(packed.addresses()));
    // SAFETY: the views are held.
    unsafe { turn_lanes::<S, T, PACK>(simd, Pair::new(&host, &packed), fetch) };
}

/// The reverse of [`pack`].
#[inline(always)]
pub fn unpack<S: Simd, T: Float>(simd: S, packed: View<T>, host: ViewMut<T>, fetch: Fetch) {
    assert!(is_packed(packed.addresses()) && host.lanes() <= packed.lanes());
    // SAFETY: the views are held.
    unsafe { turn_lanes::<S, T, UNPACK>(simd, Pair::new(&packed, &host), fetch) };
}

/// As [`unpack`], but adds to what the host has.
#[inline(always)]
pub fn unpack_onto<S: Simd, T: Float>(simd: S, packed: View<T>, host: ViewMut<T>) {
    assert!(is_packed(packed.addresses()) && host.lanes() <= packed.lanes());
    // SAFETY: the views are held.
    unsafe { turn_lanes::<S, T, ONTO>(simd, Pair::new(&packed, &host), Fetch::Nothing) };
}

// Which of those three a copy of many lanes is.
const PACK: u8 = 0;
const UNPACK: u8 = 1;
const ONTO: u8 = 2;

/// Copies a vector of lanes at a time: the longest that fits a register, the packed side, and the host's runs of
/// neighbouring sites.
#[inline(always)]
unsafe fn turn_lanes<S: Simd, T: Float, const WAY: u8>(simd: S, pair: Pair<T>, fetch: Fetch) {
    let (host, lanes) = if WAY == PACK { (pair.from, pair.to.lanes()) } else { (pair.to, pair.from.lanes()) };
    let run = (0..2).filter(|&axis| host.strides()[axis].abs() == 1).map(|axis| pair.size[axis]).fold(0, usize::max);
    let mut lane = 0;
    while lane < lanes {
        let longest = if run >= T::LANES / 4 { run.min(lanes - lane) } else { lanes - lane };
        let rest = Pair { from: pair.from.lanes_from(lane, lanes), to: pair.to.lanes_from(lane, lanes), ..pair };
        lane += if holds_full(simd) && longest >= T::LANES {
            turn_vector::<S, T::Full<S>, WAY>(simd, rest, fetch)
        } else if longest >= T::LANES / 2 {
            turn_vector::<S, T::Half<S>, WAY>(simd, rest, fetch)
        } else {
            turn_vector::<S, T::Quarter<S>, WAY>(simd, rest, fetch)
        };
    }
}

/// Copies the first vector of lanes, which the packed side has, and returns its length.
#[inline(always)]
unsafe fn turn_vector<S: Simd, V: Lanes<S>, const WAY: u8>(simd: S, pair: Pair<V::Element>, fetch: Fetch) -> usize {
    let host = if WAY == PACK { pair.from } else { pair.to };
    let held = host.lanes().min(V::LEN);
    match pair.aligned(host.strides(), V::LEN) {
        // Two calls, so that the usual one tests no lane.
        Some(pair) if held == V::LEN => turn_squares::<S, V, WAY>(simd, pair, V::LEN, fetch),
        Some(pair) => turn_squares::<S, V, WAY>(simd, pair, held, fetch),
        None => pair.each_site(
            #[inline(always)]
            |Pair { from, to, .. }, along, row| {
                if WAY == ONTO {
                    (0..held).for_each(|lane| *to.at(along, row, lane) += *from.at(along, row, lane));
                } else if held == V::LEN && host.lane_stride() == 1 {
                    V::read(simd, from.at(along, row, 0)).write(to.at(along, row, 0));
                } else if WAY == PACK {
                    let value = |lane| if lane < held { *from.at(along, row, lane) } else { Float::ZERO };
                    V::from_fn(simd, value).write(to.at(along, row, 0));
                } else {
                    (0..held).for_each(|lane| *to.at(along, row, lane) = *from.at(along, row, lane));
                }
            },
        ),
    }
    V::LEN
}

/// Transposes each run of sites of an aligned pair, whose host has `held` of the vector's lanes.
#[inline(always)]
unsafe fn turn_squares<S: Simd, V: Lanes<S>, const WAY: u8>(
    simd: S,
    Pair { from, to, size }: Pair<V::Element>,
    held: usize,
    fetch: Fetch,
) {
    let (host, packed) = if WAY == PACK { (from, to) } else { (to, from) };
    let ahead = match fetch {
        Fetch::Nothing => None,
        Fetch::NextTracers => Some(V::LEN as isize * host.lane_stride()),
        Fetch::LaterRows => Some(SITES_IN_FLIGHT.div_ceil(size[0]) as isize * host.strides()[1]),
    };
    let (steps, last) = ([host.lane_stride(), packed.strides()[0]], (size[0] - V::LEN) as isize);
    for row in 0..size[1] as isize {
        let (mut tracers, mut sites) = (host.address(0, row, 0), packed.at(0, row, 0));
        for _ in 0..(size[0] - 1) / V::LEN {
            turn_square::<S, V, WAY>(simd, [tracers, sites], steps, held, ahead);
            (tracers, sites) = (tracers.wrapping_add(V::LEN), sites.wrapping_offset(V::LEN as isize * steps[1]));
        }
        if WAY == ONTO && !size[0].is_multiple_of(V::LEN) {
            for along in (size[0] / V::LEN * V::LEN) as isize..size[0] as isize {
                (0..held).for_each(|lane| *host.at(along, row, lane) += *packed.at(along, row, lane));
            }
            continue;
        }
        // The last run may overlap the one before.
        turn_square::<S, V, WAY>(simd, [host.address(last, row, 0), packed.at(last, row, 0)], steps, held, ahead);
    }
}

/// A square has a vector for each of the host's `tracers`, and one for each of the packed `sites`. They lie `steps` apart.
#[inline(always)]
unsafe fn turn_square<S: Simd, V: Lanes<S>, const WAY: u8>(
    simd: S,
    [tracers, sites]: [*mut V::Element; 2],
    steps: [isize; 2],
    held: usize,
    ahead: Option<isize>,
) {
    let mut square = [V::splat(simd, Float::ZERO); MOST_LANES];
    if WAY != PACK {
        square = read_transposed(simd, sites, steps[1]);
    } else if held == V::LEN {
        square = read_transposed(simd, tracers, steps[0]);
    } else {
        for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
            if index < held {
                *vector = V::read(simd, tracers.offset(index as isize * steps[0]));
            }
        }
        transpose(&mut square);
    }
    if let Some(ahead) = ahead {
        (0..V::LEN as isize).for_each(|index| prefetch(tracers.wrapping_offset(index * steps[0] + ahead)));
    }
    for (index, vector) in square.iter().enumerate().take(V::LEN) {
        if WAY == PACK {
            vector.write(sites.offset(index as isize * steps[1]));
        } else if index < held {
            let tracer = tracers.offset(index as isize * steps[0]);
            if WAY == ONTO { *vector + V::read(simd, tracer) } else { *vector }.write(tracer);
        }
    }
}
