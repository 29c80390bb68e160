//! The figures that Tang, Chen, Shen, Xiao and Li print: their own, and those that they quote for other schemes.

use super::experiment::{Bounds, Case, Experiment, Moments};
use super::rows::{EXTREMES, MIXING, NORMS, WEIGHTED};
use super::table::Row;
use crate::options::SchemeName;

/// The cosine bell's angles α, in degrees. The last is π/2 − 0.05.
pub const ANGLES: [f64; 4] = [0.0, 45.0, 90.0, 90.0 - 0.05f64.to_degrees()];
/// How far above the paper's a norm may be.
const MARGIN: f64 = 1.1;

/// A scheme's name and its figures, in the order of [`columns`].
type Entry = (&'static str, &'static [f64]);

/// The cosine bell's entries with 256 steps, by angle. The paper gives one line for CSLR1 and CSLR1-M.
const BELLS: [[Entry; 3]; 4] = [
    [("CSLR1(-M)", &[0.116, 0.097, 0.112]), ("PPM-M", &[0.101, 0.095, 0.115]), ("CSLAM-M", &[0.075, 0.075, 0.141])],
    [("CSLR1(-M)", &[0.081, 0.079, 0.145]), ("PPM-M", &[0.078, 0.086, 0.159]), ("CSLAM-M", &[0.048, 0.060, 0.130])],
    [("CSLR1(-M)", &[0.082, 0.072, 0.084]), ("PPM-M", &[0.109, 0.102, 0.118]), ("CSLAM-M", &[0.075, 0.075, 0.141])],
    [("CSLR1(-M)", &[0.082, 0.072, 0.094]), ("PPM-M", &[0.109, 0.102, 0.124]), ("CSLAM-M", &[0.070, 0.069, 0.133])],
];

/// What the paper prints for this experiment's flow and resolution; nothing if it did not run them.
pub fn entries(experiment: &Experiment) -> &'static [Entry] {
    let usual = experiment.case.with(experiment.scheme);
    let angle = ANGLES.iter().position(|&angle| usual.clone().tilted(angle).flow == experiment.flow);
    match (experiment.case, experiment.steps, angle) {
        _ if experiment.n != usual.n => &[],
        (Case::CosineBell, 256, Some(angle)) => &BELLS[angle],
        (Case::CosineBell, 72, Some(2)) => &[
            ("CSLR1", &[0.062, 0.049, 0.058]),
            ("CSLR1-M", &[0.062, 0.050, 0.064]),
            ("CSLAM-M", &[0.029, 0.033, 0.070]),
        ],
        _ if (experiment.steps, experiment.flow) != (usual.steps, usual.flow) => &[],
        (Case::StepCylinder, ..) => {
            &[("CSL2", &[3.77e-2, -2.80e-2]), ("CSLR1", &[1.36e-3, 0.0]), ("CSLR1-M", &[-9.23e-5, 0.0])]
        }
        (Case::MovingVortices, ..) => &[
            ("CSLR1", &[0.0559, 0.1402, 0.8170, 1.2560e-2, -3.3841e-6]),
            ("CSLR1-M", &[0.0569, 0.1402, 0.8162, 1.7448e-2, 0.0]),
        ],
        (Case::SlottedCylinders, ..) => &[
            ("CSLR1", &[0.3080, 0.3118, 0.7142, 5.4986e-2, 0.0]),
            ("CSLR1-M", &[0.3092, 0.3116, 0.7142, 8.2343e-3, 0.0]),
        ],
        (Case::TwinBells, ..) => &[
            ("CSLR1", &[0.0722, 0.1777, 0.2664]),
            ("SLDG P3", &[0.0393, 0.0673, 0.1109]),
            ("CSLAM", &[0.0533, 0.1088, 0.1421]),
        ],
        (Case::Mixing, ..) => &[("CSL2", &[7.69e-4, 1.79e-4, 8.67e-4]), ("CSLR1", &[1.09e-3, 2.21e-5, 5.46e-4])],
        _ => &[],
    }
}

fn columns(case: Case) -> Vec<&'static str> {
    match case {
        Case::StepCylinder => EXTREMES.to_vec(),
        Case::Mixing => MIXING.to_vec(),
        _ => [&NORMS[..], &EXTREMES].concat(),
    }
}

/// The entries as rows.
pub fn rows(experiment: &Experiment) -> impl Iterator<Item = Row> {
    entries(experiment).iter().map(|&(scheme, figures)| {
        Row::default().with("scheme", scheme).with("form", "published").with_all(&columns(experiment.case), figures)
    })
}

/// Holds the norms in `row` to the paper's, if the experiment is one of the paper's.
pub fn hold(row: Row, experiment: &Experiment) -> Row {
    let as_published = matches!(experiment.scheme, SchemeName::Cslr1 | SchemeName::Cslr1M)
        && (experiment.moments, experiment.tracers[0].bounds) == (Moments::Carried, Bounds::Range)
        && columns(experiment.case).starts_with(&NORMS);
    // Where the paper has one line for both schemes, it comes first.
    let entries = entries(experiment);
    let entry = entries.iter().find(|entry| entry.0 == experiment.scheme.to_string()).or(entries.first());
    let Some((_, figures)) = entry.filter(|_| as_published) else { return row };
    let row = NORMS.iter().zip(*figures).fold(row, |row, (norm, figure)| row.at_most(norm, MARGIN * figure));
    // The paper's l∞ for this case fits √G q rather than q; see docs/accuracy.md.
    if experiment.case == Case::SlottedCylinders {
        row.known_miss(0.92).at_most(WEIGHTED, MARGIN * figures[2])
    } else {
        row
    }
}
