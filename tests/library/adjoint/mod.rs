//! The transposes of the step and of the remap.

mod layouts;
mod refusals;
mod transpose;

use cslr::ndarray::Array5;
use cslr::{Faces, Result, Scheme, Solver};
use proptest::prelude::*;

use crate::columns::atmosphere::noise;
use crate::domains::world::{Setup, World};
use crate::host::Number;

fn any_setup() -> impl Strategy<Value = Setup> {
    Setup::any().prop_map(|setup| Setup { scheme: Scheme::Linear7, ..setup })
}

const LINEAR: Setup = Setup { scheme: Scheme::Linear7, ..Setup::SPHERE };

/// Noise from -1 to 1, but NaN where the array was.
fn scramble<T: Number>(array: &mut Array5<T>, seed: usize) {
    for ((t, k, b, j, i), value) in array.indexed_iter_mut().filter(|(_, value)| !(**value).into().is_nan()) {
        *value = T::near(2.0 * noise(seed + 31 * t + 7 * k, [b, j, i].map(|x| x as f64)) - 1.0);
    }
}

impl<T: Number> World<T> {
    /// Takes `q` as a sensitivity back through the step, and sets `outside` to the sensitivity to that.
    pub fn step_back(&mut self, solver: &mut Solver<T>) -> Result<()> {
        let [i, j, k] = self.flux.each_ref().map(|flux| Some(flux.view()));
        let flux = Faces { i, j, k: k.filter(|_| self.setup.upright) };
        let [i, j, k] = self.outside.each_mut().map(|ends| ends.as_mut().map(|ends| ends.view_mut()));
        solver.transport_adjoint(self.air.view(), flux, self.q.view_mut(), Faces { i, j, k })
    }

    fn scrambled(mut self, seed: usize) -> Self {
        self.outside.iter_mut().flatten().chain([&mut self.q]).for_each(|array| scramble(array, seed));
        self
    }

    /// `q`, and then all that comes in.
    fn values(&self) -> impl Iterator<Item = &T> {
        self.q.iter().chain(self.outside.iter().flatten().flatten())
    }
}
