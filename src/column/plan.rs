//! Everything about one column's remap that is the same for all tracers.
//!
//! A new layer runs from a cut in old layer a to one in old layer b. Its *base* V₀ is the mean of the old layer that
//! gives it the most air. With the scaled excess Ê at each cut, its mean is
//!
//! ```text
//! V' = V₀ + first (Va - V₀) + last (Vb - V₀) + lead Êb - trail Êa + Σ swallowed[k] (Vk - V₀)     for a < k < b
//! ```
//!
//! Only differences of means enter, so a uniform tracer stays so exactly, and a background costs no digits. The largest
//! share does not enter at all, so neither slow motion nor a thin layer's tracer is lost in its round-off.

use fearless_simd::Simd;

use super::cuts::{self, Cut, piece};
use super::damping::Damping;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::grow;
use crate::profile::means::limiter::MOST_SHARE_IN_COLUMNS;
use crate::profile::means::{MeansProfile, Stencil, Weights};

/// The layers whose plans lie side by side, so that vectors can make them.
pub const GROUP: usize = 8;

/// The plans of a [`GROUP`] of new layers, each with the cut at its end.
#[derive(Clone, Copy, Default)]
pub struct LayerPlans<T> {
    /// The old layer b.
    pub layer: [u32; GROUP],
    /// The old layer of the base.
    pub base: [u32; GROUP],
    /// Whether the sum has a term that is not the base's.
    pub wide: [bool; GROUP],
    pub first: [T; GROUP],
    pub last: [T; GROUP],
    /// As in [`Stencil`].
    pub weights: Weights<[T; GROUP]>,
    pub ratio: [T; GROUP],
    pub lead: [T; GROUP],
    /// For the next new layer, which starts at the cut.
    pub trail: [T; GROUP],
}

/// Room to plan a column in.
#[derive(Default)]
pub struct Planner<T> {
    cuts: Vec<Cut>,
    damping: Damping,
    /// For each cut: its shares x and y of its old layer, and that layer's air.
    x: Vec<T>,
    y: Vec<T>,
    mass: Vec<T>,
    /// For each new layer: its air.
    pieces: Vec<T>,
}

impl<T: Float> Planner<T> {
    pub fn reserve(&mut self, levels: usize) -> Result<()> {
        grow(&mut self.cuts, levels)?;
        self.damping.reserve(levels)?;
        let Self { x, y, mass, pieces, .. } = self;
        [x, y, mass, pieces].into_iter().try_for_each(|numbers| grow(numbers, levels.next_multiple_of(GROUP) + 1))
    }

    /// Plans the remap from layers of air `old` to layers of air `new`. For each old layer that lies wholly inside a
    /// new one, `swallowed` gets its share of that one.
    #[inline(always)]
    pub fn plan<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &mut self,
        simd: S,
        [old, new]: [&[f64]; 2],
        plans: &mut [LayerPlans<T>],
        swallowed: &mut [T],
    ) {
        cuts::find(old, new, &mut self.cuts);
        self.share_out([old, new], plans, swallowed);
        if !P::LIMITED {
            self.damping.weigh(old, &self.cuts);
            for (level, cut) in self.cuts.iter().enumerate() {
                for (weights, share) in plans[level / GROUP].weights.iter_mut().zip(self.damping.shares(cut.layer)) {
                    weights[level % GROUP] = T::of(share);
                }
            }
        }
        for first in (0..old.len()).step_by(V::LEN) {
            let (plans, lane) = (&mut plans[first / GROUP], first % GROUP);
            let place = [V::get(simd, &self.x, first), V::get(simd, &self.y, first)];
            let pieces = [V::get(simd, &self.pieces, first), V::get(simd, &self.pieces, first + 1)];
            let inverses = [pieces[0].all(1.0) / pieces[0], pieces[1].all(1.0) / pieces[1]];
            let Stencil { weights, ratio, bulge } =
                Stencil::new::<S, P>(place, V::get(simd, &self.mass, first), pieces, inverses);
            for (planned, weight) in plans.weights.iter_mut().zip(weights) {
                let scale =
                    if P::LIMITED { weight.all(1.0 / MOST_SHARE_IN_COLUMNS) } else { V::get(simd, planned, lane) };
                (weight * scale).put(planned, lane);
            }
            let bulge = if P::LIMITED { bulge * bulge.all(MOST_SHARE_IN_COLUMNS) } else { bulge };
            ratio.put(&mut plans.ratio, lane);
            (bulge * inverses[0]).put(&mut plans.lead, lane);
            (bulge * inverses[1]).put(&mut plans.trail, lane);
        }
    }

    /// Finds each new layer's base, and its shares of the old layers.
    #[inline(always)]
    fn share_out(&mut self, [old, new]: [&[f64]; 2], plans: &mut [LayerPlans<T>], swallowed: &mut [T]) {
        let (mut start, mut start_bulge) = (Cut::first(old), 0.0_f64);
        for (level, (&end, &air)) in self.cuts.iter().zip(new).enumerate() {
            let (plans, lane, inverse) = (&mut plans[level / GROUP], level % GROUP, 1.0 / air);
            let share = |piece: f64| T::of((piece * inverse).min(1.0));
            let mut base = if end.before > start.after { end.layer } else { start.layer };
            for layer in start.layer + 1..end.layer {
                swallowed[layer] = share(old[layer]);
                if old[layer] > piece(old, [start, end], base) {
                    base = layer;
                }
            }
            let between = end.layer.saturating_sub(start.layer + 1);
            plans.wide[lane] = between > 1 || (between == 1 && base != start.layer + 1);
            (plans.layer[lane], plans.base[lane]) = (end.layer as u32, base as u32);
            (plans.first[lane], plans.last[lane]) = (share(start.after), share(end.before));

            let mass = old[end.layer];
            let (x, y) = (end.before / mass, end.after / mass);
            (self.x[level], self.y[level], self.mass[level]) = (T::of(x), T::of(y), T::of(mass));
            // A sliver that is lost in the round-off of its cuts' places takes the value of the air around it.
            let bulge = x * end.after;
            let blur = T::EPSILON.double() * bulge.max(start_bulge) + T::TINY.double();
            self.pieces[level] = T::of(air.max(blur));
            (start, start_bulge) = (end, bulge);
        }
        self.pieces[old.len()] = T::of(old[old.len() - 1]);
    }
}
