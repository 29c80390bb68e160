//! Lines bend at a rim. A stencil that crosses one reads *ghosts*: the means on the line's straight continuation,
//! interpolated across the lines of the next panel.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::ops::{Range, RangeInclusive};

use fearless_simd::Simd;
use libm::{atan, tan};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::collect;
use crate::grid::patch::Span;
use crate::profile::means::REACH;

/// The rows that a ghost is interpolated from.
pub const POINTS: usize = 4;

/// The cubic that gives one ghost.
#[derive(Clone, Copy)]
pub struct Ghost<T> {
    /// The first row, counted from the line's own, and the step to each next one. They run from the nearer corner of the
    /// panel to its middle, so that both panels add in one order, however each counts its rows.
    pub first: isize,
    pub step: isize,
    /// For each later row's difference from the first.
    pub weights: [T; POINTS - 1],
}

/// For each row of a panel, and each cell beyond the rim.
pub struct Ghosts<T>(Vec<[Ghost<T>; REACH]>);

impl<T: Float> Ghost<T> {
    /// The angles are those of the equiangular cube; other spacings are near enough.
    fn new(n: usize, row: usize, depth: usize) -> Self {
        if 2 * row >= n {
            let mirrored = Self::new(n, n - 1 - row, depth);
            return Self { first: -mirrored.first, step: -mirrored.step, ..mirrored };
        }
        let spacing = FRAC_PI_2 / n as f64;
        let angle = (row as f64 + 0.5) * spacing - FRAC_PI_4;
        let slanted = atan(tan(angle) / tan(FRAC_PI_4 + (depth as f64 + 0.5) * spacing));
        let place = (slanted + FRAC_PI_4) / spacing - 0.5;
        let first = (place.floor() as isize - 1).clamp(0, (n - POINTS) as isize);
        let lagrange = |point: usize| {
            let factor = |other: usize| (place - (first + other as isize) as f64) / (point as f64 - other as f64);
            (0..POINTS).filter(|&other| other != point).map(factor).product()
        };
        let weights = std::array::from_fn(|point| T::of(lagrange(point + 1)));
        if 2 * row + 1 == n {
            // The middle line runs straight on.
            return Self { first: 0, step: 0, weights };
        }
        Self { first: first - row as isize, step: 1, weights }
    }

    /// The ghost of the line on `row`, from the `old` means of any row.
    #[inline(always)]
    pub fn mean<S: Simd, V: Lanes<S, Element = T>>(&self, row: isize, old: impl Fn(isize) -> V) -> V {
        let first = old(row + self.first);
        let mut shift = first.all(0.0);
        for point in 1..POINTS {
            shift = (old(row + self.first + point as isize * self.step) - first).fma(self.weights[point - 1], shift);
        }
        first + shift
    }

    /// The transpose of [`mean`](Self::mean): each row, counted from the line's own, with its share of a `sensitivity`.
    #[inline(always)]
    pub fn shares(&self, sensitivity: T) -> [(isize, T); POINTS] {
        let [a, b, c] = self.weights.map(|weight| weight * sensitivity);
        let shares = [sensitivity - (a + b + c), a, b, c];
        std::array::from_fn(|point| (self.first + point as isize * self.step, shares[point]))
    }

    /// The rows from the line's own to the furthest that it reads, counted from the former.
    pub fn rows_spanned(&self) -> RangeInclusive<isize> {
        let [first, last] = self.ends();
        first.min(last).min(0)..=first.max(last).max(0)
    }

    /// The first row and the last, counted from the line's own.
    fn ends(&self) -> [isize; 2] {
        [self.first, self.first + (POINTS as isize - 1) * self.step]
    }
}

impl<T: Float> Ghosts<T> {
    pub fn new(n: usize) -> Result<Self> {
        collect((0..n).map(|row| std::array::from_fn(|depth| Ghost::new(n, row, depth)))).map(Self)
    }

    /// Those of `panel_row` and all later rows.
    pub fn from(&self, panel_row: usize) -> &[[Ghost<T>; REACH]] {
        &self.0[panel_row..]
    }

    /// The rows, in the patch's indices, that its ghosts read, and at least one beside its own.
    pub fn rows_read(&self, span: &Span) -> Range<isize> {
        let reads = |row: usize| {
            self.0[span.first_row + row].iter().flat_map(move |ghost| ghost.ends().map(|offset| row as isize + offset))
        };
        // Rows further from the patch's sides than these read only its own.
        let near = span.rows.min(POINTS + 1);
        let first = (0..near).flat_map(reads).fold(-1, isize::min);
        first..(span.rows - near..span.rows).flat_map(reads).fold(span.rows as isize, isize::max) + 1
    }
}
