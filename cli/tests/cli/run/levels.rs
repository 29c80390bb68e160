//! Runs in three dimensions, on pressure levels.

use std::f64::consts::PI;

use ndarray::{ArrayD, Axis, s};

use super::refusals::refuses;
use super::{
    RUN, both, calm, largest_difference, last, masses, miss, numbers, on_levels, prepare, rotation, steady_rotation,
};
use crate::cdl::{Cdl, Variable, gchp_restart, steps};
use crate::folder::Folder;

/// Their layers meet at 200, 400, 600 and 800 hPa.
pub const LEVELS: [f64; 5] = [100.0, 300.0, 500.0, 700.0, 900.0];
const GROUND: f64 = 1013.25;

/// The shared problem at 300 hPa, and its reverse on the other levels.
fn sheared() -> Cdl {
    let reverse = |wind: &mut Variable| wind.map(|value, at| if at["lev"] == 300.0 { value } else { -value });
    on_levels(rotation(), LEVELS).with(|file| both(file, reverse))
}

/// A cell in which air rises over the south pole, flows north aloft at up to 10 m/s, and sinks over the north pole. The
/// variable `origin` is each level's pressure.
fn overturning() -> Cdl {
    on_levels(steady_rotation(), steps(25.0, 50.0, 20)).with(|file| {
        file.variable("u").map(|_, _| 0.0);
        file.variable("v").map(|_, at| 10.0 * at["lat"].to_radians().cos() * (PI * at["lev"] / GROUND).cos());
        file.add(Variable::new("origin", &["lev", "lat", "lon"], &[], |at| at["lev"]));
    })
}

/// The share of a tracer's last record in each layer.
fn profile(folder: &Folder, name: &str) -> Vec<f64> {
    let mass = last(folder, name) * last(folder, "air_mass");
    mass.outer_iter().map(|layer| layer.sum() / mass.sum()).collect()
}

#[test]
fn a_puff_follows_the_wind_of_its_pressure() {
    // Bilinear winds diverge between their nodes. With 10° between those, 1% of a puff would change its layer.
    let fine = sheared().with(|file| {
        file.points("lon", steps(0.0, 5.0, 72));
        file.points("lat", steps(-90.0, 5.0, 37));
    });
    let (folder, winds) = prepare(&[fine]);
    folder.run(&format!("{RUN} {winds} --release 90,30,2500@390 --release 90,30,2500@410hPa"));
    for (name, layer, longitude, latitude) in [(1, 4, 90.0, -60.0), (2, 1, -90.0, 60.0), (3, 2, 90.0, -60.0)] {
        let name = format!("release_{name}");
        assert!(miss(&folder, &name, longitude, latitude) < 0.56 && profile(&folder, &name)[layer] > 0.99, "{name}");
    }
    assert_eq!(folder.read("out.nc", "lev").as_slice().unwrap(), LEVELS);
    assert_eq!(folder.read("out.nc", "lev_bnds").slice(s![.., 1]).to_vec(), [200.0, 400.0, 600.0, 800.0, GROUND]);
    let per_area = last(&folder, "air_mass").sum_axis(Axis(0)) / folder.read("out.nc", "area");
    assert!(per_area.iter().all(|air| (air * 9.80665 / 101_325.0 - 1.0).abs() < 1e-8));
    folder.run("cslr plot out.nc --level 300 --column --section");
}

#[test]
fn one_level_keeps_the_scheme_of_the_first_release() {
    let (folder, winds) = prepare(&[sheared()]);
    for (flags, scheme) in [("--level 300", "C4, CSLR1-M"), ("", "C4, MONOTONE7")] {
        assert!(folder.run(&format!("cslr run {winds} -n 4 --out out.nc {flags}")).contains(scheme), "{flags}");
    }
}

#[test]
fn the_order_and_the_units_of_the_levels_and_the_threads_change_no_bit() {
    let puff = |file: Cdl, flags: &str| {
        let (folder, winds) = prepare(&[file]);
        folder.run(&format!("cslr run {winds} -n 6 --days 1 --release 90,30@300 --out out.nc {flags}"));
        last(&folder, "release_1")
    };
    let reference = puff(sheared(), "");
    assert_eq!(puff(sheared(), "--threads 3"), reference);
    for (units, size) in [("units = \"Pa\"", 100.0), ("units = \"millibars\"", 1.0)] {
        let upward = sheared().with(|file| {
            file.points("lev", LEVELS.into_iter().rev());
            file.add(Variable::new("lev", &["lev"], &[units], move |at| size * at["lev"]));
            both(file, |wind| wind.dimensions = vec!["lon", "lev", "time", "lat"]);
        });
        assert_eq!(puff(upward, ""), reference, "{units}");
    }
}

#[test]
fn air_rises_and_sinks_as_continuity_demands_both_forwards_and_backwards() {
    let (folder, winds) = prepare(&[overturning()]);
    for (days, scheme) in [(3.0, ""), (-3.0, ""), (3.0, "--scheme quartic")] {
        folder.run(&format!("cslr run {winds} -n 13 --days {days} --field 1.nc:origin --out out.nc {scheme}"));
        let origin = last(&folder, "origin");
        // Over a pole, tan(πp / 2p_ground) changes by a factor of e in the time a / 2v.
        for (panel, sense) in [(5, 1.0), (2, -1.0)] {
            let growth = f64::exp(sense * 2.0 * 10.0 * days * 86400.0 / 6.371e6);
            for (level, pressure) in steps(25.0, 50.0, 20).enumerate().skip(4).take(12) {
                let exact = 2.0 * GROUND / PI * (growth * (0.5 * PI * pressure / GROUND).tan()).atan();
                let found = origin[[level, panel, 6, 6]];
                assert!((found - exact).abs() < 8.0, "{days} days, {pressure} hPa: from {found}, not {exact}");
            }
        }
    }
}

