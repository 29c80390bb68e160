//! Each tracer's mass and range, the same for any number of threads and ranks.

use std::iter::repeat_n;

use crate::base::memory::{collect, reserve};
use ndarray::{Axis, Zip};

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::host::field::Input;
use crate::parallel::domain::Domain;
use crate::parallel::exchange::Reduction;

/// One tracer over all levels and ranks.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct TracerSummary {
    /// The sum of air mass times mixing ratio. The products are added without round-off.
    pub mass: f64,
    /// The smallest cell mean.
    pub min: f64,
    /// The largest cell mean.
    pub max: f64,
}

const LIMB_BITS: usize = 32;
/// Enough for every double, and for carries from more terms than there can be.
const LIMBS: usize = 68;

/// A fixed-point sum in units of 2⁻¹⁰⁷⁴, in limbs with room for carries.
#[derive(Clone, Copy)]
pub struct ExactSum(pub [i64; LIMBS]);

impl ExactSum {
    pub const ZERO: Self = Self([0; LIMBS]);

    pub fn add(&mut self, term: f64) {
        let (exponent, fraction) = ((term.to_bits() >> 52 & 0x7ff) as usize, term.to_bits() & ((1 << 52) - 1));
        let (shift, mantissa) = if exponent == 0 { (0, fraction) } else { (exponent - 1, fraction | 1 << 52) };
        let wide = u128::from(mantissa) << (shift % LIMB_BITS);
        for (index, limb) in self.0[shift / LIMB_BITS..][..3].iter_mut().enumerate() {
            let part = i64::from((wide >> (index * LIMB_BITS)) as u32);
            *limb += if term < 0.0 { -part } else { part };
        }
    }

    /// Leaves every limb but the last in [0, 2³²). It must be called at least once in 2³¹ terms.
    pub fn carry(&mut self) {
        for index in 0..LIMBS - 1 {
            self.0[index + 1] += self.0[index] >> LIMB_BITS;
            self.0[index] &= (1 << LIMB_BITS) - 1;
        }
    }

    pub fn value(mut self) -> f64 {
        self.carry();
        if self.0[LIMBS - 1] < 0 {
            return -Self(self.0.map(|limb| -limb)).value();
        }
        let Some(top) = self.0.iter().rposition(|&limb| limb != 0) else { return 0.0 };
        let lowest = top.saturating_sub(3);
        let leading = self.0[lowest..=top].iter().rev().fold(0, |sum: u128, &limb| sum << LIMB_BITS | limb as u128);
        // In two factors, since the power of two may itself be out of range.
        let half = libm::ldexp(1.0, (lowest * LIMB_BITS) as i32 / 2 - 537);
        leading as f64 * half * half
    }
}

/// Maps the bits of a double to an integer of the same order, and back.
fn ordered(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}

pub fn summarise<T: Float>(domain: &mut Domain, air: &Input<T>, q: &Input<T>) -> Result<Vec<TracerSummary>> {
    let Domain { team, grid, ranks, config, .. } = domain;
    // The sum, and the largest of the negated values and of the values.
    let room = (|| {
        let lowest = ordered(f64::NEG_INFINITY.to_bits() as i64);
        let tallies = collect(repeat_n((ExactSum([0; LIMBS]), [lowest; 2]), config.tracers))?;
        let (mut sums, mut ranges, mut summaries) = (Vec::new(), Vec::new(), Vec::new());
        reserve(&mut sums, config.tracers)?;
        reserve(&mut ranges, config.tracers)?;
        reserve(&mut summaries, config.tracers)?;
        Ok((tallies, sums, ranges, summaries))
    })();
    let (mut tallies, mut sums, mut ranges, mut summaries) = ranks.agree_to(room)?;
    team.run(tallies.iter_mut().enumerate(), |(tracer, (sum, range))| {
        for patch in 0..grid.patches.len() {
            let (air, q) = (
                air.values(grid, patch).index_axis_move(Axis(0), 0),
                q.values(grid, patch).index_axis_move(Axis(0), tracer),
            );
            for (air, q) in air.outer_iter().zip(q.outer_iter()) {
                Zip::from(air).and(q).for_each(|air, q| {
                    if config.solid_cells && *air == T::ZERO {
                        return;
                    }
                    sum.add(air.double() * q.double());
                    *range = [0, 1].map(|end| range[end].max(ordered([-q.double(), q.double()][end].to_bits() as i64)));
                });
                sum.carry();
            }
        }
    });
    sums.extend(tallies.iter().map(|(sum, _)| sum.0));
    ranges.extend(tallies.iter().map(|&(_, range)| range));
    ranks.reduce(Reduction::Sum, sums.as_flattened_mut())?;
    ranks.reduce(Reduction::Max, ranges.as_flattened_mut())?;
    let summary = |(sum, range): ([i64; LIMBS], [i64; 2])| {
        let [negated, max] = range.map(|key| f64::from_bits(ordered(key) as u64));
        TracerSummary { mass: ExactSum(sum).value(), min: -negated, max }
    };
    summaries.extend(sums.into_iter().zip(ranges).map(summary));
    Ok(summaries)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum([0; LIMBS]);
        terms.iter().for_each(|&term| sum.add(term));
        sum.value()
    }

    #[test]
    fn sums_lose_nothing_to_cancellation() {
        assert_eq!(sum(&[1e300, 1e-300, -1e300]), 1e-300);
        assert_eq!(sum(&[1.0, 1e100, -3.5, -1e100]), -2.5);
        assert_eq!(sum(&[0.1; 10]), 1.0);
        assert_eq!(sum(&[f64::MAX, -1.0, 1.0]), f64::MAX);
        assert_eq!(sum(&[]), 0.0);
    }
}
