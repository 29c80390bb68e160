//! An `Exchange` is the host's own safe code. One that panics, or gives wrong answers, must not corrupt memory.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use cslr::ndarray::s;
use cslr::{ErrorKind, Exchange, Message, Reduction, Scheme, Solver};

use crate::host::*;
use crate::ranks::{Post, on_ranks, squares};

const N: usize = 8;

/// Passes everything on to `post`, and then lets `spoil` at the answer. It gets the number of the call, from 0.
struct Faulty<F> {
    post: Box<Post>,
    calls: usize,
    spoil: F,
}

enum Answer<'a> {
    Bytes(&'a mut [u8]),
    Words(&'a mut [i64]),
}

impl<F: FnMut(usize, Answer) + Send> Exchange for Faulty<F> {
    fn rank(&self) -> usize {
        self.post.rank()
    }

    fn ranks(&self) -> usize {
        self.post.ranks()
    }

    fn exchange(&mut self, sends: &[Message], out: &[u8], receives: &[Message], into: &mut [u8]) -> Result<(), String> {
        self.post.exchange(sends, out, receives, into)?;
        self.calls += 1;
        (self.spoil)(self.calls - 1, Answer::Bytes(into));
        Ok(())
    }

    fn reduce(&mut self, operation: Reduction, values: &mut [i64]) -> Result<(), String> {
        self.post.reduce(operation, values)?;
        self.calls += 1;
        (self.spoil)(self.calls - 1, Answer::Words(values));
        Ok(())
    }
}

/// One of two ranks, with three panels each.
fn start(rank: usize, post: Box<Post>, spoil: impl FnMut(usize, Answer) + Send + 'static) -> cslr::Result<Solver> {
    let blocks = &squares(N, N)[3 * rank..][..3];
    Solver::with_blocks(&config(N, 1, 2, Scheme::Cslr1M), blocks, Box::new(Faulty { post, calls: 0, spoil }))
}

fn windy(solver: Solver) -> Host {
    let mut host = Host::around(solver, &config(N, 1, 2, Scheme::Cslr1M));
    host.blow(2.0, |_, p| swirl(p));
    host.circulate(|_, p| 0.1 * dot([0.3, -0.5, 0.8], p));
    host
}

#[test]
fn a_solver_whose_exchange_has_panicked_forgets_the_arrays_of_that_call() {
    let mut whole = windy(Solver::new(&config(N, 1, 2, Scheme::Cslr1M)).unwrap());
    whole.advect().unwrap();
    let wanted = whole.q;
    // The survey has two exchanges, and the step four.
    for fatal in 0..6 {
        on_ranks(2, |rank, post| {
            let mut exchanges = 0..;
            let spoil = move |_, answer: Answer| {
                if matches!(answer, Answer::Bytes(_)) && exchanges.next() == Some(fatal) {
                    resume_unwind(Box::new("the host's own"));
                }
            };
            let mut first = windy(start(rank, post, spoil).unwrap());
            assert!(catch_unwind(AssertUnwindSafe(|| first.advect())).is_err());
            first.q.fill(f64::NAN);
            let mut second = windy(first.solver);
            second.advect().unwrap();
            assert!(second.q == wanted.slice(s![.., .., 3 * rank..3 * rank + 3, .., ..]), "exchange {fatal}");
        });
    }
}

#[test]
fn a_wrong_table_of_blocks_is_refused() {
    // A row is the rank, the panel, i, j, ni and nj. These change two panels, two owners, one owner, and a size.
    let lies: [fn(&mut [i64]); 4] =
        [|table| table.swap(1, 19), |table| table.swap(0, 18), |table| table[30] = 2, |table| table[34] = 1 << 40];
    for lie in lies {
        on_ranks(2, |rank, post| {
            let spoil = move |_, answer: Answer| match answer {
                Answer::Words(table) if table.len() == 36 => lie(table),
                _ => (),
            };
            assert_eq!(start(rank, post, spoil).err().unwrap().kind(), ErrorKind::Exchange);
        });
    }
}

#[test]
fn a_refusal_stands_though_the_exchange_hides_it() {
    on_ranks(2, |rank, post| {
        let spoil = |_, answer: Answer| match answer {
            Answer::Words([claim, ..]) if *claim < 0 => *claim = i64::MIN,
            _ => (),
        };
        let mut host = windy(start(rank, post, spoil).unwrap());

        host.q = host.q.slice_move(s![.., .., .., .., ..N - 1]);
        assert_eq!(host.advect().unwrap_err().kind(), ErrorKind::Exchange);
    });
}

#[test]
fn wrong_answers_get_an_error_of_the_exchange_or_wrong_values() {
    let mut errors = 0;
    for (call, lie) in cslr::ndarray::indices((70, 4)) {
        let outcomes = on_ranks(2, |rank, post| {
            let spoil = move |number, answer: Answer| match answer {
                _ if number != call => (),
                Answer::Bytes(bytes) => bytes.fill([0, 0x40, 0x7f, 0xff][lie]),
                Answer::Words(words) => {
                    let first = usize::from(words.len() > 1);
                    words[first..].fill([0, -1, 1e18_f64.to_bits() as i64, i64::MAX][lie]);
                }
            };
            let mut host = windy(start(rank, post, spoil)?);
            host.advect()?;
            host.moments = Some(vec![0.0; host.solver.moments_len()]);
            host.solver.init_moments(host.air.view(), host.q.view(), host.moments.as_mut().unwrap())?;
            host.advect()?;
            host.advect_density()?;
            host.find_fluxes()
        });
        errors +=
            usize::from(outcomes.iter().any(|outcome| matches!(outcome, Err(e) if e.kind() == ErrorKind::Exchange)));
    }
    assert!(errors > 20, "{errors}");
}
