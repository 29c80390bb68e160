//! The tracers of one level on their way through a step: taken from the host, swept, and handed back.
//!
//! [`Moments::advance`] has the steps. `refresh` brings the lattices into line with the host's means, by the rules in
//! `follow`. Then for each of the `sweeps`, a `form` makes a `plan` of each line, and the `kernel` applies it.

mod follow;
pub mod form;
mod kernel;
pub mod layout;
mod pass;
pub mod plan;
mod refresh;
mod scratch;
mod sweeps;

use std::ops::Range;

use crate::air::splitting::Pace;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{Scratch, collect, grow};
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use crate::parallel::halo::Room;
use crate::tracers::Tracers;
use follow::rim_slants;
use form::Form;
use layout::Layout;
use pass::Pass;
use scratch::ThreadScratch;

/// The groups that one process takes through a level at a time. More would share the departure points more widely, but
/// halos, and the lattices when moments are not carried, take memory for each.
const GROUPS_PER_PASS: usize = 4;

/// The layout and the working memory of the sweep of moments.
pub struct Moments<T> {
    pub layout: Layout,
    /// The groups of each pass. With other ranks there is one pass, so that all tracers share each message.
    passes: Vec<Range<usize>>,
    slants: Vec<T>,
    /// A pass's lattices, when the caller has none.
    lattices: Scratch,
    /// One for each thread.
    scratch: Vec<ThreadScratch<T>>,
}

impl<T: Float> Moments<T> {
    pub fn new(domain: &Domain) -> Result<Self> {
        let layout = Layout::new::<T>(&domain.config, &domain.grid)?;
        let groups = layout.lanes.len();
        // A short last group joins the pass before it.
        let count = if domain.ranks.count > 1 {
            1
        } else {
            (domain.config.tracers / T::LANES).div_ceil(GROUPS_PER_PASS).max(1)
        };
        let passes = collect((0..count).map(|pass| pass * groups / count..(pass + 1) * groups / count))?;
        Ok(Self {
            layout,
            passes,
            slants: if domain.config.is_plane() { Vec::new() } else { rim_slants(domain.config.n)? },
            lattices: Scratch::default(),
            scratch: Vec::new(),
        })
    }

    /// Allocates for halos of `halo` cells. The form takes `form_room` in the exchange of a sweep.
    pub fn reserve(&mut self, domain: &mut Domain, halo: usize, form_room: Room, carried: bool) -> Result<()> {
        let lanes = self.layout.lanes[0];
        let groups = self.passes.iter().map(Range::len).fold(0, usize::max);
        if !carried {
            self.lattices.reserve::<T>(self.layout.start::<T>(groups))?;
        }
        grow(&mut self.scratch, domain.team.threads())?;
        self.scratch.iter_mut().try_for_each(|scratch| scratch.reserve(&domain.grid, halo))?;
        let mut room = domain.halos.measure::<T>(&refresh::request(lanes))?.times(groups * (1 + usize::from(carried)));
        for ring in 0..3 {
            room =
                room.or(domain.halos.measure::<T>(&sweeps::request(ring, halo, lanes))?.times(groups).and(form_room));
        }
        domain.halos.reserve(room)
    }

    /// Pass number `index` of a level, and the slants.
    fn pass<'a>(
        &'a mut self,
        tracers: &'a Tracers<T>,
        [level, index]: [usize; 2],
        moments: Option<&'a mut [T]>,
    ) -> (Pass<'a, T>, &'a [T]) {
        let (groups, Self { layout, lattices, scratch, slants, .. }) = (self.passes[index].clone(), self);
        lattices.spoil();
        let lattices =
            moments.map_or(lattices.values_mut(), |moments| &mut moments[layout.range::<T>(level, groups.start)]);
        (Pass { layout, tracers, level, groups, lattices, scratch }, slants)
    }

    /// Builds `moments` from `q`. The room must have been reserved.
    pub fn rebuild(
        &mut self,
        domain: &mut Domain,
        tracers: &Tracers<T>,
        q: &Input<T>,
        moments: &mut [T],
    ) -> Result<()> {
        for (level, index) in ndarray::indices((domain.config.levels, self.passes.len())) {
            let (mut pass, slants) = self.pass(tracers, [level, index], Some(moments));
            pass.refresh(domain, q, slants, [false; 2])?;
        }
        Ok(())
    }

    /// Steps each level of `q` and `moments` at its pace. The room for every pace must have been reserved.
    pub fn advance(
        &mut self,
        domain: &mut Domain,
        (form, paces): (&mut Form<T>, &[Pace]),
        tracers: &Tracers<T>,
        (q, mut moments): (&mut Output<T>, Option<&mut [T]>),
    ) -> Result<()> {
        for (level, pace) in paces.iter().enumerate() {
            let (carried, moving) = (moments.is_some(), pace.substeps > 0);
            if moving {
                form.load(domain, level, pace)?;
            }
            for index in 0..self.passes.len() {
                let (mut pass, slants) = self.pass(tracers, [level, index], moments.as_deref_mut());
                pass.refresh(domain, &q.input(), slants, [carried, moving])?;
                for stage in (0..pace.sweeps()).map(|sweep| pace.stage(sweep)) {
                    pass.sweep(domain, form, (&stage, pace.width(stage.ring)), q)?;
                }
            }
        }
        Ok(())
    }
}
