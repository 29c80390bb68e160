//! The grid calls, and finding a convention from its centres.

use std::f64::consts::PI;

use cslr::{Config, ErrorKind, Panels, Solver, Spacing};

const NAMED: [Panels; 5] = [Panels::Standard, Panels::Fv3, Panels::CamSe, Panels::Lfric, Panels::LfricMesh];

fn solver(n: usize, panels: Panels, spacing: Spacing, longitude_shift: f64) -> Solver {
    let mut config = Config::new(n, 1, 1);
    (config.panels, config.spacing, config.longitude_shift, config.radius) = (panels, spacing, longitude_shift, 2.0);
    Solver::new(&config).unwrap()
}

#[test]
fn the_areas_add_up_to_the_sphere() {
    for spacing in [Spacing::Equiangular, Spacing::EquiEdge] {
        let areas = solver(13, Panels::Standard, spacing, 0.0).grid().areas().unwrap();
        assert!((areas.sum() / (16.0 * PI) - 1.0).abs() < 1e-13);
    }
}

#[test]
fn each_spacing_is_even_where_its_name_says() {
    let (longitude, _) = solver(6, Panels::Standard, Spacing::Equiangular, 0.0).grid().corners().unwrap();
    assert!((0..=6).all(|i| (longitude[[1, 3, i]] - (45.0 + 15.0 * i as f64)).abs() < 1e-12));
    let (longitude, latitude) = solver(6, Panels::Fv3, Spacing::EquiEdge, -10.0).grid().corners().unwrap();
    let corner = (1.0 / 3.0_f64.sqrt()).asin().to_degrees();
    for j in 0..=6 {
        assert!((longitude[[0, j, 0]] - 305.0).abs() < 1e-12);
        assert!((latitude[[0, j, 0]] - corner * (j as f64 / 3.0 - 1.0)).abs() < 1e-12);
    }
}

/// A wrong cell beyond a rim or a corner would be off by a cell's width, and not by its square.
#[test]
fn interpolation_to_a_point_is_of_second_order_everywhere() {
    let field = |longitude: f64, latitude: f64| {
        let (east, north) = (longitude.to_radians(), latitude.to_radians());
        north.cos() * (0.6 * east.cos() + 0.5 * east.sin()) + 0.62 * north.sin()
    };
    let corner = (1.0 / 3.0_f64.sqrt()).asin().to_degrees();
    for (n, panels, spacing, shift) in [
        (4, Panels::Standard, Spacing::Equiangular, 0.0),
        (13, Panels::LfricMesh, Spacing::Equiangular, 30.0),
        (48, Panels::Fv3, Spacing::EquiEdge, -10.0),
    ] {
        let solver = solver(n, panels, spacing, shift);
        let (longitudes, latitudes) = solver.grid().centres().unwrap();
        let spread =
            (0..3000).map(|k| (137.508 * f64::from(k) - 500.0, (f64::from(k) / 1499.5 - 1.0).asin().to_degrees()));
        let near_corners = (0..800).map(|k| {
            let (distance, angle) = (f64::from(k / 8) / n as f64, 2.4 * f64::from(k));
            let side = if k % 8 < 4 { 1.0 } else { -1.0 };
            (shift + 45.0 + 90.0 * f64::from(k % 4) + distance * angle.cos(), side * corner + distance * angle.sin())
        });
        for (longitude, latitude) in spread.chain(near_corners) {
            let found = solver.grid().locate(longitude, latitude).unwrap();
            let terms = found.cells.iter().zip(found.weights).map(|(&at, w)| w * field(longitudes[at], latitudes[at]));
            let error = (terms.sum::<f64>() - field(longitude, latitude)).abs();
            assert!(error < 1.0 / (n * n) as f64, "{error:e} at {longitude}, {latitude} with n = {n}");
            assert!(found.weights.iter().all(|&w| w >= 0.0) && (found.weights.iter().sum::<f64>() - 1.0).abs() < 1e-14);
        }
        for (at @ (panel, j, i), &longitude) in longitudes.indexed_iter().step_by(7) {
            let found = solver.grid().locate(longitude, latitudes[at]).unwrap();
            let own = found.cells.iter().zip(found.weights).filter(|(cell, _)| **cell == [panel, j, i]);
            assert!(own.map(|(_, weight)| weight).sum::<f64>() > 1.0 - 1e-9, "{at:?}");
        }
        assert!(solver.grid().locate(10.0, 91.0).unwrap_err().to_string().contains("latitude 91"));
        assert!(solver.grid().locate(f64::NAN, 0.0).is_err() && solver.grid().locate(0.0, f64::NAN).is_err());
    }
}

#[test]
fn every_convention_is_recognised_from_centres_in_single_precision() {
    let custom = Panels::Custom([[-3, 1, 2], [2, -3, -1], [1, 3, 2], [3, -2, -1], [-1, -2, -3], [-2, 3, 1]]);
    for panels in NAMED.into_iter().chain([custom]) {
        for (spacing, shift) in [(Spacing::Equiangular, 0.0), (Spacing::EquiEdge, -10.0)] {
            let (longitude, latitude) = solver(12, panels, spacing, shift).grid().centres().unwrap();
            let [longitude, latitude] = [longitude - 360.0, latitude].map(|all| all.mapv(|x| f64::from(x as f32)));
            let mut found = Config::new(4, 1, 1);
            found.recognise(longitude.view(), latitude.view()).unwrap();
            assert_eq!((found.n, found.panels, found.spacing, found.longitude_shift), (12, panels, spacing, shift));
        }
    }
}

#[test]
fn centres_in_radians_or_of_a_stretched_grid_are_refused() {
    let (longitude, latitude) = solver(12, Panels::Fv3, Spacing::EquiEdge, 0.0).grid().centres().unwrap();
    let stretched = latitude.mapv(|degrees| degrees + 15.0 * degrees.to_radians().cos());
    for (latitude, words) in [(latitude.to_radians(), "radians"), (stretched, "stretched")] {
        let error = Config::new(4, 1, 1).recognise(longitude.view(), latitude.view()).unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.to_string().contains(words), "{error}");
    }
}
