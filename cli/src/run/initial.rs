//! A tracer read from a NetCDF file: on a longitude-latitude grid, or on the run's own cube.

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array3, Zip, indices};
use netcdf_reader::NcVariable;

use super::lonlat::Line;
use super::source::{Gaps, Source};
use super::tracers::{FieldName, Tracer};
use crate::cases::sphere::{distance, lon_lat, point};
use crate::netcdf::cube::Cube;
use crate::netcdf::{Dataset, Field, Selection, depth, leaf};

/// The record of the field that is nearest to the instant `start`, as cell means on `grid`.
pub fn read(name: &FieldName, selection: &Selection, gaps: Gaps, grid: &cslr::Grid, start: f64) -> Result<Tracer> {
    let dataset = Dataset::open(&name.path)?;
    let [_, _, n] = grid.shape();
    let (field, record, means) = if Cube::is_in(&dataset) {
        let cube = Cube::open(&dataset)?;
        check_same_cube(&cube, grid)?;
        let field = cube.field(choose(&dataset, name, cube.tracers().collect())?, selection)?;
        let record = nearest_record(&field, start)?;
        let mut values: Vec<f64> = field.read(&dataset, record.0)?.into_iter().collect();
        let place = |k: usize| format!("nf {}, Ydim {}, Xdim {}", k / (n * n) + 1, k / n % n + 1, k % n + 1);
        gaps.fill(&mut values, place).with_context(|| field.to_string())?;
        (field, record, Array3::from_shape_vec(grid.shape(), values)?)
    } else {
        let candidates = dataset.variables().filter(|variable| Source::accepts(&dataset, variable)).collect();
        let source = Source::new(&dataset, choose(&dataset, name, candidates)?, selection, gaps)?;
        let record = nearest_record(&source.field, start)?;
        let means = regrid(&source, &dataset, record.0, grid)?;
        (source.field, record, means)
    };
    let long_name = format!("{} from {dataset}{}{}", field.name, field.chosen(), record.1);
    Ok(Tracer { name: leaf(&field.name).into(), long_name, units: field.units, means, axes: field.axes })
}

/// The variable that the user named, or else the only candidate.
fn choose<'a>(dataset: &'a Dataset, name: &FieldName, mut candidates: Vec<&'a NcVariable>) -> Result<&'a NcVariable> {
    let names = candidates.iter().map(|variable| variable.name()).collect::<Vec<_>>().join(", ");
    let cure = format!("give --field {dataset}:VARIABLE with one of: {names}");
    ensure!(!candidates.is_empty(), "{dataset} has no field on a longitude-latitude grid or on the cubed sphere");
    if let Some(name) = &name.variable {
        let exact = dataset.variable(name).map(NcVariable::name);
        let is_named = |own: &str| exact.map_or(leaf(own).eq_ignore_ascii_case(name), |exact| own == exact);
        candidates.retain(|variable| is_named(variable.name()));
        ensure!(!candidates.is_empty(), "{dataset} has no field {name}: {cure}");
    }
    let outermost = candidates.iter().map(|variable| depth(variable.name())).min();
    candidates.retain(|variable| Some(depth(variable.name())) == outermost);
    match candidates[..] {
        [only] => Ok(only),
        _ => bail!("the field in {dataset} is ambiguous: {cure}"),
    }
}

/// The record, and words that say which it is if there was a choice.
fn nearest_record(field: &Field, start: f64) -> Result<(usize, String)> {
    // With one record the time does not matter, nor whether its units can be read.
    let times = if field.records() > 1 { field.times()? } else { None };
    let Some((calendar, instants)) = times else { return Ok((0, String::new())) };
    let away = |record: &usize| (instants[*record] - start).abs();
    let record = (0..instants.len()).min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or_default();
    Ok((record, format!(", {}", calendar.date(instants[record]))))
}

/// Averages the interpolated field over each cell, with enough samples to meet every node of a finer grid.
fn regrid(source: &Source, dataset: &Dataset, record: usize, grid: &cslr::Grid) -> Result<Array3<f64>> {
    let values = source.read(dataset, record, f64::INFINITY)?;
    let node = |meridian: &Line, parallel: &Line| [values[[parallel.index, meridian.index]]];
    let cell = 90.0 / grid.shape()[2] as f64;
    let side = ((2.0 * cell / source.grid.spacing()).ceil() as usize).clamp(4, 64);
    let within = |cell: usize, sample: usize| cell as f64 + (sample as f64 + 0.5) / side as f64;
    Ok(Array3::from_shape_fn(grid.shape(), |(panel, j, i)| {
        // A running mean keeps a constant exactly.
        indices((side, side)).into_iter().zip(1_u32..).fold(0.0, |mean, ((row, column), count)| {
            let (longitude, latitude) = lon_lat(grid.position(panel, within(i, column), within(j, row)));
            let [value] = source.grid.interpolate(longitude.to_degrees(), latitude.to_degrees(), node);
            mean + (value - mean) / f64::from(count)
        })
    }))
}

fn check_same_cube(cube: &Cube, grid: &cslr::Grid) -> Result<()> {
    let (dataset, theirs, ours) = (cube.dataset, (cube.longitude.view(), cube.latitude.view()), grid.corners()?);
    let n = theirs.0.dim().2 - 1;
    ensure!(theirs.0.dim() == ours.0.dim(), "{dataset} has {n} cells along a panel's edge: give --n {n}");
    let at = |longitude: &f64, latitude: &f64| point(longitude.to_radians(), latitude.to_radians());
    let corners = Zip::from(&theirs.0).and(&theirs.1).and(&ours.0).and(&ours.1);
    ensure!(
        corners.all(|a, b, c, d| distance(at(a, b), at(c, d)) < 1e-5),
        "{dataset} is on another cube than that of GEOS and cslr run: regrid it to longitude and latitude first"
    );
    Ok(())
}
