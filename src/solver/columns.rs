//! The calls that take whole columns.

use ndarray::{ArrayView4, ArrayViewMut4, ArrayViewMut5};

use super::calls::Call;
use super::{Real, Solver};
use crate::base::error::Result;
use crate::base::float_mode::FloatMode;
use crate::column::{NewLayers, Remap};
use crate::host::field::{CELLS, Field};

impl<T: Real> Solver<T> {
    /// Moves each column's tracers onto new layers, for hosts whose layers follow the air.
    ///
    /// `air_to` is the air that each cell should end with. `air` ends as `air_to`, scaled to the column's own total;
    /// totals that differ by more than single-precision round-off are refused. Interfaces may move by any number of
    /// layers. No tracer gains a new extremum, unless the scheme is the linear one.
    pub fn remap(&mut self, air: ArrayViewMut4<T>, air_to: ArrayView4<T>, q: ArrayViewMut5<T>) -> Result<()> {
        let _mode = FloatMode::enter();
        let (air, q) = (Field::output("air", CELLS, air), Field::output("q", CELLS, q));
        let air_to = Field::input("air_to", CELLS, air_to);
        let outcome = self.check_shapes(&[air, air_to, q]).and_then(|()| {
            self.columns.reserve(&self.domain)?;
            self.columns.check_layers(&mut self.domain, &air, &air_to)?;
            self.check_tracers(&q, None)
        });
        self.begin(Call::Remap, outcome, 0.0, false)?;
        let remap =
            Remap { air, new_layers: NewLayers::Given(air_to), q, limited: !self.domain.config.scheme.is_linear() };
        self.columns.remap(&mut self.domain, &remap);
        Ok(())
    }
}
