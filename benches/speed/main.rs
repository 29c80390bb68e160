//! The speed table of `docs/performance.md`. `cargo bench` prints all of it; `cargo bench -- WORD` only the rows
//! whose names hold one of the words. `--seconds=N` sets the time for each row.

#![allow(clippy::disallowed_methods, reason = "no result of the product depends on this code")]

mod baseline;
mod bells;
mod case;
mod domains;
mod machine;
mod traffic;

#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/library/columns/atmosphere.rs"]
mod atmosphere;
#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/library/heap.rs"]
mod heap;
#[allow(dead_code, unused_macros, reason = "the tests use more of it")]
#[path = "../../tests/library/host.rs"]
mod host;
#[path = "../../tests/library/layouts.rs"]
mod layouts;
#[path = "../../tests/library/ranks.rs"]
mod ranks;
#[allow(dead_code, clippy::reversed_empty_ranges, reason = "the tests use more of it, and ndarray counts from the end")]
#[path = "../../tests/library/domains/world.rs"]
mod world;

/// Where the tests have it.
mod columns {
    pub(crate) use crate::atmosphere;
}

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use baseline::Baseline;
use case::{Call, Case, Field, STANDARD, Timer};
use cslr::Scheme;

/// The two sides of a row take turns for this long, and for at least `ROUNDS` turns. On a shared machine it takes a
/// while for each to meet a quiet spell.
static PATIENCE: LazyLock<Duration> = LazyLock::new(|| {
    let seconds = std::env::args().find_map(|word| word.strip_prefix("--seconds=")?.parse().ok());
    Duration::from_secs(seconds.unwrap_or(20))
});
const ROUNDS: usize = 3;

/// The best time of each of `timers`.
fn race<const COUNT: usize>(mut timers: [&mut dyn FnMut() -> f64; COUNT]) -> [f64; COUNT] {
    let (mut best, start) = ([f64::INFINITY; COUNT], Instant::now());
    for _ in (0..).take_while(|&round| round < ROUNDS || start.elapsed() < *PATIENCE) {
        best.iter_mut().zip(&mut timers).for_each(|(best, timer)| *best = best.min(timer()));
    }
    best
}

