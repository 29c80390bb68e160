//! Everything about one line's update that is the same for all tracers.

use std::ops::Range;

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_records, grow};
use crate::base::rows::Rows;
use crate::base::run::{Run, RunMut};
use crate::means::face::{AirLine, Closing, Landing, find_new_air};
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
    /// One past the site of the last, if all follow the first from site to site.
    pub end: u32,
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
    /// The first ends with face 0, and the rest of it means nothing. The others follow from face 1, so that each closes as many new cells.
    pub groups: &'a [FaceGroup<T>],
    /// For each of their faces: the site of the cell that holds its departure point.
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
        (Face { group: &self.groups[group], lane }, self.sites[group * (T::LANES / 2) + lane].index() as usize)
    }

    /// The [`end`](Order::end) of a group, if all its departure points follow that of one `lane`.
    #[inline(always)]
    pub fn end_from(&self, group: usize, lane: usize) -> u32 {
        (self.face_in(group, lane).1 + T::LANES / 2 - lane) as u32
    }

    /// The sites between the departure points of the new cell that ends at a face of a group.
    #[inline(always)]
    pub fn sites_between(&self, group: usize, lane: usize) -> Range<usize> {
        between(self.sites, group * (T::LANES / 2) + lane)
    }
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
    /// For the line that is being planned, from the cell behind its first group: the new air, and one over it.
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
        self.new_air.iter_mut().try_for_each(|air| grow(air, cells + 3 * T::LANES))
    }

    /// The sites that the stencils of the first `lines` read.
    pub fn sites_read(&self, lines: usize) -> Range<usize> {
        let both = |[low, high]: [usize; 2], own: &Range<usize>| [low.min(own.start), high.max(own.end)];
        let [low, high] = self.departures[..lines].iter().fold([usize::MAX, 0], both);
        low - REACH..high + REACH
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
        let (own, start) = (Self::of_line(line, index), 1 - V::LEN as isize);
        let (count, lane) = (own.len(), V::from_fn(simd, |lane| Float::of(lane as f64)));
        let [pieces, inverses] = &mut self.new_air;
        find_new_air::<S, V>(simd, [mass, fluxes], ([start - 1, row], count + 1), [pieces, inverses]);
        let new = [Run::<S, V>::new(simd, pieces, count), Run::new(simd, &pieces[1..], count)];
        let inverses = [Run::<S, V>::new(simd, inverses, count), Run::new(simd, &inverses[1..], count)];
        let air = AirLine::<S, V>::new(simd, (line.walk(), [mass, fluxes]), [start, row], count);
        let (groups, crossings) = (&mut self.groups[own.clone()][..count], &mut self.crossings[own.clone()][..count]);
        let (landings, sites) =
            (as_records::<S, V, Landing<V>>(simd, &mut self.landings), &mut self.sites[own.start * V::LEN..]);
        let landings = &mut landings[..count];

        // Until they are put right, the sites are those that the cells would have with no gaps.
        let shifted = |cell: isize| lane.all((line.site(0) as isize + cell) as f64);
        let (first, last, mut places) = (shifted(0), shifted(line.cells as isize), shifted(start) + lane);
        let (lowest, highest) =
            (shifted(-(line.widths[0] as isize)), shifted((line.cells + line.widths[1]) as isize - 1));
        let (mut ends, mut found) = ([highest, lowest], RunMut::new(simd, sites, count));
        for number in 0..count {
            // A face beyond the line's ends gets no flux, so that it does not prolong the walk.
            let flux = (places.simd_ge(first) & places.simd_le(last)).select(air.flux(number), lane.all(0.0));
            let (landing, Closing { head, tail }) = Landing::find(&air.around(number, flux), inverses[0].get(number));
            head.put(groups[number].head.as_mut(), 0);
            if T::SINGLE {
                tail.put(groups[number].tail.as_mut(), 0);
            }
            // The halo is wide enough for every walk; the clamp is for the faces beyond the ends.
            let site = (places.max(first) + landing.cell).max(lowest).min(highest);
            found.set(number, site);
            (landings[number], ends) = (landing, [ends[0].min(site), ends[1].max(site)]);
            places += lane.all(V::LEN as f64);
        }
        let (sites, ends) = (&mut sites[..count * V::LEN], [ends[0].reduce_min(), ends[1].reduce_max()]);
        self.departures[index] = true_site(line, ends[0])..true_site(line, ends[1]) + 1;
        if !line.gaps.is_empty() {
            let near = [V::LEN + line.widths[0], V::LEN + line.widths[1]].map(|faces| faces.min(sites.len()));
            let (behind, rest) = sites.split_at_mut(near[0]);
            for site in behind.iter_mut().chain(rest.iter_mut().rev().take(near[1])) {
                *site = T::of(true_site(line, *site) as f64);
            }
        }

        for number in 0..count {
            let (group, [behind, ahead]) = (&mut groups[number], [inverses[0].get(number), inverses[1].get(number)]);
            let Scaling { scale, ratio, bulge } =
                landings[number].scaling::<S, P>([new[0].get(number), new[1].get(number)], [behind, ahead]);
            // It waits where the weights will be.
            scale.put(group.weights[0].as_mut(), 0);
            if P::LIMITED {
                ratio.put(group.ratio.as_mut(), 0);
            }
            (bulge * behind).put(group.lead.as_mut(), 0);
            (bulge * ahead).put(group.trail.as_mut(), 0);
            behind.put(group.inverse.as_mut(), 0);
            if tallied {
                air.flux(number).put(crossings[number][0].as_mut(), 0);
                bulge.put(crossings[number][1].as_mut(), 0);
            }
        }

        for number in 0..count {
            let (group, new) = (&mut groups[number], [new[0].get(number), new[1].get(number)]);
            let scale = V::get(simd, group.weights[0].as_ref(), 0);
            let weights = landings[number].weights::<S, P>(&air.around(number, air.flux(number)), scale, new);
            for (planned, weight) in group.weights.iter_mut().zip(weights) {
                weight.put(planned.as_mut(), 0);
            }
        }
        find_orders::<S, V>(simd, line, sites, &mut self.orders[own]);
    }
}

/// The site of a cell, from the one that it would have if its line had no gaps.
#[inline(always)]
fn true_site<T: Float>(line: &Line, without_gaps: T) -> usize {
    line.site(without_gaps.index() as isize - line.site(0) as isize)
}

/// Sets each group's order, from the `sites` of their faces.
#[inline(always)]
fn find_orders<S: Simd, V: Lanes<S>>(simd: S, line: &Line, sites: &[V::Element], orders: &mut [Order]) {
    let (first, orders) = orders.split_first_mut().expect("a line has a first face");
    *first = Order { end: sites[V::LEN - 1].index() as u32 + 1, breaks: 0, wide: 0 };
    let count = orders.len();
    let (before, own) =
        (Run::<S, V>::new(simd, &sites[V::LEN - 1..], count), Run::<S, V>::new(simd, &sites[V::LEN..], count));
    for (number, order) in orders.iter_mut().enumerate() {
        let breaks = (own.get(number) - before.get(number)).simd_ne(V::Element::ONE).to_bitmask() as u8;
        *order = Order { end: own.get(number)[0].index() as u32 + V::LEN as u32, breaks, wide: 0 };
        if breaks != 0 {
            for lane in 0..V::LEN {
                let is_wide = between(sites, (number + 1) * V::LEN + lane).any(|site| line.index_at(site).is_some());
                order.wide |= u8::from(is_wide) << lane;
            }
        }
    }
}
