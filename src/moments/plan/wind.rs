//! Departure points in the wind form: a predictor and a corrector along the line, as in the paper.

use super::{LineExtent, Plan, still_courant};
use crate::air::wind::WindLines;
use crate::base::lanes::Float;

/// Plans line `line` of the patch's lattice, for a sweep that takes `share` of the step. The rows must hold one cell
/// more than the extent's halo, and the extent must be wider than any face moves.
pub fn plan<T: Float>(winds: &WindLines<T>, extent: &LineExtent, share: f64, line: usize, plan: &mut Plan<T>) {
    let (halo, length) = (extent.halo, extent.cells + 2 * extent.halo);
    let [courant, face_weight, cell_weight] =
        [&winds.courant, &winds.weights[0], &winds.weights[1]].map(|rows| rows.from(-(halo as isize), line as isize));
    plan.face_weight[..length + 1].copy_from_slice(&face_weight[..length + 1]);
    plan.cell_weight[..length].copy_from_slice(&cell_weight[..length]);
    plan.mass[..length].fill(T::ONE);
    plan.still.clear();
    plan.wide.clear();
    plan.furthest = extent.width;

    let speed = |face: usize| share * courant[face].double();
    // The cell and the place in it that lie `distance` cells behind `face`.
    let behind = |face: usize, distance: f64| {
        let whole = (-distance).floor().clamp(-(extent.width as f64), extent.width as f64 - 1.0);
        (face.wrapping_add_signed(whole as isize), -distance - whole)
    };
    let (mut last_distance, mut last_bulge) = (0.0, 0.0);
    for own in 0..=extent.cells {
        let face = halo + own;
        let (cell, x) = behind(face, speed(face));
        let distance = 0.5 * (speed(face) + (1.0 - x) * speed(cell) + x * speed(cell + 1));
        let (cell, x) = behind(face, distance);
        let bulge = x * (1.0 - x);
        (plan.departure[own], plan.x[own], plan.y[own]) = (cell as i32, T::of(x), T::of(1.0 - x));
        let source = 1.0 - 0.5 * (speed(face + 1) - speed(face - 1));
        plan.point[own] = T::of(source / face_weight[face].double());
        plan.still.add(own, (distance.abs() <= still_courant::<T>().double()).into());
        if own > 0 {
            plan.wide.add(own - 1, (plan.departure[own] > plan.departure[own - 1] + 1).into());
            let inverse = 1.0 / cell_weight[face - 1].double();
            plan.inverse[own - 1] = T::of(inverse);
            plan.head[own - 1] = T::of(x * inverse);
            plan.lead[own - 1] = T::of(bulge * inverse);
            plan.trail[own - 1] = T::of(last_bulge * inverse);
            plan.carry[own - 1] = T::of((1.0 + (last_distance - distance)) * inverse);
        }
        (last_distance, last_bulge) = (distance, bulge);
    }
}
