//! The air budget of one patch's columns, which three passes over the levels draw up, correct and close.

use super::Arrays;
use super::borders::Borders;
use crate::base::error::{Result, refuse};
use crate::base::lanes::{Float, Isa};
use crate::base::rows::Rows;
use crate::grid::Grid;
use crate::grid::patch::Patch;
use crate::host::field::place;

/// What the passes over one patch work on.
#[derive(Clone, Copy)]
pub struct PatchInputs<'a, T> {
    pub arrays: &'a Arrays<'a, T>,
    pub borders: &'a [Borders<T>; 2],
    pub grid: &'a Grid,
    pub isa: Isa,
    pub patch: usize,
    pub levels: usize,
}

/// Two values for one face that differ by more than round-off.
#[derive(Clone, Copy)]
struct BorderMismatch {
    level: usize,
    direction: usize,
    /// The patch's cell beside the face, along the direction and across it.
    cell: [usize; 2],
    values: [f64; 2],
}

/// One level of a patch, in its own orientation.
struct Level<T> {
    /// With the cells beyond the borders.
    air: Rows<T>,
    air_to: Rows<T>,
    /// Along the two directions.
    fluxes: [Rows<T>; 2],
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
    mismatch: Option<BorderMismatch>,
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
    fn read(&mut self, pass: PatchInputs<T>, level: usize) {
        let (PatchInputs { arrays, patch, .. }, on) = (pass, (pass.grid, pass.isa));
        arrays.air.read(on, patch, level, &mut self.air, T::ONE);
        arrays.air_to.read(on, patch, level, &mut self.air_to, T::ONE);
        for (flux, span) in self.fluxes.iter_mut().zip(pass.grid.patches[patch].spans) {
            arrays.fluxes[span.host_axis].read(on, patch, level, flux, if span.reversed { -T::ONE } else { T::ONE });
        }
    }

    /// Adds the air beyond the borders, and gives each face there the mean of its two values. Returns the first pair that
    /// single-precision round-off cannot explain.
    fn join(&mut self, pass: PatchInputs<T>, level: usize) -> Option<BorderMismatch> {
        // A flux that is the difference of a stream function carries the round-off of the flow across n faces.
        let tolerance = f64::from(f32::EPSILON) * (4 * pass.grid.geometry.n.max(32)) as f64;
        let mut mismatch = None;
        for (direction, span) in pass.grid.patches[pass.patch].spans.into_iter().enumerate() {
            for (end, row) in (0..span.rows).flat_map(|row| [(0, row), (1, row)]) {
                let (air, theirs) = pass.borders[direction].beyond(end, row, level);
                let (inside, face) = (end * (span.cells - 1), (end * span.cells) as isize);
                *self.air.get_mut(direction, face + end as isize - 1, row as isize) = air;
                let flux = self.fluxes[direction].get_mut(direction, face, row as isize);
                let ours = flux.double();
                if ours != theirs {
                    let air = air.double().max(self.air.get(direction, inside as isize, row as isize).double());
                    if (ours - theirs).abs() > tolerance * ours.abs().max(theirs.abs()).max(air) {
                        mismatch.get_or_insert(BorderMismatch {
                            level,
                            direction,
                            cell: [inside, row],
                            values: [ours, theirs],
                        });
                    }
                    *flux = T::of(0.5 * ours + 0.5 * theirs);
                }
            }
        }
        mismatch
    }

    /// Each cell's air and `air_to` along a row, with the fluxes through its sides.
    fn cells(&self, row: isize) -> impl Iterator<Item = ([f64; 2], [f64; 4])> {
        let airs = self.air.from(0, row).iter().zip(self.air_to.from(0, row));
        airs.map(|(air, air_to)| [air.double(), air_to.double()]).zip(sides(&self.fluxes, row))
    }
}

/// How much more than `scale` times its `air_to` a cell would end with, if no air crossed its top or bottom.
fn surplus(([air, air_to], sides): ([f64; 2], [f64; 4]), scale: f64) -> f64 {
    (air - scale * air_to) - loss(sides)
}

