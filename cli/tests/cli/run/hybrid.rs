//! Runs on levels that follow the ground, as CMIP, CAM and CDO write them.

use ndarray::{Axis, Zip, s};

use super::levels::LEVELS;
use super::refusals::refuses;
use super::{RUN, both, calm, largest_difference, last, masses, miss, on_levels, prepare, rotation, unit_vector};
use crate::cdl::{Cdl, Place, Variable, steps};
use crate::folder::Folder;

/// The interfaces of four layers, from the top down.
pub const AP: [f64; 5] = [1000.0, 20000.0, 15000.0, 5000.0, 0.0];
pub const B: [f64; 5] = [0.0, 0.0, 0.35, 0.75, 1.0];
pub const MAP: [&str; 3] = ["time", "lat", "lon"];
pub const PA: &str = "units = \"Pa\"";

/// In Pa: high ground in the south, and a wave that grows.
fn surface(longitude: f64, latitude: f64, day: f64) -> f64 {
    let [x, _, z] = unit_vector(longitude, latitude);
    90_000.0 + 10_000.0 * z + 1000.0 * day * x
}

pub fn surface_at(at: &Place) -> f64 {
    surface(at["lon"], at["lat"], at["time"])
}

/// A coefficient in the middle of the layer with this number from 1.
pub fn middle(interfaces: [f64; 5], number: f64) -> f64 {
    interfaces[number as usize - 1].midpoint(interfaces[number as usize])
}

