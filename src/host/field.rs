//! The host's arrays: their shapes, their values, and where each patch lies in them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ndarray::{ArrayView, ArrayView4, ArrayView5, ArrayViewMut, Axis, Dimension, RawArrayView, s};

use crate::base::copy::scale;
use crate::base::error::{Result, refuse};
use crate::base::finite::{advice, all_within, is_beyond};
use crate::base::lanes::{Float, Isa};
use crate::base::rows::Rows;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::Grid;
use crate::parallel::domain::Domain;

pub const CELLS: [Stagger; 2] = [Stagger::CELLS; 2];
pub const FACES_I: [Stagger; 2] = [Stagger::FACES, Stagger::CELLS];
pub const FACES_J: [Stagger; 2] = [Stagger::CELLS, Stagger::FACES];
pub const LATTICE: [Stagger; 2] = [Stagger::LATTICE; 2];

/// One of the host's arrays, borrowed for a call. Its axes are `[tracer, level, block, j, i]`.
#[derive(Clone, Copy)]
pub struct Field<'a, T> {
    pub name: &'static str,
    /// Along i and j.
    stagger: [Stagger; 2],
    has_tracers: bool,
    /// Whether the levels are the interfaces of the layers, of which there is one more.
    on_interfaces: bool,
    raw: RawArrayView<T, ndarray::Ix5>,
    borrow: std::marker::PhantomData<&'a T>,
}

// SAFETY: a field stands for a borrow of the array, and is written only through its sheets.
unsafe impl<T: Sync> Sync for Field<'_, T> {}

impl<'a, T: Float> Field<'a, T> {
    /// An array of four or five axes that the call only reads.
    pub fn input<D: Dimension>(name: &'static str, stagger: [Stagger; 2], view: ArrayView<'a, T, D>) -> Self {
        Self::new(name, stagger, view.raw_view())
    }

    /// An array that the call may write through its sheets.
    pub fn output<D: Dimension>(name: &'static str, stagger: [Stagger; 2], mut view: ArrayViewMut<'a, T, D>) -> Self {
        Self::new(name, stagger, view.raw_view_mut().raw_view())
    }

    fn new<D: Dimension>(name: &'static str, stagger: [Stagger; 2], raw: RawArrayView<T, D>) -> Self {
        let has_tracers = raw.ndim() == 5;
        let raw = match has_tracers {
            true => raw.into_dimensionality().expect("five axes"),
            false => raw.into_dimensionality::<ndarray::Ix4>().expect("four axes").insert_axis(Axis(0)),
        };
        Self { name, stagger, has_tracers, on_interfaces: false, raw, borrow: std::marker::PhantomData }
    }

    /// The same array, with a value for each interface of the layers.
    pub fn on_interfaces(self) -> Self {
        Self { on_interfaces: true, ..self }
    }

    pub fn levels(&self) -> usize {
        self.raw.shape()[1]
    }

    /// Whether it has at least these extents.
    pub fn holds(&self, extents: [usize; 5]) -> bool {
        extents.iter().zip(self.raw.shape()).all(|(wanted, extent)| wanted <= extent)
    }

    pub fn check_shape(&self, domain: &Domain) -> Result<()> {
        let [blocks, nj, ni] = domain.grid.shape();
        let tracers = if self.has_tracers { domain.config.tracers } else { 1 };
        let levels = domain.config.levels + usize::from(self.on_interfaces);
        let wanted = [tracers, levels, blocks, self.stagger[1].sites(nj), self.stagger[0].sites(ni)];
        if blocks > 0 && self.raw.shape() != wanted {
            let axes = 4 + usize::from(self.has_tracers);
            let show =
                |shape: &[usize]| shape.iter().rev().take(axes).map(usize::to_string).collect::<Vec<_>>().join(", ");
            let names =
                ["i", "j", if domain.ranks.count > 1 || blocks != 6 { "block" } else { "panel" }, "level", "tracer"];
            refuse!(
                Size,
                "{} has the extents ({}) along ({}), but this solver needs ({})",
                self.name,
                show(self.raw.shape()),
                names[..axes].join(", "),
                show(&wanted)
            );
        }
        Ok(())
    }

    /// One level of one patch, in the patch's orientation, with `lanes` tracers from `tracer`.
    pub fn sheet(&self, grid: &Grid, patch: usize, level: usize, tracer: usize, lanes: usize) -> Sheet<T> {
        let strides = self.raw.strides();
        let first = tracer as isize * strides[0] + level as isize * strides[1] + patch as isize * strides[2];
        let origin = self.raw.as_ptr().cast_mut().wrapping_offset(first);
        let spans = &grid.patches[patch].spans;
        let sheet = Sheet { origin, strides: [strides[4], strides[3]], lanes, lane_stride: strides[0] }
            .along(spans[0].host_axis);
        let sites = spans.map(|span| self.stagger[span.host_axis].sites(span.cells));
        sheet.reversed(0, sites[0], spans[0].reversed).reversed(1, sites[1], spans[1].reversed)
    }

    /// The levels of one block's columns, from its cell `first` along the host's `axis`. The axes are (column, level).
    pub fn upright_sheet(&self, patch: usize, axis: usize, first: [usize; 2], tracer: usize, lanes: usize) -> Sheet<T> {
        let strides = self.raw.strides();
        let index = [tracer, 0, patch, first[1], first[0]];
        let offset = index.iter().zip(strides).map(|(&index, stride)| index as isize * stride).sum();
        let origin = self.raw.as_ptr().cast_mut().wrapping_offset(offset);
        Sheet { origin, strides: [strides[4 - axis], strides[1]], lanes, lane_stride: strides[0] }
    }

