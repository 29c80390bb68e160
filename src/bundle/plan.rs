//! Everything about the update of a bundle that is the same for all tracers.
//!
//! A new cell holds the air between the departure points of its faces, which lie in the old cells a and b. Its *base* V₀
//! is the mean of one of its old cells. With the scaled excess Ê at each point, its mean is
//!
//! ```text
//! V' = V₀ + first (Va - V₀) + last (Vb - V₀) + lead Êb - trail Êa + Σ air[k] inverse (Vk - V₀)     for a < k < b
//! ```
//!
//! Only differences of means enter, so a uniform tracer stays so exactly, and a background costs no digits.

use std::ops::Range;

use fearless_simd::Simd;

use super::Extent;
use super::tile::{Bundle, Tiles};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::{Scratch, as_records, grow, record};
use crate::base::solid::is_solid;
use crate::profile::means::REACH;

record! {
    /// A face's departure point.
    pub struct Point {
        /// As in [`Scaling`](crate::profile::means::Scaling).
        weights: [2 * REACH],
        ratio,
    }
}

record! {
    /// The coefficients of the new cell behind a face.
    pub struct Shares {
        first,
        last,
        lead,
        /// For the new cell ahead of the face.
        trail,
    }
}

record! {
    /// What is needed of a face only now and then.
    pub struct Detail {
        /// The air that crosses it.
        flux,
        /// As in [`Scaling`](crate::profile::means::Scaling).
        bulge,
        /// The sites of the cell that holds its departure point, and of the base behind it.
        site,
        base,
        inverse,
    }
}

/// The sites that the lanes of a face use.
#[derive(Clone, Copy, Default)]
pub struct Spread {
    /// The first and the last that hold a departure point. They are the same unless the flow turns there.
    pub point: [u32; 2],
    /// In a column: whether any lane's new cell has another base than its old self.
    pub has_other_base: bool,
    /// Whether the sum over whole cells has a term in any lane.
    pub is_wide: bool,
    /// For how many faces from this one all lanes have one site, each the next after the last.
    pub run: u8,
}

impl Spread {
    /// That of the lanes of both.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            point: [self.point[0].min(other.point[0]), self.point[1].max(other.point[1])],
            has_other_base: self.has_other_base || other.has_other_base,
            is_wide: self.is_wide || other.is_wide,
            run: 0,
        }
    }
}

/// What holds for a whole bundle.
#[derive(Clone, Copy, Default)]
pub struct Outline {
    /// The site of the first new cell. The others follow it.
    pub first_site: usize,
    /// Whether any cell that it reads is solid, and whether all its own are.
    pub has_walls: bool,
    pub is_dry: bool,
}

/// One bundle's update, as an operator on its old means. Each slice has an element for each face.
pub struct Plan<'a, S: Simd, V: Lanes<S>> {
    pub points: &'a mut [Point<V>],
    pub shares: &'a mut [Shares<V>],
    pub details: &'a mut [Detail<V>],
    pub spreads: &'a mut [Spread],
    pub outline: &'a mut Outline,
    /// The old air at each site. It is not positive at a site that is no cell.
    pub air: Bundle<'a, S, V>,
}

/// The part of a [`Plan`] for some new cells, with the faces at both their ends.
pub struct Segment<'a, S: Simd, V: Lanes<S>> {
    pub points: &'a [Point<V>],
    pub shares: &'a [Shares<V>],
    pub details: &'a [Detail<V>],
    pub spreads: &'a [Spread],
    /// The site of its first cell, and those among which its departure points lie.
    pub first_site: usize,
    pub departures: Range<usize>,
    pub air: Bundle<'a, S, V>,
    /// The same, if any cell is solid.
    pub walls: Option<Bundle<'a, S, V>>,
}

impl<'a, S: Simd, V: Lanes<S>> Plan<'a, S, V> {
    /// Sets each spread's run, once the rest is planned.
    #[inline(always)]
    pub fn find_runs(&mut self) {
        let mut next = Spread::default();
        for spread in self.spreads.iter_mut().rev() {
            let [first, last] = spread.point;
            let goes_on = if next.point[0] == first + 1 { next.run } else { 0 };
            spread.run = if first == last { goes_on.saturating_add(1) } else { 0 };
            next = *spread;
        }
    }

