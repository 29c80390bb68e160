//! The values of `--field`, `--source` and `--lifetime`.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::place::Place;

/// FILE or FILE:VARIABLE.
#[derive(Clone)]
pub struct FieldName {
    pub path: PathBuf,
    pub variable: Option<String>,
}

impl FromStr for FieldName {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text.rsplit_once(':').filter(|_| !Path::new(text).exists()) {
            Some((path, variable)) => Self { path: path.into(), variable: Some(variable.into()) },
            None => Self { path: text.into(), variable: None },
        })
    }
}

/// Where a steady source is.
#[derive(Clone)]
pub enum SourceName {
    Place(Place),
    Ground,
    Flux(FieldName),
}

impl FromStr for SourceName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let starts_with_a_number = text.split(',').next().is_some_and(|first| first.trim().parse::<f64>().is_ok());
        match text {
            "ground" => Ok(Self::Ground),
            _ if starts_with_a_number => text.parse().map(Self::Place),
            _ => text.parse().map(Self::Flux).map_err(|never| match never {}),
        }
    }
}

/// DAYS or NAME=DAYS.
#[derive(Clone)]
pub struct Lifetime {
    pub tracer: Option<String>,
    pub days: f64,
}

impl FromStr for Lifetime {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (tracer, days) = text.rsplit_once('=').map_or((None, text), |(name, days)| (Some(name.trim()), days));
        let days = days.trim().parse().ok().filter(|days| (1e-9..=1e12).contains(days));
        let days = days.ok_or("expected days above 0, with or without a tracer's name, such as 5.5 or source_1=5.5")?;
        Ok(Self { tracer: tracer.map(String::from), days })
    }
}
