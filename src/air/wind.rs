//! The wind form's flow: the host's eastward and northward winds, as Courant numbers along the rings.

use super::seams::{Mismatch, Seams};
use super::{Flow, Line, Pace, Survey, way};
use crate::air::departure::mass::Workspace;
use crate::air::departure::plan::Plan;
use crate::air::departure::wind::{self, Currents};
use crate::air::splitting::Stage;
use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::base::sheet::{Rows, Stagger};
use crate::grid::geometry::Geometry;
use crate::grid::panels::{component, direction};
use crate::grid::patch::Patch;
use crate::host::field::{Field, place};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Place, Request};

/// The most that the Courant number of a sub-step changes over one cell. Departure points cross at about 0.7.
const MOST_STRAIN: f64 = 0.5;

/// One direction of one patch, with a value for each face of each line of the lattice.
#[derive(Default)]
pub struct Way<T: Float> {
    pub currents: Currents<T>,
    /// √G at the face.
    pub jacobian: Rows<T>,
    /// The cells crossed for each radius that the air moves east, and north.
    projections: [Rows<T>; 2],
    /// Faces and lines.
    size: [usize; 2],
    survey: Survey,
}

/// Room for one level's winds.
pub struct Winds<T: Float> {
    pub ways: Vec<Way<T>>,
    seams: Seams<T>,
    halo: usize,
}

impl<T: Float> Winds<T> {
    pub fn new(domain: &mut Domain) -> Result<Self> {
        let mut ways = Vec::new();
        for patch in &domain.grid.patches {
            for direction in 0..2 {
                ways.push(Way::new(&domain.grid.geometry, patch, direction)?);
            }
        }
        let mut winds = Self { ways, seams: Seams::new(domain, Stagger::LATTICE)?, halo: 0 };
        winds.reserve(domain, 6)?;
        Ok(winds)
    }

    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        if halo <= self.halo {
            return Ok(());
        }
        // A failure leaves some rows without their weights.
        self.halo = 0;
        let geometry = &domain.grid.geometry;
        for (way, span) in self.ways.iter_mut().zip(domain.grid.patches.iter().flat_map(|patch| patch.spans)) {
            let Currents { courant, face_weight, cell_weight } = &mut way.currents;
            courant.reshape(way.size, [halo, 0])?;
            for (inside, weights) in [face_weight, cell_weight].into_iter().enumerate() {
                weights.reshape(way.size, [halo, 0])?;
                for line in 0..way.size[1] {
                    for cell in -(halo as isize)..(span.cells + halo) as isize {
                        let along = (span.start as isize + cell).rem_euclid(geometry.n as isize) as usize;
                        let weight = geometry.weight([2 * along + inside, 2 * span.first_row + line]);
                        weights.onward_mut(cell, line as isize)[0] = T::of(weight);
                    }
                }
            }
        }
        domain.halos.reserve::<T>(&request([halo; 3]))?;
        self.halo = halo;
        Ok(())
    }
}

impl<T: Float> Way<T> {
    fn new(geometry: &Geometry, patch: &Patch, along: usize) -> Result<Self> {
        let span = patch.spans[along];
        let mut way = Self { size: [span.cells + 1, 2 * span.rows + 1], ..Self::default() };
        let [east, north] = &mut way.projections;
        [&mut way.jacobian, east, north].into_iter().try_for_each(|rows| rows.reshape(way.size, [0, 0]))?;
        let frame = [patch.frame[0], patch.frame[1 + along], patch.frame[2 - along]];
        for line in 0..way.size[1] {
            for face in 0..way.size[0] {
                let (x, y) = (geometry.at_site(2 * (span.start + face)), geometry.at_site(2 * span.first_row + line));
                let point = direction(frame, x, y);
                let (sin, cos) = point[1].atan2(point[0]).sin_cos();
                let compass = [[-sin, cos, 0.0], [-point[2] * cos, -point[2] * sin, point[0].hypot(point[1])]];
                for (rows, heading) in way.projections.iter_mut().zip(compass) {
                    // X is the ratio of two components of the point, and this is its derivative.
                    let growth =
                        (component(heading, frame[1]) - x * component(heading, frame[0])) / component(point, frame[0]);
                    rows.onward_mut(face as isize, line as isize)[0] = T::of(growth / geometry.slope(x));
                }
                way.jacobian.onward_mut(face as isize, line as isize)[0] = T::of(geometry.jacobian(x, y));
            }
        }
        Ok(way)
    }

    fn lines(&self) -> impl Iterator<Item = &[T]> {
        (0..self.size[1] as isize).map(|line| &self.currents.courant.from(0, line)[..self.size[0]])
    }

    fn measure(&mut self) {
        let mut survey = Survey::default();
        for pair in self.lines().flat_map(|line| line.windows(2)) {
            let [low, high] = [pair[0].double(), pair[1].double()];
            let fastest = if (low - high).is_finite() { low.abs().max(high.abs()) } else { f64::INFINITY };
            (survey.courant, survey.division) = (survey.courant.max(fastest), survey.division.max((high - low).abs()));
        }
        self.survey = survey;
    }
}

