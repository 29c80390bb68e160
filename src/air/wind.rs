//! The host's eastward and northward winds, as Courant numbers along the rings.

use super::measures::Measures;
use super::seams::{self, Mismatch};
use super::survey::Survey;
use super::trial::FIRST_HALO;
use crate::base::copy::scale;
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::base::lanes::Float;
use crate::base::memory::try_collect;
use crate::base::rect::Stagger;
use crate::base::rows::Rows;
use crate::grid::geometry::Geometry;
use crate::grid::panels::{component, direction};
use crate::grid::patch::{Patch, Span};
use crate::host::checks::place;
use crate::host::field::Input;
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::ends;
use crate::parallel::halo::{Request, Source, Wanted};

/// One direction of one patch. Each array has a row for each line of the lattice, and a value for each face.
pub struct WindLines<T: Float> {
    span: Span,
    /// The cells that the wind crosses during the step, forward along the ring.
    pub courant: Rows<T>,
    /// The moments of √G on the face, and inside the cell ahead of it.
    pub weights: [Rows<T>; 2],
    /// √G at the face.
    pub jacobian: Rows<T>,
    /// The cells crossed for each radius that the air moves east, and north.
    projections: [Rows<T>; 2],
    /// A copy of one level's eastward or northward wind, in the patch's orientation.
    wind: Rows<T>,
    measures: Measures,
    mismatch: Option<Mismatch>,
}

/// Room for one level's winds.
pub struct Winds<T: Float> {
    /// For each patch, both directions.
    lines: Vec<WindLines<T>>,
    halo: usize,
}

/// The winds of one call. They must have been checked to be finite.
#[derive(Clone, Copy)]
pub struct HostWinds<'a, T> {
    pub dt: f64,
    /// Eastward and northward.
    pub winds: [Input<'a, T>; 2],
}

impl<T: Float> WindLines<T> {
    fn new(geometry: &Geometry, patch: &Patch, along: usize) -> Result<Self> {
        let span = patch.spans[along];
        let size = [span.cells + 1, 2 * span.rows + 1];
        let rows = || Rows::new(size, [0, 0]);
        let (mut jacobian, mut projections) = (rows()?, [rows()?, rows()?]);
        let frame = [patch.frame[0], patch.frame[1 + along], patch.frame[2 - along]];
        for (line, face) in ndarray::indices((size[1], size[0])) {
            let (x, y) = (geometry.at_site(2 * (span.start + face)), geometry.at_site(2 * span.first_row + line));
            let point = direction(frame, x, y);
            let (sin, cos) = libm::sincos(libm::atan2(point[1], point[0]));
            let compass = [[-sin, cos, 0.0], [-point[2] * cos, -point[2] * sin, libm::hypot(point[0], point[1])]];
            for (rows, heading) in projections.iter_mut().zip(compass) {
                // X is the ratio of two components of the point, and this is its derivative.
                let growth =
                    (component(heading, frame[1]) - x * component(heading, frame[0])) / component(point, frame[0]);
                *rows.get_mut(0, face as isize, line as isize) = T::of(growth / geometry.slope(x));
            }
            *jacobian.get_mut(0, face as isize, line as isize) = T::of(geometry.jacobian(x, y));
        }
        Ok(Self {
            span,
            courant: rows()?,
            weights: Default::default(),
            jacobian,
            projections,
            wind: Rows::new(patch.size().map(|cells| 2 * cells + 1), [0, 0])?,
            measures: Measures::default(),
            mismatch: None,
        })
    }

    fn reserve(&mut self, geometry: &Geometry, halo: usize) -> Result<()> {
        let (span, size) = (self.span, self.jacobian.size());
        self.courant.reshape(size, [halo, 0])?;
        for (inside, weights) in self.weights.iter_mut().enumerate() {
            weights.reshape(size, [halo, 0])?;
            for line in 0..size[1] {
                for cell in -(halo as isize)..(span.cells + halo) as isize {
                    let along = (span.start as isize + cell).rem_euclid(geometry.n as isize) as usize;
                    let weight = geometry.weight([2 * along + inside, 2 * span.first_row + line]);
                    *weights.get_mut(0, cell, line as isize) = T::of(weight);
                }
            }
        }
        Ok(())
    }

