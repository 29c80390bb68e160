//! The caller's arrays are the whole state, and `moments` is a stored format.

use std::process::Command;

use cslr::ndarray::Array5;
use cslr::{Block, Config, ErrorKind, Panels, Scheme, Solver, Spacing};

use crate::columns::invariance::{exercise, stirred};
use crate::domains::families::{declare, related};
use crate::domains::world::Setup;
use crate::for_bounded_schemes;
use crate::host::*;
use crate::ranks::on_ranks;

fn started<T: Number>(config: &Config) -> Host<T> {
    let mut host = Host::new(config);
    host.carry_moments();
    host.blow(2.5, |_, p| swirl(p));
    host
}

for_bounded_schemes! {
    fn a_new_solver_goes_on_as_the_old_one_would<T>(scheme) {
        let mut config = config(10, 2, 5, scheme);
        let (mut straight, mut restarted) = (started::<T>(&config), started::<T>(&config));
        straight.run(20);
        restarted.run(7);
        config.threads = 2;
        let lattice = restarted.lattice();
        restarted.solver = Solver::new(&config).unwrap();
        let moments = restarted.moments.as_mut().unwrap();
        moments.fill(T::near(f64::NAN));
        restarted.solver.set_moments(lattice.view(), moments).unwrap();
        restarted.run(13);
        assert!(restarted.state() == straight.state());
    }
}

#[test]
fn moments_of_another_configuration_are_refused_by_name() {
    type Change = fn(&mut Config);
    let changes: [(&str, Change); 6] = [
        ("its n is 9", |config| config.n = 9),
        ("levels", |config| config.levels = 3),
        ("tracers", |config| config.tracers = 4),
        ("scheme", |config| config.scheme = Scheme::Quartic),
        ("spacing", |config| config.spacing = Spacing::EquiEdge),
        ("panels", |config| config.panels = Panels::CamSe),
    ];
    let ours = config(8, 2, 3, Scheme::Cslr1M);
    let refusal = |moments: Option<Vec<f64>>| {
        let mut host = Host { moments, ..Host::new(&ours) };
        let error = host.advect().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Moments);
        error.to_string()
    };
    for (words, change) in changes {
        let mut theirs = ours.clone();
        change(&mut theirs);
        assert!(refusal(started(&theirs).moments).contains(words), "{words}");
    }
    let single = started::<f32>(&ours).moments.unwrap();
    assert!(refusal(Some(single.into_iter().map(f64::from).collect())).contains("precision"));
    let mut newer = started::<f64>(&ours).moments.unwrap();
    newer[1] += 1.0;
    assert!(refusal(Some(newer)).contains("format version is 2"));
}

fn on_fv3<T: Number>(levels: usize, tracers: usize) -> Host<T> {
    let mut config = config(4, levels, tracers, Scheme::Cslr1M);
    config.panels = Panels::Fv3;
    Host::new(&config)
}

/// `saved` holds, little-endian, what `set_moments` made of a lattice whose values count its elements.
fn opens<T: Number>(saved: Vec<T>, host: Host<T>) {
    let mut host = Host { moments: Some(saved), ..host };
    let lattice = host.lattice();
    let counted = (0..lattice.len()).map(|index| T::near(index as f64)).collect();
    assert!(lattice == Array5::from_shape_vec(lattice.dim(), counted).unwrap());
    host.blow(1.0, |_, p| swirl(p));
    host.run(1);
}

#[test]
fn moments_saved_in_format_1_open_whole() {
    let double = include_bytes!("saved/moments-1.f64").as_chunks().0;
    opens(double.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(), on_fv3(2, 9));
    let single = include_bytes!("saved/moments-1.f32").as_chunks().0;
    opens(single.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect(), on_fv3(1, 21));
}

/// Release 0.2 saved these, with another scheme and spacing, on halves of left-handed panels.
#[test]
fn moments_saved_on_blocks_open_whole() {
    let mut config = config(4, 3, 2, Scheme::Quartic);
    (config.panels, config.spacing) = (Panels::LfricMesh, Spacing::EquiEdge);
    let blocks: Vec<_> = (0..12).map(|k| Block { panel: k / 2, i: 2 * (k % 2), j: 0, ni: 2, nj: 4 }).collect();
    let solver = Solver::with_blocks(&config, &blocks, on_ranks(1, |_, post| post).remove(0)).unwrap();
    let saved = include_bytes!("saved/moments-1-blocks.f32").as_chunks().0;
    opens(saved.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect(), Host::around(solver, &config));
}

/// A digest of both forms, the calls on columns and all domains, in both precisions, for every scheme and length of vector.
fn digest() -> u64 {
    fn states<T: Number>((scheme, carried): (Scheme, bool), tracers: usize) -> Vec<u64> {
        let mut host = started::<T>(&config(17, 1, tracers, scheme));
        host.moments.take_if(|_| !carried);
        host.run(1);
        host.dt *= 0.3;
        host.q.mapv_inplace(|q| T::near(q.into().powi(2)));
        host.run(1);
        host.advect_density().unwrap();
        let mut sky = stirred(Host::<T>::new(&config(5, 11, tracers, scheme)));
        exercise(&mut sky);
        [host.state(), sky.everything()].concat()
    }
    fn on_domains<T: Number>(scheme: Scheme) -> Vec<u64> {
        let setup = Setup { scheme, size: [11, 19, 6], land: 0.1, open: true, courant: 2.0, ..Setup::SPHERE };
        let setups = [Setup { size: [9, 9, 3], ..setup }, Setup { plane: Some([false, true]), ..setup }];
        let states = setups.map(|setup| {
            let (mut world, mut solver) = (related::<T>(setup), related::<T>(setup).solver());
            declare(&mut solver);
            if scheme == Scheme::Linear7 {
                world.step_back(&mut solver).unwrap();
            }
            bits(world.tally(&mut solver).iter().flatten().chain(&world.q))
        });
        states.concat()
    }
    let domains =
        OF_MEANS.into_iter().flat_map(|scheme| [on_domains::<f64>(scheme), on_domains::<f32>(scheme)].concat());
    let both = |(method, tracers)| [states::<f64>(method, tracers), states::<f32>(method, tracers)].concat();
    let methods = SCHEMES.map(|scheme| (scheme, true)).into_iter().chain(OF_MEANS.map(|scheme| (scheme, false)));
    let all = methods.zip([19, 1, 5, 3, 21, 13, 19, 3]).flat_map(both).chain(domains);
    all.fold(0, |digest, bits| (digest ^ bits).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29))
}

/// The instruction set is chosen through the environment, so the test runs itself in other processes.
#[test]
fn the_instruction_set_changes_no_bit() {
    let digest = digest().to_string();
    println!("digest {digest}");
    if let Ok(parents) = std::env::var("PARENT_DIGEST") {
        return assert_eq!(digest, parents);
    }
    for simd in ["avx2", "baseline"] {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.arg("the_instruction_set_changes_no_bit").env("CSLR_SIMD", simd).env("PARENT_DIGEST", &digest);
        let report = String::from_utf8(child.output().unwrap().stdout).unwrap();
        assert!(report.contains(" 1 passed"), "{simd}: {report}");
    }
}
