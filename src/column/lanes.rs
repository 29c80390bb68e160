//! The remap with tracers in lanes, a column at a time. It is the faster for many tracers, and takes each column's plan
//! from its lane of a bundle's.

use fearless_simd::{Simd, SimdMask};

use super::kernel::{FRONT_SHARE, NewLayer, fit_layers};
use super::layers::{FIRST, sites};
use crate::base::copy::{Fetch, pack, unpack, unpack_onto};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::memory::{Scratch, as_records, as_vectors, grow};
use crate::base::prefetch::{CacheLines, Prefetch};
use crate::base::solid::solid;
use crate::base::view::{Addresses, View, ViewMut};
use crate::bundle::plan::{Plans, Segment, Shares};
use crate::bundle::read::{Cell, slopes, stencils};
use crate::bundle::tally::{unless_shut, within_cell};
use crate::profile::means::limiter::{Extremes, limit};
use crate::profile::means::{MeansProfile, REACH};
use crate::profile::rounding::Stirrer;

/// One thread's working memory.
#[derive(Default)]
pub struct InLanes {
    /// One vector of tracers of a section, column by column, and what has crossed its faces.
    tile: Scratch,
    crossed: Scratch,
    cells: Scratch,
    /// For each face of a column.
    excesses: Scratch,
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
        self.excesses.reserve::<T>((levels + 1) * isa.lanes::<T>())?;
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

