//! Input that cannot be used gets a message with the cause and the cure, and the cure works.

use super::{RUN, add_dimension, largest_difference, last, miss, prepare, rotation, steady_rotation};
use crate::cdl::{Cdl, Variable, steps};

#[track_caller]
pub fn refuses(files: &[Cdl], flags: &str, phrases: &[&str]) {
    let (folder, winds) = prepare(files);
    folder.refuses(&format!("{RUN} {winds} {flags}"), phrases);
}

/// The winds with one value replaced, in the last record.
fn holed(attribute: &'static str, marker: f64) -> Cdl {
    rotation().with(|file| {
        file.variable("v").attributes.push(attribute);
        let hole = [("lon", 100.0), ("lat", 70.0), ("time", 4.0)].into();
        file.variable("v").map(move |value, place| if *place == hole { marker } else { value });
    })
}

#[test]
fn missing_values_are_located_or_taken_as_calm() {
    let (calm, winds) = prepare(&[holed("note = 1", 0.0)]);
    calm.run(&format!("{RUN} {winds}"));
    for (attribute, marker) in [
        ("_FillValue = -99.", -99.0),
        ("missing_value = 77.", 77.0),
        ("valid_range = -90., 90.", 99.0),
        ("note = 1", f64::NAN),
        ("note = 1", 9.969_209_968_386_869e36),
        ("note = 1", -999.0),
    ] {
        let (folder, winds) = prepare(&[holed(attribute, marker)]);
        let phrases = ["v in 1.nc, record 3", "1 of 684", "missing", "longitude 100, latitude 70", "--missing-as-zero"];
        folder.refuses(&format!("{RUN} {winds}"), &phrases);
        folder.run(&format!("{RUN} {winds} --missing-as-zero"));
        assert_eq!(last(&folder, "release_1"), last(&calm, "release_1"));
    }
}

#[test]
fn a_regional_grid_is_named_or_surrounded_by_calm() {
    let sector = rotation().with(|file| file.points("lon", steps(-60.0, 10.0, 13)));
    refuses(&[sector], "", &["regional", "longitudes -60 to 60", "--regional"]);

    let (folder, winds) = prepare(&[rotation().with(|file| file.points("lat", steps(0.0, 10.0, 10)))]);
    folder.refuses(&format!("{RUN} {winds}"), &["regional", "latitudes 0 to", "--regional"]);
    folder.run(&format!("{RUN} {winds} --regional --release 90,-50"));
    assert!(miss(&folder, "release_1", -90.0, 60.0) < 0.56);
    let outside = folder.read("out.nc", "release_2");
    assert!(largest_difference(&last(&folder, "release_2"), &outside) < 1e-15);
}

#[test]
fn ambiguous_or_absent_variables_are_listed() {
    let twice = |name, attributes: &'static [&'static str]| {
        rotation().with(|file| {
            file.variable("u").attributes.extend(attributes);
            file.add(Variable::new(name, &["lat", "lon"], attributes, |_| 0.0));
        })
    };
    refuses(&[twice("u10", &[])], "", &["eastward wind is ambiguous", "--u", "u, u10"]);
    refuses(&[twice("U", &[])], "", &["eastward wind is ambiguous", "--u", "U, u"]);
    refuses(&[twice("geostrophic", &["standard_name = \"eastward_wind\""])], "", &["ambiguous", "geostrophic, u"]);
    refuses(&[rotation().with(|file| file.variable("v").name = "b")], "", &["no northward wind", "--v", "u, b"]);
    refuses(&[rotation()], "--u east", &["no wind file has a variable east", "--u", "u, v"]);
    refuses(&[rotation()], "--u v", &["v cannot be both"]);
    refuses(
        &[rotation().with(|file| file.variables.retain(|key, _| key.len() > 1))],
        "",
        &["1.nc has no variable of two"],
    );
    let stranger = rotation().with(|file| (file.variable("u").name, file.variable("v").name) = ("a", "b"));
    refuses(&[rotation(), stranger], "", &["2.nc holds neither u nor v"]);
}

#[test]
fn levels_and_members_are_never_guessed() {
    let levels = [rotation().with(|file| add_dimension(file, "p", &["units = \"Pa\""], &[85000.0, 20000.0], 0.0))];
    let heights = rotation().with(|file| add_dimension(file, "height", &["units = \"m\""], &[10.0, 100.0], 0.0));
    refuses(&[heights], "", &["2 values of height", "neither pressures", "10, 100 m", "--level"]);
    refuses(&levels, "--level 200", &["no p 200", "85000, 20000 Pa"]);
    let members = levels[0].with(|file| add_dimension(file, "member", &[], &[0.0, 1.0], 0.0));
    refuses(&[members], "--level 20000", &["0, 1", "--select member="]);
    refuses(&[rotation()], "--level 200", &["no levels", "--level"]);
    refuses(&[rotation()], "--select member=1", &["no dimension member"]);
    let alone = |without, level| {
        rotation().with(|file| {
            add_dimension(file, "lev", &[], &[level], level);
            file.variables.remove(without);
        })
    };
    refuses(&[alone("v", 200.0), alone("u", 850.0)], "", &["u in 1.nc is at level 200", "850"]);
}

