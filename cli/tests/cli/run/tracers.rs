//! Where tracers come from.

use std::f64::consts::PI;

use ndarray::{Axis, Zip};

use super::levels::LEVELS;
use super::{RUN, calm, largest_difference, last, miss, on_levels, prepare, rotation, unit_vector};
use crate::cdl::{Cdl, Variable, steps};

/// A field of 400 + 10y ppm on the unit sphere, which gains 100 each day. Each value is the mean over its box.
fn carbon() -> Cdl {
    let mut file = rotation();
    file.points("lon", steps(-180.0, 5.0, 72));
    file.points("lat", steps(87.5, -5.0, 36));
    file.variables.retain(|key, _| !["u", "v"].contains(key));
    file.add(Variable::new("co2", &["time", "lon", "lat"], &["units = \"ppm\""], |place| {
        let [(west, east), (south, north)] =
            ["lon", "lat"].map(|key| ((place[key] - 2.5).to_radians(), (place[key] + 2.5).to_radians()));
        let cosine =
            (north - south + 0.5 * ((2.0 * north).sin() - (2.0 * south).sin())) / (north.sin() - south.sin()) / 2.0;
        400.0 + 100.0 * place["time"] + 10.0 * cosine * (west.cos() - east.cos()) / (east - west)
    }));
    file
}

#[test]
fn a_puff_has_its_place_and_the_mass_of_a_cosine_bell() {
    let (folder, winds) = prepare(&[calm()]);
    let plan = folder.run(&format!("{RUN} {winds} --release -19.6,63.6,0 --release 0,-90,1500"));
    assert!(miss(&folder, "release_1", 90.0, 30.0) < 0.1);
    assert!(miss(&folder, "release_2", -19.6, 63.6) < 1.0);
    assert!(miss(&folder, "release_3", 0.0, -90.0) < 0.1);
    assert!(plan.contains("puff from -19.6, 63.6 of radius 626 km"), "a puff is at least a cell in radius: {plan}");
    let (earth, r) = (6.371e6_f64, 2.5e6 / 6.371e6_f64);
    let exact = PI * earth.powi(2) * (1.0 - r.cos() + (1.0 + r.cos()) / (1.0 - (PI / r).powi(2)));
    let mass = (last(&folder, "release_1") * last(&folder, "air_mass")).sum();
    assert!((mass / exact - 1.0).abs() < 1e-4, "{mass} against {exact}");
}

#[test]
fn each_shape_has_its_range_and_the_bell_is_the_default() {
    let (folder, winds) = prepare(&[calm()]);
    let shapes = [
        ("cosine-bell", 0.0, 1.0),
        ("step-cylinder", 0.0, 1000.0),
        ("twin-bells", 0.1, 1.0),
        ("gaussian-hills", 0.0, 0.95),
        ("slotted-cylinders", 0.1, 1.0),
        ("uniform", 1.0, 1.0),
    ];
    folder.run(&format!("cslr run {winds} --out out.nc --shape {},uniform", shapes.map(|shape| shape.0).join(",")));
    for (name, low, high) in shapes {
        let values = last(&folder, &name.replace('-', "_"));
        let (least, most) = values.fold((f64::MAX, f64::MIN), |(least, most), &v| (least.min(v), most.max(v)));
        assert!((least - low).abs() < 1e-6 && (most / high - 1.0).abs() < 0.02, "{name}: {least} to {most}");
    }
    assert_eq!(last(&folder, "uniform_2"), last(&folder, "uniform"));
    folder.run(&format!("cslr run {winds} --out out.nc -n 16"));
    assert!(miss(&folder, "cosine_bell", 270.0, 0.0) < 0.1);
}

