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

/// The share of each of the six differences around a cut layer that LINEAR7 keeps in a column.
fn kept_in_column(air: &[f64], points: &[Point], layer: usize) -> Vec<f64> {
    let share = |a: f64, b: f64| if a > 0.0 { a / (a + b) } else { 0.0 };
    // The weight of two pieces of air, divided between motion to lower levels and to higher ones.
    let weight = |a: f64, b: f64| [b * share(a, b) * share(a, b), b * share(a, b) * (1.0 - share(a, b))];
    let cuts = points[1..].iter().filter(|point| point.cell == layer);
    let cut = cuts
        .map(|p| weight(air[layer] * (1.0 - p.x), air[layer] * p.x))
        .fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    // The join across the old interface after layer k. A swallowed layer is divided between its two joins.
    let join = |k: usize| {
        let Some([from, to]) =
            points.windows(2).map(|ends| [ends[0], ends[1]]).find(|[a, b]| (a.cell..b.cell).contains(&k))
        else {
            return [0.0; 2];
        };
        let piece = |k: usize| {
            air[k]
                * if k == from.cell {
                    1.0 - from.x
                } else if k == to.cell {
                    to.x
                } else {
                    1.0
                }
        };
        let first = if k > from.cell { share(piece(k + 1), piece(k - 1)) } else { 1.0 };
        let second = if k + 1 < to.cell { share(piece(k), piece(k + 2)) } else { 1.0 };
        weight(first * piece(k), second * piece(k + 1))
    };
    let ways = [share(cut[0], cut[1]), 1.0 - share(cut[0], cut[1])];
    let scales: Vec<_> =
        (0..6).map(|k| [0, 1].map(|way| 2.0 * share(join((layer + k).wrapping_sub(3))[way], cut[way]))).collect();
    let mismatch = scales.iter().map(|[a, b]| 0.5 * ((a - 1.0).abs() + (b - 1.0).abs()));
    let flattening: f64 = mismatch.zip([0.0, 0.05, 0.15, 0.15, 0.05, 0.0]).map(|(m, f)| f * m * (1.0 + 2.0 * m)).sum();
    let kept = (1.0 - 4.0 * ways[0] * ways[1] * flattening).max(0.0);
    scales.iter().map(|[a, b]| kept * (ways[0] * a + ways[1] * b)).collect()
}

/// The remap of one column.
fn remap(scheme: Scheme, air: &[f64], air_to: &[f64], means: &[f64]) -> Vec<f64> {
    let mut points: Vec<_> = (0..=air.len()).map(|face| locate(air, air_to[..face].iter().sum())).collect();
    points[air.len()] = Point { cell: air.len() - 1, x: 1.0 };
    new_means(air, means, &points, |face| {
        if face % air.len() == 0 {
            return 0.0;
        }
        // Beyond the column's ends, the means stay those of the end layers.
        let Point { cell, x } = points[face];
        let v: Vec<_> = (cell..cell + 7).map(|k| means[k.saturating_sub(3).min(air.len() - 1)]).collect();
        if scheme != Scheme::Linear7 {
            return limited(excess(Scheme::Monotone7, &v, x), leeway_in_column(&v), shares(&points, face));
        }
        let kept = kept_in_column(air, &points, cell);
        let damped: Vec<_> = (0..7).map(|end| (0..end).map(|k| kept[k] * (v[k + 1] - v[k])).sum()).collect();
        excess(scheme, &damped, x)
    })
}

/// What LINEAR7 adds to the excess of a `face` on a line, so that a flow that stretches does not feed the variance.
fn damping(air: &[f64], flux: &[f64], means: &[f64], face: usize, Point { cell, x }: Point) -> f64 {
    let left = |k: usize| air[k] - (flux[k + 1] - flux[k]);
    let most = air[cell].min(left(face - 1)).min(left(face));
    let stretch = (0.5 * (flux[face + 1] - flux[face - 1])).clamp(-most, most);
    let difference = (1.0 - x) * (means[cell] - means[cell - 1]) + x * (means[cell + 1] - means[cell]);
    (stretch + 0.2 * stretch.abs()) * difference / (12.0 * air[cell])
}

/// What it does instead on a level that has solid cells: the seven means `v`, with each difference scaled.
fn guarded(flux: &[f64], v: &[f64], face: usize) -> Vec<f64> {
    let first = if flux[face] > 0.0 { face - 3 } else { face - 2 };
    let kept = |other: f64| if other * flux[face] > 0.0 { 2.0 * other / (other + flux[face]) } else { 0.0 };
    (0..7).map(|end| (0..end).map(|k| kept(flux[first + k]) * (v[k + 1] - v[k])).sum()).collect()
}

