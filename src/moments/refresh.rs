//! From the host's cell means to the lattices.

use super::follow::{HALO_ROWS, PatchTracers, STENCIL_CELLS, follow};
use super::pass::Pass;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::grid::Grid;
use crate::grid::patch::Span;
use crate::host::field::Input;
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::ends;
use crate::parallel::halo::{Request, Wanted};
use crate::profile::Bounds;

/// The halo of the means of a group of `lanes`. Its key is the group, and 0 for the new means or 1 for the old.
pub fn request(lanes: usize) -> Request<impl Wanted> {
    Request { lanes, ..Request::new(STENCIL_CELLS, |span: &Span, _| ends(span, [STENCIL_CELLS; 2], HALO_ROWS)) }
}

impl<T: Float> Pass<'_, T> {
    /// Brings the lattices into line with `q`. They hold moments already if `carried`, and are swept next if `moving`.
    pub fn refresh(
        &mut self,
        domain: &mut Domain,
        q: &Input<T>,
        slants: &[T],
        [carried, moving]: [bool; 2],
    ) -> Result<()> {
        let level = self.level;
        let host =
            |grid: &Grid, group: usize, patch: usize| q.view(grid, patch, level).lanes_from(group * T::LANES, T::LANES);
        let keys = self.groups.clone().flat_map(|group| (0..=usize::from(carried)).map(move |age| [group, age]));
        domain.exchange(
            |requests| keys.for_each(|key| requests.add(key, &request(self.layout.lanes[key[0]]))),
            |grid, at| match at.key {
                [group, 0] => host(grid, group, at.patch).along(at.direction),
                [group, _] => self.lattice(grid, group, at.patch).means().along(at.direction),
            },
        )?;

        let Domain { team, grid, isa, config, halos, .. } = domain;
        let (lowest, highest) = ([T::of(f64::NEG_INFINITY); 16], [T::of(f64::INFINITY); 16]);
        let lattices = self.layout.lattices(self.groups.clone(), self.lattices);
        team.run_with(lattices, self.scratch, |(group, patch, lattice), scratch| {
            let (spans, bounds) = (grid.patches[patch].spans, self.tracers.bounds(group * T::LANES));
            let tracers = PatchTracers {
                spans,
                slants,
                host: host(grid, group, patch),
                halos: [0, 1].map(|age| spans.map(|span| halos.get([group, age], patch, &span).ends())),
                carried,
                moving,
                bounds: if config.scheme.bounded() {
                    bounds
                } else {
                    Bounds { lower: &lowest, upper: &highest, ..bounds }
                },
            };
            follow(*isa, &tracers, (lattice, self.layout.lanes[group]), &mut scratch.vectors);
        });
        Ok(())
    }
}
