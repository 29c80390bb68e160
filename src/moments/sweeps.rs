//! One sweep of one pass: halos, then bundles of lines shared among the threads.

use std::ops::Range;

use super::form::{Form, LineToPlan};
use super::{TracerPass, Tracers};
use crate::air::splitting::Stage;
use crate::base::error::Result;
use crate::base::lanes::{Float, on_isa};
use crate::base::memory::push;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::Grid;
use crate::grid::patch::Span;
use crate::host::field::Field;
use crate::moments::kernel::Bundle;
use crate::moments::scratch::{ThreadScratch, bundle_lines};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Area, Place, Request, Wanted};

/// For each ring: the patch, direction and lines of each task.
pub struct Bundles([Vec<(usize, usize, Range<usize>)>; 3]);

impl Bundles {
    pub fn new<T: Float>(grid: &Grid) -> Result<Self> {
        let mut rings: [Vec<_>; 3] = Default::default();
        for (index, patch) in grid.patches.iter().enumerate() {
            for (direction, span) in patch.spans.iter().enumerate() {
                // The closing line joins the last bundle.
                let (lines, most) = (2 * span.rows, bundle_lines::<T>());
                for start in (0..lines).step_by(most) {
                    let end = if start + most < lines { start + most } else { lines + 1 };
                    push(&mut rings[span.ring], (index, direction, start..end))?;
                }
            }
        }
        Ok(Self(rings))
    }
}

/// One patch's lattice of one of a pass's groups, as one direction sees it.
#[derive(Clone, Copy)]
pub struct LatticeKey {
    pub patch: usize,
    pub direction: usize,
    /// The group, counted within the pass.
    pub layer: usize,
}

/// One sweep, and what it works with.
pub struct Sweep<'a, T> {
    pub pass: &'a TracerPass<T>,
    pub stage: Stage,
    /// No departure point is more than this many cells beyond its patch.
    pub width: usize,
    /// The host's tracers, an output.
    pub q: &'a Field<'a, T>,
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
    pub(super) fn lines_request(&self, groups: &Range<usize>, ring: usize, halo: usize) -> Request<'_, impl Wanted> {
        Request {
            ring: Some(ring),
            reach: halo,
            wanted: move |span: &Span, _| Area::ends(span, [halo; 2], 0),
            stagger: [Stagger::LATTICE; 2],
            lanes: &self.layout.lanes[groups.clone()],
        }
    }

    pub(super) fn halo_store(&mut self, pass: &TracerPass<T>, sites: usize) -> HaloStore<T> {
        HaloStore {
            buffer: Sheet::packed(self.halos.as_mut_ptr().cast(), sites, self.layout.lanes[0]),
            first_group: pass.groups.start,
            sites,
        }
    }

    /// The lines of `store` on one side of a patch, in the patch's indices. The layer is the pass's group.
    pub(super) fn halo(
        &self,
        store: HaloStore<T>,
        grid: &Grid,
        at: LatticeKey,
        side: usize,
        stagger: Stagger,
    ) -> Sheet<T> {
        let line = (2 * at.layer + side) * self.lines_before[grid.patches.len()] + self.lines_before[at.patch];
        let end = stagger.per_cell * grid.patches[at.patch].size()[at.direction];
        let first = [stagger.extra as isize - store.sites as isize, end as isize][side];
        let lanes = self.layout.lanes[store.first_group + at.layer];
        Sheet::packed(store.buffer.at(0, line as isize), store.sites, lanes).from(-first, 0)
    }

    /// Sweeps every line of the stage's ring. A patch's last sweep hands its means back while they are still in cache.
    ///
    /// # Safety
    /// As for `refresh`, and `q` is an output.
    pub(super) unsafe fn sweep(
        &mut self,
        domain: &mut Domain,
        form: &mut dyn Form<T>,
        &Sweep { pass, ref stage, width, q }: &Sweep<T>,
    ) -> Result<()> {
        let (n, scheme) = (domain.config.n, domain.config.scheme);
        let store = self.halo_store(pass, halo_sites(width + scheme.reach(), n));
        let mut scratch = std::mem::take(&mut self.scratch);
        let halo = |grid: &Grid, at: LatticeKey, side: usize| self.halo(store, grid, at, side, Stagger::LATTICE);
        let lines = |grid: &Grid, at: LatticeKey| {
            self.layout.sheet(grid, pass.lattices, pass.groups.start + at.layer, at.patch).along(at.direction)
        };
        let lattice = |Place { patch, direction, layer, .. }| LatticeKey { patch, direction, layer };
        // SAFETY: the caller's promise, and the halos are filled at once.
        unsafe {
            form.open_sweep(domain, stage, width + scheme.reach());
            domain.halos.add(
                &self.lines_request(&pass.groups, stage.ring, width + scheme.reach()),
                |at| lines(&domain.grid, lattice(at)),
                |at| halo(&domain.grid, lattice(at), at.side as usize).from(at.rims, 0),
            );
        }
        domain.fill_halos()?;

        let Domain { team, grid, isa, .. } = domain;
        let (bundles, threads) = (&self.bundles.0[stage.ring], team.threads());
        let sites = |task: usize, layer: usize| {
            let (patch, direction, ref own) = bundles[task];
            lines(grid, LatticeKey { patch, direction, layer }).from(0, own.start as isize)
        };
        team.run_with(bundles.len(), &mut scratch, |task, scratch| {
            let (patch, direction, own) = bundles[task].clone();
            let (ThreadScratch { extent, work, plans, slots }, spans) = (scratch, &grid.patches[patch].spans);
            extent.set(&spans[direction], n, width, scheme.reach());
            for (index, plan) in own.clone().zip(plans.iter_mut()) {
                form.plan(*isa, &LineToPlan { patch, direction, index, extent, stage }, work, plan);
                if scheme.reach() > 0 {
                    on_isa!(isa, simd => plan.join::<_, T::Full<_>>(simd, extent));
                }
            }
            for (layer, group) in pass.groups.clone().enumerate() {
                let at = LatticeKey { patch, direction, layer };
                let bundle = Bundle {
                    sites: sites(task, layer),
                    halos: [0, 1].map(|side| halo(grid, at, side).from(0, own.start as isize)),
                    next: match group + 1 < pass.groups.end {
                        true => sites(task, layer + 1),
                        false => sites((task + threads).min(bundles.len() - 1), 0),
                    },
                    extent,
                    plans: &plans[..own.len()],
                    bounds: self.bounds(group),
                    density: form.moves_densities(),
                };
                // SAFETY: as above, each task has lines of its own, and the plans are for this extent.
                unsafe { (self.kernels.sweep)(*isa, scheme, &bundle, slots) };
                if direction == 0 && stage.closes_ring {
                    let host = self.host(grid, q, pass.level, group, patch).from(0, own.start as isize / 2);
                    // SAFETY: `q` has the right shape, and the bundle, which starts at an even line, has these rows
                    // alone.
                    unsafe {
                        (self.kernels.hand_back)(*isa, bundle.sites.means(), host, [spans[0].cells, own.len() / 2])
                    };
                }
            }
        });
        self.scratch = scratch;
        Ok(())
    }
}
