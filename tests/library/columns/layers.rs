//! Sets of levels like those of real models and reanalyses, and flows that overturn them.

use std::f64::consts::PI;

use cslr::ndarray::{Array3, Axis};
use cslr::{Config, Scheme};
use netcdf_reader::NcFile;

use super::atmosphere::Atmosphere;
use crate::host::*;

/// The 73 interfaces of GEOS, in hPa from the ground.
#[rustfmt::skip]
const GEOS: [f64; 73] = [
    1013.25, 998.051, 982.765, 967.480, 952.195, 936.911, 921.626, 906.342, 891.059, 875.776, 860.493, 845.211, 829.929,
    809.556, 784.088, 758.621, 733.160, 707.699, 682.239, 644.054, 605.880, 567.706, 529.550, 491.401, 453.269, 415.155,
    377.070, 339.005, 288.927, 245.246, 208.244, 176.930, 150.393, 127.837, 108.663, 92.366, 78.512, 66.603, 56.388,
    47.644, 40.175, 33.810, 28.368, 23.730, 19.792, 16.457, 13.643, 11.277, 9.293, 7.620, 6.217, 5.047, 4.077, 3.276,
    2.620, 2.085, 1.651, 1.301, 1.019, 0.795, 0.617, 0.476, 0.365, 0.279, 0.211, 0.160, 0.120, 0.089, 0.066, 0.048,
    0.033, 0.020, 0.010,
];

/// The layers between interfaces that are counted from the ground, with the top one first.
fn between(interfaces: impl DoubleEndedIterator<Item = f64>) -> Vec<f64> {
    interfaces.rev().collect::<Vec<_>>().windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// The layers around pressure levels that are counted from the top.
fn around(levels: impl Iterator<Item = u32>) -> Vec<f64> {
    let levels: Vec<_> = levels.map(f64::from).collect();
    let inner = levels.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    between([0.0].into_iter().chain(inner).chain([GEOS[0]]).rev())
}

/// Each layer's thickness in hPa, from the top: 72 and 47 model levels, and 37, 17 and 14 pressure levels.
pub fn level_sets() -> [Vec<f64>; 5] {
    let upper = [1, 2, 3, 5, 7, 10, 20, 30, 50, 70].into_iter().chain((100..250).step_by(25));
    [
        between(GEOS.into_iter()),
        between((0..37).chain([38, 40, 42]).chain((44..73).step_by(4)).map(|interface| GEOS[interface])),
        around(upper.chain((250..750).step_by(50)).chain((750..=1000).step_by(25))),
        around([10, 20, 30, 50, 70, 100, 150, 200, 250, 300, 400, 500, 600, 700, 850, 925, 1000].into_iter()),
        around([10, 30, 50, 70, 100, 150, 200, 250, 300, 400, 500, 700, 850, 1000].into_iter()),
    ]
}

/// For each interface: the thinner of the layers beside it, times `shape` of its number. It is zero at both ends.
pub fn at_interfaces(layers: &[f64], shape: impl Fn(usize) -> f64) -> Vec<f64> {
    let inner = (1..layers.len()).map(|interface| layers[interface - 1].min(layers[interface]) * shape(interface));
    [0.0].into_iter().chain(inner).chain([0.0]).collect()
}

/// A sine of `cells` half waves over the interfaces of `levels` layers.
pub fn waves(cells: usize, levels: usize) -> impl Fn(usize) -> f64 {
    move |interface| (PI * (cells * interface) as f64 / levels as f64).sin()
}

/// Steady fluxes that rise in one hemisphere and sink in the other. At the poles, `lift` crosses each interface.
pub fn overturning<T: Number>(config: &Config, layers: &[f64], lift: &[f64]) -> Atmosphere<T> {
    // The flow that moves a tenth of the air from one pole to the other.
    let mut flat = Atmosphere::<f64>::new(&crate::host::config(config.n, 1, 1, Scheme::Monotone7));
    flat.even_air();
    let north: Array3<f64> = flat.centres().mapv(|p| p[2]);
    flat.air_to = &flat.air * (1.0 + 0.1 * north);
    flat.balance().unwrap();

    let mut exact = Atmosphere::<f64>::new(config);
    for (level, thickness) in layers.iter().enumerate() {
        let Host { air, flux_i, flux_j, .. } = &mut exact.host;
        let gain = 10.0 * (lift[level + 1] - lift[level]);
        for (array, pattern, factor) in
            [(air, &flat.air, *thickness), (flux_i, &flat.flux_i, gain), (flux_j, &flat.flux_j, gain)]
        {
            array.index_axis_mut(Axis(0), level).assign(&(factor * &pattern.index_axis(Axis(0), 0)));
        }
    }
    exact.air_to = exact.air.clone();
    exact.balance().unwrap();

    // Both precisions get the same numbers.
    let mut sky = Atmosphere::<T>::new(config);
    [sky.host.air, sky.host.flux_i, sky.host.flux_j, sky.flux_k] =
        [&exact.air, &exact.flux_i, &exact.flux_j, &exact.flux_k]
            .map(|array| array.mapv(|x| T::near(f64::from(x as f32))));
    sky
}

/// Balanced fluxes of January's winds on their 14 levels, for steps of 72 / n hours.
pub fn january<T: Number>(n: usize, tracers: usize, scheme: Scheme) -> Atmosphere<T> {
    let mut config = config(n, 14, tracers, scheme);
    config.radius = 6.371e6;
    let (mut sky, layers) = (Atmosphere::<T>::new(&config), &level_sets()[4]);
    sky.even_air();
    sky.air = sky.layers(|level, _| layers[level]);
    (sky.air_to, sky.dt) = (sky.air.clone(), 72.0 * 3600.0 / n as f64);

    // The file counts from the ground, from the south, and from 180° west, in hundredths.
    let file = NcFile::open(concat!(env!("CARGO_MANIFEST_DIR"), "/data/january/winds.nc")).unwrap();
    let (longitude, latitude) = sky.solver.grid().points().unwrap();
    for (component, name) in [(&mut sky.host.east, "u"), (&mut sky.host.north, "v")] {
        let wind = file.read_variable_as_f64(name).unwrap();
        for ((level, b, j, i), speed) in component.indexed_iter_mut() {
            let row = ((latitude[[b, j, i]] + 90.0) / 2.8125).min(63.0) as usize;
            let column = ((longitude[[b, j, i]] + 180.0) / 2.8125).round() as usize % 128;
            *speed = T::near(0.01 * wind[[0, 13 - level, row, column]]);
        }
    }
    sky.find_fluxes().unwrap();
    sky.balance().unwrap();
    sky
}
