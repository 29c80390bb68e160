//! One of the multigrid's cubes, and the Poisson equation on it.
//!
//! The flux through a face is the drop of a *potential* φ across it, so a cell loses 4φ less the sum of its neighbours'.
//! That should be its *surplus*. The equation has no length in it, and is the same on every cube.

use crate::base::error::Result;
use crate::base::memory::{collect, try_collect};
use crate::base::rows::Rows;
use crate::grid::patch::{Patch, Span};
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::{along_lines, ends};
use crate::parallel::halo::{Halos, Request, Wanted};

use super::transfer::SPREAD_REACH;

/// The steps of two Jacobi sweeps: one over the roots of Chebyshev's polynomial for the eigenvalues 2 to 8, which are
/// those of the waves that the next cube cannot hold.
const STEPS: [f64; 2] = [1.0 / 7.121_320_343_559_642, 1.0 / 2.878_679_656_440_358];

// The arrays that have halos.
const POTENTIAL: usize = 0;
const SPARE: usize = 1;

/// One patch of a cube.
pub struct Tile {
    pub patch: Patch,
    pub surplus: Rows<f64>,
    pub potential: Rows<f64>,
    pub spare: Rows<f64>,
}

impl Tile {
    fn new(patch: Patch) -> Result<Self> {
        let rows = || Rows::new(patch.size(), [SPREAD_REACH; 2]);
        Ok(Self { patch, surplus: rows()?, potential: rows()?, spare: rows()? })
    }

    /// The first cell, counted from the panel's rims.
    pub fn start(&self) -> [usize; 2] {
        self.patch.spans.map(|span| span.start)
    }

    /// Sets `spare` to `combine(potential, what is left of the surplus)`.
    fn relax(&mut self, combine: impl Fn(f64, f64) -> f64) {
        let [cells, rows] = self.patch.size();
        for row in 0..rows as isize {
            let line = |along: isize, rows: isize| &self.potential.from(along, row + rows)[..cells];
            let [own, behind, ahead, below, above] = [line(0, 0), line(-1, 0), line(1, 0), line(0, -1), line(0, 1)];
            let (surplus, spare) = (&self.surplus.from(0, row)[..cells], &mut self.spare.onward_mut(0, row)[..cells]);
            for cell in 0..cells {
                let loss = 4.0 * own[cell] - ((behind[cell] + ahead[cell]) + (below[cell] + above[cell]));
                spare[cell] = combine(own[cell], surplus[cell] - loss);
            }
        }
    }
}

pub struct Cube {
    /// This rank's.
    pub tiles: Vec<Tile>,
    halos: Halos,
}

impl Cube {
    /// `all` are the patches of every rank, in the order of their owners.
    pub fn new(domain: &Domain, all: &[(usize, Patch)]) -> Result<Self> {
        let rank = domain.ranks.rank;
        let own = collect(all.iter().filter(|(owner, _)| *owner == rank))?;
        let tiles = try_collect(own.into_iter().map(|&(_, patch)| Tile::new(patch)))?;
        let mut halos = Halos::new(rank, domain.isa, all.iter().copied())?;
        halos.reserve_for::<f64>(&within_panel(SPREAD_REACH))?;
        halos.reserve_for::<f64>(&along_lines(1))?;
        Ok(Self { tiles, halos })
    }

    /// Two sweeps from a potential of zero.
    pub fn start(&mut self, domain: &mut Domain) -> Result<()> {
        domain.team.run(self.tiles.iter_mut(), |Tile { patch, surplus, potential, .. }| {
            let [cells, rows] = patch.size();
            for row in 0..rows as isize {
                for (potential, surplus) in potential.onward_mut(0, row).iter_mut().zip(&surplus.from(0, row)[..cells])
                {
                    *potential = STEPS[0] * surplus;
                }
            }
        });
        self.sweep(domain, STEPS[1])
    }

    /// Two more sweeps.
    pub fn smooth(&mut self, domain: &mut Domain) -> Result<()> {
        STEPS.iter().try_for_each(|&step| self.sweep(domain, step))
    }

    fn sweep(&mut self, domain: &mut Domain, step: f64) -> Result<()> {
        self.share_potential(domain)?;
        domain.team.run(self.tiles.iter_mut(), |tile| {
            tile.relax(|potential, left| potential + step * left);
            std::mem::swap(&mut tile.potential, &mut tile.spare);
        });
        Ok(())
    }

    /// Sets `spare` to the surplus that the potential leaves.
    pub fn find_remainder(&mut self, domain: &mut Domain) -> Result<()> {
        self.share_potential(domain)?;
        domain.team.run(self.tiles.iter_mut(), |tile| tile.relax(|_, left| left));
        Ok(())
    }

    /// Gives each tile the potential of the cells beside it.
    pub fn share_potential(&mut self, domain: &mut Domain) -> Result<()> {
        self.share(domain, &along_lines(1), POTENTIAL)
    }

    /// Gives each tile `spare` in the cells of its own panel that are within `reach`.
    pub fn share_spare(&mut self, domain: &mut Domain, reach: usize) -> Result<()> {
        assert!(reach <= SPREAD_REACH);
        self.share(domain, &within_panel(reach), SPARE)
    }

    fn share(&mut self, domain: &mut Domain, request: &Request<impl Wanted>, array: usize) -> Result<()> {
        let Self { tiles, halos } = self;
        halos.exchange(
            (&mut domain.team, &mut domain.ranks),
            |ask| ask.add([0, array], request),
            |at| [&tiles[at.patch].potential, &tiles[at.patch].spare][array].view().along(at.direction),
        )?;
        for (index, Tile { patch, potential, spare, .. }) in tiles.iter_mut().enumerate() {
            let rows = if array == POTENTIAL { potential } else { spare };
            for (direction, span) in patch.spans.iter().enumerate() {
                halos.get([0, array], index, span).copy_to(rows.with_halo().along(direction));
            }
        }
        Ok(())
    }
}

/// The cells within `reach` of a patch, diagonally too, as far as the rims.
fn within_panel(reach: usize) -> Request<impl Wanted> {
    Request::new(reach, move |span: &Span, direction: usize| {
        let cells = [span.start, span.panel[0] - span.start - span.cells].map(|room| room.min(reach));
        ends(span, cells, if direction == 0 { reach } else { 0 })
    })
}
