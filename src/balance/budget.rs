//! The air budget of one patch's columns, which three passes over the levels draw up, correct and close.

use ndarray::{ArrayViewMut4, Axis};

use super::borders;
use crate::air::budget::LevelAir;
use crate::air::seams::Mismatch;
use crate::base::copy;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::rows::Rows;
use crate::base::view::{View, ViewMut};
use crate::grid::Grid;
use crate::grid::patch::Patch;
use crate::host::field::{CELLS, FACES_I, FACES_J, Input, oriented};
use crate::parallel::halo::Halos;

/// What the passes over one patch work on.
pub struct PatchArrays<'a, T> {
    /// `air` and `air_to`.
    pub airs: &'a [Input<'a, T>; 2],
    /// The patch's block of the fluxes along i, j and k.
    pub fluxes: [ArrayViewMut4<'a, T>; 3],
    /// The borders.
    pub halos: &'a Halos,
    pub grid: &'a Grid,
    pub isa: Isa,
    pub patch: usize,
}

impl<T: Float> PatchArrays<'_, T> {
    fn levels(&self) -> usize {
        self.airs[0].levels()
    }

    fn flux(&mut self, axis: usize, level: usize) -> ViewMut<'_, T> {
        let block = ViewMut::of(self.fluxes[axis].index_axis_mut(Axis(1), level));
        oriented(block, &self.grid.patches[self.patch], [FACES_I, FACES_J, CELLS][axis])
    }

    fn air(&self, which: usize, level: usize) -> View<'_, T> {
        self.airs[which].view(self.grid, self.patch, level)
    }
}

/// One level of a patch, in its own orientation.
struct Level<T> {
    /// With the air of the cells beyond the borders.
    start: LevelAir<T>,
    air_to: Rows<T>,
    /// See [`borders::signs`].
    signs: [[f64; 2]; 2],
}

/// The arrays without a remark have one value for each column.
pub struct ColumnBudget<T> {
    patch: Patch,
    level: Level<T>,
    flux_k: Rows<T>,
    /// The sum of `air`, with the columns beyond the borders.
    pub total: Rows<f64>,
    /// The sum of `air_to`.
    pub total_to: Rows<f64>,
    /// The air that the host's fluxes leave; after `correct`, how much the corrected ones leave too much.
    pub left: Rows<f64>,
    /// The sum of the sizes of the fluxes through the column's four sides.
    pub traffic: Rows<f64>,
    /// The sum of the sizes of the changes from `air` to the scaled `air_to`.
    pub change: Rows<f64>,
    /// For each face along the two directions: what is added to the column's flux.
    pub correction: [Rows<f64>; 2],
    /// The sums that `close` carries from level to level.
    running: [Rows<f64>; 2],
    positive: bool,
    /// With its level.
    pub mismatch: Option<(Mismatch, usize)>,
}

/// The sites of the faces along `direction`.
fn faces(patch: &Patch, direction: usize) -> [usize; 2] {
    [0, 1].map(|axis| patch.size()[axis] + usize::from(axis == direction))
}

/// The offset from a face to the cell behind it.
fn behind(direction: usize) -> (isize, isize) {
    if direction == 0 { (-1, 0) } else { (0, -1) }
}

/// Sets each site of `rows`, and of a halo of `halo`, to zero.
pub fn clear(rows: &mut Rows<f64>, halo: usize) {
    let [cells, lines] = rows.size();
    for row in -(halo as isize)..(lines + halo) as isize {
        rows.onward_mut(-(halo as isize), row)[..cells + 2 * halo].fill(0.0);
    }
}

/// The fluxes through the four sides of each cell of a row: behind, ahead, below and above.
pub fn sides<T: Float>(fluxes: &[Rows<T>; 2], row: isize) -> impl Iterator<Item = [f64; 4]> {
    let [along, across] = fluxes;
    let pairs =
        along.from(0, row)[..along.size()[0]].windows(2).zip(across.from(0, row).iter().zip(across.from(0, row + 1)));
    pairs.map(|(along, (below, above))| [along[0], along[1], *below, *above].map(T::double))
}