/// What a row's time is set against, and whether the row shows how many times as fast it is, or its cost.
#[derive(Clone, Copy)]
enum Ratio {
    BaselineSteps,
    CostOver(Case),
    SpeedOver(Case),
}

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let wanted = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    let (monotone, linear) =
        (Case { scheme: Scheme::Monotone7, ..STANDARD }, Case { scheme: Scheme::Linear7, ..STANDARD });
    let (carried, one_level) = (Case { carried: true, ..STANDARD }, Case { levels: 1, ..STANDARD });
    let taller = Case { levels: 72, ..STANDARD };
    let single_tracer = Case { tracers: 1, ..monotone };
    let upright = Case { call: Call::Advect3d, n: 48, levels: 64, ..monotone };
    let (deep, remap) = (Case { n: 96, ..upright }, Case { call: Call::Remap, levels: 64, ..monotone });
    let balance = Case { call: Call::Balance, tracers: 1, ..taller };
    let (steps, cost, speed) = (Ratio::BaselineSteps, Ratio::CostOver(STANDARD), Ratio::SpeedOver(STANDARD));
    let adjoint = |name, case: Case, tracers: usize| {
        let forward = Case { scheme: Scheme::Linear7, tracers, ..case };
        (name, Case { backward: true, ..forward }, Ratio::CostOver(forward))
    };
    let rows = [
        ("Standard case: CSLR1-M without moments", STANDARD, steps),
        ("MONOTONE7", monotone, steps),
        ("LINEAR7", linear, steps),
        ("Courant 1.6, in two parts", Case { courant: 1.6, ..STANDARD }, cost),
        ("Courant 2.7, in two parts", Case { courant: 2.7, ..STANDARD }, cost),
        ("Courant 3.6, in three parts", Case { courant: 3.6, ..STANDARD }, cost),
        ("Courant 2.7, for a single tracer", Case { courant: 2.7, ..single_tracer }, Ratio::CostOver(single_tracer)),
        ("Nine tracers", Case { tracers: 9, ..monotone }, steps),
        ("Four tracers", Case { tracers: 4, ..monotone }, steps),
        ("Two tracers", Case { tracers: 2, ..monotone }, steps),
        ("One tracer", single_tracer, steps),
        ("Moments carried, CSLR1-M", carried, steps),
        ("Moments carried, and no cell changed", Case { physics: false, ..carried }, steps),
        ("Moments carried, quartic", Case { scheme: Scheme::Quartic, ..carried }, steps),
        ("Single precision", Case { single: true, ..STANDARD }, speed),
        ("Two threads", Case { threads: 2, ..STANDARD }, speed),
        ("Two threads, one level", Case { threads: 2, ..one_level }, Ratio::SpeedOver(one_level)),
        ("N = 384", Case { n: 384, ..STANDARD }, cost),
        ("320 tracers", Case { tracers: 320, ..STANDARD }, cost),
        ("Blocks of 24 × 24", Case { block: Some(24), ..monotone }, Ratio::CostOver(monotone)),
        ("Mostly zero, with decaying tails", Case { field: Field::Tails, ..STANDARD }, cost),
        ("Noise", Case { field: Field::Noise, ..STANDARD }, cost),
        ("Checks of values off", Case { checks: false, ..STANDARD }, speed),
        ("Families of a total and three tags", Case { family: Some(4), ..monotone }, Ratio::CostOver(monotone)),
        ("Families in three dimensions", Case { family: Some(4), ..upright }, Ratio::CostOver(upright)),
        ("Tracer fluxes", Case { tallied: true, ..monotone }, Ratio::CostOver(monotone)),
        ("Tracer fluxes in three dimensions", Case { tallied: true, ..upright }, Ratio::CostOver(upright)),
        ("Tracer fluxes, for a single tracer", Case { tallied: true, ..single_tracer }, Ratio::CostOver(single_tracer)),
        ("Remap of 64 levels", remap, steps),
        ("Remap of nine tracers", Case { tracers: 9, ..remap }, steps),
        ("Remap of one tracer", Case { tracers: 1, ..remap }, steps),
        ("Remap with no limiter", Case { scheme: Scheme::Linear7, ..remap }, steps),
        ("Three dimensions, 64 levels", deep, steps),
        ("Three dimensions, nine tracers", Case { tracers: 9, ..deep }, steps),
        ("Three dimensions, one tracer", Case { tracers: 1, ..deep }, steps),
        adjoint("Adjoint of a step", STANDARD, 32),
        adjoint("Adjoint of a step of one tracer", STANDARD, 1),
        adjoint("Adjoint on blocks of 24 × 24", Case { block: Some(24), ..STANDARD }, 32),
        adjoint("Adjoint in three dimensions", upright, 32),
        adjoint("Adjoint in three dimensions of one tracer", upright, 1),
        adjoint("Adjoint of a remap", Case { n: 48, ..remap }, 32),
        adjoint("Adjoint of a remap of one tracer", Case { n: 48, ..remap }, 1),
        ("Mass fluxes from winds", Case { call: Call::MassFluxes, ..single_tracer }, Ratio::CostOver(single_tracer)),
        ("Balance of 72 levels", Case { call: Call::Balance, ..taller }, Ratio::CostOver(taller)),
        ("Balance of four times the columns", Case { n: 192, ..balance }, Ratio::CostOver(balance)),
    ];

    let baseline = Baseline::build();
    println!("| Case | ns per cell, tracer and step | Against | Ratio |\n|---|---|---|---|");
    for (name, case, ratio) in rows.into_iter().filter(|row| wanted(row.0)) {
        let mut other: Timer = match ratio {
            Ratio::BaselineSteps => Box::new(|| baseline.time(case.n, case.tracers)),
            Ratio::CostOver(other) | Ratio::SpeedOver(other) => other.start(),
        };
        let [ours, theirs] = race([&mut case.start(), &mut other]);
        let ratio = match ratio {
            Ratio::BaselineSteps => format!("{:.2} baseline steps", ours / theirs),
            Ratio::CostOver(_) => format!("{:.2} × the cost", ours / theirs),
            Ratio::SpeedOver(_) => format!("{:.2} × as fast", theirs / ours),
        };
        println!("| {name} | {ours:.2} | {theirs:.2} | {ratio} |");
    }
    for (name, report) in [
        ("Equal accuracy", bells::report as fn(&Baseline)),
        ("Domains", |_| domains::report()),
        ("Memory", |_| case::report_memory()),
        ("Traffic", |_| traffic::report()),
        ("Machine", |_| machine::report()),
    ] {
        if wanted(name) {
            print!("\n{name}: ");
            report(&baseline);
        }
    }
}
