//! The winds' levels, and the ground under them.

use anyhow::{Context, Result, bail, ensure};
use ndarray::{ArrayViewMut1, Axis};

use super::options::WindOptions;
use super::series::{Part, Series};
use super::thickness;
use crate::netcdf::{Dataset, Field, Layers, Selection, THICKNESSES};
use crate::run::gridded::{Gaps, Gridded};
use crate::run::surface::{self, Unit};

/// The layers of a run, and what they stand on.
#[derive(Default)]
pub struct Levels {
    /// `None` for winds on one level.
    pub layers: Option<Layers>,
    /// The winds' own layers, if they are pressure levels and the run's follow the ground.
    pub flat: Option<Layers>,
    /// Present if the layers follow the ground.
    pub surface: Option<Series>,
    /// The variable whose thicknesses gave the layers.
    pub thickness: Option<Field>,
    /// What the user should know of them.
    pub note: Option<String>,
}

/// Looks through the wind files for what describes their levels.
pub struct Search<'a> {
    pub options: &'a WindOptions,
    pub selection: Selection,
    pub gaps: Gaps,
}

impl Search<'_> {
    /// Of the winds that `field` belongs to.
    pub fn levels(&self, field: &Field) -> Result<Levels> {
        let is_named = self.options.ps.is_some();
        let Some(axis) = field.level_axis() else {
            ensure!(!is_named, "the run has one level: leave out --ps");
            return Ok(Levels::default());
        };
        let Some(layers) = field.layers() else {
            return self.by_thickness(axis.values.len())?.with_context(|| {
                format!(
                    "{field} has {} values of {}, which are neither pressures in Pa or hPa nor model levels with \
                     hybrid coefficients or DELP; choose from {} with --level VALUE",
                    axis.values.len(),
                    axis.name,
                    axis.choices()
                )
            });
        };
        if !layers.follow_the_ground() && !is_named {
            return Ok(Levels { layers: Some(layers.clone()), ..Levels::default() });
        }
        let parts = self.surface_pressures(Some(layers))?;
        if parts.is_empty() && layers.is_labelled && !is_named {
            let note = format!(
                "{field} is on hybrid levels, but no wind file has a surface pressure, so the ground is flat: add its \
                 file to --winds"
            );
            return Ok(Levels { layers: Some(layers.flattened()), note: Some(note), ..Levels::default() });
        }
        ensure!(
            !parts.is_empty(),
            "no wind file has the surface pressure {} that the layers stand on: add its file to --winds, name it with \
             --ps, or choose one level with --level",
            self.options.ps.as_deref().or(layers.surface_name.as_deref()).unwrap_or("ps")
        );
        let surface = Some(Series::new("surface pressures", parts)?);
        Ok(match layers.follow_the_ground() {
            true => Levels { layers: Some(layers.clone()), surface, ..Levels::default() },
            false => Levels { layers: Some(layers.draped()), flat: Some(layers.clone()), surface, ..Levels::default() },
        })
    }

    /// So many layers, from the first record of their thicknesses. These add up to the surface pressure, unless the
    /// files have that too.
    fn by_thickness(&self, count: usize) -> Result<Option<Levels>> {
        let mut thicknesses = Vec::new();
        for path in &self.options.files {
            let dataset = Dataset::open(path)?;
            if let Some(variable) = THICKNESSES.iter().find_map(|name| dataset.variable(name)) {
                let gridded =
                    Gridded::new(&dataset, variable, &self.selection.or_all_levels(), self.gaps.of_pressure())?;
                let unit = Unit::Thicknesses(surface::pascals_in(&gridded.field)?);
                thicknesses.push((gridded, unit));
            }
        }
        let Some((first, _)) = thicknesses.first() else { return Ok(None) };
        let field = first.field.clone();
        ensure!(field.levels_from_the_top().len() == count, "{field} is not on the levels of the winds");
        let values = first.read(&Dataset::open(&field.path)?, 0, f64::INFINITY)? * surface::pascals_in(&field)?;
        let instant = field.times()?.map_or(0.0, |timeline| timeline.middle(0));
        let boxes = first.boxes();

        let pressures = self.surface_pressures(None)?;
        ensure!(!pressures.is_empty() || self.options.ps.is_none(), "no wind file has the variable that --ps names");
        let mut series = Series::new("surface pressures", if pressures.is_empty() { thicknesses } else { pressures })?;
        let mut ground = 0.0 * values.sum_axis(Axis(0));
        series.each_record_at(instant, |gridded, pressures, weight| {
            ensure!(gridded.boxes() == boxes, "{} is not on the grid of {field}: regrid one of them", gridded.field);
            ground.scaled_add(weight, &pressures.row(0));
            Ok(())
        })?;
        let layers = thickness::fit(&values, ground.view()).with_context(|| format!("the thicknesses {field}"))?;
        Ok(Some(Levels { layers: Some(layers), surface: Some(series), thickness: Some(field), ..Levels::default() }))
    }

    /// From whichever files have one.
    fn surface_pressures(&self, layers: Option<&Layers>) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for path in &self.options.files {
            let dataset = Dataset::open(path)?;
            let variable = match &self.options.ps {
                Some(name) => dataset.variable(name),
                None => surface::find(&dataset, layers),
            };
            let Some(variable) = variable else { continue };
            let selection = surface::selection(variable, &self.selection.or_all_levels());
            let gridded = Gridded::new(&dataset, variable, &selection, self.gaps.of_pressure())?;
            let field = &gridded.field;
            if field.level_axis().is_some() {
                bail!("{field} has levels, so it is no surface pressure: name another variable with --ps");
            }
            let unit = Unit::of_surface(field)?;
            parts.push((gridded, unit));
        }
        Ok(parts)
    }
}

/// All must be on one level, or on the same layers.
pub fn check_levels<'a>(fields: impl Iterator<Item = &'a Field> + Clone) -> Result<()> {
    let Some(first) = fields.clone().next() else { return Ok(()) };
    for field in fields.clone() {
        let agree = match (first.layers(), field.layers()) {
            (Some(one), Some(other)) => one.agree_with(other),
            (None, None) => first.level_axis().map(|axis| &axis.values) == field.level_axis().map(|axis| &axis.values),
            _ => false,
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
