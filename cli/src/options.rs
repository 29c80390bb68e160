//! Option values that several subcommands take.

use std::fmt;

use clap::ValueEnum;
use cslr::Scheme;

/// A scheme as the command line names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum SchemeName {
    /// The paper's scheme: a rational profile that carries moments, kept within the tracer's bounds
    #[value(name = "cslr1m", alias = "cslr1-m")]
    Cslr1M,
    /// The same profile without the bounds
    Cslr1,
    /// The simpler, more diffusive rational profile
    Cslr0,
    /// A parabola, which oscillates at steps
    Csl2,
    /// A quartic kept within the bounds: the most accurate
    Quartic,
    /// Seventh order on the cell means alone, with no new extrema
    Monotone7,
    /// The same with no limiter: exactly linear, but it undershoots
    Linear7,
}

impl SchemeName {
    pub fn has_moments(self) -> bool {
        !matches!(self, Self::Monotone7 | Self::Linear7)
    }
}

impl From<SchemeName> for Scheme {
    fn from(name: SchemeName) -> Self {
        match name {
            SchemeName::Cslr1M => Self::Cslr1M,
            SchemeName::Cslr1 => Self::Cslr1,
            SchemeName::Cslr0 => Self::Cslr0,
            SchemeName::Csl2 => Self::Csl2,
            SchemeName::Quartic => Self::Quartic,
            SchemeName::Monotone7 => Self::Monotone7,
            SchemeName::Linear7 => Self::Linear7,
        }
    }
}

impl fmt::Display for SchemeName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Cslr1M => "CSLR1-M",
            Self::Cslr1 => "CSLR1",
            Self::Cslr0 => "CSLR0",
            Self::Csl2 => "CSL2",
            Self::Quartic => "quartic",
            Self::Monotone7 => "MONOTONE7",
            Self::Linear7 => "LINEAR7",
        })
    }
}
