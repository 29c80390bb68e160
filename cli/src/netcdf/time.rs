//! CF times as instants: seconds since 1970-01-01 in the file's calendar, so that files with different epochs agree.

use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail, ensure};
use netcdf_reader::cf::{CfCalendar, CfDate, CfDateTime, CfTimeOfDay, CfTimeRef, CfTimeUnit, decode_time_exact};

/// Seconds in an hour, and in a day.
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86400.0;
/// Dates lie within this many days of 1970: some 700,000 years.
const REACH: i32 = 1 << 28;

/// Each calendar's name in CF, and what else models call it, in lower case with letters and digits alone. Leap
/// seconds are ignored, and so is the claim to have no calendar: it leaves the time between records as it is.
const NAMES: [(&str, CfCalendar, &[&str]); 6] = [
    ("standard", CfCalendar::Standard, &["gregorian", "mixed", "utc"]),
    ("proleptic_gregorian", CfCalendar::ProlepticGregorian, &["proleptic", "iso8601", "tai", "none", "nocalendar"]),
    ("noleap", CfCalendar::NoLeap, &["365", "365d", "365day", "365days", "noleapyear", "noleapyears"]),
    ("all_leap", CfCalendar::AllLeap, &["366", "366d", "366day", "366days"]),
    ("360_day", CfCalendar::Day360, &["360", "360d", "360days", "thirtydaymonths", "30daymonths", "uniform30day"]),
    ("julian", CfCalendar::Julian, &[]),
];

/// The units, in CDO's notation, of numbers that spell dates, with their digits. A fraction is one of the last field.
const SPELLINGS: [(&str, usize); 6] = [
    ("year as %Y.%f", 4),
    ("month as %Y%m.%f", 6),
    ("day as %Y%m%d.%f", 8),
    ("hour as %Y%m%d%H.%f", 10),
    ("minute as %Y%m%d%H%M.%f", 12),
    ("second as %Y%m%d%H%M%S.%f", 14),
];

/// The units of bare numbers that all spell dates, such as 20200131. Four digits alone could be anything.
pub fn date_units(values: impl Iterator<Item = f64> + Clone) -> Option<&'static str> {
    let spells = |value: f64, digits: usize| {
        let [year, month, day, hour, ..] = date_fields(value, digits);
        (1000..3000).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day) && hour <= 24
    };
    let found = SPELLINGS[1..].iter().find(|(_, digits)| values.clone().all(|value| spells(value, *digits)));
    found.map(|(units, _)| *units)
}

/// The year, month, day, hour, minute and second that a number of so many `digits` spells.
fn date_fields(value: f64, digits: usize) -> [i64; 6] {
    let (mut fields, mut rest) = ([0, 1, 1, 0, 0, 0], value as i64);
    for field in (1..digits / 2 - 1).rev() {
        (fields[field], rest) = (rest % 100, rest / 100);
    }
    fields[0] = rest;
    fields
}

/// Turns dates into instants and back.
#[derive(Clone, Copy, Debug)]
pub struct Calendar(CfCalendar);

impl Calendar {
    pub const STANDARD: Self = Self(CfCalendar::Standard);

