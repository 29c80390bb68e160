//! The air of one level on one patch, on its way from the host's arrays to the lines of a sweep.

use fearless_simd::SimdBase;

use super::budget::LevelAir;
use super::circulation::{self, RIM_VALUES};
use super::flow::Flow;
use super::measures::Measures;
use super::seams::{self, Mismatch};
use super::splitting::{Pace, Splitting, Stage};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::rows::Rows;
use crate::base::solid::solid;
use crate::base::view::{View, ViewMut};
use crate::grid::Grid;
use crate::grid::patch::{Patch, Span};
use crate::parallel::halo::{Halo, Halos, Source};

// The arrays that have halos, as an exchange names them within a slot.
pub const SEAMS: usize = 0;
pub const TWISTS: usize = 1;
pub const RIMS: usize = 2;
/// The working array of each direction, in the survey.
pub const WORKING: usize = RIMS + RIM_VALUES;
/// The air of the lines, and then their flux.
pub const LINES: usize = WORKING + 1;
pub const ARRAYS: usize = LINES + 2;

/// Unless they hold lines, the arrays are in the patch's orientation, with rows along direction 0.
pub struct PatchAir<T> {
    /// Among this rank's patches.
    pub index: usize,
    pub patch: Patch,
    pub(super) level: LevelAir<T>,
    /// Two working arrays with halos. They serve the circulation, then the survey or each sweep's lines.
    pub(super) cells: Rows<T>,
    pub(super) faces: Rows<T>,
    /// For each direction: what the cells beside the rims tell their neighbours.
    rims: [Rows<T>; 2],
    /// What the survey has found.
    pub(super) measures: Measures,
    pub(super) mismatch: Option<Mismatch>,
}

impl<T: Float> PatchAir<T> {
    pub fn new(index: usize, patch: Patch) -> Result<Self> {
        let [a, b] = patch.size();
        Ok(Self {
            index,
            patch,
            level: LevelAir::new([a, b], 0)?,
            cells: Rows::new([a, b], [1, 1])?,
            faces: Rows::new([a + 1, b + 1], [0, 0])?,
            rims: [Rows::new([b, 2 * RIM_VALUES], [0, 0])?, Rows::new([a, 2 * RIM_VALUES], [0, 0])?],
            measures: Measures::default(),
            mismatch: None,
        })
    }

    /// Makes room in the working arrays for halos of `halo` cells.
    pub fn reserve(&mut self, halo: usize) -> Result<()> {
        let [a, b] = self.patch.size();
        for rows in [&mut self.cells, &mut self.faces] {
            rows.reshape([a + 1, b], [halo, 1])?;
            rows.reshape([b + 1, a], [halo, 1])?;
        }
        self.faces.reshape([a, b], [0, halo])
    }

