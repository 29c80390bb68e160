//! The search for NaN and infinity, at the speed of memory. It adds up zero times each value, which is zero only if all
//! are finite.

use fearless_simd::{Simd, SimdMask};
use ndarray::{ArrayView2, ArrayView3, Axis};

use super::lanes::{Float, Isa, Lanes, on_isa};
use super::transpose::runs;

/// The planes that are read side by side, because one core gets half as much again from memory that way.
const STREAMS: usize = 4;

/// Searches `[plane, row, value]`. It is fastest with long rows and at least [`STREAMS`] planes.
pub fn all_finite<T: Float>(isa: Isa, values: ArrayView3<T>) -> bool {
    on_isa!(isa, simd => planes_are_finite::<_, T::Full<_>>(simd, values))
}

pub fn slice_is_finite<T: Float>(isa: Isa, values: &[T]) -> bool {
    let (parts, rest) = values.split_at(values.len() / STREAMS * STREAMS);
    let parts = ArrayView3::from_shape((STREAMS, 1, parts.len() / STREAMS), parts).expect("the parts are equal");
    all_finite(isa, parts) && rest.iter().all(|value| value.double().is_finite())
}

#[inline(always)]
fn planes_are_finite<S: Simd, V: Lanes<S>>(simd: S, mut values: ArrayView3<V::Element>) -> bool {
    values.merge_axes(Axis(1), Axis(2));
    if values.strides()[2] < 0 {
        values.invert_axis(Axis(2));
    }
    let (planes, rows, len) = values.dim();
    if len < V::LEN || values.strides()[2] != 1 {
        return values.fold(0.0, |sum, value| sum + value.double() * 0.0) == 0.0;
    }
    let (zero, apart) = (V::splat(simd, Float::ZERO), planes.div_ceil(STREAMS));
    let mut sums = [zero; STREAMS];
    for first_plane in 0..apart {
        // The last plane stands in for any that are lacking.
        let streams: [ArrayView2<V::Element>; STREAMS] =
            std::array::from_fn(|stream| values.index_axis(Axis(0), (first_plane + stream * apart).min(planes - 1)));
        for row in 0..rows {
            let lines = streams.each_ref().map(|plane| plane.row(row).to_slice().expect("a row has no gaps"));
            for first in runs(len, V::LEN) {
                for (sum, line) in sums.iter_mut().zip(lines) {
                    *sum += V::get(simd, line, first as usize) * zero;
                }
            }
        }
    }
    sums.into_iter().fold(zero, |total, sum| total + sum).simd_eq(zero).all_true()
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, s};

    use super::*;

    #[test]
    fn a_bad_value_is_found_at_every_place_and_never_in_a_halo() {
        let isa = Isa::detect();
        for (planes, len, step) in [(1, 3, 1), (2, 8, 1), (5, 19, 1), (9, 19, -1), (4, 38, 2)] {
            let mut array = Array3::from_elem((planes, 4, len + 2), f64::NAN);
            let mut inner = array.slice_mut(s![.., 1..3, 1..=len; step]);
            inner.fill(f64::MAX);
            assert!(all_finite(isa, inner.view()));
            for (place, bad) in ndarray::indices(inner.dim()).into_iter().zip([f64::NAN, -f64::INFINITY].iter().cycle())
            {
                inner[place] = *bad;
                assert!(!all_finite(isa, inner.view()), "{place:?} of {:?}", inner.dim());
                inner[place] = 1.0;
            }
        }
        for len in [0, 3, 64, 135] {
            assert!(slice_is_finite(isa, &vec![1.0_f32; len]));
            for place in 0..len {
                let mut values = vec![1.0_f32; len];
                values[place] = f32::INFINITY;
                assert!(!slice_is_finite(isa, &values), "{place} of {len}");
            }
        }
    }
}
