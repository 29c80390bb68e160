//! A whole step, and the safe API. Every call first checks all its arguments on all ranks, and only then writes.

mod adjoint;
mod calls;
mod checks;
mod columns;
mod densities;
mod moments;
pub mod real;
mod step;
pub mod transport;

use ndarray::Array4;

use crate::air::slots::Air;
use crate::air::splitting::Pace;
use crate::air::survey::Survey;
use crate::air::wind::Winds;
use crate::balance::{BalanceReport, Balancer};
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::base::float_mode::FloatMode;
use crate::base::lanes::Isa;
use crate::column::Columns;
use crate::config::{Config, check_threads};
use crate::grid::Grid;
use crate::grid::patch::Block;
use crate::means::Means;
use crate::moments::Moments;
use crate::parallel::decomposition;
use crate::parallel::domain::Domain;
use crate::parallel::exchange::{Alone, Exchange};
use crate::parallel::halo::Halos;
use crate::parallel::ranks::Ranks;
use crate::parallel::team::Team;
use crate::tracers::Tracers;
use calls::Choices;
use densities::Areas;
use real::Real;

/// Moves tracers on one grid, in double or single precision.
///
/// The caller owns every array, and they are the whole state: a solver holds only settings and working memory. Arrays
/// are views with any strides. Their axes are those of a Fortran host in reverse:
///
/// | Array | Axes |
/// |---|---|
/// | `air` | `[level, block, nj, ni]` |
/// | `flux_i`, `flux_j` | `[level, block, nj, ni + 1]`, `[level, block, nj + 1, ni]` |
/// | `air_to`, `flux_k` | `[level, block, nj, ni]`, `[level + 1, block, nj, ni]` |
/// | `q` | `[tracer, level, block, nj, ni]` |
/// | `east`, `north` | `[level, block, 2 nj + 1, 2 ni + 1]` |
/// | `lattice` | `[tracer, level, block, 2 nj + 1, 2 ni + 1]` |
///
/// In one process the blocks are the six panels, or the one of a plane. Otherwise `ni` and `nj` are the largest extents of
/// this rank's blocks, and a smaller block uses the leading corner of its slot. A refused call changes no array.
pub struct Solver<T: Real = f64> {
    domain: Domain,
    tracers: Tracers<T>,
    survey: Survey,
    air: Air<T>,
    means: Means<T>,
    moments: Moments<T>,
    /// Made by the first call that takes winds.
    winds: Option<(Winds<T>, Areas<T>)>,
    /// What the ranks give in the call that has begun.
    choices: Choices,
    /// The address of the moments that the last step left, for which huge pages have been asked.
    known_moments: usize,
    report: StepReport,
    columns: Columns<T>,
    /// Each level's pace in each part of a divided step in three dimensions.
    part_paces: Vec<Pace>,
    /// The air within a step in three dimensions, once its transpose has been asked for.
    later_air: Array4<T>,
    /// Made by the first call that balances.
    balancer: Option<Balancer<T>>,
    balance_report: BalanceReport,
}

/// What the last step did.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct StepReport {
    /// The largest Courant number on any rank: the air that crossed a face, over what its upwind cell held.
    pub courant: f64,
    /// The most sub-steps that any level was divided into; 1 for none.
    pub substeps: usize,
    /// The messages that this rank sent to its neighbours.
    pub messages: usize,
    /// The bytes in those messages.
    pub bytes: usize,
    /// The reductions over all ranks.
    pub reductions: usize,
}

impl<T: Real> Solver<T> {
    /// A solver for the whole domain.
    pub fn new(config: &Config) -> Result<Self> {
        let [ni, nj] = config.extents();
        let panels = [0, 1, 2, 3, 4, 5].map(|panel| Block { panel, i: 0, j: 0, ni, nj });
        Self::with_blocks(config, &panels[..config.panel_count()], Box::new(Alone))
    }

    /// A solver for one rank's blocks, of which it may have none. Together the ranks must cover the domain once.
    ///
    /// All ranks make this call, and every later call that takes arrays, together. An error on one is returned on all.
    pub fn with_blocks(config: &Config, blocks: &[Block], exchange: Box<dyn Exchange>) -> Result<Self> {
        let _mode = FloatMode::enter();
        let mut ranks = Ranks::new(exchange);
        if ranks.rank >= ranks.count {
            refuse!(Argument, "the exchange gives rank {} of {}: ranks are counted from 0", ranks.rank, ranks.count);
        }
        let outcome = config.check().and_then(|()| decomposition::check_own(blocks, config));
        if ranks
            .compare(outcome, &mut [Some(config.fingerprint()), Some(size_of::<T>() as u32), None], &mut false)?
            .is_some()
        {
            refuse!(
                Argument,
                "the ranks differ in n, levels, tracers, scheme, panels, spacing, longitude_shift, radius, \
                 precision, solid_cells, domain, n_j or periodic: give all the same"
            );
        }
        let all = decomposition::gather(&mut ranks, blocks, config)?;
        let isa = Isa::detect();
        let parts = (|| {
            let halos = Halos::new(ranks.rank, isa, all.iter().map(|&(rank, block)| (rank, config.patch(block))))?;
            Ok((config.grid(blocks)?, Team::new(config.threads)?, halos))
        })();
        let (grid, team, halos) = ranks.agree_to(parts)?;
        let mut domain = Domain { config: config.clone(), grid, isa, team, ranks, halos };
        let parts = (|| {
            let (moments, air) = (Moments::new(&domain)?, Air::new(&mut domain)?);
            Ok((Tracers::new(config.tracers)?, moments, Survey::new(config.levels)?, Means::new(&domain, &air)?, air))
        })();
        let (tracers, moments, survey, means, air) = domain.ranks.agree_to(parts)?;
        log::debug!(
            "new solver on rank {} with {} block(s), on {:?}: {config:?}",
            domain.ranks.rank,
            blocks.len(),
            domain.isa.0
        );
        Ok(Self {
            domain,
            tracers,
            survey,
            means,
            moments,
            air,
            winds: None,
            choices: Choices::default(),
            known_moments: 0,
            report: StepReport::default(),
            columns: Columns::default(),
            part_paces: Vec::new(),
            later_air: Array4::default([0; 4]),
            balancer: None,
            balance_report: BalanceReport::default(),
        })
    }

