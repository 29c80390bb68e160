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
use crate::air::solid::is_solid;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::{Scratch, as_records, grow, record};
use crate::profile::means::REACH;

record! {
    /// A face's departure point.
    pub struct Point {
        /// As in [`Stencil`](crate::profile::means::Stencil).
        weights: [2 * REACH],
        ratio,
        /// Of the cell that holds it.
        site,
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
        /// The site of the base.
        base,
        inverse,
    }
}

record! {
    /// What crosses a face.
    pub struct Crossing {
        /// The air.
        flux,
        /// As in [`Stencil`](crate::profile::means::Stencil).
        bulge,
    }
}

/// The first and the last of the sites that the lanes of a face use. They are the same unless the flow turns there.
#[derive(Clone, Copy, Default)]
pub struct Spread {
    pub point: [u32; 2],
    pub base: [u32; 2],
    /// Whether the sum over whole cells has a term in any lane.
    pub is_wide: bool,
}

impl Spread {
    /// That of the lanes of both.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        let both = |ours: [u32; 2], theirs: [u32; 2]| [ours[0].min(theirs[0]), ours[1].max(theirs[1])];
        Self {
            point: both(self.point, other.point),
            base: both(self.base, other.base),
            is_wide: self.is_wide || other.is_wide,
        }
    }
}

/// What holds for a whole bundle.
#[derive(Clone, Default)]
pub struct Outline {
    /// The site of the first new cell. The others follow it.
    pub first_site: usize,
    /// The sites among which the departure points lie.
    pub departures: Range<usize>,
    /// Whether any cell that it reads is solid, and whether all its own are.
    pub has_walls: bool,
    pub is_dry: bool,
}

/// One bundle's update, as an operator on its old means. Each slice has an element for each face.
pub struct Plan<'a, S: Simd, V: Lanes<S>> {
    pub points: &'a mut [Point<V>],
    pub shares: &'a mut [Shares<V>],
    pub crossings: &'a mut [Crossing<V>],
    pub spreads: &'a mut [Spread],
    pub outline: &'a mut Outline,
    /// The old air at each site. It is not positive at a site that is no cell.
    pub air: Bundle<'a, S, V>,
}

impl<S: Simd, V: Lanes<S>> Plan<'_, S, V> {
    #[inline(always)]
    pub fn site_ahead(&self, face: usize) -> usize {
        self.outline.first_site + face
    }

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
    crossings: Scratch,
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
        self.crossings.reserve::<Crossing<T>>(faces)?;
        grow(&mut self.spreads, most_bundles * (cells + 1))?;
        grow(&mut self.outlines, most_bundles)
    }

    pub fn arrange(&mut self, isa: Isa, Extent { lines, cells, sites }: Extent) {
        self.air.arrange(isa, [sites, lines]);
        self.faces = cells + 1;
        [&mut self.points, &mut self.shares, &mut self.crossings].into_iter().for_each(Scratch::spoil);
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
            crossings: &mut as_records::<S, V, _>(simd, &mut self.crossings)[bundle * faces..][..faces],
            spreads: &mut self.spreads[bundle * faces..][..faces],
            outline: &mut self.outlines[bundle],
            air: self.air.bundle(simd, 0, line),
        }
    }
}
