//! Ranks that are threads of this process.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use cslr::{Block, Config, Exchange, Message, Real, Reduction, Solver};

pub struct Post {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
    /// The messages that exchanges have sent.
    pub sent: Arc<AtomicUsize>,
}

impl Post {
    fn send(&self, rank: usize, bytes: Vec<u8>) -> Result<(), String> {
        self.to[rank].send(bytes).map_err(|cause| cause.to_string())
    }

    fn receive(&self, rank: usize) -> Result<Vec<u8>, String> {
        self.from[rank].recv_timeout(Duration::from_secs(120)).map_err(|cause| cause.to_string())
    }
}

impl Exchange for Post {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.to.len()
    }

    fn exchange(
        &mut self,
        sends: &[Message],
        outgoing: &[u8],
        receives: &[Message],
        incoming: &mut [u8],
    ) -> Result<(), String> {
        self.sent.fetch_add(sends.len(), Relaxed);
        for message in sends {
            self.send(message.rank, outgoing[message.offset..][..message.bytes].to_vec())?;
        }
        for message in receives {
            incoming[message.offset..][..message.bytes].copy_from_slice(&self.receive(message.rank)?);
        }
        Ok(())
    }

    fn reduce(&mut self, operation: Reduction, values: &mut [i64]) -> Result<(), String> {
        let ours = || values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let mut others = (0..self.ranks()).filter(|&rank| rank != self.rank);
        others.clone().try_for_each(|rank| self.send(rank, ours()))?;
        others.try_for_each(|rank| {
            for (value, &bytes) in values.iter_mut().zip(self.receive(rank)?.as_chunks().0) {
                let theirs = i64::from_le_bytes(bytes);
                *value = if operation == Reduction::Max { theirs.max(*value) } else { theirs + *value };
            }
            Ok(())
        })
    }
}

/// Square blocks of `side` cells that cover the sphere.
pub fn squares(n: usize, side: usize) -> Vec<Block> {
    let places = cslr::ndarray::indices((6, n / side, n / side)).into_iter();
    places.map(|(panel, j, i)| Block { panel, i: i * side, j: j * side, ni: side, nj: side }).collect()
}

/// A solver that holds all of those blocks.
pub fn in_squares<T: Real>(config: &Config, side: usize) -> Solver<T> {
    Solver::with_blocks(config, &squares(config.n, side), on_ranks(1, |_, post| post).remove(0)).unwrap()
}

/// What `work` returns on each of `count` ranks.
pub fn on_ranks<R: Send>(count: usize, work: impl Fn(usize, Box<Post>) -> R + Sync) -> Vec<R> {
    let mut posts: Vec<_> =
        (0..count).map(|rank| Post { rank, to: Vec::new(), from: Vec::new(), sent: Arc::default() }).collect();
    for (sender, receiver) in cslr::ndarray::indices((count, count)) {
        let (to, from) = channel();
        posts[sender].to.push(to);
        posts[receiver].from.push(from);
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = posts.into_iter().map(|post| scope.spawn(|| work(post.rank, Box::new(post)))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
