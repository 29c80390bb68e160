//! A tracer read from a NetCDF file: on a longitude-latitude grid, or on the run's own cube.

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array4, Axis, Zip, indices, s};
use netcdf_reader::NcVariable;

use super::flags::FieldName;
use super::remap::mean_between;
use super::tracer::{Start, Tracer};
use crate::cases::sphere::{distance, point};
use crate::memory;
use crate::netcdf::cube::Cube;
use crate::netcdf::{Dataset, Field, Layers, Selection, depth, leaf};
use crate::run::gridded::{Gaps, Gridded};
use crate::run::surface::{self, Unit};

/// Reads the record of a field that is nearest to the start.
pub struct Reader<'a> {
    pub selection: Selection,
    pub gaps: Gaps,
    pub start: &'a Start<'a>,
}

/// An open file, and its cube if it is on one.
struct File<'a> {
    dataset: &'a Dataset,
    cube: Option<Cube<'a>>,
}

/// A record as means over the run's columns, still on its own levels.
struct Record {
    field: Field,
    means: Array4<f64>,
    /// Words that say which record it is, if there was a choice.
    date: String,
}

impl Reader<'_> {
    /// A field on the run's levels.
    pub fn mixing_ratio(&self, name: &FieldName) -> Result<Tracer> {
        let Some(layers) = &self.start.atmosphere.layers else { return self.one_level("--field", name) };
        let dataset = Dataset::open(&name.path)?;
        let file = self.open(&dataset)?;
        let mut record = self.read(&file, file.choose("--field", name)?, &self.selection.or_all_levels())?;
        if record.field.level_axis().is_some() {
            record.means = self.remap(&record.means, &self.interfaces(&file, &record.field)?, layers)?;
        }
        Ok(record.into())
    }

    /// A field on one level, which `flag` named.
    pub fn one_level(&self, flag: &str, name: &FieldName) -> Result<Tracer> {
        let dataset = Dataset::open(&name.path)?;
        let file = self.open(&dataset)?;
        Ok(self.read(&file, file.choose(flag, name)?, &self.selection)?.into())
    }

    fn open<'a>(&self, dataset: &'a Dataset) -> Result<File<'a>> {
        let cube = Cube::is_in(dataset).then(|| Cube::open(dataset)).transpose()?;
        if let Some(cube) = &cube {
            check_same_cube(cube, &self.start.atmosphere.grid)?;
        }
        Ok(File { dataset, cube })
    }

    fn read(&self, file: &File, variable: &NcVariable, selection: &Selection) -> Result<Record> {
        let Some(cube) = &file.cube else {
            let gridded = Gridded::new(file.dataset, variable, selection, self.gaps)?;
            let (record, date) = nearest_record(&gridded.field, self.start.instant)?;
            let values = gridded.read(file.dataset, record, f64::INFINITY)?;
            let means = gridded.cell_means(&values, &self.start.atmosphere.grid)?;
            return Ok(Record { field: gridded.field, means, date });
        };
        let (field, n) = (cube.field(variable, selection)?, cube.n);
        let (record, date) = nearest_record(&field, self.start.instant)?;
        let mut values = field.read(file.dataset, record)?;
        let place = |k: usize| format!("nf {}, Ydim {}, Xdim {}", k / (n * n) + 1, k / n % n + 1, k % n + 1);
        self.gaps.fill(&field, &mut values, place).with_context(|| field.to_string())?;
        let levels = values.nrows();
        Ok(Record { field, means: values.into_shape_with_order((levels, 6, n, n))?, date })
    }

    /// The pressures in Pa around the layers of `field`, [interface, 6, n, n]. Hybrid levels stand on the file's
    /// surface pressure, or failing that on the run's.
    fn interfaces(&self, file: &File, field: &Field) -> Result<Array4<f64>> {
        let (levels, n) = (field.levels_from_the_top().len(), self.start.atmosphere.n());
        let mut interfaces = memory::zeros((levels + 1, 6, n, n))?;
        if let Some(layers) = field.layers() {
            let own = surface::find(file.dataset, layers).filter(|_| layers.follow_the_ground());
            let own = own.map(|variable| self.pressures(file, variable, &self.selection)).transpose()?;
            let surface = own.as_ref().map_or(self.start.surface.view(), |own| own.index_axis(Axis(0), 0));
            for (mut pressures, interface) in interfaces.outer_iter_mut().zip(&layers.interfaces) {
                pressures.zip_mut_with(&surface, |pressure, &surface| *pressure = interface.at(surface));
            }
        } else {
            let variable = file.cube.as_ref().and_then(Cube::thickness).with_context(|| {
                let axis = field.level_axis().map_or("lev", |axis| &axis.name);
                format!("{field} has levels, but no pressures for them: choose one with --select {axis}=VALUE")
            })?;
            let thickness = self.pressures(file, variable, &self.selection.or_all_levels())?;
            ensure!(thickness.dim().0 == levels, "{field} is not on the levels of {}", variable.name());
            interfaces.slice_mut(s![1.., .., .., ..]).assign(&thickness);
            interfaces.accumulate_axis_inplace(Axis(0), |above, below| *below += above);
        }
        let rises = interfaces.lanes(Axis(0)).into_iter().all(|column| column.iter().is_sorted_by(|a, b| a < b));
        ensure!(rises, "some layers of {field} hold no air: check the pressures in that file");
        Ok(interfaces)
    }

    /// In Pa.
    fn pressures(&self, file: &File, variable: &NcVariable, selection: &Selection) -> Result<Array4<f64>> {
        let Record { field, means, .. } = self.read(file, variable, selection)?;
        let unit = Unit::of_pressure(&field)?;
        Ok(means.mapv_into(|stored| unit.to_si(stored)))
    }

    fn remap(&self, means: &Array4<f64>, interfaces: &Array4<f64>, layers: &Layers) -> Result<Array4<f64>> {
        let mut remapped = self.start.atmosphere.zeros()?;
        for (panel, j, i) in indices(self.start.surface.dim()) {
            let [values, interfaces] = [means, interfaces].map(|array| array.slice(s![.., panel, j, i]).to_vec());
            for (level, pair) in layers.interfaces.windows(2).enumerate() {
                let [above, below] =
                    [pair[0], pair[1]].map(|interface| interface.at(self.start.surface[[panel, j, i]]));
                remapped[[level, panel, j, i]] = mean_between(above, below, &interfaces, &values);
            }
        }
        Ok(remapped)
    }
}

