//! The winds' levels, and the ground under them.

use anyhow::{Result, bail, ensure};
use ndarray::ArrayViewMut1;

use super::options::WindOptions;
use super::series::Series;
use crate::netcdf::{Dataset, Field, Layers, Selection};
use crate::run::gridded::{Gaps, Gridded};
use crate::run::surface::{self, Unit};

/// All must be on one level, or on the same layers.
pub fn check_levels<'a>(fields: impl Iterator<Item = &'a Field> + Clone) -> Result<()> {
    let Some(first) = fields.clone().next() else { return Ok(()) };
    for field in fields.clone() {
        if let (Some(axis), None) = (field.level_axis(), field.layers()) {
            bail!(
                "{field} has {} values of {}, which are neither pressures in Pa or hPa nor hybrid levels with \
                 formula_terms; choose from {} with --level VALUE",
                axis.values.len(),
                axis.name,
                axis.choices()
            );
        }
        let agree = match (first.layers(), field.layers()) {
            (Some(one), Some(other)) => one.agree_with(other),
            (one, other) => one.is_none() && other.is_none(),
        };
        ensure!(agree, "{first} and {field} are on different levels: choose one that both have with --level");
    }
    let mut levels = fields.filter_map(|field| Some((field, field.level()?)));
    if let Some((first, level)) = levels.next()
        && let Some((second, other)) = levels.find(|(_, other)| *other != level)
    {
        bail!(
            "{first} is at level {level} but {second} at {other}: give --winds one level, or files that each hold all"
        );
    }
    Ok(())
}

/// The surface pressure under the `layers`, from whichever files have it.
pub fn surface_series(options: &WindOptions, layers: &Layers, selection: &Selection, gaps: Gaps) -> Result<Series> {
    let mut parts = Vec::new();
    for path in &options.files {
        let dataset = Dataset::open(path)?;
        let variable = match &options.ps {
            Some(name) => dataset.variable(name),
            None => surface::find(&dataset, layers),
        };
        if let Some(variable) = variable {
            let gridded = Gridded::new(&dataset, variable, &selection.or_all_levels(), gaps)?;
            ensure!(
                gridded.field.level_axis().is_none(),
                "{} has levels, so it is no surface pressure: name another variable with --ps",
                gridded.field
            );
            let unit = Unit::of_pressure(&gridded.field)?;
            parts.push((gridded, unit, f64::INFINITY));
        }
    }
    ensure!(
        !parts.is_empty(),
        "no wind file has the surface pressure {} that the layers stand on: add its file to --winds, name it with \
         --ps, or choose one level with --level",
        options.ps.as_deref().or(layers.surface_name.as_deref()).unwrap_or("ps")
    );
    Series::new("surface pressures", parts)
}

/// Moves a `column` of values from pressure levels to the levels of `draped` over this `surface` pressure. They are
/// linear in the logarithm of pressure between levels, and constant beyond the ends.
pub fn drape(mut column: ArrayViewMut1<f64>, flat: &Layers, draped: &Layers, surface: f64) {
    let given = column.to_vec();
    for (value, level) in column.iter_mut().zip(&draped.levels) {
        let pressure = level.at(surface);
        let below = flat.levels.partition_point(|level| level.ap < pressure).clamp(1, given.len() - 1);
        let [upper, lower] = [below - 1, below].map(|level| flat.levels[level].ap);
        let share = libm::log(pressure.clamp(upper, lower) / upper) / libm::log(lower / upper);
        *value = given[below - 1] + share * (given[below] - given[below - 1]);
    }
}
