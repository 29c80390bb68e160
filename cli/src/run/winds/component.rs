//! The two components of the wind, and how to tell which variable holds each.

use anyhow::{Result, bail};
use netcdf_reader::NcVariable;

use crate::cases::sphere::Point;
use crate::netcdf::{Dataset, text};
use crate::run::lonlat::Line;

/// The usual names in lower case without underscores or hyphens; # stands for u or v.
const USUAL: [&str; 10] =
    ["#", "#a", "#wnd", "#wind", "wind#", "#grd", "#grdprs", "#comp", "#componentofwind", "#componentofwindisobaric"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Component {
    East,
    North,
}

impl Component {
    /// The unit vector along which it blows at a place.
    pub fn direction(self, meridian: &Line, parallel: &Line) -> Point {
        match self {
            Self::East => [-meridian.sin, meridian.cos, 0.0],
            Self::North => [-parallel.sin * meridian.cos, -parallel.sin * meridian.sin, parallel.cos],
        }
    }

    /// Its CF standard name.
    pub fn standard_name(self) -> &'static str {
        ["eastward_wind", "northward_wind"][self as usize]
    }

    /// The name of its variable: the one `given`, else the one with the standard name, else the one with a usual name.
    pub fn find(self, datasets: &[Dataset], given: Option<&str>) -> Result<String> {
        let names = |wanted: &dyn Fn(&NcVariable) -> bool| {
            let mut names: Vec<&str> = Vec::new();
            for dataset in datasets {
                // Names that differ in case are one variable in two files, but two variables in one file.
                let earlier = names.len();
                for variable in dataset.variables().filter(|variable| variable.ndim() >= 2 && wanted(variable)) {
                    if !names[..earlier].iter().any(|name| name.eq_ignore_ascii_case(variable.name())) {
                        names.push(variable.name());
                    }
                }
            }
            names
        };
        let (what, flag) = (self.standard_name().replace('_', " "), self.letter());
        let all = || names(&|_| true).join(", ");
        if let Some(name) = given {
            if datasets.iter().any(|dataset| dataset.variable(name).is_some()) {
                return Ok(name.to_owned());
            }
            bail!("no wind file has a variable {name}; give --{flag} one of: {}", all());
        }
        let mut found = names(&|variable| text(variable, "standard_name").as_deref() == Some(self.standard_name()));
        if found.is_empty() {
            found = names(&|variable| self.is_usual(variable.name()));
        }
        match found[..] {
            [name] => Ok(name.to_owned()),
            [] => bail!("found no {what}: add its file to --winds, or give --{flag} one of: {}", all()),
            _ => bail!("the {what} is ambiguous: give --{flag} one of: {}", found.join(", ")),
        }
    }

    fn letter(self) -> &'static str {
        ["u", "v"][self as usize]
    }

    /// A level may follow a usual name, as in u10, U850 and UGRD_200mb.
    fn is_usual(self, name: &str) -> bool {
        let plain = name.to_lowercase().replace(['_', '-', ' '], "");
        let stem = plain.split(|letter: char| letter.is_ascii_digit()).next().unwrap_or_default();
        let spelt_out = [["eastwardwind", "zonalwind", "xwind"], ["northwardwind", "meridionalwind", "ywind"]];
        spelt_out[self as usize].contains(&stem) || USUAL.iter().any(|usual| usual.replace('#', self.letter()) == stem)
    }
}
