//! Writing a NetCDF-3 file one record at a time, so that a run of any length needs the memory of one record.
//!
//! The records follow the fixed variables. Each holds the record variables in the order of their definition, and the
//! header counts them. The count is written last, so a record that was cut short is not part of the file.

use std::fs::File;
use std::io::{BufWriter, Result, Seek, SeekFrom, Write};

use super::header::{Header, Layout};

/// Where the header keeps the number of records: after the four bytes that name the format.
const COUNT_OFFSET: u64 = 4;

/// A file that is valid NetCDF after every record.
pub struct RecordWriter {
    file: BufWriter<File>,
    layout: Layout,
    records: u64,
}

impl RecordWriter {
    /// The `file` must be empty.
    pub fn new(file: File, header: &Header) -> Result<Self> {
        let mut file = BufWriter::new(file);
        let layout = header.write(&mut file)?;
        Ok(Self { file, layout, records: 0 })
    }

    /// Goes on after the first so many `records` of a file.
    pub fn resume(file: File, layout: Layout, records: usize) -> Result<Self> {
        let mut writer = Self { file: BufWriter::new(file), layout, records: records as u64 };
        writer.count()?;
        writer.file.get_ref().set_len(writer.end())?;
        Ok(writer)
    }

    /// Adds the `values` of every record variable. What is kept of the `latest` record only goes to the two halves of
    /// the reserved variable in turn, so that one is always whole.
    pub fn append(&mut self, values: impl Iterator<Item = f64>, latest: &[&[f64]]) -> Result<()> {
        self.write_at(self.end(), values)?;
        if let Some(reserved) = self.layout.reserved {
            let half: usize = latest.iter().copied().map(size_of_val).sum();
            self.write_at(reserved + self.records % 2 * half as u64, latest.iter().copied().flatten().copied())?;
        }
        self.records += 1;
        self.count()
    }

    fn end(&self) -> u64 {
        self.layout.records + self.records * self.layout.record_size
    }

    fn write_at(&mut self, start: u64, mut values: impl Iterator<Item = f64>) -> Result<()> {
        self.file.seek(SeekFrom::Start(start))?;
        values.try_for_each(|value| self.file.write_all(&value.to_be_bytes()))
    }

    fn count(&mut self) -> Result<()> {
        self.file.seek(SeekFrom::Start(COUNT_OFFSET))?;
        self.file.write_all(&(self.records as u32).to_be_bytes())?;
        self.file.flush()
    }
}