    /// What an exchange reads of the patch.
    pub fn source(&self, at: Source) -> View<'_, T> {
        let Source { key: [_, array], direction, .. } = at;
        match array {
            SEAMS => seams::source(self.level.fluxes[direction].view().along(direction), at.side),
            TWISTS => self.cells.view().along(direction),
            RIMS..WORKING => {
                circulation::rim_source(&self.rims[direction], array - RIMS, self.patch.size()[direction], at)
            }
            WORKING => [&self.cells, &self.faces][direction].view().along(direction),
            _ => self.lines()[array - LINES].view(),
        }
    }

    fn halo<'a>(&self, halos: &'a Halos, key: [usize; 2], direction: usize) -> Halo<'a, T> {
        halos.get(key, self.index, &self.patch.spans[direction])
    }

    /// Copies a level of the `flow`, whose `air` is given.
    pub fn read(&mut self, on: (&Grid, Isa), flow: &Flow<T>, level: usize, air: View<T>) {
        self.cells.arrange(self.patch.size(), [0, 0]);
        flow.read(on, [self.index, level], air, &mut self.level, &mut self.cells);
    }

    /// Finds what the neighbours need of the level that has been read.
    pub fn note_borders(&mut self, isa: Isa, pace: &Pace) {
        let Self { patch, level, cells, rims, .. } = self;
        if pace.splitting == Splitting::Three {
            on_isa!(isa, simd => circulation::find_twists::<_, T::Half<_>>(simd, patch, level, pace.substeps, cells));
        }
        if pace.splitting != Splitting::Plain {
            circulation::note_rims(patch, level, pace, rims);
        }
    }

    /// Gives each seam the mean of its two fluxes, and adds the circulation, once the borders of `slot` are exchanged.
    pub fn settle(&mut self, isa: Isa, pace: &Pace, halos: &Halos, slot: usize) {
        self.mismatch = None;
        for (direction, span) in self.patch.spans.iter().enumerate() {
            let theirs = seams::theirs(span, self.halo(halos, [slot, SEAMS], direction), 0);
            self.mismatch = self.mismatch.or(seams::join_fluxes(&mut self.level, direction, span, theirs));
        }
        if pace.splitting == Splitting::Three {
            for (direction, span) in self.patch.spans.iter().enumerate() {
                fill_beyond(self.cells.with_halo().along(direction), span, false, T::of(circulation::NO_STREAM));
                self.halo(halos, [slot, TWISTS], direction).copy_to(self.cells.with_halo().along(direction));
            }
            let Self { patch, level, cells, faces, .. } = self;
            on_isa!(isa, simd => circulation::add_to_panel::<_, T::Half<_>>(simd, patch, cells, faces, &mut level.fluxes));
        } else if pace.splitting == Splitting::Five {
            self.faces.arrange(self.patch.size().map(|cells| cells + 1), [0, 0]);
            self.faces.fill(T::ZERO);
        }
        for direction in (0..2).filter(|_| pace.splitting != Splitting::Plain) {
            let rims = std::array::from_fn(|value| self.halo(halos, [slot, RIMS + value], direction).ends());
            circulation::add_to_rims(&self.patch, direction, &rims, pace, (&mut self.faces, &mut self.level.fluxes));
        }
    }

    /// The circulation's ψ at each node, just after `settle`.
    pub fn stream(&self) -> &Rows<T> {
        &self.faces
    }

    /// Sets the host's `air` to what the settled fluxes leave. It spoils the lines.
    pub fn write(&mut self, on: (&Grid, Isa), flow: &Flow<T>, level: usize, air: ViewMut<T>) {
        self.cells.arrange(self.patch.size(), [0, 0]);
        self.faces.arrange(self.patch.size(), [0, 0]);
        flow.write(on, [self.index, level], air, &self.level, [&mut self.cells, &mut self.faces]);
    }

    /// Gives each direction's working array the halo that has been exchanged for it.
    pub(super) fn take_working_halos(&mut self, halos: &Halos, slot: usize) {
        fill_beyond(self.cells.with_halo(), &self.patch.spans[0], false, solid());
        fill_beyond(self.faces.with_halo().along(1), &self.patch.spans[1], false, solid());
        self.halo(halos, [slot, WORKING], 0).copy_to(self.cells.with_halo());
        self.halo(halos, [slot, WORKING], 1).copy_to(self.faces.with_halo().along(1));
    }

    /// The same for the lines, if the patch is on `ring`.
    pub fn take_line_halos(&mut self, halos: &Halos, slot: usize, ring: usize) {
        let Some(direction) = self.patch.direction(ring) else { return };
        fill_beyond(self.cells.with_halo(), &self.patch.spans[direction], false, solid());
        fill_beyond(self.faces.with_halo(), &self.patch.spans[direction], true, T::ZERO);
        self.halo(halos, [slot, LINES], direction).copy_to(self.cells.with_halo());
        self.halo(halos, [slot, LINES + 1], direction).copy_to(self.faces.with_halo());
    }

    /// Lays out the [`lines`](Self::lines) of a sweep, with room for `halo` cells and one row, if the patch is on its
    /// ring.
    pub fn lay_out(&mut self, isa: Isa, stage: &Stage, halo: usize) {
        let Self { level, cells, faces, patch, .. } = self;
        let Some(direction) = patch.direction(stage.ring) else { return };
        let (span, elapsed) = (patch.spans[direction], patch.spans.map(|span| T::of(-stage.elapsed[span.ring])));
        cells.arrange([span.cells, span.rows], [halo, 1]);
        // Lines along direction 1 are first found in `faces`, and then turned.
        let mass = if direction == 0 { &mut *cells } else { &mut *faces };
        mass.arrange(patch.size(), [halo, 1]);
        // The air comes from the start of the step, so that no round-off builds up over sub-steps.
        on_isa!(isa, simd => level.fill::<_, T::Half<_>>(simd, mass, #[inline(always)] |budget| {
            budget.loss(1).fma(elapsed[1], budget.loss(0).fma(elapsed[0], budget.air)).max(T::TINY)
        }));
        if direction == 1 {
            cells.take(isa, faces, 1, T::ONE);
        }
        // On the sphere, the last face comes with the halo.
        faces.arrange([span.cells + usize::from(!span.has_rims()), span.rows], [halo, 1]);
        faces.take(isa, &level.fluxes[direction], direction, T::of(stage.share));
    }

    /// With rows along the sweep: each cell's air as the sweep begins, and the air that it takes through the low face.
    pub fn lines(&self) -> [&Rows<T>; 2] {
        [&self.cells, &self.faces]
    }
}

/// Sets all sites of an `array` along `span` that lie beyond an open end. If it is on `faces`, the last one is inside.
fn fill_beyond<T: Float>(mut array: ViewMut<T>, span: &Span, faces: bool, value: T) {
    let (inside, all) = (span.ring_cells(), array.rect());
    for along in (all.first[0]..inside.start).chain(inside.end + isize::from(faces)..all.end[0]) {
        all.range(1).for_each(|row| array.set(along, row, 0, value));
    }
}
