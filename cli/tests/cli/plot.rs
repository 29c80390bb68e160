//! `cslr plot`, judged by the colours of its pixels.

use std::fs::File;
use std::io::BufReader;

use ndarray::{Array3, Axis, s};

use crate::cdl::{Cdl, Place, Variable, gchp_restart, steps};
use crate::folder::Folder;

/// The ends and the middle of the colour scale.
const LOW: [u8; 3] = [68, 1, 84];
const MIDDLE: [u8; 3] = [33, 145, 140];
const HIGH: [u8; 3] = [253, 231, 37];

/// [row, column, red green blue].
type Image = Array3<u8>;

fn png(folder: &Folder, name: &str) -> Image {
    let mut reader = png::Decoder::new(BufReader::new(File::open(folder.path(name)).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    Image::from_shape_vec((frame.height as usize, frame.width as usize, 3), bytes).unwrap()
}

/// Each frame as a viewer shows it.
fn gif(folder: &Folder, name: &str) -> Vec<Image> {
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let decoder = options.read_info(File::open(folder.path(name)).unwrap()).unwrap();
    let mut shown = Image::zeros((decoder.height().into(), decoder.width().into(), 3));
    let show = |frame: Result<gif::Frame, _>| {
        for (mut pixel, rgba) in shown.lanes_mut(Axis(2)).into_iter().zip(frame.unwrap().buffer.chunks(4)) {
            if rgba[3] > 0 {
                pixel.as_slice_mut().unwrap().copy_from_slice(&rgba[..3]);
            }
        }
        shown.clone()
    };
    decoder.into_iter().map(show).collect()
}

/// Whether a map of the default width has this colour at a place.
fn shows(image: &Image, longitude: usize, latitude: isize, colour: [u8; 3]) -> bool {
    let pixel = image.slice(s![32 + 2 * (90 - latitude), 56 + 2 * longitude, ..]);
    pixel.iter().zip(colour).all(|(found, wanted)| found.abs_diff(wanted) < 4)
}

/// A host's file with only what a plot needs: a cube of one cell a panel in the paper's order, on which `q` is the
/// panel's number from 0, times the level, plus ten a day.
fn host() -> Cdl {
    let corner = |place: &Place| {
        let (a, b) = (place["XCdim"], place["YCdim"]);
        [[1.0, a, b], [-a, 1.0, b], [-1.0, -a, b], [a, -1.0, b], [-b, a, 1.0], [b, a, -1.0]][place["nf"] as usize]
    };
    let mut file = Cdl { format: Some("nc4"), ..Cdl::default() };
    file.axis("time", &["units = \"days since 2000-01-01\""], [0.0, 1.0]);
    file.axis("lev", &["units = \"hPa\""], [1.0, 2.0]);
    file.dimensions.insert("nf", ("nf", steps(0.0, 1.0, 6).collect()));
    file.dimensions.extend(["Ydim", "Xdim"].map(|key| (key, (key, vec![0.0]))));
    file.dimensions.extend(["YCdim", "XCdim"].map(|key| (key, (key, vec![-1.0, 1.0]))));
    let nodes = ["nf", "YCdim", "XCdim"];
    file.add(Variable::new("corner_lons", &nodes, &[], move |at| corner(at)[1].atan2(corner(at)[0]).to_degrees()));
    file.add(Variable::new("corner_lats", &nodes, &[], move |at| (corner(at)[2] / 3_f64.sqrt()).asin().to_degrees()));
    let cells = ["time", "lev", "nf", "Ydim", "Xdim"];
    file.add(Variable::new("q", &cells, &[], |at| at["nf"] * at["lev"] + 10.0 * at["time"]));
    file.add(Variable::new("r", &cells[2..], &[], |at| if at["nf"] == 0.0 { 0.0 } else { 10_f64.powf(at["nf"]) }));
    file
}

#[test]
fn the_output_of_the_first_release_still_draws() {
    let folder = Folder::new();
    folder.copy("tests/fixtures/format-1.nc", "old.nc");
    folder.run("cslr plot old.nc");
    folder.run("cslr plot old.nc --time 1 --out first.png");
    let (first, last) = (png(&folder, "first.png"), png(&folder, "old.png"));
    assert!(shows(&first, 145, 35, HIGH) && shows(&first, 320, -35, LOW) && shows(&first, 215, 35, LOW));
    assert!(!shows(&last, 215, 35, LOW) && shows(&last, 320, -35, LOW), "the jet has carried the puff east");
    folder.run("cslr plot old.nc --out all.gif");
    assert_eq!(gif(&folder, "all.gif").len(), 3);
}

#[test]
fn each_cell_takes_the_colour_of_its_value_at_the_chosen_time_and_level() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    folder.run("cslr plot host.nc --level 2 --out last.png");
    let last = png(&folder, "last.png");
    assert!(shows(&last, 10, 0, LOW) && shows(&last, 10, -80, HIGH));
    folder.run("cslr plot host.nc --level 2 --time 1 --range 0,4 --out first.png");
    let first = png(&folder, "first.png");
    assert!(shows(&first, 10, 0, LOW) && shows(&first, 180, 0, HIGH) && shows(&first, 90, 0, MIDDLE));
    folder.run("cslr plot host.nc --var r --log --out log.png");
    let log = png(&folder, "log.png");
    assert!(
        shows(&log, 10, 0, LOW) && shows(&log, 90, 0, LOW) && shows(&log, 270, 0, MIDDLE) && shows(&log, 10, -80, HIGH)
    );
}

#[test]
fn an_animation_shows_each_record_on_one_scale() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    folder.run("cslr plot host.nc --level 2 --var q,r --out both.GIF");
    let frames = gif(&folder, "both.GIF");
    assert_eq!(frames.len(), 2);
    assert!(shows(&frames[0], 10, 0, LOW) && shows(&frames[0], 10, -80, MIDDLE));
    assert!(shows(&frames[1], 10, 0, MIDDLE) && shows(&frames[1], 10, -80, HIGH));
    // The second map, below the first, has no time and keeps the exact colours of a still.
    folder.run("cslr plot host.nc --var r --out r.png");
    let still = png(&folder, "r.png");
    let below = frames[1].slice(s![still.dim().0.., .., ..]);
    assert_eq!(below.slice(s![32..392, 56..776, ..]), still.slice(s![32..392, 56..776, ..]));
}

