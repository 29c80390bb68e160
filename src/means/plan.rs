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

use super::outline::Outline;
use crate::air::departure::Departure;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::grow;
use crate::base::rows::Rows;
use crate::profile::means::{MeansProfile, REACH, Stencil, damping};
use crate::profile::rounding::{is_single, signed_head};

/// The numbers of one face, after the profile's weights.
#[derive(Clone, Copy)]
pub enum Number {
    /// The limiter's -t / s.
    Ratio = 2 * REACH as isize,
    /// For the new cell behind the face: the share of its air that was in the departure cell.
    Head,
    /// For that cell too: s times the departure cell's air, over the new air.
    Lead,
    /// The same for the new cell ahead of the face.
    Trail,
    /// In single precision, if that cell is all of its old self and a little of each neighbour: the share of its air that
    /// came from behind. Otherwise zero.
    Tail,
    /// One over the air of the new cell behind the face.
    Inverse,
}

const NUMBERS: usize = Number::Inverse as usize + 1;

/// The plans of a strip's lines.
#[derive(Default)]
pub struct Plans<T> {
    /// For each line and each half vector of faces: a half vector of each number.
    numbers: Vec<T>,
    /// For each line and face: the site of the cell that holds the departure point.
    sites: Vec<T>,
    /// For each line and group of faces: whether each departure point lies one site ahead of the one before.
    regular: Vec<bool>,
    /// For each line: the first and the last site that hold a departure point.
    ends: Vec<[usize; 2]>,
    /// The faces of a line, in whole half vectors.
    faces: usize,
    /// For the line that is being planned, from the cell behind the patch: the new air, and one over it.
    new_air: [Vec<T>; 2],
}

/// One line's part of [`Plans`].
#[derive(Clone, Copy)]
pub struct LinePlan<'a, T> {
    numbers: &'a [T],
    sites: &'a [T],
    pub regular: &'a [bool],
    ends: [usize; 2],
}

/// The plan of one face.
#[derive(Clone, Copy)]
pub struct FacePlan<T> {
    /// The first of its numbers. The others follow half a vector apart.
    pub numbers: *const T,
    /// The site of the cell that holds its departure point.
    pub site: *const T,
}

impl<T: Float> LinePlan<'_, T> {
    /// The sites among which the departure points lie.
    #[inline(always)]
    pub fn departures(&self) -> Range<usize> {
        self.ends[0]..self.ends[1] + 1
    }

    /// A face by its group and its lane. Group 0 has face 0, and the others follow from face 1, half a vector to a
    /// group, so that each of those closes as many new cells.
    #[inline(always)]
    pub fn face(&self, group: usize, lane: usize) -> FacePlan<T> {
        let first = group * (T::LANES / 2);
        FacePlan {
            numbers: self.numbers.as_ptr().wrapping_add(first * NUMBERS + lane),
            site: self.sites.as_ptr().wrapping_add(first + lane),
        }
    }
}

impl<T: Float> Plans<T> {
    fn faces(cells: usize) -> usize {
        cells.next_multiple_of(T::LANES / 2) + T::LANES / 2
    }

    pub fn reserve(&mut self, cells: usize, lines: usize) -> Result<()> {
        let faces = Self::faces(cells);
        grow(&mut self.numbers, lines * faces * NUMBERS)?;
        grow(&mut self.sites, lines * faces)?;
        grow(&mut self.regular, lines * faces / (T::LANES / 2))?;
        grow(&mut self.ends, lines)?;
        self.new_air.iter_mut().try_for_each(|cells| grow(cells, faces + T::LANES))
    }

