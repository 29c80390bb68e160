//! `cslr verify`: telling parts of each group, single cases, pictures and refusals.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::process::Output;

use serde_json::Value;

fn verify(line: &str, more: &[&str]) -> Output {
    crate::cslr(&[&["verify"], &line.split(' ').collect::<Vec<_>>()[..], more].concat())
}

/// The rows of all tables of a run that must pass.
fn rows(line: &str) -> Vec<Value> {
    let output = verify(line, &["--json"]);
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && output.stderr.is_empty(), "{}{report}", String::from_utf8_lossy(&output.stderr));
    let document: Value = serde_json::from_str(&report).unwrap();
    assert_eq!(document["passed"], true);
    document["tables"].as_array().unwrap().iter().flat_map(|table| table["rows"].as_array().unwrap().clone()).collect()
}

/// How many limits on `figure` a run meets.
fn limits_met(line: &str, figure: &str) -> usize {
    let checks = rows(line).into_iter().flat_map(|row| row["checks"].as_array().unwrap().clone());
    checks.filter(|check| check["figure"] == figure && check["met"] == true).count()
}

/// One of our own figures for a single case.
fn figure(line: &str, name: &str) -> f64 {
    rows(line).last().unwrap()[name].as_f64().unwrap()
}

#[test]
fn cosine_bells_match_the_paper_in_both_forms() {
    assert_eq!(limits_met("paper --only cosine-bell", "linf"), 5 * 2 * 2);
}

#[test]
fn deforming_flows_match_the_paper() {
    for line in ["twin-bells", "twin-bells --form wind --scheme cslr1", "moving-vortices --form wind"] {
        assert_eq!(limits_met(line, "linf"), 1, "{line}");
    }
}

#[test]
fn quartic_reaches_its_goals() {
    assert_eq!(limits_met("quartic --only twin-bells,cosine-bell,slotted-cylinders", "l2"), 4 + 4 + 1);
}

#[test]
fn quartic_leaves_no_streak_behind_the_corners() {
    assert_eq!(limits_met("quartic --only corners", "l2_order"), 12);
}

#[test]
fn schemes_of_means_reach_their_accuracy() {
    assert_eq!(limits_met("means --only twin-bells,cosine-bell,hill", "l2"), 2 * (2 + 4 + 11));
}

#[test]
fn monotone_schemes_make_no_extremum_and_keep_linear_relations() {
    assert_eq!(limits_met("means --only extrema", "overshoot"), 2 * 4 * 3);
    assert_eq!(limits_met("means --only relation", "error"), 2 * 2 * 3);
    assert_eq!(limits_met("means --only terminator", "linf"), 4);
}

#[test]
fn the_cubes_edges_shed_only_faint_stripes() {
    assert_eq!(limits_met("means --only zonal", "stripes"), 2 * 4);
    // Two cells a step is where the stripes of all four edges add up; 79 steps are a Courant number of 2.5,
    // and 140 the longest that take three sweeps.
    for method in ["monotone7", "cslr1m --moments none", "cslr1m", "quartic"] {
        for steps in [140, 96, 79] {
            let stripes = figure(&format!("zonal --bounds default --steps {steps} --scheme {method}"), "stripes");
            assert!(stripes < 0.5, "{method}, {steps} steps: {stripes}%");
        }
    }
}

#[test]
fn hadley_cells_unfold_their_layer_on_either_axis() {
    assert_eq!(limits_met("dcmip --only hadley-coarse", "l2"), 2);
}

#[test]
fn every_kind_of_scheme_follows_the_deforming_flow_in_three_dimensions() {
    for (method, most) in [("monotone7", 0.75), ("linear7", 0.65), ("cslr1m", 0.78)] {
        let bells = rows(&format!("dcmip-1-1 --n 12 --levels 24 --steps 48 --scheme {method}")).remove(0);
        assert!(bells["l2"].as_f64().unwrap() < most && bells["mass"].as_f64().unwrap() < 1e-13, "{bells}");
    }
}

