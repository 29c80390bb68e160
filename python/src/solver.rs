//! The class `Solver`: each call's signature and docstring.

#![allow(clippy::too_many_arguments, reason = "they are Python's keywords")]

use cslr::ndarray::Array3;
use cslr::{Config, Grid, Panels};
use numpy::{IntoPyArray, PyArray3};
use pyo3::prelude::*;

use crate::arrays::Arrays;
use crate::arrays::Place::{Cells, Faces, Lattice};
use crate::config::{self, DOMAINS, PRECISIONS, SCHEMES, SPACINGS, choose, count};
use crate::errors::run;
use crate::owner::{AnySolver, Owner};
use crate::points::{self, Located};
use crate::reports::{BalanceReport, Step, Summary};
use crate::step::Adjoint;
use crate::step::{Forward, directions};

type Given<'py> = Bound<'py, PyAny>;
type Map<'py> = Bound<'py, PyArray3<f64>>;

/// Evaluates `$body` with the library's solver in its precision, and with the means to view the call's arrays.
macro_rules! lend {
    ($self:ident, $py:expr, |$solver:ident $(, $arrays:pat_param)?| $body:expr) => {
        $self.owner.lend($py, |solver| match solver {
            AnySolver::Double($solver) => {
                $(let $arrays = Arrays::<f64>::new(&$self.config);)?
                $body
            }
            AnySolver::Single($solver) => {
                $(let $arrays = Arrays::<f32>::new(&$self.config);)?
                $body
            }
        })
    };
}