    #[inline(always)]
    pub fn line(&self, line: usize) -> LinePlan<'_, T> {
        let (faces, groups) = (self.faces, self.faces / (T::LANES / 2));
        LinePlan {
            numbers: &self.numbers[line * faces * NUMBERS..][..faces * NUMBERS],
            sites: &self.sites[line * faces..][..faces],
            regular: &self.regular[line * groups..][..groups],
            ends: self.ends[line],
        }
    }

    /// Plans `row` of the patch's `lines` as the strip's line number `line`.
    #[inline(always)]
    pub fn set<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &mut self,
        simd: S,
        outline: &Outline,
        [mass, flux]: [&Rows<T>; 2],
        [row, line]: [usize; 2],
    ) {
        let (faces, row) = (Self::faces(outline.cells), row as isize);
        let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
        let [pieces, inverses] = &mut self.new_air;
        for first in (0..outline.cells + 2).step_by(V::LEN) {
            let cell = first as isize - 1;
            let (low, high) = (flux.vector::<S, V>(simd, cell, row), flux.vector::<S, V>(simd, cell + 1, row));
            // A cell that ends within round-off of empty takes the value of the air around it.
            let blur = (low.abs() + high.abs()).fma(T::EPSILON, T::TINY);
            let left = (mass.vector::<S, V>(simd, cell, row) - (high - low)).max(blur);
            left.put(pieces, first);
            (lane.all(1.0) / left).put(inverses, first);
        }

        self.faces = faces;
        let numbers = self.numbers[line * faces * NUMBERS..][..faces * NUMBERS].chunks_exact_mut(NUMBERS * V::LEN);
        let sites = self.sites[line * faces..][..faces].chunks_exact_mut(V::LEN);
        let (width, halo) = (outline.widths[0].max(outline.widths[1]), outline.widths[0] + REACH);
        let (lowest, highest) =
            (lane.all(REACH as f64), lane.all((halo + outline.cells + outline.widths[1] - 1) as f64));
        let (regular, mut next_site) = (&mut self.regular[line * faces / V::LEN..], lane.all(0.0));
        let mut ends = [lane.all(f64::INFINITY), lane.all(0.0)];
        for (group, ((numbers, sites), regular)) in numbers.zip(sites).zip(regular).enumerate() {
            let first = (group * V::LEN + 1).saturating_sub(V::LEN);
            let face = lane + lane.all(first as f64);
            let inflow = flux.vector(simd, first as isize - 1, row);
            let flux = face
                .simd_le(lane.all(outline.cells as f64))
                .select(flux.vector(simd, first as isize, row), lane.all(0.0));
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
                ratio.put(numbers, Number::Ratio as usize * V::LEN);
            } else {
                let lost = [mass_behind - new[0], mass.vector::<S, V>(simd, first as isize, row) - new[1]];
                damping::damp(&mut weights, [x, y], walk.mass, lost, new);
            }
            for (number, weight) in weights.into_iter().enumerate() {
                weight.put(numbers, number * V::LEN);
            }
            let head = (walk.behind() * behind).min(x.all(1.0));
            let head = signed_head(head, [inflow, flux], mass_behind, behind);
            head.put(numbers, Number::Head as usize * V::LEN);
            if is_single::<T>() {
                let (zero, little) = (x.all(0.0), mass.vector::<S, V>(simd, first as isize - 2, row).min(mass_behind));
                let converges =
                    inflow.simd_gt(zero) & inflow.simd_lt(little) & !walk.forward & walk.passed.simd_eq(zero);
                converges.select(inflow * behind, zero).put(numbers, Number::Tail as usize * V::LEN);
            }
            (bulge * behind).put(numbers, Number::Lead as usize * V::LEN);
            (bulge * ahead).put(numbers, Number::Trail as usize * V::LEN);
            behind.put(numbers, Number::Inverse as usize * V::LEN);

            // The halo is wide enough for every walk; the clamp only makes the kernel's reads safe by construction.
            let cell = (face + lane.all(halo as f64) + walk.cell()).max(lowest).min(highest);
            let site = outline.sites_of(cell);
            site.put(sites, 0);
            *regular = (site - lane).simd_eq(next_site).all_true();
            next_site = lane.all(1.0) + sites[if group == 0 { 0 } else { V::LEN - 1 }];
            ends = [ends[0].min(site), ends[1].max(site)];
        }
        self.ends[line] = [ends[0].reduce_min().double() as usize, ends[1].reduce_max().double() as usize];
    }
}
