//! A face between two patches is in both, and both must use one value for it.

use super::way;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::sheet::{Rows, Sheet, Stagger};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Place, Request, Side};

/// Two values for one face that differ by more than round-off.
pub struct Mismatch {
    pub patch: usize,
    pub direction: usize,
    /// The patch's cell beside the face, along the direction and across it.
    pub cell: [usize; 2],
    pub ours: f64,
    pub theirs: f64,
}

/// For each direction of each patch and each of its lines: both faces of the cell behind, then of the cell ahead.
pub struct Seams<T: Float> {
    lines: Stagger,
    theirs: Vec<Rows<T>>,
}

impl<T: Float> Seams<T> {
    pub fn new(domain: &mut Domain, lines: Stagger) -> Result<Self> {
        let mut seams = Self { lines, theirs: Vec::new() };
        for span in domain.grid.patches.iter().flat_map(|patch| patch.spans) {
            let mut rows = Rows::default();
            rows.reshape([4, lines.sites(span.rows)], [0, 0])?;
            seams.theirs.push(rows);
        }
        domain.halos.reserve::<T>(&seams.request())?;
        Ok(seams)
    }

    fn request(&self) -> Request<'static> {
        Request { cells: [1; 3], rows: 0, beside: false, stagger: [Stagger::FACES, self.lines], lanes: &[1] }
    }

    /// Gives each shared face the mean of its two values, and returns the first pair that single-precision round-off
    /// cannot explain. `faces` and `scale`, the size of one cell's worth, take a patch's direction.
    ///
    /// # Safety
    /// `faces` gives sheets that cover the faces of each line, and that nothing else is using.
    pub unsafe fn join(
        &mut self,
        domain: &mut Domain,
        faces: impl Fn(usize) -> Sheet<T> + Sync,
        scale: impl Fn(usize, [usize; 2]) -> f64,
    ) -> Result<Option<Mismatch>> {
        let target = |grid: &crate::Grid, at: Place, side: Side, _| {
            let cells = grid.patches[at.patch].spans[at.direction].cells as isize;
            self.theirs[way(at)].sheet().from(if side == Side::Behind { 1 } else { 2 - cells }, 0)
        };
        // SAFETY: the caller's promise, and `theirs` has two faces on each side of each line.
        unsafe { domain.fill_halos(&self.request(), |_, at| faces(way(at)), target)? };

        // A flux that is the difference of a stream function carries the round-off of the flow across n faces.
        let tolerance = f64::from(f32::EPSILON) * (4 * domain.config.n.max(32)) as f64;
        let mut mismatch = None;
        for (way, span) in domain.grid.patches.iter().flat_map(|patch| patch.spans).enumerate() {
            let sheet = faces(way);
            for line in 0..self.lines.sites(span.rows) {
                for (face, theirs) in [0, span.cells].into_iter().zip(&self.theirs[way].from(1, line as isize)[..2]) {
                    // SAFETY: the caller's promise.
                    let ours = unsafe { &mut *sheet.at(face as isize, line as isize) };
                    if *ours != *theirs {
                        let cell = [face.min(span.cells - 1), (line / self.lines.per_cell).min(span.rows - 1)];
                        let (a, b) = (ours.double(), theirs.double());
                        if mismatch.is_none() && (a - b).abs() > tolerance * a.abs().max(b.abs()).max(scale(way, cell))
                        {
                            mismatch = Some(Mismatch { patch: way / 2, direction: way % 2, cell, ours: a, theirs: b });
                        }
                        *ours = T::of(0.5 * a + 0.5 * b);
                    }
                }
            }
        }
        Ok(mismatch)
    }
}
