//! Bad values get an error that names the place and the cause, and change nothing.

use cslr::ndarray::s;
use cslr::{ErrorKind, Panels, Scheme};

use crate::columns::atmosphere::{Atmosphere, noise};
use crate::for_methods;
use crate::host::*;

#[track_caller]
fn refuses<T: Number>(
    (scheme, carried): (Scheme, bool),
    spoil: impl Fn(&mut Host<T>),
    kind: ErrorKind,
    words: &[&str],
) {
    let mut host = Host::<T>::new(&config(8, 2, 3, scheme));
    host.even_air();
    host.circulate(|_, p| 0.2 * dot([0.3, -0.5, 0.8], p));
    host.carry_moments_if(carried);
    // The solver has seen every array before it is spoilt.
    host.advect().unwrap();
    spoil(&mut host);
    let before = host.state();
    let error = host.advect().unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)), "{error:?}");
    assert!(host.state() == before);
}

for_methods! {
    METHODS;

    fn values_that_are_not_finite_are_refused<T>(scheme, carried) {
        for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].map(T::near) {
            let (place, kind) = ("panel 6, i 4, j 3, level 2", ErrorKind::NotFinite);
            refuses((scheme, carried), |host| host.q[[2, 1, 5, 2, 3]] = value, kind, &["q is", place, "tracer 3"]);
            refuses((scheme, carried), |host| host.air[[1, 5, 2, 3]] = value, kind, &["air is", place]);
            refuses((scheme, carried), |host| host.flux_i[[1, 5, 2, 3]] = value, kind, &["flux_i is", place]);
            refuses((scheme, carried), |host| host.flux_j[[1, 5, 2, 3]] = value, kind, &["flux_j is", place]);
            refuses((scheme, carried), |host| host.flux_j[[1, 5, 8, 3]] = value, kind, &["flux_j is", "j 9"]);
            if carried {
                refuses((scheme, carried), |host| host.moments.as_mut().unwrap()[99] = value, kind, &["moments is", "element 100"]);
            }
        }
    }

    fn values_that_could_overflow_are_refused_and_smaller_ones_do_not<T>(scheme, carried) {
        let (largest, words) = if size_of::<T>() == 8 { (1e290, "1e290") } else { (1e30, "1e30") };
        let words = ["panel 6, i 4, j 3, level 2, tracer 3", words, "larger unit"];
        refuses((scheme, carried), |host| host.q[[2, 1, 5, 2, 3]] = T::near(-1.01 * largest), ErrorKind::NotFinite, &words);

        type Call<T> = fn(&mut Atmosphere<T>) -> cslr::Result<()>;
        let calls: [Call<T>; 4] = [Atmosphere::remap, Atmosphere::advect_3d, |sky| sky.advect(), |sky| sky.advect_density()];
        for call in calls {
            let mut sky = Atmosphere::<T>::new(&config(6, 9, 2, scheme));
            sky.air = sky.layers(|level, p| 10_f64.powf(noise(level, p)));
            sky.air_to = sky.layers(|level, p| 10_f64.powf(noise(level + 500, p)));
            sky.carry_moments_if(carried);
            sky.stir(1.2);
            sky.balance().unwrap();
            sky.fill_levels(|tracer, level, p| largest * [-(tracer as f64), 1.0][usize::from(noise(level, p) > 0.5)]);
            call(&mut sky).unwrap();
            assert!(range(&sky.q).1 > 0.5 * largest);
            sky.q[[1, 8, 5, 5, 5]] = T::near(3e8 * largest);
            assert_eq!(call(&mut sky).unwrap_err().kind(), ErrorKind::NotFinite);
        }
    }

    fn air_that_is_not_positive_is_refused<T>(scheme, carried) {
        for value in [0.0, -1.0].map(T::near) {
            let words = ["panel 1, i 1, j 8, level 2", "positive"];
            refuses((scheme, carried), |host| host.air[[1, 0, 7, 0]] = value, ErrorKind::AirMass, &words);
        }
    }

    fn fluxes_that_empty_a_cell_are_refused<T>(scheme, carried) {
        let words = ["empty", "panel 3, i 4, j 5, level 2", "shorten the step"];
        refuses((scheme, carried), |host| host.flux_i[[1, 2, 4, 4]] = T::near(0.2), ErrorKind::Flux, &words);
    }

    fn fluxes_in_the_wrong_unit_are_refused<T>(scheme, carried) {
        let words = ["panel", "unit"];
        let inflate = |host: &mut Host<T>| {
            host.flux_i.iter_mut().chain(&mut host.flux_j).for_each(|flux| *flux = T::near(1e6 * (*flux).into()));
        };
        refuses((scheme, carried), inflate, ErrorKind::Flux, &words);
        // These empty no cell, and no sweep would.
        let zonal = |host: &mut Host<T>| {
            host.circulate(|_, _| 0.0);
            host.flux_i.slice_mut(s![.., ..4, .., ..]).fill(T::near(3e4));
        };
        refuses((scheme, carried), zonal, ErrorKind::Flux, &words);
    }

    fn fluxes_of_another_convention_are_refused<T>(scheme, carried) {
        let mislead = |host: &mut Host<T>| {
            host.config.panels = Panels::Fv3;
            (host.solver, host.moments) = (cslr::Solver::new(&host.config).unwrap(), None);
        };
        refuses((scheme, carried), mislead, ErrorKind::RimFlux, &["rim", "`panels`"]);
    }
}

#[test]
fn a_nan_is_found_anywhere_in_the_moments_by_either_form() {
    let mut host = Host::<f64>::new(&config(40, 2, 9, Scheme::Cslr1M));
    host.carry_moments();
    host.blow(1.0, |_, p| swirl(p));
    host.run(1);
    let len = host.solver.moments_len();
    for index in (14..len).step_by(9973).chain([len - 1]) {
        let good = std::mem::replace(&mut host.moments.as_mut().unwrap()[index], f64::NAN);
        let place = format!("element {}, in level {}", index + 1, 1 + 2 * (index - 14) / (len - 14));
        for error in [host.advect().unwrap_err(), host.advect_density().unwrap_err()] {
            assert!(error.kind() == ErrorKind::NotFinite && error.to_string().contains(&place), "{error:?}");
        }
        host.moments.as_mut().unwrap()[index] = good;
    }
    host.run(1);
}

#[test]
fn rim_fluxes_may_differ_by_single_precision_round_off() {
    let mut host = Host::<f64>::new(&config(8, 1, 3, Scheme::Cslr1M));
    host.blow(2.0, |_, p| swirl(p));
    host.find_fluxes().unwrap();
    host.flux_i.slice_mut(s![.., ..3, .., ..]).mapv_inplace(|flux| f64::from(flux as f32));
    let before = host.masses();
    host.advect().unwrap();
    host.assert_masses(&before);
}
