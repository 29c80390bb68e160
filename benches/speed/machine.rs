//! What the machine can do at best.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::{Level, dispatch, prelude::*};

/// Nanoseconds for each of `count` things that `work` does.
fn time(count: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e9 / count as f64
}

/// Nanoseconds for each double, with enough independent vectors in flight to hide the operation's latency.
#[inline(always)]
fn throughput<S: Simd>(simd: S, operation: impl Fn(S::f64s, S::f64s) -> S::f64s) -> f64 {
    const PASSES: usize = 2_000_000;
    let mut values: [_; 12] = black_box([S::f64s::splat(simd, 1.5); 12]);
    let operand = S::f64s::splat(simd, black_box(1.0 - 1e-9));
    let start = Instant::now();
    for _ in 0..PASSES {
        for value in &mut values {
            *value = operation(*value, operand);
        }
    }
    black_box(values);
    start.elapsed().as_secs_f64() * 1e9 / (PASSES * 12 * S::f64s::LEN) as f64
}

/// Nanoseconds for each double that `threads` threads read and write back in main memory.
fn update(memory: &mut [f64], threads: usize) -> f64 {
    let add = |part: &mut [f64]| dispatch!(Level::new(), _simd => part.iter_mut().for_each(|value| *value += 1.0));
    let (count, share) = (memory.len(), memory.len() / threads);
    time(count, || {
        std::thread::scope(|scope| memory.chunks_mut(share).for_each(|part| drop(scope.spawn(|| add(part)))))
    })
}

pub fn report() {
    let level = Level::new();
    let [mut first, mut second] = [(); 2].map(|()| vec![1.0_f64; 64 << 20]);
    let [fused, maximum, division, alone, together] = crate::race([
        &mut || dispatch!(level, simd => throughput(simd, #[inline(always)] |a, b| a.mul_add(b, b))),
        &mut || dispatch!(level, simd => throughput(simd, #[inline(always)] |a, b| (a * b).max(b))),
        &mut || dispatch!(level, simd => throughput(simd, #[inline(always)] |a, b| a / b)),
        &mut || update(&mut first, 1),
        &mut || update(&mut second, 2),
    ]);
    println!(
        "for each double, a multiply-add takes {fused:.4} ns, a multiplication and a maximum {maximum:.4} ns, and a \
         division {division:.4} ns. An update in main memory takes {alone:.3} ns, or {together:.3} ns on two threads"
    );
}
