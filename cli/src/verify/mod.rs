//! `cslr verify`: the published tests, with our figures beside the published ones.

mod dcmip;
mod experiment;
mod host;
mod lab;
mod means;
mod measure;
mod outcome;
mod paper;
mod pictures;
mod published;
mod quartic;
mod rows;
mod single;
mod steps;
mod suite;
mod table;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::builder::{PossibleValuesParser, RangedU64ValueParser};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use crate::cases::dcmip::Dcmip;
use experiment::{Case, name};
use lab::{Lab, Part};
use single::Settings;
use table::Table;

const READING: &str = "\
Reading the tables:
  l1, l2, linf     Errors of the cell means at the end, relative to the exact field
  linf_sqrtG       linf of the field times the area element, which the paper transports
  q_max, q_min     Errors of the two extremes at the end, as fractions of the exact range
  lowest, highest  The extremes over all steps
  mass             The largest relative change of the tracer's mass
  overshoot        The most by which a step left the range before it, relative to the highest value
  stripes          The largest change of a zonal tracer in a zonal wind, in percent of its range
  uniform          The largest relative change of a uniform tracer
  l_r, l_u, l_o    Real mixing, unmixing and overshooting
  check            Whether the row keeps its limits; a MISS makes the exit status 1

Examples:
  cslr verify paper --out pictures           Every table and picture of the paper
  cslr verify suite --only terminator        One part of a group
  cslr verify twin-bells --scheme quartic    One case, beside the published figures
  cslr verify dcmip-1-2 --n 24 --levels 30   One case in three dimensions
  cslr verify cosine-bell --n 48 --steps 96 --angle 90 --json";

/// A set of experiments with fixed settings.
#[derive(Clone, Copy, ValueEnum)]
enum Group {
    /// Group: every experiment of the paper by Tang et al., in the wind and the mass form
    Paper,
    /// Group: the standard suite of Lauritzen et al., for CSLR1-M and the quartic
    Suite,
    /// Group: the quartic's goals
    Quartic,
    /// Group: the schemes that need only cell means: CSLR1-M without moments, MONOTONE7 and LINEAR7
    Means,
    /// Group: how each scheme's errors depend on the time step
    Steps,
    /// Group: the tests of DCMIP 2012 in three dimensions
    Dcmip,
}

impl Group {
    /// The parts named in `only`, or all if it is empty.
    fn parts(self, only: &[String]) -> Result<Vec<Part>> {
        let parts = match self {
            Self::Paper => paper::PARTS,
            Self::Suite => suite::PARTS,
            Self::Quartic => quartic::PARTS,
            Self::Means => means::PARTS,
            Self::Steps => steps::PARTS,
            Self::Dcmip => dcmip::PARTS,
        };
        let names: Vec<_> = parts.iter().map(|part| part.0).collect();
        for wanted in only {
            ensure!(
                names.contains(&&**wanted),
                "{} has no part '{wanted}'; choose from {}",
                name(self),
                names.join(", ")
            );
        }
        Ok(parts.iter().filter(|part| only.is_empty() || only.iter().any(|wanted| wanted == part.0)).copied().collect())
    }
}

fn targets() -> PossibleValuesParser {
    let groups = Group::value_variants().iter().filter_map(Group::to_possible_value);
    let cases = Case::value_variants().iter().filter_map(Case::to_possible_value);
    let layered = Dcmip::value_variants().iter().filter_map(Dcmip::to_possible_value);
    PossibleValuesParser::new(groups.chain(cases).chain(layered))
}

/// The arguments of `cslr verify`.
#[derive(Args)]
#[command(after_help = READING, arg_required_else_help = true)]
pub struct Arguments {
    /// A group of tests, or one case
    #[arg(value_parser = targets())]
    test: String,
    /// Run only these parts of a group; a wrong name lists them
    #[arg(long, value_name = "PART,...", value_delimiter = ',')]
    only: Vec<String>,
    /// Draw maps, histories and charts as PNG files in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the tables as one JSON document
    #[arg(long)]
    json: bool,
    /// Threads to use; the figures do not depend on it [default: all cores]
    #[arg(long, allow_negative_numbers = true, value_parser = RangedU64ValueParser::<usize>::from(1..=1024))]
    threads: Option<usize>,
    #[command(flatten)]
    settings: Settings,
}

/// Prints each table as it is finished, and fails if a limit is missed.
pub fn main(arguments: &Arguments) -> Result<()> {
    let Arguments { test, only, out, json, threads, settings } = arguments;
    let lab = || Lab::new(threads.unwrap_or(std::thread::available_parallelism().map_or(1, usize::from)), out.clone());
    let (mut stdout, mut tables) = (std::io::stdout(), vec![]);
    let mut report = |finished: Vec<Table>| -> Result<()> {
        finished.iter().filter(|_| !json).try_for_each(|table| writeln!(stdout, "{table}"))?;
        tables.extend(finished);
        Ok(())
    };
    if let Ok(group) = Group::from_str(test, false) {
        let options = "--n, --levels, --steps, --scheme, --form, --bounds, --moments and --angle";
        ensure!(
            *settings == Settings::default(),
            "{test} has fixed settings; {options} are for one case, such as twin-bells"
        );
        let parts = group.parts(only)?;
        let lab = lab()?;
        parts.iter().try_for_each(|(_, part)| report(part(&lab)?))?;
    } else if !only.is_empty() {
        bail!("--only picks parts of a group, such as paper, suite or quartic, but {test} is one case");
    } else if let Ok(case) = Case::from_str(test, false) {
        let experiment = settings.apply(case)?;
        report(single::run(&lab()?, &experiment)?)?;
    } else {
        let trial = settings.apply_to_layers(Dcmip::from_str(test, false).map_err(anyhow::Error::msg)?)?;
        report(dcmip::single(&lab()?, trial)?)?;
    }

    let [misses, known] = [0, 1].map(|kind| tables.iter().map(|table| table.misses()[kind]).sum::<usize>());
    if *json {
        let tables: Value = tables.iter().map(Table::json).collect();
        let document =
            json!({ "test": test, "passed": misses == 0, "misses": misses, "known_misses": known, "tables": tables });
        writeln!(stdout, "{document:#}")?;
    } else if misses == 0 {
        let apart = if known > 0 { ", apart from those marked as known misses" } else { "" };
        writeln!(stdout, "All limits are kept{apart}.")?;
    }
    ensure!(misses == 0, "limits missed: {misses}");
    Ok(())
}
