//! The tracers of one level on their way through a step: taken from the host, swept, and handed back.

pub mod follow;
mod intake;
pub mod kernel;
pub mod layout;
pub mod scratch;
mod sweeps;

use std::ops::Range;

use crate::air::splitting::Stage;
use crate::air::{Flow, Pace};
use crate::base::error::Result;
use crate::base::fingerprint::fingerprint;
use crate::base::lanes::{Float, Isa, Slot};
use crate::base::memory::grow;
use crate::base::sheet::Sheet;
use crate::host::field::Field;
use crate::moments::follow::{HALO_ROWS, rim_slants};
use crate::parallel::domain::Domain;
use crate::profile::{Bounds, Scheme};
use follow::PatchTracers;
use kernel::Bundle;
use layout::{Lattices, Layout};
use scratch::Scratch;
use sweeps::{Bundles, Sweep};

/// The groups that one process takes through a level at a time. More would share the departure points more widely, but
/// halos, and the lattices when moments are not carried, take memory for each.
const GROUPS_PER_PASS: usize = 4;

pub struct Kernels<T> {
    pub sweep: unsafe fn(Isa, Scheme, &Bundle<T>, &mut [Slot]),
    pub follow: unsafe fn(Isa, &PatchTracers<T>, &mut [Slot]),
    pub hand_back: unsafe fn(Isa, Sheet<T>, Sheet<T>, [usize; 2]),
}

pub struct Tracers<T> {
    pub layout: Layout,
    /// For each lane of each group.
    bounds: Bounds<Vec<T>>,
    kernels: Kernels<T>,
    /// The groups of each pass. With other ranks there is one pass, so that all tracers share each message.
    passes: Vec<Range<usize>>,
    bundles: Bundles,
    slants: Vec<T>,
    /// The lanes of each group twice over, for its new and its old means.
    lanes_twice: Vec<usize>,
    /// For each patch, and one more: the halo lines of the patches before it, on one side.
    lines_before: Vec<usize>,
    /// The halos of the means, or of the lines in a sweep.
    halos: Vec<Slot>,
    /// A pass's lattices, when the caller has none.
    lattices: Vec<Slot>,
    /// The widest halo that has been reserved, without and with carried moments.
    reserved: [Option<usize>; 2],
}

/// One pass over one level.
#[derive(Clone)]
struct Pass<T> {
    level: usize,
    groups: Range<usize>,
    lattices: Lattices<T>,
    /// Whether any air moves.
    moving: bool,
}

/// The address of a caller's `moments`, whose length has been checked.
pub type Moments<T> = Option<*mut T>;

impl<T: Float> Tracers<T> {
    pub fn new(domain: &Domain, kernels: Kernels<T>) -> Result<Self> {
        let layout = Layout::new::<T>(&domain.config, &domain.grid)?;
        let groups = layout.lanes.len();
        // A short last group joins the pass before it.
        let count = if domain.ranks.count > 1 {
            1
        } else {
            (domain.config.tracers / T::LANES).div_ceil(GROUPS_PER_PASS).max(1)
        };
        let passes = (0..count).map(|pass| pass * groups / count..(pass + 1) * groups / count).collect();
        let mut lines_before = vec![0];
        for (index, patch) in domain.grid.patches.iter().enumerate() {
            let [a, b] = patch.size();
            lines_before.push(lines_before[index] + 2 * (a.max(b) + HALO_ROWS));
        }
        Ok(Self {
            bounds: Bounds::new(0.0, f64::INFINITY).map(|&value| vec![T::of(value); groups * T::LANES]),
            kernels,
            passes,
            bundles: Bundles::new::<T>(&domain.grid),
            slants: rim_slants(domain.config.n),
            lanes_twice: layout.lanes.iter().flat_map(|&lanes| [lanes; 2]).collect(),
            lines_before,
            halos: Vec::new(),
            lattices: Vec::new(),
            reserved: [None; 2],
            layout,
        })
    }

