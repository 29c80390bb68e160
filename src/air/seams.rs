//! A face between two patches is in both, and both must use one value for it.

use super::budget::LevelAir;
use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::base::rect::Stagger;
use crate::base::rows::Rows;
use crate::base::solid::solid;
use crate::base::view::View;
use crate::grid::patch::{End, Patch, Span};
use crate::host::checks::place;
use crate::host::field::Input;
use crate::parallel::halo::request::along_lines;
use crate::parallel::halo::{Halo, Request, Side, Wanted};

/// Two values for one face that differ by more than round-off.
#[derive(Clone, Copy)]
pub struct Mismatch {
    pub direction: usize,
    /// The patch's cell beside the face, along the direction and across it.
    pub cell: [usize; 2],
    pub ours: f64,
    pub theirs: f64,
}

impl Mismatch {
    /// Refuses it, if it is between two of the host's `fluxes` along i and j.
    pub fn refuse<T>(self, patch: &Patch, fluxes: &[Input<T>; 2], level: usize) -> Result<()> {
        let (Self { direction, cell: [along, row], ours, theirs }, span) = (self, patch.spans[self.direction]);
        let (edge, beyond, cure) = match span.has_rims() {
            true => ("rim", "panel or block", "the usual cause is a wrong `panels`"),
            false => ("outer", "block or periodic side", "give both the same, or leave that direction open"),
        };
        refuse!(
            RimFlux,
            "{} is {:e} on the {edge} face of the cell at {}, but the {beyond} beyond it gives {:e}: {cure}",
            fluxes[span.host_axis].name,
            span.sign() * ours,
            place(patch.block.panel, patch.host_cell(direction, along, row), level, None),
            span.sign() * theirs
        );
    }
}

/// The neighbours' values for both ends of the `lines`.
pub fn request(lines: Stagger) -> Request<impl Wanted> {
    Request { stagger: [Stagger::CELLS, lines], ..along_lines(1) }
}

/// What a patch sends of its `faces`: the high face of a cell behind the receiver, and the low face of one ahead.
pub fn source<T: Float>(faces: View<T>, side: Side) -> View<T> {
    faces.from(isize::from(side == Side::Behind), 0)
}

/// One `lane` of what has come, by end and line.
pub fn theirs<'a, T: Float>(span: &Span, halo: Halo<'a, T>, lane: usize) -> impl Fn(usize, isize) -> T + use<'a, T> {
    let (ends, cells) = (halo.ends(), [-1, span.cells as isize]);
    move |end, line| ends[end].get(cells[end], line, lane)
}

/// Gives both ends of the lines of `faces`, whose axis `axis` runs along `span`, the mean of their two values. Returns
/// the first pair that single-precision round-off cannot explain. `scale` is the size of one cell's worth in a row.
pub fn join<T: Float>(
    (faces, axis): (&mut Rows<T>, usize),
    (span, lines): (&Span, Stagger),
    theirs: impl Fn(usize, isize) -> T,
    scale: impl Fn(isize) -> f64,
) -> Option<Mismatch> {
    let Span { cells, rows, panel: [n, _], .. } = *span;
    // A flux that is the difference of a stream function carries the round-off of the flow across n faces.
    let tolerance = f64::from(f32::EPSILON) * (4 * n.max(32)) as f64;
    let mut mismatch = None;
    for (end, face) in [0, cells].into_iter().enumerate().filter(|&(end, _)| span.ends[end] != End::Open) {
        for line in 0..lines.sites(rows) {
            let (value, theirs) = (faces.get_mut(axis, face as isize, line as isize), theirs(end, line as isize));
            if *value == theirs {
                continue;
            }
            let (ours, theirs) = (value.double(), theirs.double());
            let (gap, row) = ((ours - theirs).abs() / tolerance, (line / lines.per_cell).min(rows - 1));
            if mismatch.is_none() && gap > ours.abs().max(theirs.abs()) && gap > scale(row as isize) {
                mismatch = Some(Mismatch { direction: axis, cell: [face.min(cells - 1), row], ours, theirs });
            }
            *value = T::of(0.5 * ours + 0.5 * theirs);
        }
    }
    mismatch
}

/// Joins one direction's fluxes, on the scale of the heaviest cell of each line.
pub fn join_fluxes<T: Float>(
    LevelAir { mass, fluxes }: &mut LevelAir<T>,
    direction: usize,
    span: &Span,
    theirs: impl Fn(usize, isize) -> T,
) -> Option<Mismatch> {
    let heaviest = |row| {
        let masses = (0..span.cells as isize).map(|cell| mass.get(direction, cell, row));
        masses.filter(|&air| air < solid()).map(T::double).fold(0.0, f64::max)
    };
    join((&mut fluxes[direction], direction), (span, Stagger::CELLS), theirs, heaviest)
}
