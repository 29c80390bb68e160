//! Fields and fluxes keep their totals on the cube.

use super::{calm, masses, prepare};
use crate::cdl::{Cdl, Place, Variable, steps};

const RADIUS: f64 = 6.371e6;
pub const FLUX: &str = "units = \"kg m-2 s-1\"";

/// A file with only a grid: of so many boxes each way, `step` degrees wide, from a corner.
pub fn grid([west, south]: [f64; 2], step: f64, [columns, rows]: [usize; 2]) -> Cdl {
    let mut file = Cdl::default();
    file.axis("lon", &["units = \"degrees_east\""], steps(west + 0.5 * step, step, columns));
    file.axis("lat", &["units = \"degrees_north\""], steps(south + 0.5 * step, step, rows));
    file
}

/// In m², of a box so many degrees wide between two latitudes.
fn area(width: f64, south: f64, north: f64) -> f64 {
    RADIUS.powi(2) * width.to_radians() * (north.to_radians().sin() - south.to_radians().sin())
}

/// What `e` emits in a second as a source, and its integral as a field.
fn totals(file: &Cdl, n: usize) -> [f64; 2] {
    let (folder, winds) = prepare(&[calm()]);
    file.write(&folder, "e.nc");
    folder.run(&format!("cslr run {winds} -n {n} --days 0.25 --field e.nc --source e.nc --regional --out out.nc"));
    [masses(&folder, "e_2")[1] / 21600.0, masses(&folder, "e")[0]]
}

#[track_caller]
fn assert_totals(file: &Cdl, expected: f64) {
    for n in [4, 13] {
        let totals = totals(file, n);
        assert!(totals.iter().all(|total| (total / expected - 1.0).abs() < 1e-10), "C{n}: {totals:?}, not {expected}");
    }
}

#[test]
fn a_single_stack_emits_its_total_wherever_it_stands() {
    // Inside a cell, on a corner of the cube, across the date line, and at a pole.
    for [west, south] in [[7.3, 46.1], [34.8, 35.0], [179.8, -0.2], [-60.0, 89.5]] {
        let mut file = grid([west, south], 0.1, [5, 5]);
        let is_stack = move |at: &Place| (at["lon"] - west - 0.25).abs() < 0.01 && at["lat"] > south + 0.4;
        file.add(Variable::new("e", &["lat", "lon"], &[FLUX], move |at| f64::from(is_stack(at))));
        for key in ["lon", "lat"] {
            file.variable(key).kind = "float";
        }
        assert_totals(&file, area(0.1, south + 0.4, south + 0.5));
    }
}

#[test]
fn an_inventory_keeps_its_total_whatever_its_extent_and_order() {
    let value = |longitude: f64, latitude: f64| (longitude.rem_euclid(360.0) * 7.0 + latitude * 3.0).rem_euclid(5.0);
    for (corner, step, counts) in
        [([6.0, 45.5], 0.5, [9, 5]), ([-30.0, -42.0], 12.0, [6, 7]), ([0.0, -90.0], 9.0, [40, 20])]
    {
        let mut file = grid(corner, step, counts);
        file.add(Variable::new("e", &["lon", "lat"], &[FLUX], move |at| value(at["lon"], at["lat"])));
        let (lons, lats) = (file.dimensions["lon"].1.clone(), file.dimensions["lat"].1.clone());
        let in_row = |lat: f64| lons.iter().map(|&lon| value(lon, lat)).sum::<f64>();
        let total = lats.iter().map(|&lat| in_row(lat) * area(step, lat - 0.5 * step, lat + 0.5 * step)).sum();
        file.points("lat", lats.into_iter().rev());
        assert_totals(&file, total);
    }
}

#[test]
fn a_box_ends_at_the_bounds_that_the_file_gives() {
    let mut file = grid([0.0, 10.0], 10.0, [3, 3]);
    file.variable("lat").attributes.push("bounds = \"lat_bnds\"");
    file.dimensions.insert("nb", ("nb", vec![-2.0, 8.0]));
    file.add(Variable::new("lat_bnds", &["lat", "nb"], &[], |at| at["lat"] + at["nb"]));
    file.add(Variable::new("e", &["lat", "lon"], &[FLUX], |at| f64::from(at["lat"] == 35.0)));
    assert_totals(&file, area(30.0, 33.0, 43.0));
}