impl<T: Float> ColumnBudget<T> {
    pub fn new(patch: Patch) -> Result<Self> {
        let (size, none) = (patch.size(), [0, 0]);
        let columns = || Rows::new(size, none);
        let fluxes = [Rows::new(faces(&patch, 0), none)?, Rows::new(faces(&patch, 1), none)?];
        Ok(Self {
            patch,
            level: Level { air: Rows::new(size, [1, 1])?, air_to: Rows::new(size, none)?, fluxes },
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
    pub fn draw_up(&mut self, pass: PatchInputs<T>) {
        let [cells, rows] = self.patch.size();
        clear(&mut self.total, 1);
        let [along, across] = &mut self.correction;
        for rows in [&mut self.total_to, &mut self.left, &mut self.traffic, along, across] {
            clear(rows, 0);
        }
        let mut positive = true;
        self.mismatch = None;
        for level in 0..pass.levels {
            self.level.read(pass, level);
            self.mismatch = self.mismatch.or(self.level.join(pass, level));
            for row in -1..=rows as isize {
                let airs = &self.level.air.from(-1, row)[..cells + 2];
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

    /// Refuses a face with two values that disagree.
    pub fn check_borders(&self, arrays: &Arrays<T>) -> Result<()> {
        let Some(BorderMismatch { level, direction, cell: [along, row], values }) = self.mismatch else {
            return Ok(());
        };
        let span = self.patch.spans[direction];
        let [ours, theirs] = values.map(|value| if span.reversed { -value } else { value });
        refuse!(
            RimFlux,
            "{} is {ours:e} on the rim face of the cell at {}, but the panel or block beyond it gives {theirs:e}: the \
             usual cause is a wrong `panels`",
            arrays.fluxes[span.host_axis].name,
            place(self.patch.block.panel, self.patch.host_cell(direction, along, row), level, None)
        );
    }

    /// The second pass: gives each level a share of each face's correction, by the air on the face's two sides. It uses
    /// up the correction.
    ///
    /// # Safety
    /// The fluxes are outputs, and nothing else uses this patch of them.
    pub unsafe fn correct(&mut self, pass: PatchInputs<T>, scale: f64) {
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
        for level in 0..pass.levels {
            self.level.read(pass, level);
            self.level.join(pass, level);
            for (direction, span) in self.patch.spans.into_iter().enumerate() {
                let (flux, air) = (&mut self.level.fluxes[direction], &self.level.air);
                let ([faces, rows], (along, across)) = (flux.size(), behind(direction));
                for row in 0..rows as isize {
                    let airs = air.from(along, row + across).iter().zip(air.from(0, row));
                    let shares = self.correction[direction].from(0, row).iter().zip(airs);
                    for (flux, (per_air, (behind, ahead))) in flux.onward_mut(0, row)[..faces].iter_mut().zip(shares) {
                        *flux = T::of(flux.double() + per_air * (behind.double() + ahead.double()));
                    }
                }
                let (host, sign) = (&pass.arrays.fluxes[span.host_axis], if span.reversed { -T::ONE } else { T::ONE });
                // SAFETY: the caller's promise.
                unsafe { host.write((pass.grid, pass.isa), pass.patch, level, flux, sign) };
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
    ///
    /// # Safety
    /// As for `correct`.
    pub unsafe fn close(&mut self, pass: PatchInputs<T>, scale: f64) {
        let [cells, rows] = self.patch.size();
        self.running.iter_mut().for_each(|sums| clear(sums, 0));
        for interface in 0..=pass.levels {
            let inner = 0 < interface && interface < pass.levels;
            if inner {
                self.level.read(pass, interface - 1);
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
            // SAFETY: the caller's promise.
            unsafe { pass.arrays.flux_k.write((pass.grid, pass.isa), pass.patch, interface, &self.flux_k, T::ONE) };
        }
    }
}
