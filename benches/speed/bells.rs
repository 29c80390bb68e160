//! Time to equal accuracy, on the twin cosine bells in the deformational flow of Nair and Lauritzen (2010).

use std::f64::consts::PI;
use std::time::Instant;

use cslr::Scheme;
use cslr::ndarray::{Array3, Zip, s};

use crate::baseline::Baseline;
use crate::case::STANDARD;
use crate::host::{Host, Vector, config, dot};

const PERIOD: f64 = 5.0;
const WANTED: f64 = 0.033;
/// Where FV3's default scheme reaches that l₂.
const BASELINE_N: usize = 139;
const BASELINE_STEPS: usize = 2250;

fn bells(p: Vector) -> f64 {
    let distance = |longitude: f64| dot(p, [longitude.cos(), longitude.sin(), 0.0]).min(1.0).acos();
    0.1 + 0.45 * (1.0 + (PI * (2.0 * distance(5.0 * PI / 6.0).min(distance(7.0 * PI / 6.0))).min(1.0)).cos())
}

/// The l₂ error after one period in 4 n steps, and the seconds in `advect` for each tracer.
fn run(n: usize, tracers: usize) -> (f64, f64) {
    let mut host = Host::<f64>::new(&config(n, 1, tracers, Scheme::Quartic));
    let gauss = [0.5 - 0.5 / 3.0_f64.sqrt(), 0.5 + 0.5 / 3.0_f64.sqrt()];
    let exact = Array3::from_shape_fn((6, n, n), |(panel, j, i)| {
        (0..4)
            .map(|k| 0.25 * bells(host.solver.grid().position(panel, i as f64 + gauss[k % 2], j as f64 + gauss[k / 2])))
            .sum()
    });
    host.even_air();
    host.q.assign(&exact);
    host.bound_all(0.1, 1.0);
    host.carry_moments();
    let (dt, mut seconds) = (PERIOD / (4 * n) as f64, 0.0);
    for step in 0..4 * n {
        let phase = PI * (step as f64 + 0.5) * dt / PERIOD;
        let ((sin, cos), pulse) = ((2.0 * phase).sin_cos(), phase.cos());
        host.circulate(|_, p| dt * (2.0 * (p[1] * cos - p[0] * sin).powi(2) * pulse - 2.0 * PI / PERIOD * p[2]));
        let start = Instant::now();
        host.advect().unwrap();
        seconds += start.elapsed().as_secs_f64();
    }
    let sums = Zip::from(host.q.slice(s![0, 0, .., .., ..])).and(&exact).and(host.air.slice(s![0, .., .., ..]));
    let (error, size) = sums.fold((0.0, 0.0), |(error, size), q, exact, air| {
        (error + air * (q - exact).powi(2), size + air * exact * exact)
    });
    ((error / size).sqrt(), seconds / tracers as f64)
}

pub fn report(baseline: &Baseline) {
    let (n, error) =
        (40..).step_by(2).map(|n| (n, run(n, 1).0)).find(|&(_, error)| error <= WANTED).expect("the scheme converges");
    let cell_steps = (6 * BASELINE_N * BASELINE_N * BASELINE_STEPS) as f64;
    let [ours, theirs] = crate::race([&mut || run(n, STANDARD.tracers).1, &mut || {
        1e-9 * cell_steps * baseline.time(BASELINE_N, STANDARD.tracers)
    }]);
    println!(
        "the quartic reaches l₂ = {error:.4} at N = {n} with {} steps, in {ours:.4} s for each tracer. The baseline at N = \
         {BASELINE_N} with {BASELINE_STEPS} steps takes {theirs:.2} s: {:.0} × as fast",
        4 * n,
        theirs / ours
    );
}
