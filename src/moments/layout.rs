//! The `moments` array, which is a stored format: see `docs/moments.md`.
//!
//! After a header, it runs over levels, groups of tracers, patches, the rows of a patch's lattice, the sites of a row,
//! and the tracers of the group. The kernel sweeps it where it lies.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ndarray::{ArrayViewMut2, Axis};

use crate::base::error::{Result, refuse};
use crate::base::fingerprint::fingerprint;
use crate::base::finite::{advice, is_beyond, largest_tracer, slice_is_within};
use crate::base::lanes::Float;
use crate::base::memory::{collect, prefer_huge_pages, running_sums};
use crate::base::view::View;
use crate::config::Config;
use crate::grid::Grid;
use crate::parallel::domain::Domain;

/// Large arrays from glibc's `malloc` start 16 bytes into a cache line, so after this each site fills one line.
const HEADER_BYTES: usize = 112;
const MAGIC: u32 = 0x43_534c;
const VERSION: u32 = 1;

/// The elements that one task searches for NaN.
const SEARCHED_AT_ONCE: usize = 250_000;

/// What each element of the header after the first holds.
const HEADER_NAMES: [&str; 11] = [
    "format version",
    "precision in bytes",
    "n",
    "levels",
    "tracers",
    "scheme",
    "spacing",
    "hash of the panels",
    "number of blocks",
    "hash of the blocks",
    "hash of the blocks",
];

pub struct Layout {
    /// The lanes of each group: a full vector, or in the last the shortest vector that holds the remaining tracers.
    pub lanes: Vec<usize>,
    /// For each patch, and one more: the sites of the patches before it.
    sites_before: Vec<usize>,
    /// Elements for each level.
    level_len: usize,
    /// Elements in all; zero on a rank with no blocks, and for a scheme with no moments.
    pub len: usize,
    /// Whole numbers below 2²⁴, which either precision holds exactly.
    header: Vec<u32>,
}

impl Layout {
    pub fn new<T: Float>(config: &Config, grid: &Grid) -> Result<Self> {
        let in_group = |first: usize| (config.tracers - first).next_power_of_two().clamp(T::LANES / 4, T::LANES);
        let lanes = collect((0..config.tracers).step_by(T::LANES).map(in_group))?;
        let sites_before =
            running_sums(grid.patches.iter().map(|patch| patch.size().map(|cells| 2 * cells + 1).iter().product()))?;
        let header_len = HEADER_BYTES / size_of::<T>();
        let level_len = sites_before[grid.patches.len()] as u128 * lanes.iter().sum::<usize>() as u128;
        let empty = grid.patches.is_empty() || !config.scheme.has_moments();
        let len = if empty { 0 } else { header_len as u128 + level_len * config.levels as u128 };
        if len * size_of::<T>() as u128 > isize::MAX as u128 {
            refuse!(
                Size,
                "n, levels and tracers need {len} moments, which is more than can be addressed: use more ranks"
            );
        }

        let panels = fingerprint(grid.frames.into_iter().flatten().map(|axis| axis as u64));
        let corners = grid
            .patches
            .iter()
            .map(|patch| patch.block)
            .flat_map(|block| [block.panel, block.i, block.j, block.ni, block.nj]);
        let blocks = fingerprint(corners.map(|value| value as u64));
        let sizes =
            [size_of::<T>(), config.n, config.levels, config.tracers, config.scheme as usize, config.spacing as usize];
        let rest = [panels, grid.patches.len() as u32, blocks & 0xffff, blocks >> 16];
        let mut values = [MAGIC, VERSION].into_iter().chain(sizes.map(|size| size as u32)).chain(rest);
        let header = collect((0..header_len).map(|_| values.next().unwrap_or(0) & 0xff_ffff))?;
        Ok(Self { lanes, sites_before, level_len: level_len as usize, len: len as usize, header })
    }

    /// The sites of all patches.
    fn sites(&self) -> usize {
        self.sites_before[self.sites_before.len() - 1]
    }

    /// The elements of a level that come before a group.
    pub fn start<T: Float>(&self, group: usize) -> usize {
        group * T::LANES * self.sites()
    }

    /// The elements of one level, from `group` onward.
    pub fn range<T: Float>(&self, level: usize, group: usize) -> Range<usize> {
        let first = self.header.len().min(self.len) + level * self.level_len;
        first + self.start::<T>(group)..first + self.level_len
    }

