//! The list of places at which a run writes series.

mod table;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use self::table::Row;
use super::atmosphere::Atmosphere;

/// The words by which the header names each column, the surest first.
const LONGITUDE: [&str; 6] = ["longitude", "lon", "long", "lng", "lons", "longitudes"];
const LATITUDE: [&str; 4] = ["latitude", "lat", "lats", "latitudes"];
const PRESSURE: [&str; 8] = ["pressure", "hpa", "kpa", "mb", "mbar", "pa", "plev", "pres"];
const NAME: [&str; 7] = ["name", "station", "site", "code", "id", "location", "place"];
const HEIGHT: [&str; 7] = ["altitude", "alt", "elevation", "elev", "height", "level", "lev"];

pub struct Station {
    pub name: String,
    /// In degrees.
    pub longitude: f64,
    pub latitude: f64,
    /// In Pa; `None` for the lowest layer.
    pub pressure: Option<f64>,
}

pub struct Stations {
    pub all: Vec<Station>,
    /// What was passed over.
    pub notes: Vec<String>,
}

impl Stations {
    pub fn read(path: &Path, atmosphere: &Atmosphere) -> Result<Self> {
        let read = || Self::parse(&table::decode(&std::fs::read(path)?)?, atmosphere);
        let mut stations = read().with_context(|| format!("cannot read the stations in {}", path.display()))?;
        stations.notes.iter_mut().for_each(|note| *note = format!("{}: {note}", path.display()));
        Ok(stations)
    }

    /// With the first separator under which it makes sense.
    fn parse(text: &str, atmosphere: &Atmosphere) -> Result<Self> {
        let tables = table::SEPARATORS.map(|separator| table::rows(text, separator));
        let headed = tables.iter().filter_map(|rows| from_the_header(rows));
        headed
            .map(|(header, rows)| Self::of_table(header, rows, atmosphere))
            .reduce(|first, later| first.or_else(|error| later.or(Err(error))))
            .context(
                "no line names a longitude and a latitude, so their order is not known: add a first line such as \
             name,lon,lat",
            )?
    }

    fn of_table(header: &Row, rows: &[Row], atmosphere: &Atmosphere) -> Result<Self> {
        let columns = Columns::of(header)?;
        let mut stations = Self { all: Vec::new(), notes: Vec::new() };
        if let (Some(height), None) = (column(header, &HEIGHT), columns.pressure) {
            let name = &header.cells[height];
            stations
                .notes
                .push(format!("\"{name}\" is not used: a column of hPa lifts stations out of the lowest layer"));
        }
        for (place, row) in rows.iter().enumerate() {
            let coordinates = [columns.longitude, columns.latitude].map(|column| cell(row, column));
            let is_units = place == 0 && coordinates != ["", ""] && !row.cells.iter().any(|cell| has_digits(cell));
            if row.cells[0].starts_with('#') && coordinates == ["", ""] || row.cells == header.cells || is_units {
                continue;
            }
            let is_total = ["total", "sum"].contains(&&*row.cells[0].to_lowercase());
            if row.cells[0].starts_with('#') || is_total || coordinates == ["", ""] {
                stations.notes.push(format!("line {} is no station, and is left out", row.line));
                continue;
            }
            let station = columns.station(row, stations.all.len() + 1, atmosphere);
            stations.all.push(station.with_context(|| format!("line {}", row.line))?);
        }
        ensure!(!stations.all.is_empty(), "it has no station below its header");
        Ok(stations)
    }
}

/// Where the header puts each thing.
struct Columns<'a> {
    header: &'a Row,
    name: Option<usize>,
    longitude: usize,
    latitude: usize,
    pressure: Option<usize>,
}

impl<'a> Columns<'a> {
    fn of(header: &'a Row) -> Result<Self> {
        let only = |names: &[&str]| {
            let found: Vec<usize> = (0..header.cells.len()).filter(|&k| mentions(&header.cells[k], names)).collect();
            match found[..] {
                [only] => Ok(only),
                _ => bail!("line {} has {} columns of {}: keep one", header.line, found.len(), names[0]),
            }
        };
        let (longitude, latitude, pressure) = (only(&LONGITUDE)?, only(&LATITUDE)?, column(header, &PRESSURE));
        let is_free =
            |k: &usize| ![Some(longitude), Some(latitude), pressure, column(header, &HEIGHT)].contains(&Some(*k));
        let free = || (0..header.cells.len()).filter(is_free);
        let named = NAME.iter().find_map(|name| free().find(|&k| mentions(&header.cells[k], &[name])));
        Ok(Self { header, name: named.or(free().next()), longitude, latitude, pressure })
    }

