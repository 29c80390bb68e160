//! The three ways to make a picture of a field: one level, the column's total, and the zonal mean.

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array1, Array2, ArrayD, ArrayView3, Axis, Ix2, Ix3, indices};
use netcdf_reader::NcVariable;

use crate::cases::sphere::{Point, cross, dot, point};
use crate::draw::{Map, Palette, Picture, Section, range};
use crate::geos::{GRAVITY, RADIUS};
use crate::netcdf::cube::Cube;
use crate::netcdf::{Field, SEA_LEVEL, Selection, pascals};

/// What the user asks to see of a field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Level,
    Column,
    Section,
}

/// Where a column's air, in kg/m², comes from.
enum Air {
    /// A variable, and for each cell what turns it into that unit.
    Stored(Box<Field>, Array1<f64>),
    /// The pressures of the levels: [level, 1].
    Nominal(Array2<f64>),
}

enum Reduction {
    Level,
    Column(Air),
    Section(Section),
}

/// One variable, seen in one way.
pub struct View<'a> {
    cube: &'a Cube<'a>,
    map: &'a Map,
    pub field: Field,
    reduction: Reduction,
}

impl<'a> View<'a> {
    /// A section is `width` pixels wide, and covers the region of the `map`.
    pub fn new(
        cube: &'a Cube,
        map: &'a Map,
        width: usize,
        variable: &NcVariable,
        kind: Kind,
        selection: &Selection,
    ) -> Result<Self> {
        let whole = selection.without_level().or_all_levels();
        let field = match kind {
            Kind::Level => cube.field(variable, &selection.or_nearest_pressure().or_all_levels())?,
            Kind::Column | Kind::Section => cube.field(variable, &whole)?,
        };
        let reduction = match (kind, field.level_axis(), field.layers()) {
            (Kind::Level, None, _) => Reduction::Level,
            (Kind::Level, Some(axis), _) => bail!(
                "{field} has {} levels: choose from {} with --level VALUE, or give --column or --section",
                axis.values.len(),
                axis.choices()
            ),
            (Kind::Column, ..) => Reduction::Column(Air::of(cube, &field, &whole.lenient())?),
            (Kind::Section, _, Some(layers)) => {
                let interfaces: Vec<f64> = layers.interfaces.iter().map(|at| at.nominal() / 100.0).collect();
                Reduction::Section(Section::of_pressures(&interfaces, width).across(map.region()))
            }
            (Kind::Section, Some(axis), None) => {
                let labels = field.levels_from_the_top().into_iter().map(|level| axis.shown(level)).collect();
                Reduction::Section(Section::of_levels(labels, width).across(map.region()))
            }
            (Kind::Section, None, None) => bail!("{field} has no levels to make a section of: leave out --section"),
        };
        Ok(Self { cube, map, field, reduction })
    }

    /// What is drawn, with its units.
    pub fn title(&self) -> String {
        let field = &self.field;
        let name = field.long_name.as_ref().filter(|name| name.chars().count() <= 45).unwrap_or(&field.name);
        let units = field.units.as_deref().filter(|units| *units != "1");
        let in_units = units.map(|units| format!(" ({units})")).unwrap_or_default();
        match &self.reduction {
            Reduction::Column(_) => match units.map(|units| units.strip_suffix(" kg-1").ok_or(units)) {
                None => format!("{name}, column (kg m-2)"),
                Some(Ok(amount)) => format!("{name}, column ({amount} m-2)"),
                Some(Err(units)) => format!("{name}, column ({units} × kg m-2)"),
            },
            Reduction::Section(_) => format!("{name}{in_units}, zonal mean"),
            Reduction::Level => format!("{name}{in_units}"),
        }
    }

    /// What to draw of one record: [panel, j, i] for a map, and [level, latitude] for a section.
    pub fn values(&self, record: usize) -> Result<ArrayD<f64>> {
        let values = self.field.read(self.cube.dataset, record)?;
        let cells = (6, self.cube.n, self.cube.n);
        Ok(match &self.reduction {
            Reduction::Level => values.into_shape_with_order(cells)?.into_dyn(),
            Reduction::Column(air) => {
                let amounts = values * air.read(self.cube, record)?;
                // Pressure levels have no values under the ground.
                let totals = amounts.fold_axis(Axis(0), f64::NAN, |&sum, &amount| add_present(sum, amount));
                totals.into_shape_with_order(cells)?.into_dyn()
            }
            Reduction::Section(_) => {
                let levels = values.nrows();
                let values = values.into_shape_with_order((levels, 6, self.cube.n, self.cube.n))?;
                let means = Array1::from_iter(values.outer_iter().flat_map(|level| self.map.zonal_means(level)));
                let bands = means.len() / levels;
                means.into_shape_with_order((levels, bands))?.into_dyn()
            }
        })
    }

