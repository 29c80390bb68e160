//! The step, the budget and the file that a run leaves.

use std::f64::consts::{FRAC_PI_4, SQRT_2};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use ndarray::{Axis, Zip};

use super::{RUN, SPEED, both, last, masses, miss, numbers, prepare, rotation, steady_rotation};
use crate::folder::Folder;

#[test]
fn the_step_follows_the_courant_number_and_lands_on_each_record() {
    let (folder, winds) = prepare(&[steady_rotation()]);
    for courant in [0.5, 3.0] {
        let flags = format!("-n 16 --days 4 --every 40 --courant {courant} --release 90,30,2500 --out out.nc");
        let report = folder.run(&format!("cslr run {winds} {flags}"));
        let [steps, dt, reached] = numbers(&report, "steps")[..] else { panic!("{report}") };
        // The flow follows one ring of the cube, whose narrowest cells are those at a panel's edge.
        let narrowest = 6.371e6 * (FRAC_PI_4 - (SQRT_2 * (0.875 * 3_f64.sqrt().recip().asin()).tan()).atan());
        assert!((reached / (SPEED * dt / narrowest) - 1.0).abs() < 0.15, "{report}");
        let per_record = (40.0 * 3600.0 / dt).round();
        assert!(reached <= courant && reached * per_record / (per_record - 1.0) > courant, "{report}");
        assert!(steps > 2.0 * per_record && steps < 3.0 * per_record, "{report}");
        assert_eq!(folder.read("out.nc", "time").as_slice().unwrap(), [0.0, 40.0, 80.0, 96.0]);
        assert!(miss(&folder, "release_1", -90.0, 60.0) < 0.56);
    }
}

#[test]
fn the_start_and_the_end_are_written_however_rare_the_records() {
    let (folder, winds) = prepare(&[rotation()]);
    folder.run(&format!("cslr run {winds} -n 16 --release 90,30,2500 --every 1e308 --out out.nc"));
    assert_eq!(folder.read("out.nc", "time").as_slice().unwrap(), [0.0, 96.0]);
    assert!(miss(&folder, "release_1", -90.0, 60.0) < 0.56);
}

#[test]
fn on_real_winds_the_file_bears_out_the_budget() {
    let folder = Folder::new();
    folder.copy("../data/winds/uwnd_mean.nc", "u.nc").copy("../data/winds/vwnd_mean.nc", "v.nc");
    let tracers = "--release 140,35 --shape uniform,slotted-cylinders";
    let report = folder.run(&format!("cslr run --winds u.nc v.nc --level 200 -n 24 {tracers} --out out.nc"));
    for name in ["release_1", "uniform", "slotted_cylinders"] {
        let [start, end, refilled, drift, min, max] = numbers(&report, name)[..] else { panic!("{report}") };
        let masses = masses(&folder, name);
        assert_eq!(masses.len(), 41);
        assert!(masses.iter().all(|mass| (mass / masses[0] - 1.0).abs() < 1e-13), "{name}: {masses:?}");
        assert!((start / masses[0] - 1.0).abs() < 1e-9 && start == end && refilled == 0.0 && drift.abs() < 1e-13);
        assert!(min >= 0.0 && max <= 1.0, "{report}");
    }
    assert!(last(&folder, "uniform").iter().all(|q| (q - 1.0).abs() < 1e-13));
    assert!(last(&folder, "slotted_cylinders").iter().all(|q| (0.1..=1.0).contains(q)));
}

#[test]
fn a_flow_that_drains_a_hemisphere_runs_on_with_a_closed_budget() {
    let northward = rotation().with(|file| {
        both(file, |wind| wind.dimensions.retain(|key| *key != "time"));
        file.variable("u").map(|_, _| 0.0);
        file.variable("v").map(|_, place| 100.0 * place["lat"].to_radians().cos());
    });
    let (folder, winds) = prepare(&[northward]);
    // Left alone, the air at the south pole would fall by e^-800, below the smallest double.
    let report = folder.run(&format!("cslr run {winds} -n 8 --days 300 --shape uniform,twin-bells --out out.nc"));
    for name in ["uniform", "twin_bells"] {
        let (printed, masses) = (numbers(&report, name), masses(&folder, name));
        let gain = masses[masses.len() - 1] / masses[0] - 1.0;
        assert!(gain > 0.0 && (printed[2] / gain - 1.0).abs() < 0.06 && printed[3].abs() < 1e-12, "{report}");
    }
    assert!(last(&folder, "uniform").iter().all(|q| (q - 1.0).abs() < 1e-12));
    assert!(last(&folder, "twin_bells").iter().all(|q| (0.1..=1.0).contains(q)));
}

