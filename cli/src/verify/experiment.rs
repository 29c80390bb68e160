//! What to run: the named cases, and everything about a run that can vary.

use std::fmt;

use clap::ValueEnum;
use cslr::Spacing;

use crate::cases::flow::tilted;
use crate::cases::shape::START;
use crate::cases::{Flow, Shape};
use crate::options::SchemeName;

/// A test that can be run on its own.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Case {
    /// A bell goes once around the sphere (N = 32, 256 steps)
    CosineBell,
    /// Two stacked cylinders go once around, and show any oscillation (N = 90, 720 steps)
    StepCylinder,
    /// Two travelling vortices wind up a sharp front (N = 80, 400 steps)
    MovingVortices,
    /// Two slotted cylinders are drawn into filaments and back (N = 90, 390 steps)
    SlottedCylinders,
    /// Two cosine bells in the same flow (N = 60, 600 steps)
    TwinBells,
    /// Two Gaussian hills in the same flow, smooth enough to show the order (N = 48, 192 steps)
    GaussianHills,
    /// Do two tracers keep their nonlinear relation? (N = 90, 1800 steps)
    Mixing,
    /// The twin bells in a flow that compresses the air (N = 60, 240 steps)
    Divergent,
    /// Does Cl + 2 Cl₂ stay constant under fast chemistry? (N = 60, 240 steps)
    Terminator,
    /// A Gaussian passes over four corners of the cube (N = 64, 256 steps)
    Corners,
    /// A zonal wind should leave a zonal tracer alone, but the cube's edges shed stripes (N = 48, 192 steps)
    Zonal,
}

/// What the solver is given at each step.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Form {
    /// Winds; the field is a density, as in the paper
    Wind,
    /// Air masses and their fluxes; the field is a mixing ratio, as in a host model
    Mass,
}

/// What the solver is told of a tracer's range.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Bounds {
    /// The initial field's range
    Range,
    /// The library's default: 0 to infinity
    Default,
    /// No bounds
    None,
}

/// Where the moments other than the means come from.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Moments {
    /// Kept from step to step, as in the paper
    Carried,
    /// Not kept, as when a host passes NULL: the schemes that need them rebuild them at each step
    #[value(alias = "none")]
    Rebuilt,
}

/// A scheme, and whether the host keeps its moments.
#[derive(Clone, Copy, PartialEq)]
pub struct Method(pub SchemeName, pub Moments);

impl Method {
    /// The library's default.
    pub const DEFAULT: Self = Self(SchemeName::Cslr1M, Moments::Rebuilt);
    pub const MONOTONE7: Self = Self(SchemeName::Monotone7, Moments::Rebuilt);
    pub const LINEAR7: Self = Self(SchemeName::Linear7, Moments::Rebuilt);
    /// The paper's scheme.
    pub const PAPER: Self = Self(SchemeName::Cslr1M, Moments::Carried);
    pub const QUARTIC: Self = Self(SchemeName::Quartic, Moments::Carried);

    /// The scheme with its moments carried, if it has any.
    pub fn of(scheme: SchemeName) -> Self {
        let has_moments = !matches!(scheme, SchemeName::Monotone7 | SchemeName::Linear7);
        Self(scheme, if has_moments { Moments::Carried } else { Moments::Rebuilt })
    }

    /// Whether the library promises that it makes no new extremum in the mass form.
    pub fn is_monotone(self) -> bool {
        self == Self::DEFAULT || self == Self::MONOTONE7
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.1 {
            Moments::Carried => write!(out, "{} with moments", self.0),
            Moments::Rebuilt => write!(out, "{}", self.0),
        }
    }
}

/// A value's name on the command line.
pub fn name(value: impl ValueEnum) -> String {
    value.to_possible_value().expect("no value is hidden").get_name().to_owned()
}

#[derive(Clone, Copy)]
pub struct Tracer {
    pub shape: Shape,
    pub bounds: Bounds,
}

