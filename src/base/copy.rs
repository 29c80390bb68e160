//! Copies between views of any strides, in vectors wherever the strides allow.
//!
//! A host usually keeps each tracer in a plane of its own, while a kernel wants the tracers of one cell side by side. A
//! square of vectors, some cells by as many tracers, goes from one order to the other by being transposed.
//!
//! A copy fills the target's rectangle, which the source must cover. Lanes that only the target has become zero.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn, reason = "all the loops run over the rectangle that `Pair::new` checks")]

use fearless_simd::Simd;

use super::lanes::{Float, Isa, Lanes, holds_full, on_isa};
use super::memory::prefetch;
use super::rect::Rect;
use super::transpose::{MOST_LANES, runs, transpose};
use super::view::{Addresses, View, ViewMut};

/// What a copy asks for meanwhile in the host's array, since the processor foresees neither short runs nor long strides.
#[derive(Clone, Copy)]
pub enum Fetch {
    Nothing,
    NextTracers,
    LaterRows,
}

/// How far ahead of a copy [`Fetch::LaterRows`] asks.
const SITES_IN_FLIGHT: usize = 128;

/// The two sides of a copy, each of which holds `size` sites from (0, 0). It is followed only while its views are held.
#[derive(Clone, Copy)]
struct Pair<T> {
    from: Addresses<T>,
    to: Addresses<T>,
    size: [usize; 2],
}

impl<T: Float> Pair<T> {
    #[inline(always)]
    fn new(from: &View<T>, to: &ViewMut<T>) -> Self {
        let (rect, [along, row]) = (to.rect(), to.rect().first);
        Self {
            from: from.addresses().cut(rect).from(along, row),
            to: to.addresses().from(along, row),
            size: rect.size(),
        }
    }

    /// The same copy with `axis` first, backward if `reverse`.
    #[inline(always)]
    fn turned(self, axis: usize, reverse: bool) -> Self {
        let size = if axis == 0 { self.size } else { [self.size[1], self.size[0]] };
        let (from, to) = (self.from.along(axis), self.to.along(axis));
        Self { from: from.reversed(0, size[0], reverse), to: to.reversed(0, size[0], reverse), size }
    }

    /// The same copy, turned so that axis 0 of the side with these `strides` runs forward through memory, if that side
    /// has such an axis of `least` sites.
    #[inline(always)]
    fn aligned(self, strides: [isize; 2], least: usize) -> Option<Self> {
        let axis = (0..2).find(|&axis| strides[axis].abs() == 1 && self.size[axis] >= least)?;
        Some(self.turned(axis, strides[axis] < 0))
    }

    /// Visits each site, along the longer axis.
    #[inline(always)]
    fn each_site(self, visit: impl Fn(Self, isize, isize)) {
        let pair = self.turned(usize::from(self.size[1] > self.size[0]), false);
        for row in 0..pair.size[1] as isize {
            for along in 0..pair.size[0] as isize {
                visit(pair, along, row);
            }
        }
    }
}

/// Whether the lanes lie side by side and make whole quarter vectors.
#[inline(always)]
fn is_packed<T: Float>(side: Addresses<T>) -> bool {
    side.lane_stride() == 1 && side.lanes().is_multiple_of(T::LANES / 4)
}

/// Copies between any two views.
pub fn copy<T: Float>(isa: Isa, from: View<T>, to: ViewMut<T>, fetch: Fetch) {
    if to.lanes() == 1 {
        copy_plane::<T, AS_IT_IS>(isa, from, to, T::ONE);
    } else if is_packed(to.addresses()) {
        on_isa!(isa, simd => pack(simd, from, to, fetch));
    } else if is_packed(from.addresses()) {
        on_isa!(isa, simd => unpack(simd, from, to, fetch));
    } else {
        let (rect, mut to) = (to.rect(), to);
        for (row, along) in rect.range(1).flat_map(|row| rect.range(0).map(move |along| (row, along))) {
            for lane in 0..to.lanes() {
                to.set(along, row, lane, if lane < from.lanes() { from.get(along, row, lane) } else { T::ZERO });
            }
        }
    }
}

// What a copy of one lane does with each value.
const AS_IT_IS: u8 = 0;
const SCALED: u8 = 1;
const ADDED: u8 = 2;

/// Sets the first lane of `to` to `factor` times that of `from`.
pub fn scale<T: Float>(isa: Isa, from: View<T>, to: ViewMut<T>, factor: T) {
    copy_plane::<T, SCALED>(isa, from, to, factor);
}

