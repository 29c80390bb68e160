//! The header of a NetCDF-3 file in the 64-bit offset format, and its variables that do not change.
//!
//! netcdf-writer holds several copies of each variable in memory, and can neither append a record nor reserve room.

use std::io::{Result, Write};

/// The tags of the header's lists, and the codes of its types.
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
const CHAR: u32 = 2;
const INT: u32 = 4;
const DOUBLE: u32 = 6;

/// What an attribute or a variable holds.
pub enum Values {
    Text(String),
    Ints(Vec<i32>),
    Doubles(Vec<f64>),
    /// Doubles that are written later: in records, if the first dimension is unlimited.
    Later,
}

impl From<&str> for Values {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Values {
    fn code(&self) -> u32 {
        match self {
            Self::Text(_) => CHAR,
            Self::Ints(_) => INT,
            Self::Doubles(_) | Self::Later => DOUBLE,
        }
    }

    /// How many they are, and their bytes.
    fn encoded(&self) -> (usize, Vec<u8>) {
        match self {
            Self::Text(text) => (text.len(), text.as_bytes().into()),
            Self::Ints(values) => (values.len(), values.iter().flat_map(|value| value.to_be_bytes()).collect()),
            Self::Doubles(values) => (values.len(), values.iter().flat_map(|value| value.to_be_bytes()).collect()),
            Self::Later => (0, Vec::new()),
        }
    }
}

#[derive(Default)]
pub struct Attributes(Vec<(String, Values)>);

impl Attributes {
    pub fn add(&mut self, name: &str, value: impl Into<Values>) {
        self.0.push((name.into(), value.into()));
    }
}

struct Variable {
    name: String,
    dimensions: Vec<usize>,
    attributes: Attributes,
    values: Values,
}

/// Where a file's changing values lie, in bytes.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The start of the records, and the size of each.
    pub records: u64,
    pub record_size: u64,
    /// The start of the one fixed variable that is written later, if there is one.
    pub reserved: Option<u64>,
}

#[derive(Default)]
pub struct Header {
    /// The unlimited one has the size 0.
    dimensions: Vec<(&'static str, usize)>,
    pub attributes: Attributes,
    variables: Vec<Variable>,
}

impl Header {
    pub fn add_dimension(&mut self, name: &'static str, size: usize) {
        if self.dimensions.iter().all(|(known, _)| *known != name) {
            self.dimensions.push((name, size));
        }
    }

    /// Returns its attributes, which begin with these `texts`.
    pub fn add(&mut self, name: &str, dimensions: &[&str], texts: &[(&str, &str)], values: Values) -> &mut Attributes {
        let place = |name: &&str| self.dimensions.iter().position(|(own, _)| own == name).expect("it has been added");
        let attributes = Attributes(texts.iter().map(|&(name, text)| (name.into(), text.into())).collect());
        let (dimensions, index) = (dimensions.iter().map(place).collect(), self.variables.len());
        self.variables.push(Variable { name: name.into(), dimensions, attributes, values });
        &mut self.variables[index].attributes
    }

    /// Whether each variable, or one record of it, is within the format's 4 GiB.
    pub fn fits(&self) -> bool {
        self.variables.iter().all(|variable| u32::try_from(self.size(variable)).is_ok())
    }

    /// The size of the file with so many `records`, but for the header itself.
    pub fn bytes(&self, records: f64) -> f64 {
        let copies = |variable| if self.is_in_records(variable) { records } else { 1.0 };
        self.variables.iter().map(|variable| copies(variable) * self.size(variable) as f64).sum()
    }

    pub fn record_size(&self) -> u64 {
        self.variables.iter().filter(|variable| self.is_in_records(variable)).map(|variable| self.size(variable)).sum()
    }

    /// Writes a file with no records.
    pub fn write(&self, file: &mut impl Write) -> Result<Layout> {
        let mut starts = vec![0; self.variables.len()];
        let mut next = self.encoded(&starts).len() as u64;
        let mut layout = Layout { records: 0, record_size: self.record_size(), reserved: None };
        for in_records in [false, true] {
            layout.records = next;
            for (variable, start) in self.variables.iter().zip(&mut starts) {
                if self.is_in_records(variable) == in_records {
                    (*start, next) = (next, next + self.size(variable));
                }
            }
        }
        file.write_all(&self.encoded(&starts))?;
        for (variable, start) in self.variables.iter().zip(starts).filter(|(own, _)| !self.is_in_records(own)) {
            if let Values::Later = variable.values {
                layout.reserved = Some(start);
                (0..self.size(variable) / 8).try_for_each(|_| file.write_all(&[0; 8]))?;
            }
            file.write_all(&variable.values.encoded().1)?;
        }
        Ok(layout)
    }

    fn is_in_records(&self, variable: &Variable) -> bool {
        variable.dimensions.first().is_some_and(|&first| self.dimensions[first].1 == 0)
    }

    /// In bytes; of one record, if it has them.
    fn size(&self, variable: &Variable) -> u64 {
        let count: u64 = variable.dimensions.iter().map(|&place| self.dimensions[place].1.max(1) as u64).product();
        count * if variable.values.code() == INT { 4 } else { 8 }
    }

    /// For variables whose values begin at these `starts`.
    fn encoded(&self, starts: &[u64]) -> Vec<u8> {
        let mut bytes = Bytes(b"CDF\x02\0\0\0\0".into());
        bytes.list(DIMENSIONS, self.dimensions.len());
        for &(name, size) in &self.dimensions {
            bytes.values(&name.into());
            bytes.number(size as u32);
        }
        bytes.attributes(&self.attributes);
        bytes.list(VARIABLES, self.variables.len());
        for (variable, start) in self.variables.iter().zip(starts) {
            bytes.values(&variable.name.as_str().into());
            bytes.values(&Values::Ints(variable.dimensions.iter().map(|&place| place as i32).collect()));
            bytes.attributes(&variable.attributes);
            bytes.number(variable.values.code());
            bytes.number(self.size(variable) as u32);
            bytes.0.extend(start.to_be_bytes());
        }
        bytes.0
    }
}

struct Bytes(Vec<u8>);

impl Bytes {
    fn number(&mut self, number: u32) {
        self.0.extend(number.to_be_bytes());
    }

    fn list(&mut self, tag: u32, length: usize) {
        self.number(if length == 0 { 0 } else { tag });
        self.number(length as u32);
    }

    /// Their count, then themselves, padded to four bytes.
    fn values(&mut self, values: &Values) {
        let (count, bytes) = values.encoded();
        self.number(count as u32);
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn attributes(&mut self, Attributes(all): &Attributes) {
        self.list(ATTRIBUTES, all.len());
        for (name, values) in all {
            self.values(&name.as_str().into());
            self.number(values.code());
            self.values(values);
        }
    }
}
