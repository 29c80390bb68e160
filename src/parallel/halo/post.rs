//! The messages of one exchange: one each way for a neighbouring rank, side by side in two buffers.

use crate::base::error::Result;
use crate::base::lanes::VectorRoom;
use crate::base::memory::{grow, push, reserve};
use crate::parallel::exchange::Message;
use crate::parallel::ranks::Ranks;

/// Whether a message is received or sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Way {
    In,
    Out,
}

/// A place in a message.
#[derive(Clone, Copy)]
pub struct Address {
    pub way: Way,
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
    buffers: [Vec<VectorRoom>; 2],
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
        self.buffers
            .iter_mut()
            .zip(bytes)
            .try_for_each(|(buffer, bytes)| grow(buffer, bytes.div_ceil(size_of::<VectorRoom>())))
    }

    /// Lengthens the message to or from `rank` by `bytes`.
    pub fn book(&mut self, rank: usize, way: Way, bytes: usize) -> Address {
        let peer = self.peers.partition_point(|peer| peer.rank < rank);
        let booked = &mut self.peers[peer].booked[way as usize];
        *booked += bytes;
        Address { way, peer, offset: *booked - bytes }
    }

    /// Ends the booking and places the messages. Returns whether there are any.
    pub fn arrange(&mut self) -> bool {
        for (way, messages) in self.messages.iter_mut().enumerate() {
            messages.clear();
            let mut offset = 0;
            for peer in self.peers.iter_mut().filter(|peer| peer.booked[way] > 0) {
                let bytes = std::mem::take(&mut peer.booked[way]);
                messages.push(Message { rank: peer.rank, offset, bytes });
                peer.start[way] = offset;
                offset += bytes;
            }
            assert!(offset <= size_of_val(&self.buffers[way][..]), "the halos were not reserved");
        }
        self.messages.iter().any(|messages| !messages.is_empty())
    }

    /// Where `address` lies, after `arrange`.
    pub fn locate(&mut self, Address { way, peer, offset }: Address) -> *mut u8 {
        self.buffers[way as usize].as_mut_ptr().cast::<u8>().wrapping_add(self.peers[peer].start[way as usize] + offset)
    }

    /// Sends and receives.
    pub fn deliver(&mut self, ranks: &mut Ranks) -> Result<()> {
        let [incoming, outgoing] = [0, 1].map(|way| {
            let bytes = self.messages[way].last().map_or(0, |message| message.offset + message.bytes);
            // SAFETY: `arrange` found the buffer that long, and the two are apart.
            unsafe { std::slice::from_raw_parts_mut(self.buffers[way].as_mut_ptr().cast::<u8>(), bytes) }
        });
        ranks.swap(&self.messages[Way::Out as usize], outgoing, &self.messages[Way::In as usize], incoming)
    }
}
