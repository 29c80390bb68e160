//! CF times as instants: seconds since 1970-01-01 in the file's calendar, so that files with different epochs agree.

use anyhow::{Context, Result, anyhow, bail, ensure};
use netcdf_reader::cf::{CfCalendar, CfDate, CfDateTime, CfTimeOfDay, CfTimeRef, CfTimeUnit, decode_time_exact};

/// Seconds in a day.
pub const DAY: f64 = 86400.0;
/// Dates lie within this many days of 1970: some 700,000 years.
const REACH: i32 = 1 << 28;

/// The names of each calendar, the preferred one first.
const NAMES: [(&str, CfCalendar); 9] = [
    ("standard", CfCalendar::Standard),
    ("gregorian", CfCalendar::Standard),
    ("proleptic_gregorian", CfCalendar::ProlepticGregorian),
    ("noleap", CfCalendar::NoLeap),
    ("365_day", CfCalendar::NoLeap),
    ("all_leap", CfCalendar::AllLeap),
    ("366_day", CfCalendar::AllLeap),
    ("360_day", CfCalendar::Day360),
    ("julian", CfCalendar::Julian),
];

/// Turns dates into instants and back.
#[derive(Clone, Copy, Debug)]
pub struct Calendar(CfCalendar);

impl Calendar {
    /// From a `calendar` attribute. Without one, it is the standard calendar.
    pub fn named(name: Option<&str>) -> Self {
        Self(CfCalendar::parse(name.unwrap_or_default()))
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, calendar)| *calendar == self.0).map_or("standard", |(name, _)| name)
    }

    /// Whether an instant means the same in both.
    pub fn agrees_with(self, other: Self) -> bool {
        let gregorian = |calendar| matches!(calendar, CfCalendar::Standard | CfCalendar::ProlepticGregorian);
        self.0 == other.0 || (gregorian(self.0) && gregorian(other.0))
    }

    /// The instants, to the nearest second, of values in units such as "hours since 1900-01-01".
    pub fn instants(self, units: &str, values: &[f64]) -> Result<Vec<f64>> {
        let lower = units.to_lowercase();
        let (unit, epoch) = lower.split_once(" since ").context("they should read like \"hours since 2000-01-01\"")?;
        let month = if self.0 == CfCalendar::Day360 { 30.0 } else { 365.242_198_781 / 12.0 };
        let seconds = match unit.trim() {
            "nanoseconds" => 1e-9,
            "microseconds" => 1e-6,
            "milliseconds" => 1e-3,
            "seconds" | "second" | "secs" | "sec" | "s" => 1.0,
            "minutes" | "minute" | "mins" | "min" => 60.0,
            "hours" | "hour" | "hrs" | "hr" | "h" => 3600.0,
            "days" | "day" | "d" => DAY,
            "months" | "month" => month * DAY,
            other => bail!("{other} is not seconds, minutes, hours, days or months"),
        };
        let epoch = self.instant(epoch)?;
        let instants: Vec<f64> = values.iter().map(|value| (epoch + value * seconds).round()).collect();
        ensure!(
            instants.iter().all(|instant| instant.abs() < f64::from(REACH) * DAY),
            "a time is missing or out of range"
        );
        Ok(instants)
    }

    /// The instant of a date such as "2000-01-31", "2000-1-31 6:00:0.0" or "2000-01-31T06:00+01:00".
    pub fn instant(self, date: &str) -> Result<f64> {
        let (day, seconds) =
            split_date(date).ok_or_else(|| anyhow!("\"{date}\" is not a date like 2000-01-31 or 2000-01-31T06:00"))?;
        CfDateTime::new(self.0, day, CfTimeOfDay::new(0, 0, 0, 0)?)
            .map_err(|_| anyhow!("the {} calendar has no date {date}", self.name()))?;
        // Dates rise with the count of days in every calendar, so bisection inverts `day`.
        let (mut before, mut days) = (-REACH, REACH);
        while days - before > 1 {
            let middle = before.midpoint(days);
            let found = self.day(middle.into())?;
            if (found.year, found.month, found.day) < (day.year, day.month, day.day) {
                before = middle;
            } else {
                days = middle;
            }
        }
        Ok(f64::from(days) * DAY + seconds)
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
    let (month, day) = day.rsplit_once('-')?;
    let (year, month) = month.rsplit_once('-')?;
    let (clock, zone) = match clock.trim().split_once(['+', '-', ' ']) {
        Some((local, zone)) => {
            let sign = if clock.contains('-') { -1.0 } else { 1.0 };
            (local, sign * clock_seconds(zone.trim_start_matches(['+', '-', ' ']))?)
        }
        None => (clock.trim(), 0.0),
    };
    Some((CfDate::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?), clock_seconds(clock)? - zone))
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
            assert_eq!(Calendar::named(None).instant(date).unwrap(), 949_298_400.0, "{date}");
        }
    }

    #[test]
    fn an_epoch_before_the_gregorian_reform_is_counted_in_julian_days() {
        let calendar = Calendar::named(None);
        let instants = calendar.instants("hours since 1-1-1 00:00:0.0", &[17_067_072.0]).unwrap();
        assert_eq!(calendar.date(instants[0]), "1948-01-01 00:00:00");
    }

    #[test]
    fn dates_that_do_not_exist_are_refused() {
        for date in ["2001-02-29", "31-01-2000", "01/02/2000", "2000-01-01 25:00", "soon"] {
            assert!(Calendar::named(None).instant(date).is_err(), "{date}");
        }
        assert!(Calendar::named(Some("360_day")).instant("2001-02-30").is_ok());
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