#[test]
fn a_signed_field_is_white_at_zero_and_an_undershoot_is_not_signed() {
    let (blue, white, red) = ([5, 48, 97], [242, 239, 238], [103, 0, 31]);
    let folder = Folder::new();
    let draw = |values: [f64; 6], flags: &str| {
        host().with(|file| file.variable("r").map(move |_, at| values[at["nf"] as usize])).write(&folder, "host.nc");
        folder.run(&format!("cslr plot host.nc --var r {flags}"));
        png(&folder, "host.png")
    };
    let map = draw([0.0, -1.0, 4.0, 0.0, 0.0, 0.0], "");
    assert!(shows(&map, 20, 0, white) && shows(&map, 180, 0, red) && !shows(&map, 90, 0, blue));
    let map = draw([0.0, -4.0, 1.0, 0.0, 0.0, 0.0], "--range -4,2");
    assert!(shows(&map, 20, 0, white) && shows(&map, 90, 0, blue) && !shows(&map, 180, 0, red));
    assert!(shows(&draw([0.0, -0.01, 4.0, 0.0, 0.0, 0.0], ""), 20, 0, LOW));
}

#[test]
fn a_region_has_its_own_cells_scale_and_coasts() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    // It lies across the date line, on the second and the third panel, at ten pixels to a degree.
    folder.run("cslr plot host.nc --level 1 --time 1 --region 112,-176,-18,18");
    let map = png(&folder, "host.png");
    assert_eq!(map.dim(), (420, 880, 3));
    let pixel = |longitude: f64, latitude: f64| {
        let (row, column) = (32.0 + 10.0 * (18.0 - latitude), 56.0 + 10.0 * (longitude - 112.0));
        map.slice(s![row as usize, column as usize, ..]).to_vec()
    };
    assert!(pixel(130.0, 10.0) == LOW && pixel(182.0, 10.0) == HIGH);
    // New Guinea's coasts cross 141°E near 2.6°S and 9.1°S. The open Pacific has none.
    let coasts = |longitude| steps(-11.0, 0.1, 200).filter(|&at| pixel(longitude, at) == [0; 3]).collect::<Vec<_>>();
    let (found, known) = (coasts(141.0), [-2.6, -9.1]);
    assert!(
        known.iter().all(|known| found.iter().any(|found| (found - known).abs() < 0.3)) && found.len() < 5,
        "{found:?}"
    );
    assert!(coasts(175.0).is_empty());
    folder.run("cslr plot host.nc --section --time 1 --region -20,20,-30,30 --range 0,1");
    assert!(shows(&png(&folder, "host.png"), 10, 0, LOW), "a section is of the region alone");
}

#[test]
fn a_pressure_between_levels_draws_the_nearest() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    folder.run("cslr plot host.nc --level 2 --out exact.png");
    folder.run("cslr plot host.nc --level 1.7 --out near.png");
    assert_eq!(png(&folder, "near.png"), png(&folder, "exact.png"));
}

#[test]
fn a_column_counts_each_level_by_its_air() {
    let folder = Folder::new();
    // The layers reach from 0 to 1.5 to 2.5 hPa, so the total is (150 · 1 + 100 · 2) / g = 35.69 times the panel.
    host().write(&folder, "host.nc");
    folder.run("cslr plot host.nc --column --time 1 --range 0,142.76");
    // With the air in the file, 2 and 4 kg/m², it is 10 times the panel.
    let sixth = 4.0 * std::f64::consts::PI * 6.371e6_f64.powi(2) / 6.0;
    let air = Variable::new("air_mass", &["lev", "nf", "Ydim", "Xdim"], &[], move |at| 2.0 * at["lev"] * sixth);
    host().with(|file| file.add(air)).write(&folder, "air.nc");
    folder.run("cslr plot air.nc --column --time 1 --range 0,40");
    for column in [png(&folder, "host.png"), png(&folder, "air.png")] {
        assert!(shows(&column, 10, 0, LOW) && shows(&column, 180, 0, MIDDLE) && shows(&column, 2, 80, HIGH));
    }
}

