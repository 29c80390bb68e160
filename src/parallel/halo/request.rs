//! What a patch wants of its ring.

use crate::base::rect::{Rect, Stagger};
use crate::grid::patch::{End, Span};

/// The four parts of a halo.
///
/// ```text
///             +---------------+
///    +--------+     Above     +-------+
///    |        +---------------+       |
///    | Behind |   the patch   | Ahead |     --> along the ring
///    |        +---------------+       |
///    +--------+     Below     +-------+
///             +---------------+
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Behind,
    Ahead,
    Below,
    Above,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::Behind, Self::Ahead, Self::Below, Self::Above];
}

/// The halos of one array.
#[derive(Clone, Copy)]
pub struct Request<Wanted> {
    /// The one ring whose patches want halos, or `None` for all three.
    pub ring: Option<usize>,
    /// No part is more than this many cells behind or ahead of its patch.
    pub reach: usize,
    /// The cells that a patch wants on each [`Side`], given its span and direction. It gets those that are on the ring.
    pub wanted: Wanted,
    /// Where the values lie, along the ring and across it. If a cell's edges have values, each panel has its own for a
    /// rim, so the sites beyond a rim lie one further out.
    pub stagger: [Stagger; 2],
    pub lanes: usize,
}

/// The type of [`Request::wanted`].
pub trait Wanted: Fn(&Span, usize) -> [Rect; 4] {}
impl<F: Fn(&Span, usize) -> [Rect; 4]> Wanted for F {}

impl<F: Fn(&Span, usize) -> [Rect; 4]> Request<F> {
    /// One value for each cell, on all rings.
    pub fn new(reach: usize, wanted: F) -> Self {
        Self { ring: None, reach, wanted, stagger: [Stagger::CELLS; 2], lanes: 1 }
    }
}

/// `cells` behind and ahead, which reach `rows` past the patch's own on both sides.
pub fn ends(span: &Span, cells: [usize; 2], rows: usize) -> [Rect; 4] {
    let (length, rows) = (span.cells as isize, -(rows as isize)..(span.rows + rows) as isize);
    let behind = Rect::new(-(cells[0] as isize)..0, rows.clone());
    [behind, Rect::new(length..length + cells[1] as isize, rows), Rect::NONE, Rect::NONE]
}

/// As [`ends`] with one row, and with that row beside the patch's own cells too.
pub fn frame(span: &Span, cells: [usize; 2]) -> [Rect; 4] {
    let [behind, ahead, ..] = ends(span, cells, 1);
    let row = |row: isize| Rect::new(0..span.cells as isize, row..row + 1);
    [behind, ahead, row(-1), row(span.rows as isize)]
}

/// `cells` beyond both ends of the patch's own lines.
pub fn along_lines(cells: usize) -> Request<impl Wanted> {
    Request::new(cells, move |span: &Span, _| ends(span, [cells; 2], 0))
}

/// One cell all around a patch, across rims too. The diagonal cells are there, except beyond a corner of the cube.
pub fn around() -> Request<impl Wanted> {
    Request::new(1, |span: &Span, direction: usize| {
        // Direction 0 brings the diagonal cells, but for those beyond a rim of direction 1, which are off its ring.
        let end = |end: usize| ends(span, [1, 1], usize::from(direction == 0 || span.ends[end] == End::Rim))[end];
        [end(0), end(1), Rect::NONE, Rect::NONE]
    })
}
