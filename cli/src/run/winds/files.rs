//! Finding the winds in the user's files, and checking that they belong together.

use std::fmt;
use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::component::{Candidate, Component};
use super::levels::{Levels, Search, check_levels};
use super::options::WindOptions;
use super::series::Series;
use super::units::metres_per_second;
use crate::netcdf::{Calendar, Dataset, Field, HOUR, Layers, Selection};
use crate::run::gridded::{Gaps, Gridded};
use crate::run::surface::Unit;

/// Each series has its own grid and times, so staggered winds need nothing special. It displays as, for example,
/// "uwnd and vwnd, level 200 hPa".
pub struct WindFiles {
    /// Eastward, then northward.
    pub(super) components: [Series; 2],
    pub levels: Levels,
    /// The times of the records where all are known, rising. Steady winds have just one.
    pub instants: Vec<f64>,
}

impl WindFiles {
    pub fn open(options: &WindOptions, selection: &Selection, gaps: Gaps) -> Result<Self> {
        let files = options.files.iter().map(|path| Candidate::all_in(path)).collect::<Result<Vec<_>>>()?;
        let u = Component::East.find(&files, options.u.as_deref())?;
        let v = Component::North.find(&files, options.v.as_deref())?;
        ensure!(u != v, "{u} cannot be both components of the wind: check --u and --v");
        let (mut eastward, mut northward) = (Vec::new(), Vec::new());
        for path in &options.files {
            let dataset = Dataset::open(path)?;
            for (name, parts) in [(&u, &mut eastward), (&v, &mut northward)] {
                let Some(variable) = dataset.variable(name) else { continue };
                let gridded = Gridded::new(&dataset, variable, &selection.or_all_levels(), gaps)?;
                let speed = speed_unit(&gridded.field, options.wind_units)?;
                parts.push((gridded, Unit::Speed(speed)));
            }
        }
        check_levels(eastward.iter().chain(&northward).map(|(gridded, ..)| &gridded.field))?;
        let levels = Search { options, selection: selection.lenient(), gaps }.levels(&eastward[0].0.field)?;
        if let Some(thickness) = &levels.thickness {
            eastward.iter_mut().chain(&mut northward).for_each(|(wind, _)| wind.field.order_levels_as(thickness));
        }
        let components = [Series::new("winds", eastward)?, Series::new("winds", northward)?];
        let mut winds = Self { components, levels, instants: Vec::new() };
        for path in &options.files {
            // Of several files of thicknesses, the first is enough.
            let is_used = winds.levels.thickness.is_some() || winds.fields().any(|field| field.path == *path);
            let could_be_ground = winds.layers().is_some() && winds.levels.surface.is_none();
            let or = if could_be_ground { ", or name its surface pressure with --ps" } else { "" };
            ensure!(is_used, "{} holds neither {u} nor {v}: leave it out of --winds{or}", path.display());
        }
        winds.instants = winds.shared_instants()?;
        Ok(winds)
    }

    pub fn calendar(&self) -> Calendar {
        self.components[0].calendar
    }

    pub fn is_steady(&self) -> bool {
        self.instants.len() == 1
    }

    /// The layers of the run; `None` for winds on one level.
    pub fn layers(&self) -> Option<&Layers> {
        self.levels.layers.as_ref()
    }

    /// Where a run starts unless it is told: forwards, and backwards.
    pub fn openings(&self) -> [f64; 2] {
        let [first, last] = ends(&self.instants);
        self.components[0].openings().map(|instant| instant.clamp(first, last))
    }

    /// The variables that the winds and the surface pressure come from.
    pub fn fields(&self) -> impl Iterator<Item = &Field> + Clone {
        self.series().flat_map(Series::fields)
    }

    /// Refuses a hole in the records during `span`, unless the user allows it.
    pub fn check_holes(&self, span: Range<f64>, options: &WindOptions) -> Result<()> {
        for series in self.series().filter(|_| !options.bridge_gaps && !self.is_steady()) {
            if let Some((hole, usual)) = series.holes().find(|(hole, _)| hole.start < span.end && span.start < hole.end)
            {
                let [from, to] = [hole.start, hole.end].map(|instant| self.calendar().date(instant));
                bail!(
                    "{} has a gap from {from} to {to}, where records are usually {} hours apart: add the missing \
                     files to --winds, or give --bridge-gaps to interpolate across it",
                    series.first_field().name,
                    (usual / HOUR) as f32
                );
            }
        }
        Ok(())
    }

    fn series(&self) -> impl Iterator<Item = &Series> + Clone {
        self.components.iter().chain(&self.levels.surface)
    }

    fn shared_instants(&self) -> Result<Vec<f64>> {
        let eastward = &self.components[0];
        let steady = self.components.iter().all(|series| series.turning_points().len() == 1);
        // A surface pressure with one record serves at all times.
        let surface = self.levels.surface.iter().filter(|series| series.turning_points().len() > 1);
        let mut instants = eastward.turning_points();
        for other in [&self.components[1]].into_iter().chain(surface) {
            let (one, another) = (eastward.first_field(), other.first_field());
            ensure!(eastward.calendar.agrees_with(other.calendar), "{one} and {another} differ in calendar");
            let (ours, theirs) = (ends(&instants), ends(&other.turning_points()));
            let shared = ours[0].max(theirs[0])..=ours[1].min(theirs[1]);
            instants.extend(other.turning_points());
            instants.retain(|instant| shared.contains(instant));
            instants.sort_by(f64::total_cmp);
            instants.dedup();
            let [ours, theirs] = [ours, theirs].map(|ends| ends.map(|end| self.calendar().date(end)).join(" to "));
            ensure!(
                instants.len() >= if steady { 1 } else { 2 },
                "{one} covers {ours} but {another} covers {theirs}: give --winds both for the same times"
            );
        }
        Ok(instants)
    }
}

impl fmt::Display for WindFiles {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [u, v] = self.components.each_ref().map(Series::first_field);
        let surface = self.levels.surface.as_ref().map(|series| format!(" over {}", series.first_field().name));
        write!(formatter, "{} and {}{}{}", u.name, v.name, surface.unwrap_or_default(), u.chosen())
    }
}

fn ends(instants: &[f64]) -> [f64; 2] {
    [instants[0], instants[instants.len() - 1]]
}

/// Metres per second in the field's unit. `given` overrides what the file says.
fn speed_unit(field: &Field, given: Option<f64>) -> Result<f64> {
    given.or_else(|| metres_per_second(field.units.as_ref()?)).with_context(|| {
        let has = field.units.as_ref().map_or("no units".into(), |units| format!("the units \"{units}\""));
        format!("{field} has {has}; if it is a wind, give its units, as in --wind-units m/s")
    })
}
