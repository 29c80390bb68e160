//! A run in two parts gives the bits of the unbroken one.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use ndarray::{ArrayD, Axis};

use super::emissions::counting;
use super::hybrid::cmip;
use super::levels::LEVELS;
use super::{calm, largest_difference, last, on_levels, prepare, rotation, steady_rotation};
use crate::cdl::Variable;
use crate::folder::Folder;

/// The last record of each of these variables.
fn state(folder: &Folder, names: &str) -> Vec<ArrayD<f64>> {
    names.split(' ').chain(["air_mass", "time"]).map(|name| last(folder, name)).collect()
}

/// With the winds, a first field `co2`, and a flux `e` that changes from a source to a sink.
fn inputs(winds: crate::cdl::Cdl) -> Folder {
    let (folder, _) = prepare(&[winds]);
    let mut file = counting(5, &["units = \"days since 2000-01-01\""], |day| day as f64);
    file.variable("e").map(|value, at| 1e5 * value * (2.5 - at["time"]));
    file.add(Variable::new("co2", &["lat", "lon"], &["units = \"ppm\""], |at| 400.0 + at["lat"] / 9.0));
    file.write(&folder, "e.nc");
    folder
}

#[test]
fn a_restart_gives_the_same_bits_with_any_scheme_levels_and_direction() {
    let tracers = "--release 90,30,3000 --field e.nc:co2 --source co2=e.nc:e --source e.nc:e --lifetime release_1=3";
    let layered = "--age --source 0,0@500";
    for (winds, flags, days, names) in [
        (rotation(), "", 1.0, ""),
        (rotation(), "--scheme quartic", -1.0, ""),
        (cmip(), layered, 1.0, " age source_3"),
        (cmip(), &format!("{layered} --scheme cslr1m"), 1.0, " age source_3"),
        (on_levels(steady_rotation(), LEVELS), &format!("{layered} --start 2000-01-01"), 1.0, " age source_3"),
    ] {
        let (folder, names) = (inputs(winds), format!("release_1 co2 e{names}"));
        let run = format!("cslr run --winds 1.nc -n 6 --every 8.4 --courant 0.4 {tracers} {flags}");
        folder.run(&format!("{run} --days {} --out out.nc", 3.5 * days));
        let unbroken = state(&folder, &names);
        folder.run(&format!("{run} --days {} --out first.nc", 0.35 * days));
        let report = folder.run(&format!("cslr run --restart first.nc --days {} --out second.nc", 1.4 * days));
        assert!(!report.contains("note"), "{report}");
        folder.run(&format!("cslr run --restart second.nc --days {} --threads 2 --out out.nc", 1.75 * days));
        assert!(state(&folder, &names) == unbroken, "{flags}");
    }
}

#[test]
fn a_killed_run_goes_on_in_its_partial_file() {
    let folder = inputs(rotation());
    let run =
        "cslr run --winds 1.nc -n 4 --days 4 --every 6 --courant 0.001 --source e.nc:e --lonlat 30 --stations s.csv";
    std::fs::write(folder.path("s.csv"), "lon,lat\n10,20\n").unwrap();
    folder.run(&format!("{run} --out whole.nc"));
    for again in ["cslr run", run] {
        let mut command = folder.command(&format!("{run} --out out.nc"));
        let mut child = command.env("CSLR_LOG", "debug").stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        // It cannot run far ahead of the reader of its log.
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(log.any(|line| line.unwrap().ends_with("(20%)")));
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        // The kill may come in the middle of a record.
        let partial = std::fs::read(folder.path("out.nc.partial")).unwrap();
        std::fs::write(folder.path("out.nc.partial"), [&partial[..], &[7; 1000]].concat()).unwrap();

        folder.run(&format!("{again} --restart out.nc.partial --out out.nc"));
        for (ending, name) in [("nc", "e"), ("nc", "time"), ("lonlat.nc", "e"), ("lonlat.nc", "time")] {
            assert!(
                folder.read(&format!("out.{ending}"), name) == folder.read(&format!("whole.{ending}"), name),
                "{name}"
            );
        }
        let [ours, whole] =
            ["out", "whole"].map(|name| std::fs::read(folder.path(&format!("{name}.stations.csv"))).unwrap());
        assert!(ours == whole);
        assert!(folder.names().iter().all(|name| !name.ends_with(".partial")));
    }
}

