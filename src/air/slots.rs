//! The air of all the levels that are worked on together, and the halos that they ask for.

use super::circulation::{rim_request, rim_values};
use super::flow::Flow;
use super::patch::{LINES, PatchAir, RIMS, SEAMS, TWISTS};
use super::seams;
use super::splitting::{Pace, Splitting};
use super::trial::FIRST_HALO;
use crate::base::copy::{Fetch, copy};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::try_collect;
use crate::base::rect::Stagger;
use crate::base::view::View;
use crate::grid::patch::Span;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::{along_lines, around, ends, frame};
use crate::parallel::halo::{Halos, Request, Requests, Room, Source, Wanted};

/// With other ranks, the levels of a step set out in about this many batches. More batches keep the ranks busier and
/// take less memory; fewer send fewer messages.
const BATCHES: usize = 15;

/// A batch needs no more than this many cells of a rank, since its messages are then long enough.
const BATCH_CELLS: usize = 3000;

/// The batches in flight: one that is being gathered, and one on each ring.
const BATCHES_IN_FLIGHT: usize = 4;

/// Each level has a slot.
pub struct Air<T> {
    /// For each slot, each of this rank's patches.
    pub patches: Vec<PatchAir<T>>,
    /// The same on all ranks, as is `batch`.
    pub slots: usize,
    /// The levels that set out together.
    pub batch: usize,
    /// The widest halo that all ranks have room for.
    pub(super) halo: usize,
}

impl<T: Float> Air<T> {
    pub fn new(domain: &mut Domain) -> Result<Self> {
        let ([ni, nj], levels, ranks) = (domain.config.extents(), domain.config.levels, domain.ranks.count);
        let (batch, slots) = if ranks == 1 {
            (1, 1)
        } else {
            let batch =
                levels.div_ceil(BATCHES).min((BATCH_CELLS * ranks / (domain.config.panel_count() * ni * nj)).max(1));
            (batch, levels.min(BATCHES_IN_FLIGHT * batch))
        };
        let own = (0..slots).flat_map(|_| domain.grid.patches.iter().enumerate());
        let patches = try_collect(own.map(|(index, &patch)| PatchAir::new(index, patch)))?;
        let mut air = Self { patches, slots, batch, halo: FIRST_HALO };
        air.reserve(domain, FIRST_HALO)?;
        Ok(air)
    }

    /// The levels that keep all ranks about as busy as any more would.
    pub fn enough_levels(&self, levels: usize) -> usize {
        if self.slots == 1 { 1 } else { levels.min(BATCHES * self.batch) }
    }

