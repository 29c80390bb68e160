//! Filling halos along the rings, from patches on this rank or any other.
//!
//! An exchange is one call. It takes any number of requests, reads the arrays that they name, sends at most one message
//! to each other rank, and leaves the halos in a store of its own. They can be read there until the next exchange. All
//! ranks make the same requests in the same order.

mod link;
mod post;
pub mod request;
mod room;

use std::ops::Range;

use super::ranks::Ranks;
use super::team::Team;
use crate::base::copy::{Fetch, copy};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::memory::{Scratch, collect, reserve};
use crate::base::rect::Rect;
use crate::base::view::{View, ViewMut};
use crate::grid::patch::{Patch, Span};
use link::{Link, Owned, Piece};
use post::{Address, Post, Way};
pub use request::{Request, Side, Wanted};
pub use room::Room;

/// The caller's name for a request: a slot or a group, and an array within it. Those of one exchange must rise.
pub type Key = [usize; 2];

/// What an exchange wants to read: the array of `key` on one of this rank's patches, as one direction sees it.
#[derive(Clone, Copy)]
pub struct Source {
    pub key: Key,
    pub patch: usize,
    pub direction: usize,
    /// The part of the receiving patch's halo.
    pub side: Side,
    /// The rims from the receiving patch to the sending one; negative behind it.
    pub rims: isize,
}

/// One side of one halo, as it lies in the store.
struct Part {
    /// The key, the ring and the patch. The parts are in this order.
    name: (Key, usize, usize),
    side: Side,
    /// In the patch's indices.
    sites: Rect,
    /// The lanes that a site has room for.
    lanes: usize,
    values: Range<usize>,
    /// Among those that come in.
    parcels: Range<usize>,
}

impl Part {
    fn view<'a, T: Float>(&self, values: &'a [T]) -> View<'a, T> {
        let ((axis, size), [along, row]) = (room::layout::<T>(&self.sites, self.lanes), self.sites.first);
        View::packed(values, size, self.lanes).along(axis).from(-along, -row).cut(self.sites)
    }

    fn view_mut<'a, T: Float>(&self, values: &'a mut [T]) -> ViewMut<'a, T> {
        let ((axis, size), [along, row]) = (room::layout::<T>(&self.sites, self.lanes), self.sites.first);
        ViewMut::packed(values, size, self.lanes).along(axis).from(-along, -row).cut(self.sites)
    }
}

/// What one patch holds of one part.
struct Parcel {
    source: Source,
    /// The ring, and the link among that ring's.
    link: [usize; 2],
    piece: Piece,
    lanes: usize,
    /// Where it lies in a message, if it is from or for another rank.
    address: Option<Address>,
}

/// The links of one rank's patches, and the halos of the last exchange.
pub struct Halos {
    rank: usize,
    isa: Isa,
    all: Vec<Owned>,
    /// The widest halo that `links` serves.
    reach: usize,
    links: [Vec<Link>; 3],
    parts: Vec<Part>,
    /// For each [`Way`]. Those that stay on this rank count as coming in.
    parcels: [Vec<Parcel>; 2],
    post: Post,
    store: Scratch,
}

/// Takes the requests of one exchange, whose values are of type `T`.
pub struct Requests<'a, T>(&'a mut Halos, std::marker::PhantomData<T>);

impl<T: Float> Requests<'_, T> {
    /// There must be [`Room`] for it.
    pub fn add(&mut self, key: Key, request: &Request<impl Wanted>) {
        let Halos { rank, isa, reach, links, parts, parcels, post, .. } = self.0;
        assert!(request.reach <= *reach && parts.last().is_none_or(|last| last.name.0 < key));
        link::each_part(links, request, |ring, range, side, cells| {
            let (target, first) = (links[ring][range.start].target, parcels[Way::In as usize].len());
            for (index, link) in range.clone().zip(&links[ring][range]) {
                let Some(piece) = link.piece(&cells, request.stagger) else { continue };
                let (peer, lanes) = (link.peer(*rank), request.lanes);
                let address = peer.map(|(rank, way)| post.book(rank, way, piece.bytes::<T>(lanes)));
                let (patch, direction) = (link.source.patch, link.source.direction);
                let source = Source { key, patch, direction, side, rims: link.rims };
                let way = peer.map_or(Way::In, |(_, way)| way);
                parcels[way as usize].push(Parcel { source, link: [ring, index], piece, lanes, address });
            }
            if target.rank == *rank {
                let (sites, lanes) = (target.sites(&cells, request.stagger), room::lanes::<T>(*isa, request.lanes));
                let start = parts.last().map_or(0, |last| last.values.end);
                let (values, parcels) = (start..start + room::values::<T>(&sites, lanes), first..parcels[0].len());
                parts.push(Part { name: (key, ring, target.patch), side, sites, lanes, values, parcels });
            }
        });
    }
}

impl Halos {
    /// `patches` are in the order of their owners.
    pub fn new(rank: usize, isa: Isa, patches: impl Iterator<Item = (usize, Patch)>) -> Result<Self> {
        let mut all = collect(patches.map(|(rank, patch)| Owned { rank, index: 0, patch }))?;
        for (index, owned) in all.chunk_by_mut(|a, b| a.rank == b.rank).flat_map(|own| own.iter_mut().enumerate()) {
            owned.index = index;
        }
        let (links, parts, parcels, post, store) = Default::default();
        Ok(Self { rank, isa, all, reach: 0, links, parts, parcels, post, store })
    }

    /// The patches of all ranks, with their owners.
    pub fn patches(&self) -> impl Iterator<Item = (usize, Patch)> {
        self.all.iter().map(|owned| (owned.rank, owned.patch))
    }

