//! The grid's geometry, as packed doubles in either precision.

use ndarray::{Array3, Ix3};

use super::argument::{Access, check_apart};
use super::array::{Checked, cslr_array};
use super::config::cslr_config;
use super::solver::{cslr_solver, list};
use super::status::{check_pointer, count, guard};
use crate::base::memory::try_collect;
use crate::{Config, Result};

/// Cell centres, each (ni, nj, blocks). Longitudes are in [0, 360). Like the next three calls, it fills
/// doubles whatever the solver's precision, puts 0 in the unused part of a slot, and is not collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_centres(solver: *const cslr_solver, longitude: *mut f64, latitude: *mut f64) -> i32 {
    with_solver!(solver.as_ref() => deliver(solver.grid().centres()?.into(), ANGLES, [longitude, latitude]))
}

/// Cell corners, each (ni + 1, nj + 1, blocks).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_corners(solver: *const cslr_solver, longitude: *mut f64, latitude: *mut f64) -> i32 {
    with_solver!(solver.as_ref() => deliver(solver.grid().corners()?.into(), ANGLES, [longitude, latitude]))
}

/// The points where winds are wanted, each (2 ni + 1, 2 nj + 1, blocks): corners, the middles of faces,
/// and centres.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_wind_points(solver: *const cslr_solver, longitude: *mut f64, latitude: *mut f64) -> i32 {
    with_solver!(solver.as_ref() => deliver(solver.grid().points()?.into(), ANGLES, [longitude, latitude]))
}

/// Cell areas, (ni, nj, blocks), in the unit of config.radius squared.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_areas(solver: *const cslr_solver, area: *mut f64) -> i32 {
    with_solver!(solver.as_ref() => deliver([solver.grid().areas()?], ["area"], [area]))
}

/// Finds the four cells around each of count points, and the weights that interpolate their means to it. The weights
/// are not negative, and add up to 1. The cells are those of the whole sphere, whichever blocks this rank holds.
///
///   longitude, latitude  (count)        in degrees
///   cells                (3, 4, count)  written: each cell's i, j and panel
///   weights              (4, count)     written
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_locate(
    solver: *const cslr_solver,
    count: i32,
    longitude: *const f64,
    latitude: *const f64,
    cells: *mut i32,
    weights: *mut f64,
) -> i32 {
    with_solver!(solver.as_ref() => {
        let count = super::status::count("count", count)?;
        let points = list("longitude", longitude, count)?.iter().zip(list("latitude", latitude, count)?);
        let found = try_collect(points.map(|(&longitude, &latitude)| solver.grid().locate(longitude, latitude)))?;
        for (point, location) in found.into_iter().enumerate() {
            check_pointer("cells", cells).and(check_pointer("weights", weights))?;
            let indices = location.cells.map(|[panel, j, i]| [i, j, panel].map(|index| index as i32));
            cells.cast::<[[i32; 3]; 4]>().add(point).write(indices);
            weights.cast::<[f64; 4]>().add(point).write(location.weights);
        }
        Ok(())
    })
}

/// Sets n, panels, axes, spacing and longitude_shift in an initialised config from the host's own cell
/// centres, each (n, n, 6). Of a conformal, stretched or tilted grid it names the panels by how they join, and the
/// spacing as CSLR_SPACING_UNKNOWN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_recognise(
    config: *mut cslr_config,
    n: i32,
    longitude: *const f64,
    latitude: *const f64,
) -> i32 {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let mut host = cslr_config::read(config)?;
        let n = count("n", n)?;
        let centres = |name, data| Checked::<f64>::new(name, &cslr_array::packed(data, &[n, n, 6]), 3);
        let mut found = Config::new(n, 1, 1);
        found.recognise(centres("longitude", longitude)?.view(), centres("latitude", latitude)?.view())?;
        host.set_grid(&found)?;
        host.write(config);
        Ok(())
    })
}

const ANGLES: [&str; 2] = ["longitude", "latitude"];

/// Copies results to the host's packed arrays, all or none.
unsafe fn deliver<const N: usize>(results: [Array3<f64>; N], names: [&str; N], hosts: [*mut f64; N]) -> Result<()> {
    let (blocks, nj, ni) = results[0].dim();
    let mut targets = [Checked::<f64>::empty(&[0]); N];
    for k in 0..N {
        targets[k] = Checked::new(names[k], &cslr_array::packed(hosts[k], &[ni, nj, blocks]), 3)?;
    }
    check_apart(&targets, names.map(|name| (name, Access::Write)))?;
    for (target, result) in targets.iter().zip(&results) {
        // SAFETY: checked above.
        unsafe { target.view_mut::<Ix3>() }.assign(result);
    }
    Ok(())
}
