//! The old field at a bundle's departure points.

use fearless_simd::{Select, Simd};

use super::plan::{Segment, Spread};
use super::tile::Bundle;
use crate::base::lanes::Lanes;
use crate::base::memory::record;
use crate::base::prefetch::Prefetch;
use crate::base::solid::is_solid;
use crate::profile::means::limiter::{Extremes, limit};
use crate::profile::means::{MeansProfile, REACH, Reading, Slopes};

/// The faces of a run that are read together, so that they share their slopes.
const TOGETHER: usize = 4;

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
    /// The old field at a point within it, where the profile has this `excess`.
    #[inline(always)]
    pub fn reading(&self, excess: V) -> Reading<V> {
        Reading { mean: self.mean, excess, around: Extremes { least: self.least, most: self.most } }
    }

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

    /// Reads a `cell` at a point where its profile has this `excess`; see [`limit`].
    #[inline(always)]
    pub fn set<S: Simd, P: MeansProfile>(&mut self, cell: &Cell<V>, excess: V, ratio: V, share: f64)
    where
        V: Lanes<S>,
    {
        let Cell { mean, least, most, bonus, .. } = *cell;
        if P::LIMITED {
            let excess = limit(excess, mean, Extremes { least, most }, bonus, ratio, share);
            *self = Self { mean, excess, least, most };
        } else {
            (self.mean, self.excess) = (mean, excess);
        }
    }
}

/// The cells of the stencils of `count` sites from `site`, which becomes number [`REACH`].
#[inline(always)]
pub fn stencils<V>(cells: &[Cell<V>], site: u32, count: usize) -> &[Cell<V>] {
    let first = site.wrapping_sub(REACH as u32) as usize;
    &cells[first..first + count + 2 * REACH - 1]
}

/// The slopes of a `stencil`. If there are walls, they are given with the site of its cell.
#[inline(always)]
pub fn slopes<S: Simd, V: Lanes<S>>(stencil: &[Cell<V>], walls: Option<(Bundle<S, V>, usize)>) -> Slopes<V> {
    let mut slopes = [stencil[0].slope; 2 * REACH];
    for index in 1..2 * REACH {
        slopes[index] = stencil[index].slope;
    }
    if let Some((air, site)) = walls {
        // A solid cell has no slope on either side. Only the outermost ones can lie beyond those.
        let zero = slopes[0].all(0.0);
        slopes[0] = is_solid(air.get(site - 1)).select(zero, slopes[0]);
        slopes[2 * REACH - 1] = is_solid(air.get(site + 1)).select(zero, slopes[2 * REACH - 1]);
    }
    slopes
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
        let mut face = 0;
        while face < faces {
            let Spread { point: [first, last], run, .. } = spreads[face];
            if usize::from(run) >= TOGETHER && face + TOGETHER <= faces {
                let (cells, points) = (stencils(cells, first, TOGETHER), &points[face..][..TOGETHER]);
                let mut excesses = [cells[0].slope; TOGETHER];
                for (index, excess) in excesses.iter_mut().enumerate() {
                    ask(face + index);
                    let slopes = slopes(&cells[index..], walls.zip(Some(first as usize + index)));
                    *excess = P::excess(slopes, points[index].weights);
                }
                for (index, sample) in samples[face..][..TOGETHER].iter_mut().enumerate() {
                    sample.set::<S, P>(&cells[REACH + index], excesses[index], points[index].ratio, share);
                }
                face += TOGETHER;
                continue;
            }
            ask(face);
            let stencil = stencils(cells, first, 1);
            let (mut cell, mut own) = (stencil[REACH], slopes(stencil, walls.zip(Some(first as usize))));
            for site in first + 1..last + 1 {
                let (here, stencil) =
                    (self.details[face].site.simd_eq(cell.mean.all(site.into())), stencils(cells, site, 1));
                let (other, others) = (&stencil[REACH], slopes(stencil, walls.zip(Some(site as usize))));
                for index in 0..2 * REACH {
                    own[index] = here.select(others[index], own[index]);
                }
                (cell.mean, cell.bonus) = (here.select(other.mean, cell.mean), here.select(other.bonus, cell.bonus));
                (cell.least, cell.most) = (here.select(other.least, cell.least), here.select(other.most, cell.most));
            }
            samples[face].set::<S, P>(&cell, P::excess(own, points[face].weights), points[face].ratio, share);
            face += 1;
        }
    }
}
