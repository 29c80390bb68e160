//! Each tracer's settings.

use std::iter::repeat_n;

use crate::base::error::{Result, refuse};
use crate::base::fingerprint::fingerprint;
use crate::base::lanes::Float;
use crate::base::memory::collect;
use crate::families::Families;
use crate::profile::Bounds;

pub struct Tracers<T> {
    count: usize,
    /// For each tracer, and on to the end of a full vector.
    bounds: Bounds<Vec<T>>,
    pub families: Families<T>,
}

impl<T: Float> Tracers<T> {
    pub fn new(count: usize) -> Result<Self> {
        let Bounds { lower, upper, margin, roughness } = Bounds::new(0.0, f64::INFINITY)
            .map(|&value| collect(repeat_n(T::of(value), count.next_multiple_of(T::LANES))));
        let bounds = Bounds { lower: lower?, upper: upper?, margin: margin?, roughness: roughness? };
        Ok(Self { count, bounds, families: Families::NONE })
    }

    pub fn set_bounds(&mut self, tracer: usize, lower: f64, upper: f64) -> Result<()> {
        self.check_exists(tracer)?;
        if !(lower <= upper && T::of(lower).double() < f64::INFINITY && T::of(upper).double() > f64::NEG_INFINITY) {
            refuse!(
                Argument,
                "the bounds of tracer {} (counted from 1) are [{lower}, {upper}]: give the lower one first, and no NaN",
                tracer + 1
            );
        }
        let (all, ours) = (&mut self.bounds, Bounds::new(lower, upper).map(|&value| T::of(value)));
        (all.lower[tracer], all.upper[tracer]) = (ours.lower, ours.upper);
        (all.margin[tracer], all.roughness[tracer]) = (ours.margin, ours.roughness);
        Ok(())
    }

    fn check_exists(&self, tracer: usize) -> Result<()> {
        if tracer >= self.count {
            refuse!(Argument, "there is no tracer {tracer} (counted from 0): the solver has {}", self.count);
        }
        Ok(())
    }

    /// The bounds of the tracers from `first`.
    pub fn bounds(&self, first: usize) -> Bounds<&[T]> {
        self.bounds.map(|lanes| &lanes[first..])
    }

    /// A hash of all that the ranks must share.
    pub fn fingerprint(&self) -> u32 {
        let bounds = self.bounds.lower.iter().chain(&self.bounds.upper).map(|bound| bound.bits());
        fingerprint(bounds.chain(self.families.words()))
    }
}
