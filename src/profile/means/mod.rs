//! Profiles that need only the cell means of a line. They treat its cells as equal.
//!
//! Each gives the *excess* e at a departure point, from the six differences between the seven nearest means:
//!
//! ```text
//! I(x) = V x + x y e
//! ```

pub mod damping;
pub mod limiter;
mod rational;
mod seventh;

use fearless_simd::Simd;

use crate::base::lanes::{Float, Lanes};
pub use rational::Rational;
pub use seventh::Seventh;

/// Cells that a profile reads on each side of its own.
pub const REACH: usize = 3;

/// The differences between neighbouring means, from the furthest behind. Numbers 2 and 3 lie on the cell's own faces.
pub type Slopes<V> = [V; 2 * REACH];

/// What a profile needs to know of a departure point. It is the same for all tracers.
pub type Weights<V> = [V; 2 * REACH];

pub trait MeansProfile {
    /// Whether the [`limiter`] applies, or else the [`damping`].
    const LIMITED: bool;

    /// The weights with which `excess` gives `scale` times the excess at x.
    fn weights<S: Simd, V: Lanes<S>>(x: V, y: V, scale: V) -> Weights<V>;

    fn excess<S: Simd, V: Lanes<S>>(slopes: Slopes<V>, weights: Weights<V>) -> V;
}

/// How a profile is read at a departure point. With the [`Weights`] of its `scale`, it gives the *scaled excess*
/// Ê = x y e / s, where s is the share of its cell that the [`limiter`] lets the point call on, or 1 if there is no limiter.
pub struct Scaling<V> {
    /// x y / s.
    pub scale: V,
    /// The limiter's -t / s.
    pub ratio: V,
    /// s times the cell's air. Times Ê, it is the tracer mass that the profile moves behind the point.
    pub bulge: V,
}

impl<V> Scaling<V> {
    /// For a point at the shares `[x, y]` of a cell whose air is `mass`. `pieces` is the air of the new cells behind and
    /// ahead of the point, and `inverses` is one over each. The tracers are of type `T`.
    #[inline(always)]
    pub fn new<S: Simd, P: MeansProfile, T: Float>([x, y]: [V; 2], mass: V, pieces: [V; 2], inverses: [V; 2]) -> Self
    where
        V: Lanes<S>,
    {
        if !P::LIMITED {
            return Self { scale: x * y, ratio: x.all(0.0), bulge: mass };
        }
        let scale = limiter::stiffness([x, y], mass, [pieces[0], inverses[0]], T::EPSILON.double());
        let other = limiter::stiffness([y, x], mass, [pieces[1], inverses[1]], T::EPSILON.double());
        Self { scale, ratio: -scale / other, bulge: x * y * mass / scale }
    }
}

/// The old field at a departure point.
#[derive(Clone, Copy)]
pub struct Reading<V> {
    /// Of the cell that holds the point.
    pub mean: V,
    pub around: limiter::Extremes<V>,
    /// Limited and scaled; see [`Scaling`].
    pub excess: V,
}

/// The choices of profile and limiter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MeansScheme {
    Rational,
    Monotone7,
    Linear7,
}

/// Evaluates `$body` with `$profile` naming the [`MeansProfile`] of `$scheme`.
macro_rules! on_means_profile {
    ($scheme:expr, $profile:ident => $body:expr) => {
        match $scheme {
            $crate::profile::means::MeansScheme::Rational => {
                type $profile = $crate::profile::means::Rational;
                $body
            }
            $crate::profile::means::MeansScheme::Monotone7 => {
                type $profile = $crate::profile::means::Seventh<true>;
                $body
            }
            $crate::profile::means::MeansScheme::Linear7 => {
                type $profile = $crate::profile::means::Seventh<false>;
                $body
            }
        }
    };
}
pub(crate) use on_means_profile;
