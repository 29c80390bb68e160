//! Variables that CDO leaves under their GRIB 1 codes, such as `var131`, with no name and no units.

use netcdf_reader::{NcAttrValue, NcAttribute, NcVariable};

use super::dataset::{leaf, number, text};

/// The standard name of a variable that is the natural logarithm of the surface pressure in Pa. CF has none.
pub const LOG_SURFACE_PRESSURE: &str = "logarithm_of_surface_air_pressure";

/// The table (ECMWF's 128, or the WMO's 2), the name, the standard name and the units.
const CODES: [(f64, &str, &str, &str); 6] = [
    (128.0, "var131", "eastward_wind", "m s-1"),
    (128.0, "var132", "northward_wind", "m s-1"),
    (128.0, "var134", "surface_air_pressure", "Pa"),
    (128.0, "var152", LOG_SURFACE_PRESSURE, "1"),
    (2.0, "var33", "eastward_wind", "m s-1"),
    (2.0, "var34", "northward_wind", "m s-1"),
];

/// Gives such a variable the attributes that it lacks. One that names no table, or 255 for none, is taken to be ECMWF's.
pub fn describe(variable: &mut NcVariable) {
    let code = (number(variable, "table").filter(|table| *table != 255.0).unwrap_or(128.0), leaf(variable.name()));
    let Some((.., standard_name, units)) = CODES.into_iter().find(|&(table, name, ..)| (table, name) == code) else {
        return;
    };
    for (name, value) in [("standard_name", standard_name), ("units", units)] {
        if text(variable, name).is_none() {
            variable.attributes.insert(0, NcAttribute { name: name.into(), value: NcAttrValue::Chars(value.into()) });
        }
    }
}
