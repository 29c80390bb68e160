//! All that no tracer enters: the checks of air and fluxes, the order and number of sweeps, and departure points.
//!
//! One level goes through these steps, first in the [`survey`], which writes nothing, and again when it is swept:
//!
//! 1. [`PatchAir::gather`] copies its air and fluxes.
//! 2. The patches exchange their borders; see [`Air::ask_borders`].
//! 3. [`PatchAir::settle`] makes the fluxes agree at the seams, and adds the [`circulation`].
//! 4. The survey then measures it. A sweep has [`PatchAir::lay_out`] its lines instead.

mod circulation;
pub mod departure;
pub mod diagnose;
mod measure;
pub mod measures;
pub mod patch;
pub mod seams;
pub mod source;
pub mod splitting;
pub mod survey;
pub mod trial;
pub mod wind;

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::try_collect;
use crate::base::sheet::Stagger;
use crate::grid::patch::Span;
use crate::parallel::domain::{Domain, around};
use crate::parallel::halo::{Area, Halos, Place, Request, Room, Wanted};
use patch::PatchAir;
use splitting::Splitting;

/// The widest halo that a new solver has room for.
const FIRST_HALO: usize = 6;

/// With other ranks, the levels of a step set out in about this many batches. More batches keep the ranks busier and
/// take less memory; fewer send fewer messages.
const BATCHES: usize = 15;

/// A batch needs no more than this many cells of a rank, since its messages are then long enough.
const BATCH_CELLS: usize = 3000;

/// The batches in flight: one that is being gathered, and one on each ring.
const BATCHES_IN_FLIGHT: usize = 4;

/// Room for the air of the levels that are worked on together, each in a *slot*.
pub struct Air<T: Float> {
    /// For each slot, each of this rank's patches.
    pub patches: Vec<PatchAir<T>>,
    /// The same on all ranks, as is `batch`.
    pub slots: usize,
    /// The levels that set out together.
    pub batch: usize,
    n: usize,
    /// The widest halo that all ranks have room for.
    halo: usize,
}

impl<T: Float> Air<T> {
    pub fn new(domain: &mut Domain) -> Result<Self> {
        let (n, levels, ranks) = (domain.config.n, domain.config.levels, domain.ranks.count);
        let (batch, slots) = if ranks == 1 {
            (1, 1)
        } else {
            let batch = levels.div_ceil(BATCHES).min((BATCH_CELLS * ranks / (6 * n * n)).max(1));
            (batch, levels.min(BATCHES_IN_FLIGHT * batch))
        };
        let own = (0..slots).flat_map(|_| domain.grid.patches.iter().enumerate());
        let patches = try_collect(own.map(|(index, &patch)| PatchAir::new(index, patch, n)))?;
        let mut air = Self { patches, slots, batch, n, halo: FIRST_HALO };
        air.reserve(domain, FIRST_HALO)?;
        Ok(air)
    }

    /// Makes room to survey, or to lay out lines, with halos of `halo` cells.
    pub fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        self.patches.iter_mut().try_for_each(|patch| patch.reserve(halo))?;
        let room = self.border_room(&mut domain.halos)?.or(domain.halos.measure::<T>(&measure::request(halo))?);
        domain.halos.reserve(room.times(self.slots))
    }

    pub fn slot(&self, slot: usize) -> &[PatchAir<T>] {
        let count = self.patches.len() / self.slots;
        &self.patches[slot * count..][..count]
    }

    /// The room that `ask_borders` takes.
    pub fn border_room(&self, halos: &mut Halos) -> Result<Room> {
        let circulation = halos
            .measure::<T>(&around(self.n))?
            .and(halos.measure::<T>(&circulation::rim_request(self.n, Splitting::Five))?);
        Ok(halos.measure::<T>(&seams::request(Stagger::CELLS))?.and(circulation))
    }

    /// Asks for what the gathered patches of `slot` need of their neighbours before they settle.
    ///
    /// # Safety
    /// The slot is left alone until the halos have been filled.
    pub unsafe fn ask_borders(&self, halos: &mut Halos, slot: usize, splitting: Splitting) {
        let patches = self.slot(slot);
        let fluxes = |at: Place| patches[at.patch].fluxes[at.direction].sheet().along(at.direction);
        let twists = |at: Place| patches[at.patch].cells.sheet().along(at.direction);
        // SAFETY: the caller's promise, and `gather` gave each array the shape that its request needs.
        unsafe {
            let seam = |at: Place| patches[at.patch].seams[at.direction].target(at);
            halos.add(&seams::request(Stagger::CELLS), |at| seams::source(fluxes(at), at), seam);
            if splitting == Splitting::Three {
                halos.add(&around(self.n), twists, twists);
            }
            if splitting != Splitting::Plain {
                halos.add(
                    &circulation::rim_request(self.n, splitting),
                    |at| patches[at.patch].rims[at.direction].source(at),
                    |at| patches[at.patch].rims[at.direction].target(at),
                );
            }
        }
    }

    /// Asks for the halos of the lines that `slot` has laid out.
    ///
    /// # Safety
    /// As for `ask_borders`, and the lines were laid out with room for the request.
    pub unsafe fn ask_lines(&self, halos: &mut Halos, slot: usize, request: &Request<impl Wanted>) {
        let patches = self.slot(slot);
        let sheet = |at: Place| patches[at.patch].lines()[at.layer].sheet();
        // SAFETY: the caller's promise; the halos lie outside the patch's own cells.
        unsafe { halos.add(request, sheet, sheet) };
    }
}

/// The air and flux of `cells` behind and ahead on `ring`, and if `beside`, of the row to either side.
pub fn lines_request(ring: usize, cells: [usize; 2], beside: bool) -> Request<'static, impl Wanted> {
    let wanted = move |span: &Span, _| if beside { Area::frame(span, cells) } else { Area::ends(span, cells, 0) };
    Request { ring: Some(ring), reach: cells[0].max(cells[1]), wanted, stagger: [Stagger::CELLS; 2], lanes: &[1; 2] }
}
