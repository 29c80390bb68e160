//! The kernel for *bundles*: neighbouring lines or columns of one tracer, one in each lane.
//!
//! It serves all that needs a tracer on its own, or several tracers of one cell in turn: columns, families, tracer fluxes,
//! solid cells, and hosts with few tracers. The caller copies a group of tracers into [`tile`]s and makes a [`plan`] for
//! each bundle. Its [`Rules`] say what differs between lines and columns. Then, for each bundle:
//!
//! 1. Each old cell is fitted.
//! 2. The old field is [`read`] at each departure point. A [`family`] then reconciles its readings.
//! 3. The readings give the new means, and the [`tally`] of what has crossed each face.

mod family;
pub mod plan;
pub mod read;
mod tally;
pub mod tile;

use fearless_simd::{Select, Simd};

use crate::air::solid::is_solid;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::{Scratch, as_records, as_vectors};
use crate::base::prefetch::Prefetch;
use crate::families::Group;
use crate::profile::means::{MeansProfile, Reading};
use family::{Gap, Kept};
use plan::{Plan, Plans};
use read::Cell;
use tile::{Bundle, BundleMut, Tiles};

/// What differs between lines and columns.
pub trait Rules<S: Simd, V: Lanes<S>> {
    /// The share of its range that a front may use.
    const FRONT_SHARE: f64;

    /// Sets the `cells` that the plan's departure points read.
    fn fit<P: MeansProfile>(&self, plan: &Plan<S, V>, old: Bundle<S, V>, cells: &mut [Cell<V>]);

    /// Sets what `new_mean` wants to know of the old means, for each cell.
    #[inline(always)]
    fn find_seeds(&self, _: &Plan<S, V>, _: Bundle<S, V>, _seeds: &mut [V]) {}

    /// The mean of the new cell that ends at `face`, from the readings at its two departure points. The excess of the
    /// first has been multiplied by its trail.
    fn new_mean<P: MeansProfile>(
        &self,
        plan: &Plan<S, V>,
        face: usize,
        readings: [Reading<V>; 2],
        old: (Bundle<S, V>, &[V]),
    ) -> V;
}

/// One thread's working memory. The tiles have the axes (site, line), and one for each slot of a group.
#[derive(Default)]
pub struct Bundles<T> {
    pub plans: Plans<T>,
    pub old: Tiles<T>,
    /// Its sites are the cells, from the first new one.
    pub new: Tiles<T>,
    /// The tracer mass that has crossed each face.
    pub crossed: Tiles<T>,
    cells: Scratch,
    seeds: Scratch,
    kept: Scratch,
    gaps: Scratch,
}

/// The size of a tile.
#[derive(Clone, Copy)]
pub struct Extent {
    pub lines: usize,
    /// The new cells of a line, and the sites of the old ones with all that lies around them.
    pub cells: usize,
    pub sites: usize,
}

/// The requests to memory that go with one bundle of one slot.
pub type Requests<'a, T> = [Option<Prefetch<'a, T>>; 2];

impl<T: Float> Bundles<T> {
    /// Makes room for groups of `slots`. If `tallied`, their tracer fluxes are wanted.
    pub fn reserve(&mut self, isa: Isa, extent: Extent, slots: usize, tallied: bool) -> Result<()> {
        let (Extent { lines, cells, sites }, lanes) = (extent, isa.lanes::<T>());
        self.plans.reserve(isa, extent)?;
        self.old.reserve(isa, [sites, lines], slots)?;
        self.new.reserve(isa, [cells, lines], slots)?;
        self.crossed.reserve(isa, [cells + 1, lines], if tallied { slots } else { 0 })?;
        self.cells.reserve::<Cell<T>>((sites + 1) * lanes)?;
        self.seeds.reserve::<T>(cells * lanes)?;
        self.kept.reserve::<Kept<T>>(slots * (cells + 1) * lanes)?;
        self.gaps.reserve::<Gap<T>>((cells + 1) * lanes)
    }

    /// Begins a tile, for which there is room.
    pub fn arrange(&mut self, isa: Isa, extent: Extent) {
        let Extent { lines, cells, sites } = extent;
        self.plans.arrange(isa, extent);
        self.old.arrange(isa, [sites, lines]);
        self.new.arrange(isa, [cells, lines]);
        self.crossed.arrange(isa, [cells + 1, lines]);
    }

