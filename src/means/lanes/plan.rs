//! Everything about one line's update that is the same for all tracers.

use std::ops::Range;

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_records, grow};
use crate::base::rows::Rows;
use crate::means::face::{Closing, Landing, air_left, along_row};
use crate::means::line::Line;
use crate::profile::means::{MeansProfile, REACH, Scaling, Weights};

/// The plans of half a vector of neighbouring faces, side by side so that vectors can make them.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct FaceGroup<T: Float> {
    /// As in [`Scaling`].
    pub weights: Weights<T::HalfArray>,
    pub ratio: T::HalfArray,
    /// As in [`Closing`].
    pub head: T::HalfArray,
    /// For the new cell behind the face: s times the departure cell's air, over the new air.
    pub lead: T::HalfArray,
    /// The same for the new cell ahead of the face.
    pub trail: T::HalfArray,
    /// As in [`Closing`].
    pub tail: T::HalfArray,
    /// One over the air of the new cell behind the face.
    pub inverse: T::HalfArray,
}

/// How the departure points of a group follow each other. The masks have a bit for each face.
#[derive(Clone, Copy, Default)]
pub struct Order {
    /// The site of the cell that holds the first.
    pub first_site: u32,
    /// Those that do not lie one site ahead of the one before.
    pub breaks: u8,
    /// Those of them whose new cell swallows a whole old one.
    pub wide: u8,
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
    /// For each face: the site of the cell that holds its departure point.
    sites: &'a [T],
    /// For the faces of each group, if they are tallied: the flux, and the bulge.
    pub crossings: &'a [[T::HalfArray; 2]],
    pub orders: &'a [Order],
    /// The sites among which the departure points lie.
    pub departures: Range<usize>,
    /// The old air of the line's cells, from the first that can hold a departure point.
    pub mass: &'a [T],
}

impl<T: Float> LinePlan<'_, T> {
    /// A face of a group, and the site of the cell that holds its departure point.
    #[inline(always)]
    pub fn face_in(&self, group: usize, lane: usize) -> (Face<'_, T>, usize) {
        (Face { group: &self.groups[group], lane }, self.sites[first_face::<T>(group) + lane].index() as usize)
    }

    /// The sites between the departure points of the new cell that ends at a face of a group.
    #[inline(always)]
    pub fn sites_between(&self, group: usize, lane: usize) -> Range<usize> {
        between(self.sites, first_face::<T>(group) + lane)
    }
}

#[inline(always)]
fn first_face<T: Float>(group: usize) -> usize {
    (group * (T::LANES / 2) + 1).saturating_sub(T::LANES / 2)
}

#[inline(always)]
fn between<T: Float>(sites: &[T], face: usize) -> Range<usize> {
    sites[face - 1].index() as usize + 1..sites[face].index() as usize
}

