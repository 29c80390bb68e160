//! One cell's reconstructions and their limiters.
//!
//! Take x in [0, 1] across a cell with point values L and R and mean V, and y = 1 - x. A profile gives its value R(x)
//! and its integral I(x) from 0 to x, the latter as a departure from a flat cell's:
//!
//! ```text
//! I(x) = V x + x y excess
//! ```
//!
//! The excess is zero for flat data, so a uniform field stays uniform exactly. No profile multiplies two tracer values
//! or compares one with a constant, so results do not depend on the tracer's unit.

mod csl2;
mod cslr0;
mod cslr1;
mod cslr1m;
pub mod means;
mod quartic;
pub mod rounding;

pub use csl2::Csl2;
pub use cslr0::Cslr0;
pub use cslr1::Cslr1;
pub use cslr1m::Cslr1M;
pub use quartic::{Quartic, basis, joint};

use crate::base::lanes::Lanes;
use fearless_simd::Simd;

/// The reconstruction inside each cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Scheme {
    /// The rational profile, kept within each tracer's bounds. Without moments it makes no new extremum.
    #[default]
    Cslr1M,
    /// The rational profile, with no bounds.
    Cslr1,
    /// The simpler rational profile, with no bounds.
    Cslr0,
    /// A parabola, with no bounds. It oscillates at steps.
    Csl2,
    /// A quartic, kept within each tracer's bounds. It keeps smooth peaks far better than the others.
    Quartic,
    /// Seventh order on the cell means alone, with no new extrema. It has no moments.
    Monotone7,
    /// The same with no limiter and no bounds, so exactly linear in the tracers.
    Linear7,
}

/// Evaluates `$body` with `$profile` naming the [`Profile`] of `$scheme`.
macro_rules! on_profile {
    ($scheme:expr, $profile:ident => $body:expr) => {
        $crate::profile::on_profile!($scheme, $profile => $body; Cslr1M, Cslr1, Cslr0, Csl2, Quartic)
    };
    ($scheme:expr, $profile:ident => $body:expr; $($name:ident),*) => {
        match $scheme {
            $($crate::profile::Scheme::$name => {
                type $profile = $crate::profile::$name;
                $body
            })*
            scheme => unreachable!("{scheme:?} has no moments"),
        }
    };
}
pub(crate) use on_profile;

impl Scheme {
    /// The scheme's name, whether it can carry moments, and what the mass form runs on the sweep of means if the host
    /// gives none.
    fn traits(self) -> (&'static str, bool, Option<means::MeansScheme>) {
        match self {
            Self::Cslr1M => ("CSLR1-M", true, Some(means::MeansScheme::Rational)),
            Self::Cslr1 => ("CSLR1", true, None),
            Self::Cslr0 => ("CSLR0", true, None),
            Self::Csl2 => ("CSL2", true, None),
            Self::Quartic => ("the quartic", true, None),
            Self::Monotone7 => ("MONOTONE7", false, Some(means::MeansScheme::Monotone7)),
            Self::Linear7 => ("LINEAR7", false, Some(means::MeansScheme::Linear7)),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.traits().0
    }

    pub(crate) fn has_moments(self) -> bool {
        self.traits().1
    }

    pub(crate) fn of_means(self) -> Option<means::MeansScheme> {
        self.traits().2
    }

    pub(crate) fn is_linear(self) -> bool {
        self == Self::Linear7
    }

    pub(crate) fn bounded(self) -> bool {
        on_profile!(self, P => <P as Profile>::BOUNDED)
    }

    pub(crate) fn reach(self) -> usize {
        on_profile!(self, P => P::REACH)
    }
}

/// One cell of a line: L, V and R. The paper calls L and R the PV moments, and V the VIA.
#[derive(Clone, Copy)]
pub struct Cell<V> {
    pub left: V,
    pub mean: V,
    pub right: V,
}

/// A cell's profile, ready to be sampled.
#[derive(Clone, Copy)]
pub struct Curve<V, Shape> {
    pub mean: V,
    pub shape: Shape,
}

/// The weights with which a profile reads across a face; see [`joint`]. They are zero on a rim, where lines bend.
pub type Joint<V> = [V; 4];

/// See [`basis`].
pub type Basis<V> = [[V; 4]; 2];

/// A place in a cell.
#[derive(Clone, Copy)]
pub struct Point<V> {
    pub x: V,
    pub y: V,
    /// Set only for a profile that reads its neighbours.
    pub basis: Basis<V>,
    /// Whether the profile must be the paper's, and not a [`Blend::steady_blend`].
    pub as_printed: bool,
}

/// What a profile knows of each tracer. Either end of the range may be infinite.
#[derive(Clone, Copy)]
pub struct Bounds<V> {
    pub lower: V,
    pub upper: V,
    /// A mean this near to a bound counts as on it; see [`cslr1m::margin`].
    pub margin: V,
    /// See [`quartic::roughness`].
    pub roughness: V,
}

impl Bounds<f64> {
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper, margin: cslr1m::margin(lower, upper), roughness: quartic::roughness(lower, upper) }
    }
}

