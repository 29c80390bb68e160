//! Filling halos along the rings, from patches on this rank or any other.
//!
//! A patch wants rectangles of its ring. Both ends of a link work out the same intersection from the table of blocks,
//! so messages carry no addresses, and a halo may be wider than the next block or wrap around the ring.

use super::exchange::Message;
use super::ranks::Ranks;
use super::team::Team;
use crate::base::error::Result;
use crate::base::lanes::{Float, Slot};
use crate::base::memory::grow;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::patch::{Patch, Span};

/// The most rows beside a patch that any request asks for.
pub const MOST_ROWS: usize = 4;

/// The part of a halo that a piece lies in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Behind,
    Ahead,
    /// The rows to either side of the patch's own cells.
    Beside,
}

/// Which halos to fill.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// Cells behind and ahead, for each ring; zero leaves a ring out.
    pub cells: [usize; 3],
    /// Rows that the halos reach past the patch's own, as far as the panel goes.
    pub rows: usize,
    /// Whether to fill [`Side::Beside`] too.
    pub beside: bool,
    /// Where the values lie, along the ring and across it.
    pub stagger: [Stagger; 2],
    /// The lanes of each layer. All layers travel in one message.
    pub lanes: &'a [usize],
}

/// One of this rank's patches, as one direction sees it, and a layer.
#[derive(Clone, Copy)]
pub struct Place {
    pub patch: usize,
    pub direction: usize,
    pub layer: usize,
}

/// A source patch that lies, `laps` turns of the ring later, in one side of a target patch's halo.
#[derive(Clone, Copy)]
struct Link {
    /// The source's and the target's index among its owner's patches, and direction.
    ends: [(usize, usize); 2],
    spans: [Span; 2],
    laps: isize,
    side: Side,
    /// The other rank, unless both patches are on this one.
    peer: Option<usize>,
    sending: bool,
    /// Where the current request's piece starts in its buffer, in elements.
    offset: usize,
}

/// The sites that a link carries for one request.
struct Piece {
    size: [usize; 2],
    /// The first site in the source's and in the target's indices.
    corners: [[isize; 2]; 2],
}

impl Link {
    fn piece(&self, request: &Request, n: usize) -> Option<Piece> {
        let n = n as isize;
        let [source, target] = self.spans;
        let halo = request.cells[target.ring] as isize;
        if halo == 0 || (self.side == Side::Beside && !request.beside) {
            return None;
        }
        // Each patch's first cell along the ring, and its first row along the ring's axis.
        let start = |span: Span, laps: isize| (span.slot as isize + 4 * laps) * n + span.start as isize;
        let starts = [start(source, self.laps), start(target, 0)];
        let floors = self.spans.map(|span| match span.flipped {
            true => n - (span.first_row + span.rows) as isize,
            false => span.first_row as isize,
        });
        let end = starts[1] + target.cells as isize;
        let along = match self.side {
            Side::Behind => [starts[1] - halo, starts[1]],
            Side::Beside => [starts[1], end],
            Side::Ahead => [end, end + halo],
        };
        let across = [floors[1] - request.rows as isize, floors[1] + (target.rows + request.rows) as isize];

        let (mut size, mut first) = ([0; 2], [0; 2]);
        for (axis, (wanted, from, cells)) in
            [(along, starts[0], source.cells), (across, floors[0], source.rows)].into_iter().enumerate()
        {
            let (low, high) = (wanted[0].max(from), wanted[1].min(from + cells as isize));
            if low >= high {
                return None;
            }
            // The closing edge comes with the next piece, unless there is none or it is on another panel.
            let closed = high == wanted[1] || high % n == 0;
            size[axis] = request.stagger[axis].sites((high - low) as usize)
                - if closed { 0 } else { request.stagger[axis].extra };
            first[axis] = low;
        }
        let corners = [0, 1].map(|end| {
            let row = (first[1] - floors[end]) * request.stagger[1].per_cell as isize;
            let last = request.stagger[1].sites(self.spans[end].rows) as isize - 1;
            [
                (first[0] - starts[end]) * request.stagger[0].per_cell as isize,
                if self.spans[end].flipped { last - row } else { row },
            ]
        });
        Some(Piece { size, corners })
    }

    /// `sheet`, of the source (0) or the target (1), from the piece's first site and with rows along the ring's axis.
    fn window<T: Float>(&self, end: usize, piece: &Piece, sheet: Sheet<T>) -> Sheet<T> {
        sheet.from(piece.corners[end][0], piece.corners[end][1]).reversed(1, 1, self.spans[end].flipped)
    }
}

/// The links of one rank's patches, and the buffers of its messages.
pub struct Halos {
    n: usize,
    rank: usize,
    /// Every patch, with its owner and its index among the owner's.
    all: Vec<(usize, usize, Patch)>,
    /// The widest halo that `links` serves.
    reach: usize,
    /// Sorted by peer, and then in an order that both ends share.
    links: Vec<Link>,
    /// The links that carry something for the current request.
    active: Vec<Link>,
    /// Incoming and outgoing.
    messages: [Vec<Message>; 2],
    buffers: [Vec<Slot>; 2],
}

impl Halos {
    /// `patches` are in the order of their owners.
    pub fn new(n: usize, rank: usize, patches: &[(usize, Patch)]) -> Self {
        let numbered = patches.chunk_by(|a, b| a.0 == b.0).flat_map(|owned| owned.iter().enumerate());
        let all = numbered.map(|(index, &(owner, patch))| (owner, index, patch)).collect();
        Self {
            n,
            rank,
            all,
            reach: 0,
            links: Vec::new(),
            active: Vec::new(),
            messages: Default::default(),
            buffers: Default::default(),
        }
    }

