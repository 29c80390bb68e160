//! The search for NaN, infinity and values that are too large, at the speed of memory. It scales each value so that one
//! that is too large overflows, and adds up zero times each. The sum is zero only if all is well.

use fearless_simd::{Simd, SimdMask};
use ndarray::{ArrayView2, ArrayView3, Axis};

use super::lanes::{Float, Isa, Lanes, on_isa};
use super::transpose::runs;

/// The planes that are read side by side, because one core gets half as much again from memory that way.
const STREAMS: usize = 4;

/// The largest size of a tracer's value. The limiter scales differences by up to one over epsilon, which must not overflow.
pub fn largest_tracer<T: Float>() -> T {
    T::of(if T::SINGLE { 1e30 } else { 1e290 })
}

/// Whether `value` is NaN, or larger than `largest` in size.
pub fn is_beyond<T: Float>(value: f64, largest: T) -> bool {
    value.is_nan() || value.abs() > largest.double()
}

/// What to do about a `value` that the search has found.
pub fn advice<T: Float>(value: f64) -> String {
    match value.is_finite() {
        true => format!("a tracer must stay within ±{:.0e}, so use a larger unit, or ", largest_tracer::<T>().double()),
        false => String::new(),
    }
}

/// Searches `[plane, row, value]`. It is fastest with long rows and at least [`STREAMS`] planes. It returns false if any
/// value [`is_beyond`] `largest`, and may if one is within round-off of that.
pub fn all_within<T: Float>(isa: Isa, values: ArrayView3<T>, largest: T) -> bool {
    let scale = if largest == T::HUGE { T::ONE } else { T::of(1.000_001 * (T::HUGE / largest).double()) };
    on_isa!(isa, simd => planes_are_finite::<_, T::Full<_>>(simd, values, scale))
}

pub fn slice_is_within<T: Float>(isa: Isa, values: &[T], largest: T) -> bool {
    let (parts, rest) = values.split_at(values.len() / STREAMS * STREAMS);
    let parts = ArrayView3::from_shape((STREAMS, 1, parts.len() / STREAMS), parts).expect("the parts are equal");
    all_within(isa, parts, largest) && !rest.iter().any(|value| is_beyond(value.double(), largest))
}

#[inline(always)]
fn planes_are_finite<S: Simd, V: Lanes<S>>(simd: S, mut values: ArrayView3<V::Element>, scale: V::Element) -> bool {
    values.merge_axes(Axis(1), Axis(2));
    if values.strides()[2] < 0 {
        values.invert_axis(Axis(2));
    }
    let (planes, rows, len) = values.dim();
    if len < V::LEN || values.strides()[2] != 1 {
        return values.fold(0.0, |sum, &value| sum + (value * scale).double() * 0.0) == 0.0;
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
                    *sum += V::get(simd, line, first as usize) * scale * zero;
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
            assert!(all_within(isa, inner.view(), f64::MAX) && !all_within(isa, inner.view(), 1e308));
            inner.fill(-0.9999e290);
            for (place, bad) in
                ndarray::indices(inner.dim()).into_iter().zip([f64::NAN, -f64::INFINITY, 1.0001e290].iter().cycle())
            {
                assert!(all_within(isa, inner.view(), 1e290));
                inner[place] = *bad;
                assert!(!all_within(isa, inner.view(), 1e290), "{place:?} of {:?}", inner.dim());
                inner[place] = 1.0;
            }
        }
        for len in [0, 3, 64, 135] {
            assert!(slice_is_within(isa, &vec![1.0_f32; len], 1e30));
            for place in 0..len {
                let mut values = vec![1.0_f32; len];
                values[place] = f32::INFINITY;
                assert!(!slice_is_within(isa, &values, 1e30), "{place} of {len}");
            }
        }
    }
}