#[test]
fn parabola_oscillates_and_rational_profile_does_not() {
    let undershoot = |scheme| figure(&format!("step-cylinder --n 24 --form wind --scheme {scheme}"), "q_min");
    assert!(undershoot("csl2") < -0.01 && undershoot("cslr1") > -1e-3);
}

#[test]
fn rational_profile_mixes_more_and_unmixes_less_than_the_parabola() {
    let [parabola, rational] =
        ["csl2", "cslr1"].map(|scheme| rows(&format!("mixing --n 30 --scheme {scheme}")).remove(0));
    assert!(rational["l_r"].as_f64() > parabola["l_r"].as_f64() && rational["l_u"].as_f64() < parabola["l_u"].as_f64());
}

#[test]
fn total_chlorine_stays_constant() {
    for scheme in ["cslr1m", "quartic"] {
        assert_eq!(limits_met(&format!("terminator --n 48 --scheme {scheme}"), "linf"), 1);
    }
}

#[test]
fn errors_fall_with_the_grid_spacing_in_both_deforming_flows() {
    for case in ["gaussian-hills", "divergent"] {
        let [coarse, fine] = [24, 48].map(|n| figure(&format!("{case} --scheme quartic --n {n}"), "l2"));
        assert!(fine < coarse / 3.0, "{case}: {coarse}, then {fine}");
    }
}

#[test]
fn figures_do_not_depend_on_threads() {
    assert_eq!(rows("slotted-cylinders --n 12 --threads 1"), rows("slotted-cylinders --n 12 --threads 3"));
}

#[test]
fn each_kind_of_picture_is_drawn() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("verify-pictures");
    std::fs::remove_dir_all(&folder).ok();
    for case in ["cosine-bell", "mixing", "terminator", "dcmip-1-1 --levels 8", "dcmip-1-2 --levels 8"] {
        assert!(verify(case, &["--n", "8", "--out", folder.to_str().unwrap()]).status.success());
    }
    for name in ["cosine-bell", "cosine-bell-history", "mixing", "terminator", "dcmip-1-1", "dcmip-1-2"] {
        let file = BufReader::new(File::open(folder.join(name).with_extension("png")).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut rgb = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut rgb).unwrap();
        assert!(rgb.chunks(3).filter(|pixel| pixel[0] != pixel[2]).count() > 300, "{name} has no colour");
    }
}

#[test]
fn wrong_arguments_are_refused_with_the_valid_choices() {
    for (line, advice) in [
        ("bell", "cosine-bell, step-cylinder"),
        ("corners --scheme ppm", "cslr1m, cslr1, cslr0, csl2, quartic"),
        ("corners --n 3", "4..=1024"),
        ("corners --steps 0", "1..=1000000"),
        ("corners --threads 0", "1..=1024"),
        ("corners --angle nan", "from -360 to 360"),
        ("twin-bells --angle 10", "applies to cosine-bell"),
        ("zonal --angle 10", "applies to cosine-bell"),
        ("zonal --scheme linear7 --moments carried", "LINEAR7 has no moments"),
        ("zonal --levels 3", "applies to dcmip-1-1"),
        ("dcmip-1-2 --levels 0", "1..=1024"),
        ("dcmip-1-2 --form wind", "runs in the mass form"),
        ("dcmip-1-1 --angle 400", "from -360 to 360"),
        ("mixing --steps 7", "must be even"),
        ("paper --n 16", "for one case"),
        ("suite --only bells", "convergence, deformation, divergent, terminator"),
        ("corners --only corners", "paper, suite or quartic"),
        ("corners --out Cargo.toml/pictures", "cannot make the folder"),
    ] {
        let output = verify(line, &[]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && output.stdout.is_empty() && message.contains(advice), "{line}: {message}");
    }
}
