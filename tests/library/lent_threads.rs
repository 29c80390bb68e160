//! A host's own threads, in teams that are as promised and in teams that are not.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::thread;

use cslr::ndarray::{Array4, Array5};
use cslr::{Config, ErrorKind, Exchange, Message, Reduction, Scheme, Solver};

use crate::columns::invariance::stirred;
use crate::heap;
use crate::host::*;
use crate::ranks::{Post, on_ranks, squares};

type Work<'a> = &'a (dyn Fn() + Sync);
type Team<'a> = &'a dyn Fn(Work);

/// The calling thread and `others`.
fn beside(others: usize) -> impl Fn(Work) {
    move |work| {
        thread::scope(|scope| {
            (0..others).for_each(|_| drop(scope.spawn(work)));
            work();
        })
    }
}

/// The bits after the calls on columns and a step with moments. The solver has first worked on threads of its own.
fn outcome(lent: Option<(usize, Team)>) -> Vec<u64> {
    let mut config = config(17, 3, 3, Scheme::Cslr1M);
    config.threads = 2;
    let mut sky = stirred(Host::<f64>::new(&config));
    sky.remap().unwrap();
    sky.balance().unwrap();
    let (air_to, flux_k, host) = (sky.air_to.clone(), sky.flux_k.clone(), &mut *sky);
    host.carry_moments();
    let Host { solver, air, flux_i, flux_j, q, moments, .. } = host;
    let mut calls = |solver: &mut Solver| {
        solver.remap(air.view_mut(), air_to.view(), q.view_mut())?;
        solver.advect_3d(air.view_mut(), flux_i.view(), flux_j.view(), flux_k.view(), q.view_mut(), None)?;
        let moments = moments.as_deref_mut();
        solver.advect_3d(air.view_mut(), flux_i.view(), flux_j.view(), flux_k.view(), q.view_mut(), moments)
    };
    match lent {
        Some((threads, team)) => solver.lend_threads(threads, team, calls).unwrap().unwrap(),
        None => calls(solver).unwrap(),
    }
    // The solver goes on without them.
    sky.advect_3d().unwrap();
    sky.everything()
}

#[test]
fn no_team_changes_a_bit() {
    let expected = outcome(None);
    let teams: [(&str, usize, Team); 8] = [
        ("as promised", 5, &beside(4)),
        ("smaller", 5, &beside(1)),
        ("larger", 2, &beside(6)),
        ("promised to be one", 1, &beside(2)),
        ("no thread", 3, &|_| {}),
        ("one thread, thrice", 3, &|work| (0..3).for_each(|_| work())),
        ("without the caller", 3, &|work| thread::scope(|scope| drop([scope.spawn(work), scope.spawn(work)]))),
        ("in turn", 3, &|work| {
            thread::scope(|scope| drop(scope.spawn(work)));
            work();
            thread::scope(|scope| drop(scope.spawn(work)));
        }),
    ];
    for (name, threads, team) in teams {
        assert!(outcome(Some((threads, team))) == expected, "{name}");
    }
}

/// An exchange that notes the threads that it is called on.
struct Watched(Box<Post>, &'static Mutex<Vec<(usize, thread::ThreadId)>>);

impl Exchange for Watched {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn ranks(&self) -> usize {
        self.0.ranks()
    }

    fn exchange(&mut self, to: &[Message], out: &[u8], from: &[Message], into: &mut [u8]) -> Result<(), String> {
        self.1.lock().unwrap().push((self.rank(), thread::current().id()));
        self.0.exchange(to, out, from, into)
    }

    fn reduce(&mut self, operation: Reduction, values: &mut [i64]) -> Result<(), String> {
        self.1.lock().unwrap().push((self.rank(), thread::current().id()));
        self.0.reduce(operation, values)
    }
}

#[test]
fn messages_stay_on_the_calling_thread() {
    static SEEN: Mutex<Vec<(usize, thread::ThreadId)>> = Mutex::new(Vec::new());
    let config = config(8, 2, 2, Scheme::Monotone7);
    let callers = on_ranks(2, |rank, post| {
        let solver = Solver::with_blocks(&config, &squares(8, 8)[3 * rank..][..3], Box::new(Watched(post, &SEEN)));
        let mut host = Host::<f64>::around(solver.unwrap(), &config);
        host.blow(1.5, |_, p| swirl(p));
        host.find_fluxes().unwrap();
        let Host { solver, air, flux_i, flux_j, q, .. } = &mut host;
        let step =
            |solver: &mut Solver| solver.advect(air.view_mut(), flux_i.view(), flux_j.view(), q.view_mut(), None);
        solver.lend_threads(2 + rank, beside(2), step).unwrap().unwrap();
        assert!(solver.last_step().messages > 0);
        thread::current().id()
    });
    assert!(SEEN.lock().unwrap().iter().all(|&(rank, thread)| thread == callers[rank]));
}

fn summarise(solver: &mut Solver) -> f64 {
    solver.summarise(Array4::ones((1, 6, 8, 8)).view(), Array5::ones((4, 1, 6, 8, 8)).view()).unwrap()[3].mass
}

#[test]
fn a_panic_in_the_calls_does_not_cross_the_team() {
    let (mut solver, mut has_returned) = (Solver::new(&Config::new(8, 1, 4)).unwrap(), false);
    let team = |work: Work| {
        beside(2)(work);
        has_returned = true;
    };
    let panic = catch_unwind(AssertUnwindSafe(|| solver.lend_threads(3, team, |_| panic!("in the calls"))));
    assert!(panic.unwrap_err().downcast_ref() == Some(&"in the calls") && has_returned);
    assert!(catch_unwind(AssertUnwindSafe(|| solver.lend_threads(3, |_| panic!("in the team"), |_| ()))).is_err());
    assert_eq!(solver.lend_threads(3, beside(2), summarise).unwrap(), 384.0);
}

#[test]
fn what_cannot_be_lent_is_refused_and_leaves_the_solver_usable() {
    let mut solver = Solver::new(&Config::new(8, 1, 4)).unwrap();
    for threads in [0, 4097] {
        let error = solver.lend_threads(threads, beside(0), |_| ()).unwrap_err();
        assert!(error.kind() == ErrorKind::Size && error.to_string().contains("threads is"), "{error}");
    }
    let again = solver.lend_threads(2, beside(1), |solver| solver.lend_threads(2, beside(1), |_| ())).unwrap();
    assert!(again.unwrap_err().to_string().contains("already has the host's threads"));

    // The first two allocations are the proof of room and what it is for.
    for allowed in [0, 2, 3] {
        let error = heap::starve(allowed, || solver.lend_threads(3, |work| work(), |_| ())).unwrap_err();
        assert_eq!((error.kind(), summarise(&mut solver)), (ErrorKind::Memory, 384.0));
    }
}
