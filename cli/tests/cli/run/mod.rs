//! `cslr run`. Most tests share one problem whose answer is known: the air turns as a solid body about the axis through
//! 0°E on the equator, and in four days carries a puff from 90°E, 30°N over the north pole to 90°W, 60°N.

mod conventions;
mod emissions;
mod files;
mod hybrid;
mod levels;
mod limits;
mod lonlat;
mod output;
mod refusals;
mod regrid;
mod restart;
mod sources;
mod stations;
mod times;
mod tracers;
mod variants;

use std::f64::consts::FRAC_PI_2;

use ndarray::{ArrayD, Axis, Zip};

use crate::cdl::{Cdl, Place, Variable, steps};
use crate::folder::Folder;

/// The mean speed at the rotation's equator, in m/s.
const SPEED: f64 = FRAC_PI_2 * 6.371e6 / (4.0 * 86400.0);
/// The shared problem, but for its winds.
const RUN: &str = "cslr run -n 16 --release 90,30,2500 --days 4 --every 24 --out out.nc";

/// The winds, every 10°. They speed up and slow down, linearly between records at days 0, 1 and 4, so that a run that
/// held each record instead of interpolating would miss its mark.
fn rotation() -> Cdl {
    let speed = |place: &Place| match place.get("time") {
        None => SPEED,
        Some(&day) if day <= 1.0 => SPEED * (0.5 + 1.25 * day),
        Some(&day) => SPEED * (1.75 - (day - 1.0) * 19.0 / 36.0),
    };
    let mut file = Cdl::default();
    file.axis("lon", &["units = \"degrees_east\""], steps(0.0, 10.0, 36));
    file.axis("lat", &["units = \"degrees_north\""], steps(-90.0, 10.0, 19));
    file.axis("time", &["units = \"days since 2000-01-01\""], [0.0, 1.0, 4.0]);
    let (dimensions, units) = (["time", "lat", "lon"], ["units = \"m/s\""]);
    let angles = |place: &Place| (place["lon"].to_radians(), place["lat"].to_radians());
    file.add(Variable::new("u", &dimensions, &units, move |p| -speed(p) * angles(p).1.sin() * angles(p).0.cos()));
    file.add(Variable::new("v", &dimensions, &units, move |p| speed(p) * angles(p).0.sin()));
    file
}

/// The same winds at all times, at their mean speed.
fn steady_rotation() -> Cdl {
    rotation().with(|file| both(file, |wind| wind.dimensions.retain(|key| *key != "time")))
}

/// No wind, so that the last record shows the first.
fn calm() -> Cdl {
    rotation().with(|file| both(file, |wind| wind.map(|_, _| 0.0)))
}

/// The same winds on each of these pressure levels in hPa.
fn on_levels(file: Cdl, levels: impl IntoIterator<Item = f64>) -> Cdl {
    file.with(|file| {
        file.axis("lev", &["units = \"hPa\""], levels);
        both(file, |wind| wind.dimensions.insert(wind.dimensions.len() - 2, "lev"));
    })
}

/// Changes both components.
fn both(file: &mut Cdl, change: impl Fn(&mut Variable)) {
    change(file.variable("u"));
    change(file.variable("v"));
}

/// Gives the winds another dimension, on which only the entry `right` holds the true winds.
fn add_dimension(file: &mut Cdl, key: &'static str, attributes: &[&'static str], values: &[f64], right: f64) {
    file.axis(key, attributes, values.to_vec());
    both(file, |wind| {
        wind.dimensions.insert(1, key);
        wind.map(move |value, place| if place[key] == right { value } else { -value });
    });
}

/// A folder with the files as 1.nc, 2.nc and so on, and the flag that names them.
fn prepare(files: &[Cdl]) -> (Folder, String) {
    let (folder, mut flag) = (Folder::new(), "--winds".to_owned());
    for (number, file) in (1..).zip(files) {
        file.write(&folder, &format!("{number}.nc"));
        flag += &format!(" {number}.nc");
    }
    (folder, flag)
}

/// The last record of a variable in out.nc.
fn last(folder: &Folder, name: &str) -> ArrayD<f64> {
    let records = folder.read("out.nc", name);
    records.index_axis(Axis(0), records.len_of(Axis(0)) - 1).to_owned()
}

/// The numbers on the line of a report that starts with `label`.
fn numbers(report: &str, label: &str) -> Vec<f64> {
    let line = report.lines().find(|line| line.starts_with(label)).unwrap_or_else(|| panic!("{label}: {report}"));
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

/// A tracer's mass in each record of out.nc.
fn masses(folder: &Folder, name: &str) -> Vec<f64> {
    (folder.read("out.nc", name) * folder.read("out.nc", "air_mass")).outer_iter().map(|mass| mass.sum()).collect()
}

fn unit_vector(longitude: f64, latitude: f64) -> [f64; 3] {
    let (east, north) = (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
    [north.1 * east.1, north.1 * east.0, north.0]
}

/// How far the centre of mass of a tracer's last record in out.nc lies from a place, in degrees.
fn miss(folder: &Folder, name: &str, longitude: f64, latitude: f64) -> f64 {
    let mass = last(folder, name) * last(folder, "air_mass");
    let mass = if mass.ndim() == 4 { mass.sum_axis(Axis(0)) } else { mass };
    let (lons, lats) = (folder.read("out.nc", "lons"), folder.read("out.nc", "lats"));
    let dot = |a: [f64; 3], b: [f64; 3]| (0..3).map(|k| a[k] * b[k]).sum::<f64>();
    let centre = Zip::from(&mass)
        .and(&lons)
        .and(&lats)
        .fold([0.0; 3], |sum, mass, &lon, &lat| std::array::from_fn(|k| sum[k] + mass * unit_vector(lon, lat)[k]));
    (dot(centre, unit_vector(longitude, latitude)) / dot(centre, centre).sqrt()).min(1.0).acos().to_degrees()
}

fn largest_difference(a: &ArrayD<f64>, b: &ArrayD<f64>) -> f64 {
    assert!(a.iter().chain(b).all(|value| value.is_finite()));
    (a - b).abs().fold(0.0, |most, &difference| difference.max(most))
}
