//! The mass form's flow: the host's air masses and mass fluxes.

mod measure;
mod rims;

use super::seams::{Mismatch, Seams};
use super::{Flow, Line, Pace, Survey};
use crate::air::departure::mass::{self, Source, Streams, Workspace};
use crate::air::departure::plan::Plan;
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::base::lanes::{Float, Isa, on_isa};
use crate::base::sheet::Stagger;
use crate::base::transpose::scale_into;
use crate::grid::patch::Span;
use crate::host::field::{Field, place};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Place, Request};

/// The most sub-steps that a level is divided into.
const MOST_SUBSTEPS: f64 = 65_536.0;

const UNIT_HINT: &str = "A flux is the air mass that crosses a face during the whole step, in the unit of air: check \
                         its unit, or shorten the step";

/// One level of one patch.
pub struct Share<T: Float> {
    pub streams: [Streams<T>; 2],
    spans: [Span; 2],
    /// `None` if some cell is unsound.
    survey: Option<Survey>,
}

/// Room for one level's air masses and fluxes.
pub struct Air<T: Float> {
    pub shares: Vec<Share<T>>,
    seams: Seams<T>,
    halo: usize,
    isa: Isa,
    n: usize,
}

impl<T: Float> Air<T> {
    pub fn new(domain: &mut Domain) -> Result<Self> {
        let shares = domain.grid.patches.iter().map(|patch| Share {
            streams: Default::default(),
            spans: patch.spans,
            survey: None,
        });
        let shares = shares.collect();
        let mut air =
            Self { shares, seams: Seams::new(domain, Stagger::CELLS)?, halo: 0, isa: domain.isa, n: domain.config.n };
        air.reserve(domain, 4)?;
        Ok(air)
    }

    pub fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        if halo > self.halo {
            for Share { streams, spans, .. } in &mut self.shares {
                streams.iter_mut().zip(spans).try_for_each(|(streams, span)| streams.reshape(span, halo))?;
            }
            domain.halos.reserve::<T>(&request([halo; 3]))?;
            self.halo = halo;
        }
        Ok(())
    }

    /// Has `fill` write each patch's air masses and fluxes, then joins the seams.
    pub fn gather(
        &mut self,
        domain: &mut Domain,
        fill: impl Fn(&crate::Grid, usize, &mut [Streams<T>; 2]) + Sync,
    ) -> Result<Option<Mismatch>> {
        let Domain { team, grid, .. } = domain;
        team.for_each(&mut self.shares, |patch, share| fill(grid, patch, &mut share.streams));
        let streams = |way: usize| &self.shares[way / 2].streams[way % 2];
        let scale = |way: usize, [_, row]: [usize; 2]| {
            let cells = self.shares[way / 2].spans[way % 2].cells;
            streams(way).air.from(0, row as isize)[..cells].iter().fold(0.0, |most, air| air.double().max(most))
        };
        // SAFETY: the rows have a halo, whose first cell holds the last face.
        unsafe { self.seams.join(domain, |way| streams(way).flux.sheet(), scale) }
    }

    /// Finds each cell's losses from the gathered fluxes.
    pub fn settle(&mut self, domain: &mut Domain) {
        let isa = self.isa;
        domain.team.for_each(&mut self.shares, |_, share| on_isa!(isa, simd => measure::find_losses(simd, share)));
    }

    /// As `settle`, after correcting the fluxes at the rims.
    fn correct(&mut self, domain: &mut Domain) -> Result<()> {
        let source = |_: &_, at: Place| rims::source(&self.shares[at.patch].streams, at);
        let target = |_: &_, at: Place, _, _| self.shares[at.patch].streams[at.direction].layers()[at.layer].sheet();
        let request = Request { lanes: &[1; rims::LAYERS], ..request([1; 3]) };
        // SAFETY: the rows have a halo, and it lies outside the patch's own cells.
        unsafe { domain.fill_halos(&request, source, target)? };
        let (isa, n) = (self.isa, self.n);
        domain.team.for_each(&mut self.shares, |_, share| {
            rims::correct(share, n);
            on_isa!(isa, simd => measure::find_losses(simd, share));
        });
        Ok(())
    }

    /// Fills `halos` cells on each ring, and one row.
    pub fn spread(&mut self, domain: &mut Domain, halos: [usize; 3]) -> Result<()> {
        assert!(halos.iter().all(|&halo| halo <= self.halo));
        let sheet = |at: Place| self.shares[at.patch].streams[at.direction].layers()[at.layer].sheet();
        // SAFETY: the rows have that halo, and it lies outside the patch's own cells.
        unsafe { domain.fill_halos(&request(halos), |_, at| sheet(at), |_, at, _, _| sheet(at)) }
    }

    pub fn plan(&self, line: &Line<T>, work: &mut Workspace<T>, plan: &mut Plan<T>) {
        let Share { streams, spans, .. } = &self.shares[line.patch];
        let (streams, span) = (&streams[line.direction], &spans[line.direction]);
        let source = Source { streams, span, n: self.n, track: line.track, stage: line.stage };
        on_isa!(self.isa, simd => mass::plan::<_, T::Full<_>>(simd, &source, line.index, work, plan));
    }
}

