//! The air of one level on one patch.

use fearless_simd::{Simd, SimdBase};

use super::circulation::{self, Rims};
use super::measures::Measures;
use super::seams::{Mismatch, Seams};
use super::source::AirSource;
use super::splitting::{Pace, Splitting, Stage};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa, vectors};
use crate::base::rows::Rows;
use crate::base::sheet::Stagger;
use crate::grid::Grid;
use crate::grid::patch::Patch;

/// Unless they hold lines, the arrays are in the patch's orientation, with rows along direction 0.
pub struct PatchAir<T: Float> {
    /// Among this rank's patches.
    pub index: usize,
    pub patch: Patch,
    pub(super) n: usize,
    /// The air mass at the start of the step.
    pub air: Rows<T>,
    /// For each direction: the air that crosses each face, forward along the ring, during the step.
    pub fluxes: [Rows<T>; 2],
    /// Two working arrays with halos. They serve the circulation, then the survey or each sweep's lines.
    pub(super) cells: Rows<T>,
    pub(super) faces: Rows<T>,
    /// For each direction: what the neighbours have sent.
    pub(super) seams: [Seams<T>; 2],
    pub(super) rims: [Rims<T>; 2],
    /// What the survey has found.
    pub(super) measures: Measures,
    pub(super) mismatch: Option<Mismatch>,
}

/// What the fluxes do to some cells in a step.
#[derive(Clone, Copy)]
pub struct Budget<V> {
    pub air: V,
    /// For each direction: the fluxes through the low and the high face.
    pub fluxes: [[V; 2]; 2],
}

/// One row of cells, in whole half vectors.
pub struct BudgetRow<'a, T>(Budget<&'a [T]>);

impl<'a, T: Float> BudgetRow<'a, T> {
    #[inline(always)]
    pub fn new(air: &'a Rows<T>, fluxes: &'a [Rows<T>; 2], row: isize) -> Self {
        let cells = air.size()[0];
        let along = [fluxes[0].part(0, row, cells), fluxes[0].part(1, row, cells)];
        let across = [fluxes[1].part(0, row, cells), fluxes[1].part(0, row + 1, cells)];
        Self(Budget { air: air.part(0, row, cells), fluxes: [along, across] })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.air.len()
    }

    /// The cells from `first`.
    #[inline(always)]
    pub fn get<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, first: usize) -> Budget<V> {
        let Budget { air, fluxes: [[a, b], [c, d]] } = self.0;
        let fluxes =
            [[V::get(simd, a, first), V::get(simd, b, first)], [V::get(simd, c, first), V::get(simd, d, first)]];
        Budget { air: V::get(simd, air, first), fluxes }
    }
}

/// Sets each cell of `cells` to `value` of its budget.
#[inline(always)]
pub fn fill<S: Simd, V: Lanes<S>>(
    simd: S,
    cells: &mut Rows<V::Element>,
    (air, fluxes): (&Rows<V::Element>, &[Rows<V::Element>; 2]),
    value: impl Fn(Budget<V>) -> V,
) {
    for row in 0..air.size()[1] as isize {
        let budgets = BudgetRow::new(air, fluxes, row);
        let cells = &mut cells.row_mut(row)[..budgets.len()];
        for first in vectors::<S, V>(budgets.len()) {
            value(budgets.get(simd, first)).put(cells, first);
        }
    }
}

impl<V: Copy + std::ops::Add<Output = V> + std::ops::Sub<Output = V>> Budget<V> {
    /// The air that is lost along `direction`.
    #[inline(always)]
    pub fn loss(&self, direction: usize) -> V {
        self.fluxes[direction][1] - self.fluxes[direction][0]
    }

    /// The air at the end of the step.
    #[inline(always)]
    pub fn end(&self) -> V {
        self.air - (self.loss(0) + self.loss(1))
    }

    /// Twice the mean flux along `direction`.
    #[inline(always)]
    pub fn through(&self, direction: usize) -> V {
        self.fluxes[direction][0] + self.fluxes[direction][1]
    }
}

impl<T: Float> PatchAir<T> {
    pub fn new(index: usize, patch: Patch, n: usize) -> Result<Self> {
        let ([a, b], [first, second]) = (patch.size(), &patch.spans);
        Ok(Self {
            index,
            patch,
            n,
            air: Rows::new([a, b], [0, 0])?,
            fluxes: [Rows::new([a + 1, b], [0, 0])?, Rows::new([a, b + 1], [0, 0])?],
            cells: Rows::new([a, b], [1, 1])?,
            faces: Rows::new([a + 1, b + 1], [0, 0])?,
            seams: [Seams::new(first, Stagger::CELLS)?, Seams::new(second, Stagger::CELLS)?],
            rims: [Rims::new(first)?, Rims::new(second)?],
            measures: Measures::default(),
            mismatch: None,
        })
    }

