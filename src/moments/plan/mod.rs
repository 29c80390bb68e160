//! Everything about one line's update that is the same for all tracers.

pub mod mass;
pub mod wind;

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::grow;
use crate::grid::patch::Span;
use crate::profile::{Basis, Joint, basis, joint};
use fearless_simd::Simd;

/// The cells, halos and rims along a line. All the lines of one patch have the same in one sweep.
#[derive(Default)]
pub struct LineExtent {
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
}

impl LineExtent {
    pub fn reserve(&mut self, cells: usize, halo: usize) -> Result<()> {
        grow(&mut self.rims, cells + 2 * halo)
    }

    pub fn set(&mut self, span: &Span, width: usize, reach: usize) {
        let n = span.panel[0];
        (self.cells, self.width, self.halo) = (span.cells, width, width + reach);
        let (halo, end) = (self.halo as isize, (span.cells + self.halo) as isize);
        (self.n, self.first_rim) = (n, (halo - span.start as isize).rem_euclid(n as isize) as usize);
        for rims in span.rims_to(-halo)..=span.rims_to(end - 1) {
            let edge = |rims: isize| ((rims * n as isize - span.start as isize).clamp(-halo, end) + halo) as usize;
            self.rims[edge(rims)..edge(rims + 1)].fill(rims);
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
pub struct PlanOf<Numbers, Cells, Places> {
    /// For each face: the cell of its departure point, counted from the start of the halo.
    pub departure: Cells,
    /// For each face: the departure point's place in that cell, as a fraction of its air mass.
    pub x: Numbers,
    /// For each face: 1 - x.
    pub y: Numbers,
    /// For each new cell: the share of its air that was in old cell b.
    pub head: Numbers,
    /// For each new cell: x y times the air mass of old cell b, over the new air mass.
    pub lead: Numbers,
    /// For each new cell: the same for old cell a.
    pub trail: Numbers,
    /// For each new cell: one over its air mass.
    pub inverse: Numbers,
    /// For each old cell, from the start of the halo: its air mass.
    pub mass: Numbers,
    /// No departure point lies more than this many whole cells from its face.
    pub furthest: usize,
    /// The new cells for which the sum is not empty.
    pub wide: Places,
    /// The faces that no air crosses. They keep their point values.
    pub still: Places,
    /// For the low face of each old cell, from the start of the halo, if the profile reads its neighbours.
    pub joints: Joint<Numbers>,
    /// For each face, likewise.
    pub basis: Basis<Numbers>,

    // The rest is for the wind form, which moves the moments of √G q while the lattice holds those of q.
    /// For each old cell, from the start of the halo: √G on its low face.
    pub face_weight: Numbers,
    /// For each old cell, from the start of the halo: the mean of √G.
    pub cell_weight: Numbers,
    /// For each face: the source term's factor, over √G.
    pub point: Numbers,
    /// For each new cell: the factor of the first Va, which is the distance between the departure points, over √G.
    pub carry: Numbers,
}

pub type Plan<T> = PlanOf<Vec<T>, Vec<i32>, MarkedPlaces>;

/// A borrowed [`Plan`], whose addresses the kernel can keep in registers.
pub type PlanView<'a, T> = PlanOf<&'a [T], &'a [i32], &'a MarkedPlaces>;

impl<T: Float> Plan<T> {
    pub fn reserve(&mut self, cells: usize, halo: usize) -> Result<()> {
        let len = cells + 2 * halo + 2 * T::LANES;
        let faces = [&mut self.x, &mut self.y, &mut self.point].into_iter().chain(self.basis.as_flattened_mut());
        let new_cells = [&mut self.head, &mut self.lead, &mut self.trail, &mut self.inverse, &mut self.carry];
        let old_cells = [&mut self.mass, &mut self.face_weight, &mut self.cell_weight];
        faces.chain(new_cells).chain(old_cells).chain(&mut self.joints).try_for_each(|column| grow(column, len))?;
        grow(&mut self.departure, len)?;
        [&mut self.wide, &mut self.still].into_iter().try_for_each(|marks| grow(&mut marks.0, len.div_ceil(64)))
    }

    /// Whether it has room for `extent`, and every departure point lies within that.
    #[inline(always)]
    pub fn fits(&self, extent: &LineExtent) -> bool {
        let furthest = self.departure[..=extent.cells].iter().fold(0, |most, &cell| most.max(cell as u32));
        self.departure.len() > extent.cells + 2 * extent.halo && (furthest as usize) < extent.cells + 2 * extent.halo
    }

    #[inline(always)]
    pub fn columns(&self) -> PlanView<'_, T> {
        PlanOf {
            departure: &self.departure,
            x: &self.x,
            y: &self.y,
            head: &self.head,
            lead: &self.lead,
            trail: &self.trail,
            inverse: &self.inverse,
            mass: &self.mass,
            furthest: self.furthest,
            wide: &self.wide,
            still: &self.still,
            joints: self.joints.each_ref().map(Vec::as_slice),
            basis: self.basis.each_ref().map(|columns| columns.each_ref().map(Vec::as_slice)),
            face_weight: &self.face_weight,
            cell_weight: &self.cell_weight,
            point: &self.point,
            carry: &self.carry,
        }
    }

    /// Sets `joints` and `basis`.
    #[inline(always)]
    pub fn join<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, extent: &LineExtent) {
        for first in (1..extent.cells + 2 * extent.halo).step_by(V::LEN) {
            let weights = joint(V::get(simd, &self.mass, first - 1), V::get(simd, &self.mass, first));
            for (column, weight) in self.joints.iter_mut().zip(weights) {
                weight.put(column, first);
            }
        }
        for first in (0..extent.cells + 1).step_by(V::LEN) {
            let weights = basis(V::get(simd, &self.x, first), V::get(simd, &self.y, first));
            for (column, weight) in self.basis.as_flattened_mut().iter_mut().zip(weights.as_flattened()) {
                weight.put(column, first);
            }
        }
        for face in (extent.first_rim..extent.cells + 2 * extent.halo).step_by(extent.n) {
            self.joints.iter_mut().for_each(|column| column[face] = T::ZERO);
        }
    }
}

/// Some of a line's cells or faces, as one bit for each.
#[derive(Default)]
pub struct MarkedPlaces(Vec<u64>);

impl MarkedPlaces {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.fill(0);
    }

    /// Marks the places from `first` whose `bits` are set. They must not run across a multiple of 64.
    #[inline(always)]
    pub fn add(&mut self, first: usize, bits: u64) {
        self.0[first / 64] |= bits << (first % 64);
    }

    /// The marked places below `end`.
    #[inline(always)]
    pub fn below(&self, end: usize) -> impl Iterator<Item = usize> {
        let (mut first, mut bits) = (0, self.0[0]);
        std::iter::from_fn(move || {
            while bits == 0 && first + 64 < end {
                first += 64;
                bits = self.0[first / 64];
            }
            let place = first + bits.trailing_zeros() as usize;
            bits &= bits.wrapping_sub(1);
            (place < end).then_some(place)
        })
    }
}

/// The Courant number below which a face counts as still.
///
/// The rational profile can jump within any distance of a face, so a flux that is zero but for round-off would
/// otherwise let that round-off choose the new point value.
pub fn still_courant<T: Float>() -> T {
    T::of(if size_of::<T>() == 8 { 4e-11 } else { 2e-5 })
}