    /// Remaps one vector of tracers. The arrays are as in [`Arrays`](super::remap::Arrays). Meanwhile it asks for the `coming` one.
    pub fn remap<T: Float, P: MeansProfile>(
        &mut self,
        isa: Isa,
        plans: &mut Plans<T>,
        (q, outside): (ViewMut<T>, Option<View<T>>),
        tracer_flux: Option<(ViewMut<T>, bool)>,
        coming: (&CacheLines, Addresses<T>),
    ) {
        [&mut self.tile, &mut self.crossed, &mut self.cells].into_iter().for_each(Scratch::spoil);
        let ([levels, columns], lanes) = (q.rect().size(), isa.register::<T>());
        let size = [pitch(levels), columns];
        let tile = ViewMut::packed(self.tile.values_mut(), size, lanes).from(FIRST as isize, 0).cut(q.rect());
        on_isa!(isa, simd => pack(simd, q.view(), tile, Fetch::Nothing));
        match tracer_flux {
            Some(_) => {
                on_isa!(isa, simd => self.remap_tile::<_, T::Register<_>, P, true>(simd, plans, levels, outside, coming))
            }
            None => {
                on_isa!(isa, simd => self.remap_tile::<_, T::Register<_>, P, false>(simd, plans, levels, outside, coming))
            }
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
        (cache_lines, coming): (&CacheLines, Addresses<V::Element>),
    ) {
        let (tile, cells) =
            (as_vectors::<S, V>(simd, self.tile.values_mut()), as_records::<S, V, Cell<V>>(simd, &mut self.cells));
        let (crossed, excesses) =
            (as_vectors::<S, V>(simd, self.crossed.values_mut()), as_vectors::<S, V>(simd, self.excesses.values_mut()));
        for (column, means) in tile.chunks_exact_mut(pitch(levels)).take(plans.lines()).enumerate() {
            let (plan, lane) = (&plans.get::<S, V>(simd, column / V::LEN * V::LEN), column % V::LEN);
            let places = &self.places[column * (levels + 1)..];
            let crossed = if TALLIED { &mut crossed[column * pitch(levels)..][..=levels] } else { &mut [] };
            let is_solid = |level: &usize| plan.outline.has_walls && plan.air.get(FIRST + level)[lane] >= solid();
            if plan.outline.has_walls {
                crossed.fill(V::splat(simd, Float::ZERO));
            }
            let (mut end, mut prefetch) = (0, cache_lines.prefetch(coming, column));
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
                let (faces, excesses) = (start..end + 1, &mut excesses[..=end - start]);
                let stretch = Stretch { plan: plan.stretch(start..end), lane, places: &places[faces.clone()], cells };
                stretch.read::<P>(excesses, &mut prefetch);
                if TALLIED {
                    stretch.tally(excesses, &mut crossed[faces]);
                }
                stretch.close::<P>(excesses, run);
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

/// The faces of such a run of layers, in the column that is one `lane` of a plan, and the fitted `cells` of that column.
struct Stretch<'a, S: Simd, V: Lanes<S>> {
    plan: Segment<'a, S, V>,
    lane: usize,
    places: &'a [Places],
    cells: &'a [Cell<V>],
}

impl<S: Simd, V: Lanes<S>> Stretch<'_, S, V> {
    /// Sets the excess at each cut. It makes the requests to memory of its layers.
    #[inline(always)]
    fn read<P: MeansProfile>(&self, excesses: &mut [V], prefetch: &mut Prefetch<V::Element>) {
        let (faces, lane) = (excesses.len(), self.lane);
        let (points, places, ask) =
            (&self.plan.points[..faces], &self.places[..faces], prefetch.for_loop::<V>(faces - 1, 1));
        for face in 0..faces {
            if face > 0 {
                ask(face - 1);
            }
            let (stencil, mut weights) = (stencils(self.cells, places[face].cut, 1), points[face].weights);
            for (weight, planned) in weights.iter_mut().zip(&points[face].weights) {
                *weight = ours(planned, lane);
            }
            let Cell { mean, least, most, bonus, .. } = stencil[REACH];
            excesses[face] = P::excess(slopes(stencil, None), weights);
            if P::LIMITED {
                let ratio = ours(&points[face].ratio, lane);
                excesses[face] = limit(excesses[face], mean, Extremes { least, most }, bonus, ratio, FRONT_SHARE);
            }
        }
    }

    /// Sets the tracer mass that has `crossed` each face.
    #[inline(always)]
    fn tally(&self, excesses: &[V], crossed: &mut [V]) {
        let Self { plan, lane, places, cells } = self;
        for (face, (&excess, crossed)) in excesses.iter().zip(crossed).enumerate() {
            let (cut, ahead, detail) = (places[face].cut as usize, plan.first_site + face, &plan.details[face]);
            let (mean, planned) = (cells[cut].mean, [ours(&detail.flux, *lane), ours(&detail.bulge, *lane)]);
            let mut crossing = within_cell([mean, excess], planned);
            for site in cut + 1..ahead {
                crossing = (cells[site].mean - mean).fma(plan.air.get(site)[*lane], crossing);
            }
            for site in ahead..cut {
                crossing = (mean - cells[site].mean).fma(plan.air.get(site)[*lane], crossing);
            }
            *crossed = unless_shut(crossing, planned);
        }
    }

    /// Replaces the run's `means`.
    #[inline(always)]
    fn close<P: MeansProfile>(&self, excesses: &[V], means: &mut [V]) {
        let (Self { plan, cells, .. }, lane, layers) = (self, self.lane, means.len());
        let (simd, mut digits) = (means[0].token(), means[0].all(0.0));
        for &mean in means.iter().filter(|_| V::Element::SINGLE) {
            digits = Stirrer::mix(digits, mean);
        }
        let (behind, shares, spreads) =
            (&plan.shares[..layers], &plan.shares[1..][..layers], &plan.spreads[1..][..layers]);
        let (places, ahead) = (&self.places[1..][..layers], &excesses[1..][..layers]);
        let mut start = self.places[0].cut as usize;
        let mut from = cells[start].reading(excesses[0]);
        for layer in 0..layers {
            let (Shares { first, last, lead, .. }, end) = (&shares[layer], places[layer].cut as usize);
            let (to, trail) = (cells[end].reading(ahead[layer]), ours(&behind[layer].trail, lane));
            let own = Shares { first: ours(first, lane), last: ours(last, lane), lead: ours(lead, lane), trail };
            let mut mean = NewLayer::new([from, to], cells[places[layer].base as usize].mean, own);
            if spreads[layer].is_wide {
                for site in start + 1..end {
                    let share = V::splat(simd, plan.air.get(site)[lane] * plan.details[layer + 1].inverse[lane]);
                    mean.swallow(V::Mask::splat(simd, true), cells[site].mean, share);
                }
            }
            means[layer] = mean.finish::<S, P>(digits);
            (start, from) = (end, to);
        }
    }
}

/// One lane of a plan's values, for all tracers.
#[inline(always)]
fn ours<S: Simd, V: Lanes<S>>(planned: &V, lane: usize) -> V {
    V::splat(planned.token(), planned[lane])
}
