//! How hosts number and turn the six panels.

use crate::base::error::{Result, refuse};

/// A signed Cartesian axis: ±1, ±2, ±3 for ±x, ±y, ±z. Greenwich is +x and north is +z.
pub type SignedAxis = i32;

/// A panel's centre, i axis and j axis.
pub type Frame = [SignedAxis; 3];

const X: SignedAxis = 1;
const Y: SignedAxis = 2;
const Z: SignedAxis = 3;

/// The order and orientation of the panels in a host's arrays.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Panels {
    /// The paper's: four panels eastward from Greenwich, then north, then south.
    #[default]
    Standard,
    /// FV3, GEOS and GCHP.
    Fv3,
    /// CAM-SE and E3SM.
    CamSe,
    /// LFRic's (α, β) coordinates.
    Lfric,
    /// The order of the cells in LFRic's mesh files.
    LfricMesh,
    /// Each panel's centre, i axis and j axis, as ±1, ±2, ±3 for ±x, ±y, ±z, where Greenwich is +x and north is +z.
    /// Panels may be left-handed.
    Custom([[i32; 3]; 6]),
}

impl Panels {
    pub(crate) const NAMED: [Self; 5] = [Self::Standard, Self::Fv3, Self::CamSe, Self::Lfric, Self::LfricMesh];

    pub(crate) fn frames(self) -> [Frame; 6] {
        match self {
            Self::Standard => [[X, Y, Z], [Y, -X, Z], [-X, -Y, Z], [-Y, X, Z], [Z, Y, -X], [-Z, Y, X]],
            Self::Fv3 => [[X, Y, Z], [Y, -X, Z], [Z, -X, -Y], [-X, -Z, -Y], [-Y, -Z, X], [-Z, Y, X]],
            Self::CamSe => [[X, Y, Z], [Y, -X, Z], [-X, -Y, Z], [-Y, X, Z], [-Z, Y, X], [Z, Y, -X]],
            Self::Lfric => [[X, Y, Z], [Y, -X, Z], [-X, Z, Y], [-Y, Z, -X], [Z, Y, -X], [-Z, -X, Y]],
            Self::LfricMesh => [[X, Y, -Z], [Y, -X, -Z], [-X, -Y, -Z], [-Y, X, -Z], [Z, -X, Y], [-Z, -X, -Y]],
            Self::Custom(frames) => frames,
        }
    }

    /// Refuses axes that do not make a cube.
    pub(crate) fn check(self) -> Result<()> {
        let frames = self.frames();
        for (panel, frame) in frames.iter().enumerate() {
            let mut axes = frame.map(i32::unsigned_abs);
            axes.sort_unstable();
            if axes != [1, 2, 3] {
                refuse!(
                    Argument,
                    "the custom axes of panel {} (counted from 1) are {frame:?}: its centre, i axis and j axis must use \
                     x, y and z once each, written as 1, 2 and 3 with a sign",
                    panel + 1
                );
            }
            if let Some(twin) = frames[..panel].iter().position(|other| other[0] == frame[0]) {
                refuse!(
                    Argument,
                    "the custom axes give panels {} and {} (counted from 1) the same centre: each face of the cube \
                     needs one panel",
                    twin + 1,
                    panel + 1
                );
            }
        }
        Ok(())
    }
}

/// The cross product of two perpendicular axes.
pub fn cross(a: SignedAxis, b: SignedAxis) -> SignedAxis {
    let cyclic = if b.abs() == a.abs() % 3 + 1 { 1 } else { -1 };
    cyclic * a.signum() * b.signum() * (6 - a.abs() - b.abs())
}

/// The component of `vector` along `axis`.
pub fn component(vector: [f64; 3], axis: SignedAxis) -> f64 {
    vector[axis.unsigned_abs() as usize - 1] * f64::from(axis.signum())
}

/// The unit vector toward centre + `x` · i axis + `y` · j axis.
pub fn direction(frame: Frame, x: f64, y: f64) -> [f64; 3] {
    let length = (1.0 + (x * x + y * y)).sqrt();
    let mut vector = [0.0; 3];
    for (axis, value) in frame.into_iter().zip([1.0, x, y]) {
        // Adding to zero turns -0 into 0, so that a pole has one longitude.
        vector[axis.unsigned_abs() as usize - 1] += value * f64::from(axis.signum()) / length;
    }
    vector
}