    /// From a `calendar` attribute. Without one, it is the standard calendar.
    pub fn named(name: Option<&str>) -> Result<Self> {
        let Some(name) = name else { return Ok(Self::STANDARD) };
        let plain = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let found = NAMES.iter().find(|(own, _, others)| plain(own) == plain(name) || others.contains(&&*plain(name)));
        found.map(|(_, calendar, _)| Self(*calendar)).with_context(|| {
            let known = NAMES.map(|(name, ..)| name).join(", ");
            format!("the calendar \"{name}\" is unknown: set the attribute to one of {known}")
        })
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, calendar, _)| *calendar == self.0).map_or("standard", |(name, ..)| name)
    }

    /// Whether an instant means the same in both.
    pub fn agrees_with(self, other: Self) -> bool {
        let gregorian = |calendar| matches!(calendar, CfCalendar::Standard | CfCalendar::ProlepticGregorian);
        self.0 == other.0 || (gregorian(self.0) && gregorian(other.0))
    }

    /// The instants, to the nearest second, of values in units such as "hours since 1900-01-01" or "day as %Y%m%d.%f".
    pub fn instants(self, units: &str, values: &[f64]) -> Result<Vec<f64>> {
        const MISSING: &str = "a time is missing or out of range";
        ensure!(values.iter().all(|value| value.is_finite()), MISSING);
        let lower = units.to_lowercase();
        let is_spelling =
            |spelling: &str| spelling.to_lowercase().trim_end_matches(".%f") == lower.trim_end_matches(".%f");
        if let Some((_, digits)) = SPELLINGS.iter().find(|(spelling, _)| is_spelling(spelling)) {
            return values.iter().map(|&value| self.spelt_instant(value, *digits)).collect();
        }
        let (unit, epoch) = lower.split_once(" since ").context("they should read like \"hours since 2000-01-01\"")?;
        let (seconds, epoch) = (self.seconds_in(unit)?, self.instant(epoch)?);
        let instants: Vec<f64> = values.iter().map(|value| (epoch + value * seconds).round()).collect();
        ensure!(instants.iter().all(|instant| instant.abs() < f64::from(REACH) * DAY), MISSING);
        Ok(instants)
    }

    /// The length of a unit of time, such as "hours".
    pub fn seconds_in(self, unit: &str) -> Result<f64> {
        let month = if self.0 == CfCalendar::Day360 { 30.0 } else { 365.242_198_781 / 12.0 };
        Ok(match unit.to_lowercase().trim() {
            "nanoseconds" => 1e-9,
            "microseconds" => 1e-6,
            "milliseconds" => 1e-3,
            "seconds" | "second" | "secs" | "sec" | "s" => 1.0,
            "minutes" | "minute" | "mins" | "min" => 60.0,
            "hours" | "hour" | "hrs" | "hr" | "h" => HOUR,
            "days" | "day" | "d" => DAY,
            "months" | "month" => month * DAY,
            other => bail!("\"{other}\" is not seconds, minutes, hours, days or months"),
        })
    }

    /// The instant of a number such as 20000131.25.
    fn spelt_instant(self, value: f64, digits: usize) -> Result<f64> {
        let [year, month, day, hour, minute, second] = date_fields(value, digits);
        let start = self.instant(&format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"))?;
        let length = match digits {
            4 => self.instant(&format!("{}-1-1", year + 1))? - start,
            6 => self.instant(&format!("{}-{}-1", year + month / 12, month % 12 + 1))? - start,
            8 => DAY,
            10 => HOUR,
            12 => 60.0,
            _ => 1.0,
        };
        Ok((start + value.fract() * length).round())
    }

    /// The instant of a date such as "2000-01-31", "2000-1-31 6:00:0.0" or "2000-01-31T06:00+01:00".
    pub fn instant(self, date: &str) -> Result<f64> {
        let (day, seconds) =
            split_date(date).ok_or_else(|| anyhow!("\"{date}\" is not a date like 2000-01-31 or 2000-01-31T06:00"))?;
        CfDateTime::new(self.0, day, CfTimeOfDay::new(0, 0, 0, 0)?)
            .map_err(|_| anyhow!("the {} calendar has no date {date}", self.name()))?;
        Ok(self.midnight(day) + seconds)
    }

    /// The instant here of the date and time that `instant` is in the `other` calendar, so many `years` later. A day
    /// that does not exist here, as 29 February may not, takes no time.
    pub fn same_date(self, other: Self, instant: f64, years: i32) -> f64 {
        if years == 0 && self.0 == other.0 {
            return instant;
        }
        let CfDate { year, month, day } = other.date_of(instant);
        let midnight = self.midnight(CfDate::new(year + years, month, day));
        midnight + if self.date_of(midnight).day == day { instant.rem_euclid(DAY) } else { 0.0 }
    }

    pub fn year(self, instant: f64) -> i32 {
        self.date_of(instant).year
    }

    pub fn year_around(self, instant: f64) -> Range<f64> {
        let year = self.year(instant);
        self.midnight(CfDate::new(year, 1, 1))..self.midnight(CfDate::new(year + 1, 1, 1))
    }

    pub fn month_around(self, instant: f64) -> Range<f64> {
        let CfDate { year, month, .. } = self.date_of(instant);
        self.midnight(CfDate::new(year, month, 1))..self.midnight(CfDate::new(year, month + 1, 1))
    }

    /// The mean length of a year, in seconds.
    pub fn mean_year(self) -> f64 {
        (self.midnight(CfDate::new(2400, 1, 1)) - self.midnight(CfDate::new(2000, 1, 1))) / 400.0
    }

    /// The start of the first day that is not before `date`.
    fn midnight(self, date: CfDate) -> f64 {
        // Dates rise with the count of days in every calendar, so bisection inverts `day`.
        let (mut before, mut days) = (-REACH, REACH);
        while days - before > 1 {
            let middle = before.midpoint(days);
            let found = self.date_of(f64::from(middle) * DAY);
            if (found.year, found.month, found.day) < (date.year, date.month, date.day) {
                before = middle;
            } else {
                days = middle;
            }
        }
        f64::from(days) * DAY
    }

    fn date_of(self, instant: f64) -> CfDate {
        let days = instant.div_euclid(DAY).clamp((-REACH).into(), REACH.into());
        let CfDateTime { year, month, day, .. } = self.day(days).expect("every day within reach has a date");
        CfDate::new(year, month, day)
    }

    /// An instant as "2000-01-31 06:00:00".
    pub fn date(self, instant: f64) -> String {
        let (days, clock) = (instant.round().div_euclid(DAY), instant.round().rem_euclid(DAY) as u32);
        let Ok(CfDateTime { year, month, day, .. }) = self.day(days) else { return format!("{instant} s after 1970") };
        format!("{year:04}-{month:02}-{day:02} {:02}:{:02}:{:02}", clock / 3600, clock / 60 % 60, clock % 60)
    }

    /// The date so many days after 1970-01-01, at noon because the decoder rounds the time of distant dates.
    fn day(self, days: f64) -> Result<CfDateTime> {
        let epoch = CfDateTime::new(self.0, CfDate::new(1970, 1, 1), CfTimeOfDay::new(12, 0, 0, 0)?)?;
        Ok(decode_time_exact(days, &CfTimeRef { unit: CfTimeUnit::Days, epoch, calendar: self.0 })?)
    }
}

