//! The old field at a bundle's departure points.

use fearless_simd::{Select, Simd};

use super::plan::{Point, Segment};
use super::tile::Bundle;
use crate::air::solid::is_solid;
use crate::base::lanes::Lanes;
use crate::base::memory::record;
use crate::base::prefetch::Prefetch;
use crate::profile::means::limiter::{Extremes, limit};
use crate::profile::means::{MeansProfile, REACH, Reading, Slopes};

record! {
    /// An old cell, once it is fitted. Only a limiter needs the last three.
    pub struct Cell {
        mean,
        /// The next cell's mean less this one's, or zero across a wall.
        slope,
        /// The range of the means around it.
        least,
        most,
        /// What a smooth curve may use of that range, beyond a front's share.
        bonus,
    }
}

impl<V: Copy> Cell<V> {
    /// Makes it a cell that is the same throughout, as is the air beyond an open end.
    #[inline(always)]
    pub fn flatten(&mut self, mean: V) {
        (self.mean, self.least, self.most) = (mean, mean, mean);
    }
}

record! {
    /// A [`Reading`] in memory. Only a limiter needs the last two.
    pub struct Sample {
        mean,
        excess,
        least,
        most,
    }
}

impl<V: Copy> Sample<V> {
    #[inline(always)]
    pub fn reading(&self) -> Reading<V> {
        Reading { mean: self.mean, excess: self.excess, around: Extremes { least: self.least, most: self.most } }
    }

    /// Reads a `cell`, whose stencil has these `slopes`, at a `point`. A front may use `share` of its range.
    #[inline(always)]
    pub fn set<S: Simd, P: MeansProfile>(&mut self, (cell, slopes): (Cell<V>, Slopes<V>), point: &Point<V>, share: f64)
    where
        V: Lanes<S>,
    {
        let (Cell { mean, least, most, bonus, .. }, excess) = (cell, P::excess(slopes, point.weights));
        if P::LIMITED {
            *self = Self {
                mean,
                least,
                most,
                excess: limit(excess, mean, Extremes { least, most }, bonus, point.ratio, share),
            };
        } else {
            (self.mean, self.excess) = (mean, excess);
        }
    }
}

/// The cell at `site`, and the slopes of its stencil.
#[inline(always)]
pub fn stencil<S: Simd, V: Lanes<S>>(
    cells: &[Cell<V>],
    walls: Option<Bundle<S, V>>,
    site: u32,
) -> (Cell<V>, Slopes<V>) {
    let first = site.wrapping_sub(REACH as u32) as usize;
    let cells = &cells[first..first + 2 * REACH];
    let mut slopes = [cells[0].slope; 2 * REACH];
    for index in 1..2 * REACH {
        slopes[index] = cells[index].slope;
    }
    if let Some(air) = walls {
        // A solid cell has no slope on either side. Only the outermost ones can lie beyond those.
        let zero = slopes[0].all(0.0);
        slopes[0] = is_solid(air.get(first + REACH - 1)).select(zero, slopes[0]);
        slopes[2 * REACH - 1] = is_solid(air.get(first + REACH + 1)).select(zero, slopes[2 * REACH - 1]);
    }
    (cells[REACH], slopes)
}

impl<S: Simd, V: Lanes<S>> Segment<'_, S, V> {
    /// Sets a sample for each face, from the fitted cells and the share of its range that a front may use.
    #[inline(always)]
    pub fn read<P: MeansProfile>(
        &self,
        old: (&[Cell<V>], f64),
        samples: &mut [Sample<V>],
        prefetch: &mut Prefetch<V::Element>,
    ) {
        // Two calls, so that the usual one tests for no wall.
        match self.walls {
            Some(air) => self.read_within::<P>(Some(air), old, samples, prefetch),
            None => self.read_within::<P>(None, old, samples, prefetch),
        }
    }

    #[inline(always)]
    fn read_within<P: MeansProfile>(
        &self,
        walls: Option<Bundle<S, V>>,
        (cells, share): (&[Cell<V>], f64),
        samples: &mut [Sample<V>],
        prefetch: &mut Prefetch<V::Element>,
    ) {
        let faces = samples.len();
        let (points, spreads, ask) = (&self.points[..faces], &self.spreads[..faces], prefetch.for_loop::<V>(faces, 1));
        for (face, sample) in samples.iter_mut().enumerate() {
            ask(face);
            let [first, last] = spreads[face].point;
            if first == last {
                sample.set::<S, P>(stencil(cells, walls, first), &points[face], share);
                continue;
            }
            let (mut cell, mut slopes) = stencil(cells, walls, first);
            for site in first + 1..last + 1 {
                let (here, (other, others)) =
                    (self.details[face].site.simd_eq(cell.mean.all(site.into())), stencil(cells, walls, site));
                for index in 0..2 * REACH {
                    slopes[index] = here.select(others[index], slopes[index]);
                }
                (cell.mean, cell.bonus) = (here.select(other.mean, cell.mean), here.select(other.bonus, cell.bonus));
                (cell.least, cell.most) = (here.select(other.least, cell.least), here.select(other.most, cell.most));
            }
            sample.set::<S, P>((cell, slopes), &points[face], share);
        }
    }
}
