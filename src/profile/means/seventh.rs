//! The polynomial through seven cell means.

use fearless_simd::Simd;

use super::{MeansProfile, Slopes, Weights};
use crate::base::lanes::Lanes;

pub struct Seventh<const LIMITED: bool>;

impl<const LIMITED: bool> MeansProfile for Seventh<LIMITED> {
    const LIMITED: bool = LIMITED;

    /// In Newton's form, the excess is the sum of g₁ to g₆ times the first to sixth differences of the means, centred
    /// on the cell or on its low face. Each of those differences is a binomial sum of the slopes.
    #[inline(always)]
    fn weights<S: Simd, V: Lanes<S>>(x: V, _: V, scale: V) -> Weights<V> {
        let g1 = scale * x.all(-0.5);
        let g2 = g1 * x.fma(x.all(1.0 / 3.0), x.all(1.0 / 3.0));
        let g3 = g2 * x.fma(x.all(1.0 / 4.0), x.all(-2.0 / 4.0));
        let g4 = g3 * x.fma(x.all(1.0 / 5.0), x.all(2.0 / 5.0));
        let g5 = g4 * x.fma(x.all(1.0 / 6.0), x.all(-3.0 / 6.0));
        let g6 = g5 * x.fma(x.all(1.0 / 7.0), x.all(3.0 / 7.0));
        let (odd, even) = (g5.fma(x.all(-4.0), g3), g4.fma(x.all(3.0), g6 * x.all(-10.0)));
        [
            g5 - g6,
            g6.fma(x.all(5.0), odd - g4),
            g5.fma(x.all(6.0), g3.fma(x.all(-2.0), g1 - g2)) + even,
            g2 + odd - even,
            g6.fma(x.all(-5.0), g4 + g5),
            g6,
        ]
    }

    #[inline(always)]
    fn excess<S: Simd, V: Lanes<S>>(d: Slopes<V>, w: Weights<V>) -> V {
        d[5].fma(w[5], d[4].fma(w[4], d[3].fma(w[3], d[2].fma(w[2], d[1].fma(w[1], d[0] * w[0])))))
    }
}
