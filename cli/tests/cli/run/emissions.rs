//! Inventories emit their own integral, in their own units and at their own dates.

use std::f64::consts::PI;

use super::levels::LEVELS;
use super::regrid::{FLUX, grid};
use super::{calm, last, masses, numbers, on_levels, prepare};
use crate::cdl::{Cdl, Variable, steps};
use crate::folder::Folder;

const DAY: f64 = 86400.0;
const EARTH: f64 = 4.0 * PI * 6.371e6 * 6.371e6;
/// The days of a common year on which its months begin, and the next year.
const FIRSTS: [f64; 13] = [0.0, 31.0, 59.0, 90.0, 120.0, 151.0, 181.0, 212.0, 243.0, 273.0, 304.0, 334.0, 365.0];
const SINCE_2019: &str = "units = \"days since 2019-01-01\"";

/// A flux `e` whose record k, from 1, emits k kg/s over the globe, and is stamped `stamp(k - 1)`.
pub fn counting(records: usize, attributes: &[&'static str], stamp: impl Fn(usize) -> f64 + 'static) -> Cdl {
    let mut file = grid([0.0, -90.0], 60.0, [6, 3]);
    file.axis("time", &[], steps(0.0, 1.0, records));
    file.add(Variable::new("time", &["time"], attributes, move |at| stamp(at["time"] as usize)));
    file.add(Variable::new("e", &["time", "lat", "lon"], &[FLUX], |at| (at["time"] + 1.0) / EARTH));
    file
}

/// Gives record k the bounds `end(k, 0)` and `end(k, 1)`, under this attribute of the time.
fn bounded(file: Cdl, attribute: &'static str, end: impl Fn(usize, usize) -> f64 + 'static) -> Cdl {
    file.with(|file| {
        file.variable("time").attributes.push(attribute);
        file.dimensions.insert("nb", ("nb", vec![0.0, 1.0]));
        file.add(Variable::new("ends", &["time", "nb"], &[], move |at| end(at["time"] as usize, at["nb"] as usize)));
    })
}

fn monthly(attributes: &[&'static str], stamp: fn(usize) -> f64) -> Cdl {
    bounded(counting(12, attributes, stamp), "bounds = \"ends\"", |month, end| FIRSTS[month + end])
}

/// A folder with steady calm winds, and the flux as e.nc.
fn with_flux(flux: &Cdl) -> (Folder, String) {
    let (folder, winds) = prepare(&[calm().with(|file| file.points("time", [0.0]))]);
    flux.write(&folder, "e.nc");
    (folder, format!("cslr run {winds} -n 4 --every 1e6 --out out.nc --source e.nc"))
}

/// Asserts what a run with these flags emits, in days of 1 kg/s, and returns its report.
#[track_caller]
fn emits(flux: &Cdl, flags: &str, expected: f64) -> String {
    let (folder, run) = with_flux(flux);
    let report = folder.run(&format!("{run} {flags}"));
    let found = masses(&folder, "e")[1] / DAY;
    assert!((found - expected).abs() <= 1e-10 * expected, "{flags}: {found}, not {expected}");
    assert!(numbers(&report, "e ")[5].abs() < 1e-13, "{report}");
    report
}

#[test]
fn each_month_emits_through_its_own_days_however_it_is_stamped() {
    let climatology = counting(12, &["units = \"days since 1985-01-01\""], |month| FIRSTS[month] + 15.0);
    for flux in [
        monthly(&[SINCE_2019], |month| FIRSTS[month]),
        monthly(&[SINCE_2019], |month| FIRSTS[month + 1]),
        counting(12, &[SINCE_2019], |month| FIRSTS[month]),
        counting(12, &["units = \"months since 2019-01-01\""], |month| month as f64),
        // CDO's bounds are the first and the last sample.
        bounded(counting(12, &[SINCE_2019], |k| FIRSTS[k] + 15.0), "bounds = \"ends\"", |k, end| {
            FIRSTS[k + end] - 0.25 * end as f64
        }),
        bounded(climatology.clone(), "climatology = \"ends\"", |k, end| FIRSTS[k + end] + 1461.0 * end as f64),
        climatology,
        // By their counts of days since 1970, these would be weeks and months early.
        counting(12, &[SINCE_2019, "calendar = \"noleap\""], |month| FIRSTS[month] + 15.0),
        counting(12, &[SINCE_2019, "calendar = \"360_day\""], |month| 30.0 * month as f64 + 15.0),
    ] {
        emits(&flux, "--start 2019-07-20 --days 20", 12.0 * 7.0 + 8.0 * 8.0);
    }
}

#[test]
fn a_year_repeats_forwards_and_backwards() {
    let flux = monthly(&[SINCE_2019], |month| FIRSTS[month]);
    let year: f64 = (0..12).map(|month| (month + 1) as f64 * (FIRSTS[month + 1] - FIRSTS[month])).sum();
    assert!(emits(&flux, "--start 2023-01-01 --days 731", 2.0 * year + 2.0).contains("repeated each year"));
    emits(&flux, "--start 1990-01-03 --days -5", 2.0 + 3.0 * 12.0);
    let two_years = counting(24, &[SINCE_2019, "calendar = \"360_day\""], |month| 30.0 * month as f64);
    emits(&two_years, "--start 2030-03-01 --days 1", 15.0);
    emits(&two_years, "--start 2000-03-01 --days 1", 3.0);
}

#[test]
fn the_years_of_one_series_are_not_added_to_each_other() {
    let (folder, run) = with_flux(&counting(12, &[SINCE_2019], |month| FIRSTS[month]));
    counting(12, &[SINCE_2019], |month| FIRSTS[month] - 365.0).write(&folder, "earlier.nc");
    folder.refuses(&format!("{run} --source e=earlier.nc"), &["files of different times", "cdo mergetime"]);
    folder.run(&format!("{run} --source e=e.nc --days 1"));
    assert!((masses(&folder, "e")[1] / DAY - 2.0).abs() < 1e-12);
}

#[test]
fn instants_are_joined_by_lines_and_daily_values_hold_for_their_day() {
    emits(&counting(3, &[SINCE_2019], |k| [0.0, 0.25, 1.0][k]), "--start 2019-01-01 --days 1", 0.25 * 1.5 + 0.75 * 2.5);
    let daily = counting(3, &[SINCE_2019], |day| day as f64 + 0.5);
    emits(&daily, "--start 2019-01-01T18 --days 1", 0.25 + 0.75 * 2.0);
    let points = daily.with(|file| file.variable("e").attributes.push("cell_methods = \"time: point\""));
    emits(&points, "--start 2019-01-01T12 --days 2", 4.0);
}

#[test]
fn a_short_file_emits_only_in_its_own_time() {
    let eruption = bounded(counting(1, &[SINCE_2019], |_| 2.0), "bounds = \"ends\"", |_, end| [2.0, 2.25][end]);
    assert!(emits(&eruption, "--start 2019-01-01 --days 4", 0.25).contains("no record for 3.75 days"));
    assert!(emits(&eruption, "--start 1988-01-01 --days 4", 4.0).contains("held steady"));
    let daily = counting(3, &[SINCE_2019], |day| day as f64);
    let (folder, run) = with_flux(&daily);
    folder.refuses(&run, &["e in e.nc covers 2019-01-01", "--start", "--select time=0"]);
    emits(&daily, "--days 2 --select time=0", 2.0);
    let (folder, run) = with_flux(&counting(3, &[SINCE_2019], |k| [0.0, 1.0, 1.0][k]));
    folder.refuses(&run, &["two records for 2019-01-02"]);
}

#[test]
fn a_varying_source_decays_from_the_time_of_its_emission() {
    let (folder, run) = with_flux(&counting(3, &[SINCE_2019], |day| day as f64));
    folder.run(&format!("{run} --start 2019-01-01 --days 3 --lifetime 2"));
    let left = |day: f64| 2.0 * DAY * day * (f64::exp((day - 3.0) / 2.0) - f64::exp((day - 4.0) / 2.0));
    assert!((masses(&folder, "e")[1] / (left(1.0) + left(2.0) + left(3.0)) - 1.0).abs() < 1e-12);
}

#[test]
fn a_bad_record_stops_the_run_before_it_starts_but_only_if_it_is_needed() {
    let mut flux = counting(3, &[SINCE_2019], |day| day as f64);
    flux.variable("e").map(|value, at| if at["time"] == 2.0 { f64::NAN } else { value });
    let (folder, run) = with_flux(&flux);
    folder.refuses(&format!("{run} --start 2019-01-01 --days 3"), &["e in e.nc, record 3", "--missing-as-zero"]);
    emits(&flux, "--start 2019-01-01 --days 2", 3.0);
}

#[test]
fn a_first_field_is_that_of_the_month_which_holds_the_start() {
    for flux in [
        monthly(&[SINCE_2019], |month| FIRSTS[month + 1]),
        counting(12, &["units = \"days since 1985-01-01\""], |k| FIRSTS[k]),
    ] {
        for start in ["2019-07-02", "2019-07-30"] {
            let (folder, run) = with_flux(&flux);
            folder.run(&format!("{} --start {start} --days 1", run.replace("--source", "--field")));
            assert!((masses(&folder, "e")[0] - 7.0).abs() < 1e-12);
        }
    }
}

#[test]
fn usual_units_are_converted_and_sectors_are_summed() {
    let in_units = |units: &'static str| {
        monthly(&[SINCE_2019], |month| FIRSTS[month]).with(|file| file.variable("e").attributes = vec![units])
    };
    let february = "--start 2019-02-01 --days 28";
    emits(&in_units("units = \"molecules/cm2/s\""), february, 2e4 * 28.0);
    emits(&in_units("units = \"g C m-2 month-1\""), february, 2.0 / DAY);
    emits(&in_units("units = \"kg m-2 yr-1\""), february, 2.0 * 28.0 / 365.0 / DAY);
    emits(&in_units("units = \"kg s-1\""), february, 2.0 * 28.0 * 18.0 / EARTH);
    let (folder, run) = with_flux(&in_units("note = 1"));
    folder.refuses(&run, &["e in e.nc has no units", "--source-units"]);
    emits(&in_units("note = 1"), &format!("{february} --source-units KG/M2/S"), 56.0);

    let along = |key: &'static str| {
        counting(1, &[SINCE_2019], |_| 0.0).with(|file| {
            file.axis(key, &[], [0.0, 1.0, 2.0]);
            file.variable("e").dimensions.insert(1, key);
            file.variable("e")
                .map(move |value, at| if at[key] == 0.0 && at["lat"] > 0.0 { f64::NAN } else { value * at[key] });
        })
    };
    assert!(emits(&along("sector"), "--days 1", 3.0).contains("summed over sector"));
    emits(&along("sector"), "--days 1 --select sector=2", 2.0);
    emits(&along("sector"), "--days 1 --level 2", 2.0);
    let (folder, run) = with_flux(&along("member"));
    folder.refuses(&run, &["3 values of member", "--select member="]);
}

