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
use crate::base::memory::record;
use crate::base::rows::Rows;
use crate::base::run::{Run, RunMut};
use crate::base::solid::is_solid;
use crate::profile::means::limiter::Extremes;
use crate::profile::means::{MeansProfile, Reading, Scaling, Weights, damping};
use crate::profile::rounding;

/// The air that a sweep leaves in a cell. One that ends within round-off of empty takes the value of the air around it.
#[inline(always)]
pub fn air_left<S: Simd, V: Lanes<S>>(mass: V, [low, high]: [V; 2]) -> V {
    (mass - (high - low)).max((low.abs() + high.abs()).fma(V::Element::EPSILON, V::Element::TINY))
}

/// Sets `count` vectors of the air that is left along a row, from its cell `first`, and of one over that.
#[inline(always)]
pub fn find_new_air<S: Simd, V: Lanes<S>>(
    simd: S,
    [mass, fluxes]: [&Rows<V::Element>; 2],
    ([first, row], count): ([isize; 2], usize),
    [pieces, inverses]: [&mut [V::Element]; 2],
) {
    let (low, high) = (fluxes.run::<S, V>(simd, [first, row], count), fluxes.run(simd, [first + 1, row], count));
    let mass = mass.run(simd, [first, row], count);
    let (mut pieces, mut inverses) = (RunMut::new(simd, pieces, count), RunMut::new(simd, inverses, count));
    for number in 0..count {
        let left = air_left(mass.get(number), [low.get(number), high.get(number)]);
        pieces.set(number, left);
        inverses.set(number, left.all(1.0) / left);
    }
}

/// What all the faces of a sweep share.
#[derive(Clone, Copy)]
pub struct Walk {
    /// The most cells that are passed on the way to a departure point, counting its own.
    pub width: usize,
    /// Whether a profile with no limiter is [guarded](damping::guard).
    pub is_guarded: bool,
}

record! {
    /// The departure points of some faces, one in each lane. Their plans are made from them in three steps, each of which
    /// may have a loop of its own: [`find`](Self::find), [`scaling`](Self::scaling) and [`weights`](Self::weights).
    pub struct Landing {
        /// The cell that holds the point, counted from the one ahead of the face.
        cell,
        /// That cell's air, and the shares of it behind the point and ahead of it.
        mass,
        shares: [2],
    }
}

/// For the new cell behind a face.
pub struct Closing<V> {
    /// The share of its air that was in the departure cell.
    pub head: V,
    /// In single precision, if it is all of its old self and a little of each neighbour: the share of its air that came
    /// from behind. Otherwise zero.
    pub tail: V,
}

/// The old air and the fluxes around some faces.
#[derive(Clone, Copy)]
pub struct Around<V, Mass, Beside> {
    walk: Walk,
    mass: Mass,
    flux: V,
    beside: Beside,
}

impl<V, Mass: Fn(isize) -> V, Beside: Fn(isize) -> V> Around<V, Mass, Beside> {
    /// `mass(k)` is the air of the cell that lies `k` past the one ahead of the face, and `beside(k)` is the flux `k` faces
    /// ahead.
    #[inline(always)]
    pub fn new(walk: Walk, mass: Mass, flux: V, beside: Beside) -> Self {
        Self { walk, mass, flux, beside }
    }
}

/// Some vectors of neighbouring faces along one row of a sweep's air.
pub struct AirLine<'a, S: Simd, V: Lanes<S>> {
    walk: Walk,
    air: [&'a Rows<V::Element>; 2],
    /// The first face, and the row.
    first: [isize; 2],
    /// The air behind each face and ahead of it, and its flux. Most walks read no more.
    near: [Run<'a, S, V>; 3],
}

impl<'a, S: Simd, V: Lanes<S>> AirLine<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, (walk, air): (Walk, [&'a Rows<V::Element>; 2]), first: [isize; 2], count: usize) -> Self {
        let behind = air[0].run(simd, [first[0] - 1, first[1]], count);
        Self { walk, air, first, near: [behind, air[0].run(simd, first, count), air[1].run(simd, first, count)] }
    }

    #[inline(always)]
    pub fn flux(&self, number: usize) -> V {
        self.near[2].get(number)
    }

    /// What lies around one of the vectors, if it has this `flux`.
    #[inline(always)]
    pub fn around(&self, number: usize, flux: V) -> Around<V, impl Fn(isize) -> V, impl Fn(isize) -> V> {
        let (simd, face, row) = (flux.token(), self.first[0] + (number * V::LEN) as isize, self.first[1]);
        Around::new(
            self.walk,
            #[inline(always)]
            move |cell| match cell {
                -1 => self.near[0].get(number),
                0 => self.near[1].get(number),
                _ => self.air[0].vector(simd, face + cell, row),
            },
            flux,
            #[inline(always)]
            move |offset| self.air[1].vector(simd, face + offset, row),
        )
    }
}

#[allow(clippy::redundant_closure, reason = "a reference to a closure is not sure to be inlined")]
impl<V> Landing<V> {
    /// `inverse` is one over the air that is left behind the face.
    #[inline(always)]
    pub fn find<S: Simd>(around: &Around<V, impl Fn(isize) -> V, impl Fn(isize) -> V>, inverse: V) -> (Self, Closing<V>)
    where
        V: Lanes<S>,
    {
        let (Around { mass, beside, .. }, flux) = (around, around.flux);
        let (walk, zero) = (
            Departure::<S, V>::find(
                flux,
                around.walk.width,
                #[inline(always)]
                |cell| mass(cell),
            ),
            flux.all(0.0),
        );
        let (mut head, mut tail) = ((walk.behind() * inverse).min(flux.all(1.0)), zero);
        if V::Element::SINGLE {
            let (behind, inflow) = (mass(-1), beside(-1));
            let is_little = inflow.simd_gt(zero) & inflow.simd_lt(mass(-2).min(behind));
            tail = (is_little & !walk.forward & walk.passed.simd_eq(zero)).select(inflow * inverse, zero);
            head = rounding::signed_head(head, [inflow, flux], behind, inverse);
        }
        (Self { cell: walk.cell(), mass: walk.mass, shares: walk.shares() }, Closing { head, tail })
    }

    /// `new` is the air left behind and ahead of the face, and `inverses` one over each.
    #[inline(always)]
    pub fn scaling<S: Simd, P: MeansProfile>(&self, new: [V; 2], inverses: [V; 2]) -> Scaling<V>
    where
        V: Lanes<S>,
    {
        let scaling = Scaling::new::<S, P, V::Element>(self.shares, self.mass, new, inverses);
        // The air beyond an open end has no profile.
        Scaling { bulge: is_solid(self.mass).select(self.mass.all(0.0), scaling.bulge), ..scaling }
    }

    #[inline(always)]
    pub fn weights<S: Simd, P: MeansProfile>(
        &self,
        around: &Around<V, impl Fn(isize) -> V, impl Fn(isize) -> V>,
        scale: V,
        new: [V; 2],
    ) -> Weights<V>
    where
        V: Lanes<S>,
    {
        let (Around { walk, mass, flux, beside }, [x, y]) = (around, self.shares);
        let mut weights = P::weights(x, y, scale);
        if !P::LIMITED && walk.is_guarded {
            damping::guard(
                &mut weights,
                (self.cell.simd_lt(x.all(0.0)), *flux),
                #[inline(always)]
                |face| beside(face),
            );
        } else if !P::LIMITED {
            damping::damp(&mut weights, self.shares, self.mass, [mass(-1) - new[0], mass(0) - new[1]], new);
        }
        weights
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