/// What a cell loses through its sides.
pub fn loss([behind, ahead, below, above]: [f64; 4]) -> f64 {
    (ahead - behind) + (above - below)
}

impl<T: Float> Level<T> {
    fn read(&mut self, host: &mut PatchArrays<T>, level: usize) {
        copy::scale(host.isa, host.air(0, level), self.start.mass.view_mut(), T::ONE);
        copy::scale(host.isa, host.air(1, level), self.air_to.view_mut(), T::ONE);
        for (flux, span) in self.start.fluxes.iter_mut().zip(host.grid.patches[host.patch].spans) {
            copy::scale(host.isa, host.flux(span.host_axis, level).view(), flux.view_mut(), T::of(span.sign()));
        }
    }

    /// Reads a level, and joins it to its neighbours.
    fn join(&mut self, host: &mut PatchArrays<T>, level: usize) -> Option<Mismatch> {
        self.read(host, level);
        borders::join(&mut self.start, (host.patch, &host.grid.patches[host.patch]), level, (host.halos, self.signs))
    }

    /// Each cell's air and `air_to` along a row, with the fluxes through its sides.
    fn cells(&self, row: isize) -> impl Iterator<Item = ([f64; 2], [f64; 4])> {
        let airs = self.start.mass.from(0, row).iter().zip(self.air_to.from(0, row));
        airs.map(|(air, air_to)| [air.double(), air_to.double()]).zip(sides(&self.start.fluxes, row))
    }
}

/// How much more than `scale` times its `air_to` a cell would end with, if no air crossed its top or bottom.
fn surplus(([air, air_to], sides): ([f64; 2], [f64; 4]), scale: f64) -> f64 {
    (air - scale * air_to) - loss(sides)
}

impl<T: Float> ColumnBudget<T> {
    pub fn new(grid: &Grid, patch: Patch) -> Result<Self> {
        let (size, none) = (patch.size(), [0, 0]);
        let columns = || Rows::new(size, none);
        let signs = patch.spans.map(|span| borders::signs(grid, &span));
        Ok(Self {
            patch,
            level: Level { start: LevelAir::new(size, 1)?, air_to: Rows::new(size, none)?, signs },
            flux_k: Rows::new(size, none)?,
            total: Rows::new(size, [1, 1])?,
            total_to: columns()?,
            left: columns()?,
            traffic: columns()?,
            change: columns()?,
            correction: [Rows::new(faces(&patch, 0), none)?, Rows::new(faces(&patch, 1), none)?],
            running: [columns()?, columns()?],
            positive: true,
            mismatch: None,
        })
    }

    /// The first pass: sums each column, and notes what is wrong.
    pub fn draw_up(&mut self, host: &mut PatchArrays<T>) {
        let [cells, rows] = self.patch.size();
        clear(&mut self.total, 1);
        let [along, across] = &mut self.correction;
        for rows in [&mut self.total_to, &mut self.left, &mut self.traffic, along, across] {
            clear(rows, 0);
        }
        let mut positive = true;
        self.mismatch = None;
        for level in 0..host.levels() {
            self.mismatch = self.mismatch.or(self.level.join(host, level).map(|mismatch| (mismatch, level)));
            for row in -1..=rows as isize {
                let airs = &self.level.start.mass.from(-1, row)[..cells + 2];
                self.total.onward_mut(-1, row).iter_mut().zip(airs).for_each(|(total, air)| *total += air.double());
            }
            for row in 0..rows as isize {
                let sums = self.total_to.onward_mut(0, row).iter_mut().zip(self.left.onward_mut(0, row));
                for (((total_to, left), traffic), ([air, air_to], sides)) in
                    sums.zip(self.traffic.onward_mut(0, row)).zip(self.level.cells(row))
                {
                    positive &= (air >= T::TINY.double()) & (air_to >= T::TINY.double());
                    *total_to += air_to;
                    *left += air - loss(sides);
                    *traffic += (sides[0].abs() + sides[1].abs()) + (sides[2].abs() + sides[3].abs());
                }
            }
        }
        self.positive = positive;
    }

