//! The output file: CF NetCDF in the GEOS cubed-sphere layout. docs/command.md describes it.

use std::fs::File;

use anyhow::{Result, ensure};
use ndarray::s;
use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteType, VariableId};

use super::atmosphere::Atmosphere;
use super::model::Model;
use super::tracers::Tracer;
use crate::memory;
use crate::netcdf::{Calendar, HOUR, Layers, Pressure, RecordWriter, cube};

/// The names that no tracer can have.
pub const OWN_NAMES: &str = "time nf Ydim Xdim YCdim XCdim ncontact contacts lons lats corner_lons corner_lats area \
                             air_mass lev nbnd lev_bnds lev_ap lev_ap_bnds lev_b lev_b_bnds surface_pressure";

/// The panels to the left of, above, to the right of and below each panel of the FV3 cube.
const CONTACTS: [[i32; 4]; 6] = [[5, 3, 2, 6], [1, 3, 4, 6], [1, 5, 4, 2], [3, 5, 6, 2], [3, 1, 6, 4], [5, 1, 2, 4]];

/// The file, which is valid NetCDF after every record.
pub struct Output(RecordWriter<File>);

impl Output {
    pub fn new(file: File, header: NcFileBuilder) -> Result<Self> {
        Ok(Self(RecordWriter::new(file, &header)?))
    }

    /// Adds the state `seconds` after the start.
    pub fn append(&mut self, seconds: f64, model: &Model) -> Result<()> {
        self.0.append(record(seconds, model))
    }
}

/// The size in bytes of a file with so many `records`, but for a few thousand of the header.
pub fn size(model: &Model, records: f64) -> f64 {
    (grid_values(model.atmosphere) as f64 + records * record(0.0, model).count() as f64) * size_of::<f64>() as f64
}

/// The header and the grid, for a run that begins at the instant `start`. `source` says how it was made.
pub fn define(
    atmosphere: &Atmosphere,
    tracers: &[Tracer],
    calendar: Calendar,
    start: f64,
    source: &str,
) -> Result<NcFileBuilder> {
    let bytes = atmosphere.levels() * atmosphere.areas.len() * size_of::<f64>();
    ensure!(u32::try_from(bytes).is_ok(), "one field would pass the 4 GiB that NetCDF-3 allows in a record: lower -n");
    // The grid is made, kept by the writer, and encoded.
    memory::check(4 * grid_values(atmosphere) * size_of::<f64>())?;
    let mut file = NcFileBuilder::new();
    let command: Vec<String> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    for (name, value) in [
        ("Conventions", "CF-1.8"),
        ("title", "Tracers on the cubed sphere"),
        ("source", source),
        ("history", &format!("cslr {}", command.join(" "))),
        ("grid_mapping_name", "gnomonic cubed-sphere"),
    ] {
        file.add_attribute(name, NcAttrValue::Chars(value.into()))?;
    }
    file.add_attribute(cube::FORMAT_ATTRIBUTE, NcAttrValue::Ints(vec![cube::FORMAT_VERSION]))?;

    let time = file.add_unlimited_dimension("time")?;
    let [nf, y, x] = define_grid(&mut file, &atmosphere.grid)?;
    let lev = atmosphere.layers.as_ref().map(|layers| define_levels(&mut file, layers)).transpose()?;
    let cells: Vec<DimensionId> = [time].into_iter().chain(lev).chain([nf, y, x]).collect();
    let since = format!("hours since {}", calendar.date(start));
    let clock = [("standard_name", "time"), ("units", &since), ("calendar", calendar.name()), ("axis", "T")];
    variable::<f64>(&mut file, "time", &[time], &clock)?;
    let tracers = tracers.iter().map(|tracer| (&*tracer.name, &*tracer.long_name, tracer.units.as_deref()));
    for (name, long_name, units) in tracers.chain([("air_mass", "air mass of the cell", Some("kg"))]) {
        let mut attributes =
            vec![("long_name", long_name), ("coordinates", "lons lats"), ("cell_measures", "area: area")];
        attributes.extend(units.map(|units| ("units", units)));
        variable::<f64>(&mut file, name, &cells, &attributes)?;
    }
    if has_surface_pressure(atmosphere) {
        let about = [("standard_name", "surface_air_pressure"), ("units", "Pa"), ("coordinates", "lons lats")];
        variable::<f64>(&mut file, "surface_pressure", &[time, nf, y, x], &about)?;
    }
    Ok(file)
}

/// One record, `seconds` into the run, in the order of [`define`].
fn record(seconds: f64, model: &Model) -> impl Iterator<Item = f64> {
    let surface = has_surface_pressure(model.atmosphere).then_some(&model.surface_pressure).into_iter().flatten();
    [seconds / HOUR].into_iter().chain(model.q.iter().chain(&model.air).chain(surface).copied())
}

fn has_surface_pressure(atmosphere: &Atmosphere) -> bool {
    atmosphere.layers.as_ref().is_some_and(Layers::follow_the_ground)
}

/// How many numbers the centres, the areas and the corners are.
fn grid_values(atmosphere: &Atmosphere) -> usize {
    6 * (3 * atmosphere.n().pow(2) + 2 * (atmosphere.n() + 1).pow(2))
}

