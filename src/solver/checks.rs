//! The checks of a call's arrays that need no other rank.

use super::{Real, Solver};
use crate::base::error::Result;
use crate::base::finite::largest_tracer;
use crate::host::field::Input;

impl<T: Real> Solver<T> {
    pub(super) fn check_shapes(&self, fields: &[Input<T>]) -> Result<()> {
        fields.iter().try_for_each(|field| field.check_shape(&self.domain))
    }

    pub(super) fn check_air(&mut self, air: &Input<T>) -> Result<()> {
        air.check_finite(&mut self.domain)?;
        air.check_positive(&self.domain.grid)
    }

    /// The limiters would swallow a NaN among the moments, so those are searched at every step too.
    pub(super) fn check_tracers(&mut self, q: &Input<T>, moments: Option<&[T]>) -> Result<()> {
        let layout = &self.moments.layout;
        moments.map_or(Ok(()), |moments| layout.check_header(moments))?;
        if !self.domain.config.check_values {
            return Ok(());
        }
        q.check_within(&mut self.domain, largest_tracer())?;
        moments.map_or(Ok(()), |moments| layout.check_finite(&mut self.domain, moments))
    }
}
