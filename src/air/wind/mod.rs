//! The host's eastward and northward winds, as Courant numbers along the rings.

mod lines;

use std::ops::Range;

use super::measures::Measures;
use super::seams::{self, Mismatch};
use super::survey::Survey;
use super::trial::FIRST_HALO;
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::base::lanes::{Float, on_isa};
use crate::base::memory::try_collect;
use crate::base::rect::Stagger;
use crate::base::view::View;
use crate::grid::Grid;
use crate::grid::patch::Span;
use crate::host::checks::place;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::ends;
use crate::parallel::halo::{Request, Side, Source, Wanted};
pub use lines::WindLines;

/// Room for one level's winds, and for the seams of a batch of levels.
pub struct Winds<T: Float> {
    /// For each patch, both directions.
    lines: Vec<WindLines<T>>,
    halo: usize,
    /// The most levels of a batch.
    pub batch: usize,
}

/// The winds of one call. They must have been checked to be finite.
#[derive(Clone, Copy)]
pub struct HostWinds<'a, T> {
    pub dt: f64,
    /// Eastward and northward.
    pub winds: [Input<'a, T>; 2],
}

impl<'a, T: Float> HostWinds<'a, T> {
    /// Those of one level, along the lines numbered `index`, and what turns them into the radii that the air moves.
    fn along(&self, grid: &Grid, index: usize, level: usize) -> ([View<'a, T>; 2], f64) {
        (self.winds.map(|wind| wind.view(grid, index / 2, level).along(index % 2)), self.dt / grid.radius)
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
    pub fn new(domain: &mut Domain, batch: usize) -> Result<Self> {
        let both = domain.grid.patches.iter().flat_map(|patch| [(patch, 0), (patch, 1)]);
        let lines = try_collect(both.map(|(patch, along)| WindLines::new(&domain.grid.geometry, patch, along, batch)))?;
        let room = domain.halos.measure::<T>(&seams::request(Stagger::LATTICE))?;
        domain.halos.reserve(room.times(batch))?;
        let mut winds = Self { lines, halo: 0, batch };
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

    /// The areas of a patch's cells, on the unit sphere.
    pub fn areas(&self, patch: usize) -> View<'_, T> {
        self.lines(patch, 0).weights[1].view().from(0, 1).even(1)
    }

    /// All `levels`, a batch at a time.
    pub fn batches(&self, levels: usize) -> impl Iterator<Item = Range<usize>> + use<T> {
        let batch = self.batch;
        (0..levels).step_by(batch).map(move |first| first..levels.min(first + batch))
    }

    /// Tells the neighbours the Courant numbers on the seams of a batch of `levels`.
    pub fn exchange_seams(&mut self, domain: &mut Domain, host: &HostWinds<T>, levels: Range<usize>) -> Result<()> {
        let Domain { team, grid, .. } = &mut *domain;
        team.run(self.lines.iter_mut().enumerate(), |(index, lines)| {
            for (slot, level) in levels.clone().enumerate() {
                let (winds, scale) = host.along(grid, index, level);
                lines.project_ends(winds, scale, slot);
            }
        });
        domain.exchange(
            |ask| (0..levels.len()).for_each(|slot| ask.add([slot, 0], &seams::request(Stagger::LATTICE))),
            |_, Source { key: [slot, _], patch, direction, side, .. }| {
                let WindLines { ends, span, .. } = self.lines(patch, direction);
                ends.view().along(1).repeated((2 * slot + usize::from(side == Side::Behind)) as isize, span.cells)
            },
        )
    }

    /// Finds the Courant numbers of a `level`, which had the `slot` in the last exchange, that of its seams.
    pub fn gather(&mut self, domain: &mut Domain, host: &HostWinds<T>, [level, slot]: [usize; 2]) {
        let Domain { team, grid, isa, halos, .. } = domain;
        team.run(self.lines.iter_mut().enumerate(), |(index, lines)| {
            let (winds, scale) = host.along(grid, index, level);
            lines.project(*isa, winds, scale);
            let theirs = seams::theirs(&lines.span, halos.get([slot, 0], index / 2, &lines.span), 0);
            lines.mismatch = seams::join((&mut lines.courant, 0), (&lines.span, Stagger::LATTICE), theirs, |_| 1.0);
        });
    }

    /// The same for a level on its own.
    pub fn gather_alone(&mut self, domain: &mut Domain, host: &HostWinds<T>, level: usize) -> Result<()> {
        self.exchange_seams(domain, host, level..level + 1)?;
        self.gather(domain, host, [level, 0]);
        Ok(())
    }

    /// Sets one level of the areas along i and j that the gathered winds sweep in one of `substeps`.
    pub fn find_swept(&mut self, domain: &mut Domain, substeps: usize, [mut i, mut j]: [Output<T>; 2]) {
        let Domain { team, grid, isa, .. } = domain;
        team.run(self.lines.chunks_mut(2).zip(i.views(grid, 0..1).zip(j.views(grid, 0..1))), |(both, (i, j))| {
            let swept = if both[0].span.host_axis == 0 { [i, j] } else { [j, i] };
            for (direction, (lines, swept)) in both.iter_mut().zip(swept).enumerate() {
                lines.find_swept(*isa, substeps, swept.along(direction));
            }
        });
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
        for batch in self.batches(levels) {
            self.exchange_seams(domain, host, batch.clone())?;
            for (slot, level) in batch.enumerate() {
                self.gather(domain, host, [level, slot]);
                survey.record(level, self.measure(domain));
                outcome = outcome.and_then(|()| self.check_seams(domain, level));
            }
        }
        survey.share(domain, outcome)?;
        if let Some(level) = (0..levels).find(|&level| survey.measures(level).courant > 4.0 * domain.config.n as f64) {
            self.gather_alone(domain, host, level)?;
            self.measure(domain);
            let outcome = self.refuse_fastest(domain, level, survey.measures(level).courant);
            domain.ranks.agree(outcome)?;
            return Err(Error::new(ErrorKind::Internal, "no rank holds the largest Courant number"));
        }
        Ok(())
    }

    /// The measures of the gathered level.
    fn measure(&mut self, Domain { team, isa, .. }: &mut Domain) -> Measures {
        team.run(self.lines.iter_mut(), |lines| on_isa!(isa, simd => lines.measure::<_, T::Half<_>>(simd)));
        self.lines.iter().fold(Measures::default(), |all, lines| all.max(lines.measures))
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