impl Tracer {
    /// The lower and the upper bound.
    pub fn limits(self) -> (f64, f64) {
        match self.bounds {
            Bounds::Range => self.shape.range(),
            Bounds::Default => (0.0, f64::INFINITY),
            Bounds::None => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

/// One run of the solver. Its tracers share the vector lanes, so several cost little more than one.
#[derive(Clone)]
pub struct Experiment {
    pub case: Case,
    pub flow: Flow,
    /// With [`Case::Terminator`], pairs of Cl and Cl₂.
    pub tracers: Vec<Tracer>,
    /// The weights of the first tracers, if those are a family.
    pub family: Option<&'static [f64]>,
    pub n: usize,
    pub spacing: Spacing,
    /// Steps in a whole period.
    pub steps: usize,
    /// How long it runs.
    pub periods: f64,
    pub scheme: SchemeName,
    pub form: Form,
    pub moments: Moments,
    /// Whether to measure the errors along the way too, where the exact field is known.
    pub history: bool,
}

impl Case {
    /// The case at its published resolution, in the mass form with moments carried and bounds at the field's range.
    pub fn with(self, scheme: SchemeName) -> Experiment {
        let axis = tilted(45.0);
        let (flow, shapes, n, steps): (_, &[Shape], _, _) = match self {
            Self::CosineBell => (Flow::Rotation { axis }, &[Shape::CosineBell], 32, 256),
            Self::StepCylinder => (Flow::Rotation { axis }, &[Shape::StepCylinder], 90, 720),
            Self::MovingVortices => (Flow::Vortices { axis }, &[Shape::Front], 80, 400),
            Self::SlottedCylinders => (Flow::Deformation, &[Shape::SlottedCylinders { background: 0.0 }], 90, 390),
            Self::TwinBells => (Flow::Deformation, &[Shape::TwinBells], 60, 600),
            Self::GaussianHills => (Flow::Deformation, &[Shape::GaussianHills], 48, 192),
            Self::Mixing => (Flow::Deformation, &[Shape::TwinBells, Shape::CorrelatedBells], 90, 1800),
            Self::Divergent => (Flow::Divergent, &[Shape::TwinBells], 60, 240),
            Self::Terminator => (Flow::Deformation, &[Shape::AtomicChlorine, Shape::MolecularChlorine], 60, 240),
            Self::Corners => (Flow::Rotation { axis }, &[Shape::Gaussian { centre: START }], 64, 256),
            Self::Zonal => (Flow::Rotation { axis: tilted(0.0) }, &[Shape::Zonal], 48, 192),
        };
        let experiment = Experiment {
            case: self,
            flow,
            tracers: vec![],
            family: None,
            n,
            spacing: Spacing::Equiangular,
            steps,
            periods: if self == Self::Mixing { 0.5 } else { 1.0 },
            scheme,
            form: Form::Mass,
            moments: Method::of(scheme).1,
            history: false,
        };
        experiment.of(shapes)
    }

    /// The same, with the moments of `method`.
    pub fn by(self, Method(scheme, moments): Method) -> Experiment {
        Experiment { moments, ..self.with(scheme) }
    }
}

impl Experiment {
    /// With these tracers, each bounded by its range.
    pub fn of(self, shapes: &[Shape]) -> Self {
        Self { tracers: shapes.iter().map(|&shape| Tracer { shape, bounds: Bounds::Range }).collect(), ..self }
    }

    /// With all its tracers once for each of these bounds.
    pub fn bounded(self, choices: &[Bounds]) -> Self {
        let copies = choices.iter().flat_map(|&bounds| self.tracers.iter().map(move |&one| Tracer { bounds, ..one }));
        Self { tracers: copies.collect(), ..self }
    }

    /// With its first tracers as a family of these weights, which has no total.
    pub fn related(self, weights: &'static [f64]) -> Self {
        Self { family: Some(weights), ..self }
    }

    /// At another resolution.
    pub fn sized(self, n: usize, steps: usize) -> Self {
        Self { n, steps, ..self }
    }

    /// With its rotation at α `degrees` to the equator.
    pub fn tilted(self, degrees: f64) -> Self {
        let flow = match self.flow {
            Flow::Rotation { .. } => Flow::Rotation { axis: tilted(degrees) },
            Flow::Vortices { .. } => Flow::Vortices { axis: tilted(degrees) },
            other => other,
        };
        Self { flow, ..self }
    }

    /// The number of steps that it runs.
    pub fn length(&self) -> usize {
        (self.periods * self.steps as f64) as usize
    }

    pub fn method(&self) -> Method {
        Method(self.scheme, self.moments)
    }

    /// The scheme and the form, for a legend.
    pub fn label(&self) -> String {
        format!("{}, {} form", self.scheme, name(self.form))
    }
}
