//! One level's air and fluxes on a patch, and what the fluxes do to each cell.

use fearless_simd::Simd;

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes, vectors};
use crate::base::rows::Rows;

/// In the patch's orientation, with rows along direction 0.
pub struct LevelAir<T> {
    /// The air mass at the start of the step.
    pub mass: Rows<T>,
    /// For each direction: the air that crosses each face, forward along the ring, during the step.
    pub fluxes: [Rows<T>; 2],
}

impl<T: Float> LevelAir<T> {
    /// For a patch of `size`, with room for `halo` cells of air around it.
    pub fn new([a, b]: [usize; 2], halo: usize) -> Result<Self> {
        let fluxes = [Rows::new([a + 1, b], [0, 0])?, Rows::new([a, b + 1], [0, 0])?];
        Ok(Self { mass: Rows::new([a, b], [halo; 2])?, fluxes })
    }

    #[inline(always)]
    pub fn row(&self, row: isize) -> BudgetRow<'_, T> {
        BudgetRow::new(&self.mass, &self.fluxes, row)
    }

    /// Sets each cell of `cells` to `value` of its budget.
    #[inline(always)]
    pub fn fill<S: Simd, V: Lanes<S, Element = T>>(
        &self,
        simd: S,
        cells: &mut Rows<T>,
        value: impl Fn(Budget<V>) -> V,
    ) {
        update::<S, V>(
            simd,
            cells,
            (&self.mass, &self.fluxes),
            #[inline(always)]
            |budget, _| value(budget),
        );
    }

    /// One cell, at `along` and `row` as `direction` sees it.
    #[inline]
    pub fn budget(&self, direction: usize, along: isize, row: isize) -> Budget<f64> {
        let (i, j) = if direction == 0 { (along, row) } else { (row, along) };
        let flux = |direction: usize, i: isize, j: isize| self.fluxes[direction].get(0, i, j).double();
        Budget {
            air: self.mass.get(0, i, j).double(),
            fluxes: [[flux(0, i, j), flux(0, i + 1, j)], [flux(1, i, j), flux(1, i, j + 1)]],
        }
    }
}

/// What the fluxes do to some cells in a step.
#[derive(Clone, Copy)]
pub struct Budget<V> {
    pub air: V,
    /// For each direction: the fluxes through the low and the high face.
    pub fluxes: [[V; 2]; 2],
}

/// One row of cells, in whole half vectors.
pub struct BudgetRow<'a, T>(Budget<&'a [T]>);

impl<'a, T: Float> BudgetRow<'a, T> {
    #[inline(always)]
    fn new(air: &'a Rows<T>, fluxes: &'a [Rows<T>; 2], row: isize) -> Self {
        let cells = air.size()[0];
        let along = [fluxes[0].part(0, row, cells), fluxes[0].part(1, row, cells)];
        let across = [fluxes[1].part(0, row, cells), fluxes[1].part(0, row + 1, cells)];
        Self(Budget { air: air.part(0, row, cells), fluxes: [along, across] })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.air.len()
    }

    /// The cells from `first`.
    #[inline(always)]
    pub fn get<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, first: usize) -> Budget<V> {
        let Budget { air, fluxes: [[a, b], [c, d]] } = self.0;
        let fluxes =
            [[V::get(simd, a, first), V::get(simd, b, first)], [V::get(simd, c, first), V::get(simd, d, first)]];
        Budget { air: V::get(simd, air, first), fluxes }
    }
}

/// Sets each cell of `cells` to `value` of its budget and of what it holds.
#[inline(always)]
pub fn update<S: Simd, V: Lanes<S>>(
    simd: S,
    cells: &mut Rows<V::Element>,
    (air, fluxes): (&Rows<V::Element>, &[Rows<V::Element>; 2]),
    value: impl Fn(Budget<V>, V) -> V,
) {
    for row in 0..air.size()[1] as isize {
        let budgets = BudgetRow::new(air, fluxes, row);
        let cells = &mut cells.row_mut(row)[..budgets.len()];
        for first in vectors::<S, V>(budgets.len()) {
            value(budgets.get(simd, first), V::get(simd, cells, first)).put(cells, first);
        }
    }
}

impl<V: Copy + std::ops::Add<Output = V> + std::ops::Sub<Output = V>> Budget<V> {
    /// The air that is lost along `direction`.
    #[inline(always)]
    pub fn loss(&self, direction: usize) -> V {
        self.fluxes[direction][1] - self.fluxes[direction][0]
    }

    /// The air at the end of the step.
    #[inline(always)]
    pub fn end(&self) -> V {
        self.air - (self.loss(0) + self.loss(1))
    }

    /// Twice the mean flux along `direction`.
    #[inline(always)]
    pub fn through(&self, direction: usize) -> V {
        self.fluxes[direction][0] + self.fluxes[direction][1]
    }
}
