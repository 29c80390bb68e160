//! The output on a longitude-latitude grid, and what CF demands of both files.

use ndarray::Axis;

use super::hybrid::cmip;
use super::{largest_difference, masses, miss, prepare, rotation, unit_vector};

#[test]
fn the_regridded_records_keep_their_mass_their_range_and_their_place() {
    for (winds, degrees) in [(rotation(), 2.5), (cmip(), 12.0)] {
        let (folder, winds) = prepare(&[winds]);
        let tracers = "--release 90,30,3000 --shape uniform";
        let report =
            folder.run(&format!("cslr run {winds} -n 12 --every 48 {tracers} --lonlat {degrees} --out out.nc"));
        assert!(report.contains("wrote    out.lonlat.nc"));
        let read = |name| folder.read("out.lonlat.nc", name);
        let (lons, lats, mass) = (read("lon"), read("lat"), read("release_1") * read("air_mass"));
        assert_eq!([lons[0], lats[0]], [0.5 * degrees - 180.0, 0.5 * degrees - 90.0]);
        for (record, on_the_cube) in mass.outer_iter().zip(masses(&folder, "release_1")) {
            assert!((record.sum() / on_the_cube - 1.0).abs() < 1e-13);
        }
        assert!(
            read("uniform").iter().all(|q| (q - 1.0).abs() < 1e-13)
                && read("release_1").iter().all(|q| (0.0..1.0).contains(q))
        );
        let mut centre = [0.0; 3];
        for (index, mass) in mass.index_axis(Axis(0), 2).iter().enumerate() {
            let place = unit_vector(lons[index % lons.len()], lats[index / lons.len() % lats.len()]);
            centre = [0, 1, 2].map(|k| centre[k] + mass * place[k]);
        }
        let (east, north) = (centre[1].atan2(centre[0]), centre[2].atan2(centre[0].hypot(centre[1])));
        assert!(miss(&folder, "release_1", east.to_degrees(), north.to_degrees()) < 0.2, "{centre:?}");
        folder.refuses(&format!("cslr run {winds} --lonlat 7 --out out.nc"), &["divide 180"]);
    }
}

#[test]
fn hybrid_levels_have_no_dimension_and_give_the_air_of_each_box() {
    let (folder, winds) = prepare(&[cmip()]);
    folder.run(&format!("cslr run {winds} -n 4 --days 1 --lonlat 30 --out out.nc"));
    for file in ["out.nc", "out.lonlat.nc"] {
        let header = folder.run(&format!("ncdump -h {file}"));
        for line in ["lev:units = \"0.001\"", "lev:computed_standard_name", "lev_ap:long_name", "lev_b_bnds:long_name"]
        {
            assert!(header.contains(line), "{line}: {header}");
        }
        let [ap, b, ground, area] =
            ["lev_ap_bnds", "lev_b_bnds", "surface_pressure", "area"].map(|name| folder.read(file, name));
        let lowest = (ap[[3, 1]] - ap[[3, 0]] + (b[[3, 1]] - b[[3, 0]]) * ground) * area / 9.80665;
        let shares = folder.read(file, "air_mass").index_axis_move(Axis(1), 3) / lowest;
        assert!(largest_difference(&shares, &(0.0 * &shares + 1.0)) < 1e-8, "{file}");
    }
}

#[test]
#[ignore = "needs PyPI's compliance-checker, and is skipped without it"]
fn a_cf_checker_finds_no_error() {
    for winds in [rotation(), super::on_levels(rotation(), super::levels::LEVELS), cmip()] {
        let (folder, winds) = prepare(&[winds]);
        folder.run(&format!("cslr run {winds} -n 4 --days 1 --source ground --shape uniform --lonlat 30 --out out.nc"));
        if folder.command("compliance-checker --version").output().is_err() {
            return eprintln!("skipped: compliance-checker is not installed");
        }
        folder.run("compliance-checker --test cf:1.8 --criteria lenient out.nc out.lonlat.nc");
    }
}