    /// Makes ready for `request`, so that filling it, or a narrower one, allocates nothing.
    pub fn reserve<T: Float>(&mut self, request: &Request) -> Result<()> {
        let reach = request.cells.into_iter().fold(0, usize::max);
        if reach > self.reach {
            self.link(reach);
        }
        let lanes: usize = request.lanes.iter().sum();
        let mut lengths = [0; 2];
        self.active.clear();
        self.messages.iter_mut().for_each(Vec::clear);
        for link in &self.links {
            let Some(piece) = link.piece(request, self.n) else { continue };
            let way = usize::from(link.sending);
            self.active.push(Link { offset: lengths[way], ..*link });
            if let Some(rank) = link.peer {
                let (length, messages) = (piece.size[0] * piece.size[1] * lanes, &mut self.messages[way]);
                match messages.last_mut().filter(|message| message.rank == rank) {
                    Some(message) => message.bytes += length * size_of::<T>(),
                    None => messages.push(Message {
                        rank,
                        offset: lengths[way] * size_of::<T>(),
                        bytes: length * size_of::<T>(),
                    }),
                }
                lengths[way] += length;
            }
        }
        self.buffers.iter_mut().zip(lengths).try_for_each(|(buffer, length)| grow(buffer, length.div_ceil(T::LANES)))
    }

    /// Fills the halos of `request`. Both closures give sheets that run along the direction, in the patch's indices.
    /// `target` also gets the side, and the number of rims between the patch and the piece.
    ///
    /// # Safety
    /// Each source covers its patch, each target covers its side of the halo, and no target overlaps a source.
    pub unsafe fn fill<T: Float>(
        &mut self,
        team: &mut Team,
        ranks: &mut Ranks,
        request: &Request,
        source: impl Fn(Place) -> Sheet<T> + Sync,
        target: impl Fn(Place, Side, isize) -> Sheet<T> + Sync,
    ) -> Result<()> {
        self.reserve::<T>(request)?;
        let (n, active, layers) = (self.n, &self.active, request.lanes.len());
        let buffers = self.buffers.each_mut().map(|buffer| Sheet::<T>::packed(buffer.as_mut_ptr().cast(), 0, 1));
        let carry = |task: usize, arrived: bool| {
            let (link, layer) = (&active[task / layers], task % layers);
            let receiving = link.peer.is_some() && !link.sending;
            if receiving != arrived {
                return;
            }
            let piece = link.piece(request, n).expect("the link is active");
            let offset = link.offset + piece.size[0] * piece.size[1] * request.lanes[..layer].iter().sum::<usize>();
            let packed = Sheet::packed(
                buffers[usize::from(link.sending)].at(offset as isize, 0),
                piece.size[0],
                request.lanes[layer],
            );
            let [from, to] = link.ends.map(|(patch, direction)| Place { patch, direction, layer });
            let rims = link.spans[0].slot as isize + 4 * link.laps - link.spans[1].slot as isize;
            let from = if receiving { packed } else { link.window(0, &piece, source(from)) };
            let to = if link.sending { packed } else { link.window(1, &piece, target(to, link.side, rims)) };
            // SAFETY: the caller's promise, `reserve` for the buffers, and no two pieces share a target site.
            unsafe { from.copy_to(to, piece.size) };
        };
        team.run(active.len() * layers, |task| carry(task, false));
        if self.messages.iter().any(|messages| !messages.is_empty()) {
            let [incoming, outgoing] = [0, 1].map(|way| {
                let bytes = self.messages[way].last().map_or(0, |message| message.offset + message.bytes);
                // SAFETY: `reserve` made the buffer that long, and no task is running.
                unsafe { std::slice::from_raw_parts_mut(buffers[way].origin.cast::<u8>(), bytes) }
            });
            ranks.swap(&self.messages[1], outgoing, &self.messages[0], incoming)?;
            team.run(active.len() * layers, |task| carry(task, true));
        }
        Ok(())
    }

    /// Finds every link that a halo of `reach` cells can use.
    fn link(&mut self, reach: usize) {
        let widest =
            Request { cells: [reach; 3], rows: MOST_ROWS, beside: true, stagger: [Stagger::CELLS; 2], lanes: &[] };
        let most_laps = 1 + (reach / (4 * self.n)) as isize;
        let own: Vec<_> = self.all.iter().filter(|entry| entry.0 == self.rank).copied().collect();
        self.reach = reach;
        self.links.clear();
        for &(receiver, to, target) in &self.all {
            for &(sender, from, source) in if receiver == self.rank { &self.all } else { &own } {
                let peer = [sender, receiver].into_iter().find(|&rank| rank != self.rank);
                for (direction, span) in target.spans.into_iter().enumerate() {
                    let Some(along) = source.direction(span.ring) else { continue };
                    let (ends, spans) = ([(from, along), (to, direction)], [source.spans[along], span]);
                    for laps in -most_laps..=most_laps {
                        for side in [Side::Behind, Side::Ahead, Side::Beside] {
                            let link =
                                Link { ends, spans, laps, side, peer, sending: receiver != self.rank, offset: 0 };
                            let itself = peer.is_none() && from == to && laps == 0;
                            self.links.extend(link.piece(&widest, self.n).filter(|_| !itself).map(|_| link));
                        }
                    }
                }
            }
        }
        self.links.sort_by_key(|link| link.peer);
    }
}
