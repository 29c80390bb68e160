//! The arithmetic of one face of a line, which both layouts share so that they give the same bits.
//!
//! A new cell holds the air between the departure points of its faces, which lie in the old cells a and b. With the
//! limiter's scaled excess Ê = x y e / s at each point, where s = 1 if there is no limiter, the new mean is
//!
//! ```text
//! V' = Va + head (Vb - Va) + lead Êb - trail Êa + Σ mass[k] inverse (Vk - Va)     for a < k < b
//! ```

use fearless_simd::{Select, Simd};

use crate::air::departure::Departure;
use crate::base::lanes::{Float, Lanes};
use crate::base::solid::is_solid;
use crate::profile::means::limiter::Extremes;
use crate::profile::means::{MeansProfile, Reading, Stencil, damping};
use crate::profile::rounding;

/// The air that a sweep leaves in a cell. One that ends within round-off of empty takes the value of the air around it.
#[inline(always)]
pub fn air_left<S: Simd, V: Lanes<S>>(mass: V, [low, high]: [V; 2]) -> V {
    (mass - (high - low)).max((low.abs() + high.abs()).fma(V::Element::EPSILON, V::Element::TINY))
}

/// What all the faces of a sweep share.
#[derive(Clone, Copy)]
pub struct Walk {
    /// The most cells that are passed on the way to a departure point, counting its own.
    pub width: usize,
    /// Whether a profile with no limiter is [guarded](damping::guard).
    pub is_guarded: bool,
}

/// The plans of some faces, one in each lane.
pub struct FacePlan<V> {
    /// The cell that holds the departure point, counted from the one ahead of the face.
    pub cell: V,
    pub stencil: Stencil<V>,
    /// For the new cell behind the face: the share of its air that was in the departure cell.
    pub head: V,
    /// In single precision, if the cell behind is all of its old self and a little of each neighbour: the share of its
    /// air that came from behind. Otherwise zero.
    pub tail: V,
}

impl<V> FacePlan<V> {
    /// `mass(k)` is the old air of the cell that lies `k` past the one ahead of the face, and
    /// `beside(k)` is the flux `k` faces ahead. `new` is the air left behind and ahead, and `inverses` one over each.
    #[inline(always)]
    pub fn new<S: Simd, P: MeansProfile>(
        Walk { width, is_guarded }: Walk,
        mass: impl Fn(isize) -> V,
        (flux, beside): (V, impl Fn(isize) -> V),
        new: [V; 2],
        inverses: [V; 2],
    ) -> Self
    where
        V: Lanes<S>,
    {
        let (walk, zero) = (Departure::<S, V>::find(flux, width, &mass), flux.all(0.0));
        let (shares, behind, inflow) = (walk.shares(), mass(-1), beside(-1));
        let mut stencil = Stencil::new::<S, P, V::Element>(shares, walk.mass, new, inverses);
        if !P::LIMITED && is_guarded {
            damping::guard(&mut stencil.weights, (walk.forward, flux), beside);
        } else if !P::LIMITED {
            damping::damp(&mut stencil.weights, shares, walk.mass, [behind - new[0], mass(0) - new[1]], new);
        }
        // The air beyond an open end has no profile.
        stencil.bulge = is_solid(walk.mass).select(zero, stencil.bulge);
        let head = (walk.behind() * inverses[0]).min(flux.all(1.0));
        let mut tail = zero;
        if V::Element::SINGLE {
            let is_little = inflow.simd_gt(zero) & inflow.simd_lt(mass(-2).min(behind));
            tail = (is_little & !walk.forward & walk.passed.simd_eq(zero)).select(inflow * inverses[0], zero);
        }
        Self {
            cell: walk.cell(),
            stencil,
            head: rounding::signed_head(head, [inflow, flux], behind, inverses[0]),
            tail,
        }
    }
}

/// A new mean on its way: a base, and the change from it so far.
#[derive(Clone, Copy)]
pub struct NewMean<V> {
    /// The readings at its two departure points. The excess of the first has been multiplied by its trail.
    ends: [Reading<V>; 2],
    head: V,
    base: V,
    change: V,
    around: Extremes<V>,
}

impl<V> NewMean<V> {
    #[inline(always)]
    pub fn new<S: Simd>([from, to]: [Reading<V>; 2], head: V) -> Self
    where
        V: Lanes<S>,
    {
        let (base, change) =
            (rounding::base(head, [from.mean, to.mean]), (to.mean - from.mean).fma(head, -from.excess));
        Self { ends: [from, to], head, base, change, around: from.around.and(to.around) }
    }

    /// Takes in a whole old cell, which is `share` of the new one, in the lanes that are `chosen`.
    #[inline(always)]
    pub fn swallow<S: Simd>(&mut self, chosen: V::Mask, mean: V, [share, tail]: [V; 2])
    where
        V: Lanes<S>,
    {
        let [from, to] = self.ends;
        let mut change = (mean - from.mean).fma(share, self.change);
        if V::Element::SINGLE {
            let is_base = chosen & tail.simd_gt(tail.all(0.0));
            let from_itself = (from.mean - mean).fma(tail, (to.mean - mean).fma(self.head, -from.excess));
            (self.base, change) = (is_base.select(mean, self.base), is_base.select(from_itself, change));
        }
        self.change = chosen.select(change, self.change);
        self.around = self.around.and(Extremes::of(chosen.select(mean, from.mean)));
    }

    #[inline(always)]
    pub fn finish<S: Simd, P: MeansProfile>(self, lead: V) -> V
    where
        V: Lanes<S>,
    {
        let mean = rounding::add(self.base, self.ends[1].excess.fma(lead, self.change));
        if P::LIMITED { self.around.trim(mean) } else { mean }
    }
}