    /// Whether all air is positive, and all sums finite.
    pub fn is_sound(&self) -> bool {
        let finite = |rows: &Rows<f64>| self.columns(rows).all(f64::is_finite);
        self.positive && [&self.total, &self.total_to, &self.left, &self.traffic].into_iter().all(finite)
    }

    /// The values of one of the arrays, without its halo.
    pub fn columns<'a>(&self, values: &'a Rows<f64>) -> impl Iterator<Item = f64> + use<'a, T> {
        let [cells, rows] = self.patch.size();
        (0..rows as isize).flat_map(move |row| values.from(0, row)[..cells].iter().copied())
    }

    /// The second pass: gives each level a share of each face's correction, by the air on the face's two sides. It uses
    /// up the correction.
    pub fn correct(&mut self, host: &mut PatchArrays<T>, scale: f64) {
        for (direction, correction) in self.correction.iter_mut().enumerate() {
            let ([faces, rows], (along, across)) = (correction.size(), behind(direction));
            for row in 0..rows as isize {
                let totals = self.total.from(along, row + across).iter().zip(self.total.from(0, row));
                for (correction, (behind, ahead)) in correction.onward_mut(0, row)[..faces].iter_mut().zip(totals) {
                    *correction /= behind + ahead;
                }
            }
        }
        clear(&mut self.left, 0);
        clear(&mut self.change, 0);
        for level in 0..host.levels() {
            self.level.join(host, level);
            for (direction, span) in self.patch.spans.into_iter().enumerate() {
                let (flux, air) = (&mut self.level.start.fluxes[direction], &self.level.start.mass);
                let ([faces, rows], (along, across)) = (flux.size(), behind(direction));
                for row in 0..rows as isize {
                    let airs = air.from(along, row + across).iter().zip(air.from(0, row));
                    let shares = self.correction[direction].from(0, row).iter().zip(airs);
                    for (flux, (per_air, (behind, ahead))) in flux.onward_mut(0, row)[..faces].iter_mut().zip(shares) {
                        *flux = T::of(flux.double() + per_air * (behind.double() + ahead.double()));
                    }
                }
                copy::scale(host.isa, flux.view(), host.flux(span.host_axis, level), T::of(span.sign()));
            }
            for row in 0..self.patch.size()[1] as isize {
                let sums = self.left.onward_mut(0, row).iter_mut().zip(self.change.onward_mut(0, row));
                for ((left, change), cell @ ([air, air_to], _)) in sums.zip(self.level.cells(row)) {
                    *left += surplus(cell, scale);
                    *change += (air - scale * air_to).abs();
                }
            }
        }
    }

    /// The third pass: each cell hands its surplus on to the next level, but for its share of what the whole column is
    /// left with. That is round-off, and must not all go to the last layer, which may be thin.
    pub fn close(&mut self, host: &mut PatchArrays<T>, scale: f64) {
        let [cells, rows] = self.patch.size();
        self.running.iter_mut().for_each(|sums| clear(sums, 0));
        for interface in 0..=host.levels() {
            let inner = 0 < interface && interface < host.levels();
            if inner {
                self.level.read(host, interface - 1);
            }
            for row in 0..rows as isize {
                let fluxes = &mut self.flux_k.onward_mut(0, row)[..cells];
                if !inner {
                    fluxes.fill(T::ZERO);
                    continue;
                }
                let [surpluses, airs] = self.running.each_mut().map(|sums| &mut sums.onward_mut(0, row)[..cells]);
                let (left, total_to) = (&self.left.from(0, row)[..cells], &self.total_to.from(0, row)[..cells]);
                for (column, cell @ ([_, air_to], _)) in (0..cells).zip(self.level.cells(row)) {
                    surpluses[column] += surplus(cell, scale);
                    airs[column] += air_to;
                    fluxes[column] = T::of(surpluses[column] - left[column] * (airs[column] / total_to[column]));
                }
            }
            copy::scale(host.isa, self.flux_k.view(), host.flux(2, interface), T::ONE);
        }
    }
}