#[test]
fn a_restart_may_take_later_winds() {
    let during = |days: &[f64]| rotation().with(|file| file.points("time", days.to_vec()));
    let (folder, winds) = prepare(&[during(&[0.0, 1.0]), during(&[1.0, 4.0])]);
    folder.run(&format!("cslr run {winds} -n 6 --out out.nc"));
    let unbroken = state(&folder, "cosine_bell");
    folder.run("cslr run --winds 1.nc -n 6 --out first.nc");
    folder.refuses("cslr run --restart first.nc --out out.nc", &["give --winds that go on from 2000-01-02"]);
    folder.run("cslr run --restart first.nc --winds 2.nc --out out.nc");
    assert!(state(&folder, "cosine_bell") == unbroken);
}

#[test]
fn files_of_earlier_releases_go_on_and_the_command_says_what_they_lack() {
    let folder = Folder::new();
    folder.copy("tests/fixtures/format-1.nc", "old.nc");
    folder.copy("../data/winds/uwnd_mean.nc", "u.nc").copy("../data/winds/vwnd_mean.nc", "v.nc");
    let report = folder.run("cslr run --restart old.nc --winds u.nc v.nc --days 1 --out out.nc");
    assert!(report.contains("old.nc has no moments of CSLR1-M"), "{report}");
    assert_eq!(folder.read("out.nc", "time").as_slice().unwrap(), [48.0, 72.0]);
    for name in ["release_1", "air_mass"] {
        assert_eq!(
            folder.read("out.nc", name).index_axis(Axis(0), 0),
            folder.read("old.nc", name).index_axis(Axis(0), 2)
        );
    }

    // Release 0.2 wrote this after one day, and had no moments to keep.
    let (folder, _) = prepare(&[cmip()]);
    folder.copy("tests/fixtures/hybrid-0.2.nc", "old.nc").run("cslr plot old.nc --level 500 --column --section");
    let report = folder.run("cslr run --restart old.nc --days 1 --out out.nc");
    assert!(!report.contains("note"), "{report}");
    for name in ["source_1", "age", "air_mass", "surface_pressure"] {
        let (old, new) = (folder.read("old.nc", name), folder.read("out.nc", name));
        assert_eq!(new.index_axis(Axis(0), 0), old.index_axis(Axis(0), 1), "{name}");
    }
    let day = 86400.0;
    let mass = (last(&folder, "source_1") * last(&folder, "air_mass")).sum();
    assert!((mass / (3.0 * day * (1.0 - f64::exp(-2.0 / 3.0))) - 1.0).abs() < 1e-12);
    assert!(last(&folder, "age").iter().any(|&age| age > 1.99));
}

#[test]
fn what_cannot_be_continued_is_refused_with_its_cure() {
    let (folder, _) = prepare(&[on_levels(calm(), LEVELS), on_levels(calm(), [200.0, 500.0, 700.0, 850.0, 1000.0])]);
    folder.run("cslr run --winds 1.nc -n 4 --days 1 --release 0,0 --lonlat 30 --out first.nc");
    for (flags, phrases) in [
        ("--restart 1.nc", ["not the output of cslr run", "--field 1.nc"]),
        ("--restart first.lonlat.nc", ["not the output of cslr run on the cube", "--field"]),
        ("--restart first.nc -n 6", ["has 4 cells", "--n 4"]),
        ("--restart first.nc --winds 2.nc", ["other layers", "--field"]),
        ("--restart first.nc --release 10,0", ["the tracers of first.nc", "leave out --release"]),
        ("--restart first.nc --source ground", ["the flags make release_1, source_1", "--field"]),
        ("--restart first.nc --start 2000-01-03", ["goes on from 2000-01-02", "leave out --start"]),
        ("--restart first.nc --days -1", ["cannot turn back", "--days"]),
    ] {
        folder.refuses(&format!("cslr run {flags} --out out.nc"), &phrases);
    }
    folder.refuses("cslr run --restart first.nc --out first.nc", &["would destroy the input first.nc"]);
    let report = folder.run("cslr run --winds 1.nc -n 4 --field first.nc --out out.nc");
    assert!(report.contains("--restart first.nc continues that run"), "{report}");
    assert!(largest_difference(&last(&folder, "release_1"), &folder.read("first.nc", "release_1")) < 1e-14);
}
