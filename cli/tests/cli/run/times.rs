//! However a file gives its times, the run has the right dates.

use ndarray::Axis;

use super::refusals::refuses;
use super::variants::{REFERENCE, SAME};
use super::{RUN, both, calm, largest_difference, last, miss, prepare, rotation, steady_rotation};
use crate::cdl::{Cdl, Variable, steps};

const SINCE: &str = "units = \"days since 2000-01-01\"";
const BEGAN: &str = "standard_name = \"forecast_reference_time\"";

/// Asserts that the shared problem runs from `date` to its usual end, and returns the output's header.
#[track_caller]
fn starts(file: Cdl, date: &str) -> String {
    let (folder, winds) = prepare(&[file]);
    folder.run(&format!("{RUN} {winds}"));
    let header = folder.run("ncdump -h out.nc");
    assert!(header.contains(&format!("hours since {date}")), "{header}");
    assert!(largest_difference(&last(&folder, "release_1"), &REFERENCE) < SAME);
    header
}

/// The winds with other attributes for their time, and `stored(day)` as its values.
fn timed(attributes: &[&'static str], stored: impl Fn(f64) -> f64 + 'static) -> Cdl {
    rotation().with(|file| file.add(Variable::new("time", &["time"], attributes, move |at| stored(at["time"]))))
}

/// The winds as one forecast along `step`, which began on 2000-01-03.
fn forecast() -> Cdl {
    let mut file = timed(&["units = \"hours\"", "standard_name = \"forecast_period\""], |day| 24.0 * day);
    (file.dimensions.get_mut("time").unwrap().0, file.variable("time").name) = ("step", "step");
    file.variables.insert("began", Variable::new("time", &[], &[SINCE, BEGAN], |_| 2.0));
    file
}

#[test]
fn grib_converted_by_xarray_runs_at_its_valid_time() {
    let valid = |along: &[&'static str]| {
        Variable::new("valid_time", along, &[SINCE, "standard_name = \"time\""], |at| 2.0 + at["time"])
    };
    starts(timed(&[SINCE, BEGAN], |day| day).with(|file| file.add(valid(&["time"]))), "2000-01-03");
    starts(forecast().with(|file| file.add(valid(&["time"]))), "2000-01-03");
    starts(forecast(), "2000-01-03");
    let along_both = forecast().with(|file| {
        file.dimensions.insert("start", ("time", vec![0.0]));
        file.variable("began").dimensions = vec!["start"];
        both(file, |wind| wind.dimensions.insert(0, "start"));
        file.add(valid(&["start", "time"]));
    });
    starts(along_both, "2000-01-03");
    // At day 0.4 the speed is the mean speed.
    let one_analysis = timed(&[SINCE, BEGAN], |day| day).with(|file| {
        file.points("time", [0.4]);
        file.add(valid(&["time"]));
    });
    let (folder, winds) = prepare(&[one_analysis]);
    assert!(folder.run(&format!("{RUN} {winds}")).contains("from 2000-01-03 09:36:00"));
}

#[test]
fn dates_may_be_numbers_and_an_epoch_may_lack_its_day() {
    let across_a_month = |day: f64| if day < 2.0 { 20200228.0 + day } else { 20200303.0 };
    let mut bare = timed(&[], across_a_month);
    (bare.dimensions.get_mut("time").unwrap().0, bare.variable("time").name) = ("date", "date");
    bare.variable("time").kind = "int";
    refuses(std::slice::from_ref(&bare), "--select date=20200230", &["20200228, 20200229, 20200303"]);
    starts(bare, "2020-02-28 00:00");
    starts(timed(&["units = \"day as %Y%m%d.%f\""], move |day| across_a_month(day) + 0.25), "2020-02-28 06:00");
    starts(timed(&["units = \"days since 1850-02\""], |day| day), "1850-02-01");
}

#[test]
fn calendars_are_known_as_models_spell_them_or_refused_by_name() {
    for (attribute, year, name) in [
        ("calendar = \"THIRTY_DAY_MONTHS\"", 360.0, "360_day"),
        ("calendar_type = \"360\"", 360.0, "360_day"),
        ("calendar = \"no_leap\"", 365.0, "noleap"),
        ("calendar = \"NOLEAP\"", 365.0, "noleap"),
        ("calendar = \"366_days\"", 366.0, "all_leap"),
    ] {
        let header = starts(timed(&[SINCE, attribute], move |day| 41.0 * year + day), "2041-01-01");
        assert!(header.contains(&format!("calendar = \"{name}\"")), "{header}");
    }
    refuses(&[timed(&[SINCE, "calendar = \"martian\""], |day| day)], "", &["\"martian\" is unknown", "360_day"]);
}

#[test]
fn a_hole_in_the_records_is_refused_if_the_run_crosses_it() {
    let at = |days: &[f64]| [calm().with(|file| file.points("time", days.to_vec()))];
    let two_months = at(&[0.0, 0.25, 0.5, 60.75, 61.0]);
    let phrases = ["gap from 2000-01-01 12:00:00 to 2000-03-01 18:00:00", "6 hours apart", "--bridge-gaps"];
    refuses(&two_months, "", &phrases);
    refuses(&at(&[0.0, 0.25, 0.5, 60.0]), "", &["gap from 2000-01-01 12:00:00"]);
    refuses(&at(&[0.0, 1.0, 3.0, 4.0]), "", &["gap from 2000-01-02 00:00:00 to 2000-01-04"]);
    let (folder, winds) = prepare(&two_months);
    folder.run(&format!("cslr run {winds} -n 4 --days 0.5 --out out.nc"));
    folder.run(&format!("cslr run {winds} -n 4 --bridge-gaps --out out.nc"));
    let (folder, winds) = prepare(&at(&[0.0, 0.125, 0.25, 0.375, 0.625, 0.875, 1.375, 1.875]));
    folder.run(&format!("cslr run {winds} -n 4 --out out.nc"));
}

#[test]
fn a_negative_length_runs_back_to_where_the_air_came_from() {
    let (folder, winds) = prepare(&[rotation()]);
    let back = format!("cslr run {winds} -n 16 --release -90,60,2500 --every 24 --out out.nc");
    assert!(folder.run(&format!("{back} --days -4")).contains("4 days back from 2000-01-05"));
    assert!(miss(&folder, "release_1", 90.0, 30.0) < 0.56);
    assert_eq!(folder.read("out.nc", "time").as_slice().unwrap(), [0.0, -24.0, -48.0, -72.0, -96.0]);
    // The first day turns the air by 1.125 / 4 of a right angle.
    folder.run(&format!("{back} --days -1 --start 2000-01-02"));
    assert!(miss(&folder, "release_1", -90.0, 60.0 + 25.3125) < 0.56);
    folder.refuses(&format!("{back} --days -2 --start 2000-01-02"), &["the winds cover", "--days -1 "]);
    folder.refuses(&format!("{back} --days -1 --start 2000-01-01"), &["the winds cover", "--start"]);
}

#[test]
fn a_scalar_time_counts_beside_an_empty_dimension_of_its_name() {
    let file = steady_rotation().with(|file| {
        (file.format, file.unlimited) = (Some("nc4"), Some("time"));
        file.add(Variable::new("time", &[], &[SINCE], |_| 22.0));
    });
    let (folder, winds) = prepare(&[file]);
    assert!(folder.run(&format!("{RUN} {winds}")).contains("from 2000-01-23"));
}

/// Multiplies steady winds by a function of the day.
fn modulate(file: &mut Cdl, factor: fn(f64) -> f64) {
    both(file, |wind| {
        let steady = wind.value.clone();
        wind.dimensions.insert(0, "time");
        wind.map(move |_, at| factor(at["time"]) * steady(&[("lon", at["lon"]), ("lat", at["lat"])].into()));
    });
}

#[test]
fn no_step_passes_over_a_record_of_the_winds() {
    let swinging = steady_rotation().with(|file| {
        file.points("time", steps(0.0, 0.125, 17));
        modulate(file, |day| 0.3 * (4.0 * std::f64::consts::PI * day).cos());
    });
    let (folder, winds) = prepare(&[swinging]);
    for flags in ["--every 24", "--every 7", "--every 24 --days -2"] {
        folder.run(&format!("cslr run {winds} -n 16 --release 90,30,2500 --out out.nc {flags}"));
        assert!(miss(&folder, "release_1", 90.0, 30.0) < 0.1, "{flags}");
    }
}

#[test]
fn mean_winds_stand_in_the_middle_of_their_bounds_and_last_to_their_ends() {
    // Calm for two days and then at twice the speed, they turn the air as far as the shared problem does.
    for stamp in [0.0, 2.0] {
        let means = steady_rotation().with(|file| {
            file.points("time", [0.0, 2.0]);
            file.add(Variable::new("time", &["time"], &[SINCE, "bounds = \"ends\""], move |at| at["time"] + stamp));
            file.dimensions.insert("nb", ("nb", vec![0.0, 2.0]));
            file.add(Variable::new("ends", &["time", "nb"], &[], |at| at["time"] + at["nb"]));
            modulate(file, |day| day);
        });
        let (folder, winds) = prepare(&[means]);
        assert!(folder.run(&format!("{RUN} {winds}")).contains("from 2000-01-01 00:00"));
        assert!(miss(&folder, "release_1", -90.0, 60.0) < 0.56);
        let puff = folder.read("out.nc", "release_1");
        assert!(
            largest_difference(&puff.select(Axis(0), &[0]), &puff.select(Axis(0), &[1])) < 1e-14,
            "the first day is calm"
        );
    }
}