/// Moves tracers on a cubed sphere with `n` cells along a panel's edge, or on a plane.
///
/// The caller's NumPy arrays are the whole state. They are updated in place, with no copy, and may lie in memory in any
/// order. A plane has one panel.
///
///     air, air_to       [level, panel, j, i]           each cell's air mass, in any unit
///     flux_i            [level, panel, j, i + 1]       air that crosses each low-i face toward higher i in the step
///     flux_j            [level, panel, j + 1, i]       the same along j
///     flux_k            [level + 1, panel, j, i]       the same between levels
///     q, sensitivity    [tracer, level, panel, j, i]   cell means
///     east, north       [level, panel, 2 j + 1, 2 i + 1]
///     tracer_flux_*     as that flux, with the tracers first
///     outside_*         as q, but 2 along that direction: the low end and the high end
///
/// A refused call raises TypeError or ValueError, and changes no array. Indices count from 0, but the places named in
/// messages count from 1. Calls release the GIL, so no other thread may use the solver or write its arrays meanwhile.
///
/// Parameters
/// ----------
/// n, levels, tracers
///     The sizes. On a plane, `n` counts the cells along i.
/// scheme
///     "cslr1m", "monotone7", "linear7", "quartic", "cslr1", "cslr0" or "csl2". Only "linear7" has an adjoint.
/// panels
///     "standard", "fv3", "cam_se", "lfric" or "lfric_mesh". Or six rows, each with a panel's centre, i axis and j axis,
///     as ±1, ±2, ±3 for ±x, ±y, ±z. Greenwich is +x and north is +z.
/// threads
///     The threads that work on a call, counting the caller's. With more than one, a forked process cannot use it.
/// precision
///     "double" for arrays of float64, or "single" for float32. The grid's arrays are always float64.
/// check_values
///     Whether calls look for NaN and infinity in the tracers. Air, fluxes and winds are always checked.
/// spacing, longitude_shift, radius
///     "equiangular" or "equi_edge"; the degrees by which the cube is turned east; and the unit of length.
/// solid_cells
///     Whether a cell with no air is land, and takes no part.
/// domain, n_j, periodic
///     "sphere" or "plane"; a plane's cells along j; and whether it is periodic along i and along j, or open.
#[pyclass(module = "cslr", frozen)]
pub struct Solver {
    config: Config,
    owner: Owner,
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(
        signature = (
            n, *, levels=1, tracers=1, scheme="cslr1m", panels=Panels::Standard, threads=1, precision="double",
            check_values=true, spacing="equiangular", longitude_shift=0.0, radius=6.371e6, solid_cells=false,
            domain="sphere", n_j=0, periodic=[false, false]
        ),
        text_signature = "(n, *, levels=1, tracers=1, scheme='cslr1m', panels='standard', threads=1, \
            precision='double', check_values=True, spacing='equiangular', longitude_shift=0.0, radius=6371000.0, \
            solid_cells=False, domain='sphere', n_j=0, periodic=(False, False))"
    )]
    fn new(
        py: Python,
        n: i64,
        levels: i64,
        tracers: i64,
        scheme: &str,
        #[pyo3(from_py_with = config::panels)] panels: Panels,
        threads: i64,
        precision: &str,
        check_values: bool,
        spacing: &str,
        longitude_shift: f64,
        radius: f64,
        solid_cells: bool,
        domain: &str,
        n_j: i64,
        periodic: [bool; 2],
    ) -> PyResult<Self> {
        let mut config = Config::new(count("n", n)?, count("levels", levels)?, count("tracers", tracers)?);
        config.scheme = choose("scheme", scheme, &SCHEMES)?;
        config.panels = panels;
        config.threads = count("threads", threads)?;
        config.check_values = check_values;
        config.spacing = choose("spacing", spacing, &SPACINGS)?;
        config.longitude_shift = longitude_shift;
        config.radius = radius;
        config.solid_cells = solid_cells;
        config.domain = choose("domain", domain, &DOMAINS)?;
        config.n_j = count("n_j", n_j)?;
        config.periodic = periodic;
        let owner = Owner::new(py, &config, choose("precision", precision, &PRECISIONS)?)?;
        Ok(Self { config, owner })
    }

    /// Frees the solver's memory and ends its threads now, which otherwise happens when nothing refers to it.
    ///
    /// It may be called again. Any other call then raises RuntimeError.
    fn finalize(&self) -> PyResult<()> {
        self.owner.finalize()
    }

    /// Sets the range that the bounded schemes keep a tracer within. It starts as [0, inf]; either end may be infinite.
    fn set_bounds(&self, py: Python, tracer: i64, lower: f64, upper: f64) -> PyResult<()> {
        let tracer = count("tracer", tracer)?;
        lend!(self, py, |solver| run(py, || solver.set_bounds(tracer, lower, upper)))
    }

    /// Makes some tracers a family: if `members`, each times its weight, add up to the tracer `total`, they keep doing so.
    ///
    /// With None as `total`, their sum moves as one tracer would. With no `weights`, all are 1. A tracer belongs to one
    /// family at most.
    #[pyo3(signature = (total, members, weights=None))]
    fn set_family(&self, py: Python, total: Option<i64>, members: Vec<i64>, weights: Option<Vec<f64>>) -> PyResult<()> {
        let total = total.map(|total| count("total", total)).transpose()?;
        let members = members.into_iter().map(|member| count("a member", member)).collect::<PyResult<Vec<_>>>()?;
        lend!(self, py, |solver| run(py, || solver.set_family(total, &members, weights.as_deref())))
    }

    /// Moves the mixing ratios `q` by one step within each level. `air` becomes the air after the step.
    ///
    /// `moments`, from `init_moments`, is updated too. Without it, a step can take `outside_i` and `outside_j`, the mixing
    /// ratios of air that enters a plane, and can fill `tracer_flux_i` and `tracer_flux_j` with the tracer mass that
    /// crosses each face.
    #[pyo3(signature = (
        air, flux_i, flux_j, q, moments=None, *, outside_i=None, outside_j=None, tracer_flux_i=None, tracer_flux_j=None
    ))]
    fn advect<'py>(
        &self,
        air: Given<'py>,
        flux_i: Given<'py>,
        flux_j: Given<'py>,
        q: Given<'py>,
        moments: Option<Given<'py>>,
        outside_i: Option<Given<'py>>,
        outside_j: Option<Given<'py>>,
        tracer_flux_i: Option<Given<'py>>,
        tracer_flux_j: Option<Given<'py>>,
    ) -> PyResult<()> {
        let flux = [Some(flux_i), Some(flux_j), None];
        let (outside, tracer_flux) = ([outside_i, outside_j, None], [tracer_flux_i, tracer_flux_j, None]);
        self.forward(&Forward { air, flux, q, moments, outside, tracer_flux, is_transport: false })
    }

    /// As `advect`, with vertical fluxes too.
    ///
    /// The first and last level of `flux_k` must be 0, unless an `outside` or a `tracer_flux` is given. Air that enters a
    /// column there has the mixing ratio `outside_k`.
    #[pyo3(signature = (
        air, flux_i, flux_j, flux_k, q, moments=None, *, outside_i=None, outside_j=None, outside_k=None,
        tracer_flux_i=None, tracer_flux_j=None, tracer_flux_k=None
    ))]
    fn advect_3d<'py>(
        &self,
        air: Given<'py>,
        flux_i: Given<'py>,
        flux_j: Given<'py>,
        flux_k: Given<'py>,
        q: Given<'py>,
        moments: Option<Given<'py>>,
        outside_i: Option<Given<'py>>,
        outside_j: Option<Given<'py>>,
        outside_k: Option<Given<'py>>,
        tracer_flux_i: Option<Given<'py>>,
        tracer_flux_j: Option<Given<'py>>,
        tracer_flux_k: Option<Given<'py>>,
    ) -> PyResult<()> {
        let flux = [Some(flux_i), Some(flux_j), Some(flux_k)];
        let (outside, tracer_flux) = ([outside_i, outside_j, outside_k], [tracer_flux_i, tracer_flux_j, tracer_flux_k]);
        self.forward(&Forward { air, flux, q, moments, outside, tracer_flux, is_transport: false })
    }

    /// As `advect` or `advect_3d` without moments, with the arrays of all directions in tuples.
    ///
    /// `flux` is `(flux_i, flux_j)` or `(flux_i, flux_j, flux_k)`. `outside` and `tracer_flux` are the same, and any of
    /// their members may be None. Air may cross the ends of a column.
    #[pyo3(signature = (air, flux, q, outside=None, tracer_flux=None))]
    fn transport<'py>(
        &self,
        air: Given<'py>,
        flux: Given<'py>,
        q: Given<'py>,
        outside: Option<&Given<'py>>,
        tracer_flux: Option<&Given<'py>>,
    ) -> PyResult<()> {
        let flux = directions("flux", Some(&flux))?;
        let (outside, tracer_flux) = (directions("outside", outside)?, directions("tracer_flux", tracer_flux)?);
        self.forward(&Forward { air, flux, q, moments: None, outside, tracer_flux, is_transport: true })
    }

    /// Moves each column's tracers onto new layers. `air` ends as `air_to`, scaled to the column's own total.
    fn remap<'py>(&self, py: Python<'py>, air: Given<'py>, air_to: Given<'py>, q: Given<'py>) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (air, air_to) = (arrays.write("air", Cells, &air)?, arrays.read("air_to", Cells, &air_to)?);
            let q = arrays.write("q", Cells, &q)?;
            run(py, || solver.remap(air, air_to, q))
        })
    }

    /// The transpose of `advect`, with the scheme "linear7".
    ///
    /// `sensitivity` comes as ∂J/∂q after the step, and becomes ∂J/∂q before it. `air` is that at the start of the forward
    /// step, and is only read. `outside_i` and `outside_j` are filled with ∂J/∂outside.
    #[pyo3(signature = (air, flux_i, flux_j, sensitivity, *, outside_i=None, outside_j=None))]
    fn advect_adjoint<'py>(
        &self,
        air: Given<'py>,
        flux_i: Given<'py>,
        flux_j: Given<'py>,
        sensitivity: Given<'py>,
        outside_i: Option<Given<'py>>,
        outside_j: Option<Given<'py>>,
    ) -> PyResult<()> {
        let (flux, outside) = ([Some(flux_i), Some(flux_j), None], [outside_i, outside_j, None]);
        self.adjoint(&Adjoint { air, flux, sensitivity, outside })
    }

    /// The transpose of `advect_3d`, as `advect_adjoint` is that of `advect`.
    #[pyo3(signature = (air, flux_i, flux_j, flux_k, sensitivity, *, outside_i=None, outside_j=None, outside_k=None))]
    fn advect_3d_adjoint<'py>(
        &self,
        air: Given<'py>,
        flux_i: Given<'py>,
        flux_j: Given<'py>,
        flux_k: Given<'py>,
        sensitivity: Given<'py>,
        outside_i: Option<Given<'py>>,
        outside_j: Option<Given<'py>>,
        outside_k: Option<Given<'py>>,
    ) -> PyResult<()> {
        let (flux, outside) = ([Some(flux_i), Some(flux_j), Some(flux_k)], [outside_i, outside_j, outside_k]);
        self.adjoint(&Adjoint { air, flux, sensitivity, outside })
    }

    /// The transpose of `transport`, as `advect_adjoint` is that of `advect`.
    ///
    /// `outside_sensitivity` is a tuple like `outside`, whose arrays are filled with ∂J/∂outside.
    #[pyo3(signature = (air, flux, sensitivity, outside_sensitivity=None))]
    fn transport_adjoint<'py>(
        &self,
        air: Given<'py>,
        flux: Given<'py>,
        sensitivity: Given<'py>,
        outside_sensitivity: Option<&Given<'py>>,
    ) -> PyResult<()> {
        let (flux, outside) =
            (directions("flux", Some(&flux))?, directions("outside_sensitivity", outside_sensitivity)?);
        self.adjoint(&Adjoint { air, flux, sensitivity, outside })
    }

    /// The transpose of `remap`, with the scheme "linear7".
    ///
    /// `sensitivity` comes as ∂J/∂q after the remap, and becomes ∂J/∂q before it. `air` is that before the forward
    /// remap, and is only read.
    fn remap_adjoint<'py>(
        &self,
        py: Python<'py>,
        air: Given<'py>,
        air_to: Given<'py>,
        sensitivity: Given<'py>,
    ) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (air, air_to) = (arrays.read("air", Cells, &air)?, arrays.read("air_to", Cells, &air_to)?);
            let sensitivity = arrays.write("sensitivity", Cells, &sensitivity)?;
            run(py, || solver.remap_adjoint(air, air_to, sensitivity))
        })
    }

    /// Corrects `flux_i` and `flux_j` as little as it can, and fills `flux_k`, so that `advect_3d` takes `air` to `air_to`.
    ///
    /// `air_to` counts as scaled to the sphere's total of `air`. Both are only read.
    fn balance<'py>(
        &self,
        py: Python<'py>,
        air: Given<'py>,
        air_to: Given<'py>,
        flux_i: Given<'py>,
        flux_j: Given<'py>,
        flux_k: Given<'py>,
    ) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (air, air_to) = (arrays.read("air", Cells, &air)?, arrays.read("air_to", Cells, &air_to)?);
            let flux_i = arrays.write("flux_i", Faces(0), &flux_i)?;
            let flux_j = arrays.write("flux_j", Faces(1), &flux_j)?;
            let flux_k = arrays.write("flux_k", Faces(2), &flux_k)?;
            run(py, || solver.balance(air, air_to, flux_i, flux_j, flux_k))
        })
    }

    /// Fills `flux_i` and `flux_j` with the air that the winds carry in a step of length `dt`.
    ///
    /// `east` and `north` are the winds at `wind_points` in the middle of the step, in the unit of `radius` per unit of
    /// `dt`. The fluxes keep every air mass positive, at any Courant number.
    fn mass_fluxes<'py>(
        &self,
        py: Python<'py>,
        dt: f64,
        east: Given<'py>,
        north: Given<'py>,
        air: Given<'py>,
        flux_i: Given<'py>,
        flux_j: Given<'py>,
    ) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (east, north) = (arrays.read("east", Lattice, &east)?, arrays.read("north", Lattice, &north)?);
            let air = arrays.read("air", Cells, &air)?;
            let flux_i = arrays.write("flux_i", Faces(0), &flux_i)?;
            let flux_j = arrays.write("flux_j", Faces(1), &flux_j)?;
            run(py, || solver.mass_fluxes(dt, east, north, air, flux_i, flux_j))
        })
    }

    /// Moves the densities `q`, which are masses per area, by one step of winds as for `mass_fluxes`.
    ///
    /// A uniform field does not stay uniform, so mixing ratios need `advect`.
    #[pyo3(signature = (dt, east, north, q, moments=None))]
    fn advect_density<'py>(
        &self,
        py: Python<'py>,
        dt: f64,
        east: Given<'py>,
        north: Given<'py>,
        q: Given<'py>,
        moments: Option<Given<'py>>,
    ) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (east, north) = (arrays.read("east", Lattice, &east)?, arrays.read("north", Lattice, &north)?);
            let q = arrays.write("q", Cells, &q)?;
            let moments = moments.as_ref().map(|moments| arrays.write_moments(moments)).transpose()?;
            run(py, || solver.advect_density(dt, east, north, q, moments))
        })
    }

    /// The length of `moments`, a contiguous array with one axis. It is 0 for "monotone7" and "linear7".
    fn moments_len(&self, py: Python) -> PyResult<usize> {
        lend!(self, py, |solver| Ok(solver.moments_len()))
    }

    /// Fills `moments` from the cell means `q`. Set the bounds first. A scheme with no moments needs no array.
    #[pyo3(signature = (air, q, moments=None))]
    fn init_moments<'py>(
        &self,
        py: Python<'py>,
        air: Given<'py>,
        q: Given<'py>,
        moments: Option<Given<'py>>,
    ) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (air, q) = (arrays.read("air", Cells, &air)?, arrays.read("q", Cells, &q)?);
            let moments = moments.as_ref().map(|moments| arrays.write_moments(moments)).transpose()?;
            run(py, || solver.init_moments(air, q, moments.unwrap_or_default()))
        })
    }

    /// Fills `moments` from `lattice`, which is `[tracer, level, panel, 2 j + 1, 2 i + 1]`.
    ///
    /// An even index is on a cell's edge and an odd one inside it. So `lattice` holds the values at corners, the means
    /// along faces, and the cell means, which should be those of `q`.
    fn set_moments<'py>(&self, py: Python<'py>, lattice: Given<'py>, moments: Given<'py>) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (lattice, moments) = (arrays.read("lattice", Lattice, &lattice)?, arrays.write_moments(&moments)?);
            run(py, || solver.set_moments(lattice, moments))
        })
    }

    /// Fills `lattice` from `moments`: the inverse of `set_moments`.
    fn get_moments<'py>(&self, py: Python<'py>, moments: Given<'py>, lattice: Given<'py>) -> PyResult<()> {
        lend!(self, py, |solver, mut arrays| {
            let (moments, lattice) = (arrays.read_moments(&moments)?, arrays.write("lattice", Lattice, &lattice)?);
            run(py, || solver.get_moments(moments, lattice))
        })
    }

    /// Returns the longitude and the latitude of the cells' centres, `[panel, j, i]`, in degrees.
    ///
    /// Longitudes are in [0, 360).
    fn centres<'py>(&self, py: Python<'py>) -> PyResult<(Map<'py>, Map<'py>)> {
        self.coordinates(py, Grid::centres)
    }

    /// As `centres`, for the cells' corners, `[panel, j + 1, i + 1]`.
    fn corners<'py>(&self, py: Python<'py>) -> PyResult<(Map<'py>, Map<'py>)> {
        self.coordinates(py, Grid::corners)
    }

    /// As `centres`, for the points where winds are wanted, `[panel, 2 j + 1, 2 i + 1]`.
    ///
    /// They are the corners, the middles of faces, and the centres.
    fn wind_points<'py>(&self, py: Python<'py>) -> PyResult<(Map<'py>, Map<'py>)> {
        self.coordinates(py, Grid::points)
    }

    /// Returns the cells' areas, `[panel, j, i]`, in the unit of `radius` squared.
    fn areas<'py>(&self, py: Python<'py>) -> PyResult<Map<'py>> {
        Ok(self.on_grid(py, |grid| run(py, || grid.areas()))?.into_pyarray(py))
    }

    /// Returns `cells, weights`: the four cells around each point, and the weights that interpolate their means to it.
    ///
    /// The points are numbers or arrays, in degrees. `cells` is a tuple of indices, `(panel, j, i)`. Each of those, and
    /// `weights`, has the points' shape and a last axis of 4. The weights are not negative, and add up to 1. For a
    /// `field` that is `[panel, j, i]`:
    ///
    ///     values = (field[cells] * weights).sum(axis=-1)
    ///     np.add.at(field, cells, weights * values[..., None])  # the transpose; a cell may come twice
    fn locate<'py>(&self, py: Python<'py>, longitude: Given<'py>, latitude: Given<'py>) -> PyResult<Located<'py>> {
        let angles = points::angles(&longitude, &latitude)?;
        self.on_grid(py, |grid| points::locate(grid, angles))
    }

    /// Returns a list with each tracer's `Summary`: its mass and range. For densities, give the areas as `air`.
    fn summarise<'py>(&self, py: Python<'py>, air: Given<'py>, q: Given<'py>) -> PyResult<Vec<Summary>> {
        let tracers = lend!(self, py, |solver, mut arrays| {
            let (air, q) = (arrays.read("air", Cells, &air)?, arrays.read("q", Cells, &q)?);
            run(py, || solver.summarise(air, q))
        })?;
        Ok(tracers.iter().map(|tracer| Summary { mass: tracer.mass, min: tracer.min, max: tracer.max }).collect())
    }

    /// Returns a `Step`, with the Courant number and the sub-steps of the last step that succeeded.
    fn last_step(&self, py: Python) -> PyResult<Step> {
        let report = lend!(self, py, |solver| Ok(solver.last_step()))?;
        Ok(Step { courant: report.courant, substeps: report.substeps })
    }

    /// Returns a `BalanceReport` on the last `balance` that succeeded.
    fn last_balance(&self, py: Python) -> PyResult<BalanceReport> {
        let report = lend!(self, py, |solver| Ok(solver.last_balance()))?;
        Ok(BalanceReport { correction: report.correction, iterations: report.iterations })
    }
}

impl Solver {
    fn forward(&self, step: &Forward) -> PyResult<()> {
        lend!(self, step.air.py(), |solver, arrays| step.take(solver, arrays))
    }

    fn adjoint(&self, step: &Adjoint) -> PyResult<()> {
        lend!(self, step.air.py(), |solver, arrays| step.take(solver, arrays))
    }

    fn on_grid<R>(&self, py: Python, call: impl FnOnce(&Grid) -> PyResult<R>) -> PyResult<R> {
        lend!(self, py, |solver| call(solver.grid()))
    }

    fn coordinates<'py>(
        &self,
        py: Python<'py>,
        find: impl FnOnce(&Grid) -> cslr::Result<(Array3<f64>, Array3<f64>)> + Send,
    ) -> PyResult<(Map<'py>, Map<'py>)> {
        let (longitude, latitude) = self.on_grid(py, |grid| run(py, || find(grid)))?;
        Ok((longitude.into_pyarray(py), latitude.into_pyarray(py)))
    }
}
