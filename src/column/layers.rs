//! The old and the new layers of some columns, one in each lane. They are in double precision, whatever the tracers are.
//!
//! Solid cells divide a column into *runs* of layers that have air. Beyond each end lies one more old layer, which holds
//! the air that comes in there, and one more new layer for the air that leaves.

use fearless_simd::{Select, Simd, SimdBase, SimdMask};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_vectors};
use crate::base::solid::solid;
use crate::bundle::tile::Tiles;
use crate::profile::means::REACH;

/// The site of the first layer. Before it lie the air that comes in, and room for a stencil there.
pub const FIRST: usize = REACH + 1;

// The tiles of the host's arrays: the air, and either `air_to` or `flux_k`.
pub const AIR: usize = 0;
pub const AIM: usize = 1;

/// The sites of a column.
pub fn sites(levels: usize) -> usize {
    levels + 2 * FIRST
}

/// A vector of doubles.
pub trait Doubles<S: Simd>: Lanes<S, Element = f64> {
    /// The first `values`.
    #[inline(always)]
    fn widen<T: Float>(simd: S, values: &[T]) -> Self {
        let values = &values[..Self::LEN];
        Self::from_fn(
            simd,
            #[inline(always)]
            |lane| values[lane].double(),
        )
    }

    #[inline(always)]
    fn narrow<T: Float>(self, values: &mut [T]) {
        for (lane, value) in values[..Self::LEN].iter_mut().enumerate() {
            *value = T::of(self[lane]);
        }
    }
}
impl<S: Simd, W: Lanes<S, Element = f64>> Doubles<S> for W {}

pub struct Layers<'a, W> {
    /// The air at each site. It is zero where there is no layer.
    pub old: &'a mut [W],
    /// The air of the new layer behind each face, and then of that ahead of the last.
    pub new: &'a mut [W],
    /// The air that crosses each face, if fluxes were given.
    pub flux: &'a mut [W],
}

impl<'a, W: Copy> Layers<'a, W> {
    pub fn reserve(scratch: &mut Scratch, levels: usize) -> Result<()> {
        scratch.reserve::<f64>(3 * sites(levels) * f64::LANES)
    }

