//! What lies beyond a patch's borders on every level: the air of the next cell, and its value for the shared face.

use crate::air::budget::LevelAir;
use crate::air::seams::{self, Mismatch};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::rect::Stagger;
use crate::grid::Grid;
use crate::grid::patch::{Block, Patch, Span};
use crate::host::field::Input;
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Halos, Key, Request, Source, Wanted};

const AIR: Key = [0, 0];
const FLUXES: Key = [0, 1];

/// One cell beyond each end, with the levels as lanes.
fn request(domain: &Domain) -> Request<impl Wanted + use<>> {
    Request { lanes: domain.config.levels, ..seams::request(Stagger::CELLS) }
}

pub fn reserve<T: Float>(domain: &mut Domain) -> Result<()> {
    let room = domain.halos.measure::<T>(&request(domain))?;
    domain.halos.reserve(room.times(2))
}

/// Exchanges the borders, with one message to each neighbour.
pub fn exchange<T: Float>(domain: &mut Domain, air: &Input<T>, fluxes: &[Input<T>; 2]) -> Result<()> {
    let request = request(domain);
    let read = |grid: &Grid, Source { key, patch, direction, side, .. }| match key {
        AIR => air.all_levels(grid, patch).along(direction),
        _ => {
            let fluxes = &fluxes[grid.patches[patch].spans[direction].host_axis];
            seams::source(fluxes.all_levels(grid, patch).along(direction), side)
        }
    };
    domain.exchange(|ask| [AIR, FLUXES].into_iter().for_each(|key| ask.add(key, &request)), read)
}

/// For each end of a span: the sign that turns the host's flux beyond it into one along the ring.
pub fn signs(grid: &Grid, span: &Span) -> [f64; 2] {
    let n = grid.geometry.n;
    let panels = (0..6).map(|panel| Patch::new(Block { panel, i: 0, j: 0, ni: n, nj: n }, grid.frames[panel], n));
    [-1, span.cells as isize].map(|cell| {
        let quarter = (span.quarter as isize + span.rims_to(cell)).rem_euclid(4) as usize;
        let mut spans = panels.clone().flat_map(|panel| panel.spans);
        spans.find(|next| (next.ring, next.quarter) == (span.ring, quarter)).map_or(1.0, |next| next.sign())
    })
}

/// Gives one `level` of patch number `index` the air beyond its borders, and joins its fluxes there.
pub fn join<T: Float>(
    air: &mut LevelAir<T>,
    (index, patch): (usize, &Patch),
    level: usize,
    (halos, signs): (&Halos, [[f64; 2]; 2]),
) -> Option<Mismatch> {
    let mut mismatch = None;
    for (direction, span) in patch.spans.iter().enumerate() {
        let [mass, flux] = [AIR, FLUXES].map(|key| seams::theirs::<T>(span, halos.get(key, index, span), level));
        for row in 0..span.rows as isize {
            *air.mass.get_mut(direction, -1, row) = mass(0, row);
            *air.mass.get_mut(direction, span.cells as isize, row) = mass(1, row);
        }
        let theirs = |end: usize, row: isize| T::of(signs[direction][end]) * flux(end, row);
        mismatch = mismatch.or(seams::join_fluxes(air, direction, span, theirs));
    }
    mismatch
}