#[test]
fn real_winds_on_one_level_run_on_where_the_air_is_too_thin_for_the_step() {
    let folder = Folder::new();
    folder.copy("../data/winds/uwnd_mean.nc", "u.nc").copy("../data/winds/vwnd_mean.nc", "v.nc");
    // From the third month on, the library refuses some of these steps.
    let flags = "--select time=181 -n 16 --courant 12 --days 120 --every 1440 --shape uniform,slotted-cylinders";
    let report = folder.run(&format!("cslr run --winds u.nc v.nc {flags} --out out.nc"));
    let [.., drift, min, max] = numbers(&report, "slotted_cylinders")[..] else { panic!("{report}") };
    assert!(drift.abs() < 1e-13 && min >= 0.1 && max <= 1.0, "{report}");
    assert!(last(&folder, "uniform").iter().all(|q| (q - 1.0).abs() < 1e-13));
}

#[test]
fn the_layout_is_that_of_the_first_release() {
    let folder = Folder::new();
    folder.copy("tests/fixtures/format-1.nc", "old.nc");
    folder.copy("../data/winds/uwnd_mean.nc", "u.nc").copy("../data/winds/vwnd_mean.nc", "v.nc");
    folder
        .run("cslr run --winds u.nc v.nc -n 6 --release 140,35,3000 --shape uniform --days 2 --every 24 --out out.nc");
    let new = folder.run("ncdump -h out.nc");
    for line in folder.run("ncdump -h old.nc").lines().skip(1) {
        assert!(new.contains(line) || line.contains(":source") || line.contains(":history"), "{line} is gone");
    }
    for name in ["corner_lons", "corner_lats", "lons", "lats", "area", "contacts", "time"] {
        let (old, new) = (folder.read("old.nc", name), folder.read("out.nc", name));
        assert!(Zip::from(&old).and(&new).all(|old, new| (old - new).abs() < 1e-9 * (1.0 + old.abs())), "{name}");
    }
    assert!(folder.run("ncdump -t -v time out.nc").contains(r#""1970-01-01", "1970-01-02", "1970-01-03""#));
    // GEOS starts at the cube's corner, 10° west of 45°W.
    let first = ["corner_lons", "corner_lats"].map(|name| folder.read("out.nc", name)[[0, 0, 0]]);
    assert!((first[0] - 305.0).abs() < 1e-9 && (first[1] + 35.264_389_682_754_654).abs() < 1e-9);
}

#[test]
fn an_interrupted_run_leaves_the_earlier_file_and_its_own_records_apart() {
    let (folder, winds) = prepare(&[rotation()]);
    folder.run(&format!("{RUN} {winds}"));
    let earlier = std::fs::read(folder.path("out.nc")).unwrap();

    // This would take minutes. It prints its plan, down to a blank line, once the first record is written.
    let endless = format!("{RUN} {winds} --courant 1e-5");
    let mut child = folder.command(&endless).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let planned = BufReader::new(child.stdout.take().unwrap()).lines().any(|line| line.unwrap().is_empty());
    let second = folder.command(&format!("{RUN} {winds}")).output().unwrap();
    child.kill().unwrap();
    assert!(planned && !child.wait().unwrap().success());
    assert!(String::from_utf8_lossy(&second.stderr).contains("another cslr is writing out.nc"));

    assert_eq!(std::fs::read(folder.path("out.nc")).unwrap(), earlier);
    let start = folder.read("out.nc", "release_1").select(Axis(0), &[0]);
    assert_eq!(folder.read("out.nc.partial", "release_1"), start);
    folder.run(&format!("{RUN} {winds}"));
    assert_eq!(folder.names(), ["1.nc", "out.nc", "text.cdl"]);
}

#[test]
fn a_log_shows_progress_in_tenths() {
    let (folder, winds) = prepare(&[rotation()]);
    let log = String::from_utf8(folder.command(&format!("{RUN} {winds}")).output().unwrap().stderr).unwrap();
    assert!(log.lines().count() == 10 && log.ends_with("(100%)\n"), "{log}");
}