    #[inline(always)]
    pub fn new<S: Simd>(simd: S, scratch: &'a mut Scratch, levels: usize) -> Self
    where
        W: Doubles<S>,
    {
        scratch.spoil();
        let (old, rest) = as_vectors::<S, W>(simd, scratch.values_mut()).split_at_mut(sites(levels));
        let (new, rest) = rest.split_at_mut(levels + 2);
        let zero = W::splat(simd, 0.0);
        old[..FIRST].fill(zero);
        old[FIRST + levels..].fill(zero);
        (new[0], new[levels + 1]) = (zero, zero);
        Self { old, new, flux: &mut rest[..levels + 1] }
    }

    pub fn levels(&self) -> usize {
        self.flux.len() - 1
    }

    /// From the air of the `tiles` to their `air_to`, scaled to each run's own total. `air_to` becomes that too.
    #[inline(always)]
    pub fn aim_at<S: Simd, T: Float>(&mut self, simd: S, tiles: &mut Tiles<T>, first: usize)
    where
        W: Doubles<S>,
    {
        // Until the way back, `new` and `flux` hold the sums so far of the new and the old air.
        let (zero, levels) = (W::splat(simd, 0.0), self.levels());
        let (old, new, flux) =
            (&mut self.old[FIRST..][..=levels], &mut self.new[1..][..levels], &mut self.flux[..levels]);
        let mut sums = [zero; 2];
        for (level, (air, aim)) in (0..levels).zip(tiles.each(AIR, first).zip(tiles.each(AIM, first))) {
            let (air, aim) = (W::widen(simd, air), W::widen(simd, aim));
            sums = [air.simd_gt(zero).select(sums[0] + air, zero), air.simd_gt(zero).select(sums[1] + aim, zero)];
            (old[level], flux[level], new[level]) = (air, sums[0], sums[1]);
        }
        let mut scale = zero;
        for (level, aim) in (0..levels).zip(tiles.each_mut(AIM, first)).rev() {
            let ends_run = old[level].simd_gt(zero) & old[level + 1].simd_eq(zero);
            if ends_run.any_true() {
                scale = ends_run.select(flux[level] / new[level], scale);
            }
            new[level] = W::widen(simd, aim) * scale;
            new[level].narrow(aim);
        }
        self.flux.fill(zero);
    }

    /// From what one of two `shares` of the vertical fluxes leaves of the air to what the other leaves. Unless the ends
    /// are `open`, their fluxes count as zero.
    #[inline(always)]
    pub fn follow<S: Simd, T: Float>(
        &mut self,
        simd: S,
        tiles: &Tiles<T>,
        first: usize,
        (shares, open): ([f64; 2], bool),
    ) where
        W: Doubles<S>,
    {
        let (zero, levels, moved) = (W::splat(simd, 0.0), self.levels(), shares[1] - shares[0]);
        let mut inflow = if open { W::widen(simd, tiles.from(AIM, 0, first)) } else { zero };
        self.flux[0] = inflow * moved;
        let (old, new, flux) =
            (&mut self.old[FIRST..][..levels], &mut self.new[1..][..levels], &mut self.flux[1..][..levels]);
        let mut fluxes = tiles.each(AIM, first);
        fluxes.next();
        for (level, (air, outflow)) in (0..levels).zip(tiles.each(AIR, first).zip(fluxes)) {
            let outflow = if open || level + 1 < levels { W::widen(simd, outflow) } else { zero };
            let (air, loss, least) = (W::widen(simd, air), outflow - inflow, T::TINY.double());
            old[level] = air.simd_gt(zero).select((air - loss * shares[0]).max(least), zero);
            new[level] = air.simd_gt(zero).select((air - loss * shares[1]).max(least), zero);
            (flux[level], inflow) = (outflow * moved, outflow);
        }
        let (low, high) = (self.flux[0], self.flux[levels]);
        (self.old[FIRST - 1], self.new[0]) = (low.max(zero), (-low).max(zero));
        (self.old[FIRST + levels], self.new[levels + 1]) = ((-high).max(zero), high.max(zero));
    }
}

/// Whether the air and `air_to` of the `tiles` are positive, and each run's totals agree within `tolerance`. If there are
/// `solid_cells`, both may be zero.
#[inline(always)]
pub fn agree<S: Simd, T: Float>(
    simd: S,
    tiles: &Tiles<T>,
    levels: usize,
    (tolerance, solid_cells): (f64, bool),
) -> bool {
    let (zero, least, most) = (S::f64s::splat(simd, 0.0), T::TINY.double(), solid::<T>().double());
    let mut is_sound = S::mask64s::splat(simd, true);
    for first in (0..tiles.size()[1]).step_by(S::f64s::LEN) {
        let mut sums = [zero; 2];
        for (_, (old, new)) in (0..levels).zip(tiles.each(AIR, first).zip(tiles.each(AIM, first))) {
            let (old, new) = (S::f64s::widen(simd, old), S::f64s::widen(simd, new));
            let is_solid = old.simd_eq(zero) & new.simd_eq(zero) & S::mask64s::splat(simd, solid_cells);
            is_sound &= is_solid.select(
                are_close(sums, tolerance),
                old.simd_ge(least) & new.simd_ge(least) & old.max(new).simd_lt(most),
            );
            sums = [is_solid.select(zero, sums[0] + old), is_solid.select(zero, sums[1] + new)];
        }
        is_sound &= are_close(sums, tolerance);
    }
    is_sound.all_true()
}

/// They are not if either is infinite.
#[inline(always)]
fn are_close<S: Simd, W: Doubles<S>>([old, new]: [W; 2], tolerance: f64) -> W::Mask {
    (old - new).abs().simd_le(old.min(new) * tolerance)
}
