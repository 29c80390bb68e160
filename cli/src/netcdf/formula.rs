//! The pressures that a formula such as "ap: hyam b: hybm ps: aps" gives: those of CF's appendix D.

use anyhow::{Context, Result, ensure};
use ndarray::Axis;
use netcdf_reader::NcVariable;

use super::dataset::{Dataset, text};
use super::layers::{Pressure, pascals};

/// The reference pressure in Pa where a file leaves out its `p0`, as CAM's may.
const USUAL_P0: f64 = 1e5;

/// What a formula gives, in the file's order.
pub struct Profile {
    pub pressures: Vec<Pressure>,
    /// Whether its terms lie along the levels' own dimension, so that sorting the levels has sorted them too.
    pub is_along: bool,
    /// Pascals in one unit of its `a` or `ap`.
    pub unit: f64,
}

/// The numbers of one term.
struct Term {
    values: Vec<f64>,
    /// Pascals in its unit, if that is a pressure.
    unit: Option<f64>,
    is_along: bool,
}

/// Reads the terms that describe the levels of one variable.
pub struct Terms<'a> {
    pub dataset: &'a Dataset,
    pub variable: &'a NcVariable,
    /// The name of the levels' dimension.
    pub dimension: &'a str,
}

impl Terms<'_> {
    /// An `a` or `ap` without units has the `inherited` ones.
    pub fn profile(&self, formula: &str, inherited: Option<f64>) -> Result<Profile> {
        let required = |key: &str| {
            let missing = |name| format!("its levels need the variable {name}: add it, or choose one with --level");
            term(formula, key).map(|name| self.read(name).with_context(|| missing(name))).transpose()
        };
        let scalar = |key: &str| {
            let Term { values, unit, .. } = self.read(term(formula, key)?)?;
            Some(values.first()? * unit.unwrap_or(1.0))
        };
        let p0 = scalar("p0").unwrap_or(USUAL_P0);
        let of = |term: Term, pressure: &dyn Fn(f64) -> Pressure| Profile {
            pressures: term.values.into_iter().map(pressure).collect(),
            is_along: term.is_along,
            unit: 1.0,
        };
        if let Some(logarithm) = required("lev")? {
            return Ok(of(logarithm, &|lev| Pressure::fixed(p0 * libm::exp(-lev))));
        }
        if let Some(sigma) = required("sigma")? {
            let top = scalar("ptop").unwrap_or(0.0);
            return Ok(of(sigma, &|sigma| Pressure { ap: top * (1.0 - sigma), b: sigma }));
        }
        let b = required("b")?.context("the formula_terms of its levels have no b")?;
        let (a, usual) = match (required("ap")?, required("a")?) {
            (Some(ap), _) => (ap, 1.0),
            // No level lies at twice p0, so larger numbers are pascals.
            (_, Some(a)) if a.values.iter().any(|&a| a > 2.0) => (a, 1.0),
            (_, Some(a)) => (a, p0),
            _ => return Ok(of(b, &|b| Pressure { ap: 0.0, b })),
        };
        ensure!(a.values.len() == b.values.len(), "the hybrid coefficients of its levels differ in number");
        let unit = a.unit.or(inherited).unwrap_or(usual);
        let pressures = a.values.into_iter().zip(b.values).map(|(a, b)| Pressure { ap: a * unit, b }).collect();
        Ok(Profile { pressures, is_along: b.is_along, unit })
    }

    /// The same formula for the bounds of its terms: those that they name, or else those with a usual ending.
    pub fn of_bounds(&self, formula: &str) -> String {
        let bounds = |name: &str| {
            let named = self.dataset.beside(self.variable, name).and_then(|term| text(term, "bounds"));
            let usual = ["bnds", "bounds"].map(|ending| format!("{name}_{ending}"));
            named.into_iter().chain(usual).find(|bounds| self.dataset.beside(self.variable, bounds).is_some())
        };
        pairs(formula).map(|[key, name]| format!("{key}: {} ", bounds(name).as_deref().unwrap_or(name))).collect()
    }

    /// A variable's values, in the first record if it was repeated along time.
    pub fn values(&self, name: &str) -> Option<Vec<f64>> {
        self.read(name).map(|term| term.values)
    }

    /// A term is a variable, or else an attribute. GRIB's one list has all the a, `NAME<`, and then all the b, `NAME>`.
    fn read(&self, name: &str) -> Option<Term> {
        let Some(term) = self.dataset.beside(self.variable, name) else {
            let key = name.trim_end_matches(['<', '>']);
            let own = self.variable.attribute(key).and_then(|attribute| attribute.value.as_f64_vec());
            let mut values = own.or_else(|| self.dataset.numbers(key))?;
            match &name[key.len()..] {
                "<" => values.truncate(values.len() / 2),
                ">" => values = values.split_off(values.len() / 2),
                _ => (),
            }
            return Some(Term { values, unit: None, is_along: false });
        };
        let is_repeat =
            |name: &str| name != self.dimension && self.variable.dimensions().iter().any(|own| own.name == name);
        // A term that fills the whole grid is a field which happens to have a coefficient's name.
        (term.ndim() <= 3 && term.dimensions().iter().filter(|own| is_repeat(&own.name)).count() <= 1).then_some(())?;
        let mut values = self.dataset.read_coordinate(term.name()).ok().filter(|values| !values.is_empty())?;
        if let Some(place) = term.dimensions().iter().position(|dimension| is_repeat(&dimension.name)) {
            values.index_axis_inplace(Axis(place), 0);
        }
        Some(Term {
            values: values.into_iter().collect(),
            unit: text(term, "units").and_then(|units| pascals(&units)),
            is_along: term.dimensions().iter().any(|dimension| dimension.name == self.dimension),
        })
    }
}

/// A variable's `formula_terms`, which some files spell without the s.
pub fn formula_of(variable: &NcVariable) -> Option<String> {
    text(variable, "formula_terms").or_else(|| text(variable, "formula_term"))
}

/// The variable of one term.
pub fn term<'a>(formula: &'a str, key: &str) -> Option<&'a str> {
    pairs(formula).find(|[own, _]| own.eq_ignore_ascii_case(key)).map(|[_, name]| name)
}

/// Other formulas give heights.
pub fn is_of_pressure(formula: &str) -> bool {
    term(formula, "ps").is_some() || term(formula, "p0").is_some()
}

fn pairs(formula: &str) -> impl Iterator<Item = [&str; 2]> {
    let mut words = formula.split([' ', ':', ',']).filter(|word| !word.is_empty());
    std::iter::from_fn(move || Some([words.next()?, words.next()?]))
}
