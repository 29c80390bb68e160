//! Taking the splitting's circulation out of the tracer fluxes.
//!
//! The sweeps move the host's flux and the circulation of a stream function ψ, so a uniform tracer would not return the
//! host's flux. The tracer fluxes therefore start as minus the circulation of ψ q, with q at the nodes. That has no
//! divergence, so each cell's budget still closes.

use fearless_simd::{Select, Simd};

use crate::air::circulation::mean_of_three;
use crate::base::copy::{Fetch, add, copy};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa, vectors};
use crate::base::memory::prefetch;
use crate::base::rect::Rect;
use crate::base::rows::Rows;
use crate::base::view::{Addresses, View, ViewMut};
use crate::grid::patch::{End, Patch};
use crate::parallel::halo::Halo;

/// The rows of cells that are worked on at a time, so that they stay in the nearest cache.
const ROWS: usize = 12;

/// One patch of one level, in the patch's orientation. The lanes are the tracers of a pass.
pub struct Circulation<'a, T> {
    pub patch: &'a Patch,
    /// ψ.
    pub stream: &'a Rows<T>,
    pub q: View<'a, T>,
    /// For each direction: the cells of `q` around the patch, and the tracer flux if it is wanted.
    pub halos: [Halo<'a, T>; 2],
    pub fluxes: [Option<ViewMut<'a, T>>; 2],
    /// Whether the fluxes hold those of an earlier part of the step.
    pub goes_on: bool,
}

/// One thread's working memory. Its rows run along the direction in which the host's cells lie closest.
#[derive(Default)]
pub struct StreamRoom<T> {
    stream: Rows<T>,
    cells: Rows<T>,
    nodes: Rows<T>,
    faces: Rows<T>,
}

impl<T: Float> StreamRoom<T> {
    /// For patches of `cells` along the rows and `rows` across.
    pub fn reserve(&mut self, [cells, rows]: [usize; 2]) -> Result<()> {
        self.stream.reshape([cells + 1, rows + 1], [0, 0])?;
        let Self { cells: a, nodes: b, faces: c, .. } = self;
        [a, b, c].into_iter().try_for_each(|rows| rows.reshape([cells + 1, ROWS + 1], [1, 1]))
    }

    pub fn cancel(&mut self, isa: Isa, mut work: Circulation<T>) {
        let along = usize::from(work.q.strides()[1].abs() < work.q.strides()[0].abs());
        let (span, q) = (work.patch.spans[along], work.q.along(along));
        self.stream.arrange([span.cells + 1, span.rows + 1], [0, 0]);
        // Exchanging the directions turns the circulation round.
        self.stream.take(isa, work.stream, along, T::of(if along == 0 { 1.0 } else { -1.0 }));
        for lane in 0..q.lanes() {
            for first in (0..span.rows).step_by(ROWS) {
                let (rows, first) = (ROWS.min(span.rows - first), first as isize);
                self.cells.arrange([span.cells, rows], [1, 1]);
                let around = Rect::new(-1..span.cells as isize + 1, first - 1..first + rows as isize + 1);
                let mut cells = self.cells.with_halo().from(0, -first).cut(around);
                let own = around.overlap(&q.rect()).expect("the rows are the patch's");
                copy(isa, q.lanes_from(lane, 1), cells.reborrow().cut(own), Fetch::Nothing);
                work.halos[along].copy_lane_to(lane, cells.reborrow());
                work.halos[1 - along].copy_lane_to(lane, cells.along(1));
                let coming = |view: Addresses<T>| match first as usize + rows < span.rows {
                    true => view.lanes_from(lane, 0).from(0, first + ROWS as isize),
                    false => view.lanes_from(lane + 1, 0),
                };
                self.nodes.arrange([span.cells + 1, rows + 1], [0, 0]);
                on_isa!(isa, simd => self.weigh_nodes::<_, T::Half<_>>(simd, first, coming(q.addresses())));
                self.weigh_corners(work.patch, along, first);

                // The last face across the rows belongs to the next rows, if there are any.
                let is_last = first as usize + rows == span.rows;
                for (direction, size) in
                    [(along, [span.cells + 1, rows]), (1 - along, [span.cells, rows + usize::from(is_last)])]
                {
                    let Some(fluxes) = &mut work.fluxes[direction] else { continue };
                    let step = if direction == along { [0, 1] } else { [1, 0] };
                    let sign = work.patch.spans[direction].sign() * if direction == along { -1.0 } else { 1.0 };
                    let next = coming(fluxes.addresses().along(along));
                    self.faces.arrange(size, [0, 0]);
                    on_isa!(isa, simd => self.take_differences::<_, T::Half<_>>(simd, step, T::of(sign), next));
                    let host = fluxes.reborrow().lanes_from(lane, 1).along(along).from(0, first).cut(Rect::sized(size));
                    match work.goes_on {
                        true => add(isa, self.faces.view(), host, T::ONE),
                        false => copy(isa, self.faces.view(), host, Fetch::Nothing),
                    }
                }
            }
        }
    }

    /// Sets the nodes from row `first` to ψ q. The sum is the same from every side. Where ψ is zero, there may be no q.
    /// Meanwhile it asks for the `coming` rows of the host's array, as does `take_differences`.
    #[inline(always)]
    fn weigh_nodes<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, first: isize, coming: Addresses<T>) {
        let Self { stream, cells, nodes, .. } = self;
        for row in 0..nodes.size()[1] as isize {
            let nodes = nodes.row_mut(row);
            let (below, above) = (cells.part(-1, row - 1, nodes.len()), cells.part(-1, row, nodes.len()));
            let (below_ahead, above_ahead) = (cells.part(0, row - 1, nodes.len()), cells.part(0, row, nodes.len()));
            let stream = stream.part(0, first + row, nodes.len());
            for node in vectors::<S, V>(nodes.len()) {
                prefetch(coming.address(node as isize, row, 0));
                let rising = V::get(simd, below, node) + V::get(simd, above_ahead, node);
                let falling = V::get(simd, above, node) + V::get(simd, below_ahead, node);
                let stream = V::get(simd, stream, node);
                stream.simd_eq(T::ZERO).select(stream, (rising + falling) * T::of(0.25) * stream).put(nodes, node);
            }
        }
    }

    /// Only three cells meet at a corner of the cube.
    fn weigh_corners(&mut self, patch: &Patch, along: usize, first: isize) {
        let Self { stream, cells, nodes, .. } = self;
        for [node, inside, beyond] in patch.spans[along].places_at(End::Rim) {
            for rows in patch.spans[1 - along].places_at(End::Rim) {
                let [row, row_inside, row_beyond] = rows.map(|row| row - first);
                if (0..nodes.size()[1] as isize).contains(&row) && stream.get(0, node, first + row) != T::ZERO {
                    let three = [(inside, row_inside), (beyond, row_inside), (inside, row_beyond)];
                    let mean = mean_of_three(three.map(|(cell, row)| cells.get(0, cell, row).double()));
                    *nodes.get_mut(0, node, row) = T::of(mean) * stream.get(0, node, first + row);
                }
            }
        }
    }

    /// Sets each face to `sign` times the change of the nodes over one `step` along it.
    #[inline(always)]
    fn take_differences<S: Simd, V: Lanes<S, Element = T>>(
        &mut self,
        simd: S,
        step: [isize; 2],
        sign: T,
        coming: Addresses<T>,
    ) {
        let Self { nodes, faces, .. } = self;
        for row in 0..faces.size()[1] as isize {
            let faces = faces.row_mut(row);
            let (low, high) = (nodes.part(0, row, faces.len()), nodes.part(step[0], row + step[1], faces.len()));
            for face in vectors::<S, V>(faces.len()) {
                prefetch(coming.address(face as isize, row, 0));
                // Adding zero gives every zero one sign, whichever way the patch is turned.
                (V::get(simd, high, face) - V::get(simd, low, face)).fma(sign, T::ZERO).put(faces, face);
            }
        }
    }
}
