//! Writing a NetCDF-3 file one record at a time, so that a run of any length needs the memory of one record.
//!
//! netcdf-writer cannot append, so it writes the header and the fixed variables of a file with no records. In the
//! classic formats the records simply follow: each holds the record variables in the order of their definition,
//! big-endian, and the header counts them.

use std::io::{BufWriter, Seek, SeekFrom, Write};

use anyhow::Result;
use netcdf_writer::{NcFileBuilder, NcWriteOptions};

/// Where the header keeps the number of records: after the four bytes that name the format.
const COUNT_OFFSET: u64 = 4;

/// A file that is valid NetCDF after every record.
pub struct RecordWriter<W: Write + Seek> {
    file: BufWriter<W>,
    records: u32,
}

impl<W: Write + Seek> RecordWriter<W> {
    /// `definition` must have values for its fixed variables only, and its record variables must all be `f64`.
    pub fn new(file: W, definition: &NcFileBuilder) -> Result<Self> {
        let mut file = BufWriter::new(file);
        definition.write(&mut file, NcWriteOptions::offset64())?;
        Ok(Self { file, records: 0 })
    }

    /// Adds the values of every record variable, in the order of their definition.
    pub fn append(&mut self, values: impl Iterator<Item = f64>) -> Result<()> {
        self.file.seek(SeekFrom::End(0))?;
        for value in values {
            self.file.write_all(&value.to_be_bytes())?;
        }
        self.records += 1;
        self.file.seek(SeekFrom::Start(COUNT_OFFSET))?;
        self.file.write_all(&self.records.to_be_bytes())?;
        Ok(self.file.flush()?)
    }
}
