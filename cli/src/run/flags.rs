//! The flags of a run as words, so that a restart can take over those that it does not give itself.

use std::collections::BTreeMap;
use std::ffi::OsString;

use anyhow::{Result, ensure};
use clap::parser::ValueSource;
use clap::{Args, Command, FromArgMatches};

use super::options::Options;
use super::restart::Restart;
use crate::netcdf::cube::Cube;

/// Those that belong to one part of a run alone.
const OWN: [&str; 4] = ["out", "restart", "start", "days"];
/// Those that make the first state, which a restart has from its file.
const FIRST_STATE: [&str; 4] = ["release", "field", "shape", "age"];

/// The values of each flag that is given, by its long name. A switch has none.
pub struct Flags(BTreeMap<String, Vec<OsString>>);

impl Flags {
    /// From the words after `cslr run`.
    pub fn parse(words: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> Result<Self> {
        let mut command = command().mut_arg("out", |flag| flag.required(false));
        let matches = command.try_get_matches_from_mut(words)?;
        let is_given =
            |flag: &&clap::Arg| matches.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine);
        let entry = |flag: &clap::Arg| {
            let values = matches.get_raw(flag.get_id().as_str())?.filter(|_| flag.get_action().takes_values());
            Some((flag.get_long()?.to_owned(), values.map(OsString::from).collect()))
        };
        Ok(Self(command.get_arguments().filter(is_given).filter_map(entry).collect()))
    }

    /// These, and the rest of those of the run that they continue.
    pub fn continuing(self, restart: &mut Restart) -> Result<Self> {
        let dataset = &restart.dataset;
        let Self(mut all) = restart.words().and_then(|words| Self::parse(words).ok()).unwrap_or_else(|| {
            restart.notes.push(format!(
                "{dataset} does not say which flags made it, so it has only the sources, lifetimes and age that are \
                 given now"
            ));
            Self(self.0.clone())
        });
        for name in FIRST_STATE {
            ensure!(
                self.0.get(name).is_none_or(|values| all.get(name) == Some(values)),
                "a restart has the tracers of {dataset}: leave out --{name}, or start a new run with --field"
            );
        }
        all.retain(|name, _| !OWN.contains(&name.as_str()));
        all.insert("n".into(), vec![Cube::open(dataset)?.n.to_string().into()]);
        all.extend(self.0);
        ensure!(all.contains_key("winds"), "{dataset} does not say which winds made it: give --winds");
        Ok(Self(all))
    }

    pub fn options(&self) -> Result<Options> {
        Ok(Options::from_arg_matches(&command().try_get_matches_from(self.words(&[]))?)?)
    }

    /// What the output keeps for a restart.
    pub fn kept(&self) -> Vec<String> {
        self.words(&OWN).iter().map(|word| word.to_string_lossy().into()).collect()
    }

    fn words(&self, left_out: &[&str]) -> Vec<OsString> {
        let mut words = Vec::new();
        for (name, values) in self.0.iter().filter(|(name, _)| !left_out.contains(&name.as_str())) {
            words.extend(values.is_empty().then(|| format!("--{name}").into()));
            words.extend(
                values.iter().map(|value| [format!("--{name}=").as_ref(), value.as_os_str()].into_iter().collect()),
            );
        }
        words
    }
}

fn command() -> Command {
    Options::augment_args(Command::new("run").no_binary_name(true).disable_help_flag(true))
}
