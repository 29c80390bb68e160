//! From the numbers that a file stores to the values that they mean, with NaN for a missing one.

use ndarray::ArrayD;
use netcdf_reader::masked::MaskParams;
use netcdf_reader::unpack::{SignParams, UnpackParams};
use netcdf_reader::{NcAttrValue, NcType, NcVariable};

/// NetCDF fills real numbers that were never written with 9.97e36, whether or not the file says so.
const NEVER_WRITTEN: f64 = 9.9e36;

/// A coordinate's valid range is ignored, because tools that shift longitudes leave it stale.
pub fn coordinate(variable: &NcVariable, values: &mut ArrayD<f64>) {
    decode(variable, values, None);
}

pub fn data(variable: &NcVariable, values: &mut ArrayD<f64>) {
    let mut mask = MaskParams::from_variable(variable);
    if let Some(mask) = mask.as_mut().filter(|_| has_unpacked_range(variable)) {
        (mask.valid_min, mask.valid_max) = (None, None);
    }
    decode(variable, values, mask);
}

fn decode(variable: &NcVariable, values: &mut ArrayD<f64>, mask: Option<MaskParams>) {
    if let Some(sign) = SignParams::from_variable(variable) {
        sign.apply(values);
    }
    let fill = default_fill(variable);
    values.mapv_inplace(|value| if value.abs() < NEVER_WRITTEN && Some(value) != fill { value } else { f64::NAN });
    if let Some(mask) = mask {
        mask.apply(values);
    }
    if let Some(packing) = UnpackParams::from_variable(variable) {
        packing.apply(values);
    }
}

/// What integers that were never written hold, by `netcdf.h`. For bytes, NetCDF's attribute conventions count every
/// value as valid.
fn default_fill(variable: &NcVariable) -> Option<f64> {
    match variable.dtype() {
        _ if variable.attribute("_FillValue").is_some() => None,
        NcType::Short => Some(f64::from(-i16::MAX)),
        NcType::Int => Some(f64::from(-i32::MAX)),
        NcType::Int64 => Some((i64::MIN + 2) as f64),
        NcType::UShort => Some(f64::from(u16::MAX)),
        NcType::UInt => Some(f64::from(u32::MAX)),
        NcType::UInt64 => Some((u64::MAX - 1) as f64),
        _ => None,
    }
}

/// Whether packed integers come with a valid range in real numbers. Such a range describes the unpacked values, and
/// would mask nearly all the packed ones.
fn has_unpacked_range(variable: &NcVariable) -> bool {
    let mut limits = ["valid_range", "valid_min", "valid_max"].into_iter().filter_map(|name| variable.attribute(name));
    !matches!(variable.dtype(), NcType::Float | NcType::Double)
        && limits.any(|limit| matches!(limit.value, NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)))
}
