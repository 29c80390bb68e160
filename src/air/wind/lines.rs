//! The winds across the faces of one direction of one patch.

use fearless_simd::{Select, Simd};

use crate::air::measure::Within;
use crate::air::measures::Measures;
use crate::air::seams::Mismatch;
use crate::base::copy::{Fetch, copy, scale};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::rows::Rows;
use crate::base::view::{View, ViewMut};
use crate::grid::geometry::Geometry;
use crate::grid::panels::{component, direction};
use crate::grid::patch::{Patch, Span};

/// One direction of one patch. Each array has a row for each line of the lattice, and a value for each face.
pub struct WindLines<T: Float> {
    pub(super) span: Span,
    /// The cells that the wind crosses during the step, forward along the ring.
    pub courant: Rows<T>,
    /// The moments of √G on the face, and inside the cell ahead of it.
    pub weights: [Rows<T>; 2],
    /// √G at the face.
    jacobian: Rows<T>,
    /// The cells crossed for each radius that the air moves east, and north.
    projections: [Rows<T>; 2],
    /// A copy of one level's eastward and northward wind. The first then serves for the areas that they sweep.
    winds: [Rows<T>; 2],
    /// The Courant numbers at the two ends of the lines, as two rows for each level of a batch.
    pub(super) ends: Rows<T>,
    pub(super) measures: Measures,
    pub(super) mismatch: Option<Mismatch>,
}

impl<T: Float> WindLines<T> {
    pub(super) fn new(geometry: &Geometry, patch: &Patch, along: usize, batch: usize) -> Result<Self> {
        let span = patch.spans[along];
        let size = [span.cells + 1, 2 * span.rows + 1];
        let rows = || Rows::new(size, [0, 0]);
        let (mut jacobian, mut projections) = (rows()?, [rows()?, rows()?]);
        let frame = [patch.frame[0], patch.frame[1 + along], patch.frame[2 - along]];
        for (line, face) in ndarray::indices((size[1], size[0])) {
            let (x, y) = (geometry.at_site(2 * (span.start + face)), geometry.at_site(2 * span.first_row + line));
            let point = direction(frame, x, y);
            let (sin, cos) = libm::sincos(libm::atan2(point[1], point[0]));
            let compass = [[-sin, cos, 0.0], [-point[2] * cos, -point[2] * sin, libm::hypot(point[0], point[1])]];
            for (rows, heading) in projections.iter_mut().zip(compass) {
                // X is the ratio of two components of the point, and this is its derivative.
                let growth =
                    (component(heading, frame[1]) - x * component(heading, frame[0])) / component(point, frame[0]);
                *rows.get_mut(0, face as isize, line as isize) = T::of(growth / geometry.slope(x));
            }
            *jacobian.get_mut(0, face as isize, line as isize) = T::of(geometry.jacobian(x, y));
        }
        Ok(Self {
            span,
            courant: rows()?,
            weights: Default::default(),
            jacobian,
            projections,
            winds: [rows()?, rows()?],
            ends: Rows::new([size[1], 2 * batch], [0, 0])?,
            measures: Measures::default(),
            mismatch: None,
        })
    }

    pub(super) fn reserve(&mut self, geometry: &Geometry, halo: usize) -> Result<()> {
        let (span, size) = (self.span, self.jacobian.size());
        self.courant.reshape(size, [halo, 0])?;
        for (inside, weights) in self.weights.iter_mut().enumerate() {
            weights.reshape(size, [halo, 0])?;
            for line in 0..size[1] {
                for cell in -(halo as isize)..(span.cells + halo) as isize {
                    let along = (span.start as isize + cell).rem_euclid(geometry.n as isize) as usize;
                    let weight = geometry.weight([2 * along + inside, 2 * span.first_row + line]);
                    *weights.get_mut(0, cell, line as isize) = T::of(weight);
                }
            }
        }
        Ok(())
    }