#[test]
fn a_field_is_regridded_and_carried() {
    let (folder, winds) = prepare(&[rotation()]);
    carbon().write(&folder, "co2.nc");
    folder.run(&format!("{RUN} {winds} --field co2.nc"));
    // The quarter turn takes y to z.
    let (lons, lats) = (folder.read("out.nc", "lons"), folder.read("out.nc", "lats"));
    let exact =
        |axis: usize| Zip::from(&lons).and(&lats).map_collect(|&lon, &lat| 400.0 + 10.0 * unit_vector(lon, lat)[axis]);
    assert!(largest_difference(&folder.read("out.nc", "co2").index_axis_move(Axis(0), 0), &exact(1)) < 0.03);
    assert!(largest_difference(&last(&folder, "co2"), &exact(2)) < 0.2);
    assert!(folder.run("ncdump -h out.nc").contains("co2:units = \"ppm\""));

    folder.run(&format!("cslr run {winds} --field co2.nc:CO2 --start 2000-01-01T18:00 -n 4 --out out.nc"));
    assert!((last(&folder, "co2").mean().unwrap() - 500.0).abs() < 0.1, "the nearest record is that of day 1");
}

#[test]
fn a_run_can_go_on_from_an_earlier_output() {
    let (folder, winds) = prepare(&[rotation()]);
    folder.run(&format!("cslr run {winds} -n 16 --release 90,30,2500 --days 2 --out first.nc"));
    let again = format!("cslr run {winds} --field first.nc --start 2000-01-03 --out out.nc");
    folder.refuses(&again, &["first.nc has 16 cells", "--n 16"]);
    folder.run(&format!("{again} -n 16"));
    let handed_over = folder.read("first.nc", "release_1").index_axis_move(Axis(0), 8);
    assert_eq!(folder.read("out.nc", "release_1").index_axis_move(Axis(0), 0), handed_over);
    assert!(miss(&folder, "release_1", -90.0, 60.0) < 0.56);
}

#[test]
fn a_field_is_checked_as_the_winds_are() {
    let (folder, winds) = prepare(&[calm()]);
    let refuses = |field: Cdl, name: &str, phrases: &[&str]| {
        field.write(&folder, "f.nc");
        folder.refuses(&format!("{RUN} {winds} --field {name}"), phrases);
    };
    refuses(rotation(), "f.nc", &["ambiguous", "--field f.nc:VARIABLE", "u, v"]);
    refuses(carbon(), "f.nc:ch4", &["no field ch4", "co2"]);
    refuses(carbon().with(|file| file.points("lat", steps(0.0, 5.0, 5))), "f.nc", &["regional", "--regional"]);
    let southern =
        carbon().with(|file| file.variable("co2").map(|_, at| if at["lat"] > 0.0 { f64::NAN } else { -2.0 }));
    refuses(southern, "f.nc", &["co2 in f.nc", "1296 of 2592", "--missing-as-zero"]);
    folder.run(&format!("{RUN} {winds} --field f.nc --missing-as-zero"));
    assert!((last(&folder, "co2").mean().unwrap() + 1.0).abs() < 1e-9);
}

#[test]
fn the_tags_of_a_family_add_up_to_their_total() {
    let tags = "--source a=80,30,1500 --source b=100,35,1500 --source all=80,30,1500 --source all=100,35,1500";
    for winds in [rotation(), on_levels(rotation(), LEVELS)] {
        let (folder, winds) = prepare(&[winds]);
        let gap = |line: &str| {
            folder.run(&format!("{line} --out out.nc"));
            let total = last(&folder, "all");
            largest_difference(&(last(&folder, "a") + last(&folder, "b")), &total)
                / total.fold(0.0, |most, &q| q.max(most))
        };
        let run = format!("cslr run {winds} -n 12 --days 2 {tags}");
        assert!(gap(&format!("{run} --scheme monotone7")) > 1e-3);
        assert!(gap(&format!("{run} --family all=a,b")) < 1e-12);
        std::fs::rename(folder.path("out.nc"), folder.path("first.nc")).unwrap();
        assert!(gap("cslr run --restart first.nc") < 1e-12);
        for (flags, phrase) in [
            ("--family all=a,b --scheme quartic", "--scheme monotone7"),
            ("--family a,c", "no tracer c: give --family some of a, b, all"),
            ("--family a,b:0", "weights above 0"),
            ("--family a,b --family b,all", "--family"),
            ("--shape uniform --family uniform=a,b:2", "miss uniform by up to 1.0e0"),
        ] {
            folder.refuses(&format!("{run} {flags} --out out.nc"), &[phrase]);
        }
    }
}
