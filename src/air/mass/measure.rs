//! What the fluxes do to one patch's air: how finely the step must be divided, and how far upwind it reaches.

use fearless_simd::{Select, Simd, SimdMask};

use super::Share;
use crate::air::Survey;
use crate::air::departure::mass::{RIM_FLUX_SLACK, RIM_MASS_SLACK, Streams};
use crate::air::splitting::Stage;
use crate::base::lanes::{Float, Lanes};
use crate::base::transpose::scale_plane;

/// No sweep leaves a cell with less than this share of what it holds at the start or the end of the step.
const RESERVE: f64 = 0.125;

/// Covers the round-off of a walk, whose arithmetic is not that of the survey.
const WALK_MARGIN: f64 = 1.001;

/// One cell as one direction sees it.
pub struct Cell {
    pub air: f64,
    pub loss_along: f64,
    pub loss_across: f64,
    /// The larger of the fluxes that leave it along the direction.
    pub outflow: f64,
    end: f64,
}

impl Cell {
    pub fn at<T: Float>(streams: &Streams<T>, along: usize, row: usize) -> Self {
        let [air, flux, loss_along, loss_across] = streams.layers().map(|rows| rows.from(along as isize, row as isize));
        Self {
            air: air[0].double(),
            loss_along: loss_along[0].double(),
            loss_across: loss_across[0].double(),
            outflow: flux[1].double().max(-flux[0].double()),
            end: (air[0] - (loss_along[0] + loss_across[0])).double(),
        }
    }

    pub fn end(&self) -> f64 {
        self.end
    }

    pub fn is_sound(&self) -> bool {
        self.end > 0.0 && self.end.is_finite()
    }

    /// See [`survey`]. The cell must be seen along direction 0.
    pub fn division(&self) -> f64 {
        let (half, loss) = (0.5 * self.loss_along, self.air - self.end);
        (half - loss.max(0.0)).max(loss.min(0.0) - half) / ((1.0 - RESERVE) * self.air.min(self.end))
    }

    /// The least air that the cell holds between sweeps, however the step is divided.
    fn least(&self, direction: usize) -> f64 {
        let half = 0.5 * [self.loss_along, self.loss_across][direction];
        let ends = self.air.min(self.end);
        ends.min(self.air - half).min(self.end + half).max(RESERVE * ends)
    }
}

/// Differences the fluxes, and gives each direction the other's losses.
#[inline(always)]
pub fn find_losses<S: Simd, T: Float>(simd: S, share: &mut Share<T>) {
    for (streams, span) in share.streams.iter_mut().zip(share.spans) {
        for row in 0..span.rows as isize {
            let flux = &streams.flux.from(0, row)[..span.cells + 1];
            for (loss, faces) in streams.loss_along.onward_mut(0, row).iter_mut().zip(flux.windows(2)) {
                *loss = faces[1] - faces[0];
            }
        }
    }
    for (direction, span) in share.spans.into_iter().enumerate() {
        let (from, to) =
            (share.streams[1 - direction].loss_along.sheet().along(1), share.streams[direction].loss_across.sheet());
        // SAFETY: both cover the patch, which this task has to itself.
        unsafe { scale_plane(simd, from, to, [span.cells, span.rows], T::ONE) };
    }
}

