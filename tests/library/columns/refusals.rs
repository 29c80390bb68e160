//! What the calls on columns refuse. Each refusal names the place and the cure, and changes nothing.

use cslr::ErrorKind::{self, AirMass, Flux, NotFinite, RimFlux, Size};
use cslr::ndarray::s;
use cslr::{Block, Result, Scheme, Solver};

use super::atmosphere::Atmosphere;
use crate::host::*;
use crate::ranks::on_ranks;

type Call = fn(&mut Atmosphere) -> Result<()>;

/// Something wrong with the arrays, with the kind of error and some words of the message that it should give.
type Fault = (fn(&mut Atmosphere), ErrorKind, &'static [&'static str]);

const PLACE: &str = "panel 3, i 6, j 2, level 4";

fn calm(solver: Solver) -> Atmosphere {
    let mut sky = Atmosphere::around(Host::around(solver, &config(8, 5, 2, Scheme::Cslr1M)));
    sky.air_to = sky.layers(|level, _| 1.0 + 0.1 * level as f64);
    sky.circulate(|_, p| 0.05 * p[0]);
    sky.flux_k.slice_mut(s![1..5, .., .., ..]).fill(1e-3);
    sky
}

#[track_caller]
fn assert_refused(sky: &mut Atmosphere, call: Call, (_, kind, words): Fault) {
    let before = sky.everything();
    let error = call(sky).unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|words| error.to_string().contains(words)), "{error}");
    assert!(sky.everything() == before, "{error}");
}

/// Makes each fault in one process, and then on the second of two ranks, which has the same place on its third block.
#[track_caller]
fn assert_refuses(call: Call, faults: &[Fault]) {
    let config = config(8, 5, 2, Scheme::Cslr1M);
    for &fault in faults {
        let mut sky = calm(Solver::new(&config).unwrap());
        fault.0(&mut sky);
        assert_refused(&mut sky, call, fault);
        on_ranks(2, |rank, post| {
            let own: Vec<_> =
                [3..6, 0..3][rank].clone().map(|panel| Block { panel, i: 0, j: 0, ni: 8, nj: 8 }).collect();
            let mut sky = calm(Solver::with_blocks(&config, &own, post).unwrap());
            if rank == 1 {
                fault.0(&mut sky);
            }
            assert_refused(&mut sky, call, fault);
        });
    }
}

const BAD_AIR: [Fault; 2] = [
    (|sky| sky.air[[3, 2, 1, 5]] = f64::NAN, NotFinite, &["air is NaN", PLACE]),
    (|sky| sky.air[[3, 2, 1, 5]] = -1.0, AirMass, &["air is -1e0", PLACE, "positive"]),
];

const BAD_AIR_TO: [Fault; 3] = [
    (|sky| sky.air_to[[3, 2, 1, 5]] = f64::INFINITY, NotFinite, &["air_to is inf", PLACE]),
    (|sky| sky.air_to[[3, 2, 1, 5]] = 0.0, AirMass, &["air_to is 0e0", PLACE, "positive"]),
    (|sky| sky.air_to = sky.air_to.slice(s![1.., .., .., ..]).to_owned(), Size, &["air_to has the extents"]),
];

const BAD_TRACER: Fault = (|sky| sky.q[[1, 3, 2, 1, 5]] = f64::NAN, NotFinite, &["q is NaN", PLACE, "tracer 2"]);

#[test]
fn remap_refuses_bad_values_and_columns_whose_totals_disagree() {
    let total: Fault = (|sky| sky.air_to[[3, 2, 1, 5]] *= 1.0001, AirMass, &["column at panel 3, i 6, j 2", "build"]);
    assert_refuses(Atmosphere::remap, &[&BAD_AIR[..], &BAD_AIR_TO, &[BAD_TRACER, total]].concat());
}

const BAD_FLUXES: [Fault; 4] = [
    (|sky| sky.flux_i[[3, 2, 1, 5]] = f64::NAN, NotFinite, &["flux_i is NaN", PLACE]),
    (|sky| sky.flux_j[[3, 2, 0, 5]] = f64::INFINITY, NotFinite, &["flux_j is inf", "panel 3, i 6, j 1, level 4"]),
    (|sky| sky.flux_i[[3, 2, 1, 8]] += 1e-3, RimFlux, &["flux_i is", "j 2, level 4", "panels"]),
    (|sky| sky.flux_k = sky.air.clone(), Size, &["flux_k has the extents"]),
];

#[test]
fn balance_refuses_bad_values_and_rims_that_disagree() {
    assert_refuses(Atmosphere::balance, &[&BAD_AIR[..], &BAD_AIR_TO, &BAD_FLUXES].concat());
}

#[test]
fn a_step_refuses_bad_values_leaks_and_emptied_cells() {
    let vertical: [Fault; 7] = [
        BAD_TRACER,
        (|sky| sky.flux_k[[3, 2, 1, 5]] = f64::NAN, NotFinite, &["flux_k is NaN", PLACE]),
        (|sky| sky.flux_k[[5, 2, 1, 5]] = f64::NAN, NotFinite, &["flux_k is NaN", "level 6"]),
        (|sky| sky.flux_k[[0, 2, 1, 5]] = 1e-6, Flux, &["panel 3, i 6, j 2, level 1", "top or the ground", "set"]),
        (|sky| sky.flux_k[[5, 2, 1, 5]] = 9.0, Flux, &["panel 3, i 6, j 2, level 6", "top or the ground", "set"]),
        (|sky| sky.flux_k[[4, 2, 1, 5]] = 1.0, Flux, &["empty the cell", PLACE, "shorten"]),
        (
            |sky| {
                // A loop through two columns and two levels, which changes no cell's air.
                for (cell, sign) in [(5, 1.0), (6, -1.0)] {
                    sky.flux_k[[4, 2, 1, cell]] += 1e3 * sign;
                    sky.flux_i[[cell - 2, 2, 1, 6]] -= 1e3 * sign;
                }
            },
            Flux,
            &["sub-steps", PLACE, "shorten"],
        ),
    ];
    assert_refuses(Atmosphere::advect_3d, &[&BAD_AIR[..], &BAD_FLUXES, &vertical].concat());
}
