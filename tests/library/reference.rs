//! The schemes on cell means as `docs/method.md` gives them, in plain scalar code, and the vector kernels against them.
//!
//! A line and a column are swept alike: find where each new face lies among the old cells, integrate the tracer up to
//! there, and take differences.

use cslr::Scheme;
use cslr::ndarray::{Axis, indices, s};
use proptest::prelude::*;

use crate::columns::atmosphere::{Atmosphere, noise};
use crate::host::*;
use crate::promises::quick;

/// A departure point, at the share `x` of the air of old cell `cell`.
#[derive(Clone, Copy)]
struct Point {
    cell: usize,
    x: f64,
}

/// The point that has the air `behind` it, counted from the start of the line.
fn locate(air: &[f64], mut behind: f64) -> Point {
    let mut cell = 0;
    while behind > air[cell] && cell + 1 < air.len() {
        behind -= air[cell];
        cell += 1;
    }
    Point { cell, x: (behind / air[cell]).clamp(0.0, 1.0) }
}

/// The profile's integral from its cell's low face to `x`, less a flat cell's. `v[3]` is the cell's mean.
pub fn excess(scheme: Scheme, v: &[f64], x: f64) -> f64 {
    if scheme == Scheme::Cslr1M {
        let face = |k: usize| (37.0 * (v[k] + v[k + 1]) - 8.0 * (v[k - 1] + v[k + 2]) + v[k - 2] + v[k + 3]) / 60.0;
        let (left, right) = (face(2) - v[3], face(3) - v[3]);
        let gamma = (left / right).abs();
        return x * (1.0 - x) * (left * (1.0 - x) - gamma * right * x) / ((1.0 - x) + gamma * x);
    }
    // Lagrange's polynomial through the running sum at eight faces.
    let basis = |face: usize| {
        (0..8).filter(|&k| k != face).map(|k| (x + 3.0 - k as f64) / (face as f64 - k as f64)).product::<f64>()
    };
    (0..8).map(|face| basis(face) * (v[..face].iter().sum::<f64>() - v[..3].iter().sum::<f64>())).sum::<f64>()
        - v[3] * x
}

/// The smallest size of the second differences around some of the seven means `v`, or zero if their signs differ.
fn least_bend(v: &[f64], cells: &[usize]) -> f64 {
    let bends: Vec<_> = cells.iter().map(|&k| v[k - 1] - 2.0 * v[k] + v[k + 1]).collect();
    let (least, most) = range(&bends);
    least.max(-most).max(0.0)
}

/// How far up and down a piece of a line's cell may lie. `rows` are the seven means below, on and above the line.
pub fn leeway_on_line(rows: [&[f64]; 3]) -> [f64; 2] {
    let (v, (least, most)) = (rows[1], range(rows.iter().flat_map(|row| &row[2..5])));
    [most - v[3], v[3] - least].map(|room| room.min(0.8 * room + 2.0 * least_bend(v, &[2, 3, 4])))
}

fn leeway_in_column(v: &[f64]) -> [f64; 2] {
    let ((least, most), bend) = (range(&v[2..5]), least_bend(v, &[2, 3]).max(least_bend(v, &[3, 4])));
    [most - v[3], v[3] - least].map(|room| (0.95 * room).min(0.5 * room + 2.0 * bend))
}

/// The limiter, for a point that may call on the shares s of its cell behind it and t ahead of it.
pub fn limited(excess: f64, [up, down]: [f64; 2], [s, t]: [f64; 2]) -> f64 {
    excess.clamp(-(s * down).min(t * up), (s * up).min(t * down))
}

/// Those shares. Two points in one cell divide the piece between them by their distances from the cell's faces.
fn shares(points: &[Point], face: usize) -> [f64; 2] {
    let Point { cell, x } = points[face];
    let beside = |other: usize| points.get(other).filter(|point| point.cell == cell).map(|point| point.x);
    let s = beside(face.wrapping_sub(1)).map_or(x, |behind| (x - behind) * (1.0 - x) / (behind + 1.0 - x));
    let t = beside(face + 1).map_or(1.0 - x, |ahead| (ahead - x) * x / (x + 1.0 - ahead));
    [s, t]
}

/// The means of the new cells between `points`, given the excess at each.
fn new_means(air: &[f64], means: &[f64], points: &[Point], excess: impl Fn(usize) -> f64) -> Vec<f64> {
    let up_to = |face: usize| {
        let Point { cell, x } = points[face];
        let tracer = (0..cell).map(|k| air[k] * means[k]).sum::<f64>() + air[cell] * (means[cell] * x + excess(face));
        (tracer, air[..cell].iter().sum::<f64>() + air[cell] * x)
    };
    (1..points.len()).map(|face| (up_to(face).0 - up_to(face - 1).0) / (up_to(face).1 - up_to(face - 1).1)).collect()
}

