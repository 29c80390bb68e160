//! The pressures of a vertical axis: plain ones, or the hybrid and sigma coordinates of CF's appendix D.

use anyhow::{Context, Result, ensure};
use netcdf_reader::NcVariable;

use super::axis::Axis;
use super::dataset::{Dataset, text};
use super::layers::{Layers, Pressure, pascals};

/// The reference pressure in Pa where a file leaves out its `p0`, as CAM's may.
const USUAL_P0: f64 = 1e5;
/// The terms of files that have the coefficients under their usual names, but no `formula_terms` for them.
const USUAL_LEVELS: &str = "a: hyam b: hybm p0: p0";
const USUAL_INTERFACES: &str = "a: hyai b: hybi p0: p0";

/// An axis of two or more levels.
pub struct Vertical {
    /// Whether the file has the lowest level first.
    pub is_upward: bool,
    /// `None` if the file gives no pressures.
    pub layers: Option<Layers>,
}

impl Vertical {
    pub fn read(dataset: &Dataset, axis: &Axis) -> Result<Self> {
        let Some(coordinate) = axis.coordinate.as_ref().and_then(|name| dataset.variable(name)) else {
            return Ok(Self { is_upward: false, layers: None });
        };
        let reader = Reader { dataset, coordinate };
        let formula = text(coordinate, "formula_terms").filter(|formula| is_of_pressure(formula)).or_else(|| {
            let is_hybrid = pascals(&axis.units).is_none() && dataset.beside(coordinate, "hybm").is_some();
            is_hybrid.then(|| USUAL_LEVELS.to_owned())
        });
        let mut levels = match (&formula, pascals(&axis.units)) {
            (Some(formula), _) => of_axis(reader.pressures(formula)?, axis)?,
            (None, Some(unit)) => axis.values.iter().map(|value| Pressure { ap: value * unit, b: 0.0 }).collect(),
            (None, None) => {
                let points_up = text(coordinate, "positive").is_some_and(|way| way.eq_ignore_ascii_case("up"));
                let is_height = ["m", "km"].contains(&axis.units.as_str());
                let rises = axis.values[0] < axis.values[1];
                return Ok(Self { is_upward: (points_up || is_height) == rises, layers: None });
            }
        };
        let is_upward = levels[0].nominal() > levels[1].nominal();
        if is_upward {
            levels.reverse();
        }
        ensure!(
            levels[0].nominal() > 0.0 && levels.is_sorted_by(|above, below| above.nominal() < below.nominal()),
            "the pressures of {} do not rise or fall steadily above 0: sort the levels, or choose one with --level",
            axis.name
        );
        let surface_name = formula.as_deref().and_then(|formula| term(formula, "ps")).map(String::from);
        let interfaces = reader.interfaces(formula.is_some(), levels.len());
        Ok(Self { is_upward, layers: Some(Layers::new(levels, interfaces, surface_name)) })
    }
}

/// Reads the variables that a level coordinate refers to.
struct Reader<'a> {
    dataset: &'a Dataset,
    coordinate: &'a NcVariable,
}

impl Reader<'_> {
    /// The pressures that a `formula_terms` attribute describes, in the file's order.
    fn pressures(&self, formula: &str) -> Result<Vec<Pressure>> {
        let required = |key: &str| {
            let missing = |name| format!("its levels need the variable {name}: add it, or choose one with --level");
            term(formula, key).map(|name| self.values(name).with_context(|| missing(name))).transpose()
        };
        let scalar = |key: &str| {
            let (values, unit) = self.values(term(formula, key)?)?;
            Some(values.first()? * unit.unwrap_or(1.0))
        };
        if let Some((sigma, _)) = required("sigma")? {
            let top = scalar("ptop").unwrap_or(0.0);
            return Ok(sigma.into_iter().map(|sigma| Pressure { ap: top * (1.0 - sigma), b: sigma }).collect());
        }
        let (b, _) = required("b")?.context("the formula_terms of its levels have no b")?;
        let (a, unit) = match (required("ap")?, required("a")?) {
            (Some((ap, unit)), _) => (ap, unit.unwrap_or(1.0)),
            (_, Some((a, unit))) => (a, unit.or_else(|| scalar("p0")).unwrap_or(USUAL_P0)),
            _ => (vec![0.0; b.len()], 1.0),
        };
        ensure!(a.len() == b.len(), "the hybrid coefficients of its levels differ in number");
        Ok(a.into_iter().zip(b).map(|(a, b)| Pressure { ap: a * unit, b }).collect())
    }

    /// The interfaces of so many layers from the top down, if the file has them: as the coordinate's bounds, or as
    /// another coordinate with one more level.
    fn interfaces(&self, has_formula: bool, layers: usize) -> Option<Vec<Pressure>> {
        let bounds = text(self.coordinate, "bounds").and_then(|name| self.dataset.beside(self.coordinate, &name));
        let candidates: Vec<Vec<Pressure>> = if has_formula {
            let others = bounds.into_iter().chain(self.dataset.around(self.coordinate));
            let formulas = others.filter_map(|other| text(other, "formula_terms")).chain([USUAL_INTERFACES.into()]);
            formulas.filter_map(|formula| self.pressures(&formula).ok()).collect()
        } else {
            let unit = pascals(&text(self.coordinate, "units")?)?;
            let values = self.dataset.read_coordinate(bounds?.name()).ok()?;
            vec![values.iter().map(|value| Pressure { ap: value * unit, b: 0.0 }).collect()]
        };
        candidates.into_iter().find_map(|mut interfaces| {
            // Bounds give each inner interface twice.
            interfaces.sort_by(|one, other| one.nominal().total_cmp(&other.nominal()));
            interfaces.dedup_by(|below, above| below.nominal() - above.nominal() <= 1e-6 * below.nominal());
            (interfaces.len() == layers + 1).then_some(interfaces)
        })
    }

    /// A variable's values, and pascals in its unit if that is a pressure.
    fn values(&self, name: &str) -> Option<(Vec<f64>, Option<f64>)> {
        let variable = self.dataset.beside(self.coordinate, name)?;
        let values = self.dataset.read_coordinate(variable.name()).ok()?;
        Some((values.into_iter().collect(), text(variable, "units").and_then(|units| pascals(&units))))
    }
}

/// The pressures of the levels that the axis has. CDO keeps the coefficients of all a model's levels, and numbers
/// those that it selects.
fn of_axis(all: Vec<Pressure>, axis: &Axis) -> Result<Vec<Pressure>> {
    let numbered =
        |&number: &f64| all.get((number as usize).checked_sub(1).filter(|_| number.fract() == 0.0)?).copied();
    if all.len() == axis.values.len() {
        return Ok(all);
    }
    let selected: Option<Vec<Pressure>> = axis.values.iter().map(numbered).collect();
    selected.with_context(|| format!("it has {} levels, but coefficients for {}", axis.values.len(), all.len()))
}

/// The variable of one term in an attribute such as "ap: hyam b: hybm ps: aps".
fn term<'a>(formula: &'a str, key: &str) -> Option<&'a str> {
    let words: Vec<&str> = formula.split([' ', ':']).filter(|word| !word.is_empty()).collect();
    words.chunks_exact(2).find(|pair| pair[0].eq_ignore_ascii_case(key)).map(|pair| pair[1])
}

/// Other formulas give heights.
fn is_of_pressure(formula: &str) -> bool {
    term(formula, "ps").is_some()
}
