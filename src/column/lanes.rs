//! The remap with tracers in lanes, a column at a time. It is the faster for many tracers, and takes each column's plan
//! from its lane of a bundle's.

use fearless_simd::{Simd, SimdMask};

use super::kernel::{FRONT_SHARE, NewLayer, fit_layers};
use super::layers::{FIRST, sites};
use crate::base::copy::{Fetch, pack, unpack, unpack_onto};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::memory::{Scratch, as_records, as_vectors};
use crate::base::view::{View, ViewMut};
use crate::bundle::plan::{Plan, Plans, Point, Shares};
use crate::bundle::read::{Cell, Sample, stencil};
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
        self.cells.reserve::<Cell<T>>(sites(levels) * isa.lanes::<T>())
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
            let (means, last) = (&mut means[..sites(levels)], FIRST + levels - 1);
            let mut ends = [means[FIRST], means[last]];
            means[..FIRST].fill(ends[0]);
            means[last + 1..].fill(ends[1]);
            let mut each = means.iter();
            fit_layers::<S, V, P>(
                #[inline(always)]
                || *each.next().unwrap_or(&ends[1]),
                None,
                FIRST - 1..last + 2,
                cells,
            );
            if let Some(outside) = outside {
                let value = |end: isize, lane: usize| outside.get(end, column as isize, lane.min(outside.lanes() - 1));
                ends = [V::from_fn(simd, |lane| value(0, lane)), V::from_fn(simd, |lane| value(1, lane))];
            }
            cells[FIRST - 1].flatten(ends[0]);
            cells[last + 1].flatten(ends[1]);

            let plan = &plans.get::<S, V>(simd, column / V::LEN * V::LEN);
            let crossed = if TALLIED { &mut crossed[column * pitch(levels)..][..=levels] } else { &mut [] };
            remap_column::<S, V, P, TALLIED>((plan, column % V::LEN), cells, &mut means[FIRST..=last], crossed);
        }
    }
}

/// Replaces the `means` of the column that is one `lane` of a plan, once its `cells` are fitted.
#[inline(always)]
fn remap_column<S: Simd, V: Lanes<S>, P: MeansProfile, const TALLIED: bool>(
    (plan, lane): (&Plan<S, V>, usize),
    cells: &[Cell<V>],
    means: &mut [V],
    crossed: &mut [V],
) {
    let (zero, faces) = (means[0].all(0.0), means.len() + 1);
    let (points, shares, details) = (&plan.points[..faces], &plan.shares[..faces], &plan.details[..faces]);
    let (spreads, mut digits) = (&plan.spreads[..faces], zero);
    for &mean in means.iter().filter(|_| V::Element::SINGLE) {
        digits = Stirrer::mix(digits, mean);
    }
    let (mut start, mut from, mut trail) = (0, Sample { mean: zero, excess: zero, least: zero, most: zero }, zero);
    for face in 0..faces {
        let (detail, mut point) =
            (&details[face], Point { weights: [zero; 2 * REACH], ratio: ours(&points[face].ratio, lane) });
        for (weight, planned) in point.weights.iter_mut().zip(&points[face].weights) {
            *weight = ours(planned, lane);
        }
        let (end, mut to) = (detail.site[lane].index() as u32, from);
        to.set::<S, P>(stencil(cells, None, end), &point, FRONT_SHARE);
        let end = end as usize;
        if TALLIED {
            let planned = [ours(&detail.flux, lane), ours(&detail.bulge, lane)];
            let mut crossing = within_cell([to.mean, to.excess], planned);
            for (site, cell) in cells.iter().enumerate().take(FIRST + face).skip(end + 1) {
                crossing = (cell.mean - to.mean).fma(plan.air.get(site)[lane], crossing);
            }
            for (site, cell) in cells.iter().enumerate().take(end).skip(FIRST + face) {
                crossing = (to.mean - cell.mean).fma(plan.air.get(site)[lane], crossing);
            }
            crossed[face] = unless_shut(crossing, planned);
        }
        if face > 0 {
            let (Shares { first, last, lead, .. }, base) =
                (&shares[face], cells[detail.base[lane].index() as u32 as usize].mean);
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
