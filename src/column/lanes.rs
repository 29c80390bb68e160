//! The remap with tracers in lanes, a column at a time. It is the faster for many tracers, and takes each column's plan
//! from its lane of a bundle's.

use fearless_simd::{Simd, SimdMask};

use super::kernel::{FRONT_SHARE, NewLayer, fit_layers};
use super::layers::{FIRST, sites};
use crate::base::copy::{Fetch, pack, unpack, unpack_onto};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::memory::{Scratch, as_records, as_vectors, grow};
use crate::base::solid::solid;
use crate::base::view::{View, ViewMut};
use crate::bundle::plan::{Plan, Plans, Shares};
use crate::bundle::read::{Cell, Sample, slopes, stencils};
use crate::bundle::tally::{unless_shut, within_cell};
use crate::profile::means::{MeansProfile, REACH};
use crate::profile::rounding::Stirrer;

/// One thread's working memory.
#[derive(Default)]
pub struct InLanes {
    /// One vector of tracers of a section, column by column, and what has crossed its faces.
    tile: Scratch,
    crossed: Scratch,
    cells: Scratch,
    /// Column by column, for each face.
    places: Vec<Places>,
}

/// One lane of a plan's sites, as indices.
#[derive(Clone, Copy, Default)]
struct Places {
    cut: u32,
    base: u32,
}

/// The vectors from one column of a tile to the next. An odd count spreads the columns over the cache's sets.
fn pitch(levels: usize) -> usize {
    sites(levels) | 1
}

impl InLanes {
    pub fn reserve<T: Float>(&mut self, isa: Isa, [levels, columns]: [usize; 2], tallied: bool) -> Result<()> {
        let len = columns * pitch(levels) * isa.lanes::<T>();
        self.tile.reserve::<T>(len)?;
        self.crossed.reserve::<T>(if tallied { len } else { 0 })?;
        grow(&mut self.places, columns * (levels + 1))?;
        self.cells.reserve::<Cell<T>>(sites(levels) * isa.lanes::<T>())
    }

    /// Takes up the `plans` of a section.
    #[inline(always)]
    pub fn begin<S: Simd, V: Lanes<S>>(&mut self, simd: S, plans: &mut Plans<V::Element>, levels: usize) {
        for (column, places) in self.places.chunks_exact_mut(levels + 1).take(plans.lines()).enumerate() {
            let (plan, lane) = (plans.get::<S, V>(simd, column / V::LEN * V::LEN), column % V::LEN);
            for (places, detail) in places.iter_mut().zip(&*plan.details) {
                *places = Places { cut: detail.site[lane].index() as u32, base: detail.base[lane].index() as u32 };
            }
        }
    }

    /// Remaps one vector of tracers. The arrays are as in [`Arrays`](super::remap::Arrays).
    pub fn remap<T: Float, P: MeansProfile>(
        &mut self,
        isa: Isa,
        plans: &mut Plans<T>,
        (q, outside): (ViewMut<T>, Option<View<T>>),
        tracer_flux: Option<(ViewMut<T>, bool)>,
    ) {
        [&mut self.tile, &mut self.crossed, &mut self.cells].into_iter().for_each(Scratch::spoil);
        let ([levels, columns], lanes) = (q.rect().size(), isa.register::<T>());
        let size = [pitch(levels), columns];
        let tile = ViewMut::packed(self.tile.values_mut(), size, lanes).from(FIRST as isize, 0).cut(q.rect());
        on_isa!(isa, simd => pack(simd, q.view(), tile, Fetch::NextTracers));
        match tracer_flux {
            Some(_) => {
                on_isa!(isa, simd => self.remap_tile::<_, T::Register<_>, P, true>(simd, plans, levels, outside))
            }
            None => on_isa!(isa, simd => self.remap_tile::<_, T::Register<_>, P, false>(simd, plans, levels, outside)),
        }
        let unpack = |from: View<T>, to: ViewMut<T>| on_isa!(isa, simd => unpack(simd, from, to, Fetch::Nothing));
        unpack(View::packed(self.tile.values(), size, lanes).from(FIRST as isize, 0), q);
        let Some((fluxes, goes_on)) = tracer_flux else { return };
        let crossed = View::packed(self.crossed.values(), size, lanes);
        if goes_on { on_isa!(isa, simd => unpack_onto(simd, crossed, fluxes)) } else { unpack(crossed, fluxes) }
    }