    /// The room that `request` takes. It must be measured, or a wider one, before it is made.
    pub fn measure<T: Float>(&mut self, request: &Request<impl Wanted>) -> Result<Room> {
        if request.reach > self.reach {
            let links = link::find(&self.all, self.rank, request.reach)?;
            self.post.meet(links.iter().flatten().filter_map(|link| link.peer(self.rank)).map(|(rank, _)| rank))?;
            (self.links, self.reach) = (links, request.reach);
        }
        Ok(Room::of::<T>(&self.links, self.rank, self.isa, request))
    }

    /// Allocates, so that an exchange that takes `room` cannot fail for want of memory.
    pub fn reserve(&mut self, room: Room) -> Result<()> {
        reserve(&mut self.parts, room.parts)?;
        self.parcels.iter_mut().zip(room.parcels).try_for_each(|(parcels, count)| reserve(parcels, count))?;
        self.store.reserve::<u8>(room.stored_bytes)?;
        self.post.reserve(room.sent_bytes)
    }

    /// Measures and reserves for one request on its own.
    pub fn reserve_for<T: Float>(&mut self, request: &Request<impl Wanted>) -> Result<()> {
        let room = self.measure::<T>(request)?;
        self.reserve(room)
    }

    /// Fills the halos that `ask` requests. `read` gives views that run along the direction, in the patch's indices.
    pub fn exchange<'a, T: Float>(
        &mut self,
        (team, ranks): (&mut Team, &mut Ranks),
        ask: impl FnOnce(&mut Requests<T>),
        read: impl Fn(Source) -> View<'a, T> + Sync,
    ) -> Result<()> {
        self.parts.clear();
        self.parcels.iter_mut().for_each(Vec::clear);
        self.post.clear();
        self.store.spoil();
        ask(&mut Requests(self, std::marker::PhantomData));

        let Self { isa, links, parts, parcels: [incoming, outgoing], post, store, .. } = self;
        let link = |parcel: &Parcel| &links[parcel.link[0]][parcel.link[1]];
        let own = |parcel: &Parcel| link(parcel).source.window(read(parcel.source), &parcel.piece, 0);
        if post.arrange() {
            outgoing.sort_unstable_by_key(|parcel| parcel.address);
            let mut rest = post.outgoing::<T>();
            let mut next = |bytes: usize| rest.split_off_mut(..bytes / size_of::<T>()).expect("it was booked");
            team.run(
                outgoing.iter().map(|parcel| (parcel, next(parcel.piece.bytes::<T>(parcel.lanes)))),
                |(parcel, to)| {
                    copy(*isa, own(parcel), ViewMut::packed(to, parcel.piece.sites, parcel.lanes), Fetch::NextTracers);
                },
            );
            post.deliver(ranks)?;
        }
        let mut rest = store.values_mut::<T>();
        let mut next = |len: usize| rest.split_off_mut(..len).expect("the halos were reserved");
        team.run(parts.iter().map(|part| (part, next(part.values.len()))), |(part, values)| {
            for parcel @ Parcel { source, piece, lanes, address, .. } in &incoming[part.parcels.clone()] {
                let from =
                    address.map_or_else(|| own(parcel), |at| View::packed(post.incoming(at), piece.sites, *lanes));
                let to = link(parcel).target.window(part.view_mut(values), piece, source.rims);
                copy(*isa, from, to.lanes_from(0, *lanes), Fetch::NextTracers);
            }
        });
        Ok(())
    }

    /// The halo that the last exchange filled for `key`, on one span of this rank's patch number `patch`.
    pub fn get<T: Float>(&self, key: Key, patch: usize, span: &Span) -> Halo<'_, T> {
        let name = (key, span.ring, patch);
        let parts = &self.parts[self.parts.partition_point(|part| part.name < name)..];
        let count = parts.iter().take_while(|part| part.name == name).count();
        Halo { isa: self.isa, parts: &parts[..count], store: self.store.values() }
    }
}

/// The halo of one array on one span of a patch. Its views run along the ring, in the patch's indices.
#[derive(Clone, Copy)]
pub struct Halo<'a, T> {
    isa: Isa,
    parts: &'a [Part],
    store: &'a [T],
}

impl<'a, T: Float> Halo<'a, T> {
    /// It is empty if it was not asked for. Several lanes are padded to whole vectors, with values that mean nothing.
    pub fn side(&self, side: Side) -> View<'a, T> {
        let part = self.parts.iter().find(|part| part.side == side);
        part.map_or(View::packed(&[], [0; 2], 0), |part| part.view(&self.store[part.values.clone()]))
    }

    /// Behind and ahead.
    pub fn ends(&self) -> [View<'a, T>; 2] {
        [self.side(Side::Behind), self.side(Side::Ahead)]
    }

    /// Copies it around an array that has room for it.
    pub fn copy_to(&self, mut array: ViewMut<T>) {
        for part in self.parts {
            let from = part.view(&self.store[part.values.clone()]);
            copy(self.isa, from, array.reborrow().cut(part.sites), Fetch::Nothing);
        }
    }

    /// Copies as much of one lane as lies within `array`.
    pub fn copy_lane_to(&self, lane: usize, mut array: ViewMut<T>) {
        for part in self.parts {
            let Some(sites) = part.sites.overlap(&array.rect()) else { continue };
            let from = part.view(&self.store[part.values.clone()]).lanes_from(lane, 1);
            copy(self.isa, from, array.reborrow().cut(sites), Fetch::Nothing);
        }
    }
}
