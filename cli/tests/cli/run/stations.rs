//! Series at points, and the lists that name them.

use super::levels::LEVELS;
use super::{calm, numbers, on_levels, prepare, steady_rotation, unit_vector};
use crate::cdl::Variable;
use crate::folder::Folder;

const LIST: &str = "name,lon,lat,hPa\nMauna Loa,-155.5,19.5,680\nZürich,8.5,47.25,\n\"Grim, Cape\",144.75,-40.5,250\n";

/// The report of a run with this list, and the table that it writes.
fn series(folder: &Folder, run: &str, list: &[u8]) -> (String, String) {
    std::fs::write(folder.path("list.csv"), list).unwrap();
    let report = folder.run(&format!("{run} --stations list.csv --out out.nc"));
    (report, std::fs::read_to_string(folder.path("out.stations.csv")).unwrap())
}

#[test]
fn each_step_gives_the_value_at_the_place_and_pressure_of_each_station() {
    let field =
        Variable::new("q", &["lev", "lat", "lon"], &[], |at| at["lev"] / 100.0 + unit_vector(at["lon"], at["lat"])[1]);
    let winds = on_levels(steady_rotation(), LEVELS).with(|file| file.add(field));
    let (folder, winds) = prepare(&[winds]);
    let run = format!("cslr run {winds} -n 16 --days 4 --every 96 --field 1.nc:q --shape uniform");
    let (report, table) = series(&folder, &run, LIST.as_bytes());
    let mut lines = table.lines();
    assert_eq!(lines.next(), Some("hours,time,station,longitude,latitude,hPa,q,uniform"));
    assert_eq!(lines.clone().count() as f64, 3.0 * (numbers(&report, "steps")[0] + 1.0));
    assert!(lines.clone().last().unwrap().starts_with("96,1970-01-05 00:00:00,\"Grim, Cape\",144.75,-40.5,250,"));
    for (line, (lon, lat, level)) in
        lines.zip([(-155.5, 19.5, 7.0), (8.5, 47.25, 9.0), (144.75, -40.5, 3.0)].into_iter().cycle())
    {
        let cells: Vec<f64> = line.split(',').filter_map(|cell| cell.parse().ok()).collect();
        let (turned, [_, y, z]) = ((cells[0] / 96.0 * 90.0).to_radians(), unit_vector(lon, lat));
        assert!((cells[cells.len() - 2] - level - y * turned.cos() - z * turned.sin()).abs() < 0.03, "{line}");
        assert!((cells[cells.len() - 1] - 1.0).abs() < 1e-13);
    }
}

#[test]
fn a_list_may_be_saved_as_people_save_it() {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    let run = format!("cslr run {winds} -n 4 --days 0.25 --shape gaussian-hills");
    let (_, clean) = series(&folder, &run, LIST.as_bytes());
    let wide: Vec<u8> = format!("\u{feff}{LIST}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows: Vec<u8> = LIST.replace('\n', "\r\n").chars().map(|letter| letter as u8).collect();
    let texts = [
        &format!("\u{feff}{}", LIST.replace('\n', "\r")),
        "sep=;\nSites, with lon, lat\n\nStation;Latitude (°N);Longitude (°E);Pressure [Pa];\nMauna Loa;19,5;−155,5;68000;\n;;;;\n\
         Zürich;47,25;8,5;n/a\nGrim, Cape;-40,5;144,75;25000\nSource: a survey\n",
        "# id\tsiteName\tLAT\tLONG\tpressure\n\t\tdeg\tdeg\thPa\n1\tMauna Loa\t19°30'N\t155°30'W\t680\n2\tZürich\t47.25 N\t8.5 E\n\
         3\tGrim, Cape\t40.5S\t144 45 00\t250 hPa",
        "name   lon(west)  lat    H_Pa\n- - - -\n\"Mauna Loa\" 155.5 19.5 680\nZürich  -8.5  47.25\n\"Grim, Cape\" -144.75 -40.5 250\nTotal 2.25 26.25 930",
    ];
    for list in texts.map(str::as_bytes).into_iter().chain([&wide[..], &windows]) {
        assert_eq!(series(&folder, &run, list).1, clean, "{}", String::from_utf8_lossy(list));
    }
    let (report, _) = series(&folder, &run, b"lat,lon,elevation\n19.5,-155.5,3397\n");
    assert!(report.contains("\"elevation\" is not used"), "{report}");
}

#[test]
fn a_list_that_could_be_misread_is_refused_by_its_line() {
    let (folder, winds) = prepare(&[on_levels(calm(), LEVELS)]);
    for (list, phrases) in [
        ("MLO,19.5,-155.5\n", ["their order is not known", "name,lon,lat"]),
        ("name,lon,lat\n\nMLO,19.5,-155.5\n", ["line 3", "lat is \"-155.5\""]),
        ("name,lon,lat\nMLO,-155,5,19,5\n", ["line 2", "more cells than the header"]),
        ("name,lon,lat\nMLO,,19.5\n", ["line 2", "lon is \"\""]),
        ("lon;lat;hPa\n0;0;1.000\n", ["line 2", "may be thousands"]),
        ("lon,lat,hPa\n0,0,85000\n", ["line 2", "outside the run's layers"]),
        ("lon,lat_deg,lat_min\n0,10,30\n", ["2 columns of latitude", "keep one"]),
        ("lon,lat\n", ["list.csv", "no station"]),
        ("PK\x03\x04", ["a spreadsheet", "save it as CSV"]),
    ] {
        std::fs::write(folder.path("list.csv"), list).unwrap();
        folder.refuses(&format!("cslr run {winds} -n 4 --stations list.csv --out out.nc"), &phrases);
    }
    std::fs::write(folder.path("out.stations.csv"), LIST).unwrap();
    folder.refuses(
        &format!("cslr run {winds} -n 4 --stations out.stations.csv --out out.nc"),
        &["would destroy the input"],
    );
}
