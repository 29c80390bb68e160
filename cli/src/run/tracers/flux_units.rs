//! The many spellings of a flux, such as "kg m-2 s-1", "molecules/cm2/s" or "g C m^-2 per month".

use std::str::FromStr;

use super::amount::Amount;
use crate::netcdf::{Calendar, DAY, HOUR};

/// Each in m².
const AREAS: [(&str, f64); 6] =
    [("m2", 1.0), ("meter2", 1.0), ("metre2", 1.0), ("cm2", 1e-4), ("km2", 1e6), ("ha", 1e4)];
const TIMES: [(&[&str], Time); 6] = [
    (&["s", "sec", "second"], Time::Seconds(1.0)),
    (&["min", "minute"], Time::Seconds(60.0)),
    (&["h", "hr", "hour"], Time::Seconds(HOUR)),
    (&["d", "day"], Time::Seconds(DAY)),
    (&["mon", "month"], Time::Month),
    (&["a", "y", "yr", "year", "annum"], Time::Year),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Time {
    Seconds(f64),
    Month,
    Year,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FluxUnits {
    pub amount: Amount,
    /// In m²; `None` if the amount is that of a whole cell of the file.
    pub area: Option<f64>,
    time: Time,
}

impl FluxUnits {
    /// The length of its unit of time. Months and years are those around the `instant`, or else mean ones.
    pub fn seconds(&self, calendar: Calendar, instant: Option<f64>) -> f64 {
        let period = match (self.time, instant) {
            (Time::Seconds(seconds), _) => return seconds,
            (Time::Month, None) => return calendar.mean_year() / 12.0,
            (Time::Year, None) => return calendar.mean_year(),
            (Time::Month, Some(instant)) => calendar.month_around(instant),
            (Time::Year, Some(instant)) => calendar.year_around(instant),
        };
        period.end - period.start
    }
}

impl FromStr for FluxUnits {
    type Err = &'static str;

    fn from_str(units: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected an amount per area and time, such as \"kg m-2 s-1\" or molecules/cm2/s";
        let (mut amount, mut areas, mut times) = (Vec::new(), Vec::new(), Vec::new());
        for (word, divides) in factors(units) {
            let plain = word.to_lowercase();
            if !divides {
                amount.push(word);
            } else if let Some((_, area)) = AREAS.iter().find(|(name, _)| *name == plain) {
                areas.push(*area);
            } else if let Some((_, time)) = TIMES.iter().find(|(names, _)| names.contains(&plain.as_str())) {
                times.push(*time);
            } else if !["cell", "grid", "gridcell", "box", "gridbox"].contains(&plain.as_str()) {
                return Err(EXPECTED);
            }
        }
        let is_one_word = amount.len() == 1;
        let amount = Amount::new(&if amount.is_empty() { "1".into() } else { amount.join(" ") });
        match (&areas[..], &times[..]) {
            (&[area], &[time]) => Ok(Self { amount, area: Some(area), time }),
            ([], &[time]) if amount.is_known() && (is_one_word || amount.counted_as.is_some()) => {
                Ok(Self { amount, area: None, time })
            }
            _ => Err(EXPECTED),
        }
    }
}

/// The words of a unit, each with whether it divides: "kg/m2 s" and "kg m-2 s-1" both give kg, m2 and s.
fn factors(units: &str) -> Vec<(String, bool)> {
    // Fortran's capitals cannot tell milligrams from megagrams.
    let is_shouted = !units.chars().any(char::is_lowercase) && !units.contains("MG");
    let mut plain = if is_shouted { units.to_lowercase().replacen("gc", "g c", 1) } else { units.to_owned() };
    for (old, new) in [("**", ""), ("^", ""), ("{", ""), ("}", ""), ("⁻", "-"), ("−", "-"), ("¹", "1"), ("²", "2")]
    {
        plain = plain.replace(old, new);
    }
    for (old, new) in [(" per ", "/"), ("m2s", "m2 s"), ("m-2s", "m-2 s"), (".m", " m"), (".s", " s"), ("2.", "2 ")] {
        plain = plain.replace(old, new);
    }
    let mut factors = Vec::new();
    for (place, part) in plain.split('/').enumerate() {
        for word in part.split([' ', '*', '(', ')', '·']).filter(|word| !word.is_empty()) {
            let is_power =
                |(unit, power): &(&str, &str)| unit.starts_with(char::is_alphabetic) && power.parse::<u8>().is_ok();
            factors.push(match word.rsplit_once('-').filter(is_power) {
                Some((unit, "1")) => (unit.to_owned(), true),
                Some((unit, power)) => (format!("{unit}{power}"), true),
                None => (word.to_owned(), place > 0),
            });
        }
    }
    factors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_a_flux_give_its_amount_area_and_time() {
        let units = |amount, area, time| Ok(FluxUnits { amount: Amount::new(amount), area, time });
        let spellings = "kg m-2 s-1,kg/m2/s,kg m**-2 s**-1,kg / (m^2 s),kg.m-2.s-1,KG/M2/S,kg m-2 sec-1,kg s-1 m-2,kg/m2s,\
                         kg m⁻² s⁻¹,kg per m2 per second,kg m-2s-1";
        for spelling in spellings.split(',') {
            assert_eq!(spelling.parse(), units("kg", Some(1.0), Time::Seconds(1.0)), "{spelling}");
        }
        assert_eq!("molec/cm2/s".parse(), units("molecules", Some(1e-4), Time::Seconds(1.0)));
        assert_eq!("g C m-2 day-1".parse(), units("gC", Some(1.0), Time::Seconds(DAY)));
        assert_eq!("kg(N)/ha/month".parse(), units("kg N", Some(1e4), Time::Month));
        assert_eq!("mol km^-2 hr^-1".parse(), units("mol", Some(1e6), Time::Seconds(HOUR)));
        assert_eq!("tonnes/gridcell/yr".parse(), units("Mg", None, Time::Year));
        assert_eq!("mBq m-2 s-1".parse(), units("mBq", Some(1.0), Time::Seconds(1.0)));
        for other in ["", "kg", "m/s", "kg m-2", "kg m-3 s-1", "kg kg-1 s-1", "kg m-2 s-2", "kg m2 s-1", "W m-2"] {
            assert!(other.parse::<FluxUnits>().is_err(), "{other}");
        }
    }
}
