//! The same winds, stored in all the ways that real files store them, give the same answer.

use std::sync::LazyLock;

use ndarray::ArrayD;

use super::{RUN, add_dimension, both, largest_difference, last, miss, prepare, rotation, steady_rotation};
use crate::cdl::{Cdl, Variable, steps};

/// Bounds on the change in a puff of height 1: when the file holds the same numbers, the same rounded to single
/// precision or to 0.01 m/s, and samples at other points.
pub const SAME: f64 = 1e-12;
pub const ROUNDED: f64 = 5e-4;
const RESAMPLED: f64 = 1e-2;

pub static REFERENCE: LazyLock<ArrayD<f64>> = LazyLock::new(|| puff(&[rotation()], ""));

/// The puff at the end, which must have arrived to within a tenth of a cell.
#[track_caller]
fn puff(files: &[Cdl], flags: &str) -> ArrayD<f64> {
    let (folder, winds) = prepare(files);
    folder.run(&format!("{RUN} {winds} {flags}"));
    let miss = miss(&folder, "release_1", -90.0, 60.0);
    assert!(miss < 0.56, "the puff is {miss}° from its place");
    last(&folder, "release_1")
}

#[track_caller]
pub fn agree(files: &[Cdl], flags: &str, bound: f64) {
    let difference = largest_difference(&puff(files, flags), &REFERENCE);
    assert!(difference <= bound, "the puff differs by {difference:e}");
}

#[track_caller]
pub fn agrees(change: impl FnOnce(&mut Cdl), flags: &str, bound: f64) {
    agree(&[rotation().with(change)], flags, bound);
}

#[test]
fn the_file_format_does_not_matter() {
    for format in ["classic", "64-bit-offset", "cdf5", "nc4", "nc7"] {
        agrees(|file| (file.format, file.unlimited) = (Some(format), Some("time")), "", SAME);
    }
    let compress = |file: &mut Cdl| {
        file.format = Some("nc4");
        both(file, |wind| {
            wind.attributes.extend(["_DeflateLevel = 4", "_Shuffle = \"true\"", "_ChunkSizes = 2, 7, 9"])
        });
        both(file, |wind| wind.attributes.push("_Endianness = \"big\""));
        file.variable("time").kind = "int64";
    };
    agrees(compress, "", SAME);
}

#[test]
fn components_and_times_may_be_split_over_files_in_any_order() {
    let part = |without: &str, days: &[f64]| {
        rotation().with(|file| {
            file.variables.remove(without);
            file.points("time", days.to_vec());
        })
    };
    agree(&[part("u", &[0.0, 1.0, 4.0]), part("v", &[4.0, 1.0, 0.0])], "", SAME);
    // These overlap by a record, and the later one has an epoch of its own.
    let later = part("", &[1.0, 4.0]).with(|file| {
        file.variable("time").attributes = vec!["units = \"minutes since 2000-01-02T00:00:00Z\""];
        file.variable("time").map(|day, _| (day - 1.0) * 1440.0);
    });
    agree(&[later, part("u", &[0.0, 1.0]), part("v", &[0.0, 1.0])], "", SAME);
}

#[test]
fn a_file_for_each_time_may_give_it_as_a_scalar() {
    let snapshot = |day: f64| {
        let mut file = rotation();
        file.dimensions.remove("time");
        file.add(Variable::new("time", &[], &["units = \"days since 2000-01-01\""], move |_| day));
        both(&mut file, |wind| {
            let value = wind.value.clone();
            wind.dimensions.remove(0);
            wind.map(move |_, place| value(&place.clone().into_iter().chain([("time", day)]).collect()));
        });
        file
    };
    agree(&[4.0, 0.0, 1.0].map(snapshot), "", SAME);
}

#[test]
fn winds_are_found_by_usual_name_standard_name_or_flag() {
    let named = |u, v| rotation().with(|file| (file.variable("u").name, file.variable("v").name) = (u, v));
    for (u, v) in [("U", "V"), ("ua", "va"), ("UWND", "Vwnd"), ("u10", "v10"), ("UGRD_200mb", "VGRD_200mb")] {
        agree(&[named(u, v)], "", SAME);
    }
    let decoyed = named("a", "b").with(|file| {
        file.variables.insert("decoy", Variable::new("u", &["lat", "lon"], &["units = \"m/s\""], |_| 5.0));
    });
    agree(std::slice::from_ref(&decoyed), "--u a --v B", SAME);
    let standard = decoyed.with(|file| {
        file.variable("u").attributes.push("standard_name = \"eastward_wind\"");
        file.variable("v").attributes.push("standard_name = \"northward_wind\"");
    });
    agree(&[standard], "", SAME);
}

#[test]
fn coordinates_are_found_by_units_standard_name_or_name() {
    agrees(|file| (file.variable("lon").name, file.variable("lat").name) = ("east", "north"), "", SAME);
    agrees(|file| (file.variable("lon").attributes, file.variable("lat").attributes) = (vec![], vec![]), "", SAME);
    let in_radians = |file: &mut Cdl| {
        file.variable("lat").name = "phi";
        file.variable("lat").attributes = vec!["standard_name = \"latitude\"", "units = \"radians\""];
        file.variable("lat").map(|degrees, _| degrees.to_radians());
    };
    agrees(in_radians, "", SAME);
}

#[test]
fn packed_and_single_precision_winds_agree_to_their_precision() {
    agrees(|file| file.variables.values_mut().for_each(|variable| variable.kind = "float"), "", ROUNDED);
    // The range is that of the unpacked values, as in older files of the NCEP reanalysis.
    let packing =
        ["scale_factor = 0.01f", "add_offset = 202.66f", "_FillValue = 32766s", "valid_range = -125.f, 160.f"];
    let pack = |wind: &mut Variable| {
        wind.kind = "short";
        wind.attributes.extend(packing);
        wind.map(|value, _| ((value - 202.66) / 0.01).round());
    };
    agrees(|file| both(file, pack), "", ROUNDED);
}

