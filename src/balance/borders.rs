//! What lies beyond a patch's borders on every level: the air of the next cell, and its value for the shared face.

use super::Arrays;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::grow;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::Grid;
use crate::grid::patch::{Block, Patch, Span};
use crate::host::field::Field;
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Area, Place, Request, Side, Wanted};

/// The cell's air, and then the fluxes through its two faces along the ring.
const VALUES: usize = 3;

/// The two ends of one direction of a patch.
pub struct Borders<T> {
    /// By end, row, value and level.
    values: Vec<T>,
    span: Span,
    levels: usize,
    /// For each end: the sign that turns the host's flux there into one along the ring.
    signs: [f64; 2],
}

impl<T: Float> Borders<T> {
    pub fn new(domain: &Domain, span: Span) -> Result<Self> {
        let (n, levels, mut values) = (domain.config.n, domain.config.levels, Vec::new());
        grow(&mut values, 2 * span.rows * VALUES * levels)?;
        let signs = [-1, span.cells as isize].map(|cell| {
            let quarter = (span.quarter as isize + span.rims_to(cell, n)).rem_euclid(4) as usize;
            let panels = (0..6).map(|panel| domain.config.patch(Block { panel, i: 0, j: 0, ni: n, nj: n }));
            let mut spans = panels.flat_map(|panel: Patch| panel.spans);
            if spans.any(|next| (next.ring, next.quarter, next.reversed) == (span.ring, quarter, true)) {
                -1.0
            } else {
                1.0
            }
        });
        Ok(Self { values, span, levels, signs })
    }

    /// The air of the cell beyond one end of a row, and that cell's flux through the face between, along the ring.
    pub fn beyond(&self, end: usize, row: usize, level: usize) -> (T, f64) {
        let value = |index: usize| self.values[((end * self.span.rows + row) * VALUES + index) * self.levels + level];
        (value(0), self.signs[end] * value(2 - end).double())
    }

    /// Where a halo's values go: those of the air, with `first` 0, or of the fluxes, with 1.
    fn sheet(&mut self, side: Side, first: usize) -> Sheet<T> {
        let (end, cell) = if side == Side::Behind { (0, -1) } else { (1, self.span.cells as isize) };
        let sheet = Sheet::packed(self.values.as_mut_ptr(), VALUES, self.levels);
        sheet.from(first as isize - cell, (end * self.span.rows) as isize)
    }
}

/// One cell beyond each end, with the levels as lanes.
fn request(stagger: Stagger, levels: &[usize]) -> Request<'_, impl Wanted + use<>> {
    let wanted = |span: &Span, _| Area::ends(span, [1, 1], 0);
    Request { ring: None, reach: 1, wanted, stagger: [stagger, Stagger::CELLS], lanes: levels }
}

pub fn reserve<T: Float>(domain: &mut Domain) -> Result<()> {
    let levels = [domain.config.levels];
    let [air, fluxes] = [Stagger::CELLS, Stagger::FACES].map(|at| domain.halos.measure::<T>(&request(at, &levels)));
    domain.halos.reserve(air?.and(fluxes?))
}

/// Fills `borders`, which has both directions of each patch, with one message to each neighbour.
pub fn fill<T: Float>(domain: &mut Domain, arrays: &Arrays<T>, borders: &mut [[Borders<T>; 2]]) -> Result<()> {
    [arrays.air, arrays.fluxes[0], arrays.fluxes[1]].iter().try_for_each(|field| field.check_shape(domain))?;
    let (Domain { grid, halos, config, .. }, borders) = (&mut *domain, std::cell::RefCell::new(borders));
    let levels = [config.levels];
    for (first, stagger) in [Stagger::CELLS, Stagger::FACES].into_iter().enumerate() {
        let source = |at: Place| {
            let host_axis = grid.patches[at.patch].spans[at.direction].host_axis;
            all_levels(grid, [&arrays.air, &arrays.fluxes[host_axis]][first], at, levels[0])
        };
        let target = |at: Place| borders.borrow_mut()[at.patch][at.direction].sheet(at.side, first);
        // SAFETY: the host's shapes have been checked, and the borders, which hold these areas, stay borrowed.
        unsafe { halos.add(&request(stagger, &levels), source, target) };
    }
    domain.fill_halos()
}

fn all_levels<T: Float>(grid: &Grid, field: &Field<T>, at: Place, levels: usize) -> Sheet<T> {
    let lane_stride = field.upright_sheet(at.patch, 0, [0, 0], 0, 1).strides[1];
    Sheet { lanes: levels, lane_stride, ..field.sheet(grid, at.patch, 0, 0, 1).along(at.direction) }
}