    /// The lattice of one group on one patch, among `values` that start with that group.
    pub fn lattice<'a, T: Float>(&self, grid: &Grid, values: &'a [T], group: usize, patch: usize) -> View<'a, T> {
        let size = grid.patches[patch].size().map(|cells| 2 * cells + 1);
        View::packed(&values[self.sites_before[patch] * self.lanes[group]..], size, self.lanes[group])
    }

    /// Each of `groups` and each patch, with its lattice among the `values` of those groups.
    pub fn lattices<'a, T: Float>(
        &'a self,
        groups: Range<usize>,
        mut values: &'a mut [T],
    ) -> impl Iterator<Item = (usize, usize, &'a mut [T])> + Send {
        let places = groups.flat_map(|group| (0..self.sites_before.len() - 1).map(move |patch| (group, patch)));
        places.map(move |(group, patch)| {
            let len = (self.sites_before[patch + 1] - self.sites_before[patch]) * self.lanes[group];
            (group, patch, values.split_off_mut(..len).expect("the array has its length"))
        })
    }

    /// The same patch by patch: the lattices of all groups but the last, which are full, and that of the last. Each has
    /// a row for each group, and comes with its lanes.
    pub fn divide<'a, T: Float>(
        &'a self,
        groups: &Range<usize>,
        values: &'a mut [T],
    ) -> impl Iterator<Item = [(ArrayViewMut2<'a, T>, usize); 2]> + Send + use<'a, T> {
        let (full, last) = values.split_at_mut(self.start::<T>(groups.len() - 1));
        let mut rest = [(full, groups.len() - 1, T::LANES), (last, 1, self.lanes[groups.end - 1])].map(
            |(values, count, lanes)| (ArrayViewMut2::from_shape((count, self.sites() * lanes), values).ok(), lanes),
        );
        self.sites_before.windows(2).map(move |sites| {
            rest.each_mut().map(|(rest, lanes)| {
                let (own, later) =
                    rest.take().expect("the array has its length").split_at(Axis(1), (sites[1] - sites[0]) * *lanes);
                *rest = Some(later);
                (own, *lanes)
            })
        })
    }

    /// Starts a new array.
    pub fn write_header<T: Float>(&self, moments: &mut [T]) {
        prefer_huge_pages(&moments[..self.len]);
        moments[..self.len].iter_mut().zip(&self.header).for_each(|(element, &value)| *element = T::of(value.into()));
    }

    pub fn check_len<T>(&self, moments: &[T]) -> Result<()> {
        if moments.len() < self.len {
            refuse!(
                Size,
                "moments has {} elements, but this solver needs {}: ask it for the length",
                moments.len(),
                self.len
            );
        }
        Ok(())
    }

    /// Refuses an array that this configuration did not make.
    pub fn check_header<T: Float>(&self, moments: &[T]) -> Result<()> {
        if self.len > 0 && moments.len() >= self.header.len() {
            if moments[0].double() != f64::from(MAGIC) {
                refuse!(
                    Moments,
                    "moments was not initialised in this precision: call init_moments, or restore the whole saved array"
                );
            }
            for ((name, found), wanted) in HEADER_NAMES.iter().zip(&moments[1..]).zip(&self.header[1..]) {
                if found.double() != f64::from(*wanted) {
                    refuse!(
                        Moments,
                        "moments was made for another configuration: its {name} is {found}, not {wanted}. Use the same \
                         configuration, or call init_moments"
                    );
                }
            }
        }
        self.check_len(moments)
    }

    /// Refuses NaN, infinity, and values that are too large for a tracer.
    pub fn check_finite<T: Float>(&self, domain: &mut Domain, moments: &[T]) -> Result<()> {
        let Domain { team, isa, .. } = domain;
        let (moments, finite) = (&moments[..self.len], AtomicBool::new(true));
        team.run(moments.chunks(SEARCHED_AT_ONCE), |part| {
            finite.fetch_and(slice_is_within(*isa, part, largest_tracer()), Relaxed);
        });
        if finite.into_inner() {
            return Ok(());
        }
        let beyond = |value: &T| is_beyond(value.double(), largest_tracer::<T>());
        let Some(index) = moments.iter().position(beyond) else { return Ok(()) };
        let value = moments[index].double();
        refuse!(
            NotFinite,
            "moments is {value:e} at element {}, in level {} (counted from 1): {}restore the array, or call init_moments",
            index + 1,
            index.saturating_sub(self.header.len()) / self.level_len + 1,
            advice::<T>(value)
        );
    }
}
