//! The one vector kernel: it applies the plans of some lines to a group of tracers, one tracer in each lane.

use super::plan::{Plan, Track};
use super::sheet::Sheet;
use crate::lanes::{Float, Isa, Lanes, Slot, on_isa, prefetch};
use crate::profile::{Bounds, Cell, Profile, Scheme, on_profile};
use fearless_simd::{Select, Simd};

/// Neighbouring lines of one patch and one group of tracers. Each sheet runs along the lines, from the first of them.
pub struct Bundle<'a, T> {
    /// The lattice, updated in place.
    pub sites: Sheet<T>,
    /// The old values behind and ahead of the patch. Cell k starts at site 2 k plus the rims up to it, because each
    /// panel has its own copy of a rim.
    pub halos: [Sheet<T>; 2],
    /// The lines that this thread will sweep next.
    pub next: Sheet<T>,
    pub track: &'a Track<T>,
    /// One for each line.
    pub plans: &'a [Plan<T>],
    pub bounds: Bounds<&'a [T]>,
    /// Whether this is the wind form.
    pub density: bool,
}

/// The slots of scratch that lines of `cells` cells need.
pub fn scratch_len(cells: usize, halo: usize) -> usize {
    4 * (cells + 2 * halo)
}

/// Advances the bundle by one sweep.
///
/// # Safety
/// The sheets cover the lines and their halos, no other thread uses the lines, and the plans were made for the track.
pub unsafe fn sweep<T: Float>(isa: Isa, scheme: Scheme, bundle: &Bundle<T>, scratch: &mut [Slot]) {
    assert!(scratch.len() >= scratch_len(bundle.track.cells, bundle.track.halo));
    // SAFETY: the caller's promise, and the assertion.
    unsafe {
        on_profile!(scheme, P => match bundle.density {
            false => on_isa!(isa, simd => sweep_in_registers::<_, T, P, false>(simd, bundle, scratch)),
            true => on_isa!(isa, simd => sweep_in_registers::<_, T, P, true>(simd, bundle, scratch)),
        });
    }
}

/// Sweeps with the longest vector that fits both a register and a site.
#[inline(always)]
unsafe fn sweep_in_registers<S: Simd, T: Float, P: Profile, const DENSITY: bool>(
    simd: S,
    bundle: &Bundle<T>,
    scratch: &mut [Slot],
) {
    // SAFETY: the promise of `sweep`.
    unsafe {
        if const { size_of::<S::f64s>() >= 64 } && bundle.sites.lanes == T::LANES {
            sweep_lines::<S, T::Full<S>, P, DENSITY>(simd, bundle, scratch);
        } else if const { size_of::<S::f64s>() >= 32 } && bundle.sites.lanes >= T::LANES / 2 {
            sweep_lines::<S, T::Half<S>, P, DENSITY>(simd, bundle, scratch);
        } else {
            sweep_lines::<S, T::Quarter<S>, P, DENSITY>(simd, bundle, scratch);
        }
    }
}

#[inline(always)]
unsafe fn sweep_lines<S: Simd, V: Lanes<S>, P: Profile, const DENSITY: bool>(
    simd: S,
    bundle: &Bundle<V::Element>,
    scratch: &mut [Slot],
) {
    for (index, plan) in bundle.plans.iter().enumerate() {
        let next = if index + 1 < bundle.plans.len() { bundle.sites.from(0, index as isize + 1) } else { bundle.next };
        for lane in (0..bundle.sites.lanes).step_by(V::LEN) {
            let part =
                |sheet: Sheet<V::Element>| Sheet { origin: sheet.at(0, index as isize).wrapping_add(lane), ..sheet };
            let Bounds { lower, upper, margin } = bundle.bounds;
            let line = Line::<V, V::Element, P, DENSITY> {
                sites: part(bundle.sites),
                old: scratch.as_mut_ptr().cast(),
                track: bundle.track,
                plan,
                bounds: Bounds {
                    lower: V::get(simd, lower, lane),
                    upper: V::get(simd, upper, lane),
                    margin: V::get(simd, margin, lane),
                },
                profile: std::marker::PhantomData,
            };
            // SAFETY: the promise of `sweep`. A slot is as large and as aligned as any vector.
            unsafe {
                line.save(simd, [part(bundle.halos[0]), part(bundle.halos[1])]);
                line.advance(simd, next);
                line.mend();
            }
        }
    }
}

