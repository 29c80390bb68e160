//! What a survey finds out about a level's flow.

/// The numbers in [`Measures`].
pub const MEASURES: usize = 12;

/// The largest of each measure over some part of a level. None is negative.
#[derive(Debug, Clone, Copy, Default)]
pub struct Measures {
    /// The Courant number: what crosses a face in the step, over what its upwind cell holds.
    pub courant: f64,
    /// The sub-steps that a cell needs, not rounded. In the wind form, the change of the Courant number over a cell.
    pub division: f64,
    /// See [`shear`](super::measure::shear). Only the trials of long steps on cell means measure it.
    pub shear: f64,
    pub flux: f64,
    pub air: f64,
    /// 1 if any cell is solid.
    pub walls: f64,
    /// As in [`Pace`](super::splitting::Pace), but infinite where the search was too short.
    pub widths: [[f64; 2]; 3],
}

impl Measures {
    pub fn list(self) -> [f64; MEASURES] {
        let Self { courant, division, shear, flux, air, walls, widths: [[a, b], [c, d], [e, f]] } = self;
        [courant, division, shear, flux, air, walls, a, b, c, d, e, f]
    }

    pub fn from_list([courant, division, shear, flux, air, walls, a, b, c, d, e, f]: [f64; MEASURES]) -> Self {
        Self { courant, division, shear, flux, air, walls, widths: [[a, b], [c, d], [e, f]] }
    }

    pub fn max(self, other: Self) -> Self {
        let (ours, theirs) = (self.list(), other.list());
        Self::from_list(std::array::from_fn(|index| ours[index].max(theirs[index])))
    }
}
