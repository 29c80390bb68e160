//! Programs written against releases 0.1 and 0.2, which name all that those made public. Never edit their code: what
//! stops it from working breaks every such program.

use std::fmt::Debug;

use cslr::ndarray::{Array3, Array4, Array5, Axis};
use cslr::{
    BalanceReport, Block, Config, Error, ErrorKind, Exchange, Grid, Message, Panels, Real, Reduction, Result, Scheme,
    Solver, Spacing, StepReport, TracerSummary,
};

const N: usize = 16;
const STEPS: usize = 18;
const DT: f64 = 90.0 / STEPS as f64;

struct OneRank;

impl Exchange for OneRank {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn exchange(
        &mut self,
        sends: &[Message],
        _: &[u8],
        _: &[Message],
        _: &mut [u8],
    ) -> std::result::Result<(), String> {
        let Message { rank, offset, bytes } = sends[0];
        Err(format!("there is no rank {rank} for {bytes} bytes at {offset}"))
    }

    fn reduce(&mut self, operation: Reduction, _: &mut [i64]) -> std::result::Result<(), String> {
        match operation {
            Reduction::Max | Reduction::Sum => Ok(()),
        }
    }
}

/// A smooth field in a wind that turns it about the polar axis by one degree in a unit of time.
struct Spin {
    solver: Solver,
    air: Array4<f64>,
    winds: [Array4<f64>; 2],
    fluxes: [Array4<f64>; 2],
    q: Array5<f64>,
}

fn field(grid: &Grid, turn: f64) -> Result<Array3<f64>> {
    let (longitude, latitude) = grid.centres()?;
    Ok(2.0 + latitude.to_radians().cos() * (longitude - turn).to_radians().cos())
}

fn on_levels(layer: Array3<f64>, levels: usize) -> Array4<f64> {
    let (blocks, nj, ni) = layer.dim();
    layer.broadcast((levels, blocks, nj, ni)).unwrap().to_owned()
}

impl Spin {
    fn new(scheme: Scheme, levels: usize) -> Result<Self> {
        let mut config = Config::new(N, levels, 1);
        (config.scheme, config.panels) = (scheme, Panels::Fv3);
        (config.radius, config.threads, config.check_values) = (1.0, 1, true);
        let blocks = [0, 1, 2, 3, 4, 5].map(|panel| Block { panel, i: 0, j: 0, ni: N, nj: N });
        let mut solver = Solver::with_blocks(&config, &blocks, Box::new(OneRank))?;
        solver.set_bounds(0, 1.0, 3.0)?;
        let grid = solver.grid().clone();
        let east = on_levels(grid.points()?.1.to_radians().cos().to_radians(), levels);
        Ok(Self {
            solver,
            air: on_levels(grid.areas()?, levels),
            winds: [east.clone(), 0.0 * east],
            fluxes: [Array4::zeros((levels, 6, N, N + 1)), Array4::zeros((levels, 6, N + 1, N))],
            q: on_levels(field(&grid, 0.0)?, levels).insert_axis(Axis(0)),
        })
    }

    fn find_fluxes(&mut self) -> Result<()> {
        let ([east, north], [i, j]) = (&self.winds, &mut self.fluxes);
        self.solver.mass_fluxes(DT, east.view(), north.view(), self.air.view(), i.view_mut(), j.view_mut())
    }

    fn mass(&mut self) -> Result<f64> {
        let summary: Vec<TracerSummary> = self.solver.summarise(self.air.view(), self.q.view())?;
        assert!(summary[0].min < summary[0].max);
        Ok(summary[0].mass)
    }

    fn assert_turned(&mut self, mass: f64) -> Result<()> {
        let StepReport { courant, substeps, messages, bytes, reductions: _, .. } = self.solver.last_step();
        assert!(courant > 0.5 && (substeps, messages, bytes) == (1, 0, 0));
        assert!((self.mass()? / mass - 1.0).abs() < 1e-13);
        for error in &self.q - &field(self.solver.grid(), 90.0)? {
            assert!(error.abs() < 0.1, "{error}");
        }
        Ok(())
    }
}

