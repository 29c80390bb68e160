//! The user's winds, at any time and at the points where the solver wants them.

mod component;
mod series;
mod units;

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use ndarray::{Array4, Zip, s};

use self::component::{Candidate, Component};
use self::series::{Points, Series};
use super::lonlat::Line;
use super::source::{Gaps, Source};
use crate::netcdf::{Calendar, Dataset, Field, Selection};

/// Where the winds are.
#[derive(clap::Args)]
pub struct WindOptions {
    /// NetCDF files of winds on a longitude-latitude grid, split in any way by component and time
    #[arg(long = "winds", value_name = "FILE", num_args = 1.., required = true)]
    pub files: Vec<PathBuf>,
    /// The variable that holds the eastward wind, if it is not found or is ambiguous
    #[arg(long, value_name = "VARIABLE")]
    u: Option<String>,
    /// The same for the northward wind
    #[arg(long, value_name = "VARIABLE")]
    v: Option<String>,
    /// The winds' units, such as m/s or knots, in place of what the files say
    #[arg(long, value_name = "UNITS", value_parser = parse_units)]
    wind_units: Option<f64>,
}

fn parse_units(text: &str) -> Result<f64, &'static str> {
    units::metres_per_second(text).ok_or("expected m/s, cm/s, km/h or knots")
}

/// Both components. Each has its own grid and times, so staggered winds need nothing special.
pub struct Winds {
    series: [Series; 2],
    points: Points,
}

impl Winds {
    pub fn open(options: &WindOptions, selection: &Selection, gaps: Gaps, grid: &cslr::Grid) -> Result<Self> {
        let files = options.files.iter().map(|path| Candidate::all_in(path)).collect::<Result<Vec<_>>>()?;
        let u = Component::East.find(&files, options.u.as_deref())?;
        let v = Component::North.find(&files, options.v.as_deref())?;
        ensure!(u != v, "{u} cannot be both components of the wind: check --u and --v");
        let (mut eastward, mut northward) = (Vec::new(), Vec::new());
        for path in &options.files {
            let dataset = Dataset::open(path)?;
            let held = [dataset.variable(&u), dataset.variable(&v)];
            ensure!(held != [None; 2], "{dataset} holds neither {u} nor {v}: leave it out of --winds");
            for (variable, sources) in held.into_iter().zip([&mut eastward, &mut northward]) {
                sources.extend(variable.map(|variable| Source::new(&dataset, variable, selection, gaps)).transpose()?);
            }
        }
        let series = |component, sources| Series::new(component, sources, options.wind_units);
        let (longitude, latitude) = grid.points()?;
        let winds = Self {
            series: [series(Component::East, eastward)?, series(Component::North, northward)?],
            points: Zip::from(&longitude)
                .and(&latitude)
                .map_collect(|&lon, &lat| ([Line::new(0, lon), Line::new(0, lat)], [lon, lat])),
        };
        winds.check_pairing()?;
        Ok(winds)
    }

    pub fn calendar(&self) -> Calendar {
        self.series[0].calendar
    }

    /// The times of the records where both components are known, rising. Steady winds have just one.
    pub fn instants(&self) -> Vec<f64> {
        let [u, v] = self.series.each_ref().map(Series::instants);
        let shared = u[0].max(v[0])..=u[u.len() - 1].min(v[v.len() - 1]);
        let mut both: Vec<f64> = u.into_iter().chain(v).filter(|instant| shared.contains(instant)).collect();
        both.sort_by(f64::total_cmp);
        both.dedup();
        both
    }

    /// The variables that the winds come from.
    pub fn fields(&self) -> impl Iterator<Item = &Field> + Clone {
        self.series.iter().flat_map(|series| series.sources().map(|source| &source.field))
    }

    /// Such as "uwnd and vwnd, level 200 hPa".
    pub fn describe(&self) -> String {
        let [u, v] = self.first_fields();
        format!("{} and {}{}", u.name, v.name, u.chosen())
    }

    /// The eastward and northward wind in m/s, [1, 6, 2n + 1, 2n + 1], linear in time between records.
    pub fn at(&mut self, instant: f64) -> Result<[Array4<f64>; 2]> {
        let (panels, rows, columns) = self.points.dim();
        let [mut east, mut north] = [(); 2].map(|()| Array4::zeros((1, panels, rows, columns)));
        for series in &mut self.series {
            series.blend(instant, &self.points, |record, weight| {
                let sums = Zip::from(east.slice_mut(s![0, .., .., ..])).and(north.slice_mut(s![0, .., .., ..]));
                sums.and(record).for_each(|east, north, wind| {
                    *east += weight * wind[0];
                    *north += weight * wind[1];
                });
            })?;
        }
        Ok([east, north])
    }

    fn first_fields(&self) -> [&Field; 2] {
        self.series.each_ref().map(|series| &series.sources().next().expect("each component was found").field)
    }

    /// Refuses components that do not belong together.
    fn check_pairing(&self) -> Result<()> {
        let [u, v] = self.first_fields();
        ensure!(self.calendar().agrees_with(self.series[1].calendar), "{u} and {v} differ in calendar");
        let spans = self.series.each_ref().map(|series| {
            let instants = series.instants();
            [instants[0], instants[instants.len() - 1]].map(|instant| self.calendar().date(instant)).join(" to ")
        });
        let steady = self.series.iter().all(|series| series.instants().len() == 1);
        let needed = if steady { 1 } else { 2 };
        let [of_u, of_v] = spans;
        ensure!(
            self.instants().len() >= needed,
            "{u} covers {of_u} but {v} covers {of_v}: give --winds both components for the same times"
        );
        let mut levels = self.fields().filter_map(|field| Some((field, field.level()?)));
        if let Some((first, level)) = levels.next()
            && let Some((second, other)) = levels.find(|(_, other)| *other != level)
        {
            bail!("{first} is at level {level} but {second} at {other}: give --winds the files of one level");
        }
        Ok(())
    }
}
