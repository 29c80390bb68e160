//! The output on the cube: CF NetCDF in the layout of GEOS, with what a restart needs. docs/command.md describes it.

use anyhow::Result;
use ndarray::s;

use super::header::{About, define, has_surface_pressure};
use crate::memory;
use crate::netcdf::cube::{FORMAT_ATTRIBUTE, FORMAT_VERSION};
use crate::netcdf::{HOUR, Header, Values};
use crate::run::model::Model;
use crate::run::restart::{END, EVERY, FIRST_RANGE, FLAGS, MOMENTS};

/// The panels to the left of, above, to the right of and below each panel of the FV3 cube.
const CONTACTS: [[i32; 4]; 6] = [[5, 3, 2, 6], [1, 3, 4, 6], [1, 5, 4, 2], [3, 5, 6, 2], [3, 1, 6, 4], [5, 1, 2, 4]];
const CELLS: [&str; 3] = ["nf", "Ydim", "Xdim"];

pub fn header(model: &Model, about: &About) -> Result<Header> {
    let mut header = about.header("Tracers on the cubed sphere");
    header.attributes.add("grid_mapping_name", "gnomonic cubed-sphere");
    header.attributes.add(FORMAT_ATTRIBUTE, Values::Ints(vec![FORMAT_VERSION]));
    header.attributes.add(FLAGS, serde_json::to_string(about.flags)?.as_str());
    header.attributes.add(EVERY, Values::Doubles(vec![about.schedule.every.abs() / HOUR]));
    header.attributes.add(END, Values::Doubles(vec![about.schedule.length / HOUR]));
    define_grid(&mut header, &model.atmosphere.grid)?;
    define(&mut header, model, about, &CELLS, &[("coordinates", "lons lats")], |tracer, attributes| {
        attributes.add(FIRST_RANGE, Values::Doubles(<[f64; 2]>::from(tracer.first_range).into()));
    });
    // Larger moments than the format allows are left out, and a restart says so.
    if !model.moments().is_empty() && u32::try_from(2 * (8 + size_of_val(model.moments()))).is_ok() {
        header.add_dimension("slot", 2);
        header.add_dimension("moment", 1 + model.moments().len());
        let texts =
            [("long_name", "time and moments of two records, for a restart"), ("scheme", &about.scheme.to_string())];
        header.add(MOMENTS, &["slot", "moment"], &texts, Values::Later);
    }
    Ok(header)
}

/// One record, `seconds` into the run, in the order of the header.
pub fn record(seconds: f64, model: &Model) -> impl Iterator<Item = f64> {
    let surface = has_surface_pressure(model).then_some(&model.surface_pressure).into_iter().flatten();
    [seconds / HOUR].into_iter().chain(model.q.iter().chain(&model.air).chain(surface).copied())
}

fn define_grid(header: &mut Header, grid: &cslr::Grid) -> Result<()> {
    let n = grid.shape()[2];
    // The centres, the areas and the corners, and a copy of one of them.
    memory::check(6 * 7 * (n + 1).pow(2) * size_of::<f64>())?;
    for (name, size) in [("nf", 6), ("Ydim", n), ("Xdim", n), ("YCdim", n + 1), ("XCdim", n + 1), ("ncontact", 4)] {
        header.add_dimension(name, size);
    }
    header.add("nf", &["nf"], &[("long_name", "cubed-sphere face")], Values::Ints((1..=6).collect()));
    let about = [("long_name", "faces to the left, above, to the right and below")];
    header.add("contacts", &["nf", "ncontact"], &about, Values::Ints(CONTACTS.concat()));

    let (centres, corners, nodes) = (grid.centres()?, grid.corners()?, ["nf", "YCdim", "XCdim"]);
    // GEOS gives these two the coordinates along the middle of face 1. CF wants them monotonic.
    let row = centres.0.slice(s![0, n / 2, ..]).iter().map(|lon| (lon + 180.0) % 360.0 - 180.0).collect();
    let about = [("long_name", "longitude along face 1 only"), ("units", "degrees")];
    header.add("Xdim", &["Xdim"], &about, Values::Doubles(row));
    let about = [("long_name", "latitude along face 1 only"), ("units", "degrees")];
    header.add("Ydim", &["Ydim"], &about, Values::Doubles(centres.1.slice(s![0, .., n / 2]).to_vec()));
    for (name, dimensions, standard_name, units, place, values) in [
        ("lons", CELLS, "longitude", "degrees_east", "centre", centres.0),
        ("lats", CELLS, "latitude", "degrees_north", "centre", centres.1),
        ("corner_lons", nodes, "longitude", "degrees_east", "corner", corners.0),
        ("corner_lats", nodes, "latitude", "degrees_north", "corner", corners.1),
    ] {
        let long_name = format!("{standard_name} of the cell {place}");
        let about = [("standard_name", standard_name), ("long_name", &long_name), ("units", units)];
        header.add(name, &dimensions, &about, Values::Doubles(values.into_iter().collect()));
    }
    let about = [("standard_name", "cell_area"), ("units", "m2"), ("coordinates", "lons lats")];
    header.add("area", &CELLS, &about, Values::Doubles(grid.areas()?.into_iter().collect()));
    Ok(())
}
