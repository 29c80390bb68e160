//! Filling halos along the rings, from patches on this rank or any other.
//!
//! A caller first [`add`](Halos::add)s any number of requests, and then [`fill`](Halos::fill)s them all with at most one
//! message to each other rank. All ranks add the same requests in the same order.

mod area;
mod link;
mod post;

use super::ranks::Ranks;
use super::team::Team;
use crate::base::copy::copy;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::memory::{collect, reserve};
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::patch::{Patch, Span};
pub use area::{Area, Side};
use link::{Link, Owned, Piece};
use post::{Address, Post, Way};

/// Some halos to fill.
#[derive(Clone, Copy)]
pub struct Request<'a, Wanted> {
    /// The one ring whose patches want halos, or `None` for all three.
    pub ring: Option<usize>,
    /// No area is more than this many cells behind or ahead of its patch.
    pub reach: usize,
    /// The areas that a patch wants, given its span and direction.
    pub wanted: Wanted,
    /// Where the values lie, along the ring and across it.
    pub stagger: [Stagger; 2],
    /// The lanes of each layer. A layer is one array.
    pub lanes: &'a [usize],
}

/// The type of [`Request::wanted`].
pub trait Wanted: Fn(&Span, usize) -> [Area; 4] {}
impl<F: Fn(&Span, usize) -> [Area; 4]> Wanted for F {}

/// Which sheet is asked for: a layer of one of this rank's patches, as one direction sees it.
#[derive(Clone, Copy)]
pub struct Place {
    pub patch: usize,
    pub direction: usize,
    pub layer: usize,
    /// The part of the receiving patch's halo.
    pub side: Side,
    /// The rims from the receiving patch to the sending one; negative behind it.
    pub rims: isize,
}

/// What it takes to fill some requests.
#[derive(Debug, Clone, Copy, Default)]
pub struct Room {
    transfers: usize,
    /// For each [`Way`].
    bytes: [usize; 2],
}

impl Room {
    fn combine(self, other: Self, rule: impl Fn(usize, usize) -> usize) -> Self {
        let bytes = [0, 1].map(|way| rule(self.bytes[way], other.bytes[way]));
        Self { transfers: rule(self.transfers, other.transfers), bytes }
    }

    /// Room for both at once.
    pub fn and(self, other: Self) -> Self {
        self.combine(other, |ours, theirs| ours + theirs)
    }

    /// Room for either.
    pub fn or(self, other: Self) -> Self {
        self.combine(other, usize::max)
    }

    pub fn times(self, count: usize) -> Self {
        self.combine(self, |ours, _| ours * count)
    }
}

/// One rectangle to copy.
struct Transfer {
    from: Sheet<u8>,
    to: Sheet<u8>,
    sites: [usize; 2],
    /// Where one of the two sheets lies, if it is in a message.
    address: Option<Address>,
    /// The copy for the sheets' true type.
    copy: unsafe fn(Isa, Sheet<u8>, Sheet<u8>, [usize; 2]),
}

/// The links of one rank's patches, and the requests that wait to be filled.
pub struct Halos {
    n: usize,
    rank: usize,
    all: Vec<Owned>,
    /// The widest halo that `links` serves.
    reach: usize,
    links: [Vec<Link>; 3],
    transfers: Vec<Transfer>,
    post: Post,
}

impl Halos {
    /// `patches` are in the order of their owners.
    pub fn new(n: usize, rank: usize, patches: impl Iterator<Item = (usize, Patch)>) -> Result<Self> {
        let mut all = collect(patches.map(|(rank, patch)| Owned { rank, index: 0, patch }))?;
        for (index, owned) in all.chunk_by_mut(|a, b| a.rank == b.rank).flat_map(|own| own.iter_mut().enumerate()) {
            owned.index = index;
        }
        Ok(Self { n, rank, all, reach: 0, links: Default::default(), transfers: Vec::new(), post: Post::default() })
    }

    /// The patches of all ranks, with their owners.
    pub fn patches(&self) -> impl Iterator<Item = (usize, Patch)> {
        self.all.iter().map(|owned| (owned.rank, owned.patch))
    }

    /// The room that `request` takes. It must be measured, or a wider one, before it is added.
    pub fn measure<T: Float>(&mut self, request: &Request<impl Wanted>) -> Result<Room> {
        if request.reach > self.reach {
            let links = link::find(&self.all, self.rank, self.n, request.reach)?;
            self.post.meet(links.iter().flatten().filter_map(|link| peer(link, self.rank)).map(|(rank, _)| rank))?;
            (self.links, self.reach) = (links, request.reach);
        }
        let mut room = Room::default();
        each_piece(&self.links, request, self.n, |link, _, piece| {
            room.transfers += request.lanes.len();
            if let Some((_, way)) = peer(link, self.rank) {
                room.bytes[way as usize] += request.lanes.iter().map(|&lanes| bytes::<T>(piece, lanes)).sum::<usize>();
            }
        });
        Ok(room)
    }

