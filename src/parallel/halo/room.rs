//! The memory that an exchange takes. It is reserved before a step begins, so that a step never allocates.

use super::link::{Link, each_part};
use super::post::Way;
use super::request::{Request, Wanted};
use crate::base::lanes::{Float, Isa};
use crate::base::rect::Rect;

/// The pairs are for each [`Way`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Room {
    pub(super) parts: usize,
    pub(super) stored_bytes: usize,
    pub(super) parcels: [usize; 2],
    pub(super) sent_bytes: [usize; 2],
}

/// The lanes that a site has in the store: whole vectors, unless it has one value.
pub fn lanes<T: Float>(isa: Isa, lanes: usize) -> usize {
    if lanes == 1 { 1 } else { lanes.next_multiple_of(isa.lanes::<T>()) }
}

/// The axis along which a part's sites follow each other in the store, and its size with that axis first.
pub fn layout<T: Float>(sites: &Rect, lanes: usize) -> (usize, [usize; 2]) {
    match sites.size() {
        // Single values lie across the lines, since a halo has more rows than cells.
        [cells, rows] if lanes == 1 => (1, [rows, cells]),
        // Long rows of an even length would compete for the same places in a cache.
        [cells, rows] if lanes >= 2 * T::LANES => (0, [cells | 1, rows]),
        size => (0, size),
    }
}

/// The values that a part takes in the store: whole cache lines.
pub fn values<T: Float>(sites: &Rect, lanes: usize) -> usize {
    let (_, [along, rows]) = layout::<T>(sites, lanes);
    (along * rows * lanes).next_multiple_of(T::LANES)
}

impl Room {
    pub(super) fn of<T: Float>(links: &[Vec<Link>; 3], rank: usize, isa: Isa, request: &Request<impl Wanted>) -> Self {
        let mut room = Self::default();
        each_part(links, request, |ring, range, _, cells| {
            let target = links[ring][range.start].target;
            if target.rank == rank {
                let sites = target.sites(&cells, request.stagger);
                room.parts += 1;
                room.stored_bytes += size_of::<T>() * values::<T>(&sites, lanes::<T>(isa, request.lanes));
            }
            for link in &links[ring][range] {
                let Some(piece) = link.piece(&cells, request.stagger) else { continue };
                let way = link.peer(rank).map(|(_, way)| way as usize);
                room.parcels[way.unwrap_or(Way::In as usize)] += 1;
                way.inspect(|&way| room.sent_bytes[way] += piece.bytes::<T>(request.lanes));
            }
        });
        room
    }

    fn combine(self, other: Self, rule: impl Fn(usize, usize) -> usize) -> Self {
        Self {
            parts: rule(self.parts, other.parts),
            stored_bytes: rule(self.stored_bytes, other.stored_bytes),
            parcels: [0, 1].map(|way| rule(self.parcels[way], other.parcels[way])),
            sent_bytes: [0, 1].map(|way| rule(self.sent_bytes[way], other.sent_bytes[way])),
        }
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
