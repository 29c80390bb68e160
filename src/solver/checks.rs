//! The checks of a call's arrays that need no other rank.

use super::{Real, Solver};
use crate::base::error::{Result, refuse};
use crate::base::finite::largest_tracer;
use crate::host::field::Input;

impl<T: Real> Solver<T> {
    pub(super) fn check_shapes(&self, fields: &[Input<T>]) -> Result<()> {
        fields.iter().try_for_each(|field| field.check_shape(&self.domain))
    }

    /// `what` cannot keep a family's sum.
    pub(super) fn check_no_family(&self, what: &str) -> Result<()> {
        if !self.tracers.families.is_empty() {
            refuse!(
                Argument,
                "{what} cannot keep a family: use the mass form on cell means, or a solver with no family"
            );
        }
        Ok(())
    }

    /// Only the sweep of means can serve `what`.
    pub(super) fn check_of_means(&self, what: &str) -> Result<()> {
        self.domain.config.check_of_means(what)
    }

    /// `what` needs the whole sphere, with air in every cell.
    pub(super) fn check_whole_sphere(&self, what: &str) -> Result<()> {
        check_serves(what, self.domain.config.beyond_whole_sphere())
    }

    /// `what` needs that, and the sphere's geometry.
    pub(super) fn check_known_sphere(&self, what: &str) -> Result<()> {
        check_serves(what, self.domain.config.beyond_known_sphere())
    }

    /// The tracers of a call that has no moments.
    pub(super) fn check_means(&mut self, air: &Input<T>, q: &Input<T>) -> Result<()> {
        if self.domain.config.check_values {
            q.check_where_air(&mut self.domain, air, largest_tracer())
        } else {
            Ok(())
        }
    }

    pub(super) fn check_air(&mut self, air: &Input<T>) -> Result<()> {
        air.check_finite(&mut self.domain)?;
        air.check_positive(&self.domain)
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

/// Refuses `what`, if there is a `setting` that it cannot serve.
fn check_serves(what: &str, setting: Option<&str>) -> Result<()> {
    if let Some(setting) = setting {
        refuse!(
            Argument,
            "{what} cannot serve {setting}: only the mass form on cell means, with the host's fluxes, can"
        );
    }
    Ok(())
}
