//! Everything about one line's update that is the same for all tracers.

use super::Stage;
use crate::error::{Result, grow};
use crate::grid::patch::Span;
use crate::lanes::{Float, Lanes};
use crate::profile::{Joint, joint};
use fearless_simd::Simd;

/// What all the lines of one patch share in one sweep.
#[derive(Default)]
pub struct Track<T> {
    /// The patch's own cells on a line.
    pub cells: usize,
    /// Cells beyond each end that can hold a departure point.
    pub width: usize,
    /// Cells beyond each end that are read: `width` and the profile's reach.
    pub halo: usize,
    /// Cells from one rim to the next.
    pub n: usize,
    /// The first face on a rim, counted from the start of the halo.
    pub first_rim: usize,
    /// For each cell from -`halo`: the rims between the patch and it.
    pub rims: Vec<isize>,
    /// For each cell from -`halo`: the share of the flux across the line that has moved.
    pub crossed: Vec<T>,
}

impl<T: Float> Track<T> {
    pub fn reserve(&mut self, cells: usize, halo: usize) -> Result<()> {
        grow(&mut self.rims, cells + 2 * halo)?;
        grow(&mut self.crossed, cells + 2 * halo + T::LANES)
    }

    pub fn set(&mut self, span: &Span, n: usize, stage: &Stage, width: usize, reach: usize) {
        (self.cells, self.width, self.halo) = (span.cells, width, width + reach);
        let (halo, end) = (self.halo as isize, (span.cells + self.halo) as isize);
        (self.n, self.first_rim) = (n, (halo - span.start as isize).rem_euclid(n as isize) as usize);
        for rims in span.rims_to(-halo, n)..=span.rims_to(end - 1, n) {
            let edge = |rims: isize| ((rims * n as isize - span.start as isize).clamp(-halo, end) + halo) as usize;
            self.rims[edge(rims)..edge(rims + 1)].fill(rims);
            self.crossed[edge(rims)..edge(rims + 1)].fill(T::of(stage.elapsed[span.crossing_ring(rims)]));
        }
    }
}

/// One line's departure points and weights.
///
/// A new cell holds the air between the departure points of its faces, which lie in the old cells a and b. With the
/// excess e of each profile at its departure point, the new mean is
///
/// ```text
/// V' = Va + head (Vb - Va) + lead eb - trail ea + Σ mass[k] inverse (Vk - Va)     for a < k < b
/// ```
#[derive(Default)]
pub struct Plan<T> {
    /// For each face: the cell of its departure point, counted from the start of the halo.
    pub departure: Vec<i32>,
    /// For each face: the departure point's place in that cell, as a fraction of its air mass.
    pub x: Vec<T>,
    /// For each face: 1 - x.
    pub y: Vec<T>,
    /// For each new cell: the share of its air that was in old cell b.
    pub head: Vec<T>,
    /// For each new cell: x y times the air mass of old cell b, over the new air mass.
    pub lead: Vec<T>,
    /// For each new cell: the same for old cell a.
    pub trail: Vec<T>,
    /// For each new cell: one over its air mass.
    pub inverse: Vec<T>,
    /// For each old cell, from the start of the halo: its air mass.
    pub mass: Vec<T>,
    /// The faces that no air crosses. They keep their point values.
    pub still: Vec<usize>,
    /// For the low face of each old cell, from the start of the halo, if the profile reads its neighbours.
    pub joints: Joint<Vec<T>>,
    pub density: DensityWeights<T>,
}

/// What the wind form adds to a [`Plan`]. It moves the moments of √G q, while the lattice holds those of q.
#[derive(Default)]
pub struct DensityWeights<T> {
    /// For each old cell, from the start of the halo: √G on its low face.
    pub face: Vec<T>,
    /// For each old cell, from the start of the halo: the mean of √G.
    pub cell: Vec<T>,
    /// For each face: the source term's factor, over √G.
    pub point: Vec<T>,
    /// For each new cell: the factor of the first Va, which is the distance between the departure points, over √G.
    pub carry: Vec<T>,
}

impl<T: Float> Plan<T> {
    pub fn reserve(&mut self, cells: usize, halo: usize) -> Result<()> {
        let len = cells + 2 * halo + 2 * T::LANES;
        let DensityWeights { face, cell, point, carry } = &mut self.density;
        let Self { x, y, head, lead, trail, inverse, mass, joints, .. } = self;
        for column in [x, y, head, lead, trail, inverse, mass, face, cell, point, carry].into_iter().chain(joints) {
            grow(column, len)?;
        }
        grow(&mut self.departure, len)?;
        grow(&mut self.still, len)
    }

    /// Sets `joints` from `mass`.
    #[inline(always)]
    pub fn join<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, track: &Track<T>) {
        for first in (1..track.cells + 2 * track.halo).step_by(V::LEN) {
            let weights = joint(V::get(simd, &self.mass, first - 1), V::get(simd, &self.mass, first));
            for (column, weight) in self.joints.iter_mut().zip(weights) {
                weight.put(column, first);
            }
        }
        for face in (track.first_rim..track.cells + 2 * track.halo).step_by(track.n) {
            self.joints.iter_mut().for_each(|column| column[face] = T::ZERO);
        }
    }
}

/// The Courant number below which a face counts as still.
///
/// The rational profile can jump within any distance of a face, so a flux that is zero but for round-off would
/// otherwise let that round-off choose the new point value.
pub fn still_courant<T: Float>() -> T {
    T::of(if size_of::<T>() == 8 { 4e-11 } else { 2e-5 })
}
