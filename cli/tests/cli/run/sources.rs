//! Sources, lifetimes and the age of air, and the budget that accounts for them.

use std::f64::consts::PI;

use ndarray::Axis;

use super::levels::LEVELS;
use super::refusals::refuses;
use super::{RUN, calm, last, masses, miss, numbers, on_levels, prepare, rotation};
use crate::cdl::Variable;
use crate::folder::Folder;

const DAY: f64 = 86400.0;

#[test]
fn a_source_and_a_lifetime_give_the_exact_mass_and_a_closed_budget() {
    let folder = Folder::new();
    folder.copy("../data/january/winds.nc", "winds.nc");
    let tracers = "--source 10,50@500 --source ground --release 0,0 --age --lifetime 5.5 --lifetime release_1=2";
    let report = folder.run(&format!("cslr run --winds winds.nc -n 8 --days 10 --every 120 {tracers} --out out.nc"));
    let steady = 5.5 * DAY * (1.0 - f64::exp(-10.0 / 5.5));
    let released = masses(&folder, "release_1")[0];
    let (air, aged) = (last(&folder, "air_mass").sum(), masses(&folder, "age")[2]);
    for (name, left, given) in [
        ("source_1", steady, 10.0 * DAY),
        ("source_2", steady, 10.0 * DAY),
        ("release_1", released * f64::exp(-5.0), 0.0),
        ("age", aged, 10.0 * air),
    ] {
        let [start, end, emitted, lost, drift, min, _] = numbers(&report, name)[..] else { panic!("{report}") };
        assert!((masses(&folder, name)[2] / left - 1.0).abs() < 1e-12, "{name}");
        let errors = [end - left, emitted - given, lost - (start + given - left)];
        assert!(errors.iter().all(|error| error.abs() < 2e-9 * (start + given)), "{name}: {report}");
        assert!(drift.abs() < 1e-13 && min >= 0.0, "{name}: {report}");
    }
}

#[test]
fn in_calm_air_a_source_stays_in_its_place_and_the_age_is_the_time() {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    folder.run(&format!("cslr run {winds} -n 16 --days -4 --source -60,20,3000@500 --age --out out.nc"));
    assert!(miss(&folder, "source_1", -60.0, 20.0) < 0.1);
    let mass = last(&folder, "source_1") * last(&folder, "air_mass");
    assert!((mass.index_axis(Axis(0), 2).sum() / (4.0 * DAY) - 1.0).abs() < 1e-12);
    for (level, days) in last(&folder, "age").outer_iter().zip([4.0, 4.0, 4.0, 4.0, 0.0]) {
        assert!(level.iter().all(|age| (age - days).abs() < 1e-12));
    }
}

#[test]
fn a_surface_flux_comes_from_a_file_and_may_be_a_sink() {
    let flux = Variable::new("co2", &["lat", "lon"], &["units = \"mol/m2/s\""], |at| 1.0 + 3.0 * at["lat"] / 90.0);
    for winds in [rotation(), on_levels(rotation(), LEVELS)] {
        let (folder, winds) = prepare(&[winds.with(|file| file.add(flux.clone()))]);
        folder.run(&format!("cslr run {winds} -n 8 --source 1.nc:co2 --out out.nc"));
        let exact = 4.0 * PI * 6.371e6_f64.powi(2) * 4.0 * DAY;
        assert!((masses(&folder, "co2").last().unwrap() / exact - 1.0).abs() < 1e-9);
        assert!(last(&folder, "co2").iter().any(|&q| q < 0.0));
        assert!(folder.run("ncdump -h out.nc").contains("co2:units = \"mol kg-1\""));
        folder.refuses(&format!("{RUN} {winds} --source 1.nc"), &["ambiguous", "--source 1.nc:VARIABLE"]);
    }
}

#[test]
fn sources_and_lifetimes_that_mean_nothing_are_refused() {
    refuses(&[rotation()], "--source 1.nc:u", &["the units \"m/s\"", "kg m-2 s-1"]);
    refuses(&[rotation()], "--source 35,140", &["the longitude comes first"]);
    refuses(&[rotation()], "--lifetime 0", &["days above 0"]);
    refuses(&[rotation()], "--lifetime radon=5.5", &["no tracer radon", "release_1"]);
    refuses(&[rotation()], "--age", &["--age needs winds on several levels"]);
}