/// One line on its way through a sweep. Its methods need the promise of [`sweep`].
struct Line<'a, V, T, P, const DENSITY: bool> {
    sites: Sheet<T>,
    /// The cells before the sweep, from the start of the halo.
    old: *mut Cell<V>,
    track: &'a Track<T>,
    plan: &'a Plan<T>,
    bounds: Bounds<V>,
    profile: std::marker::PhantomData<P>,
}

/// The old line at one departure point.
#[derive(Clone, Copy)]
struct Departure<V> {
    cell: usize,
    mean: V,
    excess: V,
}

/// Element `index` of a plan's column. Checking the index costs a tenth of the kernel's time.
macro_rules! at {
    ($column:expr, $index:expr) => {{
        debug_assert!($index < $column.len());
        *$column.get_unchecked($index)
    }};
}

#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `sweep`")]
impl<V, T: Float, P: Profile, const DENSITY: bool> Line<'_, V, T, P, DENSITY> {
    /// A point value within the bounds.
    #[inline(always)]
    fn bound<S: Simd>(&self, point: V) -> V
    where
        V: Lanes<S, Element = T>,
    {
        if P::BOUNDED { point.max(self.bounds.lower).min(self.bounds.upper) } else { point }
    }

    /// Copies the line and its halos to `old`, so that the lattice can be overwritten.
    #[inline(always)]
    unsafe fn save<S: Simd>(&self, simd: S, halos: [Sheet<T>; 2])
    where
        V: Lanes<S, Element = T>,
    {
        let Track { cells, halo, rims, .. } = self.track;
        for (sheet, first) in [(halos[0], 0), (halos[1], halo + cells)] {
            for index in first..first + halo {
                let site = 2 * (index as isize - *halo as isize) + rims[index];
                let (left, right) = (V::read(simd, sheet.at(site, 0)), V::read(simd, sheet.at(site + 2, 0)));
                self.keep(index, self.bound(left), V::read(simd, sheet.at(site + 1, 0)), self.bound(right));
            }
        }
        let mut left = self.bound(V::read(simd, self.sites.origin));
        for cell in 0..*cells {
            let right = self.bound(V::read(simd, self.sites.at(2 * cell as isize + 2, 0)));
            self.keep(halo + cell, left, V::read(simd, self.sites.at(2 * cell as isize + 1, 0)), right);
            left = right;
        }
        for (face, point) in self.still_points() {
            point.write(V::read(simd, self.sites.at(2 * face as isize, 0)));
        }
    }

    #[inline(always)]
    unsafe fn keep<S: Simd>(&self, index: usize, mut left: V, mut mean: V, mut right: V)
    where
        V: Lanes<S, Element = T>,
    {
        if DENSITY {
            let weights = &self.plan.density;
            left *= at!(weights.face, index);
            mean *= at!(weights.cell, index);
            right *= at!(weights.face, index + 1);
        }
        self.old
            .add(index)
            .write(P::limit(Cell { left: left - mean, mean, right: right - mean }, &self.bounds_of(index)));
    }

    /// The bounds of an old cell.
    #[inline(always)]
    unsafe fn bounds_of<S: Simd>(&self, cell: usize) -> Bounds<V>
    where
        V: Lanes<S, Element = T>,
    {
        if !DENSITY {
            return self.bounds;
        }
        let (Bounds { lower, upper, margin }, weight) = (self.bounds, at!(self.plan.density.cell, cell));
        Bounds { lower: lower * weight, upper: upper * weight, margin: margin * weight }
    }

    /// Writes every new point value and mean, and meanwhile fetches the line `next`.
    #[inline(always)]
    unsafe fn advance<S: Simd>(&self, simd: S, next: Sheet<T>)
    where
        V: Lanes<S, Element = T>,
    {
        let next = Sheet { origin: next.origin.wrapping_add(next.lanes - 1), ..next };
        let mut from = self.depart(simd, 0);
        for cell in 0..self.track.cells {
            let site = 2 * cell as isize + 1;
            prefetch(next.at(site, 0));
            prefetch(next.at(site + 1, 0));
            let to = self.depart(simd, cell + 1);
            self.remap(cell, from, to).write(self.sites.at(site, 0));
            from = to;
        }
    }

    /// Samples the profile at the departure point of `face`, and writes the face's new point value.
    #[inline(always)]
    unsafe fn depart<S: Simd>(&self, simd: S, face: usize) -> Departure<V>
    where
        V: Lanes<S, Element = T>,
    {
        let plan = self.plan;
        let cell = at!(plan.departure, face) as usize;
        let cells = std::slice::from_raw_parts(self.old.add(cell - P::REACH), 2 * P::REACH + 1);
        let mut joints = [[V::splat(simd, T::ZERO); 4]; 2];
        for index in 0..8 * P::REACH {
            joints[index / 4][index % 4] = V::splat(simd, at!(plan.joints[index % 4], cell + index / 4));
        }
        let (x, y) = (V::splat(simd, at!(plan.x, face)), V::splat(simd, at!(plan.y, face)));
        let sample = P::sample(cells, joints, x, y, &self.bounds_of(cell));
        let mean = cells[P::REACH].mean;
        self.set_point(face, mean + sample.offset);
        Departure { cell, mean, excess: sample.excess }
    }

    #[inline(always)]
    unsafe fn set_point<S: Simd>(&self, face: usize, value: V)
    where
        V: Lanes<S, Element = T>,
    {
        let value = if DENSITY { value * at!(self.plan.density.point, face) } else { value };
        self.bound(value).write(self.sites.at(2 * face as isize, 0));
    }

    /// The mean of the old profiles between two departure points; see [`Plan`].
    #[inline(always)]
    unsafe fn remap<S: Simd>(&self, cell: usize, from: Departure<V>, to: Departure<V>) -> V
    where
        V: Lanes<S, Element = T>,
    {
        let plan = self.plan;
        let mut change = (to.mean - from.mean).fma(at!(plan.head, cell), -(from.excess * at!(plan.trail, cell)));
        let (mut least, mut most) = (from.mean.min(to.mean), from.mean.max(to.mean));
        for whole in from.cell + 1..to.cell {
            let mean = (*self.old.add(whole)).mean;
            change = (mean - from.mean).fma(at!(plan.mass, whole) * at!(plan.inverse, cell), change);
            (least, most) = (least.min(mean), most.max(mean));
        }
        let change = to.excess.fma(at!(plan.lead, cell), change);
        let mean = if DENSITY { from.mean.fma(at!(plan.density.carry, cell), change) } else { from.mean + change };
        if !P::BOUNDED {
            return mean;
        }
        // The profiles are within the bounds, so this removes only round-off. The bounds give way to means that were
        // outside them already, since clipping those would add mass.
        let Bounds { lower, upper, .. } = self.bounds;
        if DENSITY {
            // Converging wind may raise a density without limit, so only its sign is kept.
            let (zero, infinity) = (mean.all(0.0), mean.all(f64::INFINITY));
            let floor = lower.min(least).simd_ge(zero).select(zero, -infinity);
            mean.max(floor).min(upper.max(most).simd_le(zero).select(zero, infinity))
        } else {
            mean.max(lower.min(least)).min(upper.max(most))
        }
    }

    /// Where the old values of the still faces wait, after the cells.
    #[inline(always)]
    unsafe fn still_points(&self) -> impl Iterator<Item = (usize, *mut V)> {
        let first = self.old.add(self.track.cells + 2 * self.track.halo).cast::<V>();
        self.plan.still.iter().enumerate().map(move |(index, &face)| (face, first.add(index)))
    }

    /// Gives the still faces their old values back.
    #[inline(always)]
    unsafe fn mend<S: Simd>(&self)
    where
        V: Lanes<S, Element = T>,
    {
        for (face, point) in self.still_points() {
            self.set_point(
                face,
                if DENSITY { *point * self.plan.density.face[self.track.halo + face] } else { *point },
            );
        }
    }
}