    /// Takes a group's `old` tiles to its `new` ones, and if `tallied` sets those of what has `crossed`. `requests` are
    /// for a slot, and the bundle that starts at a line.
    #[inline(always)]
    pub fn advance<'a, S: Simd, V: Lanes<S, Element = T>, P: MeansProfile, R: Rules<S, V>>(
        &mut self,
        (simd, rules): (S, &R),
        (group, tallied): (Group<T>, bool),
        requests: impl Fn(usize, usize) -> Requests<'a, T>,
    ) {
        let Self { plans, old, new, crossed, cells, seeds, kept, gaps } = self;
        [&mut *cells, seeds, kept, gaps].into_iter().for_each(Scratch::spoil);
        let (cells, seeds) = (as_records::<S, V, Cell<V>>(simd, cells), as_vectors::<S, V>(simd, seeds.values_mut()));
        let (kept, gaps) = (as_records::<S, V, Kept<V>>(simd, kept), as_records::<S, V, Gap<V>>(simd, gaps));
        let family = match group {
            Group::Family(family) if P::LIMITED => Some(family),
            _ => None,
        };
        if let Some(family) = family.filter(|family| family.total.is_none()) {
            old.sum_into_first::<S, V>(simd, family.members.iter().map(|member| member.1));
        }
        for first in (0..plans.lines()).step_by(V::LEN) {
            let plan = &plans.get::<S, V>(simd, first);
            let faces = plan.points.len();
            if let Some(family) = family.filter(|_| !plan.outline.is_dry) {
                let gaps = &mut gaps[..faces];
                for (slot, kept) in kept.chunks_exact_mut(faces).take(group.slots()).enumerate() {
                    rules.fit::<P>(plan, old.bundle(simd, slot, first), cells);
                    let weight = slot.checked_sub(1).map(|member| family.members[member].1);
                    family::keep::<S, V, P>(plan, (cells, R::FRONT_SHARE), weight, kept, gaps);
                }
                family::reconcile(plan, gaps);
            }
            for slot in (0..group.slots()).filter(|&slot| group.tracer(slot).is_some()) {
                let (old, new) = (old.bundle(simd, slot, first), new.bundle_mut(simd, slot, first));
                let crossed = if tallied { Some(crossed.bundle_mut(simd, slot, first)) } else { None };
                let mut closing = Closing { plan, old, new, crossed };
                if plan.outline.is_dry {
                    closing.pass_over();
                    continue;
                }
                rules.find_seeds(plan, old, seeds);
                if family.is_some() {
                    let (kept, gaps) = (&kept[slot * faces..][..faces], &gaps[..faces]);
                    closing.run::<P>(
                        (rules, seeds),
                        requests(slot, first),
                        #[inline(always)]
                        |face| kept[face].reconciled(if slot > 0 { Some(&gaps[face]) } else { None }),
                    );
                } else {
                    rules.fit::<P>(plan, old, cells);
                    closing.run::<P>(
                        (rules, seeds),
                        requests(slot, first),
                        #[inline(always)]
                        |face| plan.read::<P>(cells, face, R::FRONT_SHARE),
                    );
                }
            }
        }
    }
}

/// The last step for one bundle of one tracer.
struct Closing<'a, S: Simd, V: Lanes<S>> {
    plan: &'a Plan<'a, S, V>,
    old: Bundle<'a, S, V>,
    new: BundleMut<'a, S, V>,
    crossed: Option<BundleMut<'a, S, V>>,
}

impl<S: Simd, V: Lanes<S>> Closing<'_, S, V> {
    /// Sets the new means from the `reading` at each face. A solid cell keeps its bits.
    #[inline(always)]
    fn run<P: MeansProfile>(
        &mut self,
        (rules, seeds): (&impl Rules<S, V>, &[V]),
        mut requests: Requests<V::Element>,
        reading: impl Fn(usize) -> Reading<V>,
    ) {
        let Self { plan, old, new, crossed } = self;
        let faces = plan.points.len();
        let [next, own] = &mut requests;
        let asks =
            [next.as_mut().map(|it| it.for_loop::<V>(faces, 1)), own.as_mut().map(|it| it.for_loop::<V>(faces, 1))];
        let mut from = None;
        for face in 0..faces {
            for ask in asks.iter().flatten() {
                ask(face);
            }
            let to = reading(face);
            if let Some(crossed) = crossed {
                crossed.set(face, plan.tally(face, to, *old));
            }
            if let Some(from) = from {
                let (mut mean, site) =
                    (rules.new_mean::<P>(plan, face, [from, to], (*old, seeds)), plan.site_ahead(face) - 1);
                if plan.outline.has_walls {
                    mean = is_solid(plan.air.get(site)).select(old.get(site), mean);
                }
                new.set(face - 1, mean);
            }
            from = Some(Reading { excess: to.excess * plan.shares[face].trail, ..to });
        }
    }

    /// The same where all cells are solid.
    #[inline(always)]
    fn pass_over(&mut self) {
        let Self { plan, old, new, crossed } = self;
        for face in 0..plan.points.len() {
            let mean = old.get(plan.site_ahead(face) - 1);
            if face > 0 {
                new.set(face - 1, mean);
            }
            if let Some(crossed) = crossed {
                crossed.set(face, mean.all(0.0));
            }
        }
    }
}