fn request(cells: [usize; 3]) -> Request<'static> {
    Request { cells, rows: 1, beside: true, stagger: [Stagger::CELLS; 2], lanes: &[1; 4] }
}

/// The arguments of one call in the mass form.
pub struct MassFlow<'a, T: Float> {
    pub room: &'a mut Air<T>,
    pub air: Field<'a, T>,
    /// Along i and j.
    pub fluxes: [Field<'a, T>; 2],
}

impl<T: Float> MassFlow<'_, T> {
    fn gather(&mut self, domain: &mut Domain, level: usize) -> Result<Option<Mismatch>> {
        let Self { room, air, fluxes } = self;
        let isa = domain.isa;
        room.gather(domain, |grid, patch, streams| {
            for (direction, (streams, span)) in streams.iter_mut().zip(grid.patches[patch].spans).enumerate() {
                let sheet = |field: &Field<T>| field.sheet(grid, patch, level, 0, 1).along(direction);
                let sign = if span.reversed { -T::ONE } else { T::ONE };
                // SAFETY: the shapes have been checked, and this task alone has the patch's rows.
                unsafe {
                    scale_into(isa, sheet(air), streams.air.sheet(), [span.cells, span.rows], T::ONE);
                    scale_into(
                        isa,
                        sheet(&fluxes[span.host_axis]),
                        streams.flux.sheet(),
                        [span.cells + 1, span.rows],
                        sign,
                    );
                }
            }
        })
    }

    /// Names the first thing that is wrong with a level that failed its survey.
    fn diagnose(&self, domain: &mut Domain, level: usize, mismatch: Option<Mismatch>) -> Result<()> {
        [&self.air, &self.fluxes[0], &self.fluxes[1]].into_iter().try_for_each(|field| field.check_finite(domain))?;
        self.air.check_positive(&domain.grid)?;
        if let Some(Mismatch { patch, direction, cell: [along, row], ours, theirs }) = mismatch {
            let patch = &domain.grid.patches[patch];
            let span = patch.spans[direction];
            let sign = if span.reversed { -1.0 } else { 1.0 };
            refuse!(
                RimFlux,
                "{} is {:e} on the rim face of the cell at {}, but the panel or block beyond it gives {:e}: the usual \
                 cause is a wrong `panels`",
                self.fluxes[span.host_axis].name,
                sign * ours,
                place(patch.block.panel, patch.host_cell(direction, along, row), level, None),
                sign * theirs
            );
        }
        if let Some((cell, place)) = self.find(domain, level, 0, |cell| !cell.is_sound()) {
            refuse!(
                Flux,
                "the fluxes empty the cell at {place}: it holds {:e} of air and would end with {:e}. {UNIT_HINT}",
                cell.air,
                cell.end()
            );
        }
        if let Some((cell, place)) = self.find(domain, level, 0, |cell| cell.division() > 0.99 * MOST_SUBSTEPS) {
            refuse!(
                Flux,
                "the cell at {place} would need more than {MOST_SUBSTEPS} sub-steps: it holds {:e} of air, and {:e} \
                 turns through it. {UNIT_HINT}",
                cell.air.min(cell.end()),
                cell.loss_along.abs()
            );
        }
        Ok(())
    }

    /// The first cell of the gathered level, as `direction` sees it, that is `wrong`.
    fn find(
        &self,
        domain: &Domain,
        level: usize,
        direction: usize,
        wrong: impl Fn(&measure::Cell) -> bool,
    ) -> Option<(measure::Cell, String)> {
        self.room.shares.iter().zip(&domain.grid.patches).find_map(|(share, patch)| {
            let span = share.spans[direction];
            ndarray::indices((span.rows, span.cells)).into_iter().find_map(|(row, along)| {
                let cell = measure::Cell::at(&share.streams[direction], along, row);
                wrong(&cell)
                    .then(|| (cell, place(patch.block.panel, patch.host_cell(direction, along, row), level, None)))
            })
        })
    }
}

