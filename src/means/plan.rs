//! Everything about one line's update that is the same for all tracers.
//!
//! A new cell holds the air between the departure points of its faces, which lie in the old cells a and b. With the
//! limiter's scaled excess Ê = x y e / s at each point, where s = 1 if there is no limiter, the new mean is
//!
//! ```text
//! V' = Va + head (Vb - Va) + lead Êb - trail Êa + Σ mass[k] inverse (Vk - Va)     for a < k < b
//! ```

use std::ops::Range;

use fearless_simd::{Select, Simd, SimdMask};

use super::line::Line;
use crate::air::departure::Departure;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::grow;
use crate::base::rows::Rows;
use crate::profile::means::{MeansProfile, REACH, Stencil, Weights, damping};
use crate::profile::rounding::signed_head;

/// The plans of half a vector of neighbouring faces, side by side so that vectors can make them.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct FaceGroup<T: Float> {
    /// As in [`Stencil`].
    pub weights: Weights<T::HalfArray>,
    pub ratio: T::HalfArray,
    /// For the new cell behind the face: the share of its air that was in the departure cell.
    pub head: T::HalfArray,
    /// For that cell too: s times the departure cell's air, over the new air.
    pub lead: T::HalfArray,
    /// The same for the new cell ahead of the face.
    pub trail: T::HalfArray,
    /// In single precision, if the cell behind is all of its old self and a little of each neighbour: the share of its
    /// air that came from behind. Otherwise zero.
    pub tail: T::HalfArray,
    /// One over the air of the new cell behind the face.
    pub inverse: T::HalfArray,
}

/// The plan of one face.
#[derive(Clone, Copy)]
pub struct Face<'a, T: Float> {
    pub group: &'a FaceGroup<T>,
    pub lane: usize,
}

/// One line's sweep, as an operator on its old means. The `kernel` applies it, and tallies what crosses each face. With
/// no limiter it is linear, and the formula above has all of its coefficients.
pub struct LinePlan<'a, T: Float> {
    pub line: &'a Line,
    /// The first has face 0 alone. The others follow from face 1, so that each closes as many new cells.
    pub groups: &'a [FaceGroup<T>],
    /// For each of those faces: the site of the cell that holds its departure point.
    sites: &'a [T::HalfArray],
    /// For each group: whether each departure point lies one site ahead of the one before.
    pub regular: &'a [bool],
    /// The sites among which the departure points lie.
    pub departures: Range<usize>,
    /// The old air of the line's cells, from the first that can hold a departure point.
    pub mass: &'a [T],
    /// The air that crosses each face.
    pub flux: &'a [T],
}

impl<T: Float> LinePlan<'_, T> {
    /// A face of a group, and the site of the cell that holds its departure point.
    #[inline(always)]
    pub fn face_in(&self, group: usize, lane: usize) -> (Face<'_, T>, usize) {
        (Face { group: &self.groups[group], lane }, self.sites[group][lane].index() as usize)
    }

    /// The same by the face's number.
    #[inline(always)]
    pub fn face(&self, face: usize) -> (Face<'_, T>, usize) {
        let place = if face == 0 { 0 } else { face + T::LANES / 2 - 1 };
        self.face_in(place / (T::LANES / 2), place % (T::LANES / 2))
    }
}

/// The plans of a tile's lines.
#[derive(Default)]
pub struct Plans<T: Float> {
    /// Line by line.
    groups: Vec<FaceGroup<T>>,
    sites: Vec<T::HalfArray>,
    regular: Vec<bool>,
    departures: Vec<Range<usize>>,
    /// For the line that is being planned, from the cell behind the patch: the new air, and one over it.
    new_air: [Vec<T>; 2],
}

impl<T: Float> Plans<T> {
    /// The groups of a line of `cells`.
    fn groups(cells: usize) -> usize {
        cells.div_ceil(T::LANES / 2) + 1
    }

    #[inline(always)]
    fn of_line(line: &Line, index: usize) -> Range<usize> {
        index * Self::groups(line.cells)..(index + 1) * Self::groups(line.cells)
    }

    pub fn reserve(&mut self, cells: usize, lines: usize) -> Result<()> {
        grow(&mut self.groups, lines * Self::groups(cells))?;
        grow(&mut self.sites, self.groups.len())?;
        grow(&mut self.regular, self.groups.len())?;
        grow(&mut self.departures, lines)?;
        self.new_air.iter_mut().try_for_each(|air| grow(air, cells + 2 * T::LANES))
    }

