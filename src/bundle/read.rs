//! The old field at a bundle's departure points.

use fearless_simd::{Select, Simd};

use super::plan::Plan;
use crate::air::solid::is_solid;
use crate::base::lanes::Lanes;
use crate::base::memory::record;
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

impl<S: Simd, V: Lanes<S>> Plan<'_, S, V> {
    /// The cell at `site`, and the slopes of its stencil.
    #[inline(always)]
    fn stencil(&self, cells: &[Cell<V>], site: usize) -> (Cell<V>, Slopes<V>) {
        let cells = &cells[site - REACH..][..2 * REACH];
        let mut slopes = [cells[0].slope; 2 * REACH];
        for index in 1..2 * REACH {
            slopes[index] = cells[index].slope;
        }
        if self.outline.has_walls {
            // A solid cell has no slope on either side. Only the outermost ones can lie beyond those.
            let zero = slopes[0].all(0.0);
            slopes[0] = is_solid(self.air.get(site - 1)).select(zero, slopes[0]);
            slopes[2 * REACH - 1] = is_solid(self.air.get(site + 1)).select(zero, slopes[2 * REACH - 1]);
        }
        (cells[REACH], slopes)
    }

    /// A front may use `share` of its range.
    #[inline(always)]
    pub fn read<P: MeansProfile>(&self, cells: &[Cell<V>], face: usize, share: f64) -> Reading<V> {
        let (point, [first, last]) = (&self.points[face], self.spreads[face].point);
        let (Cell { mut mean, mut least, mut most, mut bonus, .. }, mut slopes) = self.stencil(cells, first as usize);
        for site in first + 1..last + 1 {
            let (here, (cell, others)) =
                (point.site.simd_eq(mean.all(site.into())), self.stencil(cells, site as usize));
            for index in 0..2 * REACH {
                slopes[index] = here.select(others[index], slopes[index]);
            }
            mean = here.select(cell.mean, mean);
            (least, most) = (here.select(cell.least, least), here.select(cell.most, most));
            bonus = here.select(cell.bonus, bonus);
        }
        let excess = P::excess(slopes, point.weights);
        if !P::LIMITED {
            return Reading { mean, excess, around: Extremes::of(mean) };
        }
        let around = Extremes { least, most };
        Reading { mean, around, excess: limit(excess, mean, around, bonus, point.ratio, share) }
    }
}
