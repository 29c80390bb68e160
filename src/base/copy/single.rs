//! Copies of one value at each site.

use fearless_simd::Simd;

use super::Pair;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::rect::Rect;
use crate::base::transpose::{read_transposed, runs};
use crate::base::view::{View, ViewMut};

// What a copy of one lane does with each value.
const AS_IT_IS: u8 = 0;
const SCALED: u8 = 1;
const ADDED: u8 = 2;

/// Gives the first lane of `to` the bits of that of `from`.
pub fn copy_as_it_is<T: Float>(isa: Isa, from: View<T>, to: ViewMut<T>) {
    copy_plane::<T, AS_IT_IS>(isa, from, to, T::ONE);
}

/// Sets the first lane of `to` to `factor` times that of `from`.
pub fn scale<T: Float>(isa: Isa, from: View<T>, to: ViewMut<T>, factor: T) {
    copy_plane::<T, SCALED>(isa, from, to, factor);
}

/// Adds `factor` times the first lane of `from` to that of `to`.
pub fn add<T: Float>(isa: Isa, from: View<T>, mut to: ViewMut<T>, factor: T) {
    // A copy lets its last vector overlap the one before, so whole vectors and the rest go separately.
    let [along, rows] = [0, 1].map(|axis| {
        let all = to.rect().range(axis);
        let middle = all.end - (all.len() % (T::LANES / 2)) as isize;
        [all.start..middle, middle..all.end]
    });
    for along in along.iter().filter(|along| !along.is_empty()) {
        for rows in rows.iter().filter(|rows| !rows.is_empty()) {
            copy_plane::<T, ADDED>(isa, from, to.reborrow().cut(Rect::new(along.clone(), rows.clone())), factor);
        }
    }
}

fn copy_plane<T: Float, const HOW: u8>(isa: Isa, from: View<T>, to: ViewMut<T>, factor: T) {
    assert!(from.lanes() > 0 && to.lanes() > 0);
    let pair = Pair::new(&from, &to);
    // SAFETY: the views are held, and have that lane.
    unsafe { on_isa!(isa, simd => copy_values::<_, T::Half<_>, HOW>(simd, pair, factor)) };
}

#[inline(always)]
unsafe fn deliver<S: Simd, V: Lanes<S>, const HOW: u8>(values: V, factor: V::Element, to: *mut V::Element) {
    match HOW {
        AS_IT_IS => values.write(to),
        SCALED => (values * factor).write(to),
        _ => (values * factor + V::read(values.token(), to)).write(to),
    }
}

/// Visits the start of each `run` before the `last`, and then that one, which may overlap the one before.
#[inline(always)]
fn each_run(last: isize, run: usize, visit: impl Fn(isize)) {
    let mut first = 0;
    while first < last {
        visit(first);
        first += run as isize;
    }
    visit(last);
}

#[inline(always)]
unsafe fn copy_values<S: Simd, V: Lanes<S>, const HOW: u8>(simd: S, pair: Pair<V::Element>, factor: V::Element) {
    match pair.aligned(pair.from.strides(), V::LEN) {
        Some(Pair { from, to, size }) if to.strides()[0].abs() == 1 => {
            let (last, is_forward) = ((size[0] - V::LEN) as isize, to.strides()[0] == 1);
            for row in 0..size[1] as isize {
                let (from, to) = (from.at(0, row, 0), to.at(0, row, 0));
                each_run(
                    last,
                    V::LEN,
                    #[inline(always)]
                    |first| {
                        let values = V::read(simd, from.offset(first));
                        match is_forward {
                            true => deliver::<S, V, HOW>(values, factor, to.offset(first)),
                            false => {
                                deliver::<S, V, HOW>(values.reverse(), factor, to.offset(1 - first - V::LEN as isize))
                            }
                        }
                    },
                );
            }
        }
        Some(Pair { from, to, size }) if to.strides()[1].abs() == 1 && size[1] >= V::LEN => {
            let backward = to.strides()[1] < 0;
            let (from, to) = (from.reversed(1, size[1], backward), to.reversed(1, size[1], backward));
            let (last, steps) = ((size[0] - V::LEN) as isize, [from.strides()[1], to.strides()[0]]);
            for row in runs(size[1], V::LEN) {
                let (from, to) = (from.at(0, row, 0), to.at(0, row, 0));
                each_run(
                    last,
                    V::LEN,
                    #[inline(always)]
                    |first| {
                        let (from, to) = (from.offset(first), to.offset(first * steps[1]));
                        let square = read_transposed::<S, V>(simd, from, steps[0]);
                        for (index, &vector) in square.iter().enumerate().take(V::LEN) {
                            deliver::<S, V, HOW>(vector, factor, to.offset(index as isize * steps[1]));
                        }
                    },
                );
            }
        }
        _ => pair.each_site(
            #[inline(always)]
            |Pair { from, to, .. }, along, row| {
                let (value, to) = (*from.at(along, row, 0), to.at(along, row, 0));
                *to = match HOW {
                    AS_IT_IS => value,
                    SCALED => value * factor,
                    _ => value * factor + *to,
                };
            },
        ),
    }
}
