//! A *seam* is a face between two patches. It is in both, and both must use one value for it.

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::rows::Rows;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::patch::Span;
use crate::parallel::halo::{Area, Place, Request, Side, Wanted};

/// Two values for one face that differ by more than round-off.
#[derive(Clone, Copy)]
pub struct Mismatch {
    pub direction: usize,
    /// The patch's cell beside the face, along the direction and across it.
    pub cell: [usize; 2],
    pub ours: f64,
    pub theirs: f64,
}

/// The neighbours' values for the two seams of one direction of a patch.
pub struct Seams<T: Float> {
    span: Span,
    /// Where the lines lie across the direction.
    lines: Stagger,
    /// A row for the seam behind, and one for the seam ahead.
    theirs: Rows<T>,
}

pub fn request(lines: Stagger) -> Request<'static, impl Wanted> {
    let wanted = |span: &Span, _| Area::ends(span, [1, 1], 0);
    Request { ring: None, reach: 1, wanted, stagger: [Stagger::CELLS, lines], lanes: &[1] }
}

/// What a patch sends of its `faces`: the high face of a cell behind the receiver, and the low face of one ahead.
pub fn source<T: Float>(faces: Sheet<T>, at: Place) -> Sheet<T> {
    faces.from(isize::from(at.side == Side::Behind), 0)
}

impl<T: Float> Seams<T> {
    pub fn new(span: &Span, lines: Stagger) -> Result<Self> {
        Ok(Self { span: *span, lines, theirs: Rows::new([lines.sites(span.rows), 2], [0, 0])? })
    }

    pub fn target(&self, at: Place) -> Sheet<T> {
        self.theirs.sheet().along(1).from(if at.side == Side::Behind { 1 } else { 1 - self.span.cells as isize }, 0)
    }

    /// Gives each seam of `faces`, whose axis `axis` runs along the direction, the mean of its two values. Returns the
    /// first pair that single-precision round-off cannot explain. `scale` is the size of one cell's worth in a row.
    pub fn join(&self, faces: &mut Rows<T>, axis: usize, n: usize, scale: impl Fn(isize) -> f64) -> Option<Mismatch> {
        let Span { cells, rows, .. } = self.span;
        // A flux that is the difference of a stream function carries the round-off of the flow across n faces.
        let tolerance = f64::from(f32::EPSILON) * (4 * n.max(32)) as f64;
        let mut mismatch = None;
        for (end, face) in [0, cells].into_iter().enumerate() {
            for (line, &theirs) in self.theirs.from(0, end as isize)[..self.lines.sites(rows)].iter().enumerate() {
                let value = faces.get_mut(axis, face as isize, line as isize);
                if *value == theirs {
                    continue;
                }
                let (ours, theirs) = (value.double(), theirs.double());
                let (gap, row) = ((ours - theirs).abs() / tolerance, (line / self.lines.per_cell).min(rows - 1));
                if mismatch.is_none() && gap > ours.abs().max(theirs.abs()) && gap > scale(row as isize) {
                    mismatch = Some(Mismatch { direction: axis, cell: [face.min(cells - 1), row], ours, theirs });
                }
                *value = T::of(0.5 * ours + 0.5 * theirs);
            }
        }
        mismatch
    }
}
