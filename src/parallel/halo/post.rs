//! The messages of one exchange: one each way for a neighbouring rank, side by side in two buffers.

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{Scratch, push, reserve};
use crate::parallel::exchange::Message;
use crate::parallel::ranks::Ranks;

/// Whether a message is received or sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Way {
    In,
    Out,
}

/// A place in a message.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    peer: usize,
    offset: usize,
}

/// A neighbouring rank. The pairs are for each [`Way`].
struct Peer {
    rank: usize,
    booked: [usize; 2],
    /// Where its message starts in the buffer.
    start: [usize; 2],
}

#[derive(Default)]
pub struct Post {
    /// In the order of their ranks.
    peers: Vec<Peer>,
    messages: [Vec<Message>; 2],
    buffers: [Scratch; 2],
}

impl Post {
    /// Adds those of `ranks` that are not yet among the neighbours.
    pub fn meet(&mut self, ranks: impl Iterator<Item = usize>) -> Result<()> {
        for rank in ranks {
            if let Err(place) = self.peers.binary_search_by_key(&rank, |peer| peer.rank) {
                push(&mut self.peers, Peer { rank, booked: [0; 2], start: [0; 2] })?;
                self.peers[place..].rotate_right(1);
            }
        }
        self.messages.iter_mut().try_for_each(|messages| reserve(messages, self.peers.len()))
    }

    pub fn reserve(&mut self, bytes: [usize; 2]) -> Result<()> {
        self.buffers.iter_mut().zip(bytes).try_for_each(|(buffer, bytes)| buffer.reserve::<u8>(bytes))
    }

    /// Starts the booking.
    pub fn clear(&mut self) {
        self.peers.iter_mut().for_each(|peer| peer.booked = [0; 2]);
    }

    /// Lengthens the message to or from `rank` by `bytes`.
    pub fn book(&mut self, rank: usize, way: Way, bytes: usize) -> Address {
        let peer = self.peers.partition_point(|peer| peer.rank < rank);
        let booked = &mut self.peers[peer].booked[way as usize];
        *booked += bytes;
        Address { peer, offset: *booked - bytes }
    }

    /// Ends the booking and places the messages. Returns whether there are any.
    pub fn arrange(&mut self) -> bool {
        for (way, messages) in self.messages.iter_mut().enumerate() {
            messages.clear();
            let mut offset = 0;
            for peer in self.peers.iter_mut().filter(|peer| peer.booked[way] > 0) {
                let bytes = peer.booked[way];
                messages.push(Message { rank: peer.rank, offset, bytes });
                peer.start[way] = offset;
                offset += bytes;
            }
        }
        self.messages.iter().any(|messages| !messages.is_empty())
    }

    /// All that is to be sent, in the order of the addresses.
    pub fn outgoing<T: Float>(&mut self) -> &mut [T] {
        self.buffers[Way::Out as usize].values_mut()
    }

    /// What has been received, from `address` onward.
    pub fn incoming<T: Float>(&self, Address { peer, offset }: Address) -> &[T] {
        let start = self.peers[peer].start[Way::In as usize] + offset;
        &self.buffers[Way::In as usize].values()[start / size_of::<T>()..]
    }

    /// Sends and receives.
    pub fn deliver(&mut self, ranks: &mut Ranks) -> Result<()> {
        let ([receives, sends], [incoming, outgoing]) = (&self.messages, &mut self.buffers);
        let end = |messages: &[Message]| messages.last().map_or(0, |message| message.offset + message.bytes);
        ranks.swap(sends, &outgoing.values()[..end(sends)], receives, &mut incoming.values_mut()[..end(receives)])
    }
}