impl<V> Bounds<V> {
    #[inline(always)]
    pub fn map<'a, W>(&'a self, change: impl Fn(&'a V) -> W) -> Bounds<W> {
        let Self { lower, upper, margin, roughness } = self;
        Bounds { lower: change(lower), upper: change(upper), margin: change(margin), roughness: change(roughness) }
    }
}

/// A profile at one place; see the module's formulas.
#[derive(Clone, Copy)]
pub struct Sample<V> {
    pub value: V,
    pub excess: V,
}

/// A reconstruction. Each face is looked at once, then each cell is fitted once, then sampled.
pub trait Profile {
    /// Whether the profile stays within the bounds, given point values that do.
    const BOUNDED: bool;
    /// Neighbours that the profile reads on each side.
    const REACH: usize;
    /// What two cells share at their face.
    type Face<V: Copy>: Copy;
    /// At most [`MOST_SHAPE`] vectors.
    type Shape<V: Copy>: Copy;

    /// What stands for the face before a line's first cell.
    fn first_face<V: Copy>(zero: V) -> Self::Face<V>;

    /// The face between two cells, given the `last` one.
    fn face<S: Simd, V: Lanes<S>>(last: Self::Face<V>, cells: [Cell<V>; 2], joint: Joint<V>) -> Self::Face<V>;

    /// Unless `CAPPED`, every upper bound is infinite.
    fn fit<S: Simd, V: Lanes<S>, const CAPPED: bool>(
        cell: Cell<V>,
        faces: [Self::Face<V>; 2],
        bounds: &Bounds<V>,
    ) -> Self::Shape<V>;

    fn sample<S: Simd, V: Lanes<S>>(curve: Curve<V, Self::Shape<V>>, place: Point<V>) -> Sample<V>;
}

pub const MOST_SHAPE: usize = 6;

/// A profile that reads only its own cell: [`cslr1::blend`] of δl = L - V and δr = R - V, with some weight.
pub trait Blend {
    const BOUNDED: bool = false;

    /// δl and δr.
    #[inline(always)]
    fn offsets<S: Simd, V: Lanes<S>, const CAPPED: bool>(cell: Cell<V>, _: &Bounds<V>) -> [V; 2] {
        [cell.left - cell.mean, cell.right - cell.mean]
    }

    #[inline(always)]
    fn weight<S: Simd, V: Lanes<S>>(offsets: [V; 2], x: V, y: V) -> V {
        cslr1::rational(offsets, x, y)
    }

    /// [`cslr1::blend`], changed where round-off would grow, if the scheme promises that it does not.
    #[inline(always)]
    fn steady_blend<S: Simd, V: Lanes<S>>(curve: Curve<V, [V; 2]>, x: V, y: V, weight: V) -> Sample<V> {
        cslr1::blend(curve, x, y, weight)
    }
}

impl<B: Blend> Profile for B {
    const BOUNDED: bool = B::BOUNDED;
    const REACH: usize = 0;
    type Face<V: Copy> = ();
    type Shape<V: Copy> = [V; 2];

    #[inline(always)]
    fn first_face<V: Copy>(_: V) {}

    #[inline(always)]
    fn face<S: Simd, V: Lanes<S>>((): (), _: [Cell<V>; 2], _: Joint<V>) {}

    #[inline(always)]
    fn fit<S: Simd, V: Lanes<S>, const CAPPED: bool>(cell: Cell<V>, _: [(); 2], bounds: &Bounds<V>) -> [V; 2] {
        B::offsets::<S, V, CAPPED>(cell, bounds)
    }

    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(curve: Curve<V, [V; 2]>, Point { x, y, as_printed, .. }: Point<V>) -> Sample<V> {
        let weight = B::weight(curve.shape, x, y);
        if as_printed { cslr1::blend(curve, x, y, weight) } else { B::steady_blend(curve, x, y, weight) }
    }
}