/// Completes the patch's survey, or returns `None` if a cell's air is not positive and finite at both ends of the step.
///
/// On every panel a sub-step is half of direction 0, all of direction 1, and the other half of direction 0. So the air
/// strays furthest from its straight path after the first sweep and before the last, by an amount that falls with the
/// number of sub-steps.
#[inline(always)]
pub fn survey<S: Simd, T: Float>(simd: S, share: &Share<T>, n: usize) -> Option<Survey> {
    let mut survey = cells::<S, T::Full<S>>(simd, share)?.max(share.survey?);
    for (direction, (streams, span)) in share.streams.iter().zip(share.spans).enumerate() {
        for row in 0..span.rows {
            let flux = streams.flux.from(0, row as isize);
            let on_rim = span.first_row + row == 0 || span.first_row + row == n - 1;
            for (outflow, ahead) in [(-flux[0], false), (flux[span.cells], true)] {
                let cell = |depth: usize| Cell::at(streams, if ahead { span.cells - 1 - depth } else { depth }, row);
                let mut rest = outflow.double().max(0.0) * Stage::SHARES[span.ring] * WALK_MARGIN;
                if on_rim {
                    let most = cell(0).air + cell(0).loss_along.abs() + cell(0).loss_across.abs();
                    rest = (rest + RIM_FLUX_SLACK * most * WALK_MARGIN) / (1.0 - RIM_MASS_SLACK);
                }
                let mut walked = 0;
                while rest > 0.0 && walked < span.cells {
                    rest -= cell(walked).least(direction);
                    walked += 1;
                }
                survey.walked[span.ring] = survey.walked[span.ring].max(walked as f64);
                survey.beyond[span.ring] = survey.beyond[span.ring].max(rest);
            }
        }
    }
    Some(survey)
}

/// The largest flux and Courant number, as the host gave them.
#[inline(always)]
pub fn speeds<S: Simd, V: Lanes<S>>(simd: S, share: &Share<V::Element>) -> Survey {
    let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
    let (mut courant, mut flux) = (lane.all(0.0), lane.all(0.0));
    for (streams, span) in share.streams.iter().zip(share.spans) {
        for row in 0..span.rows as isize {
            let (airs, fluxes) = (streams.air.from(0, row), streams.flux.from(0, row));
            for first in (0..span.cells).step_by(V::LEN) {
                let own = lane.simd_lt(lane.all((span.cells - first) as f64));
                let outflow = V::get(simd, fluxes, first + 1).max(-V::get(simd, fluxes, first));
                flux = own.select(flux.max(outflow), flux);
                courant = own.select(courant.max(outflow / V::get(simd, airs, first)), courant);
            }
        }
    }
    Survey { courant: courant.reduce_max().double(), flux: flux.reduce_max().double(), ..Survey::default() }
}

/// The measures of [`Cell`] that take every cell, in vectors.
#[inline(always)]
fn cells<S: Simd, V: Lanes<S>>(simd: S, share: &Share<V::Element>) -> Option<Survey> {
    let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
    let (zero, one, infinity) = (lane.all(0.0), lane.all(1.0), lane.all(f64::INFINITY));
    let (mut division, mut most, mut least, mut sound) = (zero, zero, infinity, zero.simd_eq(zero));
    let span = share.spans[0];
    for row in 0..span.rows as isize {
        let [airs, _, along, across] = share.streams[0].layers().map(|rows| rows.from(0, row));
        for first in (0..span.cells).step_by(V::LEN) {
            let own = lane.simd_lt(lane.all((span.cells - first) as f64));
            let (air, along) =
                (own.select(V::get(simd, airs, first), one), own.select(V::get(simd, along, first), zero));
            let loss = along + own.select(V::get(simd, across, first), zero);
            let (half, end) = (along * lane.all(0.5), air - loss);
            let ends = air.min(end);
            sound &= air.simd_gt(zero) & end.simd_gt(zero) & end.simd_lt(infinity);
            division = division.max((half - loss.max(zero)).max(loss.min(zero) - half) / ends);
            let between = ends.min(air - half).min(end + half).max(ends * lane.all(RESERVE));
            (most, least) = (most.max(own.select(air, zero)), least.min(own.select(between, infinity)));
        }
    }
    sound.all_true().then(|| Survey {
        division: division.reduce_max().double() / (1.0 - RESERVE),
        air: most.reduce_max().double(),
        sparsity: 1.0 / least.reduce_min().double().max(V::Element::TINY.double()),
        ..Survey::default()
    })
}