impl From<Record> for Tracer {
    fn from(Record { field, means, date }: Record) -> Self {
        let long_name = format!("{} from {}{}{date}", field.name, field.path.display(), field.chosen());
        Self { axes: field.axes, ..Self::new(leaf(&field.name).into(), long_name, field.units, means) }
    }
}

impl<'a> File<'a> {
    /// The variable that the user named, or else the only candidate.
    fn choose(&self, flag: &str, name: &FieldName) -> Result<&'a NcVariable> {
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

/// The record, and words that say which it is if there was a choice.
fn nearest_record(field: &Field, start: f64) -> Result<(usize, String)> {
    // With one record the time does not matter, nor whether its units can be read.
    let times = if field.records() > 1 { field.times()? } else { None };
    let Some((calendar, instants)) = times else { return Ok((0, String::new())) };
    let away = |record: &usize| (instants[*record] - start).abs();
    let record = (0..instants.len()).min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or_default();
    Ok((record, format!(", {}", calendar.date(instants[record]))))
}

fn check_same_cube(cube: &Cube, grid: &cslr::Grid) -> Result<()> {
    let (dataset, n, ours) = (cube.dataset, cube.n, grid.corners()?);
    ensure!(cube.longitude.dim() == ours.0.dim(), "{dataset} has {n} cells along a panel's edge: give --n {n}");
    let at = |longitude: &f64, latitude: &f64| point(longitude.to_radians(), latitude.to_radians());
    let corners = Zip::from(&cube.longitude).and(&cube.latitude).and(&ours.0).and(&ours.1);
    ensure!(
        corners.all(|a, b, c, d| distance(at(a, b), at(c, d)) < 1e-5),
        "{dataset} is on another cube than that of GEOS and cslr run: regrid it to longitude and latitude first"
    );
    Ok(())
}