#[test]
fn latitudes_may_fall_skip_the_poles_or_be_gaussian() {
    agrees(|file| file.points("lat", steps(90.0, -10.0, 19)), "", SAME);
    agrees(|file| file.points("lat", steps(-80.0, 10.0, 17)), "", SAME);
    agrees(|file| both(file, |wind| wind.map(|v, place| if place["lat"].abs() == 90.0 { 0.0 } else { v })), "", SAME);
    agrees(|file| file.points("lat", steps(-85.0, 10.0, 18)), "", RESAMPLED);
    // The roots of the Legendre polynomial of degree 16.
    let roots =
        [0.989_400_93, 0.944_575_02, 0.865_631_2, 0.755_404_41, 0.617_876_24, 0.458_016_78, 0.281_603_55, 0.095_012_51];
    let north = roots.map(|root: f64| root.asin().to_degrees());
    agrees(|file| file.points("lat", north.into_iter().chain(north.map(|lat| -lat).into_iter().rev())), "", RESAMPLED);
}

#[test]
fn longitudes_may_start_anywhere_and_repeat_a_column() {
    for (first, count) in [(0.0, 37), (-180.0, 36), (-180.0, 37), (10.0, 36)] {
        agrees(|file| file.points("lon", steps(first, 10.0, count)), "", SAME);
    }
    agrees(|file| file.points("lon", steps(180.0, 10.0, 18).chain(steps(0.0, 10.0, 18))), "", SAME);
}

#[test]
fn a_stale_valid_range_does_not_hide_coordinates() {
    let shifted = rotation().with(|file| file.points("lon", steps(-180.0, 10.0, 36)));
    agree(&[shifted.with(|file| file.variable("lon").attributes.push("valid_range = 0., 360."))], "", SAME);
}

#[test]
fn there_may_be_more_files_than_a_process_can_hold_open() {
    let (folder, winds) = prepare(&[rotation().with(|file| file.format = Some("nc4"))]);
    let line = format!("ulimit -n 20 && exec \"$0\" {} {winds}{}", &RUN["cslr".len()..], " 1.nc".repeat(30));
    let output = folder.command("sh -c").args([&line, env!("CARGO_BIN_EXE_cslr")]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(last(&folder, "release_1"), *REFERENCE);
}

#[test]
fn the_components_may_be_staggered() {
    let mut east = rotation().with(|file| file.points("lon", steps(5.0, 10.0, 36)));
    let mut north = rotation().with(|file| file.points("lat", steps(-85.0, 10.0, 18)));
    east.variables.remove("v");
    north.variables.remove("u");
    agree(&[east, north], "", RESAMPLED);
}

#[test]
fn the_order_of_dimensions_does_not_matter() {
    let orders = [["lon", "lat", "lev", "time"], ["lat", "time", "lon", "lev"], ["lev", "lon", "time", "lat"]];
    for (order, format) in orders.into_iter().flat_map(|order| [(order, "classic"), (order, "nc4")]) {
        let reorder = |file: &mut Cdl| {
            add_dimension(file, "lev", &[], &[1.0, 2.0], 2.0);
            both(file, |wind| wind.dimensions = order.into());
            file.format = Some(format);
        };
        agrees(reorder, "--level 2", SAME);
    }
}

#[test]
fn one_level_and_one_member_are_picked() {
    let levels = |file: &mut Cdl| add_dimension(file, "p", &["units = \"hPa\""], &[850.0, 200.0, 10.0], 200.0);
    agrees(levels, "--level 200", SAME);
    agrees(|file| add_dimension(file, "p", &["units = \"hPa\""], &[200.0], 200.0), "", SAME);
    let ensemble = |file: &mut Cdl| {
        levels(file);
        add_dimension(file, "member", &[], &[1.0, 2.0], 2.0);
        file.variables.remove("member");
    };
    agrees(ensemble, "--select member=2 --level 200", SAME);
}

#[test]
fn winds_without_time_are_steady() {
    let timeless = steady_rotation();
    // At day 0.4 the speed is the mean speed.
    let one_record = rotation().with(|file| file.points("time", [0.4]));
    let many = rotation().with(|file| file.points("time", [0.0, 0.4, 1.0]));
    let steady = puff(&[timeless], "");
    assert!(largest_difference(&steady, &puff(&[one_record], "")) < SAME);
    assert!(largest_difference(&steady, &puff(&[many], "--select time=0.4")) < SAME);
}

#[test]
fn a_run_may_start_between_records_in_any_calendar() {
    let from_february = |file: &mut Cdl| {
        file.points("time", [-0.4, 1.0, 4.0]);
        file.variable("time").attributes = vec!["units = \"days since 2001-02-30\"", "calendar = \"360_day\""];
    };
    agrees(from_february, "--start 2001-02-30", SAME);
}

#[test]
fn the_units_are_converted() {
    let knot = 1852.0 / 3600.0;
    for (units, size, flags) in [
        ("units = \"m s-1\"", 1.0, ""),
        ("units = \"m s**-1\"", 1.0, ""),
        ("units = \"meter/second  \"", 1.0, ""),
        ("units = \"knots\"", knot, ""),
        ("long_name = \"without units\"", knot, "--wind-units kt"),
    ] {
        let convert = |wind: &mut Variable| {
            wind.attributes = vec![units];
            wind.map(move |value, _| value / size);
        };
        agrees(|file| both(file, convert), flags, SAME);
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    agrees(|_| (), "--threads 3", 0.0);
}
