//! The paper's rational profile, with its two point values interpolated from the means.

use fearless_simd::Simd;

use super::{MeansProfile, Slopes, Weights};
use crate::base::lanes::Lanes;
use crate::profile::cslr1::rational;

pub struct Rational;

impl MeansProfile for Rational {
    const LIMITED: bool = true;

    #[inline(always)]
    fn weights<S: Simd, V: Lanes<S>>(x: V, y: V, scale: V) -> Weights<V> {
        let unused = x.all(0.0);
        [x, y, scale * x.all(1.0 / 60.0), unused, unused, unused]
    }

    /// The face between V₀ and V₁ is (37 (V₀ + V₁) - 8 (V₋₁ + V₂) + V₋₂ + V₃) / 60.
    #[inline(always)]
    fn excess<S: Simd, V: Lanes<S>>(d: Slopes<V>, [x, y, scale, ..]: Weights<V>) -> V {
        // Sixty times δl and δr.
        let left = d[2].fma(x.all(-30.0), (d[1] - d[3]).fma(x.all(7.0), d[4] - d[0]));
        let right = d[3].fma(x.all(30.0), (d[2] - d[4]).fma(x.all(7.0), d[5] - d[1]));
        (-rational([left, right], x, y)).fma(left + right, left) * scale
    }
}