pub fn numbered(attributes: &[&'static str]) -> Cdl {
    on_levels(rotation(), []).with(|file| file.axis("lev", attributes, steps(1.0, 1.0, 4)))
}

/// The lowest level first, and the interfaces as bounds.
pub fn cmip() -> Cdl {
    let mut file = numbered(&["formula_terms = \"ap: ap b: b ps: ps\"", "bounds = \"lev_bnds\""]);
    file.points("lev", steps(4.0, -1.0, 4));
    file.dimensions.insert("bnds", ("bnds", vec![0.0, -1.0]));
    let (ends, end) = (["lev", "bnds"], |at: &Place| (at["lev"] + at["bnds"]) as usize);
    file.add(Variable::new("lev_bnds", &ends, &["formula_terms = \"ap: ap_bnds b: b_bnds ps: ps\""], |_| 0.0));
    file.add(Variable::new("ap", &["lev"], &[PA], |at| middle(AP, at["lev"])));
    file.add(Variable::new("b", &["lev"], &[], |at| middle(B, at["lev"])));
    file.add(Variable::new("ap_bnds", &ends, &[PA], move |at| AP[end(at)]));
    file.add(Variable::new("b_bnds", &ends, &[], move |at| B[end(at)]));
    file.add(Variable::new("ps", &MAP, &[PA], surface_at));
    file
}

/// The coefficients under their usual names, where `a` is in units of `unit` Pa.
pub fn add_coefficients(file: &mut Cdl, attributes: &[&'static str], unit: f64) {
    file.dimensions.insert("ilev", ("ilev", steps(0.0, 1.0, 5).collect()));
    file.add(Variable::new("hyam", &["lev"], attributes, move |at| middle(AP, at["lev"]) / unit));
    file.add(Variable::new("hybm", &["lev"], &[], |at| middle(B, at["lev"])));
    file.add(Variable::new("hyai", &["ilev"], attributes, move |at| AP[at["ilev"] as usize] / unit));
    file.add(Variable::new("hybi", &["ilev"], &[], |at| B[at["ilev"] as usize]));
}

/// A coordinate in hPa that is not the pressure, and the interfaces as another coordinate.
pub fn cam() -> Cdl {
    let mut file = numbered(&["units = \"hPa\"", "formula_terms = \"a: hyam b: hybm p0: P0 ps: PS\""]);
    add_coefficients(&mut file, &[], 5e4);
    file.add(Variable::new("ilev", &["ilev"], &["formula_terms = \"a: hyai b: hybi p0: P0 ps: PS\""], |_| 0.0));
    file.add(Variable::new("P0", &[], &[PA], |_| 5e4));
    file.add(Variable::new("PS", &MAP, &["units = \"hPa\""], |at| surface_at(at) / 100.0));
    file
}

/// ERA5's model levels, with the logarithm of the surface pressure in a file of its own.
pub fn cdo() -> [Cdl; 2] {
    let mut winds = numbered(&["units = \"level\"", "formula_terms = \"ap: hyam b: hybm ps: aps\""]);
    add_coefficients(&mut winds, &[PA], 1.0);
    let mut pressure = rotation();
    pressure.variables.retain(|key, _| MAP.contains(key));
    pressure.add(Variable::new("lnsp", &MAP, &[], |at| surface_at(at).ln()));
    [winds, pressure]
}

fn run(files: &[Cdl], flags: &str) -> Folder {
    let (folder, winds) = prepare(files);
    let tracers = "--release 90,30,3000@400 --shape uniform";
    folder.run(&format!("cslr run {winds} -n 8 --every 48 {tracers} --out out.nc {flags}"));
    folder
}

#[test]
fn the_air_follows_the_surface_pressure_and_tracers_keep_their_mass() {
    let folder = run(&[cmip()], "");
    let [lons, lats, area] = ["lons", "lats", "area"].map(|name| folder.read("out.nc", name));
    let (air, pressures) = (folder.read("out.nc", "air_mass"), folder.read("out.nc", "surface_pressure"));
    for (record, day) in [0.0, 2.0, 4.0].into_iter().enumerate() {
        let pressure = pressures.index_axis(Axis(0), record).to_owned();
        let exact = Zip::from(&lons).and(&lats).map_collect(|&lon, &lat| surface(lon, lat, day));
        assert!(largest_difference(&pressure, &exact) < 150.0);
        for layer in 0..4 {
            let proper = (AP[layer + 1] - AP[layer] + (B[layer + 1] - B[layer]) * &pressure) * &area / 9.80665;
            let shares = &air.slice(s![record, layer, .., .., ..]).into_dyn() / &proper;
            assert!(shares.iter().all(|share| (share - 1.0).abs() < 1e-8), "day {day}, layer {layer}");
        }
    }
    let masses = masses(&folder, "release_1");
    assert!(masses.iter().all(|mass| (mass / masses[0] - 1.0).abs() < 1e-13));
    assert!(last(&folder, "uniform").iter().all(|q| (q - 1.0).abs() < 1e-13));
    folder.run("cslr plot out.nc --level 500 --column --section");
}

#[test]
fn the_spellings_of_hybrid_levels_agree() {
    let reference = last(&run(&[cmip()], ""), "release_1");
    let renamed = cmip().with(|file| file.variable("ps").name = "pressfc");
    for (files, flags) in [(&[cam()][..], ""), (&cdo(), ""), (&[renamed], "--ps pressfc")] {
        assert!(largest_difference(&last(&run(files, flags), "release_1"), &reference) < 1e-8);
    }
}

#[test]
fn sigma_levels_share_out_the_column() {
    let mut sigma = on_levels(rotation(), []);
    sigma.axis("lev", &["formula_terms = \"sigma: lev ps: ps\""], [0.125, 0.375, 0.625, 0.875]);
    sigma.add(Variable::new("ps", &MAP, &[PA], surface_at));
    let folder = run(&[sigma], "");
    let quarter = last(&folder, "surface_pressure") * folder.read("out.nc", "area") / 9.80665 / 4.0;
    assert!((last(&folder, "air_mass") / quarter).iter().all(|share| (share - 1.0).abs() < 1e-8));
}

#[test]
fn a_field_on_hybrid_levels_stands_on_its_own_surface_pressure() {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    let lowest = Variable::new("q", &["lev", "lat", "lon"], &[], |at| f64::from(at["lev"] == 4.0));
    let field = cmip().with(|file| {
        file.variable("ps").map(|_, _| 60_000.0);
        file.add(lowest);
    });
    field.write(&folder, "field.nc");
    folder.run(&format!("cslr run {winds} -n 4 --days 1 --field field.nc:q --out out.nc"));
    // Its lowest layer begins at 50 + 0.75 · 600 = 500 hPa.
    for (level, expected) in last(&folder, "q").outer_iter().zip([0.0, 0.0, 0.5, 1.0, 1.0]) {
        assert!(level.iter().all(|q| (q - expected).abs() < 1e-9));
    }
}

#[test]
fn a_surface_pressure_that_is_absent_or_wrong_is_named() {
    let [winds, pressure] = cdo();
    refuses(std::slice::from_ref(&winds), "", &["surface pressure aps", "--ps", "--level"]);
    refuses(&[cam()], "--ps v", &["v in 1.nc has levels", "--ps"]);
    refuses(&[on_levels(calm(), LEVELS), pressure.clone()], "", &["2.nc holds neither", "--ps"]);
    refuses(&[winds, pressure.with(|file| file.points("time", [5.0, 6.0]))], "", &["lnsp in 2.nc covers"]);
    refuses(&[cam().with(|file| file.variable("PS").attributes = vec![PA])], "", &["leaves no air", "units"]);
    refuses(&[cam().with(|file| file.variable("PS").attributes.clear())], "", &["PS in 1.nc", "not Pa or hPa"]);
    refuses(&[cam().with(|file| drop(file.variables.remove("hybm")))], "", &["need the variable hybm"]);
    let (folder, winds) = prepare(&[cam().with(|file| both(file, |wind| wind.map(|_, _| 0.0)))]);
    folder.run(&format!("cslr run {winds} -n 4 --level 2 --out out.nc"));
    assert_eq!(last(&folder, "air_mass").ndim(), 3, "--level still runs on one level");
}

#[test]
fn pressure_levels_follow_the_ground_if_its_pressure_is_named() {
    // The ground is at 600 hPa, where the wind is the shared problem's. It reverses toward sea level.
    let file = on_levels(rotation(), [100.0, 500.0, 600.0, 800.0, 1000.0]).with(|file| {
        both(file, |wind| wind.map(|value, at| if at["lev"] <= 600.0 { value } else { -value }));
        file.add(Variable::new("sp", &["lat", "lon"], &[PA], |_| 60_000.0));
    });
    let (folder, winds) = prepare(&[file]);
    for (flags, ground, longitude, latitude) in [("", 101_325.0, 90.0, -60.0), ("--ps sp", 60_000.0, -90.0, 60.0)] {
        folder.run(&format!("{RUN} {winds} {flags}"));
        assert!(miss(&folder, "release_1", longitude, latitude) < 0.56, "{flags}");
        let per_area = last(&folder, "air_mass").sum_axis(Axis(0)) / folder.read("out.nc", "area");
        assert!(per_area.iter().all(|air| (air * 9.80665 / ground - 1.0).abs() < 1e-8), "{flags}");
    }
}