/// One sweep of the middle of `rows`, for the cells between `faces`, which are far from the line's ends and any land.
fn sweep(
    (scheme, has_land): (Scheme, bool),
    air: &[f64],
    flux: &[f64],
    rows: [&[f64]; 3],
    faces: std::ops::Range<usize>,
) -> Vec<f64> {
    let points: Vec<_> = faces.clone().map(|face| locate(air, air[..face].iter().sum::<f64>() - flux[face])).collect();
    new_means(air, rows[1], &points, |face| {
        let Point { cell, x } = points[face];
        let stencils = rows.map(|row| &row[cell - 3..=cell + 3]);
        match (scheme, excess(scheme, stencils[1], x)) {
            (Scheme::Linear7, _) if has_land => excess(scheme, &guarded(flux, stencils[1], faces.start + face), x),
            (Scheme::Linear7, excess) => excess + damping(air, flux, rows[1], faces.start + face, points[face]),
            (_, excess) => limited(excess, leeway_on_line(stencils), shares(&points, face)),
        }
    })
}

fn remap_matches<T: Number>(scheme: Scheme, levels: usize, decades: f64, seed: usize) {
    let mut sky = Atmosphere::<T>::new(&config(4, levels, 5, scheme));
    sky.air = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level, p)));
    sky.air_to = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level + 500, p)));
    sky.fill_levels(|tracer, k, p| (0.5 * k as f64).sin() + noise(seed + k, p) / 5_f64.powi(tracer as i32));
    let (air, air_to, q) = (sky.air.mapv(T::into), sky.air_to.mapv(T::into), sky.q.mapv(T::into));
    sky.remap().unwrap();
    for (tracer, b, j, i) in indices((5, 6, 4, 4)) {
        let [air, air_to] = [&air, &air_to].map(|array| array.slice(s![.., b, j, i]).to_owned());
        let air_to = &air_to * (air.sum() / air_to.sum());
        let wanted = remap(scheme, &air.to_vec(), &air_to.to_vec(), &q.slice(s![tracer, .., b, j, i]).to_vec());
        let gap = distance(&wanted, &sky.q.slice(s![tracer, .., b, j, i]).mapv(T::into));
        assert!(gap < 1e-10 + 5.0 * T::ROUND_OFF, "{gap:e}");
    }
}

fn sweep_matches<T: Number>((scheme, has_land): (Scheme, bool), courant: f64, seed: usize) {
    const N: usize = 32;
    let mut config = config(N, 1, 5, scheme);
    config.solid_cells = has_land;
    let mut host = Host::<T>::new(&config);
    host.fill(|tracer, p| (4.0 * p[1]).sin() + noise(seed + tracer, p) / 5_f64.powi(tracer as i32));
    host.air = host.centres().mapv(|p| T::near(1.0 + noise(seed + 9, p))).insert_axis(Axis(0));
    host.air[[0, 3, 5, 5]] = T::near(f64::from(!has_land));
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
        let wanted = sweep((scheme, has_land), &air, &flux, rows.each_ref().map(Vec::as_slice), 7..N - 6);
        let gap = distance(&wanted[1..N - 15], &host.q.slice(s![tracer, 0, 1, 8..N - 8, i]).mapv(T::into));
        assert!(gap < 1e-10 + 50.0 * T::ROUND_OFF, "{gap:e}");
    }
}

proptest! {
    #![proptest_config(quick(45))]

    #[test]
    fn the_remap_matches_the_plain_one(scheme in 1..3_usize, levels in 1..30_usize, decades in 0.0..2.0, seed in 0..999_usize) {
        remap_matches::<f64>(OF_MEANS[scheme], levels, decades, seed);
        remap_matches::<f32>(OF_MEANS[scheme], levels, decades, seed);
    }

    #[test]
    fn a_sweep_in_uneven_air_matches_the_plain_one(scheme in 0..3_usize, has_land: bool, courant in -1.5..1.5_f64, seed in 0..999_usize) {
        sweep_matches::<f64>((OF_MEANS[scheme], has_land), courant.powi(3), seed);
        sweep_matches::<f32>((OF_MEANS[scheme], has_land), courant.powi(3), seed);
    }
}