    pub fn set_bounds(&mut self, tracer: usize, lower: f64, upper: f64) {
        let (all, ours) = (&mut self.bounds, Bounds::new(lower, upper).map(|&value| T::of(value)));
        (all.lower[tracer], all.upper[tracer]) = (ours.lower, ours.upper);
        (all.margin[tracer], all.roughness[tracer]) = (ours.margin, ours.roughness);
    }

    pub fn bounds_fingerprint(&self) -> u32 {
        fingerprint(self.bounds.lower.iter().chain(&self.bounds.upper).map(|bound| bound.bits()))
    }

    fn bounds(&self, group: usize) -> Bounds<&[T]> {
        self.bounds.map(|lanes| &lanes[group * T::LANES..])
    }

    /// Allocates for halos of `halo` cells.
    pub fn reserve(
        &mut self,
        domain: &mut Domain,
        scratch: &mut [Scratch<T>],
        halo: usize,
        carried: bool,
    ) -> Result<()> {
        if self.reserved[usize::from(carried)] >= Some(halo) {
            return Ok(());
        }
        let groups = self.passes.iter().map(Range::len).fold(0, usize::max);
        if !carried {
            grow(&mut self.lattices, groups * self.layout.sites())?;
        }
        let sites = sweeps::halo_sites(halo, domain.config.n).max(intake::HALO_SITES);
        grow(&mut self.halos, groups * 2 * self.lines_before[domain.grid.patches.len()] * sites)?;
        for scratch in scratch {
            scratch.reserve_means(&domain.grid)?;
            scratch.reserve_lines(&domain.grid, halo)?;
        }
        for groups in &self.passes {
            domain.halos.reserve::<T>(&self.means_request(groups, carried))?;
            (0..3).try_for_each(|ring| domain.halos.reserve::<T>(&self.lines_request(groups, ring, halo)))?;
        }
        self.reserved[usize::from(carried)] = Some(halo);
        Ok(())
    }

    fn pass(&mut self, index: usize, level: usize, moments: Moments<T>, moving: bool) -> Pass<T> {
        let groups = self.passes[index].clone();
        let lattices = match moments {
            Some(moments) => self.layout.level(moments, level),
            None => Lattices::new(self.lattices.as_mut_ptr().cast(), groups.start),
        };
        Pass { level, groups, lattices, moving }
    }

    /// Builds one level of `moments` from `q`.
    pub fn rebuild(
        &mut self,
        domain: &mut Domain,
        scratch: &mut [Scratch<T>],
        level: usize,
        q: &Field<T>,
        moments: *mut T,
    ) -> Result<()> {
        (0..self.passes.len()).try_for_each(|index| {
            let pass = self.pass(index, level, Some(moments), false);
            self.take(domain, scratch, &pass, q, false)
        })
    }

    /// Steps one level of `q`, an output, and of `moments`.
    pub fn advance<F: Flow<T>>(
        &mut self,
        domain: &mut Domain,
        scratch: &mut [Scratch<T>],
        flow: &mut F,
        (level, pace): (usize, Pace),
        q: &Field<T>,
        moments: Moments<T>,
    ) -> Result<()> {
        if pace.substeps > 0 {
            flow.load(domain, level, pace.widths.map(|width| width + domain.config.scheme.reach()))?;
        }
        for index in 0..self.passes.len() {
            let pass = self.pass(index, level, moments, pace.substeps > 0);
            self.take(domain, scratch, &pass, q, moments.is_some())?;
            for stage in (0..pace.substeps).flat_map(|substep| Stage::sequence(substep, pace.substeps)) {
                self.sweep(domain, scratch, &Sweep { pass: &pass, flow, stage, width: pace.widths[stage.ring], q })?;
            }
        }
        if pace.substeps > 0 {
            flow.finish(domain, level);
        }
        Ok(())
    }
}
