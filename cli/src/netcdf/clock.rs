//! Which variables say when a field is valid.

use anyhow::{Context, Result, ensure};
use ndarray::{ArrayD, Axis};
use netcdf_reader::NcVariable;

use super::axis::{Role, role, scalar_coordinates};
use super::dataset::{Dataset, leaf, text};
use super::time::{Calendar, date_units};
use super::timeline::Timeline;

/// A variable along some of the field's dimensions, or a scalar.
#[derive(Clone)]
struct Term {
    /// Where its dimensions stand among the field's.
    places: Vec<usize>,
    values: ArrayD<f64>,
    units: String,
}

/// A field's time: a date, and for a forecast that gives only its start, the period since.
#[derive(Clone)]
pub struct Clock {
    date: Term,
    period: Option<Term>,
    /// The two ends of the time that each record stands for.
    bounds: Option<[Term; 2]>,
    calendar: Option<String>,
    is_mean: Option<bool>,
}

impl Clock {
    /// `None` if the file gives the variable no time. No time runs along the `horizontal` dimensions.
    pub fn find(dataset: &Dataset, variable: &NcVariable, horizontal: &[usize]) -> Result<Option<Self>> {
        let place = |name: &str| {
            let place = variable.dimensions().iter().position(|dimension| dimension.name == name);
            place.filter(|place| !horizontal.contains(place))
        };
        let places = |other: &NcVariable| -> Option<Vec<usize>> {
            other.dimensions().iter().map(|dimension| place(&dimension.name)).collect()
        };
        let mut along = dataset.around(variable);
        along.retain(|other| other.ndim() > 0 && places(other).is_some());
        along.extend(scalar_coordinates(dataset, variable));
        let term = |other: &NcVariable| -> Result<Term> {
            let (values, units) = (dataset.read_coordinate(other.name())?, text(other, "units").unwrap_or_default());
            Ok(Term { places: places(other).unwrap_or_default(), values, units })
        };

        let mut dates: Vec<_> = along.iter().filter_map(|&other| Some((Claim::of(other)?, other))).collect();
        // Of two dimensions that are times, the inner one counts the records.
        dates.sort_by_key(|&(claim, other)| (claim, std::cmp::Reverse(places(other))));
        for (claim, other) in dates {
            let mut date = term(other)?;
            if claim == Claim::Digits {
                let Some(units) = date_units(date.values.iter().copied()) else { continue };
                date.units = units.to_owned();
            }
            let period = along.iter().find(|other| claim == Claim::ForecastStart && is_period(other));
            let calendar = text(other, "calendar").or_else(|| text(other, "calendar_type"));
            let period = period.map(|other| term(other)).transpose()?;
            let bounds = bounds(dataset, other, &date).filter(|_| period.is_none());
            return Ok(Some(Self { date, period, bounds, calendar, is_mean: is_mean(variable, leaf(other.name())) }));
        }
        Ok(None)
    }

    /// Whether time changes along the field's dimension at `place`.
    pub fn runs_along(&self, place: usize) -> bool {
        self.date.places.contains(&place) || self.period.as_ref().is_some_and(|term| term.places.contains(&place))
    }

    /// The times of the `records`, given by their indices along the field's dimensions.
    pub fn timeline(&self, records: &[Vec<Option<usize>>]) -> Result<Timeline> {
        let pick = |term: &Term| -> Vec<f64> {
            let index = |record: &[Option<usize>]| -> Vec<usize> {
                term.places.iter().filter_map(|&place| record[place]).collect()
            };
            records.iter().map(|record| term.values.get(&*index(record)).copied().unwrap_or(f64::NAN)).collect()
        };
        let calendar = Calendar::named(self.calendar.as_deref())?;
        let instants = |term: &Term| {
            calendar.instants(&term.units, &pick(term)).with_context(|| format!("their units are \"{}\"", term.units))
        };
        let mut timeline = Timeline { calendar, stamps: instants(&self.date)?, bounds: None, is_mean: self.is_mean };
        if let Some(period) = &self.period {
            let seconds = calendar.seconds_in(&period.units).context("the forecast's period")?;
            for (stamp, period) in timeline.stamps.iter_mut().zip(pick(period)) {
                ensure!(period.is_finite(), "a forecast's period is missing");
                *stamp = (*stamp + period * seconds).round();
            }
        }
        if let Some([Ok(starts), Ok(ends)]) = self.bounds.as_ref().map(|ends| ends.each_ref().map(instants)) {
            timeline
                .set_bounds(starts.into_iter().zip(ends).map(|(one, other)| one.min(other)..one.max(other)).collect());
        }
        Ok(timeline)
    }
}

/// The bounds of a time `coordinate`, which was read as `date`: those that it names, or else those with a usual name.
fn bounds(dataset: &Dataset, coordinate: &NcVariable, date: &Term) -> Option<[Term; 2]> {
    let named = ["climatology", "bounds"].into_iter().filter_map(|attribute| text(coordinate, attribute));
    let usual = ["bnds", "bounds"].map(|ending| format!("{}_{ending}", leaf(coordinate.name())));
    let bounds = named.chain(usual).find_map(|name| dataset.beside(coordinate, &name))?;
    let values = dataset.read_coordinate(bounds.name()).ok()?;
    let units = text(bounds, "units").filter(|units| units.contains(" since ")).unwrap_or_else(|| date.units.clone());
    let end = |end: usize| {
        let values = values.index_axis(Axis(values.ndim() - 1), end).to_owned();
        Term { places: date.places.clone(), values, units: units.clone() }
    };
    (values.shape().split_last() == Some((&2, date.values.shape()))).then(|| [0, 1].map(end))
}

/// Whether `cell_methods` calls the variable a mean over the coordinate `time`, or a value at an instant.
fn is_mean(variable: &NcVariable, time: &str) -> Option<bool> {
    let methods = text(variable, "cell_methods")?;
    let (_, after) = methods.split_once(&format!("{time}:")).or_else(|| methods.split_once("time:"))?;
    after.split_whitespace().find(|word| !word.ends_with(':')).map(|method| method != "point")
}

/// Why a variable could be a field's time, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    /// What GRIB's converters write beside the start of the forecast and its step.
    ValidTime,
    Coordinate,
    Auxiliary,
    ScalarValidTime,
    Scalar,
    /// Its name suggests a date, and its values may spell one, as 20200131 does.
    Digits,
    ForecastStart,
}

impl Claim {
    fn of(variable: &NcVariable) -> Option<Self> {
        let name = leaf(variable.name());
        let attribute = |name| text(variable, name).unwrap_or_default().to_lowercase();
        let (standard_name, units) = (attribute("standard_name"), attribute("units"));
        if role(variable) != Role::Time {
            let is_named = ["date", "time", "valid_time"].contains(&name.to_lowercase().as_str());
            let is_bare = ["", "1"].contains(&units.as_str()) || units.contains("yyyy");
            let is_start = standard_name == "forecast_reference_time" && units.contains(" since ");
            return if is_start { Some(Self::ForecastStart) } else { (is_named && is_bare).then_some(Self::Digits) };
        }
        Some(match variable.dimensions() {
            [] if name == "valid_time" => Self::ScalarValidTime,
            [] => Self::Scalar,
            _ if name == "valid_time" => Self::ValidTime,
            [_, _, ..] if standard_name == "time" => Self::ValidTime,
            [only] if only.name == name => Self::Coordinate,
            _ => Self::Auxiliary,
        })
    }
}

fn is_period(variable: &NcVariable) -> bool {
    text(variable, "standard_name").as_deref() == Some("forecast_period") || leaf(variable.name()) == "step"
}
