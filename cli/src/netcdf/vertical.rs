//! The pressures of a vertical axis, by any of the conventions that models follow, and which end of it is the top.

use anyhow::{Context, Result, ensure};
use netcdf_reader::NcVariable;

use super::axis::Axis;
use super::dataset::{Dataset, text};
use super::formula::{Profile, Terms, formula_of, is_of_pressure, term};
use super::layers::{Layers, Pressure, SEA_LEVEL, pascals};

/// The formulas of the levels and of their interfaces, for files that do not give them. Either is enough.
const CONVENTIONS: [(Option<&str>, &str); 7] = [
    // CAM, E3SM, GEOS-Chem and CDO.
    (Some("a: hyam b: hybm p0: p0"), "a: hyai b: hybi p0: p0"),
    // CMIP.
    (Some("ap: ap b: b"), "ap: ap_bnds b: b_bnds"),
    (Some("a: a b: b p0: p0"), "a: a_bnds b: b_bnds p0: p0"),
    // ERA5 as NCAR keeps it.
    (Some("ap: a_model b: b_model"), "ap: a_half b: b_half"),
    // GFDL's models, and others on FV3.
    (None, "ap: pk b: bk"),
    (None, "ap: ak b: bk"),
    // GRIB converted by xarray.
    (None, "ap: GRIB_pv< b: GRIB_pv>"),
];

/// What GEOS, GCHP and FV3 call the pressure across each layer.
pub const THICKNESSES: [&str; 6] = ["DELP_DRY", "DELPDRY", "Met_DELPDRY", "DELP", "Met_DELP", "dpres"];

/// An axis of two or more levels.
#[derive(Clone)]
pub struct Vertical {
    /// Whether the file has the lowest level first.
    pub is_upward: bool,
    /// `None` if the file gives no pressures.
    pub layers: Option<Layers>,
}

impl Vertical {
    /// Of the `variable`, along its `axis`.
    pub fn read(dataset: &Dataset, variable: &NcVariable, axis: &Axis) -> Result<Self> {
        let coordinate = axis.coordinate.as_ref().and_then(|name| dataset.variable(name));
        let bounds = coordinate.and_then(|coordinate| dataset.beside(coordinate, &text(coordinate, "bounds")?));
        let reader = Reader { terms: Terms { dataset, variable, dimension: &axis.name }, axis, coordinate, bounds };
        let own = coordinate.and_then(formula_of);
        let is_height = ["m", "km", "K"].contains(&axis.units.as_str()) || own.is_some();
        let found = match own.filter(|formula| is_of_pressure(formula)) {
            Some(formula) => Some(reader.by_own_formula(&formula)?),
            None if is_height => reader.by_labels(),
            None => reader.by_convention().or_else(|| reader.by_labels()),
        };
        let Some(Found { mut levels, interfaces, surface_name, is_labelled }) = found else {
            return Ok(Self { is_upward: reader.starts_at_the_ground(), layers: None });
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
        let layers = Layers { surface_name, is_labelled, ..Layers::new(levels, &interfaces) };
        Ok(Self { is_upward, layers: Some(layers) })
    }
}

/// The variable that holds the pressure across each layer of `variable`.
pub fn thickness_beside<'a>(dataset: &'a Dataset, variable: &NcVariable) -> Option<&'a NcVariable> {
    let mut named = THICKNESSES.iter().filter_map(|name| dataset.beside(variable, name));
    named.find(|thickness| thickness.ndim() >= 3)
}

/// What a file says of its levels.
#[derive(Default)]
struct Found {
    /// In the order of the axis.
    levels: Vec<Pressure>,
    /// Lists that could be their interfaces, each from the top down, the likeliest first.
    interfaces: Vec<Vec<Pressure>>,
    surface_name: Option<String>,
    is_labelled: bool,
}

struct Reader<'a> {
    terms: Terms<'a>,
    axis: &'a Axis,
    coordinate: Option<&'a NcVariable>,
    bounds: Option<&'a NcVariable>,
}

