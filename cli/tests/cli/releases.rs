//! The command lines of releases 0.1 and 0.2 keep working, and the files that they wrote open whole.

use ndarray::Axis;

use crate::folder::Folder;

/// Output of those releases, with the tracers in it. Each has the command line that wrote it as its `history`.
const OUTPUT: [(&str, &[&str]); 4] = [
    ("format-1.nc", &["release_1", "uniform"]),
    ("level-0.2.nc", &["release_1", "source_1"]),
    ("pressure-0.2.nc", &["release_1", "age"]),
    ("hybrid-0.2.nc", &["source_1", "age"]),
];

fn with_winds() -> Folder {
    let folder = Folder::new();
    folder.copy("../data/winds/uwnd_mean.nc", "u.nc").copy("../data/winds/vwnd_mean.nc", "v.nc");
    folder.copy("../data/january/winds.nc", "january.nc");
    folder
}

#[test]
fn their_output_draws_and_goes_on_with_every_value() {
    let folder = with_winds();
    for (file, tracers) in OUTPUT {
        folder.copy(&format!("tests/fixtures/{file}"), "old.nc");
        let view = if folder.read("old.nc", "air_mass").ndim() == 5 { "--column --section" } else { "" };
        folder.run(&format!("cslr plot old.nc --var {} {view} --width 360 --out old.png", tracers.join(",")));
        // The tests of restarts make the winds of the hybrid file.
        if file == "hybrid-0.2.nc" {
            continue;
        }
        folder.run("cslr run --restart old.nc --days 1 --out out.nc");
        for name in tracers.iter().chain(&["air_mass", "time"]) {
            let (old, new) = (folder.read("old.nc", name), folder.read("out.nc", name));
            assert!(new.index_axis(Axis(0), 0) == old.outer_iter().next_back().unwrap(), "{name} of {file}");
        }
    }
}

/// Programs that read the output find all that they did.
#[test]
fn the_command_lines_of_release_0_2_write_the_layout_that_they_did() {
    let folder = with_winds();
    for file in ["level-0.2.nc", "pressure-0.2.nc"] {
        let old = folder.copy(&format!("tests/fixtures/{file}"), "old.nc").run("ncdump -h old.nc");
        folder.run(old.split(":history = \"").nth(1).unwrap().split('"').next().unwrap());
        let new = folder.run("ncdump -h first.nc");
        for line in old.lines().skip(1).filter(|line| !line.contains(":source")) {
            assert!(new.contains(line), "{file}: {line} is gone");
        }
    }
}

#[test]
fn every_flag_of_run_and_plot_is_taken() {
    let folder = with_winds();
    folder.copy("tests/fixtures/format-1.nc", "old.nc");
    folder.run(
        "cslr run --winds u.nc v.nc --u uwnd --v vwnd --wind-units m/s --select time=181 --level 200 --missing-as-zero \
         --regional --start 2000-01-31T06:00 --days 1 --every 12 --n 6 --courant 1 --scheme cslr1-m --threads 2 \
         --release 140,35 --shape cosine-bell,step-cylinder,twin-bells,gaussian-hills,slotted-cylinders -o one.nc",
    );
    assert_eq!(folder.read("one.nc", "slotted_cylinders").shape(), [3, 6, 6, 6]);
    folder.run("cslr run --winds u.nc v.nc -n 6 --days 1 --field old.nc:uniform --out field.nc");
    assert!(folder.read("field.nc", "uniform").iter().all(|value| (value - 1.0).abs() < 1e-12));
    folder.run("cslr plot one.nc --var release_1,twin_bells --time 2 --range 0.01,1 --log --width 360 -o one.png");

    folder.run(
        "cslr run --winds january.nc --bridge-gaps -n 4 --days -1 --every 24 --scheme linear7 --release 140,35,3000@850 \
         --source ground --source 0,0,3000@500 --lifetime source_1=5.5 --age --out all.nc",
    );
    assert_eq!(folder.read("all.nc", "source_2").shape(), [2, 14, 6, 4, 4]);
    folder.run("cslr plot all.nc --level 500 --width 360 --out all.gif");
    folder.run("cslr plot all.nc --select lev=850 --width 360");
    assert!(["one.png", "all.gif", "all.png"].iter().all(|picture| folder.path(picture).exists()));
    folder.refuses("cslr run --winds january.nc --ps absent --out out.nc", &["absent"]);
}

#[test]
fn every_name_of_verify_is_taken() {
    let folder = Folder::new();
    let report = folder.run(
        "cslr verify cosine-bell --n 8 --steps 16 --angle 90 --scheme quartic --form mass --bounds none \
         --moments rebuilt --threads 1 --json",
    );
    assert!(report.contains("l2"), "{report}");

    // Most of these take minutes. The command checks the words that come before --help.
    let groups = "paper suite quartic means steps dcmip";
    let cases = "step-cylinder moving-vortices slotted-cylinders twin-bells gaussian-hills mixing divergent terminator corners zonal \
                 dcmip-1-1 dcmip-1-2";
    for (before, values) in [
        ("", groups),
        ("", cases),
        ("--levels 30 --only hadley --out pictures --scheme", "cslr1m cslr1 cslr0 csl2 monotone7 linear7"),
        ("--form", "wind"),
        ("--bounds", "range default"),
        ("--moments", "carried none"),
    ] {
        values.split(' ').for_each(|value| drop(folder.run(&format!("cslr verify {before} {value} --help"))));
        folder.refuses(&format!("cslr verify {before} unheard-of --help"), &["unheard-of"]);
    }
}
