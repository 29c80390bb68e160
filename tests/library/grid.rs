//! The grid calls, and finding a convention from its centres.

use std::f64::consts::PI;

use cslr::ndarray::{Array3, Array4, s};
use cslr::{Config, ErrorKind, Panels, Scheme, Solver, Spacing};

use crate::columns::atmosphere::Atmosphere;
use crate::host::{Host, Vector, config, dot, swirl};

const NAMED: [Panels; 5] = [Panels::Standard, Panels::Fv3, Panels::CamSe, Panels::Lfric, Panels::LfricMesh];
const CUSTOM: Panels = Panels::Custom([[-3, 1, 2], [2, -3, -1], [1, 3, 2], [3, -2, -1], [-1, -2, -3], [-2, 3, 1]]);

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
    for panels in NAMED.into_iter().chain([CUSTOM]) {
        for (spacing, shift) in [(Spacing::Equiangular, 0.0), (Spacing::EquiEdge, -10.0)] {
            let (longitude, latitude) = solver(12, panels, spacing, shift).grid().centres().unwrap();
            let [longitude, latitude] = [longitude - 360.0, latitude].map(|all| all.mapv(|x| f64::from(x as f32)));
            let mut found = Config::new(4, 1, 1);
            found.recognise(longitude.view(), latitude.view()).unwrap();
            assert_eq!((found.n, found.panels, found.spacing, found.longitude_shift), (12, panels, spacing, shift));
        }
    }
}

/// The centres of a cube with these panels, each moved by `map`.
fn mapped(n: usize, panels: Panels, map: impl Fn(Vector) -> Vector) -> [Array3<f64>; 2] {
    let solver = solver(n, panels, Spacing::Equiangular, 0.0);
    let centre = |(panel, j, i)| map(solver.grid().position(panel, i as f64 + 0.5, j as f64 + 0.5));
    let centres = Array3::from_shape_fn((6, n, n), centre);
    [centres.mapv(|[x, y, _]| y.atan2(x).to_degrees()), centres.mapv(|[x, y, z]| z.atan2(x.hypot(y)).to_degrees())]
}

/// As on the conformal cube, a cell's distance from a corner goes as the 4/3 power of its index.
fn conformal_like(p: Vector) -> Vector {
    let corner = p.map(|part| part.signum() / 3.0_f64.sqrt());
    // The power fades out within the angle from a corner to the middle of an edge.
    let factor = (dot(p, corner).acos() / (2.0_f64 / 3.0).sqrt().acos()).min(1.0).cbrt();
    [0, 1, 2].map(|axis| corner[axis] + factor * (p[axis] - corner[axis]))
}

/// Schmidt's transform, which refines the grid by `factor` at the south pole. That is then moved to 98°W, 35°N.
fn stretched(factor: f64) -> impl Fn(Vector) -> Vector {
    move |[x, y, z]| {
        let square = factor * factor;
        let [x, y, z] = [2.0 * factor * x, 2.0 * factor * y, 1.0 - square + (1.0 + square) * z];
        let ((sin_tilt, cos_tilt), (sin, cos)) = (125_f64.to_radians().sin_cos(), (-98_f64).to_radians().sin_cos());
        let [x, z] = [x * cos_tilt - z * sin_tilt, x * sin_tilt + z * cos_tilt];
        [x * cos - y * sin, x * sin + y * cos, z]
    }
}

fn recognised([longitude, latitude]: &[Array3<f64>; 2]) -> cslr::Result<Config> {
    let mut found = config(4, 1, 2, Scheme::Monotone7);
    found.recognise(longitude.view(), latitude.view()).map(|()| found)
}

#[test]
fn the_panels_of_conformal_stretched_and_tilted_grids_are_named() {
    let maps: [&dyn Fn(Vector) -> Vector; 4] = [&conformal_like, &stretched(1.0), &stretched(3.0), &stretched(10.0)];
    for panels in NAMED {
        for (map, n) in maps.into_iter().zip([32, 4, 9, 48]) {
            let found = recognised(&mapped(n, panels, map)).unwrap();
            assert_eq!((found.n, found.panels, found.spacing), (n, panels, Spacing::Unknown));
        }
    }
}

