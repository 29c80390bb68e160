//! From the host's cell means to the lattices.

use std::ops::Range;

use super::sweeps::LatticeKey;
use super::{TracerPass, Tracers};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::Grid;
use crate::grid::patch::Span;
use crate::host::field::Field;
use crate::moments::follow::{HALO_ROWS, PatchTracers, REACH};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Area, Place, Request, Wanted};
use crate::profile::Bounds;

/// The sites that each halo line holds for the means: two directions and two ages.
pub const HALO_SITES: usize = 4 * REACH;

impl<T: Float> Tracers<T> {
    /// The layers are the groups, each with its old means after its new ones if `carried`.
    pub(super) fn means_request(&self, groups: &Range<usize>, carried: bool) -> Request<'_, impl Wanted> {
        let lanes = if carried {
            &self.lanes_twice[2 * groups.start..2 * groups.end]
        } else {
            &self.layout.lanes[groups.clone()]
        };
        let wanted = |span: &Span, _| Area::ends(span, [REACH; 2], HALO_ROWS);
        Request { ring: None, reach: REACH, wanted, stagger: [Stagger::CELLS; 2], lanes }
    }

    pub(super) fn host(&self, grid: &Grid, q: &Field<T>, level: usize, group: usize, patch: usize) -> Sheet<T> {
        let (tracer, count) = self.layout.tracers::<T>(group);
        q.sheet(grid, patch, level, tracer, count)
    }

    /// Brings the lattices into line with `q`; they hold moments already if `carried`.
    ///
    /// # Safety
    /// `q` has the solver's shape, the pass's lattices are valid and unshared, and the room has been reserved.
    pub(super) unsafe fn refresh(
        &mut self,
        domain: &mut Domain,
        pass: &TracerPass<T>,
        q: &Field<T>,
        carried: bool,
    ) -> Result<()> {
        let (store, mut scratch) = (self.halo_store(pass, HALO_SITES), std::mem::take(&mut self.scratch));
        let halo = |grid: &Grid, group: usize, age: usize, patch: usize, direction: usize, side: usize| {
            let at = LatticeKey { patch, direction, layer: group - pass.groups.start };
            // The four sets of means lie side by side, outward from the patch.
            let outward = [-1, 1][side] * ((2 * age + direction) * REACH) as isize;
            self.halo(store, grid, at, side, Stagger::CELLS).from(outward, HALO_ROWS as isize)
        };
        let ages = 1 + usize::from(carried);
        let layer = |at: Place| (pass.groups.start + at.layer / ages, at.layer % ages);
        let grid = &domain.grid;
        let source = |at: Place| match layer(at) {
            (group, 0) => self.host(grid, q, pass.level, group, at.patch).along(at.direction),
            (group, _) => self.layout.sheet(grid, pass.lattices, group, at.patch).means().along(at.direction),
        };
        let target = |at: Place| halo(grid, layer(at).0, layer(at).1, at.patch, at.direction, at.side as usize);
        // SAFETY: the caller's promise, and the halos are filled at once.
        unsafe { domain.halos.add(&self.means_request(&pass.groups, carried), source, target) };
        domain.fill_halos()?;

        let Domain { team, grid, isa, config, .. } = domain;
        let (lowest, highest) = ([T::of(f64::NEG_INFINITY); 16], [T::of(f64::INFINITY); 16]);
        team.run_with(pass.groups.len() * grid.patches.len(), &mut scratch, |task, scratch| {
            let (group, patch) = (pass.groups.start + task / grid.patches.len(), task % grid.patches.len());
            let tracers = PatchTracers {
                spans: grid.patches[patch].spans,
                slants: &self.slants,
                host: self.host(grid, q, pass.level, group, patch),
                lattice: self.layout.sheet(grid, pass.lattices, group, patch),
                halos: [0, 1].map(|age| {
                    [0, 1].map(|direction| [0, 1].map(|side| halo(grid, group, age, patch, direction, side)))
                }),
                carried,
                moving: pass.moving,
                bounds: if config.scheme.bounded() {
                    self.bounds(group)
                } else {
                    Bounds { lower: &lowest, upper: &highest, ..self.bounds(group) }
                },
            };
            // SAFETY: as above, and each task has a lattice of its own.
            unsafe { (self.kernels.follow)(*isa, &tracers, &mut scratch.slots) };
        });
        self.scratch = scratch;
        Ok(())
    }
}
