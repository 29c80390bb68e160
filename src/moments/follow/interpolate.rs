//! From cell means to the other three moments, line by line.
//!
//! An odd line runs through a row of cells, and holds their means and the faces between them. An even line runs between
//! two rows. Its *edges* are interpolated across the rows, and its vertices along the line, from the edges.

use std::ops::{Range, RangeInclusive};

use super::arrays::{FollowScratch, PaddedMeans, PatchLattice};
use super::estimate::{Estimate, STENCIL_CELLS, Stencil};
use super::patch::{PatchTracers, Region};
use crate::base::lanes::Lanes;
use fearless_simd::Simd;

/// How far ahead of the work the lattice is asked for.
const SITES_IN_FLIGHT: usize = 64;

/// Sets the moments of a region to the interpolants of the new means.
#[inline(always)]
pub fn rebuild_region<S: Simd, V: Lanes<S>>(
    patch: &PatchTracers<V::Element>,
    work: &mut FollowScratch<V>,
    lattice: &mut PatchLattice<S, V>,
    region: Region,
) {
    Interpolation::<S, V, false>::new(patch, &work.new, lattice, &region).run(&work.old, work.edges, region);
}

/// Lets the moments of a region follow from the old means to the new.
#[inline(always)]
pub fn follow_region<S: Simd, V: Lanes<S>>(
    patch: &PatchTracers<V::Element>,
    work: &mut FollowScratch<V>,
    lattice: &mut PatchLattice<S, V>,
    region: Region,
) {
    Interpolation::<S, V, true>::new(patch, &work.new, lattice, &region).run(&work.old, work.edges, region);
}

/// One pass over a region. Unless the moments `FOLLOW`, nothing that comes of the old means is used, or computed.
struct Interpolation<'a, 'b, S: Simd, V: Lanes<S>, const FOLLOW: bool> {
    lattice: &'a mut PatchLattice<'b, S, V>,
    bounds: [V; 2],
    /// The new means.
    means: &'a PaddedMeans<'a, V>,
    /// The region's faces and cells on each line.
    faces: Range<usize>,
    cells: Range<usize>,
    /// For each direction: the faces whose whole stencil is on the panel.
    inland: [RangeInclusive<isize>; 2],
    lines_in_flight: usize,
}

impl<'a, 'b, S: Simd, V: Lanes<S>, const FOLLOW: bool> Interpolation<'a, 'b, S, V, FOLLOW> {
    #[inline(always)]
    fn new(
        patch: &PatchTracers<V::Element>,
        means: &'a PaddedMeans<'a, V>,
        lattice: &'a mut PatchLattice<'b, S, V>,
        [sites, _]: &Region,
    ) -> Self {
        let (n, reach) = (patch.n() as isize, STENCIL_CELLS as isize);
        Self {
            bounds: [V::get(lattice.simd, patch.bounds.lower, 0), V::get(lattice.simd, patch.bounds.upper, 0)],
            faces: sites.start.div_ceil(2)..sites.end.div_ceil(2),
            cells: sites.start / 2..sites.end / 2,
            inland: patch.spans.map(|span| reach - span.start as isize..=n - reach - span.start as isize),
            lines_in_flight: SITES_IN_FLIGHT.div_ceil(sites.len()),
            means,
            lattice,
        }
    }

    #[inline(always)]
    fn run(mut self, old: &PaddedMeans<V>, edges: &mut [[V; 4]], [_, lines]: Region) {
        let new = self.means;
        // The cells of a row that the region's faces are interpolated from.
        let (first, count) =
            (self.faces.start as isize - STENCIL_CELLS as isize, self.faces.len() + 2 * STENCIL_CELLS - 1);
        for line in lines {
            let row = (line / 2) as isize;
            if line % 2 == 1 {
                self.set_faces(line, new.row(row, first, count), old.row(row, first, count));
                self.set_means(line);
            } else {
                let (new, old) = (rows_around(new, row, first, count), rows_around(old, row, first, count));
                self.set_edges(line, new, old, &mut edges[..count]);
                self.set_vertices(line, &edges[..count]);
            }
        }
    }

    #[inline(always)]
    fn set_faces(&mut self, line: usize, new: &[V], old: &[V]) {
        for ((face, new), old) in self.faces.clone().zip(stencils(new)).zip(stencils(old)) {
            self.settle(2 * face, line, Estimate::on_face(*new, *old, self.near_rim(0, face)));
        }
    }

    #[inline(always)]
    fn set_means(&mut self, line: usize) {
        let means = self.means.row((line / 2) as isize, self.cells.start as isize, self.cells.len());
        for (cell, &mean) in self.cells.clone().zip(means) {
            self.set(2 * cell + 1, line, mean);
        }
    }

    /// Also leaves the estimates in `edges`, with those beyond the region that its vertices need.
    #[inline(always)]
    fn set_edges(&mut self, line: usize, new: Stencil<&[V]>, old: Stencil<&[V]>, edges: &mut [[V; 4]]) {
        let near_rim = self.near_rim(1, line / 2);
        for (index, stored) in edges.iter_mut().enumerate() {
            let edge = Estimate::on_face(column(new, index), column(old, index), near_rim);
            if FOLLOW {
                *stored = edge.stored();
            } else {
                stored[0] = edge.new;
            }
            let cell = (self.faces.start + index).wrapping_sub(STENCIL_CELLS);
            if self.cells.contains(&cell) {
                self.settle(2 * cell + 1, line, edge);
            }
        }
    }

    #[inline(always)]
    fn set_vertices(&mut self, line: usize, edges: &[[V; 4]]) {
        for (face, edges) in self.faces.clone().zip(stencils(edges)) {
            self.settle(2 * face, line, Estimate::on_vertex(edges, self.near_rim(0, face)));
        }
    }

    #[inline(always)]
    fn near_rim(&self, direction: usize, face: usize) -> bool {
        !self.inland[direction].contains(&(face as isize))
    }

    #[inline(always)]
    fn settle(&mut self, site: usize, line: usize, estimate: Estimate<V>) {
        let moment = if FOLLOW {
            estimate.follow(self.lattice.get(site, line), self.bounds)
        } else {
            estimate.new.max(self.bounds[0]).min(self.bounds[1])
        };
        self.set(site, line, moment);
    }

    #[inline(always)]
    fn set(&mut self, site: usize, line: usize, moment: V) {
        self.lattice.prefetch(site, line + self.lines_in_flight);
        self.lattice.set(site, line, moment);
    }
}

/// The stencil of each face along a row.
#[inline(always)]
fn stencils<V>(row: &[V]) -> impl Iterator<Item = &Stencil<V>> {
    row.windows(2 * STENCIL_CELLS).map(|window| window.try_into().expect("a window is a stencil"))
}

/// `count` cells from `first` of each row in the stencil of the faces below `row`.
#[inline(always)]
fn rows_around<'a, V>(means: &'a PaddedMeans<V>, row: isize, first: isize, count: usize) -> Stencil<&'a [V]> {
    let mut rows = [means.row(row, first, count); 2 * STENCIL_CELLS];
    for (offset, cells) in (-(STENCIL_CELLS as isize)..).zip(&mut rows) {
        *cells = means.row(row + offset, first, count);
    }
    rows
}

#[inline(always)]
fn column<V: Copy>([a, b, c, d, e, f]: Stencil<&[V]>, index: usize) -> Stencil<V> {
    [a[index], b[index], c[index], d[index], e[index], f[index]]
}