    #[inline(always)]
    fn remap_tile<S: Simd, V: Lanes<S>, P: MeansProfile, const TALLIED: bool>(
        &mut self,
        simd: S,
        plans: &mut Plans<V::Element>,
        levels: usize,
        outside: Option<View<V::Element>>,
    ) {
        let (tile, cells) =
            (as_vectors::<S, V>(simd, self.tile.values_mut()), as_records::<S, V, Cell<V>>(simd, &mut self.cells));
        let crossed = as_vectors::<S, V>(simd, self.crossed.values_mut());
        for (column, means) in tile.chunks_exact_mut(pitch(levels)).take(plans.lines()).enumerate() {
            let (plan, lane) = (&plans.get::<S, V>(simd, column / V::LEN * V::LEN), column % V::LEN);
            let places = &self.places[column * (levels + 1)..];
            let crossed = if TALLIED { &mut crossed[column * pitch(levels)..][..=levels] } else { &mut [] };
            let is_solid = |level: &usize| plan.outline.has_walls && plan.air.get(FIRST + level)[lane] >= solid();
            if plan.outline.has_walls {
                crossed.fill(V::splat(simd, Float::ZERO));
            }
            let mut end = 0;
            while let Some(start) = (end..levels).find(|level| !is_solid(level)) {
                end = if plan.outline.has_walls { (start..levels).find(is_solid).unwrap_or(levels) } else { levels };
                let run = &mut means[FIRST + start..FIRST + end];
                fit_run::<S, V, P>(run, FIRST + start, cells);
                if let Some(outside) = outside {
                    for (end, site) in [(0, FIRST - 1), (1, FIRST + levels)] {
                        let value = |lane: usize| outside.get(end, column as isize, lane.min(outside.lanes() - 1));
                        cells[site].flatten(V::from_fn(simd, value));
                    }
                }
                remap_run::<S, V, P, TALLIED>((plan, lane), (places, cells), (start, run), crossed);
            }
        }
    }
}

/// Fits the layers between two walls or ends, of which the first is at `site`, and a flat one beyond each.
#[inline(always)]
fn fit_run<S: Simd, V: Lanes<S>, P: MeansProfile>(means: &[V], site: usize, cells: &mut [Cell<V>]) {
    let (mut read, last) = (0_usize, means.len() - 1);
    fit_layers::<S, V, P>(
        #[inline(always)]
        || {
            read += 1;
            means[read.saturating_sub(REACH + 2).min(last)]
        },
        None,
        site - 1..site + last + 2,
        cells,
    );
}

/// Replaces those `means`, from level `level` of the column that is one `lane` of a plan.
#[inline(always)]
fn remap_run<S: Simd, V: Lanes<S>, P: MeansProfile, const TALLIED: bool>(
    (plan, lane): (&Plan<S, V>, usize),
    (places, cells): (&[Places], &[Cell<V>]),
    (level, means): (usize, &mut [V]),
    crossed: &mut [V],
) {
    let (zero, faces, first_site) = (means[0].all(0.0), means.len() + 1, FIRST + level);
    let (points, shares, details) =
        (&plan.points[level..][..faces], &plan.shares[level..][..faces], &plan.details[level..][..faces]);
    let (spreads, places, mut digits) = (&plan.spreads[level..][..faces], &places[level..][..faces], zero);
    for &mean in means.iter().filter(|_| V::Element::SINGLE) {
        digits = Stirrer::mix(digits, mean);
    }
    let (mut start, mut from, mut trail) = (0, Sample { mean: zero, excess: zero, least: zero, most: zero }, zero);
    for face in 0..faces {
        let (detail, mut weights, mut to) = (&details[face], [zero; 2 * REACH], from);
        for (weight, planned) in weights.iter_mut().zip(&points[face].weights) {
            *weight = ours(planned, lane);
        }
        let (end, stencil) = (places[face].cut as usize, stencils(cells, places[face].cut, 1));
        let excess = P::excess(slopes(stencil, None), weights);
        to.set::<S, P>(&stencil[REACH], excess, ours(&points[face].ratio, lane), FRONT_SHARE);
        if TALLIED {
            let planned = [ours(&detail.flux, lane), ours(&detail.bulge, lane)];
            let mut crossing = within_cell([to.mean, to.excess], planned);
            for (site, cell) in cells.iter().enumerate().take(first_site + face).skip(end + 1) {
                crossing = (cell.mean - to.mean).fma(plan.air.get(site)[lane], crossing);
            }
            for (site, cell) in cells.iter().enumerate().take(end).skip(first_site + face) {
                crossing = (to.mean - cell.mean).fma(plan.air.get(site)[lane], crossing);
            }
            crossed[level + face] = unless_shut(crossing, planned);
        }
        if face > 0 {
            let (Shares { first, last, lead, .. }, base) = (&shares[face], cells[places[face].base as usize].mean);
            let own = Shares { first: ours(first, lane), last: ours(last, lane), lead: ours(lead, lane), trail };
            let mut mean = NewLayer::new([from.reading(), to.reading()], base, own);
            if spreads[face].is_wide {
                for (site, cell) in cells.iter().enumerate().take(end).skip(start + 1) {
                    let share = V::splat(zero.token(), plan.air.get(site)[lane] * detail.inverse[lane]);
                    mean.swallow(V::Mask::splat(zero.token(), true), cell.mean, share);
                }
            }
            means[face - 1] = mean.finish::<S, P>(digits);
        }
        (start, from, trail) = (end, to, ours(&shares[face].trail, lane));
    }
}

/// One lane of a plan's values, for all tracers.
#[inline(always)]
fn ours<S: Simd, V: Lanes<S>>(planned: &V, lane: usize) -> V {
    V::splat(planned.token(), planned[lane])
}