    /// The places and areas of this solver's cells.
    pub fn grid(&self) -> &Grid {
        &self.domain.grid
    }

    /// Sets the range that the bounded schemes keep `tracer`, counted from 0, within. The default is [0, ∞), and
    /// either end may be infinite. All ranks must set the same.
    pub fn set_bounds(&mut self, tracer: usize, lower: f64, upper: f64) -> Result<()> {
        let _mode = FloatMode::enter();
        self.tracers.set_bounds(tracer, lower, upper)
    }

    /// Makes some tracers, counted from 0, a family. If its `members`, each times its weight, add up to the tracer `total`,
    /// they keep doing so. With no `total`, their sum moves as one tracer would. With no `weights`, all are 1.
    ///
    /// A member keeps its own mass and gains no new minimum, but may gain a maximum. A tracer belongs to one family at
    /// most, and all ranks must set the same. Families need the mass form on cell means.
    pub fn set_family(&mut self, total: Option<usize>, members: &[usize], weights: Option<&[f64]>) -> Result<()> {
        let _mode = FloatMode::enter();
        self.check_of_means("a family")?;
        self.tracers.families.add(self.domain.config.tracers, total, members, weights)
    }

    /// Makes some `calls` on the host's threads, of which it uses up to `threads`, counting this one.
    ///
    /// `team` must run the work that it is given once on each of those threads, this one among them. The `calls`, and so
    /// all messages, stay on this thread. A team of another size gives the same bits. The solver's own threads end, so
    /// that later calls outside `lend_threads` run on the calling thread alone. Ranks need not make this call together.
    ///
    /// ```
    /// # let mut solver = cslr::Solver::<f64>::new(&cslr::Config::new(8, 1, 1))?;
    /// # let (air, q) = (cslr::ndarray::Array4::ones((1, 6, 8, 8)), cslr::ndarray::Array5::ones((1, 1, 6, 8, 8)));
    /// let pair = |work: &(dyn Fn() + Sync)| {
    ///     std::thread::scope(|scope| {
    ///         scope.spawn(work);
    ///         work();
    ///     })
    /// };
    /// let summary = solver.lend_threads(2, pair, |solver| solver.summarise(air.view(), q.view()))??;
    /// assert_eq!(summary[0].mass, 384.0);
    /// # Ok::<(), cslr::Error>(())
    /// ```
    pub fn lend_threads<R: Send>(
        &mut self,
        threads: usize,
        team: impl FnOnce(&(dyn Fn() + Sync)),
        calls: impl FnOnce(&mut Self) -> R + Send,
    ) -> Result<R> {
        self.expect_threads(threads)?;
        Ok(self.domain.team.loan()?.run(team, || calls(self)))
    }

    /// Ends the private threads, and makes anew all that holds room for each thread. On failure nothing has changed.
    pub(crate) fn expect_threads(&mut self, threads: usize) -> Result<()> {
        if self.domain.team.expects(threads) {
            return Ok(());
        }
        let _mode = FloatMode::enter();
        check_threads(threads)?;
        let former = std::mem::replace(&mut self.domain.team, Team::to_be_lent(threads)?);
        let parts = (|| Ok((Means::new(&self.domain, &self.air)?, Moments::new(&self.domain)?)))();
        (self.means, self.moments) = parts.inspect_err(|_| self.domain.team = former)?;
        self.columns = Columns::default();
        Ok(())
    }

    /// What the last successful step did: one of [`advect`](Self::advect), [`advect_3d`](Self::advect_3d),
    /// [`transport`](Self::transport), its [adjoint](Self::transport_adjoint) or [`advect_density`](Self::advect_density).
    pub fn last_step(&self) -> StepReport {
        self.report
    }

    pub(crate) fn config(&self) -> &Config {
        &self.domain.config
    }

    /// Takes the place of a call on a rank that cannot make it, so that the other ranks get `error` and do not hang.
    pub(crate) fn refuse(&mut self, error: Error) -> Error {
        tell_all(&mut self.domain.ranks, error)
    }

    /// As `refuse`, in the place of [`with_blocks`](Self::with_blocks).
    pub(crate) fn refuse_init(exchange: Box<dyn Exchange>, error: Error) -> Error {
        tell_all(&mut Ranks::new(exchange), error)
    }
}

fn tell_all(ranks: &mut Ranks, error: Error) -> Error {
    ranks
        .compare(Err(error), &mut [None; 3], &mut false)
        .err()
        .unwrap_or_else(|| Error::new(ErrorKind::Internal, "a refusal was lost"))
}
