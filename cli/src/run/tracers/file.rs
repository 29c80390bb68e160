//! A variable that a flag names: on a longitude-latitude grid, or on the run's own cube.

use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array2, Array3, Array4, Zip};
use netcdf_reader::NcVariable;

use super::flags::FieldName;
use super::tracer::Start;
use crate::memory;
use crate::netcdf::cube::Cube;
use crate::netcdf::{Dataset, Field, Selection, depth, leaf};
use crate::run::gridded::{Gaps, Gridded};
use crate::run::regrid::{Profile, Regrid, Regridder};

/// How the files of fields and sources are read.
pub struct Reader<'a> {
    pub selection: Selection,
    pub gaps: Gaps,
    pub start: &'a Start<'a>,
    pub regridder: Regridder<'a>,
}

/// An open file, and its cube if it is on one.
pub struct File<'a> {
    pub dataset: &'a Dataset,
    cube: Option<Cube<'a>>,
}

/// A variable, and the way from its grid to the run's. It holds no open file.
pub enum Input {
    LonLat(Gridded, Rc<Regrid>),
    Cube { field: Field, n: usize, gaps: Gaps },
}

impl Reader<'_> {
    pub fn open<'a>(&self, dataset: &'a Dataset) -> Result<File<'a>> {
        let cube = Cube::is_in(dataset).then(|| Cube::open(dataset)).transpose()?;
        if let Some(cube) = &cube {
            cube.check_same(&self.start.atmosphere.grid)?;
        }
        Ok(File { dataset, cube })
    }

    pub fn input(
        &self,
        file: &File,
        variable: &NcVariable,
        selection: &Selection,
        gaps: Gaps,
        profile: Profile,
    ) -> Result<Input> {
        if let Some(cube) = &file.cube {
            return Ok(Input::Cube { field: cube.field(variable, selection)?, n: cube.n, gaps });
        }
        let gridded = Gridded::new(file.dataset, variable, selection, gaps)?;
        let boxes = if profile == Profile::Flat { gridded.boxes() } else { gridded.filling_boxes() };
        Ok(Input::LonLat(gridded, self.regridder.from(&boxes, profile)?))
    }
}

impl Input {
    pub fn field(&self) -> &Field {
        match self {
            Self::LonLat(Gridded { field, .. }, _) | Self::Cube { field, .. } => field,
        }
    }

    /// One record on the file's own grid, [level, place], with no missing value.
    pub fn read(&self, dataset: &Dataset, record: usize) -> Result<Array2<f64>> {
        match self {
            Self::LonLat(gridded, _) => gridded.read(dataset, record, f64::INFINITY),
            &Self::Cube { ref field, n, gaps } => {
                let mut values = field.read_above_ground(dataset, record, f64::INFINITY)?;
                let place = |k: usize| format!("nf {}, Ydim {}, Xdim {}", k / (n * n) + 1, k / n % n + 1, k % n + 1);
                gaps.fill(field, &mut values, place).with_context(|| field.to_string())?;
                Ok(values)
            }
        }
    }

    /// The means of a record over the part of each cell that the file covers, [level, 6, n, n]; `outside` where it
    /// covers none.
    pub fn means(&self, record: Array2<f64>, outside: f64) -> Result<Array4<f64>> {
        match *self {
            Self::LonLat(_, ref regrid) => regrid.means(record.view(), outside),
            Self::Cube { n, .. } => {
                let levels = record.nrows();
                Ok(record.into_shape_with_order((levels, 6, n, n))?)
            }
        }
    }

    /// The part of each cell that the file covers.
    pub fn covered(&self) -> Result<Array3<f64>> {
        match *self {
            Self::LonLat(_, ref regrid) => regrid.covered(),
            Self::Cube { n, .. } => Ok(memory::zeros((6, n, n))? + 1.0),
        }
    }

    /// What each cell gets of a record of amounts. They are for each m² if the cells' `areas` are given, and otherwise
    /// for each of the file's own cells.
    pub fn totals(&self, record: Array2<f64>, areas: Option<&Array3<f64>>) -> Result<Array3<f64>> {
        match *self {
            Self::LonLat(_, ref regrid) => regrid.totals(record.row(0), areas.is_some()),
            Self::Cube { n, .. } => {
                let mut totals = record.into_shape_with_order((6, n, n))?;
                if let Some(areas) = areas {
                    Zip::from(&mut totals).and(areas).for_each(|total, area| *total *= area);
                }
                Ok(totals)
            }
        }
    }
}

impl<'a> File<'a> {
    /// The variable that the user named, or else the only candidate.
    pub fn choose(&self, flag: &str, name: &FieldName) -> Result<&'a NcVariable> {
        let dataset = self.dataset;
        let mut candidates: Vec<&NcVariable> = match &self.cube {
            Some(cube) => cube.tracers().collect(),
            None => dataset.variables().filter(|variable| Gridded::accepts(dataset, variable)).collect(),
        };
        let names = candidates.iter().map(|variable| variable.name()).collect::<Vec<_>>().join(", ");
        let cure = format!("give {flag} {dataset}:VARIABLE with one of: {names}");
        ensure!(!candidates.is_empty(), "{dataset} has no field on a longitude-latitude grid or on the cubed sphere");
        if let Some(name) = &name.variable {
            let exact = dataset.variable(name).map(NcVariable::name);
            let is_named = |own: &str| exact.map_or(leaf(own).eq_ignore_ascii_case(name), |exact| own == exact);
            candidates.retain(|variable| is_named(variable.name()));
            ensure!(!candidates.is_empty(), "{dataset} has no field {name}: {cure}");
        }
        let outermost = candidates.iter().map(|variable| depth(variable.name())).min();
        candidates.retain(|variable| Some(depth(variable.name())) == outermost);
        match candidates[..] {
            [only] => Ok(only),
            _ => bail!("the field in {dataset} is ambiguous: {cure}"),
        }
    }
}
