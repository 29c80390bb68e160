//! Ten thousand steps on real winds.

use cslr::ndarray::Zip;
use netcdf_reader::NcFile;

use crate::host::*;
use crate::{for_bounded_schemes, heap};

/// January's wind at a longitude and latitude, in m/s. The files run east from Greenwich and south from the pole.
fn january(name: &str) -> impl Fn(f64, f64) -> f64 {
    let file = NcFile::open(format!("{}/data/winds/{name}_mean.nc", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let wind = file.read_variable_as_f64(name).unwrap();
    move |longitude, latitude| {
        wind[[0, ((90.0 - latitude) / 2.5).round() as usize, (longitude / 2.5).round() as usize % 144]]
    }
}

for_bounded_schemes! {
    fn mass_and_uniformity_last_and_memory_does_not_grow<T>(scheme) {
        let mut config = config(12, 1, 4, scheme);
        config.radius = 6.371e6;
        let mut host = Host::<T>::new(&config);
        host.fill(|tracer, p| if tracer == 3 { 0.3 } else { shape(tracer, p) });
        host.bound_all(0.0, 1.0);
        host.carry_moments();
        let (longitude, latitude) = host.solver.grid().points().unwrap();
        for (component, wind) in [(&mut host.east, january("uwnd")), (&mut host.north, january("vwnd"))] {
            component.assign(&Zip::from(&longitude).and(&latitude).map_collect(|&lon, &lat| T::near(wind(lon, lat))));
        }
        host.dt = 6.0 * 3600.0;
        let before = host.masses();

        // The winds are reversed every two days, so that the air does not pile up.
        let mut run = |steps: usize| (0..steps / 8).for_each(|_| {
            host.run(8);
            host.dt = -host.dt;
        });
        run(2000);
        assert_eq!(heap::measure(|| run(8000)).1.bytes, 0);

        assert!(host.solver.last_step().courant > 1.5);
        let (low, high) = range(&host.q);
        assert!(low >= 0.0 && high <= 1.0 && host.tracer(3).iter().all(|&q| q == T::near(0.3)));
        let drift = host.masses().iter().zip(before).map(|(after, before)| (after / before - 1.0).abs()).fold(0.0, f64::max);
        println!("drift {drift:.1e}");
        assert!(drift < if size_of::<T>() == 8 { 1e-12 } else { 1e-5 });
    }
}