/// The day, and the seconds since its midnight in UTC. netcdf-reader's own parser knows no time zones.
fn split_date(date: &str) -> Option<(CfDate, f64)> {
    let lower = date.trim().to_lowercase();
    let plain = ["utc", "gmt", "z"].iter().fold(lower.as_str(), |rest, zone| rest.trim_end_matches(zone)).trim_end();
    let (day, clock) = plain.split_once(['t', ' ']).unwrap_or((plain, "0"));
    let (clock, zone) = match clock.trim().split_once(['+', '-', ' ']) {
        Some((local, zone)) => {
            let sign = if clock.contains('-') { -1.0 } else { 1.0 };
            (local, sign * clock_seconds(zone.trim_start_matches(['+', '-', ' ']))?)
        }
        None => (clock.trim(), 0.0),
    };
    Some((calendar_day(day)?, clock_seconds(clock)? - zone))
}

/// The day in "2000-01-31" or "20000131", or the first one of "2000-01" or "2000".
fn calendar_day(day: &str) -> Option<CfDate> {
    let (sign, day) = day.strip_prefix('-').map_or((1, day), |rest| (-1, rest));
    let parts: Vec<&str> = match day.len() {
        8 if !day.contains('-') => vec![day.get(..4)?, day.get(4..6)?, day.get(6..)?],
        5.. if !day.contains('-') => return None,
        _ => day.splitn(3, '-').collect(),
    };
    let later = |place: usize| parts.get(place).map_or(Some(1), |part| part.parse().ok());
    Some(CfDate::new(sign * parts[0].parse::<i32>().ok()?, later(1)?, later(2)?))
}

