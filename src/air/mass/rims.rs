//! Removing the splitting error that a rim leaves in the cell means.
//!
//! Flow along a rim is swept with one ring on one side and another on the other, at different times within the step.
//! Air that crosses the rim is therefore moved along it too much or too little, which draws a streak behind the cube's
//! corners. The cure is a small circulation around each node of the rim. It changes no cell's air mass, and is the same
//! for all tracers.

use super::Share;
use crate::air::departure::mass::Streams;
use crate::base::lanes::Float;
use crate::base::sheet::Sheet;
use crate::parallel::halo::Place;

/// The most that the circulation takes of the least air mass around its node.
const LARGEST_SHARE: f64 = 0.125;

/// The layers that [`correct`] needs one cell and one row beyond the patch, where [`Streams::layers`] lie: the air, the
/// flux along the direction, and the flux through each cell's low face in the other direction.
pub const LAYERS: usize = 3;

pub fn source<T: Float>(streams: &[Streams<T>; 2], at: Place) -> Sheet<T> {
    match at.layer {
        2 => streams[1 - at.direction].flux.sheet().along(1),
        layer => streams[at.direction].layers()[layer].sheet(),
    }
}

/// The error of one side, as a share of its flux along the rim, when a cell's worth of air crosses. It depends on
/// whether the sweeps along the rim fall between the two that cross it, or around them.
fn lag(crossing_ring: usize, ring_along_rim: usize) -> f64 {
    if ring_along_rim > crossing_ring { 1.0 / 24.0 } else { -1.0 / 12.0 }
}

/// Corrects the fluxes on and beside the rims that the patch touches. Both panels find the same bits for a rim face.
pub fn correct<T: Float>(share: &mut Share<T>, n: usize) {
    for (direction, span) in share.spans.into_iter().enumerate() {
        let [ours, other] = share.streams.get_disjoint_mut([direction, 1 - direction]).expect("two directions");
        for (face, inside, outward) in [(0, 0, -1), (span.cells as isize, span.cells as isize - 1, 1)] {
            if !(span.start + face as usize).is_multiple_of(n) {
                continue;
            }
            let opposed = span.crossing_flipped(outward) != span.flipped;
            let lags = [0, outward].map(|rims| lag(span.ring, span.crossing_ring(rims)));
            // The last node's circulation, and the flux that crossed the rim between it and this one.
            let (mut last, mut last_flux) = (T::ZERO, ours.flux.from(face, -1)[0]);
            for node in 0..=span.rows as isize {
                let flux = ours.flux.from(face, node)[0];
                let mut circulation = T::ZERO;
                if !(span.first_row + node as usize).is_multiple_of(n) {
                    let air = [inside, inside + outward]
                        .map(|cell| [node - 1, node].map(|row| ours.air.from(cell, row)[0].double()));
                    let courant =
                        (2.0 * (last_flux + flux).double() / ((air[0][0] + air[0][1]) + (air[1][0] + air[1][1]))).abs();
                    let most =
                        LARGEST_SHARE * air.as_flattened().iter().fold(f64::INFINITY, |least, &air| least.min(air));
                    let beside = &mut other.flux.onward_mut(node, inside)[0];
                    let beyond = ours.loss_along.from(inside + outward, node - isize::from(opposed))[0].double();
                    let error = lags[0] * beside.double() - lags[1] * if opposed { -beyond } else { beyond };
                    // The error grows as the square of the air that crosses, until it spreads over more than a cell.
                    let excess =
                        T::of(((courant * courant).min((2.0 - courant).max(0.0)) * error).max(-most).min(most));
                    *beside -= excess;
                    circulation = if outward < 0 { excess } else { -excess };
                }
                if node > 0 {
                    ours.flux.onward_mut(face, node - 1)[0] = last_flux + (last - circulation);
                }
                (last, last_flux) = (circulation, flux);
            }
        }
    }
}