impl Reader<'_> {
    fn by_own_formula(&self, formula: &str) -> Result<Found> {
        let profile = self.terms.profile(formula, None)?;
        let (count, given) = (self.axis.values.len(), profile.pressures.len());
        let levels = self.of_axis(&profile, &[]).or_else(|| (count == given).then(|| profile.pressures.clone()));
        let levels = levels.with_context(|| format!("it has {count} levels, but coefficients for {given}"))?;
        let surface_name = term(formula, "ps").map(String::from);
        Ok(Found { levels, interfaces: self.interfaces(formula, &profile), surface_name, is_labelled: false })
    }

    /// By the first convention whose coefficients are in the file, and belong to these levels.
    fn by_convention(&self) -> Option<Found> {
        let of_bounds = self.bounds.and_then(formula_of).filter(|formula| is_of_pressure(formula));
        let surface_name = of_bounds.as_deref().and_then(|formula| term(formula, "ps")).map(String::from);
        let mut conventions = CONVENTIONS.into_iter().chain(of_bounds.as_deref().map(|formula| (None, formula)));
        let (levels, interfaces) = conventions.find_map(|(of_levels, of_interfaces)| {
            match of_levels.and_then(|formula| Some((formula, self.terms.profile(formula, None).ok()?))) {
                Some((formula, profile)) => Some((self.of_axis(&profile, &[])?, self.interfaces(formula, &profile))),
                None => {
                    let around = self.terms.profile(of_interfaces, None).ok()?;
                    let step = if around.is_along { 2 } else { 1 };
                    let pairs: Vec<&[Pressure]> = around.pressures.windows(2).step_by(step).collect();
                    let pressures = pairs.iter().map(|pair| pair[0].toward(pair[1], 0.5)).collect();
                    let levels = self.of_axis(&Profile { pressures, ..around }, &pairs)?;
                    Some((levels, vec![from_the_top(around.pressures)]))
                }
            }
        })?;
        Some(Found { levels, interfaces, surface_name, is_labelled: pascals(&self.axis.units).is_some() })
    }

    /// Plain pressure levels.
    fn by_labels(&self) -> Option<Found> {
        let unit = pascals(&self.axis.units)?;
        let fixed = |values: &[f64]| values.iter().map(|value| Pressure::fixed(value * unit)).collect();
        let edges = self.coordinate.and_then(|coordinate| text(coordinate, "edges"));
        let names = self.bounds.map(NcVariable::name).into_iter().chain(edges.as_deref());
        let interfaces = names.filter_map(|name| Some(from_the_top(fixed(&self.terms.values(name)?)))).collect();
        Some(Found { levels: fixed(&self.axis.values), interfaces, ..Found::default() })
    }

    /// What may be the interfaces of the `levels` of this `formula`: the bounds of the coordinate or of the terms, or
    /// another coordinate.
    fn interfaces(&self, formula: &str, levels: &Profile) -> Vec<Vec<Pressure>> {
        let Terms { dataset, variable, .. } = self.terms;
        let formulas = (self.bounds.and_then(formula_of).into_iter())
            .chain([self.terms.of_bounds(formula)])
            .chain(dataset.around(variable).into_iter().filter_map(formula_of))
            .chain(CONVENTIONS.map(|(_, interfaces)| interfaces.to_owned()));
        let profiles = formulas.filter_map(|other| self.terms.profile(&other, Some(levels.unit)).ok());
        let others = profiles.filter(|profile| profile.pressures != levels.pressures);
        others.map(|profile| from_the_top(profile.pressures)).collect()
    }

    /// The pressures of the levels that the axis has. Coefficients on a dimension of their own stay as they are when
    /// the levels are selected or sorted, so each level's label must find its own. `around` may give their interfaces.
    fn of_axis(&self, profile: &Profile, around: &[&[Pressure]]) -> Option<Vec<Pressure>> {
        let (all, labels) = (&profile.pressures, &self.axis.values);
        let is_whole = all.len() == labels.len();
        if profile.is_along {
            return is_whole.then(|| all.clone());
        }
        let by_rank = || {
            let sorted = from_the_top(all.clone());
            let rank = |label: &f64| labels.iter().filter(|other| other.abs() < label.abs()).count();
            labels.iter().map(|label| sorted.get(rank(label)).copied()).collect::<Option<Vec<_>>>().filter(|_| is_whole)
        };
        if let Some(unit) = pascals(&self.axis.units) {
            // A file on true pressure levels may still carry its model's coefficients, so the labels must bear them out.
            // Those of the levels that do not follow the ground may be far from the middle of their layers.
            let fits = |levels: &Vec<Pressure>| {
                let mut low = levels.iter().zip(labels).filter(|(level, _)| level.b > 0.0);
                low.all(|(level, label)| (level.nominal() / (label * unit) - 1.0).abs() < 0.05)
            };
            let named = |label: &f64| (0..all.len()).find(|&k| is_named(all[k], around.get(k).copied(), label * unit));
            return by_rank().filter(fits).or_else(|| labels.iter().map(|label| Some(all[named(label)?])).collect());
        }
        if labels.iter().any(|label| label.fract() != 0.0) {
            return by_rank();
        }
        // `cdo invertlev` turns the coefficients over with the levels.
        if is_whole && all[0].nominal() > all[1].nominal() {
            return Some(all.clone());
        }
        let first = if labels.contains(&0.0) { 0 } else { 1 };
        labels.iter().map(|&number| all.get(usize::try_from(number as i64 - first).ok()?).copied()).collect()
    }

    /// Of levels that have no pressures. GCHP's history says that they count downward when they do not, so
    /// thicknesses come before the attribute.
    fn starts_at_the_ground(&self) -> bool {
        self.lowest_is_first().unwrap_or_else(|| {
            let way = self.coordinate.and_then(|coordinate| text(coordinate, "positive"));
            let points_up = way.is_some_and(|way| way.eq_ignore_ascii_case("up"));
            let is_height = ["m", "km"].contains(&self.axis.units.as_str());
            (points_up || is_height) == (self.axis.values[0] < self.axis.values[1])
        })
    }

    /// Whether the first layer is the lowest, if the thicknesses can tell. The thin end is the top. Of ends that are
    /// much alike, the one that varies with the ground is the bottom.
    fn lowest_is_first(&self) -> Option<bool> {
        let Terms { dataset, variable, dimension } = self.terms;
        let thickness = thickness_beside(dataset, variable)?;
        let names: Vec<&str> = thickness.dimensions().iter().map(|own| own.name.as_str()).collect();
        let place = names.iter().position(|name| *name == dimension)?;
        // The mean and the relative spread of one layer, over the last two of its other dimensions.
        let measure = |level: usize| {
            let others_after = |k: usize| (k + 1..names.len()).filter(|later| *later != place).count();
            let index = |k: usize| if k == place { Some(level) } else { (others_after(k) >= 2).then_some(0) };
            let map = dataset.read_slice(thickness.name(), &(0..names.len()).map(index).collect::<Vec<_>>()).ok()?;
            let mean = map.mean().filter(|mean| *mean > 0.0)?;
            Some((mean, map.std(0.0) / mean))
        };
        let count = self.axis.values.len();
        let ((first, first_spread), (last, last_spread)) = (measure(0)?, measure(count - 1)?);
        let differ = |one: f64, other: f64, factor: f64| one.max(other) > factor * one.min(other);
        if !differ(first, last, 3.0) && differ(first_spread + 1e-4, last_spread + 1e-4, 3.0) {
            return Some(first_spread > last_spread);
        }
        // Layers also grow thinner toward the ground, so a file of only the lowest few would mislead.
        let unit = text(thickness, "units").and_then(|units| pascals(&units));
        let is_shallow = unit.is_some_and(|unit| first.max(last) * unit * (count as f64) < 0.5 * SEA_LEVEL);
        differ(first, last, if is_shallow { 10.0 } else { 1.01 }).then_some(first > last)
    }
}

/// Whether a model would give a level this `label` in Pa: its pressure over ground at 1000 or 1013.25 hPa, or, as FV3
/// has it, the logarithmic mean of those of the interfaces `around` it.
fn is_named(level: Pressure, around: Option<&[Pressure]>, label: f64) -> bool {
    [1e5, SEA_LEVEL].into_iter().any(|surface| {
        let ends = around.map(|pair| [pair[0].at(surface), pair[1].at(surface)]);
        let logarithmic = ends.map(|[one, other]| (one - other) / libm::log(one / other));
        logarithmic.into_iter().chain([level.at(surface)]).any(|pressure| (pressure / label - 1.0).abs() < 1e-4)
    })
}

/// Sorted, and each only once: bounds give every inner interface twice.
fn from_the_top(mut pressures: Vec<Pressure>) -> Vec<Pressure> {
    pressures.sort_by(|one, other| one.nominal().total_cmp(&other.nominal()));
    pressures.dedup_by(|below, above| below.nominal() - above.nominal() <= 1e-6 * below.nominal());
    pressures
}
