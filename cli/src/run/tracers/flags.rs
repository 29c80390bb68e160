//! The values of `--field`, `--source` and the tracers' settings.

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

/// Where a source is.
#[derive(Clone)]
pub enum SourceName {
    Place(Place),
    Ground,
    Flux(FieldName),
}

impl SourceName {
    /// WHERE or NAME=WHERE. A file may have an equals sign in its own name.
    pub fn named(text: &str) -> Result<Named<Self>, String> {
        let is_name = |name: &str| {
            name.starts_with(char::is_alphabetic)
                && name.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter))
        };
        let Ok(FieldName { path, .. }) = text.parse();
        Ok(match text.split_once('=').filter(|(name, _)| is_name(name) && !path.exists()) {
            Some((name, place)) => Named { tracer: Some(name.into()), value: place.parse()? },
            None => Named { tracer: None, value: text.parse()? },
        })
    }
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

/// VALUE or NAME=VALUE.
#[derive(Clone)]
pub struct Named<T> {
    pub tracer: Option<String>,
    pub value: T,
}

pub fn named<T, E>(text: &str, parse: impl Fn(&str) -> Result<T, E>) -> Result<Named<T>, E> {
    let (tracer, value) = text.rsplit_once('=').map_or((None, text), |(name, value)| (Some(name.trim()), value));
    Ok(Named { tracer: tracer.map(String::from), value: parse(value.trim())? })
}

/// The last value that names the `tracer`, or else the last that names none.
pub fn setting<'a, T>(all: &'a [Named<T>], tracer: &str) -> Option<&'a T> {
    let last_for = |name: Option<&str>| all.iter().rev().find(|named| named.tracer.as_deref() == name);
    last_for(Some(tracer)).or(last_for(None)).map(|named| &named.value)
}