    /// Makes room to survey, or to lay out lines, with halos of `halo` cells.
    pub fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        self.patches.iter_mut().try_for_each(|patch| patch.reserve(halo))?;
        let room = border_room::<T>(&mut domain.halos)?.or(domain.halos.measure::<T>(&along_lines(halo))?);
        domain.halos.reserve(room.times(self.slots))
    }

    pub fn slot(&self, slot: usize) -> &[PatchAir<T>] {
        let count = self.patches.len() / self.slots;
        &self.patches[slot * count..][..count]
    }

    /// Each patch of the first `slots` slots, with its slot.
    pub fn each(&mut self, slots: usize) -> impl Iterator<Item = (usize, &mut PatchAir<T>)> {
        let count = self.patches.len() / self.slots;
        self.patches[..slots * count].iter_mut().enumerate().map(move |(index, patch)| (index / count, patch))
    }

    /// Lets a slot and a later one change places.
    pub fn swap(&mut self, slot: usize, later: usize) {
        let count = self.patches.len() / self.slots;
        (0..count).for_each(|patch| self.patches.swap(slot * count + patch, later * count + patch));
    }

    /// What an exchange reads for the requests of this folder.
    pub fn source(&self, at: Source) -> View<'_, T> {
        self.slot(at.key[0])[at.patch].source(at)
    }

    /// Takes the air alone through a part of the step, as the sweeps would: from `start`, or else from `end`, to `end`.
    pub fn advance(
        &mut self,
        domain: &mut Domain,
        (flow, paces): (&Flow<T>, &[Pace]),
        start: Option<Input<T>>,
        mut end: Output<T>,
    ) -> Result<()> {
        for (batch, paces) in paces.chunks(self.slots).enumerate() {
            let (first, slots) = (batch * self.slots, paces.len());
            let (Domain { team, grid, isa, .. }, host) = (&mut *domain, start.unwrap_or(end.input()));
            // A level on which nothing moves has no circulation.
            let pace = |slot: usize| match paces[slot] {
                Pace { substeps: 0, .. } => Pace { splitting: Splitting::Plain, ..paces[slot] },
                pace => pace,
            };
            team.run(self.each(slots), |(slot, patch)| {
                patch.read((grid, *isa), flow, first + slot, host.view(grid, patch.index, first + slot));
                patch.note_borders(*isa, &pace(slot));
            });
            let ask = |requests: &mut Requests<T>| {
                (0..slots).for_each(|slot| ask_borders(requests, slot, pace(slot).splitting))
            };
            domain.exchange(ask, |_, at| self.source(at))?;
            let Domain { team, grid, isa, halos, .. } = &mut *domain;
            team.run(self.each(slots).zip(end.views(grid, first..first + slots)), |((slot, patch), mut end)| {
                patch.settle(*isa, &pace(slot), halos, slot);
                if let Some(start) = start {
                    copy(*isa, start.view(grid, patch.index, first + slot), end.reborrow(), Fetch::Nothing);
                }
                patch.write((grid, *isa), flow, first + slot, end);
            });
        }
        Ok(())
    }

    /// Ends a part of the step on a level that no sweep visits. It may still gain or lose air through its top and bottom.
    pub fn pass_over(&mut self, domain: &mut Domain, flow: &Flow<T>, level: usize, air: &mut Output<T>) {
        let Domain { team, grid, isa, .. } = domain;
        team.run(self.each(1).zip(air.views(grid, level..=level)), |((_, patch), air)| {
            patch.read((grid, *isa), flow, level, air.view());
            patch.write((grid, *isa), flow, level, air);
        });
    }
}

/// The room that [`ask_borders`] takes.
pub fn border_room<T: Float>(halos: &mut Halos) -> Result<Room> {
    let rims = halos.measure::<T>(&rim_request())?.times(rim_values(Splitting::Five));
    Ok(halos.measure::<T>(&seams::request(Stagger::CELLS))?.and(halos.measure::<T>(&around())?).and(rims))
}

/// Asks for what the patches of `slot` need of their neighbours before they settle.
pub fn ask_borders<T: Float>(requests: &mut Requests<T>, slot: usize, splitting: Splitting) {
    requests.add([slot, SEAMS], &seams::request(Stagger::CELLS));
    if splitting == Splitting::Three {
        requests.add([slot, TWISTS], &around());
    }
    (0..rim_values(splitting)).for_each(|value| requests.add([slot, RIMS + value], &rim_request()));
}

/// The halos of the lines on a ring: `cells` behind and ahead, and if `beside`, the row to either side.
#[derive(Clone, Copy)]
pub struct LineHalos {
    pub ring: usize,
    pub cells: [usize; 2],
    pub beside: bool,
    /// Whether the flux comes with each piece's last face, since a plane may end there.
    pub closed: bool,
}

impl LineHalos {
    fn request(self, array: usize) -> Request<impl Wanted> {
        let Self { ring, cells, beside, closed } = self;
        let along = if closed && array > LINES { Stagger::FACES } else { Stagger::CELLS };
        let wanted = move |span: &Span, _| if beside { frame(span, cells) } else { ends(span, cells, 0) };
        Request { ring: Some(ring), stagger: [along, Stagger::CELLS], ..Request::new(cells[0].max(cells[1]), wanted) }
    }

    pub fn room<T: Float>(self, halos: &mut Halos) -> Result<Room> {
        Ok(halos.measure::<T>(&self.request(LINES + 1))?.times(2))
    }

    /// Asks for the air and the flux of the lines that `slot` has laid out.
    pub fn ask<T: Float>(self, requests: &mut Requests<T>, slot: usize) {
        (LINES..LINES + 2).for_each(|array| requests.add([slot, array], &self.request(array)));
    }
}