/// The plans of a tile's lines.
#[derive(Default)]
pub struct Plans<T: Float> {
    /// Line by line.
    groups: Vec<FaceGroup<T>>,
    sites: Vec<T>,
    crossings: Vec<[T::HalfArray; 2]>,
    orders: Vec<Order>,
    departures: Vec<Range<usize>>,
    /// For the line that is being planned, from the cell behind the patch: the new air, and one over it.
    new_air: [Vec<T>; 2],
    /// For each of its groups.
    landings: Scratch,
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
        grow(&mut self.sites, self.groups.len() * (T::LANES / 2))?;
        self.landings.reserve::<Landing<T::HalfArray>>(Self::groups(cells))?;
        grow(&mut self.crossings, self.groups.len())?;
        grow(&mut self.orders, self.groups.len())?;
        grow(&mut self.departures, lines)?;
        self.new_air.iter_mut().try_for_each(|air| grow(air, cells + 2 * T::LANES))
    }

    /// What `set` has planned.
    #[inline(always)]
    pub fn get<'a>(&'a self, line: &'a Line, mass: &'a Rows<T>, row: isize, index: usize) -> LinePlan<'a, T> {
        let (own, departures) = (Self::of_line(line, index), self.departures[index].clone());
        let mass = mass.from(-(line.widths[0] as isize), row);
        let crossings = &self.crossings[own.clone()];
        let sites = &self.sites[own.start * (T::LANES / 2)..own.end * (T::LANES / 2)];
        let (groups, orders) = (&self.groups[own.clone()], &self.orders[own]);
        LinePlan { line, first_site: line.site(0), groups, sites, crossings, orders, departures, mass }
    }

    /// Plans `row` of the patch's air as the tile's line number `index`.
    ///
    /// A plan is a long chain of divisions and products. In short loops, the processor overlaps those of several groups.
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

        let (own, air) = (Self::of_line(line, index), (line.walk(), [mass, fluxes]));
        let (count, sites) = (own.len(), &mut self.sites[own.start * V::LEN..own.end * V::LEN]);
        let (groups, orders) = (&mut self.groups[own.clone()][..count], &mut self.orders[own.clone()][..count]);
        let (crossings, landings) = (&mut self.crossings[own][..count], as_records::<S, V, Landing<V>>(simd, &mut self.landings));
        let (landings, halo) = (&mut landings[..count], line.widths[0] + REACH);
        let (lowest, highest) = (lane.all(REACH as f64), lane.all((halo + line.cells + line.widths[1] - 1) as f64));
        let (mut faces, last) = (lane, lane.all(line.cells as f64));
        let mut ends = [lane.all(f64::INFINITY), lane.all(0.0)];
        for number in 0..count {
            let (first, group) = (first_face::<T>(number), &mut groups[number]);
            let around = along_row::<S, V>(air, [first as isize, row], (simd, faces.simd_le(last)));
            let (landing, Closing { head, tail }) = Landing::find(&around, V::get(simd, inverses, first));
            head.put(group.head.as_mut(), 0);
            if T::SINGLE {
                tail.put(group.tail.as_mut(), 0);
            }
            if tallied {
                around.flux.put(crossings[number][0].as_mut(), 0);
            }
            // The halo is wide enough for every walk; the clamp is for the lanes beyond the line's end.
            let site = line.sites_of((faces + lane.all(halo as f64) + landing.cell).max(lowest).min(highest));
            site.put(sites, first);
            (landings[number], ends) = (landing, [ends[0].min(site), ends[1].max(site)]);
            faces += lane.all(if number == 0 { 1.0 } else { V::LEN as f64 });
        }
        self.departures[index] = ends[0].reduce_min().index() as usize..ends[1].reduce_max().index() as usize + 1;

        for number in 0..count {
            let (first, group) = (first_face::<T>(number), &mut groups[number]);
            let (new, [behind, ahead]) = (both_sides::<S, V>(simd, pieces, first), both_sides::<S, V>(simd, inverses, first));
            let Scaling { scale, ratio, bulge } = landings[number].scaling::<S, P>(new, [behind, ahead]);
            // It waits where the weights will be.
            scale.put(group.weights[0].as_mut(), 0);
            if P::LIMITED {
                ratio.put(group.ratio.as_mut(), 0);
            }
            (bulge * behind).put(group.lead.as_mut(), 0);
            (bulge * ahead).put(group.trail.as_mut(), 0);
            behind.put(group.inverse.as_mut(), 0);
            if tallied {
                bulge.put(crossings[number][1].as_mut(), 0);
            }
        }

        for number in 0..count {
            let (first, group, landing) = (first_face::<T>(number), &mut groups[number], &landings[number]);
            let scale = V::get(simd, group.weights[0].as_ref(), 0);
            let weights = if P::LIMITED {
                P::weights(landing.shares[0], landing.shares[1], scale)
            } else {
                let around = along_row::<S, V>(air, [first as isize, row], (simd, V::Mask::splat(simd, true)));
                landing.weights::<S, P>(&around, scale, both_sides::<S, V>(simd, pieces, first))
            };
            for (planned, weight) in group.weights.iter_mut().zip(weights) {
                weight.put(planned.as_mut(), 0);
            }
            orders[number] = Order::of::<S, V>(simd, line, sites, first);
        }
    }
}

/// The `values` of the cells behind and ahead of the faces from `first`.
#[inline(always)]
fn both_sides<S: Simd, V: Lanes<S>>(simd: S, values: &[V::Element], first: usize) -> [V; 2] {
    let values = &values[first..first + V::LEN + 1];
    [V::get(simd, values, 0), V::get(simd, values, 1)]
}

impl Order {
    /// That of the group that starts at face `first`, given the `sites` of all faces.
    #[inline(always)]
    fn of<S: Simd, V: Lanes<S>>(simd: S, line: &Line, sites: &[V::Element], first: usize) -> Self {
        let mut order = Self { first_site: sites[first].index() as u32, breaks: 0, wide: 0 };
        let Some(behind) = first.checked_sub(1) else { return order };
        let [before, own] = both_sides::<S, V>(simd, sites, behind);
        order.breaks = (own - before).simd_ne(V::Element::ONE).to_bitmask() as u8;
        if order.breaks != 0 {
            for lane in 0..V::LEN {
                order.wide |= u8::from(between(sites, first + lane).any(|site| line.index_at(site).is_some())) << lane;
            }
        }
        order
    }
}
