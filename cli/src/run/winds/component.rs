//! The two components of the wind, and how to tell which variable holds each.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::cases::sphere::Point;
use crate::netcdf::{Dataset, depth, leaf, text};
use crate::run::lonlat::Line;

/// The usual names in lower case without underscores or hyphens; # stands for u or v.
const USUAL: [&str; 10] =
    ["#", "#a", "#wnd", "#wind", "wind#", "#grd", "#grdprs", "#comp", "#componentofwind", "#componentofwindisobaric"];

/// A variable that could be a wind. Lists of these stand in for files, of which too many may be given to hold open.
pub struct Candidate {
    name: String,
    standard_name: Option<String>,
}

impl Candidate {
    pub fn all_in(path: &Path) -> Result<Vec<Self>> {
        let dataset = Dataset::open(path)?;
        let all: Vec<Self> = dataset
            .variables()
            .filter(|variable| variable.ndim() >= 2)
            .map(|variable| Self { name: variable.name().to_owned(), standard_name: text(variable, "standard_name") })
            .collect();
        ensure!(!all.is_empty(), "{dataset} has no variable of two or more dimensions");
        Ok(all)
    }
}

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
    pub fn find(self, files: &[Vec<Candidate>], given: Option<&str>) -> Result<String> {
        let names = |wanted: &dyn Fn(&Candidate) -> bool| {
            let mut names: Vec<&str> = Vec::new();
            for file in files {
                // Names that differ in case are one variable in two files, but two variables in one file.
                let earlier = names.len();
                for variable in file.iter().filter(|variable| wanted(variable)) {
                    if !names[..earlier].iter().any(|name| name.eq_ignore_ascii_case(&variable.name)) {
                        names.push(&variable.name);
                    }
                }
            }
            names
        };
        // What stands outside a group comes before a namesake inside it.
        let outermost = |wanted: &dyn Fn(&Candidate) -> bool| {
            let mut names = names(wanted);
            let least = names.iter().map(|name| depth(name)).min();
            names.retain(|name| Some(depth(name)) == least);
            names
        };
        let (what, flag) = (self.standard_name().replace('_', " "), self.letter());
        let all = || names(&|_| true).join(", ");
        let mut found;
        if let Some(name) = given.map(|name| name.trim_start_matches('/')) {
            if files.iter().flatten().any(|variable| variable.name.eq_ignore_ascii_case(name)) {
                return Ok(name.to_owned());
            }
            found = outermost(&|variable| leaf(&variable.name).eq_ignore_ascii_case(name));
            ensure!(!found.is_empty(), "no wind file has a variable {name}; give --{flag} one of: {}", all());
        } else {
            found = outermost(&|variable| variable.standard_name.as_deref() == Some(self.standard_name()));
            if found.is_empty() {
                found = outermost(&|variable| self.is_usual(leaf(&variable.name)));
            }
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
