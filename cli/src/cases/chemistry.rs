//! The terminator chemistry of Lauritzen et al. (2015): Cl₂ → 2 Cl in sunlight, and 2 Cl → Cl₂ at k₂ = 1 per second.

use super::sphere::{Point, dot, point};

/// Cl + 2 Cl₂, which the reactions keep.
pub const TOTAL: f64 = 4e-6;
/// The seconds that one period of the flow stands for: 12 days.
pub const SECONDS: f64 = 12.0 * 86400.0;

/// The rate k₁ at which sunlight splits Cl₂, per second.
pub fn photolysis(x: Point) -> f64 {
    dot(x, point(300f64.to_radians(), 20f64.to_radians())).max(0.0)
}

/// The Cl at which the two reactions cancel.
pub fn balance(x: Point) -> f64 {
    let r = photolysis(x) / 4.0;
    if r > 0.0 { 2.0 * r * TOTAL / (r + (r * r + 2.0 * r * TOTAL).sqrt()) } else { 0.0 }
}

/// (Cl, Cl₂) after `seconds`, from the exact solution of dCl/dt = 2 k₁ Cl₂ − 2 Cl².
pub fn react(k1: f64, cl: f64, cl2: f64, seconds: f64) -> (f64, f64) {
    let r = k1 / 4.0;
    let d = (r * r + 2.0 * r * (cl + 2.0 * cl2)).max(0.0).sqrt();
    let time = if d > 0.0 { libm::tanh(2.0 * d * seconds) / d } else { 2.0 * seconds };
    let gain = time * (k1 * cl2 - cl * cl) / (1.0 + time * (cl + r));
    (cl + gain, cl2 - gain / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reactions_follow_their_rate_equation() {
        for (k1, seconds) in [(0.0, 1e5), (1e-6, 1e5), (0.7, 2.0)] {
            let (mut cl, steps) = (1e-6, 100_000);
            for _ in 0..steps {
                cl += seconds / steps as f64 * (k1 * (TOTAL - cl) - 2.0 * cl * cl);
            }
            let exact = react(k1, 1e-6, 1.5e-6, seconds);
            assert!((exact.0 / cl - 1.0).abs() < 1e-4, "{exact:?} against {cl}");
            assert!(((exact.0 + 2.0 * exact.1) / TOTAL - 1.0).abs() < 1e-15);
        }
    }

    #[test]
    fn balance_is_a_steady_state() {
        let x = point(4.0, 0.1);
        let cl = balance(x);
        assert!(cl > 0.0 && (react(photolysis(x), cl, (TOTAL - cl) / 2.0, 1800.0).0 / cl - 1.0).abs() < 1e-14);
    }
}