#[test]
fn sources_add_to_a_first_field_in_its_own_units() {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    let file = counting(1, &[SINCE_2019], |_| 0.0).with(|file| {
        file.add(Variable::new("co2", &["lat", "lon"], &["units = \"ppm\""], |_| 400.0));
        file.add(Variable::new("gas", &["lat", "lon"], &[], |_| 400.0));
        file.add(Variable::new("fossil", &["lat", "lon"], &["units = \"kg C m-2 s-1\""], |_| 3e5 / EARTH));
        file.add(Variable::new("land", &["lat", "lon"], &["units = \"kg m-2 s-1\""], |_| -2e6 / EARTH));
    });
    file.write(&folder, "e.nc");
    let run = |name: &str| {
        format!(
            "cslr run {winds} -n 4 --out out.nc --field e.nc:{name} --source {name}=e.nc:fossil --source {name}=e.nc:land"
        )
    };
    folder.refuses(&run("gas"), &["gas has no units", "--units gas=ppm"]);
    folder.refuses(&format!("{} --units gas=ppm", run("gas")), &["--molar-mass gas="]);
    folder.refuses(&format!("{} --molar-mass ch4=16", run("co2")), &["no tracer ch4", "--molar-mass one of co2"]);
    let moles = 4.0 * DAY * (3e5 / 0.012011 - 2e6 / 0.044009);
    let change = 1e6 * moles / (101_325.0 / 9.80665 * EARTH / 0.0289647);
    for (name, flags) in [("co2", ""), ("co2", "--scheme quartic"), ("gas", "--units gas=ppm --molar-mass 44.009")] {
        folder.run(&format!("{} {flags}", run(name)));
        let mean = masses(&folder, name).last().unwrap() / last(&folder, "air_mass").sum();
        assert!(((mean - 400.0) / change - 1.0).abs() < 1e-9, "{mean}, not 400 + {change}");
        assert!(folder.run("ncdump -h out.nc").contains(&format!("{name}:units = \"ppm\"")));
    }
}