/// Seconds in "6", "06:30", "0630" or "06:30:15.5".
fn clock_seconds(clock: &str) -> Option<f64> {
    let parts = match clock.split_at_checked(2) {
        Some((hours, minutes)) if clock.len() == 4 && !clock.contains(':') => vec![hours, minutes],
        _ => clock.splitn(3, ':').collect(),
    };
    let fields = parts.iter().zip([(3600.0, 25.0), (60.0, 60.0), (1.0, 61.0)]);
    fields
        .map(|(part, (unit, end))| part.parse().ok().filter(|value| (0.0..end).contains(value)).map(|v: f64| v * unit))
        .sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn spellings_of_one_date_give_one_instant() {
        for date in [
            "2000-01-31 06:00:00",
            "2000-1-31 6:00:0.0",
            "2000-01-31T06",
            "2000-01-31T06:00:00Z",
            "2000-01-31 06:00:00 UTC",
            "2000-01-31 06:00:00 0:00",
            "2000-01-31T07:30+0130",
            "2000-01-31 00:00:00 -6:00",
        ] {
            assert_eq!(Calendar::STANDARD.instant(date).unwrap(), 949_298_400.0, "{date}");
        }
    }

    #[test]
    fn an_epoch_before_the_gregorian_reform_is_counted_in_julian_days() {
        let calendar = Calendar::STANDARD;
        let instants = calendar.instants("hours since 1-1-1 00:00:0.0", &[17_067_072.0]).unwrap();
        assert_eq!(calendar.date(instants[0]), "1948-01-01 00:00:00");
    }

    #[test]
    fn numbers_spell_dates_with_or_without_units() {
        for (units, value, date) in [
            (Some("day as %Y%m%d.%f"), 20200229.75, "2020-02-29 18:00:00"),
            (Some("month as %Y%m.%f"), 202012.5, "2020-12-16 12:00:00"),
            (Some("year as %Y.%f"), 2020.5, "2020-07-02 00:00:00"),
            (Some("days since 1850-02"), 1.0, "1850-02-02 00:00:00"),
            (Some("days since 1850"), 1.0, "1850-01-02 00:00:00"),
            (Some("days since 18500203 06:00"), 1.0, "1850-02-04 06:00:00"),
            (None, 202003.0, "2020-03-01 00:00:00"),
            (None, 20200301.0, "2020-03-01 00:00:00"),
            (None, 2020030118.0, "2020-03-01 18:00:00"),
            (None, 202003011830.0, "2020-03-01 18:30:00"),
        ] {
            let units = units.or(date_units([value].into_iter())).unwrap();
            assert_eq!(Calendar::STANDARD.date(Calendar::STANDARD.instants(units, &[value]).unwrap()[0]), date);
        }
        for value in [120.0, 2020.0, 1_051_896.0, 20201301.0, 1_577_836_800.0] {
            assert_eq!(date_units([value].into_iter()), None, "{value}");
        }
    }

    #[test]
    fn dates_that_do_not_exist_are_refused() {
        for date in ["2001-02-29", "31-01-2000", "01/02/2000", "2000-01-01 25:00", "soon"] {
            assert!(Calendar::STANDARD.instant(date).is_err(), "{date}");
        }
        assert!(Calendar::named(Some("360_day")).unwrap().instant("2001-02-30").is_ok());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_date_leads_back_to_its_instant(calendar in 0..NAMES.len(), instant in -60e9..60e9_f64) {
            let calendar = Calendar(NAMES[calendar].1);
            prop_assert_eq!(calendar.instant(&calendar.date(instant)).unwrap(), instant.round());
        }
    }
}
