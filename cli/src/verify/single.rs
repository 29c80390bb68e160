//! One case, with the user's settings.

use anyhow::{Result, ensure};
use clap::Args;
use clap::builder::RangedU64ValueParser;

use super::dcmip::Trial;
use super::experiment::{Bounds, Case, Experiment, Form, Method, Moments, name};
use super::lab::Lab;
use super::table::Table;
use super::{paper, pictures, published, rows};
use crate::cases::dcmip::Dcmip;
use crate::options::SchemeName;

/// The settings of a single case.
#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Options for one case")]
pub struct Settings {
    /// Cells along a panel's edge, from 4 to 1024; the spacing is 90°/N [default: the case's own]
    #[arg(long, allow_negative_numbers = true, value_parser = RangedU64ValueParser::<usize>::from(4..=1024))]
    n: Option<usize>,
    /// Levels of a case in three dimensions, from 1 to 1024 [default: 60]
    #[arg(long, allow_negative_numbers = true, value_parser = RangedU64ValueParser::<usize>::from(1..=1024))]
    levels: Option<usize>,
    /// Steps in one period of the flow [default: the case's own, scaled with N]
    #[arg(long, allow_negative_numbers = true, value_parser = RangedU64ValueParser::<usize>::from(1..=1_000_000))]
    steps: Option<usize>,
    /// The profile within a cell [default: cslr1m; in three dimensions, monotone7]
    #[arg(long, ignore_case = true)]
    scheme: Option<SchemeName>,
    /// What the solver is given [default: mass]
    #[arg(long)]
    form: Option<Form>,
    /// What the solver is told of the field's range [default: range]
    #[arg(long)]
    bounds: Option<Bounds>,
    /// Where the point values and line averages come from [default: carried, if the scheme has any]
    #[arg(long)]
    moments: Option<Moments>,
    /// The angle α of a solid-body rotation to the equator: 45 passes four corners, 90 the poles [default: 45; in
    /// three dimensions, 0]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    angle: Option<f64>,
}

impl Settings {
    fn method(&self, usual: SchemeName) -> Result<Method> {
        let Method(scheme, moments) = Method::of(self.scheme.unwrap_or(usual));
        ensure!(
            moments == Moments::Carried || self.moments != Some(Moments::Carried),
            "{scheme} has no moments to carry: leave out --moments"
        );
        Ok(Method(scheme, self.moments.unwrap_or(moments)))
    }

    fn angle(&self) -> Result<Option<f64>> {
        let angle = self.angle.unwrap_or(0.0);
        ensure!(angle.abs() <= 360.0, "--angle must be from -360 to 360 degrees, not {angle}");
        Ok(self.angle)
    }

    /// N and the steps, for a case whose own are these.
    fn size(&self, usual_n: usize, usual_steps: usize) -> (usize, usize) {
        let n = self.n.unwrap_or(usual_n);
        (n, self.steps.unwrap_or((usual_steps * n).div_ceil(usual_n).next_multiple_of(2)))
    }

    /// The test in three dimensions with these settings.
    pub fn apply_to_layers(&self, test: Dcmip) -> Result<Trial> {
        ensure!(
            self.form != Some(Form::Wind) && self.bounds.is_none_or(|bounds| bounds == Bounds::Default),
            "{} runs in the mass form with the default bounds: leave out --form and --bounds",
            name(test)
        );
        let usual = Trial::new(test, self.method(SchemeName::Monotone7)?);
        let (n, steps) = self.size(usual.n, usual.steps);
        let (levels, angle) = (self.levels.unwrap_or(usual.levels), self.angle()?.unwrap_or(usual.angle));
        Ok(Trial { n, levels, steps, angle, ..usual })
    }

    /// The case with these settings.
    pub fn apply(&self, case: Case) -> Result<Experiment> {
        ensure!(self.levels.is_none(), "--levels applies to dcmip-1-1 and dcmip-1-2, not to {}", name(case));
        let mut experiment = case.by(self.method(SchemeName::Cslr1M)?);
        if let Some(angle) = self.angle()? {
            let rotating = "cosine-bell, step-cylinder, moving-vortices, corners and the cases of DCMIP";
            let rotates = experiment.flow.has_trajectories() && case != Case::Zonal;
            ensure!(rotates, "--angle applies to {rotating}, not to {}", name(case));
            experiment = experiment.tilted(angle);
        }
        let (n, steps) = self.size(experiment.n, experiment.steps);
        ensure!(
            case != Case::Mixing || steps.is_multiple_of(2),
            "mixing is measured halfway, so --steps must be even, not {steps}"
        );
        let form = self.form.unwrap_or(experiment.form);
        let bounds = self.bounds.unwrap_or(Bounds::Range);
        Ok(Experiment { n, steps, form, history: true, ..experiment.bounded(&[bounds]) })
    }
}

/// Runs one experiment. Its table has the published figures too, if the paper ran the same.
pub fn run(lab: &Lab, experiment: &Experiment) -> Result<Vec<Table>> {
    let outcome = &lab.run([experiment.clone()])?[0];
    let (case, stem) = (experiment.case, name(experiment.case));
    lab.save(&stem, || match case {
        Case::Terminator => pictures::chlorine(outcome),
        Case::Mixing => pictures::scatter([outcome]),
        _ => pictures::maps(outcome, 0),
    })?;
    let rows: Vec<_> = if case == Case::Terminator {
        rows::chlorine(outcome).collect()
    } else {
        lab.save(&format!("{stem}-history"), || pictures::histories(outcome))?;
        published::rows(experiment).chain([paper::row(outcome)]).collect()
    };
    let (n, steps, courant) = (experiment.n, experiment.steps, outcome.courant);
    let (moments, bounds) = (name(experiment.moments), name(experiment.tracers[0].bounds));
    let note =
        format!("N = {n}, {steps} steps, Courant number up to {courant:.2}; moments: {moments}; bounds: {bounds}.");
    Ok(vec![Table::new(&stem, &note, rows)])
}