    /// Allocates, so that adding and filling requests that take `room` cannot fail for want of memory.
    pub fn reserve(&mut self, room: Room) -> Result<()> {
        reserve(&mut self.transfers, room.transfers)?;
        self.post.reserve(room.bytes)
    }

    /// Measures and reserves for one request on its own.
    pub fn reserve_for<T: Float>(&mut self, request: &Request<impl Wanted>) -> Result<()> {
        let room = self.measure::<T>(request)?;
        self.reserve(room)
    }

    /// Adds a request. Both closures give sheets that run along the direction, in the patch's indices.
    ///
    /// # Safety
    /// Until the next `fill` has ended, each source covers its patch, each target covers its area, no target overlaps
    /// a source or another target, and nothing else uses the targets or writes the sources.
    pub unsafe fn add<T: Float>(
        &mut self,
        request: &Request<impl Wanted>,
        source: impl Fn(Place) -> Sheet<T>,
        target: impl Fn(Place) -> Sheet<T>,
    ) {
        assert!(request.reach <= self.reach);
        each_piece(&self.links, request, self.n, |link, side, piece| {
            let peer = peer(link, self.rank);
            for (layer, &lanes) in request.lanes.iter().enumerate() {
                let sheet = |end: &link::End, sheet_of: &dyn Fn(Place) -> Sheet<T>| {
                    if end.rank != self.rank {
                        return Sheet::<T>::packed(std::ptr::null_mut(), piece.sites[0], lanes).cast();
                    }
                    let place = Place { patch: end.patch, direction: end.direction, layer, side, rims: link.rims };
                    end.window(sheet_of(place), piece, request.stagger).cast()
                };
                self.transfers.push(Transfer {
                    from: sheet(&link.source, &source),
                    to: sheet(&link.target, &target),
                    sites: piece.sites,
                    address: peer.map(|(rank, way)| self.post.book(rank, way, bytes::<T>(piece, lanes))),
                    // SAFETY: `fill` passes on the promise above, with the two sheets that were made here.
                    copy: |isa, from, to, sites| unsafe { copy::<T>(isa, from.cast(), to.cast(), sites) },
                });
            }
        });
    }

    /// Fills all the halos that have been added.
    pub fn fill(&mut self, team: &mut Team, ranks: &mut Ranks, isa: Isa) -> Result<()> {
        // If the host's exchange panics, the transfers must not outlive the arrays that they point to.
        let mut transfers = std::mem::take(&mut self.transfers);
        let any_messages = self.post.arrange();
        for transfer in &mut transfers {
            if let Some(address) = transfer.address {
                let packed = if address.way == Way::Out { &mut transfer.to } else { &mut transfer.from };
                packed.origin = self.post.locate(address);
            }
        }
        // Copies from one patch share cache lines.
        transfers.sort_unstable_by_key(|transfer| transfer.from.origin.addr());
        let carry = |index: usize, arrived: bool| {
            let Transfer { from, to, sites, address, copy } = transfers[index];
            if address.is_some_and(|address| address.way == Way::In) == arrived {
                // SAFETY: the promise of `add`, and each address in a message was booked once.
                unsafe { copy(isa, from, to, sites) };
            }
        };
        team.run(transfers.len(), |index| carry(index, false));
        let outcome = if any_messages { self.post.deliver(ranks) } else { Ok(()) };
        if any_messages && outcome.is_ok() {
            team.run(transfers.len(), |index| carry(index, true));
        }
        transfers.clear();
        self.transfers = transfers;
        outcome
    }
}

/// Visits every piece of `request`, in an order that all ranks share.
fn each_piece(
    links: &[Vec<Link>; 3],
    request: &Request<impl Wanted>,
    n: usize,
    mut visit: impl FnMut(&Link, Side, &Piece),
) {
    let rings = request.ring.map_or(&links[..], |ring| &links[ring..=ring]);
    let same_target = |a: &Link, b: &Link| (a.target.rank, a.target.patch) == (b.target.rank, b.target.patch);
    for links in rings.iter().flat_map(|links| links.chunk_by(same_target)) {
        let areas = (request.wanted)(&links[0].target.span, links[0].target.direction);
        for (side, area) in Side::ALL.into_iter().zip(areas).filter(|(_, area)| !area.size().contains(&0)) {
            for link in links {
                if let Some(piece) = link.piece(&area, request.stagger, n) {
                    visit(link, side, &piece);
                }
            }
        }
    }
}

/// The other rank of a link, unless both its ends are on `rank`.
fn peer(link: &Link, rank: usize) -> Option<(usize, Way)> {
    [(link.source.rank, Way::In), (link.target.rank, Way::Out)].into_iter().find(|&(other, _)| other != rank)
}

/// A piece's length in a message, which keeps the next one aligned for either precision.
fn bytes<T>(piece: &Piece, lanes: usize) -> usize {
    (piece.sites[0] * piece.sites[1] * lanes * size_of::<T>()).next_multiple_of(size_of::<f64>())
}
