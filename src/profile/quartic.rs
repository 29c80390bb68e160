//! The quartic through L and R with mean V and a slope at each face, kept within local bounds.
//!
//! It is written in Bernstein form, less V: the coefficients are δl, b₁, b₂, b₃ and δr, and they sum to zero. The
//! profile lies between its least and greatest coefficient.

use super::{Bounds, Cell, Joint, Profile, Sample};
use crate::lanes::Lanes;
use fearless_simd::Simd;

/// The weight of the mean curvature of two cells in the slope at their face. The quartic through the five nearest
/// moments has 2, which is unstable: some waves grow by 0.8% in each sweep.
const STIFFNESS: f64 = 1.5;

/// The share of a peak's height over the next point values by which the profile may pass it.
const PEAK_SLACK: f64 = 0.25;

/// How strongly a jump in curvature, the mark of a step, takes that slack away.
const ROUGHNESS: f64 = 1.6;

pub struct Quartic;

/// The weights of the face between cells of air masses `behind` and `ahead`.
#[inline(always)]
pub fn joint<S: Simd, V: Lanes<S>>(behind: V, ahead: V) -> Joint<V> {
    let t = behind / (behind + ahead);
    let u = t.all(1.0) - t;
    let scale = t.all(0.25) / t.fma(t, u * u);
    [u * t.all(STIFFNESS / 4.0), t * t.all(STIFFNESS / 4.0), u * u * scale, t * t * scale]
}

impl Profile for Quartic {
    const BOUNDED: bool = true;
    const REACH: usize = 1;

    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(
        cells: &[Cell<V>],
        joints: [Joint<V>; 2],
        x: V,
        y: V,
        bounds: &Bounds<V>,
    ) -> Sample<V> {
        let [before, cell, after] = [cells[0], cells[1], cells[2]];
        let (zero, half, two) = (x.all(0.0), x.all(0.5), x.all(2.0));

        // Each slope is that of the cell's own parabola, corrected by the parabolas on both sides of the face.
        let bends = [before.left + before.right, cell.left + cell.right, after.left + after.right];
        let [low, high] = joints;
        let jumps = [bends[1].fma(low[3], -(bends[0] * low[2])), bends[2].fma(high[3], -(bends[1] * high[2]))];
        let b1 =
            (bends[0] + before.right).fma(low[0], (bends[1] + cell.left).fma(low[1], cell.right.fma(-half, jumps[0])));
        let b3 =
            (bends[1] + cell.right).fma(high[0], (bends[2] + after.left).fma(high[1], cell.left.fma(-half, -jumps[1])));

        // The range of the three means, with slack at a smooth peak or valley, within the tracer's bounds.
        let means = [before.mean - cell.mean, after.mean - cell.mean];
        let outer = [means[0] + before.left, means[1] + after.right];
        let (top, bottom) = (means[0].max(means[1]).max(zero), means[0].min(means[1]).min(zero));
        let rough = jumps[0].abs().max(jumps[1].abs());
        let (slack, roughness) = (x.all(PEAK_SLACK), x.all(ROUGHNESS));
        let peak = (top - outer[0].max(outer[1])).max(zero).fma(slack, cell.left.max(cell.right).max(top));
        let valley = (bottom - outer[0].min(outer[1])).min(zero).fma(slack, cell.left.min(cell.right).min(bottom));
        let up = rough.fma(-roughness, peak).max(top).min((bounds.upper - cell.mean).max(zero));
        let down = rough.fma(roughness, valley).min(bottom).max((bounds.lower - cell.mean).min(zero));

        // The point value is the unlimited quartic's, clipped. Taking it from the limited one would feed the limiter
        // back into itself, and round-off would grow until related tracers drifted apart.
        let (xx, yy, xy) = (x * x, y * y, x * y);
        let (inner, four_xy) = (b1 + b3, xy * x.all(4.0));
        let value = ((bends[1] + inner) * xy) * (xy * x.all(-6.0));
        let value = yy.fma(cell.left.fma(yy, b1 * four_xy), xx.fma(cell.right.fma(xx, b3 * four_xy), value));

        // For the integral, clip the even and odd parts of the outer and then the inner pair of coefficients, so that
        // all five lie in the range. The middle one is -2 (ends + middles).
        let ends = (bends[1] * half).max(down.max(up * x.all(-1.5))).min(up.min(down * x.all(-1.5)));
        let room = (up - ends).min(ends - down);
        let ends_odd = ((cell.right - cell.left) * half).max(-room).min(room);
        let middles = (inner * half).max(down.max(up.fma(-half, -ends))).min(up.min(down.fma(-half, -ends)));
        let room = (up - middles).min(middles - down);
        let middles_odd = ((b3 - b1) * half).max(-room).min(room);
        let odd = xy.fma(middles_odd.fma(-two, ends_odd), -ends_odd);
        Sample { offset: value.max(down).min(up), excess: (y - x).fma(xy.fma(middles.fma(two, ends), ends), odd) }
    }
}
