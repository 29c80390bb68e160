//! Pressure levels often have no values where they lie under the ground. The air above speaks for them.

use ndarray::Array2;

use super::layers::Layers;

/// In Pa. No ground reaches a lower pressure.
const HIGHEST_GROUND: f64 = 30_000.0;

/// Fills the missing values at the foot of each column, [level from the top, column], with the lowest that it has.
/// Missing values higher up, and a level that has none at all, are holes in the data and stay.
pub fn fill(values: &mut Array2<f64>, layers: &Layers) {
    let may_be_buried = |level: usize| layers.levels[level].nominal() >= HIGHEST_GROUND;
    let has_values: Vec<bool> = values.outer_iter().map(|level| level.iter().any(|value| !value.is_nan())).collect();
    for mut column in values.columns_mut() {
        let Some(lowest) = column.iter().rposition(|value| !value.is_nan()) else { continue };
        for level in (lowest + 1..column.len()).take_while(|&level| may_be_buried(level) && has_values[level]) {
            column[level] = column[lowest];
        }
    }
}