    /// Makes room in the working arrays for halos of `halo` cells.
    pub fn reserve(&mut self, halo: usize) -> Result<()> {
        let [a, b] = self.patch.size();
        for rows in [&mut self.cells, &mut self.faces] {
            rows.reshape([a, b], [halo, 1])?;
            rows.reshape([b, a], [halo, 1])?;
        }
        self.faces.reshape([a, b], [0, halo])
    }

    /// The air and the fluxes, with two working arrays of the air's shape for a source to use while it reads.
    pub fn with_spares(&mut self) -> (&mut Rows<T>, &[Rows<T>; 2], [&mut Rows<T>; 2]) {
        self.cells.arrange(self.patch.size(), [0, 0]);
        self.faces.arrange(self.patch.size(), [0, 0]);
        (&mut self.air, &self.fluxes, [&mut self.cells, &mut self.faces])
    }

    /// One cell, at `along` and `row` as `direction` sees it.
    pub fn budget(&self, direction: usize, along: isize, row: isize) -> Budget<f64> {
        let (i, j) = if direction == 0 { (along, row) } else { (row, along) };
        let flux = |direction: usize, i: isize, j: isize| self.fluxes[direction].get(0, i, j).double();
        Budget {
            air: self.air.get(0, i, j).double(),
            fluxes: [[flux(0, i, j), flux(0, i + 1, j)], [flux(1, i, j), flux(1, i, j + 1)]],
        }
    }

    /// Copies a level, and finds what the neighbours need of it.
    pub fn gather(&mut self, grid: &Grid, isa: Isa, source: &dyn AirSource<T>, level: usize, pace: &Pace) {
        source.read(grid, isa, level, self);
        self.note_borders(isa, pace);
    }

    /// Finds what the neighbours need of the level that has been read.
    pub fn note_borders(&mut self, isa: Isa, pace: &Pace) {
        if pace.splitting == Splitting::Three {
            on_isa!(isa, simd => circulation::find_twists::<_, T::Half<_>>(simd, self, pace.substeps));
        }
        if pace.splitting != Splitting::Plain {
            circulation::note_rims(self, pace);
        }
    }

    /// Gives each seam the mean of its two fluxes, and adds the circulation.
    pub fn settle(&mut self, isa: Isa, pace: &Pace) {
        self.mismatch = None;
        for direction in 0..2 {
            let cells = 0..self.patch.spans[direction].cells as isize;
            let heaviest =
                |row| cells.clone().map(|cell| self.air.get(direction, cell, row).double()).fold(0.0, f64::max);
            let mismatch = self.seams[direction].join(&mut self.fluxes[direction], direction, self.n, heaviest);
            self.mismatch = self.mismatch.or(mismatch.map(|mismatch| Mismatch { direction, ..mismatch }));
        }
        if pace.splitting == Splitting::Three {
            on_isa!(isa, simd => circulation::add_to_panel::<_, T::Half<_>>(simd, self));
        }
        if pace.splitting != Splitting::Plain {
            circulation::add_to_rims(self, pace);
        }
    }

    /// The air that the fluxes leave. It spoils the lines.
    pub fn end_air(&mut self, isa: Isa) -> &Rows<T> {
        let Self { air, fluxes, cells, .. } = self;
        cells.arrange(self.patch.size(), [0, 0]);
        on_isa!(isa, simd => fill::<_, T::Half<_>>(simd, cells, (air, fluxes), #[inline(always)] |budget| budget.end()));
        cells
    }

    /// Lays out the [`lines`](Self::lines) of a sweep, with room for `halo` cells and one row, if the patch is on its
    /// ring.
    pub fn lay_out(&mut self, isa: Isa, stage: &Stage, halo: usize) {
        let Self { air, fluxes, cells, faces, patch, .. } = self;
        let Some(direction) = patch.direction(stage.ring) else { return };
        let (span, elapsed) = (patch.spans[direction], patch.spans.map(|span| T::of(-stage.elapsed[span.ring])));
        cells.arrange([span.cells, span.rows], [halo, 1]);
        // Lines along direction 1 are first found in `faces`, and then turned.
        let mass = if direction == 0 { &mut *cells } else { &mut *faces };
        mass.arrange(patch.size(), [halo, 1]);
        // The air comes from the start of the step, so that no round-off builds up over sub-steps.
        on_isa!(isa, simd => fill::<_, T::Half<_>>(simd, mass, (air, fluxes), #[inline(always)] |budget| {
            budget.loss(1).fma(elapsed[1], budget.loss(0).fma(elapsed[0], budget.air)).max(T::TINY)
        }));
        if direction == 1 {
            cells.take(isa, faces, 1, T::ONE);
        }
        faces.arrange([span.cells, span.rows], [halo, 1]);
        faces.take(isa, &fluxes[direction], direction, T::of(stage.share));
    }

    /// With rows along the sweep: each cell's air as the sweep begins, and the air that it takes through the low face.
    pub fn lines(&self) -> [&Rows<T>; 2] {
        [&self.cells, &self.faces]
    }
}
