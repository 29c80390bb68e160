//! The tracers of one level on their way through a step: taken from the host, swept, and handed back.
//!
//! [`Tracers::advance`] has the steps. `refresh` brings the lattices into line with the host's means, by the rules in
//! `follow`. Then for each of the `sweeps`, a `form` makes a `plan` of each line, and the `kernel` applies it.

pub mod follow;
pub mod form;
pub mod kernel;
pub mod layout;
pub mod plan;
mod refresh;
mod scratch;
mod sweeps;

use std::iter::repeat_n;
use std::ops::Range;

use crate::air::splitting::Pace;
use crate::base::error::Result;
use crate::base::fingerprint::fingerprint;
use crate::base::lanes::{Float, Isa, VectorRoom};
use crate::base::memory::{collect, grow, running_sums};
use crate::base::sheet::Sheet;
use crate::host::field::Field;
use crate::moments::follow::{HALO_ROWS, rim_slants};
use crate::parallel::domain::Domain;
use crate::parallel::halo::Room;
use crate::profile::{Bounds, Scheme};
use follow::PatchTracers;
use form::Form;
use kernel::Bundle;
use layout::{Lattices, Layout};
use scratch::ThreadScratch;
use sweeps::{Bundles, Sweep};

/// The groups that one process takes through a level at a time. More would share the departure points more widely, but
/// halos, and the lattices when moments are not carried, take memory for each.
const GROUPS_PER_PASS: usize = 4;

/// The vector code, compiled once for each precision.
pub struct Kernels<T> {
    pub sweep: unsafe fn(Isa, Scheme, &Bundle<T>, &mut [VectorRoom]),
    pub follow: unsafe fn(Isa, &PatchTracers<T>, &mut [VectorRoom]),
    pub hand_back: unsafe fn(Isa, Sheet<T>, Sheet<T>, [usize; 2]),
}

/// The settings and the working memory of the sweep of moments.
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
    halos: Vec<VectorRoom>,
    /// A pass's lattices, when the caller has none.
    lattices: Vec<VectorRoom>,
    /// One for each thread.
    scratch: Vec<ThreadScratch<T>>,
}

/// The groups of tracers that go through one level together.
#[derive(Clone)]
struct TracerPass<T> {
    level: usize,
    groups: Range<usize>,
    lattices: Lattices<T>,
    /// Whether any air moves.
    moving: bool,
}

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
        let passes = collect((0..count).map(|pass| pass * groups / count..(pass + 1) * groups / count))?;
        let lines = domain.grid.patches.iter().map(|patch| 2 * (patch.size()[0].max(patch.size()[1]) + HALO_ROWS));
        let Bounds { lower, upper, margin, roughness } =
            Bounds::new(0.0, f64::INFINITY).map(|&value| collect(repeat_n(T::of(value), groups * T::LANES)));
        Ok(Self {
            bounds: Bounds { lower: lower?, upper: upper?, margin: margin?, roughness: roughness? },
            kernels,
            passes,
            bundles: Bundles::new::<T>(&domain.grid)?,
            slants: rim_slants(domain.config.n)?,
            lanes_twice: collect(layout.lanes.iter().flat_map(|&lanes| [lanes; 2]))?,
            lines_before: running_sums(lines)?,
            halos: Vec::new(),
            lattices: Vec::new(),
            scratch: Vec::new(),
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

    /// Allocates for `form`, whose departure points lie up to `width` cells from their faces.
    pub fn reserve(
        &mut self,
        domain: &mut Domain,
        form: Option<&mut dyn Form<T>>,
        width: usize,
        carried: bool,
    ) -> Result<()> {
        let halo = width + domain.config.scheme.reach();
        let form_room = form.map_or(Ok(Room::default()), |form| form.reserve(domain, halo))?;
        let groups = self.passes.iter().map(Range::len).fold(0, usize::max);
        if !carried {
            grow(&mut self.lattices, groups * self.layout.sites())?;
        }
        let sites = sweeps::halo_sites(halo, domain.config.n).max(refresh::HALO_SITES);
        let values = groups * 2 * self.lines_before[domain.grid.patches.len()] * sites * self.layout.lanes[0];
        grow(&mut self.halos, values.div_ceil(T::LANES))?;
        grow(&mut self.scratch, domain.team.threads())?;
        for scratch in &mut self.scratch {
            scratch.reserve_means(&domain.grid)?;
            scratch.reserve_lines(&domain.grid, halo)?;
        }
        for groups in &self.passes {
            domain.halos.reserve_for::<T>(&self.means_request(groups, carried))?;
            for ring in 0..3 {
                let room = domain.halos.measure::<T>(&self.lines_request(groups, ring, halo))?;
                domain.halos.reserve(room.and(form_room))?;
            }
        }
        Ok(())
    }

    fn pass(&mut self, index: usize, level: usize, moments: Option<&mut [T]>, moving: bool) -> TracerPass<T> {
        let groups = self.passes[index].clone();
        let lattices = match moments {
            Some(moments) => self.layout.level(moments[..self.layout.len].as_mut_ptr(), level),
            None => Lattices::new(self.lattices.as_mut_ptr().cast(), groups.start),
        };
        TracerPass { level, groups, lattices, moving }
    }

    /// Builds `moments` from `q`.
    ///
    /// # Safety
    /// `q` has the solver's shape, and the room has been reserved.
    pub unsafe fn rebuild(&mut self, domain: &mut Domain, q: &Field<T>, moments: &mut [T]) -> Result<()> {
        for (level, index) in ndarray::indices((domain.config.levels, self.passes.len())) {
            let pass = self.pass(index, level, Some(moments), false);
            // SAFETY: the caller's promise, and `moments` is borrowed.
            unsafe { self.refresh(domain, &pass, q, false)? };
        }
        Ok(())
    }

    /// Steps each level of `q` and `moments` at its pace.
    ///
    /// # Safety
    /// `q` and the form's air are outputs with the solver's shapes, and the room for every pace has been reserved.
    pub unsafe fn advance(
        &mut self,
        domain: &mut Domain,
        form: &mut dyn Form<T>,
        paces: &[Pace],
        q: &Field<T>,
        mut moments: Option<&mut [T]>,
    ) -> Result<()> {
        for (level, pace) in paces.iter().enumerate() {
            // SAFETY: the caller's promise, and the lattices of a pass are in the borrowed `moments` or in our own room.
            unsafe {
                if pace.substeps > 0 {
                    form.load(domain, level, pace, domain.config.scheme.reach())?;
                }
                for index in 0..self.passes.len() {
                    let pass = self.pass(index, level, moments.as_deref_mut(), pace.substeps > 0);
                    self.refresh(domain, &pass, q, moments.is_some())?;
                    for stage in (0..pace.sweeps()).map(|sweep| pace.stage(sweep)) {
                        self.sweep(domain, form, &Sweep { pass: &pass, stage, width: pace.width(stage.ring), q })?;
                    }
                }
            }
        }
        Ok(())
    }
}