/// Adds `factor` times the first lane of `from` to that of `to`.
pub fn add<T: Float>(isa: Isa, from: View<T>, mut to: ViewMut<T>, factor: T) {
    // A copy lets its last vector overlap the one before, so whole vectors and the rest go separately.
    let [along, rows] = [0, 1].map(|axis| {
        let all = to.rect().range(axis);
        let middle = all.end - (all.len() % (T::LANES / 2)) as isize;
        [all.start..middle, middle..all.end]
    });
    for along in along.iter().filter(|along| !along.is_empty()) {
        for rows in rows.iter().filter(|rows| !rows.is_empty()) {
            copy_plane::<T, ADDED>(isa, from, to.reborrow().cut(Rect::new(along.clone(), rows.clone())), factor);
        }
    }
}

fn copy_plane<T: Float, const HOW: u8>(isa: Isa, from: View<T>, to: ViewMut<T>, factor: T) {
    assert!(from.lanes() > 0 && to.lanes() > 0);
    let pair = Pair::new(&from, &to);
    // SAFETY: the views are held, and have that lane.
    unsafe { on_isa!(isa, simd => copy_values::<_, T::Half<_>, HOW>(simd, pair, factor)) };
}

#[inline(always)]
unsafe fn deliver<S: Simd, V: Lanes<S>, const HOW: u8>(values: V, factor: V::Element, to: *mut V::Element) {
    match HOW {
        AS_IT_IS => values.write(to),
        SCALED => (values * factor).write(to),
        _ => (values * factor + V::read(values.token(), to)).write(to),
    }
}

/// Visits the start of each `run` before the `last`, and then that one, which may overlap the one before.
#[inline(always)]
fn each_run(last: isize, run: usize, visit: impl Fn(isize)) {
    let mut first = 0;
    while first < last {
        visit(first);
        first += run as isize;
    }
    visit(last);
}

#[inline(always)]
unsafe fn copy_values<S: Simd, V: Lanes<S>, const HOW: u8>(simd: S, pair: Pair<V::Element>, factor: V::Element) {
    match pair.aligned(pair.from.strides(), V::LEN) {
        Some(Pair { from, to, size }) if to.strides()[0].abs() == 1 => {
            let (last, is_forward) = ((size[0] - V::LEN) as isize, to.strides()[0] == 1);
            for row in 0..size[1] as isize {
                let (from, to) = (from.at(0, row, 0), to.at(0, row, 0));
                each_run(
                    last,
                    V::LEN,
                    #[inline(always)]
                    |first| {
                        let values = V::read(simd, from.offset(first));
                        match is_forward {
                            true => deliver::<S, V, HOW>(values, factor, to.offset(first)),
                            false => {
                                deliver::<S, V, HOW>(values.reverse(), factor, to.offset(1 - first - V::LEN as isize))
                            }
                        }
                    },
                );
            }
        }
        Some(Pair { from, to, size }) if to.strides()[1].abs() == 1 && size[1] >= V::LEN => {
            let backward = to.strides()[1] < 0;
            let (from, to) = (from.reversed(1, size[1], backward), to.reversed(1, size[1], backward));
            let (last, steps) = ((size[0] - V::LEN) as isize, [from.strides()[1], to.strides()[0]]);
            for row in runs(size[1], V::LEN) {
                let (from, to) = (from.at(0, row, 0), to.at(0, row, 0));
                each_run(
                    last,
                    V::LEN,
                    #[inline(always)]
                    |first| {
                        let (from, to) = (from.offset(first), to.offset(first * steps[1]));
                        let mut square = [V::splat(simd, factor); MOST_LANES];
                        for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
                            *vector = V::read(simd, from.offset(index as isize * steps[0]));
                        }
                        transpose(&mut square);
                        for (index, &vector) in square.iter().enumerate().take(V::LEN) {
                            deliver::<S, V, HOW>(vector, factor, to.offset(index as isize * steps[1]));
                        }
                    },
                );
            }
        }
        _ => pair.each_site(
            #[inline(always)]
            |Pair { from, to, .. }, along, row| {
                let (value, to) = (*from.at(along, row, 0), to.at(along, row, 0));
                *to = match HOW {
                    AS_IT_IS => value,
                    SCALED => value * factor,
                    _ => value * factor + *to,
                };
            },
        ),
    }
}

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
    for (index, vector) in square.iter_mut().enumerate().take(V::LEN) {
        let tracer = tracers.wrapping_offset(index as isize * steps[0]);
        if WAY != PACK {
            *vector = V::read(simd, sites.offset(index as isize * steps[1]));
        } else if index < held {
            *vector = V::read(simd, tracer);
        }
        if let Some(ahead) = ahead {
            prefetch(tracer.wrapping_offset(ahead));
        }
    }
    transpose(&mut square);
    for (index, vector) in square.iter().enumerate().take(V::LEN) {
        if WAY == PACK {
            vector.write(sites.offset(index as isize * steps[1]));
        } else if index < held {
            let tracer = tracers.offset(index as isize * steps[0]);
            if WAY == ONTO { *vector + V::read(simd, tracer) } else { *vector }.write(tracer);
        }
    }
}
