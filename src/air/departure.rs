//! Departure points in the mass form: from each face, walk upwind until the air that crosses it has been passed.

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::lanes::Lanes;
use crate::base::solid::is_solid;

/// The departure points of some faces, one in each lane.
#[derive(Clone, Copy)]
pub struct Departure<S: Simd, V: Lanes<S>> {
    /// Whether the air moves forward, so that the point lies behind its face.
    pub forward: V::Mask,
    /// The whole cells between the face and the point.
    pub passed: V,
    /// The air in the cell that holds the point.
    pub mass: V,
    /// The air between the point and that cell's nearer face. It is more than `mass` if the walk was cut short.
    pub rest: V,
}

impl<S: Simd, V: Lanes<S>> Departure<S, V> {
    /// Walks at most `width` cells. `mass(k)` is the air in the cell that lies `k` past the one ahead of the face.
    ///
    /// A face's arithmetic starts at that face, so its result does not depend on where the patch begins.
    #[inline(always)]
    pub fn find(flux: V, width: usize, mass: impl Fn(isize) -> V) -> Self {
        // The point of a wall lies in the cell that has air.
        let forward = flux.simd_gt(flux.all(0.0)) | (flux.simd_eq(flux.all(0.0)) & is_solid(mass(0)));
        let mut walk =
            Self { forward, passed: flux.all(0.0), mass: forward.select(mass(-1), mass(0)), rest: flux.abs() };
        for step in 1..width as isize {
            let onward = walk.rest.simd_gt(walk.mass);
            if !onward.any_true() {
                break;
            }
            walk.rest = onward.select(walk.rest - walk.mass, walk.rest);
            walk.passed = onward.select(walk.passed + flux.all(1.0), walk.passed);
            walk.mass = onward.select(forward.select(mass(-1 - step), mass(step)), walk.mass);
        }
        walk
    }

    /// The cell that holds the point, counted from the one ahead of the face.
    #[inline(always)]
    pub fn cell(&self) -> V {
        self.forward.select(self.passed.all(-1.0) - self.passed, self.passed)
    }

    /// The shares of that cell's air behind the point and ahead of it: x and y.
    #[inline(always)]
    pub fn shares(&self) -> [V; 2] {
        let near = (self.rest / self.mass).min(self.rest.all(1.0));
        let far = near.all(1.0) - near;
        [self.forward.select(far, near), self.forward.select(near, far)]
    }

    /// The air in that cell behind the point.
    #[inline(always)]
    pub fn behind(&self) -> V {
        self.forward.select(self.mass - self.rest, self.rest)
    }
}
