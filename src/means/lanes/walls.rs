//! Lines that come near solid cells. They are swept a face at a time, and a solid cell costs next to nothing.

use std::ops::Range;

use fearless_simd::Simd;

use super::kernel::Tally;
use super::old_cells::{Fit, OldCells, SLOPE};
use super::plan::LinePlan;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::grow;
use crate::base::solid::solid;
use crate::bundle::tile::Tiles;
use crate::means::band::Band;
use crate::means::bundles::tile::Loader;
use crate::means::line::Line;
use crate::profile::means::limiter::{Extremes, smooth_bends};
use crate::profile::means::{MeansProfile, REACH, Reading};

/// What lies at one site of a line.
#[derive(Clone, Copy, Default)]
pub struct Site {
    is_solid: bool,
    /// The rows that its range takes: 0 below, 1 its own and 2 above. Its own stands in for a solid cell's.
    rows: [u8; 2],
    /// The sites of the cells that it takes on either side, likewise.
    beside: [u32; 2],
    /// Whether it is a ghost that is not interpolated.
    pub is_real: bool,
}

/// The solid cells around the lines of a tile.
#[derive(Default)]
pub struct Walls<T> {
    air: Tiles<T>,
    /// Line by line.
    sites: Vec<Site>,
    /// For each line: whether it comes near any.
    are_near: Vec<bool>,
}

impl<T: Float> Walls<T> {
    pub fn reserve(&mut self, isa: Isa, lines: usize, sites: usize) -> Result<()> {
        self.air.reserve(isa, [sites, lines], 1)?;
        grow(&mut self.sites, lines * sites)?;
        grow(&mut self.are_near, lines)
    }

    pub fn find(&mut self, loader: &Loader, band: &Band<T>) {
        let (line, count, len) = (loader.line, loader.lines.len(), loader.line.len());
        self.are_near.fill(false);
        if band.air_around.is_none() {
            return;
        }
        self.air.arrange(loader.isa, [len, count]);
        loader.load_air(band, &mut self.air);
        let ([behind, ahead], mut air) = (line.halos(), self.air.sites_mut(0));
        let inside = line.site(behind.start)..line.site(ahead.end - 1) + 1;
        for site in 0..len {
            let is_known = inside.contains(&site) || line.index_at(site).is_none();
            for (index, air) in air.site(site).windows(3).enumerate() {
                let [below, is_solid, above] = [0, 1, 2].map(|row| is_known && air[row] >= solid());
                let (rows, is_real) = ([u8::from(below), 2 - u8::from(above)], is_known && air[1] < T::ZERO);
                self.sites[index * len + site] = Site { is_solid, rows, beside: [site as u32; 2], is_real };
                self.are_near[index] |= below || is_solid || above || is_real;
            }
        }
        let cells = behind.start..ahead.end;
        for sites in self.sites.chunks_exact_mut(len).take(count) {
            for [low, high] in cells.clone().skip(1).map(|cell| [line.site(cell - 1), line.site(cell)]) {
                if !sites[low].is_solid && !sites[high].is_solid {
                    (sites[low].beside[1], sites[high].beside[0]) = (high as u32, low as u32);
                }
            }
        }
    }

    /// Those of the tile's line number `index`, if it comes near a solid cell.
    #[inline(always)]
    pub fn near(&self, line: &Line, index: usize) -> Option<&[Site]> {
        self.are_near[index].then(|| &self.sites[index * line.len()..][..line.len()])
    }
}

/// As [`fits::find`](super::fits::find), among walls. It gives every profile its slopes.
#[inline(always)]
pub fn fit<S: Simd, V: Lanes<S>, P: MeansProfile>(
    plan: &LinePlan<V::Element>,
    sites: &[Site],
    rows: [&[V]; 3],
    fits: &mut [Fit<V>],
) {
    let (Range { start, end }, means) = (plan.departures.clone(), rows[1]);
    for site in start - REACH..end + REACH - 1 {
        let is_wall = sites[site].is_solid || sites[site + 1].is_solid;
        fits[site][SLOPE] = if is_wall { means[site].all(0.0) } else { means[site + 1] - means[site] };
    }
    for site in (start..end).filter(|&site| P::LIMITED && !sites[site].is_solid) {
        let [behind, ahead] = sites[site].beside;
        let range = across(sites, rows, site).and(across(sites, rows, behind as usize)).and(across(
            sites,
            rows,
            ahead as usize,
        ));
        let near = &mut fits[site - 2..][..4];
        let bends = [near[1][SLOPE] - near[0][SLOPE], near[2][SLOPE] - near[1][SLOPE], near[3][SLOPE] - near[2][SLOPE]];
        let [smooth, _] = smooth_bends([bends[0], bends[1], bends[2], bends[2]]);
        near[3] = [range.least, range.most, smooth + smooth, near[3][SLOPE]];
    }
    for site in plan.line.open_ends().map(|end| end.departure) {
        fits[site + 1][..2].fill(means[site]);
    }
}

/// The extremes of a site's rows.
#[inline(always)]
fn across<S: Simd, V: Lanes<S>>(sites: &[Site], rows: [&[V]; 3], site: usize) -> Extremes<V> {
    let [below, above] = sites[site].rows;
    let (below, own, above) = (rows[usize::from(below)][site], rows[1][site], rows[usize::from(above)][site]);
    Extremes { least: below.min(own).min(above), most: below.max(own).max(above) }
}

impl<T: Float> LinePlan<'_, T> {
    /// As [`apply`](Self::apply), among walls.
    #[inline(always)]
    pub fn apply_among_walls<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        (old, sites): (&OldCells<V>, &[Site]),
        new: &mut [V],
        mut tally: Option<Tally<V, T>>,
    ) {
        let (cells, own, zero) = (self.line.cells, &sites[self.first_site..][..self.line.cells], old.means[0].all(0.0));
        let (mut start, mut from) = (0, Reading { mean: zero, around: Extremes::of(zero), excess: zero });
        for number in 0..=cells {
            // Whether the cells behind and ahead of the face are the line's own, and have air.
            let (closes, opens) = (number > 0 && !own[number - 1].is_solid, number < cells && !own[number].is_solid);
            if number > 0 && !closes {
                new[number - 1] = old.means[self.first_site + number - 1];
            }
            let mut crossing = zero;
            if closes || opens {
                let place = number + T::LANES / 2 - 1;
                let (face, site) = self.face_in(place / (T::LANES / 2), place % (T::LANES / 2));
                let to =
                    face.read_among_walls::<S, V, P>(old, site, [sites[site - 1].is_solid, sites[site + 1].is_solid]);
                if closes {
                    new[number - 1] =
                        face.new_mean::<S, V, P>([from, to], self.whole_cells(old.means, start + 1..site));
                }
                if tally.is_some() {
                    crossing = self.crossing(old.means, [place / (T::LANES / 2), face.lane], (to, site));
                }
                (start, from) = (site, face.trailing(to));
            }
            if let Some(Tally { crossed, sign, .. }) = &mut tally {
                crossed[number] = crossing * *sign;
            }
        }
    }
}
