//! Which tracers are swept in bundles, and which have the lanes of a vector to themselves. Both give the same bits.

use std::ops::Range;

use crate::base::lanes::Float;
use crate::families::{Families, Group};

#[derive(Clone, Copy)]
pub struct Layouts<'a, T> {
    families: &'a Families<T>,
    /// The first of the tracers, and their number.
    pub first: usize,
    pub count: usize,
    /// How many make a vector.
    lanes: usize,
    /// The most that a last vector leaves to bundles.
    few: usize,
}

impl<'a, T: Float> Layouts<'a, T> {
    /// For some `tracers`, among which no family is divided, and vectors of `lanes`. If only a `few` are left for the last
    /// vector, they go in bundles: a tracer costs about half as much again there, but leaves no lane idle.
    pub fn new(families: &'a Families<T>, tracers: Range<usize>, lanes: usize, few: usize) -> Self {
        Self { families, first: tracers.start, count: tracers.len(), lanes, few }
    }

    /// `lane` is counted from the first of the tracers.
    fn is_in_lanes(&self, lane: usize) -> bool {
        let first = lane / self.lanes * self.lanes;
        let mut vector = first..self.count.min(first + self.lanes);
        vector.len() > self.few && vector.all(|lane| self.families.of(self.first + lane).is_none())
    }

    /// The first lane of each vector.
    pub fn vectors(self) -> impl Iterator<Item = usize> + use<'a, T> {
        (0..self.count).step_by(self.lanes).filter(move |&lane| self.is_in_lanes(lane))
    }

    /// Each group for bundles. It comes with the next one, and whether that is the first of the next tile.
    pub fn groups(self) -> impl Iterator<Item = (Group<'a, T>, (Group<'a, T>, bool))> {
        let groups = self
            .families
            .groups(self.first..self.first + self.count, move |tracer| !self.is_in_lanes(tracer - self.first));
        let coming =
            groups.clone().skip(1).map(|group| (group, false)).chain(groups.clone().map(|group| (group, true)));
        groups.zip(coming)
    }
}