    /// The Courant number from the eastward and the northward wind, and their projections.
    #[inline(always)]
    fn courant([east, north]: [T; 2], projections: [T; 2], scale: f64) -> T {
        T::of(scale * (east * projections[0] + north * projections[1]).double())
    }

    /// Sets all the Courant numbers from the host's `winds`, which run along the lines.
    pub(super) fn project(&mut self, isa: Isa, winds: [View<T>; 2], scale: f64) {
        for (host, own) in winds.into_iter().zip(&mut self.winds) {
            copy(isa, host.even(0), own.view_mut(), Fetch::Nothing);
        }
        let [faces, lines] = self.courant.size();
        for line in 0..lines as isize {
            let [[east, north], [eastward, northward]] =
                [&self.winds, &self.projections].map(|pair| pair.each_ref().map(|rows| &rows.from(0, line)[..faces]));
            for (face, courant) in self.courant.onward_mut(0, line)[..faces].iter_mut().enumerate() {
                *courant = Self::courant([east[face], north[face]], [eastward[face], northward[face]], scale);
            }
        }
    }

    /// The same for the ends of the lines alone, as level number `slot` of a batch.
    pub(super) fn project_ends(&mut self, winds: [View<T>; 2], scale: f64, slot: usize) {
        let [faces, lines] = self.courant.size();
        for (end, face) in [0, faces as isize - 1].into_iter().enumerate() {
            let winds = winds.each_ref().map(|wind| wind.values(2 * face, 0));
            for (line, courant) in (0..).zip(&mut self.ends.onward_mut(0, (2 * slot + end) as isize)[..lines]) {
                let projections = self.projections.each_ref().map(|rows| rows.get(0, face, line));
                *courant = Self::courant([winds[0](line), winds[1](line)], projections, scale);
            }
        }
    }

    /// Sets the area that crosses each face in one of `substeps`, with the host's sign.
    pub(super) fn find_swept(&mut self, isa: Isa, substeps: usize, host: ViewMut<T>) {
        let (Self { span, courant, jacobian, winds: [swept, _], .. }, parts) = (self, T::of(6.0 * substeps as f64));
        for row in 0..span.rows as isize {
            let [low, middle, high] =
                [0, 1, 2].map(|line| [&*courant, jacobian].map(|rows| &rows.from(0, 2 * row + line)[..=span.cells]));
            for (face, swept) in swept.onward_mut(0, row)[..=span.cells].iter_mut().enumerate() {
                // Simpson's rule along the face.
                let area = |[courant, jacobian]: [&[T]; 2]| courant[face] * jacobian[face];
                *swept = (T::of(4.0) * area(middle) + (area(low) + area(high))) / parts;
            }
        }
        scale(isa, swept.view(), host, T::of(span.sign()));
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[T]> {
        let [faces, lines] = self.courant.size();
        (0..lines as isize).map(move |line| &self.courant.from(0, line)[..faces])
    }

    #[inline(always)]
    pub(super) fn measure<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S) {
        let (zero, count) = (V::splat(simd, T::ZERO), self.span.cells.div_ceil(V::LEN));
        let (mut courant, mut division) = (zero, zero);
        for line in 0..self.courant.size()[1] as isize {
            let (lows, highs) =
                (self.courant.run::<S, V>(simd, [0, line], count), self.courant.run::<S, V>(simd, [1, line], count));
            let mut within = Within::<V>::new(simd, self.span.cells);
            for number in 0..count {
                let (low, high, own) = (lows.get(number), highs.get(number), within.next());
                let (change, infinity) = ((high - low).abs(), zero.all(f64::INFINITY));
                let fastest = change.simd_lt(infinity).select(low.abs().max(high.abs()), infinity);
                (courant, division) = (courant.max(own.select(fastest, zero)), own.select(change, zero).max(division));
            }
        }
        let [courant, division] = [courant.reduce_max().double(), division.reduce_max().double()];
        self.measures = Measures { courant, division, ..Measures::default() };
    }
}
