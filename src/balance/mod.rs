//! Correcting a host's fluxes so that they lead to the air that it wants.
//!
//! The correction of the columns' fluxes with the least sum of squares is the drop of a potential across each face,
//! which solves a Poisson equation on the cube. Each level gets a share of it, and continuity then gives `flux_k`.

mod borders;
mod budget;
mod cube;
mod multigrid;
mod transfer;

use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::base::memory::try_collect;
use crate::host::field::{Input, Output};
use crate::host::summary::ExactSum;
use crate::parallel::domain::Domain;
use crate::parallel::exchange::Reduction;
use budget::{ColumnBudget, PatchArrays, loss, sides};
use cube::Tile;
use multigrid::Multigrid;

/// A correction that is more than this share of the fluxes is worth a warning.
const LARGE_CORRECTION: f64 = 0.2;
/// So is moving more than this share of the sphere's air between cells in one step.
const LARGE_CHANGE: f64 = 0.2;
/// And so is a total of `air_to` that differs by more than this share from that of `air`.
const LARGE_SCALING: f64 = 0.01;

/// What the last [`balance`](crate::Solver::balance) did. It is the same on all ranks.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct BalanceReport {
    /// The sum of the sizes of the changes to `flux_i` and `flux_j`, over that of the fluxes as they were given. It is 1
    /// if they were all zero, and had to change.
    pub correction: f64,
    /// The cycles of the multigrid solver; 0 if the fluxes were balanced already.
    pub iterations: usize,
}

/// The arguments of one call.
pub struct Arrays<'a, T> {
    /// `air` and `air_to`.
    pub airs: [Input<'a, T>; 2],
    /// Along i, j and k.
    pub fluxes: [Output<'a, T>; 3],
}

impl<T: Float> Arrays<'_, T> {
    fn horizontal(&self) -> [Input<'_, T>; 2] {
        [self.fluxes[0].input(), self.fluxes[1].input()]
    }
}

/// The working memory of `balance`.
pub struct Balancer<T> {
    /// For each patch.
    budgets: Vec<ColumnBudget<T>>,
    multigrid: Multigrid,
}

impl<T: Float> Balancer<T> {
    pub fn new(domain: &mut Domain) -> Result<Self> {
        borders::reserve::<T>(domain)?;
        let budgets = try_collect(domain.grid.patches.iter().map(|&patch| ColumnBudget::new(&domain.grid, patch)))?;
        Ok(Self { budgets, multigrid: Multigrid::new(domain)? })
    }

    /// The whole call, once the arrays' shapes have been checked on all ranks.
    pub fn balance(&mut self, domain: &mut Domain, arrays: &mut Arrays<T>) -> Result<BalanceReport> {
        // The multigrid has halos of its own, so the borders last.
        borders::exchange(domain, &arrays.airs[0], &arrays.horizontal())?;
        self.each_budget(domain, arrays, |budget, host| budget.draw_up(host));
        let outcome = self.check(domain, arrays);
        domain.ranks.agree(outcome)?;
        let [total, total_to, traffic] = self.sum(domain, |budget, sums| {
            for (sum, values) in sums.iter_mut().zip([&budget.total, &budget.total_to, &budget.traffic]) {
                budget.columns(values).for_each(|value| sum.add(value));
            }
        })?;
        let scale = total / total_to;
        if !(scale.is_normal() && traffic.is_finite()) {
            refuse!(Flux, "the sums of the air or of the fluxes over the sphere overflow: use a larger unit");
        }
        let iterations = self.solve(domain, scale)?;
        let [corrected] = self.sum(domain, |budget, [sum]| {
            for row in 0..budget.total.size()[1] as isize {
                sides(&budget.correction, row).for_each(|sides| sum.add(sides.iter().map(|side| side.abs()).sum()));
            }
        })?;

        // Nothing is refused from here on.
        self.each_budget(domain, arrays, |budget, host| {
            budget.correct(host, scale);
            budget.close(host, scale);
        });
        let [change] = self.sum(domain, |budget, [sum]| budget.columns(&budget.change).for_each(|air| sum.add(air)))?;
        let correction = if traffic > 0.0 { corrected / traffic } else { f64::from(corrected > 0.0) };
        if domain.ranks.rank == 0 {
            log::debug!("balanced in {iterations} cycle(s), with a correction of {correction:.2e} of the fluxes");
            warn_of_mistakes(correction, change / total, scale);
        }
        Ok(BalanceReport { correction, iterations })
    }

    fn each_budget(
        &mut self,
        domain: &mut Domain,
        Arrays { airs, fluxes: [i, j, k] }: &mut Arrays<T>,
        task: impl Fn(&mut ColumnBudget<T>, &mut PatchArrays<T>) + Sync,
    ) {
        let Domain { team, grid, isa, halos, .. } = domain;
        let blocks = i.patches(grid).zip(j.patches(grid)).zip(k.patches(grid));
        team.run(self.budgets.iter_mut().enumerate().zip(blocks), |((patch, budget), ((i, j), k))| {
            task(budget, &mut PatchArrays { airs, fluxes: [i, j, k], halos, grid, isa: *isa, patch });
        });
    }