    /// The least and the greatest of those `values` that the picture shows; `None` if all are missing.
    pub fn extremes(&self, values: &ArrayD<f64>) -> Option<(f64, f64)> {
        let shown: Vec<f64> = match self.reduction {
            Reduction::Section(_) => values.iter().copied().collect(),
            _ => self.map.cells().map(|cell| values[cell]).collect(),
        };
        shown.iter().any(|value| value.is_finite()).then(|| range(shown))
    }

    /// Draws what [`Self::values`] gave.
    pub fn draw(&self, values: ArrayD<f64>, title: &str, range: (f64, f64), palette: Palette) -> Result<Picture> {
        match &self.reduction {
            Reduction::Section(section) => {
                section.draw(values.into_dimensionality::<Ix2>()?.view(), title, range, palette)
            }
            _ => self.map.draw(values.into_dimensionality::<Ix3>()?.view(), title, range, palette),
        }
    }
}

impl Air {
    /// The air in the levels of `field`.
    fn of(cube: &Cube, field: &Field, selection: &Selection) -> Result<Self> {
        let stored = match (cube.variable("air_mass"), cube.thickness()) {
            (Some(mass), _) => {
                Some((cube.field(mass, selection)?, areas(cube.longitude.view(), cube.latitude.view()).recip()))
            }
            (None, Some(thickness)) => {
                let thickness = cube.field(thickness, selection)?;
                let unit = thickness.units.as_deref().and_then(pascals);
                unit.map(|unit| (thickness, Array1::from(vec![unit / GRAVITY])))
            }
            (None, None) => None,
        };
        if let Some((air, factor)) = stored {
            let same_levels = air.levels_from_the_top() == field.levels_from_the_top();
            ensure!(same_levels, "{field} is not on the levels of {}: leave out --column", air.name);
            return Ok(Self::Stored(Box::new(air), factor));
        }
        let layers = field.layers().with_context(|| {
            format!(
                "a column of {field} needs levels with pressures, or air_mass or DELP beside it: leave out --column"
            )
        })?;
        let air = |(level, _)| layers.thickness(level, SEA_LEVEL) / GRAVITY;
        Ok(Self::Nominal(Array2::from_shape_fn((layers.levels.len(), 1), air)))
    }

    fn read(&self, cube: &Cube, record: usize) -> Result<Array2<f64>> {
        match self {
            Self::Stored(air, factor) => Ok(air.read(cube.dataset, record.min(air.records() - 1))? * factor),
            Self::Nominal(air) => Ok(air.clone()),
        }
    }
}

/// The sum of those that are not missing; missing if both are.
fn add_present(one: f64, other: f64) -> f64 {
    match (one.is_nan(), other.is_nan()) {
        (true, _) => other,
        (_, true) => one,
        _ => one + other,
    }
}

/// The area in m² of each cell between these corners, as two spherical triangles.
fn areas(longitude: ArrayView3<f64>, latitude: ArrayView3<f64>) -> Array1<f64> {
    let n = longitude.dim().2 - 1;
    let triangle = |a: Point, b: Point, c: Point| {
        2.0 * libm::atan2(dot(a, cross(b, c)).abs(), 1.0 + dot(a, b) + dot(b, c) + dot(c, a))
    };
    let area = |(panel, j, i): (usize, usize, usize)| {
        let [a, b, c, d] = [[panel, j, i], [panel, j, i + 1], [panel, j + 1, i + 1], [panel, j + 1, i]]
            .map(|at| point(longitude[at].to_radians(), latitude[at].to_radians()));
        (triangle(a, b, c) + triangle(a, c, d)) * RADIUS * RADIUS
    };
    indices((6, n, n)).into_iter().map(area).collect()
}
