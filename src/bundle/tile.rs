//! Tiles of one tracer each, in which neighbouring lines lie side by side.

use std::marker::PhantomData;
use std::slice::{ChunksExact, ChunksExactMut};

use fearless_simd::Simd;

use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::{Scratch, as_vectors};
use crate::base::rect::Rect;
use crate::base::view::{View, ViewMut};

/// Some tiles of one size. Each site has room for whole vectors of lines, and for one more line on either side.
#[derive(Default)]
pub struct Tiles<T> {
    values: Scratch,
    /// The sites, and the lines.
    size: [usize; 2],
    /// The values from one site to the next, and from one tile to the next.
    pitch: usize,
    len: usize,
    precision: PhantomData<T>,
}

impl<T: Float> Tiles<T> {
    pub fn reserve(&mut self, isa: Isa, size: [usize; 2], count: usize) -> Result<()> {
        self.arrange(isa, size);
        // A bundle reads whole sites, each from its own first line.
        self.values.reserve::<T>(self.len * count + 2 * self.pitch)
    }

    /// Takes a size that has had room before. The values are left undefined.
    pub fn arrange(&mut self, isa: Isa, size: [usize; 2]) {
        let lanes = isa.lanes::<T>();
        (self.size, self.pitch) = (size, size[1].next_multiple_of(lanes) + lanes);
        self.len = T::LANES + (size[0] * self.pitch).next_multiple_of(T::LANES);
        self.values.spoil();
    }

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// Where the line before `line` lies, at a tile's first site.
    #[inline(always)]
    fn before(&self, tile: usize, line: usize) -> usize {
        tile * self.len + T::LANES + line - 1
    }

    /// With the axes (site, line).
    pub fn view(&self, tile: usize) -> View<'_, T> {
        let all = View::packed(&self.values.values()[self.before(tile, 0)..], [self.pitch, self.size[0]], 1);
        all.from(1, 0).along(1).cut(Rect::sized(self.size))
    }

    pub fn view_mut(&mut self, tile: usize) -> ViewMut<'_, T> {
        let (first, size) = (self.before(tile, 0), self.size);
        let all = ViewMut::packed(&mut self.values.values_mut()[first..], [self.pitch, size[0]], 1);
        all.from(1, 0).along(1).cut(Rect::sized(size))
    }

    /// The values of a site, from `line` onward.
    #[inline(always)]
    pub fn from(&self, tile: usize, site: usize, line: usize) -> &[T] {
        &self.values.values()[self.before(tile, line) + 1 + site * self.pitch..]
    }

    #[inline(always)]
    pub fn onward_mut(&mut self, tile: usize, site: usize, line: usize) -> &mut [T] {
        let first = self.before(tile, line) + 1 + site * self.pitch;
        &mut self.values.values_mut()[first..]
    }

    /// The same for each site in turn.
    #[inline(always)]
    pub fn each(&self, tile: usize, line: usize) -> ChunksExact<'_, T> {
        self.from(tile, 0, line).chunks_exact(self.pitch)
    }

    #[inline(always)]
    pub fn each_mut(&mut self, tile: usize, line: usize) -> ChunksExactMut<'_, T> {
        let pitch = self.pitch;
        self.onward_mut(tile, 0, line).chunks_exact_mut(pitch)
    }

    /// A tile's values, site by site.
    #[inline(always)]
    pub fn sites_mut(&mut self, tile: usize) -> Sites<'_, T> {
        let (first, Self { size: [sites, lines], pitch, .. }) = (self.before(tile, 0), &*self);
        let (len, lines, pitch) = (sites * pitch, *lines, *pitch);
        Sites { values: &mut self.values.values_mut()[first..][..len], lines, pitch }
    }

    /// The bundle that starts at `line`.
    #[inline(always)]
    pub fn bundle<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, tile: usize, line: usize) -> Bundle<'_, S, V> {
        Bundle { simd, values: &self.values.values()[self.before(tile, line)..], pitch: self.pitch }
    }

    #[inline(always)]
    pub fn bundle_mut<S: Simd, V: Lanes<S, Element = T>>(
        &mut self,
        _: S,
        tile: usize,
        line: usize,
    ) -> BundleMut<'_, S, V> {
        let first = self.before(tile, line) + 1;
        BundleMut { values: &mut self.values.values_mut()[first..], pitch: self.pitch, vector: PhantomData }
    }

    /// Sets the first tile to the sum of the next ones, each times its weight.
    #[inline(always)]
    pub fn sum_into_first<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, weights: impl Iterator<Item = T>) {
        let (sums, others) = as_vectors::<S, V>(simd, self.values.values_mut()).split_at_mut(self.len / V::LEN);
        sums.fill(V::splat(simd, T::ZERO));
        for (tile, weight) in others.chunks_exact(sums.len()).zip(weights) {
            for (sum, value) in sums.iter_mut().zip(tile) {
                *sum = value.fma(weight, *sum);
            }
        }
    }
}

