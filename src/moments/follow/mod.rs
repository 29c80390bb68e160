//! Bringing a patch's moments into line with the host's cell means, before the sweeps.
//!
//! To *rebuild* a moment is to interpolate it from the means. A carried moment *follows* instead: it becomes that
//! interpolant plus its *detail*, which is its old departure from the interpolant of the old means. The detail belongs
//! to the old field, so it shrinks as the field's local shape changes: it is kept whole if the host changed nothing,
//! scaled if the field decayed, and dropped if the field was zeroed or replaced.
//!
//! The moments nearest to a rim are rebuilt at every step. The splitting leaves ripples there that are narrower than a
//! cell, which point values sample and means average away.
//!
//! [`update`] has the steps.

mod arrays;
mod estimate;
mod interpolate;
mod patch;
mod surround;

use fearless_simd::Simd;

use crate::base::lanes::{Float, Isa, Lanes, align_stack, on_lanes};
use crate::base::memory::{Scratch, as_vectors};
pub use arrays::scratch_len;
use arrays::{FollowScratch, PatchLattice};
pub use estimate::STENCIL_CELLS;
use interpolate::{follow_region, rebuild_region};
pub use patch::PatchTracers;
use surround::surround;
pub use surround::{HALO_ROWS, rim_slants};

/// Updates a `lattice` whose sites have `lanes`.
pub fn follow<T: Float>(isa: Isa, patch: &PatchTracers<T>, (lattice, lanes): (&mut [T], usize), scratch: &mut Scratch) {
    scratch.spoil();
    on_lanes!(isa, T, lanes, update(patch, lattice, scratch.values_mut()));
}

#[inline(always)]
fn update<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &PatchTracers<V::Element>,
    lattice: &mut [V::Element],
    scratch: &mut [V::Element],
) {
    align_stack();
    let mut lattice = PatchLattice::<S, V>::new(simd, lattice, patch.size());
    let mut work = FollowScratch::new(as_vectors(simd, scratch), patch.size());
    work.new.copy(simd, patch.host);
    surround(simd, patch, &patch.halos[0], &mut work.new);

    // Let carried moments follow what the host has changed. The lattice still holds the means as the last step left them.
    if patch.carried && !(patch.same_halos::<S, V>(simd) && lattice.has_means(&work.new)) {
        lattice.copy_means(&mut work.old);
        surround(simd, patch, &patch.halos[1], &mut work.old);
        follow_region(patch, &mut work, &mut lattice, patch.whole_lattice());
    }

    for region in patch.regions_to_rebuild() {
        rebuild_region(patch, &mut work, &mut lattice, region);
    }
}
