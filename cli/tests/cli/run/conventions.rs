//! However a file describes its model levels, the run has the same layers, the same way up.

use ndarray::{ArrayD, Axis};

use super::hybrid::{AP, B, MAP, PA, add_coefficients, cam, cdo, cmip, middle, numbered, surface_at};
use super::levels::LEVELS;
use super::refusals::refuses;
use super::{both, calm, largest_difference, last, on_levels, prepare, rotation};
use crate::cdl::{Cdl, Place, Variable, gchp_restart, steps};
use crate::folder::Folder;

const CELLS: [&str; 4] = ["time", "lev", "lat", "lon"];
const MILLIBARS: &str = "units = \"mb\"";

/// Each level has its own speed, so that levels in the wrong order show.
fn run(files: &[Cdl]) -> (Folder, String) {
    let shear = |file: &Cdl| {
        file.with(|file| {
            for wind in file.variables.values_mut().filter(|variable| ["u", "v"].contains(&variable.name)) {
                wind.map(|value, at| value * at["lev"] / 4.0);
            }
        })
    };
    let (folder, winds) = prepare(&files.iter().map(shear).collect::<Vec<_>>());
    let report =
        folder.run(&format!("cslr run {winds} -n 4 --days 1 --every 24 --release 90,30,4000@400 --out out.nc"));
    (folder, report)
}

/// The mass of the puff in each cell at the end, as a share of the largest.
fn puff(files: &[Cdl]) -> ArrayD<f64> {
    let (folder, _) = run(files);
    let mass = last(&folder, "release_1") * last(&folder, "air_mass");
    &mass / mass.fold(0.0, |most: f64, &mass| most.max(mass))
}

