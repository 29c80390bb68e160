//! The names that Python gives to a solver's settings.

use std::fmt::Debug;

use cslr::{DomainKind, Panels, Scheme, Spacing};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::errors::raise;
use crate::owner::Precision;

pub const SCHEMES: [(&str, Scheme); 7] = [
    ("cslr1m", Scheme::Cslr1M),
    ("monotone7", Scheme::Monotone7),
    ("linear7", Scheme::Linear7),
    ("quartic", Scheme::Quartic),
    ("cslr1", Scheme::Cslr1),
    ("cslr0", Scheme::Cslr0),
    ("csl2", Scheme::Csl2),
];
pub const PANELS: [(&str, Panels); 5] = [
    ("standard", Panels::Standard),
    ("fv3", Panels::Fv3),
    ("cam_se", Panels::CamSe),
    ("lfric", Panels::Lfric),
    ("lfric_mesh", Panels::LfricMesh),
];
pub const PRECISIONS: [(&str, Precision); 2] = [("double", Precision::Double), ("single", Precision::Single)];
pub const SPACINGS: [(&str, Spacing); 2] = [("equiangular", Spacing::Equiangular), ("equi_edge", Spacing::EquiEdge)];
pub const DOMAINS: [(&str, DomainKind); 2] = [("sphere", DomainKind::Sphere), ("plane", DomainKind::Plane)];

/// The value that `name` stands for, in any case.
pub fn choose<T: Copy>(setting: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    match choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some(&(_, value)) => Ok(value),
        None => {
            let names: Vec<_> = choices.iter().map(|(known, _)| format!("'{known}'")).collect();
            raise!(PyValueError, "{setting} is '{name}': choose from {}", names.join(", "))
        }
    }
}

pub fn name_of<T: PartialEq + Debug>(value: T, choices: &[(&'static str, T)]) -> PyResult<&'static str> {
    match choices.iter().find(|(_, known)| *known == value) {
        Some(&(name, _)) => Ok(name),
        None => raise!(PyRuntimeError, "a bug in cslr, please report it: {value:?} has no name in Python"),
    }
}

/// A convention, from its name or from the axes of its panels.
pub fn panels(given: &Bound<PyAny>) -> PyResult<Panels> {
    if given.is_instance_of::<PyString>() {
        return choose("panels", &given.extract::<String>()?, &PANELS);
    }
    let cure = "give a name such as 'fv3', or six rows of three integers: each panel's centre, i axis and j axis";
    given.extract().map(Panels::Custom).map_err(|_| PyTypeError::new_err(format!("panels is {given:?}: {cure}")))
}

/// A count, or an index from 0.
pub fn count(name: &str, value: i64) -> PyResult<usize> {
    match usize::try_from(value) {
        Ok(count) => Ok(count),
        Err(_) => raise!(PyValueError, "{name} is {value}, but cannot be negative"),
    }
}
