//! The number of tracers chooses what lies in a vector's lanes. A tracer's bits must not depend on it, in any call.

use cslr::ndarray::{Array4, Array5, Axis, stack};
use cslr::{Faces, Scheme};

use crate::columns::atmosphere::Atmosphere;
use crate::columns::invariance::{exercise, stirred};
use crate::host::*;

/// The bits of each tracer's results, after every call that the scheme has.
fn results<T: Number>(scheme: Scheme, tracers: usize) -> Vec<Vec<u64>> {
    let mut sky = stirred(Host::<T>::new(&config(11, 3, tracers, scheme)));
    exercise(&mut sky);
    sky.stir(0.8);
    if scheme != Scheme::Cslr1M {
        sky.advect_density().unwrap();
    }

    let Atmosphere { host: Host { solver, air, flux_i, flux_j, q, .. }, air_to, .. } = &mut sky;
    let flux = || Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k: None };
    if scheme == Scheme::Linear7 {
        solver.transport_adjoint(air.view(), flux(), q.view_mut(), Faces::default()).unwrap();
        solver.remap_adjoint(air.view(), air_to.view(), q.view_mut()).unwrap();
    }
    let for_each_tracer = |flux: &Array4<T>| -> Array5<T> { stack(Axis(0), &vec![flux.view(); tracers]).unwrap() };
    let (mut i, mut j) = (for_each_tracer(flux_i), for_each_tracer(flux_j));
    let tracer_flux = Faces { i: Some(i.view_mut()), j: Some(j.view_mut()), k: None };
    solver.transport(air.view_mut(), flux(), q.view_mut(), Faces::default(), tracer_flux).unwrap();
    (0..tracers).map(|tracer| bits([&*q, &i, &j].into_iter().flat_map(|all| all.index_axis(Axis(0), tracer)))).collect()
}

fn check<T: Number>() {
    for scheme in OF_MEANS {
        // With 32, every tracer is in a whole vector, on any instruction set.
        let whole = results::<T>(scheme, 32);
        for tracers in (1..=17).chain([23, 27]) {
            assert!(results::<T>(scheme, tracers) == whole[..tracers], "{scheme:?} with {tracers} tracers");
        }
    }
}

#[test]
fn no_number_of_tracers_changes_a_bit() {
    check::<f64>();
}

#[test]
fn nor_in_single_precision() {
    check::<f32>();
}
