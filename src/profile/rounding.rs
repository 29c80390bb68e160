//! Rounding a new mean without bias. Only single precision needs it, and pays for it.
//!
//! A new mean is an old one, its *base*, plus a change. At short steps two roundings would make the mass drift:
//!
//! - If the base is the upwind cell, the change is nearly the whole difference between the two cells, and its error
//!   does not shrink with the step. So a cell that keeps most of its air is its own base.
//! - On a large background, the change is less than half of the base's last place wherever the slope is gentle.
//!   Rounding to the nearest drops all those changes and keeps the ones at steep fronts. Noise of one last place, added
//!   before rounding, gives each change its due chance instead.
//!
//! The noise is a hash of the change's digits. So it is the same for any layout and after a restart, it follows the
//! tracer's sign and any power of two in its unit, and it is zero for a uniform tracer.

use crate::base::lanes::{Float, Lanes};
use fearless_simd::{Select, Simd};

/// The bits of a single that hold its sign and exponent.
const LEADING_BITS: u32 = 9;

/// An odd number near 2²³ over the golden ratio, shifted so that a product drops the other factor's leading bits.
const MULTIPLIER: u32 = 5_184_443 << LEADING_BITS;

/// The width of the noise in a point value, in epsilons of the mean. In a steady flow, a cell whose moments stood still
/// would draw the same noise for its mean at every step. This much keeps them astir.
const STIR: f64 = 4.0;

pub const fn is_single<T: Float>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

/// The weight of Vb - Va in a new mean, where a and b are the old cells at the two departure points.
///
/// If the base is Va, that is `head`. If it is Vb, it is `head` - 1, which is marked by its sign and taken from the
/// inflow, so as to be accurate. `mass` is the cell's old air, and `inverse` is one over its new air.
#[inline(always)]
pub fn signed_head<S: Simd, V: Lanes<S>>(head: V, [inflow, outflow]: [V; 2], mass: V, inverse: V) -> V {
    if !is_single::<V::Element>() {
        return head;
    }
    let own_base = outflow.simd_gt(head.all(0.0)) & (outflow + outflow).simd_lt(mass);
    own_base.select(-(inflow * inverse).max(V::Element::TINY), head)
}

/// The base that goes with a [`signed_head`].
#[inline(always)]
pub fn base<S: Simd, V: Lanes<S>>(signed_head: V, [a, b]: [V; 2]) -> V {
    if is_single::<V::Element>() { signed_head.simd_lt(a.all(0.0)).select(b, a) } else { a }
}

/// `base + change`, rounded up or down with the chances that make it right on average.
#[inline(always)]
pub fn add<S: Simd, V: Lanes<S>>(base: V, change: V) -> V {
    if !is_single::<V::Element>() {
        return base + change;
    }
    let power_of_two = V::from_bits(base.to_bits() & base.all(f64::NEG_INFINITY).to_bits());
    let noisy = noise(change, 1.0).fma(power_of_two, change);
    // Round it to whole last places half way between two powers of two. At a power itself they are uneven.
    let rounded = power_of_two.fma(base.all(1.5), noisy);
    base + power_of_two.fma(base.all(-1.5), rounded)
}

/// A point value, `mean + offset`, with the noise of [`STIR`]. It is for single precision only.
#[inline(always)]
pub fn stirred<S: Simd, V: Lanes<S>>(mean: V, offset: V) -> V {
    mean + noise(offset, STIR).fma(mean, offset)
}

/// A number that is spread evenly over `width` epsilons around zero, and is zero if `seed` is. `width` is a power of two.
#[inline(always)]
fn noise<S: Simd, V: Lanes<S>>(seed: V, width: f64) -> V {
    let multiplier = seed.all(f32::from_bits(MULTIPLIER).into()).to_bits();
    let hash = (seed.to_bits() * multiplier) >> LEADING_BITS;
    // The hash changes the fraction of a number between `width` and twice `width` epsilons.
    let middle = seed.all(1.5 * width * f64::from(f32::EPSILON));
    V::from_bits(hash ^ middle.to_bits()) - middle
}
