//! Which variables say when a field is valid.

use anyhow::{Context, Result, anyhow};
use ndarray::ArrayD;
use netcdf_reader::NcVariable;

use super::axis::{Role, role, scalar_coordinates};
use super::dataset::{Dataset, leaf, text};
use super::time::{Calendar, date_units};

/// A variable along some of the field's dimensions, or a scalar.
struct Term {
    /// Where its dimensions stand among the field's.
    places: Vec<usize>,
    values: ArrayD<f64>,
    units: String,
}

/// A field's time: a date, and for a forecast that gives only its start, the period since.
pub struct Clock {
    date: Term,
    period: Option<Term>,
    calendar: Option<String>,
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
            return Ok(Some(Self { date, period: period.map(|other| term(other)).transpose()?, calendar }));
        }
        Ok(None)
    }

    /// Whether time changes along the field's dimension at `place`.
    pub fn runs_along(&self, place: usize) -> bool {
        self.date.places.contains(&place) || self.period.as_ref().is_some_and(|term| term.places.contains(&place))
    }

    pub fn calendar(&self) -> Result<Calendar> {
        Calendar::named(self.calendar.as_deref())
    }

    /// The instant of each of the `records`, given by their indices along the field's dimensions.
    pub fn instants(&self, records: &[Vec<Option<usize>>]) -> Result<Vec<f64>> {
        let pick = |term: &Term| -> Vec<f64> {
            let index = |record: &[Option<usize>]| -> Vec<usize> {
                term.places.iter().filter_map(|&place| record[place]).collect()
            };
            records.iter().map(|record| term.values.get(&*index(record)).copied().unwrap_or(f64::NAN)).collect()
        };
        let (calendar, units) = (self.calendar()?, &self.date.units);
        let dates =
            calendar.instants(units, &pick(&self.date)).with_context(|| format!("their units are \"{units}\""))?;
        let Some(period) = &self.period else { return Ok(dates) };
        let seconds = calendar.seconds_in(&period.units).context("the forecast's period")?;
        let valid = |(date, period): (f64, f64)| Some((date + period * seconds).round()).filter(|sum| sum.is_finite());
        let instants: Option<Vec<f64>> = dates.into_iter().zip(pick(period)).map(valid).collect();
        instants.ok_or_else(|| anyhow!("a forecast's period is missing"))
    }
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
