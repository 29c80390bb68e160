//! Opening a file, and saying what it is if it is not NetCDF.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use hdf5_reader::FilterRegistry;
use netcdf_reader::{NcFile, NcOpenOptions};
use ruzstd::decoding::StreamingDecoder;

/// The number under which the HDF Group registers the Zstandard filter.
const ZSTD: u16 = 32015;

/// What arrives under a NetCDF name by mistake: where its signature stands, the signature, what it is and the cure.
const FOREIGN: [(usize, &[u8], &str); 10] = [
    (0, b"PK\x03\x04", "a zip archive: unzip it, and give the NetCDF files in it"),
    (0, b"GRIB", "GRIB: convert it with `cdo -f nc4 copy`, with `grib_to_netcdf`, or with xarray and cfgrib"),
    (0, b"\x1f\x8b", "compressed with gzip: unpack it with gunzip"),
    (0, b"BZh", "compressed with bzip2: unpack it with bunzip2"),
    (0, b"\xfd7zXZ", "compressed with xz: unpack it with unxz"),
    (0, b"\x28\xb5\x2f\xfd", "compressed as a whole with zstd: unpack it with unzstd"),
    (257, b"ustar", "a tar archive: unpack it, and give the NetCDF files in it"),
    (0, b"\x0e\x03\x13\x01", "HDF4: convert it with `h4tonccf_nc4` or `ncl_convert2nc`"),
    (0, b"<", "a web page, as a download that failed leaves: read it, and fetch the data again"),
    (0, b"version https://git-lfs", "a pointer of Git LFS: fetch the data with `git lfs pull`"),
];

/// Opens a NetCDF-3 or NetCDF-4 file, whose variables can then be listed.
pub fn open(path: &Path) -> Result<NcFile> {
    let name = path.display();
    let metadata = path.metadata().with_context(|| format!("cannot open {name}"))?;
    ensure!(!metadata.is_dir(), "{name} is a folder: name the NetCDF files in it");
    let options = NcOpenOptions { filter_registry: Some(filters()), ..NcOpenOptions::default() };
    let listed = NcFile::open_with_options(path, options).and_then(|file| file.variables().map(drop).map(|()| file));
    if listed.is_err()
        && let Some(what) = foreign(path)
    {
        bail!("{name} is not NetCDF. It is {what}");
    }
    listed.map_err(explain).with_context(|| format!("cannot read {name} as NetCDF"))
}

/// The reader's message, which already holds its causes, with the likely cure.
pub fn explain(error: netcdf_reader::Error) -> anyhow::Error {
    match error.to_string() {
        cause if cause.contains("unsupported filter") => anyhow!("{cause}; `nccopy -F none` removes such compression"),
        cause if matches!(error, netcdf_reader::Error::Io(_)) => anyhow!(cause),
        cause => anyhow!("{cause}; is the file cut short, damaged or in another format?"),
    }
}

fn foreign(path: &Path) -> Option<&'static str> {
    let mut start = Vec::new();
    File::open(path).ok()?.take(512).read_to_end(&mut start).ok()?;
    let signed = |place: usize, signature| start.get(place..).is_some_and(|rest| rest.starts_with(signature));
    FOREIGN.into_iter().find(|&(place, signature, _)| signed(place, signature)).map(|(.., what)| what)
}

/// The reader's own filters, and Zstandard.
fn filters() -> FilterRegistry {
    let mut filters = FilterRegistry::new();
    let failed = |cause: String| hdf5_reader::error::Error::DecompressionError(format!("zstd: {cause}"));
    filters.register(
        ZSTD,
        Box::new(move |_, packed, _| {
            let mut decoder = StreamingDecoder::new(packed).map_err(|error| failed(error.to_string()))?;
            let mut chunk = Vec::new();
            decoder.read_to_end(&mut chunk).map_err(|error| failed(error.to_string()))?;
            Ok(chunk)
        }),
    );
    filters
}