/// One tile, for what is set a value at a time.
pub struct Sites<'a, T> {
    values: &'a mut [T],
    lines: usize,
    pitch: usize,
}

impl<T: Float> Sites<'_, T> {
    /// The line below the tile, its own lines, and the one above.
    #[inline(always)]
    pub fn site(&mut self, site: usize) -> &mut [T] {
        &mut self.values[site * self.pitch..][..self.lines + 2]
    }

    /// The same for `count` sites from `first`.
    #[inline(always)]
    pub fn each(&mut self, first: usize, count: usize) -> impl Iterator<Item = &mut [T]> {
        let lines = self.lines;
        self.values[first * self.pitch..]
            .chunks_exact_mut(self.pitch)
            .take(count)
            .map(move |site| &mut site[..lines + 2])
    }

    #[inline(always)]
    pub fn copy_site(&mut self, from: usize, to: usize) {
        self.values.copy_within(from * self.pitch..(from + 1) * self.pitch, to * self.pitch);
    }
}

/// One vector of lines of a tile.
pub struct Bundle<'a, S: Simd, V: Lanes<S>> {
    simd: S,
    /// From the line before the bundle.
    values: &'a [V::Element],
    pitch: usize,
}

impl<S: Simd, V: Lanes<S>> Clone for Bundle<'_, S, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Simd, V: Lanes<S>> Copy for Bundle<'_, S, V> {}

impl<'a, S: Simd, V: Lanes<S>> Bundle<'a, S, V> {
    #[inline(always)]
    pub fn get(&self, site: usize) -> V {
        self.rows(site)[1]
    }

    /// The values of each lane's line below, its own, and the one above.
    #[inline(always)]
    pub fn rows(&self, site: usize) -> [V; 3] {
        three(self.simd, &self.values[site * self.pitch..])
    }

    /// As `rows`, for each site from `first`. It checks fewer indices.
    #[inline(always)]
    pub fn each_rows(self, first: usize) -> Onward<'a, S, V> {
        assert!(self.pitch >= V::LEN + 2);
        Onward(Self { values: &self.values[first * self.pitch..], ..self })
    }
}

#[inline(always)]
fn three<S: Simd, V: Lanes<S>>(simd: S, values: &[V::Element]) -> [V; 3] {
    let values = &values[..V::LEN + 2];
    [V::get(simd, values, 0), V::get(simd, values, 1), V::get(simd, values, 2)]
}

/// The sites of a bundle, one after another.
pub struct Onward<'a, S: Simd, V: Lanes<S>>(Bundle<'a, S, V>);

impl<S: Simd, V: Lanes<S>> Onward<'_, S, V> {
    /// As [`Bundle::rows`], for the next site.
    #[inline(always)]
    pub fn advance(&mut self) -> [V; 3] {
        let (site, rest) = self.0.values.split_at(self.0.pitch);
        self.0.values = rest;
        three(self.0.simd, site)
    }
}

pub struct BundleMut<'a, S: Simd, V: Lanes<S>> {
    values: &'a mut [V::Element],
    pitch: usize,
    vector: PhantomData<(S, V)>,
}

impl<S: Simd, V: Lanes<S>> BundleMut<'_, S, V> {
    /// The sites from `first`.
    #[inline(always)]
    pub fn from(self, first: usize) -> Self {
        Self { values: &mut self.values[first * self.pitch..], ..self }
    }

    /// Each site's values, of which the first vector is the bundle's.
    #[inline(always)]
    pub fn each(&mut self) -> impl Iterator<Item = &mut [V::Element]> {
        let (mut rest, pitch) = (&mut *self.values, self.pitch);
        assert!(pitch >= V::LEN);
        std::iter::from_fn(
            #[inline(always)]
            move || rest.split_off_mut(..pitch),
        )
    }
}