#[test]
fn on_real_winds_a_long_run_keeps_its_air_and_its_mass() {
    let folder = Folder::new();
    folder.copy("../data/january/winds.nc", "winds.nc");
    let tracers = "--release 140,35@850 --shape uniform,slotted-cylinders";
    let report = folder.run(&format!("cslr run --winds winds.nc -n 8 --days 200 --every 1200 {tracers} --out out.nc"));
    for name in ["release_1", "uniform", "slotted_cylinders"] {
        let [start, end, drift, min, max] = numbers(&report, name)[..] else { panic!("{report}") };
        let masses = masses(&folder, name);
        assert!(masses.iter().all(|mass| (mass / masses[0] - 1.0).abs() < 1e-12), "{name}: {masses:?}");
        assert!(start == end && drift.abs() < 1e-12 && min >= 0.0 && max <= 1.0, "{report}");
    }
    assert!(last(&folder, "uniform").iter().all(|q| (q - 1.0).abs() < 1e-12));
    let air = folder.read("out.nc", "air_mass");
    assert!((&air / &air.index_axis(Axis(0), 0)).iter().all(|share| (share - 1.0).abs() < 1e-8));
    assert!(profile(&folder, "release_1").iter().all(|&share| share > 0.0 && share < 0.3), "the puff fills the air");
}

#[test]
fn a_step_that_the_library_refuses_is_taken_in_halves() {
    let (folder, winds) = prepare(&[on_levels(steady_rotation(), LEVELS)]);
    let turn = |hours: usize| {
        folder.run(&format!(
            "cslr run {winds} -n 4 --days 24 --courant 99 --shape twin-bells --every {hours} --out out.nc"
        ));
        last(&folder, "twin_bells")
    };
    // In 16 days the wind goes once round the sphere.
    assert_eq!(turn(576), turn(288));
}

/// The first record of a field in a run on `LEVELS`.
fn remapped(field: Cdl, name: &str) -> ArrayD<f64> {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    field.write(&folder, "field.nc");
    folder.run(&format!("cslr run {winds} -n 4 --days 1 --field field.nc:{name} --out out.nc"));
    folder.read("out.nc", name).index_axis_move(Axis(0), 0)
}

#[track_caller]
fn has_levels(field: &ArrayD<f64>, expected: [f64; 5]) {
    for (level, expected) in field.outer_iter().zip(expected) {
        assert!(level.iter().all(|q| (q - expected).abs() < 1e-9), "{:?} is not {expected}", level.first());
    }
}

#[test]
fn a_field_is_remapped_from_its_own_levels_or_fills_them_all() {
    // Its layers reach from 250 to 750 hPa.
    let coarse = overturning().with(|file| file.points("lev", steps(700.0, -100.0, 5)));
    has_levels(&remapped(coarse, "origin"), [300.0, 318.75, 500.0, 681.25, 700.0]);
    let flat = calm().with(|file| file.add(Variable::new("co2", &["lat", "lon"], &[], |_| 400.0)));
    has_levels(&remapped(flat, "co2"), [400.0; 5]);

    let cells = ["time", "lev", "lat", "lon"];
    let mut restart = gchp_restart().with(|file| file.add(Variable::new("SPC_O3", &cells, &[], |at| at["lev"] % 2.0)));
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    restart.write(&folder, "bare.nc");
    let phrases = ["SPC_O3 in bare.nc", "no pressures", "--select lev="];
    folder.refuses(&format!("cslr run {winds} -n 4 --field bare.nc --out out.nc"), &phrases);
    restart.add(Variable::new("DELP_DRY", &cells, &["units = \"hPa\""], |at| 50.0 + 100.0 * at["lev"]));
    has_levels(&remapped(restart, "SPC_O3"), [0.75, 0.0, 1.0, 1.0, 1.0]);
}

#[test]
fn a_run_goes_on_from_an_earlier_output() {
    let (folder, winds) = prepare(&[overturning()]);
    folder.run(&format!("cslr run {winds} -n 4 --days 2 --release 0,-60@700 --out first.nc"));
    folder.run(&format!("cslr run {winds} -n 4 --days 1 --start 1970-01-03 --field first.nc --out out.nc"));
    let handed_over = folder.read("first.nc", "release_1").index_axis_move(Axis(0), 8);
    assert!(largest_difference(&folder.read("out.nc", "release_1").index_axis_move(Axis(0), 0), &handed_over) < 1e-14);
}

#[test]
fn levels_that_cannot_be_used_are_named() {
    refuses(&[sheared()], "--release 0,0@85000", &["85000 hPa is outside", "0 to 1013.25 hPa"]);
    refuses(&[sheared()], "--release 0,0@high", &["perhaps @hPa"]);
    refuses(&[sheared()], "--level 300 --release 0,0@300", &["one level", "leave out @300"]);
    refuses(&[sheared()], "--level 300 --ps ps", &["one level", "leave out --ps"]);
    refuses(&[on_levels(calm(), [100.0, 500.0, 300.0])], "", &["do not rise or fall steadily"]);
    let alone = |without, levels| on_levels(calm(), levels).with(|file| drop(file.variables.remove(without)));
    refuses(&[alone("v", [200.0, 850.0]), alone("u", [200.0, 700.0])], "", &["on different levels", "--level"]);
    let hole = |at: &crate::cdl::Place| if at["lev"] == 700.0 && at["lat"] == 30.0 { f64::NAN } else { 0.0 };
    let aloft = sheared().with(|file| file.variable("u").map(move |_, at| hole(at)));
    refuses(&[aloft], "", &["latitude 30, lev 700", "--missing-as-zero"]);
}
