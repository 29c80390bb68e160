//! Everything about one line's update that is the same for all tracers.

use std::ops::Range;

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::grow;
use crate::base::rows::Rows;
use crate::means::face::{FacePlan, air_left};
use crate::means::line::Line;
use crate::profile::means::{MeansProfile, REACH, Stencil, Weights};

/// The plans of half a vector of neighbouring faces, side by side so that vectors can make them.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct FaceGroup<T: Float> {
    /// As in [`Stencil`].
    pub weights: Weights<T::HalfArray>,
    pub ratio: T::HalfArray,
    /// As in [`FacePlan`].
    pub head: T::HalfArray,
    /// For the new cell behind the face: s times the departure cell's air, over the new air.
    pub lead: T::HalfArray,
    /// The same for the new cell ahead of the face.
    pub trail: T::HalfArray,
    /// As in [`FacePlan`].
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

/// One line's sweep, as an operator on its old means. The `kernel` applies it.
pub struct LinePlan<'a, T: Float> {
    pub line: &'a Line,
    /// The site of its first cell.
    pub first_site: usize,
    /// The first has face 0 alone. The others follow from face 1, so that each closes as many new cells.
    pub groups: &'a [FaceGroup<T>],
    /// For each of those faces: the site of the cell that holds its departure point.
    sites: &'a [T::HalfArray],
    /// For each of them too, if they are tallied: the flux, and the bulge.
    pub crossings: &'a [[T::HalfArray; 2]],
    /// For each group: whether each departure point lies one site ahead of the one before.
    pub regular: &'a [bool],
    /// The sites among which the departure points lie.
    pub departures: Range<usize>,
    /// The old air of the line's cells, from the first that can hold a departure point.
    pub mass: &'a [T],
}

impl<T: Float> LinePlan<'_, T> {
    /// A face of a group, and the site of the cell that holds its departure point.
    #[inline(always)]
    pub fn face_in(&self, group: usize, lane: usize) -> (Face<'_, T>, usize) {
        (Face { group: &self.groups[group], lane }, self.sites[group][lane].index() as usize)
    }
}

/// The plans of a tile's lines.
#[derive(Default)]
pub struct Plans<T: Float> {
    /// Line by line.
    groups: Vec<FaceGroup<T>>,
    sites: Vec<T::HalfArray>,
    crossings: Vec<[T::HalfArray; 2]>,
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
        grow(&mut self.crossings, self.groups.len())?;
        grow(&mut self.regular, self.groups.len())?;
        grow(&mut self.departures, lines)?;
        self.new_air.iter_mut().try_for_each(|air| grow(air, cells + 2 * T::LANES))
    }

    /// What `set` has planned.
    #[inline(always)]
    pub fn get<'a>(&'a self, line: &'a Line, mass: &'a Rows<T>, row: isize, index: usize) -> LinePlan<'a, T> {
        let (own, departures) = (Self::of_line(line, index), self.departures[index].clone());
        let mass = mass.from(-(line.widths[0] as isize), row);
        let crossings = &self.crossings[own.clone()];
        let (groups, sites, regular) = (&self.groups[own.clone()], &self.sites[own.clone()], &self.regular[own]);
        LinePlan { line, first_site: line.site(0), groups, sites, crossings, regular, departures, mass }
    }

    /// Plans `row` of the patch's air as the tile's line number `index`.
    #[inline(always)]
    pub fn set<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &mut self,
        simd: S,
        line: &Line,
        [mass, fluxes]: [&Rows<T>; 2],
        (row, index): (isize, usize),
        tallied: bool,
    ) {
        let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
        let [pieces, inverses] = &mut self.new_air;
        for first in (0..line.cells + 2).step_by(V::LEN) {
            let cell = first as isize - 1;
            let (low, high) = (fluxes.vector::<S, V>(simd, cell, row), fluxes.vector::<S, V>(simd, cell + 1, row));
            let left = air_left(mass.vector(simd, cell, row), [low, high]);
            left.put(pieces, first);
            (lane.all(1.0) / left).put(inverses, first);
        }

        let own = Self::of_line(line, index);
        let crossings = &mut self.crossings[own.clone()];
        let (groups, sites, regular) =
            (&mut self.groups[own.clone()], &mut self.sites[own.clone()], &mut self.regular[own]);
        let halo = line.widths[0] + REACH;
        let (lowest, highest) = (lane.all(REACH as f64), lane.all((halo + line.cells + line.widths[1] - 1) as f64));
        let (mut next_site, mut ends) = (lane.all(0.0), [lane.all(f64::INFINITY), lane.all(0.0)]);
        for (number, group) in groups.iter_mut().enumerate() {
            let first = (number * V::LEN + 1).saturating_sub(V::LEN);
            let face = lane + lane.all(first as f64);
            let flux = face
                .simd_le(lane.all(line.cells as f64))
                .select(fluxes.vector(simd, first as isize, row), lane.all(0.0));
            let new = [V::get(simd, pieces, first), V::get(simd, pieces, first + 1)];
            let [behind, ahead] = [V::get(simd, inverses, first), V::get(simd, inverses, first + 1)];
            let FacePlan { cell, stencil: Stencil { weights, ratio, bulge }, head, tail } = FacePlan::new::<S, P>(
                line.walk(),
                #[inline(always)]
                |cell| mass.vector(simd, first as isize + cell, row),
                (
                    flux,
                    #[inline(always)]
                    |face| fluxes.vector(simd, first as isize + face, row),
                ),
                new,
                [behind, ahead],
            );
            if P::LIMITED {
                ratio.put(group.ratio.as_mut(), 0);
            }
            for (planned, weight) in group.weights.iter_mut().zip(weights) {
                weight.put(planned.as_mut(), 0);
            }
            head.put(group.head.as_mut(), 0);
            if T::SINGLE {
                tail.put(group.tail.as_mut(), 0);
            }
            (bulge * behind).put(group.lead.as_mut(), 0);
            (bulge * ahead).put(group.trail.as_mut(), 0);
            behind.put(group.inverse.as_mut(), 0);
            if tallied {
                flux.put(crossings[number][0].as_mut(), 0);
                bulge.put(crossings[number][1].as_mut(), 0);
            }

            // The halo is wide enough for every walk; the clamp is for the lanes beyond the line's end.
            let cell = (face + lane.all(halo as f64) + cell).max(lowest).min(highest);
            let site = line.sites_of(cell);
            site.put(sites[number].as_mut(), 0);
            regular[number] = (site - lane).simd_eq(next_site).all_true();
            next_site = lane.all(1.0) + sites[number][if number == 0 { 0 } else { V::LEN - 1 }];
            ends = [ends[0].min(site), ends[1].max(site)];
        }
        self.departures[index] = ends[0].reduce_min().index() as usize..ends[1].reduce_max().index() as usize + 1;
    }
}