    /// The one in a `row`, which comes `number`th.
    fn station(&self, row: &Row, number: usize, atmosphere: &Atmosphere) -> Result<Station> {
        ensure!(
            row.cells.len() <= self.header.cells.len(),
            "it has more cells than the header: put quotes around a name or a number that holds a comma or a space"
        );
        let degrees = |column: usize, hemispheres: [char; 2], reversed: [&str; 2], most: f64| {
            let (heading, text) = (&self.header.cells[column], cell(row, column));
            let angle = table::angle(text, hemispheres).filter(|angle| angle.abs() <= most);
            let angle =
                angle.with_context(|| format!("{heading} is \"{text}\": give degrees from -{most} to {most}"))?;
            // A heading such as "degrees west" turns bare numbers round, but one such as "E/W" does not.
            let is_reversed = mentions(heading, &reversed) && !mentions(heading, &["e", "east", "n", "north"]);
            let is_bare = !text.to_uppercase().contains(hemispheres);
            anyhow::Ok(if is_reversed && is_bare { -angle } else { angle })
        };
        let name = self.name.map(|column| cell(row, column)).filter(|name| !name.is_empty());
        Ok(Station {
            name: name.map_or(format!("station_{number}"), String::from),
            longitude: degrees(self.longitude, ['E', 'W'], ["w", "west"], 360.0)?,
            latitude: degrees(self.latitude, ['N', 'S'], ["s", "south"], 90.0)?,
            pressure: self.pressure(row, atmosphere)?,
        })
    }

    /// In Pa. A run on one level has no use for it.
    fn pressure(&self, row: &Row, atmosphere: &Atmosphere) -> Result<Option<f64>> {
        let Some(column) = self.pressure.filter(|_| atmosphere.layers.is_some()) else { return Ok(None) };
        let (heading, text) = (&self.header.cells[column], cell(row, column));
        let plain = text.to_lowercase();
        if ["", "-", "na", "n/a", "#n/a", "nan", "null", "none", "ground", "surface"].contains(&&*plain) {
            return Ok(None);
        }
        let digits = plain.trim_end_matches("hpa").trim_end();
        let is_doubtful = matches!(digits.as_bytes(), [b'1', b'.' | b',', _, _, _]);
        ensure!(!is_doubtful, "{heading} is \"{text}\", which may be thousands: write it with no separator");
        let number =
            table::number(digits).with_context(|| format!("{heading} is \"{text}\": give a pressure, or nothing"))?;
        let letters = heading.to_lowercase().replace(|letter: char| !letter.is_alphabetic(), "");
        let is_pascals = mentions(heading, &["pa"]) && !letters.contains("hpa");
        let per_hectopascal = if letters.contains("kpa") {
            0.1
        } else if is_pascals {
            100.0
        } else {
            1.0
        };
        atmosphere.within_the_layers(number / per_hectopascal).map(Some)
    }
}

/// The header and the rows below it. A title may mention the coordinates too, so numbers must follow.
fn from_the_header(rows: &[Row]) -> Option<(&Row, &[Row])> {
    let is_header =
        |row: &Row| column(row, &LONGITUDE).zip(column(row, &LATITUDE)).is_some_and(|(one, other)| one != other);
    let first = rows.iter().position(is_header)?;
    let has_numbers = |row: &Row| row.cells.iter().filter(|cell| has_digits(cell)).count() > 1;
    let data = (first + 1..rows.len()).find(|&k| has_numbers(&rows[k]) && !is_header(&rows[k])).unwrap_or(rows.len());
    let header = rows[..data].iter().rposition(is_header)?;
    Some((&rows[header], &rows[header + 1..]))
}

fn column(header: &Row, names: &[&str]) -> Option<usize> {
    header.cells.iter().position(|heading| mentions(heading, names))
}

/// Whether one of the words of a heading, such as "Site latitude (°N)" or "siteLat", is among the `names`.
fn mentions(heading: &str, names: &[&str]) -> bool {
    let mut spaced = String::new();
    for (letter, before) in heading.replace("hPa", "hpa").chars().zip([' '].into_iter().chain(heading.chars())) {
        if letter.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|letter: char| !letter.is_alphabetic()).any(|word| names.contains(&word))
}

fn has_digits(cell: &str) -> bool {
    cell.contains(|letter: char| letter.is_ascii_digit())
}

fn cell(row: &Row, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}