#[test]
fn a_section_has_the_zonal_means_with_the_north_right_and_the_top_up() {
    let folder = Folder::new();
    for levels in [[1.0, 2.0], [2.0, 1.0]] {
        host().with(|file| file.points("lev", levels)).write(&folder, "host.nc");
        // At the top, the south pole has 5, the equator 1.5 and the north pole 4; below, twice that.
        let drawn = |range: &str, latitude: isize, row: usize, colour| {
            folder.run(&format!("cslr plot host.nc --section --time 1 --range {range}"));
            shows(&png(&folder, "host.png"), (latitude + 90) as usize * 2, 90 - row as isize / 2, colour)
        };
        assert!(drawn("0,10", -80, 20, MIDDLE) && drawn("0,10", -80, 340, HIGH) && drawn("0,8", 80, 20, MIDDLE));
        assert!(drawn("0,6", 0, 340, MIDDLE));
    }
}

#[test]
fn a_level_a_column_and_a_section_are_animated_side_by_side() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    folder.run("cslr plot host.nc --level 1 --column --section --out all.gif");
    let frames = gif(&folder, "all.gif");
    assert_eq!((frames.len(), frames[0].dim()), (2, (420, 3 * 880, 3)));
    for panel in 0..3 {
        let [first, last] = [0, 1].map(|frame| frames[frame].slice(s![100, 880 * panel + 400, ..]));
        assert_ne!(first, last);
    }
}

#[test]
fn long_labels_of_the_colour_bar_stay_inside_the_picture() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    for range in ["0,1", "0.9999999,1.0000001", "-4.0000001e-104,-4e-104"] {
        folder.run(&format!("cslr plot host.nc --var r --range {range}"));
        assert!(png(&folder, "host.png").slice(s![.., -3.., ..]).iter().all(|&shade| shade == 255), "{range}");
    }
}

#[test]
fn a_gchp_restart_is_drawn_as_a_cube() {
    let folder = Folder::new();
    let mut restart = gchp_restart();
    let face = |at: &Place| ((at["lat"] - 1.0) / 4.0).floor();
    let cells = ["time", "lev", "lat", "lon"];
    restart.add(Variable::new("DELP_DRY", &cells, &["units = \"hPa\""], |_| 0.0980665));
    restart.add(Variable::new("SPC_O3", &cells, &[], move |at| face(at) * at["lev"]));
    restart.write(&folder, "restart.nc");
    // FV3's third face is on the north pole, and its sixth on the south pole.
    for flags in ["--level 3 --range 0,12", "--column --range 0,24"] {
        folder.run(&format!("cslr plot restart.nc {flags}"));
        let map = png(&folder, "restart.png");
        assert!(shows(&map, 10, 0, LOW) && shows(&map, 2, 80, MIDDLE) && shows(&map, 10, -80, HIGH), "{flags}");
    }
    folder.run("cslr plot restart.nc --section --range 0,4");
    assert!(shows(&png(&folder, "restart.png"), 350, 80, MIDDLE));
    restart.with(|file| file.attributes.push("STRETCH_FACTOR = 2.f")).write(&folder, "stretched.nc");
    folder.refuses("cslr plot stretched.nc --level 1", &["stretched by 2"]);
}

#[test]
fn what_cannot_be_drawn_is_refused_with_its_cure() {
    let folder = Folder::new();
    host().write(&folder, "host.nc");
    host().with(|file| file.attributes.push("cslr_format_version = 2")).write(&folder, "newer.nc");
    folder.copy("../data/winds/uwnd_mean.nc", "winds.nc");
    for (arguments, phrases) in [
        ("host.nc", &["1, 2 hPa", "--level", "--column", "--section"][..]),
        ("host.nc --level 100", &["no lev 100", "1, 2 hPa"]),
        ("host.nc --var r --section", &["no levels", "leave out --section"]),
        ("host.nc --var r --column", &["air_mass", "leave out --column"]),
        ("host.nc --level 1 --time 3", &["--time", "1 to 2"]),
        ("host.nc --level 1 --time 0", &["--time", "1 to 2"]),
        ("host.nc --var s", &["no field s", "--var one of: q, r"]),
        ("host.nc --var r --level 1", &["leave out --level"]),
        ("host.nc --var r --out r.jpg", &[".png or .gif"]),
        ("host.nc --var r --range 2,1", &["a lower and a higher"]),
        ("host.nc --var r --region 30,75,-100,60", &["the south and the north edge come last"]),
        ("host.nc --var r --log --range 0,1", &["above 0"]),
        ("host.nc --var r --out absent/r.png", &["cannot write absent/r.png"]),
        ("winds.nc", &["not in the GEOS cubed-sphere layout", "corner_lons"]),
        ("newer.nc", &["format version 2", "newer"]),
    ] {
        folder.refuses(&format!("cslr plot {arguments}"), phrases);
    }
}