#[test]
fn units_that_are_not_a_speed_are_refused() {
    let with = |attribute| rotation().with(|file| file.variable("u").attributes = vec![attribute]);
    refuses(&[with("units = \"K\"")], "", &["u in 1.nc has the units \"K\"", "--wind-units"]);
    refuses(&[with("units = \" \"")], "", &["no units", "--wind-units"]);
}

#[test]
fn times_must_cover_the_run_and_agree() {
    let during = |days: &[f64]| rotation().with(|file| file.points("time", days.to_vec()));
    refuses(&[during(&[0.0, 1.5])], "", &["2000-01-01 00:00:00 to 2000-01-02 12:00:00", "--days 1.5"]);
    refuses(&[rotation()], "--start 1999-12-31", &["the winds cover", "--start"]);
    refuses(&[rotation()], "--start 01/02/2000", &["--start", "not a date like 2000-01-31"]);
    refuses(&[during(&[]).with(|file| file.unlimited = Some("time"))], "", &["time is empty"]);
    let reversed = rotation().with(|file| file.variable("u").map(|value, _| -value));
    refuses(&[rotation(), reversed], "", &["u in 1.nc and u in 2.nc", "different winds for 2000-01-01"]);
    let only = |days, without| during(days).with(|file| drop(file.variables.remove(without)));
    refuses(&[only(&[0.0, 1.0], "v"), only(&[2.0, 4.0], "u")], "", &["u in 1.nc covers", "same times"]);
    let noleap = during(&[5.0]).with(|file| file.variable("time").attributes.push("calendar = \"noleap\""));
    refuses(&[rotation(), noleap], "", &["differ in calendar"]);
    let timeless = steady_rotation();
    refuses(&[rotation(), timeless], "", &["u in 2.nc has no time"]);
    let fortnights =
        rotation().with(|file| file.variable("time").attributes = vec!["units = \"fortnights since 1-1-1\""]);
    refuses(&[fortnights], "", &["cannot read the times of u in 1.nc", "fortnights"]);
    refuses(&[rotation().with(|file| file.variable("time").attributes.clear())], "", &["--select time="]);
}

#[test]
fn other_grids_are_refused() {
    let rotated = rotation().with(|file| file.variable("lat").attributes = vec!["standard_name = \"grid_latitude\""]);
    refuses(&[rotated], "", &["not on a longitude-latitude grid", "(time, lat, lon)"]);
    refuses(&[rotation().with(|file| file.points("lat", steps(0.0, 10.0, 19)))], "", &["beyond a pole"]);
}

#[test]
fn files_that_are_absent_foreign_or_cut_short_are_named() {
    for format in ["classic", "nc4"] {
        let (folder, _) = prepare(&[rotation().with(|file| file.format = Some(format))]);
        let whole = std::fs::read(folder.path("1.nc")).unwrap();
        for length in [0, 3, 100, whole.len() / 2, whole.len() - 100] {
            std::fs::write(folder.path("cut.nc"), &whole[..length]).unwrap();
            folder.refuses(&format!("{RUN} --winds cut.nc"), &["cannot read", "cut.nc"]);
        }
        folder.refuses(&format!("{RUN} --winds absent.nc"), &["cannot open absent.nc"]);
        folder.refuses(&format!("{RUN} --winds text.cdl"), &["cannot read text.cdl as NetCDF"]);
        folder.refuses(&format!("{RUN} --winds ."), &["is a folder"]);
    }
}

#[test]
fn flags_out_of_range_are_named() {
    let (folder, winds) = prepare(&[rotation()]);
    for (flags, phrase) in [
        ("--out out.nc --release 35,140", "the longitude comes first"),
        ("--out out.nc --release 35", "degrees east, degrees north"),
        ("--out out.nc --release 0,0,-5", "radius"),
        ("--out out.nc --days 0", "above 0"),
        ("--out out.nc --courant nan", "above 0"),
        ("--out out.nc --every 1e-12", "raise --every"),
        ("--out out.nc -n 3", "4..="),
        ("--out ./1.nc", "would destroy the input 1.nc"),
        ("--out .", "not a file"),
        ("--out absent/out.nc", "cannot write absent/out.nc"),
    ] {
        folder.refuses(&format!("cslr run {winds} {flags}"), &[phrase]);
    }
}