impl<T: Float> Flow<T> for MassFlow<'_, T> {
    const DENSITY: bool = false;

    fn survey(&mut self, domain: &mut Domain, level: usize) -> Result<Result<Survey>> {
        let mismatch = self.gather(domain, level)?;
        let (isa, n) = (domain.isa, domain.config.n);
        domain.team.for_each(&mut self.room.shares, |_, share| {
            share.survey = Some(on_isa!(isa, simd => measure::speeds::<_, T::Full<_>>(simd, share)));
        });
        self.room.correct(domain)?;
        domain.team.for_each(&mut self.room.shares, |_, share| {
            share.survey = on_isa!(isa, simd => measure::survey(simd, share, n))
        });
        let survey = self.room.shares.iter().try_fold(Survey::default(), |all, share| Some(all.max(share.survey?)));
        Ok(match survey {
            Some(survey) if mismatch.is_none() && survey.division <= MOST_SUBSTEPS => Ok(survey),
            _ => self
                .diagnose(domain, level, mismatch)
                .and(Err(Error::new(ErrorKind::Flux, format!("the fluxes overflow. {UNIT_HINT}")))),
        })
    }

    fn refuse_fastest(&self, domain: &Domain, level: usize, courant: f64) -> Result<()> {
        match (0..2)
            .find_map(|direction| self.find(domain, level, direction, |cell| cell.outflow >= 0.8 * courant * cell.air))
        {
            Some((cell, place)) => refuse!(
                Flux,
                "the fluxes carry air around the whole sphere in one step: {:e} leaves the cell at {place}, which holds \
                 {:e}. {UNIT_HINT}",
                cell.outflow,
                cell.air
            ),
            None => Ok(()),
        }
    }

    fn pace(survey: &Survey, n: usize) -> Option<Pace> {
        let substeps = if survey.flux == 0.0 { 0.0 } else { survey.division.ceil().max(1.0) };
        // Air from beyond the next patch is counted as if it came from the emptiest cells.
        let width = |ring: usize| {
            survey.walked[ring].max(1.0) + (survey.beyond[ring] * survey.sparsity / substeps.max(1.0)).ceil()
        };
        let widths = [0, 1, 2].map(width);
        let meant = survey.flux <= 4.0 * n as f64 * survey.air && widths.iter().all(|&width| width <= 256.0 * n as f64);
        meant.then(|| Pace { substeps: substeps as usize, widths: widths.map(|width| width as usize) })
    }

    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        self.room.reserve(domain, halo)
    }

    fn load(&mut self, domain: &mut Domain, level: usize, halos: [usize; 3]) -> Result<()> {
        self.gather(domain, level)?;
        self.room.correct(domain)?;
        self.room.spread(domain, halos)
    }

    fn plan(&self, line: &Line<T>, work: &mut Workspace<T>, plan: &mut Plan<T>) {
        self.room.plan(line, work, plan);
    }

    fn finish(&mut self, domain: &mut Domain, level: usize) {
        let Domain { team, grid, .. } = domain;
        team.run(grid.patches.len(), |patch| {
            let direction = grid.patches[patch].spans[0].host_axis;
            let (streams, span) = (&self.room.shares[patch].streams[direction], grid.patches[patch].spans[direction]);
            let host = self.air.sheet(grid, patch, level, 0, 1).along(direction);
            for row in 0..span.rows as isize {
                let [air, _, along, across] = streams.layers().map(|rows| &rows.from(0, row)[..span.cells]);
                for cell in 0..span.cells {
                    // SAFETY: the shape has been checked, the array is an output, and this task alone has the patch.
                    unsafe { *host.at(cell as isize, row) = air[cell] - (along[cell] + across[cell]) };
                }
            }
        });
    }
}