    /// The host's axis along which neighbours lie closer in memory: 0 for i, 1 for j.
    pub fn closest_axis(&self) -> usize {
        usize::from(self.raw.shape()[3] > 1 && self.raw.strides()[3].abs() < self.raw.strides()[4].abs())
    }

    /// Sets `rows`, which has the patch's shape in this array, to `factor` times one level.
    pub fn read(&self, domain: (&Grid, Isa), patch: usize, level: usize, rows: &mut Rows<T>, factor: T) {
        let sheet = self.plane(domain.0, patch, level, rows);
        // SAFETY: `plane` has checked that both hold the patch.
        unsafe { scale(domain.1, sheet, rows.sheet(), rows.size(), factor) };
    }

    /// The reverse of `read`.
    ///
    /// # Safety
    /// The field is an output, and no other thread uses this level of this patch.
    pub unsafe fn write(&self, domain: (&Grid, Isa), patch: usize, level: usize, rows: &Rows<T>, factor: T) {
        // SAFETY: as for `read`, and the caller's promise.
        unsafe { scale(domain.1, rows.sheet(), self.plane(domain.0, patch, level, rows), rows.size(), factor) };
    }

    /// One level of one patch, which must be in the array and have the shape of `rows`.
    fn plane(&self, grid: &Grid, patch: usize, level: usize, rows: &Rows<T>) -> Sheet<T> {
        let shape = self.raw.shape();
        assert!(shape[0] > 0 && level < shape[1] && patch < shape[2]);
        for (span, sites) in grid.patches[patch].spans.iter().zip(rows.size()) {
            assert!(sites == self.stagger[span.host_axis].sites(span.cells) && sites <= shape[4 - span.host_axis]);
        }
        self.sheet(grid, patch, level, 0, 1)
    }

    /// The values of one patch, `[tracer, level, j, i]`. Nothing may write the array while the view lives.
    pub fn values(&self, grid: &Grid, patch: usize) -> ArrayView4<'_, T> {
        let block = grid.patches[patch].block;
        // SAFETY: the field borrows the array.
        let view: ArrayView5<T> = unsafe { self.raw.deref_into_view() };
        view.slice_move(s![.., .., patch, ..self.stagger[1].sites(block.nj), ..self.stagger[0].sites(block.ni)])
    }

    /// The first value that is `wrong`, and its place in words. This is the slow path, for messages.
    pub fn find(&self, grid: &Grid, wrong: impl Fn(f64) -> bool) -> Option<(f64, String)> {
        (0..grid.patches.len()).find_map(|patch| {
            let block = grid.patches[patch].block;
            let values = self.values(grid, patch);
            let ((tracer, level, j, i), value) = values.indexed_iter().find(|(_, value)| wrong(value.double()))?;
            let (i, j) = (i + self.stagger[0].per_cell * block.i, j + self.stagger[1].per_cell * block.j);
            Some((value.double(), place(block.panel, [i, j], level, self.has_tracers.then_some(tracer))))
        })
    }

    /// Refuses NaN and infinity.
    pub fn check_finite(&self, domain: &mut Domain) -> Result<()> {
        self.check_within(domain, T::HUGE)
    }

    /// Refuses NaN and sizes above `largest`, reading the array once, in the order in which it lies.
    pub fn check_within(&self, domain: &mut Domain, largest: T) -> Result<()> {
        let Domain { grid, team, isa, .. } = domain;
        let mut order = [0, 1, 3, 4];
        order.sort_unstable_by_key(|&axis| (self.raw.shape()[axis] > 1, -self.raw.strides()[axis].abs()));
        let slices = self.raw.shape()[order[0]];
        let order = order.map(|axis| axis - usize::from(axis > 2));
        let finite = AtomicBool::new(true);
        team.run(grid.patches.len() * slices, |task| {
            let values = self.values(grid, task % grid.patches.len()).permuted_axes(order);
            let slice = task / grid.patches.len();
            if slice < values.len_of(Axis(0)) {
                let values = values.index_axis_move(Axis(0), slice);
                finite.fetch_and(all_within(*isa, values, largest), Relaxed);
            }
        });
        if let Some((value, place)) =
            (!finite.into_inner()).then(|| self.find(grid, |value| is_beyond(value, largest))).flatten()
        {
            refuse!(
                NotFinite,
                "{} is {value:e} at {place}: {}look at what the host last did to it",
                self.name,
                advice::<T>(value)
            );
        }
        Ok(())
    }

    /// Refuses an air mass that is not positive.
    pub fn check_positive(&self, grid: &Grid) -> Result<()> {
        if let Some((value, place)) = self.find(grid, |value| value < T::TINY.double()) {
            refuse!(AirMass, "{} is {value:e} at {place}: every cell needs a positive air mass", self.name);
        }
        Ok(())
    }
}

/// A place for a message.
pub fn place(panel: usize, [i, j]: [usize; 2], level: usize, tracer: Option<usize>) -> String {
    let tracer = tracer.map(|tracer| format!(", tracer {}", tracer + 1)).unwrap_or_default();
    format!("panel {}, i {}, j {}, level {}{tracer} (counted from 1)", panel + 1, i + 1, j + 1, level + 1)
}