#[test]
fn a_program_of_release_0_1_works() -> Result<()> {
    for scheme in [Scheme::Cslr1M, Scheme::Cslr1, Scheme::Cslr0, Scheme::Csl2, Scheme::Quartic] {
        for is_density in [false, true] {
            let mut spin = Spin::new(scheme, 1)?;
            let (mass, mut moments) = (spin.mass()?, vec![0.0; spin.solver.moments_len()]);
            let mut lattice = Array5::zeros((1, 1, 6, 2 * N + 1, 2 * N + 1));
            spin.solver.init_moments(spin.air.view(), spin.q.view(), &mut moments)?;
            spin.solver.get_moments(&moments, lattice.view_mut())?;
            spin.solver.set_moments(lattice.view(), &mut moments)?;
            for _ in 0..STEPS {
                spin.find_fluxes()?;
                let Spin { solver, air, winds: [east, north], fluxes: [i, j], q } = &mut spin;
                if is_density {
                    solver.advect_density(DT, east.view(), north.view(), q.view_mut(), Some(&mut moments))?;
                } else {
                    solver.advect(air.view_mut(), i.view(), j.view(), q.view_mut(), Some(&mut moments))?;
                }
            }
            spin.assert_turned(mass)?;
        }
    }
    Ok(())
}

#[test]
fn a_program_of_release_0_2_works() -> Result<()> {
    for scheme in [Scheme::Monotone7, Scheme::Linear7] {
        let mut spin = Spin::new(scheme, 3)?;
        let (mass, even, mut k) = (spin.mass()?, spin.air.clone(), Array4::zeros((4, 6, N, N)));
        let uneven = &even * Array4::from_shape_fn((3, 1, 1, 1), |(level, ..)| 0.98 + 0.02 * level as f64);
        for _ in 0..STEPS {
            spin.find_fluxes()?;
            let Spin { solver, air, fluxes: [i, j], q, .. } = &mut spin;
            solver.balance(air.view(), uneven.view(), i.view_mut(), j.view_mut(), k.view_mut())?;
            solver.advect_3d(air.view_mut(), i.view(), j.view(), k.view(), q.view_mut(), None)?;
            solver.remap(air.view_mut(), even.view(), q.view_mut())?;
        }
        let BalanceReport { correction, iterations: _, .. } = spin.solver.last_balance();
        assert!(correction < 0.05);
        spin.assert_turned(mass)?;
    }
    Ok(())
}

/// It compiles only if the types keep their traits, and generic code needs no bound but `Real`.
fn grid_of<T: Real>(config: &Config) -> Result<Grid> {
    fn shared(_: impl Clone + Debug + Send + Sync + 'static) {}
    fn named(_: impl Copy + Debug + Eq + Default) {}
    shared((config.clone(), StepReport::default(), BalanceReport::default()));
    named((config.scheme, config.panels, config.spacing));
    Ok(Solver::<T>::new(config)?.grid().clone())
}

#[test]
fn their_grids_and_errors_keep_their_names() -> Result<()> {
    let custom = Panels::Custom([[1, 3, 2], [2, 3, -1], [-1, 3, -2], [-2, 3, 1], [3, -1, 2], [-3, 1, 2]]);
    for panels in [Panels::Standard, Panels::CamSe, Panels::Lfric, Panels::LfricMesh, custom] {
        let (mut config, mut found) = (Config::new(N, 1, 1), Config::new(4, 2, 3));
        (config.panels, config.spacing, config.longitude_shift) = (panels, Spacing::EquiEdge, 0.0);
        let grid = std::thread::spawn(move || grid_of::<f32>(&config)).join().unwrap()?;
        let (longitude, latitude) = grid.centres()?;
        found.recognise(longitude.view(), latitude.view())?;
        assert_eq!((found.n, found.levels, found.tracers), (N, 2, 3));
        assert_eq!((found.panels, found.spacing), (panels, Spacing::EquiEdge));
        assert_ne!(found.spacing, Spacing::Equiangular);
        assert_eq!((grid.shape(), grid.corners()?.0.dim()), ([6, N, N], (6, N + 1, N + 1)));
        assert_eq!(grid.position(0, 8.0, 8.0), [1.0, 0.0, 0.0]);
    }

    use ErrorKind::{AirMass, Argument, Blocks, Exchange, Flux, Internal, Memory, Moments, NotFinite, RimFlux, Size};
    let others = [Argument, NotFinite, AirMass, RimFlux, Flux, Moments, Blocks, Memory, Exchange, Internal];
    let error: Error = grid_of::<f64>(&Config::new(2, 1, 1)).unwrap_err();
    assert!(error.kind() == Size && !others.contains(&error.kind()));
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.clone().into();
    assert!(boxed.to_string().contains("n is 2"));
    Ok(())
}
