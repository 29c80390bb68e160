//! Files as xarray, the Climate Data Store and GCHP really write them.

use ndarray::Axis;

use super::refusals::refuses;
use super::variants::{REFERENCE, ROUNDED, SAME, agree, agrees};
use super::{RUN, both, largest_difference, last, prepare, rotation};
use crate::cdl::{Cdl, UNWRITTEN, Variable, gchp_restart};
use crate::folder::Folder;

#[test]
fn a_field_may_have_nan_as_its_fill_value() {
    let co2 = Variable::new("co2", &["lat", "lon"], &["_FillValue = NaN"], |_| 400.0);
    let (folder, winds) = prepare(&[rotation().with(|file| file.add(co2))]);
    folder.run(&format!("{RUN} {winds} --field 1.nc:co2"));
    assert!(last(&folder, "co2").iter().all(|q| (q - 400.0).abs() < 1e-10));
}

#[test]
fn integers_that_were_never_written_are_missing() {
    for (kind, scale) in [("short", 0.01), ("ushort", 1e-3), ("int", 1e-7), ("uint", 2e-8)] {
        let pack = |file: &mut Cdl| {
            file.format = Some("nc4");
            let v = file.variable("v");
            v.kind = kind;
            v.attributes.push(format!("scale_factor = {scale:e}").leak());
            v.map(|_, at| if at["time"] == 4.0 && at["lon"] == 50.0 { UNWRITTEN } else { 7.0 });
        };
        refuses(&[rotation().with(pack)], "", &["v in 1.nc, record 3", "19 of 684", "longitude 50"]);
    }
}

#[test]
fn every_value_of_a_byte_is_valid() {
    let mask = Variable { kind: "byte", ..Variable::new("mask", &["lat", "lon"], &[], |_| -127.0) };
    let (folder, winds) = prepare(&[rotation().with(|file| file.add(mask))]);
    folder.run(&format!("{RUN} {winds} --field 1.nc:mask"));
    assert!(last(&folder, "mask").iter().all(|q| (q + 127.0).abs() < 1e-10));
}

#[test]
fn the_final_and_the_preliminary_era5_are_joined() {
    let split = |file: &mut Cdl| {
        file.axis("expver", &[], [1.0, 5.0]);
        both(file, |wind| {
            wind.dimensions.insert(1, "expver");
            wind.map(|value, at| if (at["time"] < 2.0) == (at["expver"] == 1.0) { value } else { UNWRITTEN });
        });
    };
    agrees(split, "", SAME);
    refuses(&[rotation().with(split)], "--select expver=1", &["record 3", "missing"]);
}

#[test]
fn chunks_may_be_compressed_with_zstd() {
    let folder = Folder::new();
    folder.copy("tests/fixtures/zstd.nc", "zstd.nc").run(&format!("{RUN} --winds zstd.nc"));
    assert!(largest_difference(&last(&folder, "release_1"), &REFERENCE) < ROUNDED);
}

#[test]
fn variables_may_stand_in_groups() {
    let netcdf_4 = rotation().with(|file| file.format = Some("nc4"));
    agree(&[netcdf_4.with(|file| file.variables.values_mut().for_each(|any| any.group = Some("met")))], "", SAME);
    let decoyed = netcdf_4.with(|file| {
        for (key, name) in [("old u", "u"), ("old v", "v")] {
            let decoy = Variable::new(name, &["lat", "lon"], &["units = \"m/s\""], |_| 5.0);
            file.variables.insert(key, Variable { group: Some("old"), ..decoy });
        }
    });
    agree(std::slice::from_ref(&decoyed), "", SAME);
    let two_groups = [decoyed.with(|file| both(file, |wind| wind.group = Some("met")))];
    refuses(&two_groups, "", &["ambiguous", "met/u", "old/u"]);
    agree(&two_groups, "--u met/u --v /met/v --field 1.nc:old/u", SAME);
}

#[test]
fn a_regular_grid_may_store_its_coordinates_for_every_point() {
    let spread = |file: &mut Cdl| {
        (file.dimensions.get_mut("lon").unwrap().0, file.dimensions.get_mut("lat").unwrap().0) = ("x", "y");
        (file.variable("lon").dimensions, file.variable("lat").dimensions) = (vec!["lat", "lon"], vec!["lon", "lat"]);
    };
    agrees(spread, "", SAME);
    let curved = rotation().with(spread).with(|file| file.variable("lon").map(|lon, at| lon + 0.1 * at["lat"]));
    refuses(&[curved], "", &["not on a longitude-latitude grid", "Regrid"]);
}

#[test]
fn another_format_under_a_netcdf_name_is_named_with_its_cure() {
    let folder = Folder::new();
    for (start, phrases) in [
        (&b"PK\x03\x04\x14\0"[..], ["a zip archive", "unzip"]),
        (b"GRIB\0\0\0\x02", ["GRIB", "cdo -f nc4 copy"]),
        (b"\x1f\x8b\x08\0", ["gzip", "gunzip"]),
        (b"<!DOCTYPE html>", ["a web page", "fetch"]),
    ] {
        std::fs::write(folder.path("data.nc"), [start, &[0; 2000]].concat()).unwrap();
        folder.refuses(&format!("{RUN} --winds data.nc"), &phrases);
        folder.refuses("cslr plot data.nc", &phrases);
    }
}

#[test]
fn a_gchp_restart_is_a_field_on_the_cube() {
    let (folder, winds) = prepare(&[rotation()]);
    let counted = |at: &crate::cdl::Place| 1000.0 * at["lev"] + 4.0 * (at["lat"] - 1.0) + at["lon"] - 1.0;
    let ozone = Variable::new("SPC_O3", &["time", "lev", "lat", "lon"], &[], counted);
    gchp_restart().with(|file| file.add(ozone)).write(&folder, "restart.nc");
    let line = format!("cslr run {winds} --field restart.nc --level 3 --out out.nc");
    folder.refuses(&line, &["restart.nc has 4 cells", "--n 4"]);
    folder.run(&format!("{line} -n 4"));
    let first = folder.read("out.nc", "SPC_O3").index_axis_move(Axis(0), 0);
    assert!(first.into_iter().eq((3000..3096).map(f64::from)));
}

#[test]
fn grib_codes_that_cdo_leaves_unnamed_are_winds() {
    let coded = |table: &'static str| {
        move |file: &mut Cdl| {
            (file.variable("u").name, file.variable("v").name) = ("var131", "var132");
            both(file, |wind| wind.attributes = vec![table]);
        }
    };
    agrees(coded("table = 128"), "", SAME);
    agrees(coded("table = 255"), "", SAME);
    refuses(&[rotation().with(coded("table = 210"))], "", &["no eastward wind"]);
}
