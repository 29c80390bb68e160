//! What the calls on columns refuse. Each refusal names the place and the cure, and changes nothing.

use cslr::ErrorKind::{self, AirMass, NotFinite, Size};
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
    sky
}

#[track_caller]
fn assert_refused(sky: &mut Atmosphere, call: Call, (_, kind, words): Fault) {
    let arrays = |sky: &Atmosphere| (sky.state(), bits(sky.flux_i.iter().chain(&sky.flux_j)));
    let before = arrays(sky);
    let error = call(sky).unwrap_err();
    assert!(error.kind() == kind && words.iter().all(|words| error.to_string().contains(words)), "{error}");
    assert!(arrays(sky) == before, "{error}");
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