    /// What `set` has planned.
    #[inline(always)]
    pub fn get<'a>(
        &'a self,
        line: &'a Line,
        [mass, flux]: [&'a Rows<T>; 2],
        row: isize,
        index: usize,
    ) -> LinePlan<'a, T> {
        let (own, departures) = (Self::of_line(line, index), self.departures[index].clone());
        let (mass, flux) = (mass.from(-(line.widths[0] as isize), row), flux.from(0, row));
        let (groups, sites, regular) = (&self.groups[own.clone()], &self.sites[own.clone()], &self.regular[own]);
        LinePlan { line, groups, sites, regular, departures, mass, flux }
    }

    /// Plans `row` of the patch's air as the tile's line number `index`.
    #[inline(always)]
    pub fn set<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &mut self,
        simd: S,
        line: &Line,
        [mass, flux]: [&Rows<T>; 2],
        row: isize,
        index: usize,
    ) {
        let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
        let [pieces, inverses] = &mut self.new_air;
        for first in (0..line.cells + 2).step_by(V::LEN) {
            let cell = first as isize - 1;
            let (low, high) = (flux.vector::<S, V>(simd, cell, row), flux.vector::<S, V>(simd, cell + 1, row));
            // A cell that ends within round-off of empty takes the value of the air around it.
            let blur = (low.abs() + high.abs()).fma(T::EPSILON, T::TINY);
            let left = (mass.vector::<S, V>(simd, cell, row) - (high - low)).max(blur);
            left.put(pieces, first);
            (lane.all(1.0) / left).put(inverses, first);
        }

        let own = Self::of_line(line, index);
        let (groups, sites, regular) =
            (&mut self.groups[own.clone()], &mut self.sites[own.clone()], &mut self.regular[own]);
        let (width, halo) = (line.widths[0].max(line.widths[1]), line.widths[0] + REACH);
        let (lowest, highest) = (lane.all(REACH as f64), lane.all((halo + line.cells + line.widths[1] - 1) as f64));
        let (mut next_site, mut ends) = (lane.all(0.0), [lane.all(f64::INFINITY), lane.all(0.0)]);
        for (number, group) in groups.iter_mut().enumerate() {
            let first = (number * V::LEN + 1).saturating_sub(V::LEN);
            let face = lane + lane.all(first as f64);
            let inflow = flux.vector(simd, first as isize - 1, row);
            let flux =
                face.simd_le(lane.all(line.cells as f64)).select(flux.vector(simd, first as isize, row), lane.all(0.0));
            let walk = Departure::<S, V>::find(
                flux,
                width,
                #[inline(always)]
                |cell| mass.vector(simd, first as isize + cell, row),
            );
            let [x, y] = walk.shares();
            let new = [V::get(simd, pieces, first), V::get(simd, pieces, first + 1)];
            let [behind, ahead] = [V::get(simd, inverses, first), V::get(simd, inverses, first + 1)];
            let Stencil { mut weights, ratio, bulge } = Stencil::new::<S, P>([x, y], walk.mass, new, [behind, ahead]);

            let mass_behind: V = mass.vector(simd, first as isize - 1, row);
            if P::LIMITED {
                ratio.put(group.ratio.as_mut(), 0);
            } else {
                let lost = [mass_behind - new[0], mass.vector::<S, V>(simd, first as isize, row) - new[1]];
                damping::damp(&mut weights, [x, y], walk.mass, lost, new);
            }
            for (planned, weight) in group.weights.iter_mut().zip(weights) {
                weight.put(planned.as_mut(), 0);
            }
            let head = (walk.behind() * behind).min(x.all(1.0));
            let head = signed_head(head, [inflow, flux], mass_behind, behind);
            head.put(group.head.as_mut(), 0);
            if T::SINGLE {
                let (zero, little) = (x.all(0.0), mass.vector::<S, V>(simd, first as isize - 2, row).min(mass_behind));
                let converges =
                    inflow.simd_gt(zero) & inflow.simd_lt(little) & !walk.forward & walk.passed.simd_eq(zero);
                converges.select(inflow * behind, zero).put(group.tail.as_mut(), 0);
            }
            (bulge * behind).put(group.lead.as_mut(), 0);
            (bulge * ahead).put(group.trail.as_mut(), 0);
            behind.put(group.inverse.as_mut(), 0);

            // The halo is wide enough for every walk; the clamp is for the lanes beyond the line's end.
            let cell = (face + lane.all(halo as f64) + walk.cell()).max(lowest).min(highest);
            let site = line.sites_of(cell);
            site.put(sites[number].as_mut(), 0);
            regular[number] = (site - lane).simd_eq(next_site).all_true();
            next_site = lane.all(1.0) + sites[number][if number == 0 { 0 } else { V::LEN - 1 }];
            ends = [ends[0].min(site), ends[1].max(site)];
        }
        self.departures[index] = ends[0].reduce_min().index() as usize..ends[1].reduce_max().index() as usize + 1;
    }
}
