//! One level's air and fluxes on a patch, and what the fluxes do to each cell.

use fearless_simd::Simd;

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::rows::Rows;
use crate::base::run::Run;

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
    pub fn row<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, row: isize) -> BudgetRow<'_, S, V> {
        BudgetRow::new(simd, &self.mass, &self.fluxes, row)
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

/// One row of cells, in whole vectors.
pub struct BudgetRow<'a, S: Simd, V: Lanes<S>> {
    pub count: usize,
    air: Run<'a, S, V>,
    fluxes: [[Run<'a, S, V>; 2]; 2],
}

impl<'a, S: Simd, V: Lanes<S>> BudgetRow<'a, S, V> {
    #[inline(always)]
    fn new(simd: S, air: &'a Rows<V::Element>, [along, across]: &'a [Rows<V::Element>; 2], row: isize) -> Self {
        let count = air.size()[0].div_ceil(V::LEN);
        let along = [along.run(simd, [0, row], count), along.run(simd, [1, row], count)];
        let across = [across.run(simd, [0, row], count), across.run(simd, [0, row + 1], count)];
        Self { count, air: air.run(simd, [0, row], count), fluxes: [along, across] }
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> Budget<V> {
        let [[a, b], [c, d]] = &self.fluxes;
        Budget { air: self.air.get(number), fluxes: [[a.get(number), b.get(number)], [c.get(number), d.get(number)]] }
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
        let budgets = BudgetRow::new(simd, air, fluxes, row);
        let mut cells = cells.run_mut(simd, row, budgets.count);
        for number in 0..budgets.count {
            cells.set(number, value(budgets.get(number), cells.get(number)));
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