    /// Names the first thing that is wrong with this rank's arrays.
    fn check(&self, domain: &mut Domain, arrays: &Arrays<T>) -> Result<()> {
        let fluxes = arrays.horizontal();
        if !self.budgets.iter().all(ColumnBudget::is_sound) {
            arrays.airs.iter().chain(&fluxes).try_for_each(|field| field.check_finite(domain))?;
            arrays.airs.iter().try_for_each(|field| field.check_positive(domain))?;
            refuse!(Flux, "the sums of the air or of the fluxes over a column overflow: use a larger unit");
        }
        let mut patches = self.budgets.iter().zip(&domain.grid.patches);
        let first = patches.find_map(|(budget, patch)| Some((budget.mismatch?, patch)));
        first.map_or(Ok(()), |((mismatch, level), patch)| mismatch.refuse(patch, &fluxes, level))
    }

    /// The sums over the sphere of the terms that `add` adds for each patch. They do not depend on the layout.
    fn sum<const N: usize>(
        &self,
        domain: &mut Domain,
        add: impl Fn(&ColumnBudget<T>, &mut [ExactSum; N]),
    ) -> Result<[f64; N]> {
        let mut sums = [ExactSum::ZERO; N];
        for budget in &self.budgets {
            add(budget, &mut sums);
            sums.iter_mut().for_each(ExactSum::carry);
        }
        let mut limbs = sums.map(|sum| sum.0);
        domain.ranks.reduce(Reduction::Sum, limbs.as_flattened_mut())?;
        Ok(limbs.map(|limbs| ExactSum(limbs).value()))
    }

    /// Finds the correction, and returns the cycles that it took.
    ///
    /// Each cycle's potential goes into the correction at once. The potential of a smooth surplus is n times as large
    /// as its fluxes, so a sum of potentials would meet its round-off that much sooner.
    fn solve(&mut self, domain: &mut Domain, scale: f64) -> Result<usize> {
        let tolerance = if size_of::<T>() == 8 { 1e-12 } else { 1e-8 };
        let (mut cycles, mut earlier) = (0, [f64::INFINITY; 3]);
        loop {
            // The largest surplus, and the largest as a share of its column. Such bits sort as the numbers do.
            let mut largest = [0; 2];
            for (budget, tile) in self.budgets.iter().zip(&mut self.multigrid.finest().tiles) {
                let found = find_surplus(budget, tile, scale);
                largest = [0, 1].map(|index| largest[index].max(found[index].to_bits() as i64));
            }
            domain.ranks.reduce(Reduction::Max, &mut largest)?;
            let [surplus, share] = largest.map(|bits| f64::from_bits(bits as u64));
            // A cycle gains a factor of about seven, though the first may gain nothing at the rims. Three that do not
            // halve the surplus have only round-off left.
            if share <= tolerance || surplus >= 0.5 * earlier[0] {
                if share > 1e3 * tolerance && domain.ranks.rank == 0 {
                    log::warn!("round-off leaves a column {share:.1e} off its air_to: check the unit of the fluxes");
                }
                return Ok(cycles);
            }
            self.multigrid.cycle(domain)?;
            let tiles = &self.multigrid.finest().tiles;
            domain.team.run(self.budgets.iter_mut().zip(tiles), |(budget, tile)| add_drops(budget, tile));
            (cycles, earlier) = (cycles + 1, [earlier[1], earlier[2], surplus]);
        }
    }
}

/// Gives the tile the surplus that the correction so far leaves. Returns the largest, and the largest share of a column.
fn find_surplus<T: Float>(budget: &ColumnBudget<T>, tile: &mut Tile, scale: f64) -> [f64; 2] {
    let mut largest = [0.0_f64; 2];
    for row in 0..tile.patch.size()[1] as isize {
        let columns = budget.left.from(0, row).iter().zip(budget.total_to.from(0, row));
        let surpluses = tile.surplus.onward_mut(0, row).iter_mut().zip(sides(&budget.correction, row));
        for ((surplus, sides), (left, total_to)) in surpluses.zip(columns) {
            *surplus = (left - scale * total_to) - loss(sides);
            largest = [largest[0].max(surplus.abs()), largest[1].max(surplus.abs() / (scale * total_to))];
        }
    }
    largest
}

/// Adds the drop of the tile's potential across each face to the correction.
fn add_drops<T: Float>(budget: &mut ColumnBudget<T>, tile: &Tile) {
    for (correction, (along, across)) in budget.correction.iter_mut().zip([(-1, 0), (0, -1)]) {
        let [faces, rows] = correction.size();
        for row in 0..rows as isize {
            let potentials = tile.potential.from(along, row + across).iter().zip(tile.potential.from(0, row));
            for (correction, (behind, ahead)) in correction.onward_mut(0, row)[..faces].iter_mut().zip(potentials) {
                *correction += behind - ahead;
            }
        }
    }
}

/// `change` is the share of the sphere's air that must change cells, and `scale` the total of `air` over `air_to`'s.
fn warn_of_mistakes(correction: f64, change: f64, scale: f64) {
    let cure = "check that the arrays have one unit, and that their levels count the same way";
    if (scale - 1.0).abs() > LARGE_SCALING {
        log::warn!("balance had to scale air_to by {scale:.3e} to reach the total of air: {cure}");
    } else if correction > LARGE_CORRECTION {
        log::warn!("balance corrected the horizontal fluxes by {:.0}% of their size: {cure}", 100.0 * correction);
    } else if change > LARGE_CHANGE {
        log::warn!("balance found air_to to differ from air by {:.0}% in the mean cell: {cure}", 100.0 * change);
    }
}