    #[inline(always)]
    pub fn walls(&self) -> Option<Bundle<'a, S, V>> {
        self.outline.has_walls.then_some(self.air)
    }

    /// The part for some `cells`, as if any site could hold a departure point.
    #[inline(always)]
    pub fn stretch(&self, cells: Range<usize>) -> Segment<'_, S, V> {
        let (first, faces) = (cells.start, cells.len() + 1);
        Segment {
            points: &self.points[first..][..faces],
            shares: &self.shares[first..][..faces],
            details: &self.details[first..][..faces],
            spreads: &self.spreads[first..][..faces],
            first_site: self.outline.first_site + first,
            departures: 0..usize::MAX,
            air: self.air,
            walls: self.walls(),
        }
    }

    #[inline(always)]
    pub fn whole(&self) -> Segment<'_, S, V> {
        self.stretch(0..self.points.len() - 1)
    }

    /// As `stretch`, with the sites of its departure points.
    #[inline(always)]
    pub fn segment(&self, cells: Range<usize>) -> Segment<'_, S, V> {
        let stretch = self.stretch(cells);
        let [low, high] =
            stretch.spreads.iter().fold([u32::MAX, 0], |[low, high], it| [low.min(it.point[0]), high.max(it.point[1])]);
        Segment { departures: low as usize..high as usize + 1, ..stretch }
    }
}

impl<S: Simd, V: Lanes<S>> Segment<'_, S, V> {
    /// The sites that can lie between the departure points of the new cell that ends at `face`.
    #[inline(always)]
    pub fn sites_between(&self, face: usize) -> Range<usize> {
        self.spreads[face - 1].point[0] as usize + 1..self.spreads[face].point[1] as usize
    }

    /// The air at `site`, and the lanes in which that is a whole cell between two other sites.
    #[inline(always)]
    pub fn whole_cell(&self, site: usize, [after, before]: [V; 2]) -> (V, V::Mask) {
        let (air, site) = (self.air.get(site), after.all(site as f64));
        (air, site.simd_gt(after) & site.simd_lt(before) & air.simd_gt(air.all(0.0)) & !is_solid(air))
    }
}

/// The plans of a tile's bundles.
#[derive(Default)]
pub struct Plans<T> {
    /// One tile, with the sites of the old means.
    pub air: Tiles<T>,
    faces: usize,
    points: Scratch,
    shares: Scratch,
    details: Scratch,
    spreads: Vec<Spread>,
    outlines: Vec<Outline>,
}

impl<T: Float> Plans<T> {
    pub fn reserve(&mut self, isa: Isa, Extent { lines, cells, sites }: Extent) -> Result<()> {
        let lines = lines.next_multiple_of(isa.lanes::<T>());
        let (faces, most_bundles) = (lines * (cells + 1), lines / (T::LANES / 4));
        self.air.reserve(isa, [sites, lines], 1)?;
        self.points.reserve::<Point<T>>(faces)?;
        self.shares.reserve::<Shares<T>>(faces)?;
        self.details.reserve::<Detail<T>>(faces)?;
        grow(&mut self.spreads, most_bundles * (cells + 1))?;
        grow(&mut self.outlines, most_bundles)
    }

    pub fn arrange(&mut self, isa: Isa, Extent { lines, cells, sites }: Extent) {
        self.air.arrange(isa, [sites, lines]);
        self.faces = cells + 1;
        [&mut self.points, &mut self.shares, &mut self.details].into_iter().for_each(Scratch::spoil);
    }

    pub fn lines(&self) -> usize {
        self.air.size()[1]
    }

    /// The plan of the bundle that starts at `line`.
    #[inline(always)]
    pub fn get<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, line: usize) -> Plan<'_, S, V> {
        let (bundle, faces) = (line / V::LEN, self.faces);
        Plan {
            points: &mut as_records::<S, V, _>(simd, &mut self.points)[bundle * faces..][..faces],
            shares: &mut as_records::<S, V, _>(simd, &mut self.shares)[bundle * faces..][..faces],
            details: &mut as_records::<S, V, _>(simd, &mut self.details)[bundle * faces..][..faces],
            spreads: &mut self.spreads[bundle * faces..][..faces],
            outline: &mut self.outlines[bundle],
            air: self.air.bundle(simd, 0, line),
        }
    }
}
