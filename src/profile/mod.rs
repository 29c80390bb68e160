//! One cell's reconstructions and their limiters.
//!
//! Take x in [0, 1] across a cell with point values L and R and mean V, and y = 1 - x. A profile gives its value R(x)
//! and its integral I(x) from 0 to x, each as a departure from a flat cell:
//!
//! ```text
//! R(x) = V + offset          I(x) = V x + x y excess
//! ```
//!
//! Both are zero for flat data, so a uniform field stays uniform exactly. No profile multiplies two tracer values or
//! compares one with a constant, so results do not depend on the tracer's unit.

mod csl2;
mod cslr0;
mod cslr1;
mod cslr1m;
mod quartic;

pub use csl2::Csl2;
pub use cslr0::Cslr0;
pub use cslr1::Cslr1;
pub use cslr1m::Cslr1M;
pub use quartic::{Quartic, joint};

use crate::lanes::Lanes;
use fearless_simd::Simd;

/// The reconstruction inside each cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Scheme {
    /// The rational profile, kept within each tracer's bounds.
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
        }
    };
}
pub(crate) use on_profile;

impl Scheme {
    pub(crate) fn bounded(self) -> bool {
        on_profile!(self, P => P::BOUNDED)
    }

    pub(crate) fn reach(self) -> usize {
        on_profile!(self, P => P::REACH)
    }
}

/// One cell of a line: δl = L - V, the mean V, and δr = R - V. The paper calls L and R the PV moments, and V the VIA.
#[derive(Clone, Copy)]
pub struct Cell<V> {
    pub left: V,
    pub mean: V,
    pub right: V,
}

/// The weights with which a profile reads across a face; see [`joint`]. They are zero on a rim, where lines bend.
pub type Joint<V> = [V; 4];

/// Each tracer's range. Either end may be infinite.
#[derive(Clone, Copy)]
pub struct Bounds<V> {
    pub lower: V,
    pub upper: V,
    /// A mean this near to a bound counts as on it; see [`cslr1m::margin`].
    pub margin: V,
}
pub use cslr1m::margin;

/// A profile at one place; see the module's formulas.
pub struct Sample<V> {
    pub offset: V,
    pub excess: V,
}

pub trait Profile {
    /// Whether the profile stays within the bounds, given point values that do.
    const BOUNDED: bool = false;
    /// Neighbours that the profile reads on each side.
    const REACH: usize = 0;

    /// Limits a cell on its own, before any sample.
    #[inline(always)]
    fn limit<S: Simd, V: Lanes<S>>(cell: Cell<V>, _: &Bounds<V>) -> Cell<V> {
        cell
    }

    /// Samples `cells[REACH]` at `x`, where `y` is 1 - x. `joints` are its two faces, if `REACH` is not zero.
    fn sample<S: Simd, V: Lanes<S>>(
        cells: &[Cell<V>],
        joints: [Joint<V>; 2],
        x: V,
        y: V,
        bounds: &Bounds<V>,
    ) -> Sample<V>;
}