/// Levels with these attributes, numbered from the top, over the surface pressure `ps`.
fn plain(attributes: &[&'static str]) -> Cdl {
    numbered(attributes).with(|file| file.add(Variable::new("ps", &MAP, &[PA], surface_at)))
}

/// The same, labelled with their pressures over ground at 1000 hPa times `sign`.
fn labelled(attributes: &[&'static str], sign: f64) -> Cdl {
    let label = move |at: &Place| sign * (middle(AP, at["lev"]) / 100.0 + 1000.0 * middle(B, at["lev"]));
    plain(&[]).with(|file| file.add(Variable::new("lev", &["lev"], attributes, label)))
}

fn add_interfaces(file: &mut Cdl, [a, b]: [&'static str; 2]) {
    file.dimensions.insert("half", ("half", steps(0.0, 1.0, 5).collect()));
    file.add(Variable::new(a, &["half"], &[], |at| AP[at["half"] as usize]));
    file.add(Variable::new(b, &["half"], &[], |at| B[at["half"] as usize]));
}

/// In Pa.
fn thickness(at: &Place) -> f64 {
    let below = at["lev"] as usize;
    AP[below] - AP[below - 1] + (B[below] - B[below - 1]) * surface_at(at)
}

/// ERA5 by way of CDO, whose coefficients have a dimension of their own.
fn cdo_with_levels(numbers: &[f64]) -> [Cdl; 2] {
    let [mut winds, pressure] = cdo();
    winds.points("lev", numbers.to_vec());
    winds.dimensions.insert("nhym", ("nhym", steps(1.0, 1.0, 4).collect()));
    winds.add(Variable::new("hyam", &["nhym"], &[PA], |at| middle(AP, at["nhym"])));
    winds.add(Variable::new("hybm", &["nhym"], &[], |at| middle(B, at["nhym"])));
    [winds, pressure]
}

#[test]
fn every_layout_of_model_levels_gives_the_same_run() {
    let without_formula = |file: &mut Cdl| file.variable("lev_bnds").attributes.clear();
    let pv =
        format!("GRIB_pv = {}", [AP, B].as_flattened().iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(", "));
    let pv: &str = pv.leak();
    let [ecmwf, _] = cdo();
    let layouts = [
        ("labels in mb", labelled(&[MILLIBARS], 1.0).with(|file| add_coefficients(file, &[], 1e5))),
        ("pk and bk", labelled(&[MILLIBARS], 1.0).with(|file| add_interfaces(file, ["pk", "bk"]))),
        (
            "pk and bk, sorted",
            labelled(&[MILLIBARS], 1.0).with(|file| {
                add_interfaces(file, ["pk", "bk"]);
                file.points("lev", steps(4.0, -1.0, 4));
            }),
        ),
        (
            "bounds without units",
            cmip().with(|file| {
                file.add(Variable::new("ap", &["lev"], &["units = \"hPa\""], |at| middle(AP, at["lev"]) / 100.0));
                file.variable("ap_bnds").attributes.clear();
                file.variable("ap_bnds").map(|pascals, _| pascals / 100.0);
            }),
        ),
        (
            "bounds named by the terms",
            cmip().with(|file| {
                without_formula(file);
                (file.variable("ap_bnds").name, file.variable("b_bnds").name) = ("ap_edges", "b_edges");
                file.variable("ap").attributes.push("bounds = \"ap_edges\"");
                file.variable("b").attributes.push("bounds = \"b_edges\"");
            }),
        ),
        (
            "terms along time",
            cam().with(|file| {
                for key in ["hyam", "hybm", "hyai", "hybi", "P0"] {
                    file.variable(key).dimensions.insert(0, "time");
                }
            }),
        ),
        (
            "formula_term",
            cmip().with(|file| file.variable("lev").attributes[0] = "formula_term = \"ap: ap b: b ps: ps\""),
        ),
        (
            "a formula only on the bounds",
            cmip().with(|file| {
                file.add(labelled(&[MILLIBARS, "bounds = \"lev_bnds\""], -1.0).variables["lev"].clone());
                file.variables.retain(|key, _| !["ap", "b"].contains(key));
            }),
        ),
        (
            "a_model",
            plain(&[]).with(|file| {
                file.add(Variable::new("a_model", &["lev"], &[PA], |at| middle(AP, at["lev"])));
                file.add(Variable::new("b_model", &["lev"], &[], |at| middle(B, at["lev"])));
                add_interfaces(file, ["a_half", "b_half"]);
            }),
        ),
        ("GRIB_pv", plain(&[]).with(|file| both(file, |wind| wind.attributes.push(pv)))),
        ("DELP", plain(&[]).with(|file| file.add(Variable::new("DELP", &CELLS, &[PA], thickness)))),
        (
            "lnsp on the first level",
            ecmwf.with(|file| {
                file.add(Variable::new("lnsp", &CELLS, &[], |at| {
                    if at["lev"] == 1.0 { surface_at(at).ln() } else { f64::NAN }
                }));
            }),
        ),
    ];
    let reference = puff(&[cmip()]);
    for (what, file) in layouts {
        assert!(largest_difference(&puff(&[file]), &reference) < 1e-8, "{what}");
    }
    assert!(largest_difference(&puff(&cdo_with_levels(&[4.0, 3.0, 2.0, 1.0])), &reference) < 1e-8);
}

#[test]
fn some_of_a_models_levels_keep_their_own_interfaces() {
    let (folder, _) = run(&cdo_with_levels(&[3.0, 2.0]));
    assert_eq!(folder.read("out.nc", "lev_b_bnds").as_slice().unwrap(), [B[1], B[2], B[2], B[3]]);
}

#[test]
fn pressure_levels_ignore_the_coefficients_of_the_model_that_they_came_from() {
    let mut file = plain(&[]).with(|file| add_interfaces(file, ["pk", "bk"]));
    file.add(Variable::new("lev", &["lev"], &[MILLIBARS], |at| [200.0, 500.0, 850.0, 1000.0][at["lev"] as usize - 1]));
    assert!(run(&[file]).1.contains("over flat ground"));
}

#[test]
fn labelled_levels_without_a_surface_pressure_lie_flat_and_say_so() {
    let mut file = labelled(&[MILLIBARS], 1.0).with(|file| add_coefficients(file, &[], 1e5));
    file.variables.remove("ps");
    assert!(run(&[file]).1.contains("no wind file has a surface pressure, so the ground is flat"));
}

#[test]
fn the_logarithm_of_pressure_is_a_coordinate() {
    let mut file = on_levels(rotation(), LEVELS);
    let formula = ["formula_terms = \"p0: p0 lev: lev\""];
    file.add(Variable::new("lev", &["lev"], &formula, |at| -(at["lev"] / 500.0).ln()));
    file.add(Variable::new("p0", &[], &["units = \"hPa\""], |_| 500.0));
    let (folder, winds) = prepare(&[file]);
    folder.run(&format!("cslr run {winds} -n 4 --out out.nc"));
    assert!(folder.read("out.nc", "lev").iter().zip(LEVELS).all(|(found, level)| (found - level).abs() < 1e-9));
}

#[test]
fn the_thin_end_of_a_field_is_its_top_on_either_grid() {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    let mut lonlat = calm().with(|file| file.axis("lev", &["positive = \"down\""], steps(1.0, 1.0, 3)));
    lonlat.points("time", [0.0]);
    for (mut file, layers) in [
        (gchp_restart(), [600.0, 300.0, 100.0]),
        (lonlat.clone(), [600.0, 300.0, 100.0]),
        (lonlat, [100.0, 300.0, 600.0]),
    ] {
        let across = move |at: &Place| layers[at["lev"] as usize - 1];
        file.add(Variable::new("Met_DELPDRY", &CELLS, &["units = \"hPa\""], across));
        file.add(Variable::new("o3", &CELLS, &[], move |at| f64::from(across(at) == 100.0)));
        file.write(&folder, "field.nc");
        folder.run(&format!("cslr run {winds} -n 4 --days 1 --field field.nc:o3 --out out.nc"));
        for (level, expected) in last(&folder, "o3").outer_iter().zip([0.5, 0.0, 0.0, 0.0, 0.0]) {
            assert!(level.iter().all(|q| (q - expected).abs() < 1e-9), "{layers:?}");
        }
    }
}

#[test]
fn winds_on_thicknesses_alone_stand_on_their_sum_whichever_end_comes_first() {
    let from_the_ground = numbered(&["positive = \"down\""]).with(|file| {
        file.points("lev", steps(4.0, -1.0, 4));
        file.variable("lev").map(|number, _| 5.0 - number);
        let across = |at: &Place| at["lev"] * surface_at(at) / 10.0;
        file.add(Variable::new("DELP", &CELLS, &[PA], across));
    });
    let sigma = plain(&["formula_terms = \"sigma: sigma ps: ps\""]).with(|file| {
        file.add(Variable::new("sigma", &["lev"], &["bounds = \"ends\""], |at| at["lev"].powi(2) / 20.0));
        file.dimensions.insert("nb", ("nb", vec![-1.0, 1.0]));
        file.add(Variable::new("ends", &["lev", "nb"], &[], |at| at["lev"] * (at["lev"] + at["nb"]) / 20.0));
    });
    assert!(largest_difference(&puff(&[from_the_ground]), &puff(&[sigma])) < 1e-8);
}

#[test]
fn a_regional_field_or_wind_may_be_on_hybrid_levels() {
    let mut region = cam().with(|file| file.add(Variable::new("q", &CELLS, &[], |_| 1.0)));
    region.points("lon", steps(0.0, 10.0, 7));
    region.points("lat", steps(20.0, 10.0, 6));
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    region.write(&folder, "region.nc");
    let area = 70_f64.to_radians() * (75_f64.to_radians().sin() - 15_f64.to_radians().sin()) * 6.371e6_f64.powi(2);
    for winds in [&winds, "--winds region.nc"] {
        folder.run(&format!("cslr run {winds} -n 8 --days 0.1 --field region.nc:q --regional --out out.nc"));
        let covered = folder.read("out.nc", "q").index_axis_move(Axis(0), 0) * folder.read("out.nc", "area");
        assert!(covered.outer_iter().all(|level| (level.sum() / area - 1.0).abs() < 1e-10));
    }
}

#[test]
fn a_surface_pressure_a_hundred_times_off_is_refused() {
    let in_pascals = cam().with(|file| file.variable("PS").map(|hectopascals, _| 100.0 * hectopascals));
    refuses(std::slice::from_ref(&in_pascals), "", &["PS in 1.nc", "too much air", "ncatted -a units,PS,o,c,Pa 1.nc"]);
    let sigma = plain(&["formula_terms = \"sigma: lev ps: ps\""]).with(|file| {
        file.variable("lev").map(|number, _| number / 4.0 - 0.125);
        file.variable("ps").map(|pascals, _| pascals / 100.0);
    });
    refuses(&[sigma], "", &["leaves no air", "units,ps,o,c,hPa"]);
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    in_pascals.write(&folder, "field.nc");
    folder.refuses(
        &format!("cslr run {winds} -n 4 --field field.nc:u --out out.nc"),
        &["PS in field.nc", "too much air"],
    );
}

#[test]
fn values_under_the_ground_come_from_the_air_above() {
    let whole = on_levels(rotation(), LEVELS).with(|file| file.add(Variable::new("co2", &CELLS, &[], |_| 400.0)));
    let masked = whole.with(|file| {
        let is_buried =
            |at: &Place| at["lev"] > 600.0 && (at["lon"] - 90.0).abs() < 25.0 && (at["lat"] - 30.0).abs() < 15.0;
        for key in ["u", "v", "co2"] {
            file.variable(key).map(move |value, at| if is_buried(at) { f64::NAN } else { value });
        }
    });
    for flags in ["", "--missing-as-zero", "--level 900"] {
        let [whole, masked] = [&whole, &masked].map(|file| {
            let (folder, winds) = prepare(std::slice::from_ref(file));
            folder
                .run(&format!("cslr run {winds} -n 6 --days 1 --release 90,30 --field 1.nc:co2 --out out.nc {flags}"));
            assert!(last(&folder, "co2").iter().all(|q| (q - 400.0).abs() < 1e-9));
            last(&folder, "release_1")
        });
        assert_eq!(whole, masked, "{flags}");
    }
}