    /// Adds `scale` times one component's part, from `wind`, to the Courant numbers; the first component starts them.
    fn project(&mut self, direction: usize, component: usize, scale: f64) {
        let [faces, lines] = self.courant.size();
        for line in 0..lines as isize {
            let projections = self.projections[component].from(0, line);
            for (face, courant) in self.courant.onward_mut(0, line)[..faces].iter_mut().enumerate() {
                let part = self.wind.get(direction, 2 * face as isize, line) * projections[face];
                *courant = if component == 0 { part } else { T::of(scale * (*courant + part).double()) };
            }
        }
    }

    fn rows(&self) -> impl Iterator<Item = &[T]> {
        let [faces, lines] = self.courant.size();
        (0..lines as isize).map(move |line| &self.courant.from(0, line)[..faces])
    }

    fn measure(&mut self) {
        let (mut courant, mut division) = (0.0, 0.0);
        for pair in self.rows().flat_map(|line| line.windows(2)) {
            let [low, high] = [pair[0].double(), pair[1].double()];
            let fastest = if (low - high).is_finite() { low.abs().max(high.abs()) } else { f64::INFINITY };
            (courant, division) = (fastest.max(courant), (high - low).abs().max(division));
        }
        self.measures = Measures { courant, division, ..Measures::default() };
    }
}

fn request(cells: [usize; 3]) -> Request<impl Wanted> {
    let wanted = move |span: &Span, _| ends(span, [cells[span.ring]; 2], 0);
    Request {
        stagger: [Stagger::CELLS, Stagger::LATTICE],
        ..Request::new(cells.into_iter().fold(0, usize::max), wanted)
    }
}

impl<T: Float> Winds<T> {
    pub fn new(domain: &mut Domain) -> Result<Self> {
        let both = domain.grid.patches.iter().flat_map(|patch| [(patch, 0), (patch, 1)]);
        let lines = try_collect(both.map(|(patch, along)| WindLines::new(&domain.grid.geometry, patch, along)))?;
        domain.halos.reserve_for::<T>(&seams::request(Stagger::LATTICE))?;
        let mut winds = Self { lines, halo: 0 };
        winds.reserve(domain, FIRST_HALO)?;
        Ok(winds)
    }

    pub fn lines(&self, patch: usize, direction: usize) -> &WindLines<T> {
        &self.lines[2 * patch + direction]
    }

