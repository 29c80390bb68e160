//! The order of the sweeps within a step.

/// How a step, or each of its sub-steps, is split into sweeps along the rings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Splitting {
    /// Each ring once, with a circulation all over the panels that restores second order, and one at the rims.
    Three,
    /// The paper's ξ, η, ζ, η, ξ, with a circulation at the rims.
    #[default]
    Five,
    /// Those five with no circulation.
    Plain,
}

impl Splitting {
    /// The ring of each sweep.
    fn rings(self) -> &'static [usize] {
        if self == Self::Three { &[0, 1, 2] } else { &[0, 1, 2, 1, 0] }
    }

    /// The share of a sub-step in each sweep of each ring.
    pub fn shares(self) -> [f64; 3] {
        if self == Self::Three { [1.0; 3] } else { [0.5, 0.5, 1.0] }
    }
}

/// How one level is stepped. All ranks have the same.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pace {
    pub splitting: Splitting,
    /// Zero if nothing moves.
    pub substeps: usize,
    /// For each ring: how many cells behind its face, and how many ahead, a departure point can lie.
    pub widths: [[usize; 2]; 3],
    /// Whether any cell of the level is solid.
    pub has_walls: bool,
}

/// One sweep of a step.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    pub ring: usize,
    /// The share of the step's flux that this sweep moves.
    pub share: f64,
    /// The share of each ring's flux that has moved before it.
    pub elapsed: [f64; 3],
    /// Whether it is the last sweep of its ring in the whole step.
    pub closes_ring: bool,
}

impl Pace {
    pub fn sweeps(&self) -> usize {
        self.substeps * self.splitting.rings().len()
    }

    /// The share of the step's flux in each sweep of `ring`.
    pub fn share(&self, ring: usize) -> f64 {
        self.splitting.shares()[ring] / self.substeps as f64
    }

    /// The larger of a ring's two widths.
    pub fn width(&self, ring: usize) -> usize {
        self.widths[ring][0].max(self.widths[ring][1])
    }

    pub fn widest(&self) -> usize {
        self.widths.into_iter().flatten().fold(0, usize::max)
    }

    /// The step's sweep number `sweep`.
    pub fn stage(&self, sweep: usize) -> Stage {
        let (rings, shares) = (self.splitting.rings(), self.splitting.shares());
        let (substep, place) = (sweep / rings.len(), sweep % rings.len());
        let mut done = [substep as f64; 3];
        rings[..place].iter().for_each(|&ring| done[ring] += shares[ring]);
        let (ring, substeps) = (rings[place], self.substeps as f64);
        Stage {
            ring,
            share: self.share(ring),
            elapsed: done.map(|done| done / substeps),
            closes_ring: done[ring] + shares[ring] == substeps,
        }
    }
}