fn request(cells: [usize; 3]) -> Request<'static> {
    Request { cells, rows: 0, beside: false, stagger: [Stagger::CELLS, Stagger::LATTICE], lanes: &[1] }
}

/// The winds of one call. They must have been checked to be finite.
pub struct WindFlow<'a, T: Float> {
    pub room: &'a mut Winds<T>,
    pub dt: f64,
    /// Eastward and northward.
    pub winds: [Field<'a, T>; 2],
}

impl<T: Float> WindFlow<'_, T> {
    /// Finds a level's Courant numbers.
    pub fn gather(&mut self, domain: &mut Domain, level: usize) -> Result<Option<Mismatch>> {
        let Self { room: Winds { ways, seams, .. }, dt, winds } = self;
        let Domain { team, grid, .. } = domain;
        let scale = *dt / grid.radius;
        team.for_each(ways, |index, way| {
            let [east, north] = winds.each_ref().map(|wind| wind.sheet(grid, index / 2, level, 0, 1).along(index % 2));
            for line in 0..way.size[1] as isize {
                let [to_east, to_north] = way.projections.each_ref().map(|rows| rows.from(0, line));
                for (face, courant) in way.currents.courant.onward_mut(0, line)[..way.size[0]].iter_mut().enumerate() {
                    // SAFETY: the shapes have been checked.
                    let [east, north] = [east, north].map(|wind| unsafe { *wind.at(2 * face as isize, line) });
                    *courant = T::of(scale * (east * to_east[face] + north * to_north[face]).double());
                }
            }
        });
        // SAFETY: the rows hold every face.
        unsafe { seams.join(domain, |way| ways[way].currents.courant.sheet(), |_, _| 1.0) }
    }
}

impl<T: Float> Flow<T> for WindFlow<'_, T> {
    const DENSITY: bool = true;

    fn survey(&mut self, domain: &mut Domain, level: usize) -> Result<Result<Survey>> {
        let mismatch = self.gather(domain, level)?;
        domain.team.for_each(&mut self.room.ways, |_, way| way.measure());
        let survey = self.room.ways.iter().fold(Survey::default(), |all, way| all.max(way.survey));
        let Some(Mismatch { patch, direction, cell: [along, row], ours, theirs }) = mismatch else {
            return Ok(Ok(survey));
        };
        let patch = &domain.grid.patches[patch];
        let message = format!(
            "the wind crosses {ours:.4} cells on the rim of the cell at {}, but {theirs:.4} in the panel or block beyond \
             it: give the winds at the points that the grid call returns",
            place(patch.block.panel, patch.host_cell(direction, along, row), level, None)
        );
        Ok(Err(crate::Error::new(crate::ErrorKind::RimFlux, message)))
    }

    fn refuse_fastest(&self, domain: &Domain, level: usize, courant: f64) -> Result<()> {
        let Some((index, way)) = self.room.ways.iter().enumerate().find(|(_, way)| way.survey.courant == courant)
        else {
            return Ok(());
        };
        let speeds = way.lines().flatten().map(|courant| courant.double().abs()).enumerate();
        let fastest = speeds.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(site, _)| site);
        let (face, line) = (fastest % way.size[0], fastest / way.size[0]);
        let patch = &domain.grid.patches[index / 2];
        refuse!(
            Flux,
            "the wind crosses {courant:.3e} cells in one step at {}, which is more than the whole sphere: check the \
             units of dt, the winds and the radius",
            place(
                patch.block.panel,
                patch.host_cell(index % 2, face.saturating_sub(1), line.saturating_sub(1) / 2),
                level,
                None
            )
        )
    }

    fn pace(survey: &Survey, n: usize) -> Option<Pace> {
        let substeps = if survey.courant == 0.0 { 0.0 } else { (survey.division / MOST_STRAIN).ceil().max(1.0) };
        let widths = Stage::SHARES.map(|share| (1.001 * share * survey.courant / substeps.max(1.0) + 1.0) as usize);
        (survey.courant <= 4.0 * n as f64).then_some(Pace { substeps: substeps as usize, widths })
    }

    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        self.room.reserve(domain, halo + 1)
    }

    fn load(&mut self, domain: &mut Domain, level: usize, halos: [usize; 3]) -> Result<()> {
        self.gather(domain, level)?;
        assert!(halos.iter().all(|&halo| halo < self.room.halo));
        let sheet = |at: Place| self.room.ways[way(at)].currents.courant.sheet();
        // SAFETY: the rows have that halo, and it lies outside the patch's own cells.
        unsafe { domain.fill_halos(&request(halos.map(|halo| halo + 1)), |_, at| sheet(at), |_, at, _, _| sheet(at)) }
    }

    fn plan(&self, line: &Line<T>, _: &mut Workspace<T>, plan: &mut Plan<T>) {
        wind::plan(
            &self.room.ways[2 * line.patch + line.direction].currents,
            line.track,
            line.stage.share,
            line.index,
            plan,
        );
    }
}
