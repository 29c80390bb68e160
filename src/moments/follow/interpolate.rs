//! From cell means to the other three moments: one rule for a face, applied along each direction in turn.

use std::ops::Range;

use super::{PatchTracers, REACH};
use crate::base::lanes::{Float, Lanes};
use crate::base::sheet::Sheet;
use fearless_simd::{Select, Simd};

/// A change within this share of the relief counts as all of it.
const NEARLY: f64 = 0.25;

/// That rule ignores a relief of about this share of the detail or less, which may be round-off.
const FLAT: f64 = 1e-6;

/// A moment interpolated from the new means and, if `AGES` is 2, from the old.
#[derive(Clone, Copy)]
pub struct Estimate<V, const AGES: usize> {
    values: [V; AGES],
    /// The size of the slope and the curvature of the old means that it comes from.
    relief: V,
    /// How much those have changed.
    change: V,
}

#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
impl<V, const AGES: usize> Estimate<V, AGES> {
    /// The estimate on a face, from the cells ahead of it and behind it: the first cell ahead is at `cells`, and the
    /// others `stride` apart. The weights are (37, -8, 1) / 60 outward on each side, or (7, -1) / 12 `near_rim`.
    #[inline(always)]
    unsafe fn on_face<S: Simd>(simd: S, cells: [*const V::Element; AGES], stride: isize, near_rim: bool) -> Self
    where
        V: Lanes<S>,
    {
        let zero = V::splat(simd, Float::ZERO);
        let (mut values, mut slopes, mut bends) = ([zero; AGES], [zero; AGES], [zero; AGES]);
        for (age, cell) in cells.into_iter().enumerate() {
            let (behind, ahead) = (V::read(simd, cell.offset(-stride)), V::read(simd, cell));
            let inner = behind + ahead;
            slopes[age] = ahead - behind;
            bends[age] = inner - (V::read(simd, cell.offset(-2 * stride)) + V::read(simd, cell.offset(stride)));
            values[age] = if near_rim {
                bends[age].fma(zero.all(1.0 / 12.0), inner * zero.all(0.5))
            } else {
                let outer = V::read(simd, cell.offset(-3 * stride)) + V::read(simd, cell.offset(2 * stride));
                bends[age].fma(zero.all(8.0 / 60.0), (outer - inner).fma(zero.all(1.0 / 60.0), inner * zero.all(0.5)))
            };
        }
        let old = AGES - 1;
        Self {
            values,
            relief: slopes[old].abs() + bends[old].abs(),
            change: (slopes[0] - slopes[old]).abs() + (bends[0] - bends[old]).abs(),
        }
    }

    /// Updates the moment at `site`.
    #[inline(always)]
    unsafe fn settle<S: Simd>(self, site: *mut V::Element, [lower, upper]: [V; 2])
    where
        V: Lanes<S>,
    {
        let (new, old) = (self.values[0], self.values[AGES - 1]);
        if AGES == 1 {
            return new.max(lower).min(upper).write(site);
        }
        let (moment, zero) = (V::read(new.token(), site), new.all(0.0));
        // Among flat means, the detail itself makes up the relief. Otherwise round-off would decide how much of it is
        // kept, and linearly related tracers would drift apart.
        let detail = moment - old;
        let scale = self.relief.max(detail.abs());
        let kept = (scale - self.change).max(zero) / scale.max(V::Element::TINY);
        // But a change that is the whole relief, as when the field is flattened, leaves no detail.
        let near = self.relief.fma(zero.all(NEARLY), scale * zero.all(-FLAT));
        let replaced = (self.change - self.relief).abs().simd_lt(near);
        let followed = replaced.select(new, detail.fma(kept, new)).max(lower).min(upper);
        (new.simd_eq(old) & self.change.simd_eq(zero)).select(moment, followed).write(site);
    }
}

/// Writes a region of the lattice. A vertex is interpolated along direction 0 from the estimates on the edges beside
/// it, for a row of which `edges` has room.
#[inline(always)]
#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
pub unsafe fn interpolate<S: Simd, V: Lanes<S>, const AGES: usize>(
    simd: S,
    patch: &PatchTracers<V::Element>,
    means: [Sheet<V::Element>; AGES],
    [along, lines]: [Range<isize>; 2],
    edges: *mut Estimate<V, AGES>,
) {
    let PatchTracers { spans, lattice, bounds, .. } = *patch;
    let (bounds, reach) = ([V::get(simd, bounds.lower, 0), V::get(simd, bounds.upper, 0)], REACH as isize);
    let inland = |span: crate::grid::patch::Span| {
        reach - span.start as isize..=(patch.slants.len() - REACH) as isize - span.start as isize
    };
    let inland = spans.map(inland);
    let (faces, cells) = ((along.start + 1) / 2..(along.end + 1) / 2, along.start / 2..along.end / 2);
    let (edges, edge_stride) = (edges.add(REACH), (size_of::<Estimate<V, AGES>>() / size_of::<V::Element>()) as isize);
    let region = lattice.from(along.start, lines.start);
    for line in region.fetched_rows(region, [along.len(), lines.len()]).map(|line| lines.start + line) {
        let row = line / 2;
        let at = |cell: isize| {
            std::array::from_fn(
                #[inline(always)]
                |age| means[age].at(cell, row).cast_const(),
            )
        };
        if line % 2 == 1 {
            for face in faces.clone() {
                let estimate =
                    Estimate::<V, AGES>::on_face(simd, at(face), means[0].strides[0], !inland[0].contains(&face));
                estimate.settle(lattice.at(2 * face, line), bounds);
            }
            for cell in cells.clone() {
                V::read(simd, means[0].at(cell, row)).write(lattice.at(2 * cell + 1, line));
            }
            continue;
        }
        for cell in faces.start - reach..faces.end + reach - 1 {
            let edge = Estimate::on_face(simd, at(cell), means[0].strides[1], !inland[1].contains(&row));
            edges.offset(cell).write(edge);
            if cells.contains(&cell) {
                edge.settle(lattice.at(2 * cell + 1, line), bounds);
            }
        }
        for face in faces.clone() {
            let (behind, ahead) = (edges.offset(face - 1), edges.offset(face));
            let values = std::array::from_fn(
                #[inline(always)]
                |age| (&raw const (*ahead).values).cast::<V>().add(age).cast(),
            );
            let mut vertex = Estimate::<V, AGES>::on_face(simd, values, edge_stride, !inland[0].contains(&face));
            vertex.relief += (*behind).relief + (*ahead).relief;
            vertex.change += (*behind).change + (*ahead).change;
            vertex.settle(lattice.at(2 * face, line), bounds);
        }
    }
}