/// Returns the vertical dimension. Its coordinate is a pressure; for hybrid levels, the one over ground at sea level.
fn define_levels(file: &mut NcFileBuilder, layers: &Layers) -> Result<DimensionId> {
    let (lev, nbnd) = (file.add_dimension("lev", layers.levels.len() as u64)?, file.add_dimension("nbnd", 2)?);
    let bounds: Vec<Pressure> = layers.interfaces.windows(2).flatten().copied().collect();
    let mut write = |name: &str, dimensions: &[DimensionId], attributes: &[(&str, &str)], part: fn(Pressure) -> f64| {
        let pressures = if dimensions.len() == 1 { &layers.levels } else { &bounds };
        let id = variable::<f64>(file, name, dimensions, attributes)?;
        anyhow::Ok(file.write_variable(id, &pressures.iter().copied().map(part).collect::<Vec<_>>())?)
    };
    let mut of_levels = vec![("units", "hPa"), ("positive", "down"), ("axis", "Z"), ("bounds", "lev_bnds")];
    let mut of_bounds = Vec::new();
    if layers.follow_the_ground() {
        of_levels.push(("standard_name", "atmosphere_hybrid_sigma_pressure_coordinate"));
        of_levels.push(("formula_terms", "ap: lev_ap b: lev_b ps: surface_pressure"));
        of_bounds.push(("formula_terms", "ap: lev_ap_bnds b: lev_b_bnds ps: surface_pressure"));
        write("lev_ap", &[lev], &[("units", "Pa")], |pressure| pressure.ap)?;
        write("lev_ap_bnds", &[lev, nbnd], &[("units", "Pa")], |pressure| pressure.ap)?;
        write("lev_b", &[lev], &[("units", "1")], |pressure| pressure.b)?;
        write("lev_b_bnds", &[lev, nbnd], &[("units", "1")], |pressure| pressure.b)?;
    } else {
        of_levels.push(("standard_name", "air_pressure"));
    }
    write("lev", &[lev], &of_levels, |pressure| pressure.nominal() / 100.0)?;
    write("lev_bnds", &[lev, nbnd], &of_bounds, |pressure| pressure.nominal() / 100.0)?;
    Ok(lev)
}

/// Returns the dimensions of a field on the cells.
fn define_grid(file: &mut NcFileBuilder, grid: &cslr::Grid) -> Result<[DimensionId; 3]> {
    let n = grid.shape()[2];
    let sizes = [("nf", 6), ("Ydim", n), ("Xdim", n), ("YCdim", n + 1), ("XCdim", n + 1), ("ncontact", 4)];
    let [nf, y, x, yc, xc, ncontact] = sizes.map(|(name, size)| file.add_dimension(name, size as u64));
    let (nf, y, x) = (nf?, y?, x?);
    let (cells, nodes) = ([nf, y, x], [nf, yc?, xc?]);

    let panels = variable::<i32>(file, "nf", &[nf], &[("long_name", "cubed-sphere face")])?;
    file.write_variable(panels, &[1, 2, 3, 4, 5, 6])?;
    let about = [("long_name", "faces to the left, above, to the right and below")];
    let contacts = variable::<i32>(file, "contacts", &[nf, ncontact?], &about)?;
    file.write_variable(contacts, CONTACTS.as_flattened())?;

    let mut write = |name, dimensions: &[DimensionId], attributes: &[(&str, &str)], values: Vec<f64>| -> Result<()> {
        let id = variable::<f64>(file, name, dimensions, attributes)?;
        Ok(file.write_variable(id, &values)?)
    };
    let (centres, corners) = (grid.centres()?, grid.corners()?);
    // GEOS gives these two the coordinates along the middle of face 1. CF wants them monotonic.
    let row = centres.0.slice(s![0, n / 2, ..]).iter().map(|lon| (lon + 180.0) % 360.0 - 180.0).collect();
    write("Xdim", &[x], &[("long_name", "longitude along face 1 only"), ("units", "degrees")], row)?;
    let column = centres.1.slice(s![0, .., n / 2]).to_vec();
    write("Ydim", &[y], &[("long_name", "latitude along face 1 only"), ("units", "degrees")], column)?;
    for (name, dimensions, standard_name, units, place, values) in [
        ("lons", cells, "longitude", "degrees_east", "centre", centres.0),
        ("lats", cells, "latitude", "degrees_north", "centre", centres.1),
        ("corner_lons", nodes, "longitude", "degrees_east", "corner", corners.0),
        ("corner_lats", nodes, "latitude", "degrees_north", "corner", corners.1),
    ] {
        let long_name = format!("{standard_name} of the cell {place}");
        let attributes = [("standard_name", standard_name), ("long_name", &long_name), ("units", units)];
        write(name, &dimensions, &attributes, values.into_iter().collect())?;
    }
    let about = [("standard_name", "cell_area"), ("units", "m2"), ("coordinates", "lons lats")];
    write("area", &cells, &about, grid.areas()?.into_iter().collect())?;
    Ok(cells)
}

fn variable<T: NcWriteType>(
    file: &mut NcFileBuilder,
    name: &str,
    dimensions: &[DimensionId],
    attributes: &[(&str, &str)],
) -> Result<VariableId> {
    let id = file.add_variable::<T>(name, dimensions)?;
    for &(name, value) in attributes {
        file.add_variable_attribute(id, name, NcAttrValue::Chars(value.into()))?;
    }
    Ok(id)
}
