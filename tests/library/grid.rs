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
