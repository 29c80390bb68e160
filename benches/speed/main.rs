//! The speed table of `docs/performance.md`. `cargo bench` prints all of it; `cargo bench -- WORD` only the rows
//! whose names hold one of the words.

mod baseline;
mod bells;
mod case;
mod machine;
mod traffic;

#[path = "../../tests/library/heap.rs"]
mod heap;
#[allow(dead_code, unused_macros, reason = "the tests use more of it")]
#[path = "../../tests/library/host.rs"]
mod host;
#[path = "../../tests/library/ranks.rs"]
mod ranks;

use std::time::{Duration, Instant};

use baseline::Baseline;
use case::{Case, Field, STANDARD, Timer};
use cslr::Scheme;

/// The two sides of a row take turns for this long, and for at least `ROUNDS` turns. On a shared machine it takes a
/// while for each to meet a quiet spell.
const PATIENCE: Duration = Duration::from_secs(25);
const ROUNDS: usize = 7;

/// The best time of each of `timers`.
fn race<const COUNT: usize>(mut timers: [&mut dyn FnMut() -> f64; COUNT]) -> [f64; COUNT] {
    let (mut best, start) = ([f64::INFINITY; COUNT], Instant::now());
    for _ in (0..).take_while(|&round| round < ROUNDS || start.elapsed() < PATIENCE) {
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
    let (one_level, capped) = (Case { levels: 1, ..STANDARD }, Case { upper: 3.0, ..STANDARD });
    let (cost, speed) = (Ratio::CostOver(STANDARD), Ratio::SpeedOver(STANDARD));
    let rows = [
        ("Standard case", STANDARD, Ratio::BaselineSteps, "≤ 1.3"),
        ("Courant 0.8", Case { courant: 0.8, ..STANDARD }, Ratio::BaselineSteps, ""),
        ("Moments NULL", Case { carried: false, ..STANDARD }, Ratio::BaselineSteps, ""),
        ("Physics changes every cell between calls", Case { physics: true, ..STANDARD }, Ratio::BaselineSteps, ""),
        ("Two finite bounds", capped, Ratio::BaselineSteps, ""),
        ("One tracer", Case { tracers: 1, ..STANDARD }, Ratio::BaselineSteps, ""),
        ("Single precision", Case { single: true, ..STANDARD }, speed, "≥ 1.7"),
        ("Quartic", Case { scheme: Scheme::Quartic, ..STANDARD }, cost, "≤ 1.5"),
        ("Quartic, two finite bounds", Case { scheme: Scheme::Quartic, ..capped }, Ratio::CostOver(capped), ""),
        ("Two threads", Case { threads: 2, ..STANDARD }, speed, "≥ 1.8"),
        ("Two threads, one level", Case { threads: 2, ..one_level }, Ratio::SpeedOver(one_level), "≥ 1.8"),
        ("N = 384", Case { n: 384, ..STANDARD }, cost, "≤ 1.25"),
        ("320 tracers", Case { tracers: 320, ..STANDARD }, cost, "≤ 1.25"),
        ("4 tracers", Case { tracers: 4, ..STANDARD }, cost, "≤ 2"),
        ("33 tracers", Case { tracers: 33, ..STANDARD }, cost, "≤ 1.15"),
        ("Mostly zero, with decaying tails", Case { field: Field::Tails, ..STANDARD }, cost, "≤ 1.1"),
        ("Noise", Case { field: Field::Noise, ..STANDARD }, cost, "≤ 1.1"),
        ("Checks of values off", Case { checks: false, ..STANDARD }, speed, "≤ 1.05"),
    ];

    let baseline = Baseline::build();
    println!("| Case | ns per cell, tracer and step | Against | Ratio | Goal |\n|---|---|---|---|---|");
    for (name, case, ratio, goal) in rows.into_iter().filter(|row| wanted(row.0)) {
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
        println!("| {name} | {ours:.2} | {theirs:.2} | {ratio} | {goal} |");
    }
    for (name, report) in [
        ("Equal accuracy", bells::report as fn(&Baseline)),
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
