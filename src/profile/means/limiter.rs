//! The limiter that keeps any profile of the means from making a new extremum, at any Courant number.
//!
//! Departure points cut a cell into pieces. A point may call on a share s of the cell behind it and t ahead of it to
//! take up its excess. If the old means of the 3 × 3 cells around reach `up` above the cell's and `down` below it, then
//!
//! ```text
//! -min(s down, t up) ≤ x y e ≤ min(s up, t down)
//! ```
//!
//! keeps the mean of every piece within that range. The limiter commutes with q → a q + b, and needs no bounds.

use fearless_simd::Simd;

use crate::base::lanes::Lanes;

/// The share of the range that a front may use along a line. With all of it, a piece at a front that chemistry holds
/// still takes its neighbour's value at every step, and round-off grows.
pub const FRONT_SHARE: f64 = 0.8;

/// The same in a column, where rising and sinking hold fronts still for long. Any larger share leans downwind. A column
/// makes up for it with the more generous bonus of [`shared_bend`].
pub const FRONT_SHARE_IN_COLUMNS: f64 = 0.5;

/// The share of its range that a layer may use with any bonus. That bonus reaches the foot of a front too.
pub const MOST_SHARE_IN_COLUMNS: f64 = 0.95;

/// The least and the greatest old mean around a cell.
#[derive(Clone, Copy)]
pub struct Extremes<V> {
    pub least: V,
    pub most: V,
}

impl<V> Extremes<V> {
    #[inline(always)]
    pub fn of(mean: V) -> Self
    where
        V: Copy,
    {
        Self { least: mean, most: mean }
    }

    #[inline(always)]
    pub fn and<S: Simd>(self, other: Self) -> Self
    where
        V: Lanes<S>,
    {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    /// How far `mean` may move either way.
    #[inline(always)]
    pub fn room<S: Simd>(self, mean: V) -> V
    where
        V: Lanes<S>,
    {
        (self.most - mean).min(mean - self.least).max(mean.all(0.0))
    }

    /// Brings a new mean within the range. The limiter has seen to all but the round-off.
    #[inline(always)]
    pub fn trim<S: Simd>(self, mean: V) -> V
    where
        V: Lanes<S>,
    {
        mean.max(self.least).min(self.most)
    }
}

/// x y / s for a point at x, and likewise x y / t with the arguments exchanged.
///
/// The share is x, unless the next point behind lies in the same cell. The two then divide the piece between them in
/// proportion to their distances from the cell's faces, which is continuous in the fluxes. `cell` is the air in the
/// cell; `piece` is that in the new cell behind the point, and `inverse` is one over it. `epsilon` is that of the
/// tracers' precision.
#[inline(always)]
pub fn stiffness<S: Simd, V: Lanes<S>>([x, y]: [V; 2], cell: V, [piece, inverse]: [V; 2], epsilon: f64) -> V {
    (x * (cell - piece) * inverse).max(y).max(x.all(epsilon)).min(x.all(1.0 / epsilon))
}

/// The smallest size among the three second differences around a cell, or zero if their signs differ. It takes those
/// of four cells, for the two in the middle. Twice this is the *bonus* that a smooth curve may use beyond a front's share.
#[inline(always)]
pub fn smooth_bends<S: Simd, V: Lanes<S>>([first, second, third, fourth]: [V; 4]) -> [V; 2] {
    let (least, most, zero) = (second.min(third), second.max(third), first.all(0.0));
    // The outer one, held between zero and the nearer of the inner ones if those share a sign.
    let (low, high) = (most.min(zero), least.max(zero));
    [first.max(low).min(high).abs(), fourth.max(low).min(high).abs()]
}

/// The smaller size of two second differences, or zero if their signs differ. In a column, the bonus is twice the larger
/// of those that a layer shares with its two neighbours. So only a staircase, whose bends alternate, has none.
#[inline(always)]
pub fn shared_bend<S: Simd, V: Lanes<S>>(first: V, second: V) -> V {
    first.min(second).max(-first.max(second)).max(first.all(0.0))
}

/// Clamps `excess`, which is x y e / s. `ratio` is -t / s. A front may use `share` of the range.
#[inline(always)]
pub fn limit<S: Simd, V: Lanes<S>>(excess: V, mean: V, around: Extremes<V>, bonus: V, ratio: V, share: f64) -> V {
    let (rise, fall, share) = (around.most - mean, around.least - mean, mean.all(share));
    let (rise, fall) = (rise.min(rise.fma(share, bonus)), fall.max(fall.fma(share, -bonus)));
    excess.max(fall.max(rise * ratio)).min(rise.min(fall * ratio))
}