/// The limited remap of one column.
fn remap(air: &[f64], air_to: &[f64], means: &[f64]) -> Vec<f64> {
    let points: Vec<_> = (0..=air.len()).map(|face| locate(air, air_to[..face].iter().sum())).collect();
    new_means(air, means, &points, |face| {
        if face % air.len() == 0 {
            return 0.0;
        }
        // Beyond the column's ends, the means stay those of the end layers.
        let Point { cell, x } = points[face];
        let v: Vec<_> = (cell..cell + 7).map(|k| means[k.saturating_sub(3).min(air.len() - 1)]).collect();
        limited(excess(Scheme::Monotone7, &v, x), leeway_in_column(&v), shares(&points, face))
    })
}

/// One limited sweep of the middle of `rows`, for the cells between `faces`, which are far from the line's ends.
fn sweep(scheme: Scheme, air: &[f64], flux: &[f64], rows: [&[f64]; 3], faces: std::ops::Range<usize>) -> Vec<f64> {
    let points: Vec<_> = faces.map(|face| locate(air, air[..face].iter().sum::<f64>() - flux[face])).collect();
    new_means(air, rows[1], &points, |face| {
        let Point { cell, x } = points[face];
        let stencils = rows.map(|row| &row[cell - 3..=cell + 3]);
        limited(excess(scheme, stencils[1], x), leeway_on_line(stencils), shares(&points, face))
    })
}

fn remap_matches<T: Number>(levels: usize, decades: f64, seed: usize) {
    let mut sky = Atmosphere::<T>::new(&config(4, levels, 5, Scheme::Monotone7));
    sky.air = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level, p)));
    sky.air_to = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level + 500, p)));
    sky.fill_levels(|tracer, k, p| (0.5 * k as f64).sin() + noise(seed + k, p) / 5_f64.powi(tracer as i32));
    let (air, air_to, q) = (sky.air.mapv(T::into), sky.air_to.mapv(T::into), sky.q.mapv(T::into));
    sky.remap().unwrap();
    for (tracer, b, j, i) in indices((5, 6, 4, 4)) {
        let [air, air_to] = [&air, &air_to].map(|array| array.slice(s![.., b, j, i]).to_owned());
        let air_to = &air_to * (air.sum() / air_to.sum());
        let wanted = remap(&air.to_vec(), &air_to.to_vec(), &q.slice(s![tracer, .., b, j, i]).to_vec());
        let gap = distance(&wanted, &sky.q.slice(s![tracer, .., b, j, i]).mapv(T::into));
        assert!(gap < 1e-10 + 5.0 * T::ROUND_OFF, "{gap:e}");
    }
}

fn sweep_matches<T: Number>(scheme: Scheme, courant: f64, seed: usize) {
    const N: usize = 32;
    let mut host = Host::<T>::new(&config(N, 1, 5, scheme));
    host.fill(|tracer, p| (4.0 * p[1]).sin() + noise(seed + tracer, p) / 5_f64.powi(tracer as i32));
    host.air = host.centres().mapv(|p| T::near(1.0 + noise(seed + 9, p))).insert_axis(Axis(0));
    // Flow on the second panel alone, along the ring about x, which is swept once. It converges and diverges.
    for (j, i) in indices((N - 1, N)) {
        let ramp = 0.4 * usize::min(j + 1, N - 1 - j) as f64;
        host.flux_j[[0, 1, j + 1, i]] =
            T::near(courant.clamp(-ramp, ramp) + 0.4 * noise(seed + i, [j as f64; 3]) - 0.2);
    }
    let (air, flux, q) = (host.air.mapv(T::into), host.flux_j.mapv(T::into), host.q.mapv(T::into));
    host.advect().unwrap();
    for (tracer, i) in indices((5, N - 2)).into_iter().map(|(tracer, i)| (tracer, i + 1)) {
        let [air, flux] = [&air, &flux].map(|array| array.slice(s![0, 1, .., i]).to_vec());
        let rows = [i - 1, i, i + 1].map(|i| q.slice(s![tracer, 0, 1, .., i]).to_vec());
        // The first and the last cell lack a neighbouring point.
        let wanted = sweep(scheme, &air, &flux, rows.each_ref().map(Vec::as_slice), 7..N - 6);
        let gap = distance(&wanted[1..N - 15], &host.q.slice(s![tracer, 0, 1, 8..N - 8, i]).mapv(T::into));
        assert!(gap < 1e-10 + 50.0 * T::ROUND_OFF, "{gap:e}");
    }
}

proptest! {
    #![proptest_config(quick(30))]

    #[test]
    fn the_remap_matches_the_plain_one(levels in 1..30_usize, decades in 0.0..2.0, seed in 0..999_usize) {
        remap_matches::<f64>(levels, decades, seed);
        remap_matches::<f32>(levels, decades, seed);
    }

    #[test]
    fn a_sweep_in_uneven_air_matches_the_plain_one(scheme in 0..2_usize, courant in -1.5..1.5_f64, seed in 0..999_usize) {
        sweep_matches::<f64>(OF_MEANS[scheme], courant.powi(3), seed);
        sweep_matches::<f32>(OF_MEANS[scheme], courant.powi(3), seed);
    }
}