    /// Makes room for halos of `halo` cells.
    pub fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        if halo > self.halo {
            // A failure leaves some rows without their weights.
            self.halo = 0;
            self.lines.iter_mut().try_for_each(|lines| lines.reserve(&domain.grid.geometry, halo))?;
            domain.halos.reserve_for::<T>(&request([halo; 3]))?;
            self.halo = halo;
        }
        Ok(())
    }

    /// Finds a level's Courant numbers.
    pub fn gather(&mut self, domain: &mut Domain, host: &HostWinds<T>, level: usize) -> Result<()> {
        let Domain { team, grid, isa, .. } = domain;
        team.run(self.lines.iter_mut().enumerate(), |(index, lines)| {
            for (component, wind) in host.winds.iter().enumerate() {
                scale(*isa, wind.view(grid, index / 2, level), lines.wind.view_mut(), T::ONE);
                lines.project(index % 2, component, host.dt / grid.radius);
            }
        });
        domain.exchange(
            |ask| ask.add([0, 0], &seams::request(Stagger::LATTICE)),
            |_, at| seams::source(self.lines(at.patch, at.direction).courant.view(), at.side),
        )?;
        for (index, WindLines { span, courant, mismatch, .. }) in self.lines.iter_mut().enumerate() {
            let theirs = seams::theirs(span, domain.halos.get([0, 0], index / 2, span), 0);
            *mismatch = seams::join((courant, 0), (span, Stagger::LATTICE), theirs, |_| 1.0);
        }
        Ok(())
    }

    /// Gives the gathered Courant numbers halos of `cells` on each ring.
    pub fn fill_halos(&mut self, domain: &mut Domain, cells: [usize; 3]) -> Result<()> {
        let courant = |at: Source| self.lines(at.patch, at.direction).courant.view();
        domain.exchange(|ask| ask.add([0, 0], &request(cells)), |_, at| courant(at))?;
        for (index, lines) in self.lines.iter_mut().enumerate() {
            domain.halos.get([0, 0], index / 2, &lines.span).copy_to(lines.courant.with_halo());
        }
        Ok(())
    }

    /// Checks and measures every level, on all ranks together.
    pub fn survey(&mut self, domain: &mut Domain, host: &HostWinds<T>, survey: &mut Survey) -> Result<()> {
        let (mut outcome, levels) = (Ok(()), domain.config.levels);
        for level in 0..levels {
            survey.record(level, self.measure(domain, host, level)?);
            outcome = outcome.and_then(|()| self.check_seams(domain, level));
        }
        survey.share(domain, outcome)?;
        if let Some(level) = (0..levels).find(|&level| survey.measures(level).courant > 4.0 * domain.config.n as f64) {
            self.measure(domain, host, level)?;
            let outcome = self.refuse_fastest(domain, level, survey.measures(level).courant);
            domain.ranks.agree(outcome)?;
            return Err(Error::new(ErrorKind::Internal, "no rank holds the largest Courant number"));
        }
        Ok(())
    }

    fn measure(&mut self, domain: &mut Domain, host: &HostWinds<T>, level: usize) -> Result<Measures> {
        self.gather(domain, host, level)?;
        domain.team.run(self.lines.iter_mut(), WindLines::measure);
        Ok(self.lines.iter().fold(Measures::default(), |all, lines| all.max(lines.measures)))
    }

    fn check_seams(&self, domain: &Domain, level: usize) -> Result<()> {
        for (index, lines) in self.lines.iter().enumerate() {
            if let Some(Mismatch { cell, ours, theirs, .. }) = lines.mismatch {
                refuse!(
                    RimFlux,
                    "the wind crosses {ours:.4} cells on the rim of the cell at {}, but {theirs:.4} in the panel or \
                     block beyond it: give the winds at the points that the grid call returns",
                    locate(domain, index, cell, level)
                );
            }
        }
        Ok(())
    }

    /// Refuses the largest Courant number of the level that was measured last, if it is on this rank.
    fn refuse_fastest(&self, domain: &Domain, level: usize, courant: f64) -> Result<()> {
        let Some(index) = self.lines.iter().position(|lines| lines.measures.courant == courant) else { return Ok(()) };
        let speeds = self.lines[index].rows().flatten().map(|courant| courant.double().abs()).enumerate();
        let fastest = speeds.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(site, _)| site);
        let [faces, _] = self.lines[index].courant.size();
        refuse!(
            Flux,
            "the wind crosses {courant:.3e} cells in one step at {}, which is more than the whole sphere: check the \
             units of dt, the winds and the radius",
            locate(
                domain,
                index,
                [(fastest % faces).saturating_sub(1), (fastest / faces).saturating_sub(1) / 2],
                level
            )
        )
    }
}

/// The place in words of a cell of the lines numbered `index`.
fn locate(domain: &Domain, index: usize, [along, row]: [usize; 2], level: usize) -> String {
    let patch = &domain.grid.patches[index / 2];
    place(patch.block.panel, patch.host_cell(index % 2, along, row), level, None)
}
