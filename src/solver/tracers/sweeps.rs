//! One sweep of one pass: halos, then bundles of lines shared among the threads.

use std::ops::Range;

use super::layout::Lattices;
use super::{Pass, Tracers};
use crate::error::Result;
use crate::grid::Grid;
use crate::lanes::{Float, on_isa};
use crate::parallel::halo::{Place, Request, Side};
use crate::solver::domain::Domain;
use crate::solver::flow::{Flow, Line};
use crate::solver::scratch::{BUNDLE_LINES, Scratch};
use crate::sweep::Stage;
use crate::sweep::kernel::Bundle;
use crate::sweep::sheet::{Sheet, Stagger};

/// For each ring: the patch, direction and lines of each task.
pub struct Bundles([Vec<(usize, usize, Range<usize>)>; 3]);

impl Bundles {
    pub fn new(grid: &Grid) -> Self {
        let mut rings: [Vec<_>; 3] = Default::default();
        for (index, patch) in grid.patches.iter().enumerate() {
            for (direction, span) in patch.spans.iter().enumerate() {
                let lines = Stagger::LATTICE.sites(span.rows);
                let count = lines.div_ceil(BUNDLE_LINES);
                rings[span.ring]
                    .extend((0..count).map(|k| (index, direction, k * lines / count..(k + 1) * lines / count)));
            }
        }
        Self(rings)
    }
}

/// The sites of one line's halo of `halo` cells, with a second copy of each rim.
pub fn halo_sites(halo: usize, n: usize) -> usize {
    2 * halo + 1 + halo.div_ceil(n)
}

/// The halo buffer of a pass, cut into lines of `sites` sites.
#[derive(Clone, Copy)]
pub struct HaloStore<T> {
    buffer: Sheet<T>,
    first_group: usize,
    sites: usize,
}

impl<T: Float> Tracers<T> {
    pub(super) fn lines_request(&self, groups: &Range<usize>, ring: usize, halo: usize) -> Request<'_> {
        let cells = [0, 1, 2].map(|other| if other == ring { halo } else { 0 });
        Request {
            cells,
            rows: 0,
            beside: false,
            stagger: [Stagger::LATTICE; 2],
            lanes: &self.layout.lanes[groups.clone()],
        }
    }

    pub(super) fn halo_store(&mut self, pass: &Pass<T>, sites: usize) -> HaloStore<T> {
        HaloStore {
            buffer: Sheet::packed(self.halos.as_mut_ptr().cast(), sites, T::LANES),
            first_group: pass.groups.start,
            sites,
        }
    }

    /// The lines of `store` that belong to one side of one patch.
    pub(super) fn halo(&self, store: HaloStore<T>, group: usize, patch: usize, side: usize) -> Sheet<T> {
        let (before, all) = (self.lines_before[patch], self.lines_before[self.lines_before.len() - 1]);
        let line = (2 * (group - store.first_group) + side) * all + before;
        Sheet::packed(store.buffer.at(0, line as isize), store.sites, self.layout.lanes[group])
    }

    fn lines(&self, grid: &Grid, lattices: Lattices<T>, group: usize, patch: usize, direction: usize) -> Sheet<T> {
        self.layout.sheet(grid, lattices, group, patch).along(direction)
    }

    /// Sweeps every line of the stage's ring. No departure point is more than `width` cells beyond its patch.
    pub(super) fn sweep<F: Flow<T>>(
        &mut self,
        domain: &mut Domain,
        scratch: &mut [Scratch<T>],
        pass: &Pass<T>,
        flow: &F,
        stage: &Stage,
        width: usize,
    ) -> Result<()> {
        let (n, scheme) = (domain.config.n, domain.config.scheme);
        let store = self.halo_store(pass, halo_sites(width + scheme.reach(), n));
        let halo = |grid: &Grid, group: usize, patch: usize, direction: usize, side: usize| {
            let first = [1 - store.sites as isize, 2 * grid.patches[patch].size()[direction] as isize][side];
            self.halo(store, group, patch, side).from(-first, 0)
        };
        let group = |at: Place| pass.groups.start + at.layer;
        let source = |grid: &Grid, at: Place| self.lines(grid, pass.lattices, group(at), at.patch, at.direction);
        let target = |grid: &Grid, at: Place, side: Side, rims| {
            halo(grid, group(at), at.patch, at.direction, side as usize).from(rims, 0)
        };
        // SAFETY: the lattices cover the patches, and `reserve` made room for the halos.
        unsafe {
            domain.fill_halos(&self.lines_request(&pass.groups, stage.ring, width + scheme.reach()), source, target)?
        };

        let Domain { team, grid, isa, .. } = domain;
        let (bundles, threads) = (&self.bundles.0[stage.ring], team.threads());
        let sites = |task: usize, group: usize| {
            let (patch, direction, lines) = &bundles[task];
            self.lines(grid, pass.lattices, group, *patch, *direction).from(0, lines.start as isize)
        };
        team.run_with(bundles.len(), scratch, |task, scratch| {
            let (patch, direction, lines) = bundles[task].clone();
            let Scratch { track, work, plans, slots } = scratch;
            track.set(&grid.patches[patch].spans[direction], n, stage, width, scheme.reach());
            for (index, plan) in lines.clone().zip(plans.iter_mut()) {
                flow.plan(&Line { patch, direction, index, track, stage }, work, plan);
                if scheme.reach() > 0 {
                    on_isa!(isa, simd => plan.join::<_, T::Full<_>>(simd, track));
                }
            }
            for group in pass.groups.clone() {
                let bundle = Bundle {
                    sites: sites(task, group),
                    halos: [0, 1].map(|side| halo(grid, group, patch, direction, side).from(0, lines.start as isize)),
                    next: match group + 1 < pass.groups.end {
                        true => sites(task, group + 1),
                        false => sites((task + threads).min(bundles.len() - 1), pass.groups.start),
                    },
                    track,
                    plans: &plans[..lines.len()],
                    bounds: self.bounds(group),
                    density: F::DENSITY,
                };
                // SAFETY: as above, each task has lines of its own, and the plans are for this track.
                unsafe { (self.kernels.sweep)(*isa, scheme, &bundle, slots) };
            }
        });
        Ok(())
    }
}