/// The step compares the two fluxes of every face on a rim, and wrong joins would fail that.
#[test]
fn panels_with_no_name_are_found_to_join_as_the_hosts_do() {
    let found = recognised(&mapped(12, CUSTOM, stretched(2.5))).unwrap();
    assert!(matches!(found.panels, Panels::Custom(_)));
    let mut known = found.clone();
    (known.panels, known.spacing) = (CUSTOM, Spacing::Equiangular);
    let mut host = Host::<f64>::new(&known);
    host.blow(1.5, |_, p| swirl(p));
    host.find_fluxes().unwrap();
    let (before, start) = (host.masses(), host.q.clone());
    host.solver = Solver::new(&found).unwrap();
    host.advect().unwrap();
    host.assert_masses(&before);
    assert!(host.q != start);
}

#[test]
fn balance_needs_no_spacing() {
    let [known, unknown] = [Spacing::EquiEdge, Spacing::Unknown].map(|spacing| {
        let mut config = config(12, 3, 1, Scheme::Monotone7);
        let mut sky = Atmosphere::around(Host::<f64>::new(&config));
        sky.blow(0.5, |level, p| swirl(p).map(|speed| speed * level as f64));
        sky.find_fluxes().unwrap();
        config.spacing = spacing;
        sky.host.solver = Solver::new(&config).unwrap();
        sky.balance().unwrap();
        sky.advect_3d().unwrap();
        (sky.flux_k, sky.host.q)
    });
    assert!(known == unknown && known.0.iter().any(|&flux| flux != 0.0));
}

#[test]
fn a_grid_of_unknown_spacing_gives_no_geometry() {
    let mut found = recognised(&mapped(12, Panels::Fv3, conformal_like)).unwrap();
    let mut host = Host::<f64>::new(&config(12, 1, 2, Scheme::Monotone7));
    (host.solver, host.dt, host.east) = (Solver::new(&found).unwrap(), 1.0, Array4::ones(host.east.dim()));
    let grid = host.solver.grid().clone();
    assert!(grid.position(0, 0.0, 0.0).iter().all(|part| part.is_nan()));
    found.scheme = Scheme::Quartic;
    let errors = [
        grid.centres().err(),
        grid.corners().err(),
        grid.points().err(),
        grid.areas().err(),
        grid.locate(0.0, 0.0).err(),
        host.find_fluxes().err(),
        host.advect_density().err(),
        Solver::<f64>::new(&found).err(),
    ];
    for error in errors.map(Option::unwrap) {
        assert!(error.kind() == ErrorKind::Argument && error.to_string().contains("unknown spacing"), "{error}");
    }
}

#[test]
fn centres_in_radians_or_of_no_cube_are_refused() {
    let [longitude, latitude] = mapped(12, Panels::Fv3, |p| p);
    let changed = |change: fn(&mut Array3<f64>)| {
        let mut centres = [longitude.clone(), latitude.clone()];
        centres.iter_mut().for_each(change);
        centres
    };
    let one_panel_twice = |all: &mut Array3<f64>| {
        let first = all.slice(s![0, .., ..]).to_owned();
        all.slice_mut(s![4, .., ..]).assign(&first);
    };
    let bands = Array3::from_shape_fn((6, 12, 12), |(_, j, _)| 15.0 * j as f64 - 82.5);
    let sectors = Array3::from_shape_fn((6, 12, 12), |(panel, _, i)| 5.0 * (12 * panel + i) as f64);
    for (centres, words) in [
        (changed(|all| all.mapv_inplace(f64::to_radians)), "radians"),
        (changed(|all| all.swap([2, 3, 4], [2, 8, 8])), "cubed sphere"),
        (changed(one_panel_twice), "cubed sphere"),
        ([latitude.clone(), longitude.clone()], "cubed sphere"),
        ([sectors, bands], "cubed sphere"),
    ] {
        let error = recognised(&centres).unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.to_string().contains(words), "{error}");
    }
}
