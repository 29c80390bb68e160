//! The two formulas for one moment: its interpolant on a face, and how much of its detail it keeps.

use crate::base::lanes::{Float, Lanes};
use fearless_simd::{Select, Simd};

/// Cells that the interpolation reads on each side of a face.
pub const STENCIL_CELLS: usize = 3;

/// A change within this share of the relief counts as all of it.
const NEARLY: f64 = 0.25;

/// That rule ignores a relief of about this share of the detail or less, which may be round-off.
const FLAT: f64 = 1e-6;

/// The values around a face, which lies in their middle.
pub type Stencil<V> = [V; 2 * STENCIL_CELLS];

/// What a stencil gives on its face.
#[derive(Clone, Copy)]
struct FaceFit<V> {
    value: V,
    slope: V,
    curvature: V,
}

/// The weights are (37, -8, 1) / 60 outward on each side, or `near_rim` (7, -1, 0) / 12.
#[inline(always)]
fn fit<S: Simd, V: Lanes<S>>(stencil: Stencil<V>, near_rim: bool) -> FaceFit<V> {
    let [inner, middle, outer] = [stencil[2] + stencil[3], stencil[1] + stencil[4], stencil[0] + stencil[5]];
    let (average, curvature) = (inner * inner.all(0.5), inner - middle);
    let value = if near_rim {
        curvature.fma(inner.all(1.0 / 12.0), average)
    } else {
        curvature.fma(inner.all(8.0 / 60.0), (outer - inner).fma(inner.all(1.0 / 60.0), average))
    };
    FaceFit { value, slope: stencil[3] - stencil[2], curvature }
}

/// A moment as the new and the old means give it.
#[derive(Clone, Copy)]
pub struct Estimate<V> {
    pub new: V,
    pub old: V,
    /// The size of the slope and the curvature of the old means that it comes from.
    relief: V,
    /// How much those have changed.
    change: V,
}

impl<V: Copy> Estimate<V> {
    /// As it lies in scratch, with `new` first.
    #[inline(always)]
    pub fn stored(self) -> [V; 4] {
        [self.new, self.old, self.relief, self.change]
    }

    #[inline(always)]
    pub fn on_face<S: Simd>(new: Stencil<V>, old: Stencil<V>, near_rim: bool) -> Self
    where
        V: Lanes<S>,
    {
        let (new, old) = (fit(new, near_rim), fit(old, near_rim));
        Self {
            new: new.value,
            old: old.value,
            relief: old.slope.abs() + old.curvature.abs(),
            change: (new.slope - old.slope).abs() + (new.curvature - old.curvature).abs(),
        }
    }

    /// A vertex, from the stored edges along its line. It also sees the relief across the line, in the two nearest.
    #[inline(always)]
    pub fn on_vertex<S: Simd>(edges: &Stencil<[V; 4]>, near_rim: bool) -> Self
    where
        V: Lanes<S>,
    {
        let [a, b, behind, ahead, e, f] = edges;
        let (new, old) = ([a[0], b[0], behind[0], ahead[0], e[0], f[0]], [a[1], b[1], behind[1], ahead[1], e[1], f[1]]);
        let mut vertex = Self::on_face(new, old, near_rim);
        vertex.relief += behind[2] + ahead[2];
        vertex.change += behind[3] + ahead[3];
        vertex
    }

    /// What a carried `moment` becomes, between `lower` and `upper`.
    #[inline(always)]
    pub fn follow<S: Simd>(self, moment: V, [lower, upper]: [V; 2]) -> V
    where
        V: Lanes<S>,
    {
        let (detail, zero) = (moment - self.old, moment.all(0.0));

        // Among flat means, the detail itself makes up the relief. Otherwise round-off would decide how much of it is
        // kept, and linearly related tracers would drift apart.
        let scale = self.relief.max(detail.abs());
        let kept = (scale - self.change).max(zero) / scale.max(V::Element::TINY);

        // But a change that is the whole relief, as when the field is flattened, leaves no detail.
        let near = self.relief.fma(zero.all(NEARLY), scale * zero.all(-FLAT));
        let replaced = (self.change - self.relief).abs().simd_lt(near);
        let followed = replaced.select(self.new, detail.fma(kept, self.new)).max(lower).min(upper);

        let untouched = self.new.simd_eq(self.old) & self.change.simd_eq(zero);
        untouched.select(moment, followed)
    }
}
