//! What the result of a call on columns must not depend on.

use cslr::ndarray::{Array, ArrayViewMut, Axis, Dimension, IxDyn, Slice, s};
use cslr::{Block, Config, Panels, Scheme, Solver};
use proptest::prelude::*;

use super::atmosphere::{Atmosphere, noise};
use crate::blocks::tiling;
use crate::heap;
use crate::host::*;
use crate::promises::quick;
use crate::ranks::on_ranks;

/// Uneven layers, with other ones to come, winds, and tracers that differ from level to level.
pub fn stirred<T: Number>(host: Host<T>) -> Atmosphere<T> {
    let mut sky = Atmosphere::around(host);
    sky.air = sky.layers(|level, p| 0.5 + noise(level, p));
    sky.air_to = sky.layers(|level, p| 0.5 + noise(level + 500, p));
    sky.fill_levels(|tracer, level, p| shape(tracer + level, p));
    sky.stir(1.3);
    sky
}

/// Makes every call.
pub fn exercise<T: Number>(sky: &mut Atmosphere<T>) {
    sky.remap().unwrap();
    sky.balance().unwrap();
    sky.advect_3d().unwrap();
}

fn exercised<T: Number>(config: &Config) -> Atmosphere<T> {
    let mut sky = stirred(Host::new(config));
    exercise(&mut sky);
    sky
}

fn threads_and_other_tracers<T: Number>() {
    let many = exercised::<T>(&config(9, 10, 37, Scheme::Cslr1M));
    for (threads, tracers) in [(2, 1), (3, 6), (1, 19)] {
        let mut config = config(9, 10, tracers, Scheme::Cslr1M);
        config.threads = threads;
        let few = exercised::<T>(&config);
        assert!(bits(&few.air) == bits(&many.air) && bits(&few.q) == bits(many.q.slice(s![..tracers, .., .., .., ..])));
    }
}

#[test]
fn threads_and_other_tracers_change_no_bit() {
    threads_and_other_tracers::<f64>();
    threads_and_other_tracers::<f32>();
}

/// A copy of an array, inside a larger one of NaN whose axes lie in another order in memory.
struct Stored<T> {
    store: Array<T, IxDyn>,
}

impl<T: Number> Stored<T> {
    /// `order` lists the five axes of `q` from slowest to fastest.
    fn new<D: Dimension>(array: &Array<T, D>, order: [usize; 5]) -> Self {
        let order: Vec<_> = order.iter().filter_map(|axis| axis.checked_sub(5 - array.ndim())).collect();
        let store =
            Array::from_elem(order.iter().map(|&axis| array.shape()[axis] + 2).collect::<Vec<_>>(), T::near(f64::NAN));
        let back: Vec<_> = (0..order.len()).map(|axis| order.iter().position(|&k| k == axis).unwrap()).collect();
        let mut stored = Self { store: store.permuted_axes(back) };
        stored.view::<D>().assign(array);
        stored
    }

    /// The copy, which runs backward along i.
    fn view<D: Dimension>(&mut self) -> ArrayViewMut<'_, T, D> {
        let mut view = self.store.slice_each_axis_mut(|_| Slice::from(1..-1));
        view.invert_axis(Axis(view.ndim() - 1));
        view.into_dimensionality().unwrap()
    }
}

fn orders_of_axes<T: Number>() {
    let config = config(17, 18, 9, Scheme::Cslr1M);
    let plain = exercised::<T>(&config);
    for order in [[0, 1, 2, 3, 4], [2, 3, 4, 0, 1], [1, 2, 3, 4, 0], [0, 1, 2, 4, 3]] {
        let mut sky = stirred(Host::<T>::new(&config));
        let [mut air, mut air_to, mut i, mut j, mut k] =
            [&sky.air, &sky.air_to, &sky.flux_i, &sky.flux_j, &sky.flux_k].map(|array| Stored::new(array, order));
        let (mut q, solver) = (Stored::new(&sky.q, order), &mut sky.solver);
        solver.remap(air.view(), air_to.view().view(), q.view()).unwrap();
        solver.balance(air.view().view(), air_to.view().view(), i.view(), j.view(), k.view()).unwrap();
        solver.advect_3d(air.view(), i.view().view(), j.view().view(), k.view().view(), q.view(), None).unwrap();
        assert!(plain.q == q.view() && plain.air == air.view(), "{order:?}");
        assert!(plain.flux_i == i.view() && plain.flux_j == j.view() && plain.flux_k == k.view(), "{order:?}");
        assert_eq!(q.store.iter().filter(|&&value| !value.into().is_nan()).count(), plain.q.len());
    }
}

#[test]
fn halos_and_the_order_of_axes_change_no_bit() {
    orders_of_axes::<f64>();
    orders_of_axes::<f32>();
}

proptest! {
    #![proptest_config(quick(16))]

    #[test]
    fn random_tilings_change_no_bit(
        n in prop_oneof![4..14_usize, 33..72_usize], levels in 1..5_usize, ranks in 1..6_usize, left_handed: bool,
        cuts in prop::collection::vec((0..99_usize, any::<bool>(), 0..99_usize), 0..30),
        owners in prop::collection::vec(0..99_usize, 36),
    ) {
        let mut config = config(n, levels, 2, Scheme::Cslr1M);
        config.panels = if left_handed { Panels::LfricMesh } else { Panels::Fv3 };
        let whole = exercised::<f64>(&config);
        let (air, q, flux_k, report) = (&whole.air, &whole.q, &whole.flux_k, whole.solver.last_balance());
        let blocks = tiling(n, &cuts);
        on_ranks(ranks, |rank, post| {
            let own: Vec<_> = (0..blocks.len()).filter(|&k| owners[k] % ranks == rank).map(|k| blocks[k]).collect();
            let mut part = stirred(Host::<f64>::around(Solver::with_blocks(&config, &own, post).unwrap(), &config));
            exercise(&mut part);
            assert_eq!(part.solver.last_balance().correction, report.correction);
            for (slot, &Block { panel, i, j, ni, nj }) in own.iter().enumerate() {
                assert!(part.air.slice(s![.., slot, ..nj, ..ni]) == air.slice(s![.., panel, j..j + nj, i..i + ni]));
                assert!(part.flux_k.slice(s![.., slot, ..nj, ..ni]) == flux_k.slice(s![.., panel, j..j + nj, i..i + ni]));
                assert!(part.q.slice(s![.., .., slot, ..nj, ..ni]) == q.slice(s![.., .., panel, j..j + nj, i..i + ni]));
            }
        });
    }
}

#[test]
fn steady_calls_allocate_nothing() {
    let mut sky = exercised::<f64>(&config(12, 9, 11, Scheme::Cslr1M));
    assert_eq!(heap::measure(|| exercise(&mut sky)).1.allocations, 0);
}
