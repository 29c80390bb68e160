//! The plans of bundles of lines.

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::lanes::{Float, Lanes};
use crate::base::solid::is_solid;
use crate::bundle::plan::{Detail, Outline, Plans, Point, Shares, Spread};
use crate::bundle::tile::{Bundle, Tiles};
use crate::means::face::{Around, Closing, Landing, air_left};
use crate::means::line::Line;
use crate::profile::means::{MeansProfile, REACH, Scaling};

/// Plans each bundle of a tile, once `plans` have their air. The `fluxes` start [`REACH`] faces before the first.
#[inline(always)]
pub fn set<S: Simd, V: Lanes<S>, P: MeansProfile>(
    simd: S,
    (line, solid_cells): (&Line, bool),
    fluxes: &Tiles<V::Element>,
    plans: &mut Plans<V::Element>,
) {
    let (lane, lines) = (V::from_fn(simd, |lane| Float::of(lane as f64)), plans.lines());
    let first_read = line.read().start;
    let (lowest, highest) = (-(line.widths[0] as isize), (line.cells + line.widths[1]) as isize - 1);
    for first in (0..lines).step_by(V::LEN) {
        let (mut plan, fluxes) = (plans.get::<S, V>(simd, first), fluxes.bundle::<S, V>(simd, 0, first));
        let (is_own, air) = (lane.simd_lt(lane.all((lines - first) as f64)), plan.air);
        let mut behind = air_left(air.get(line.site(-1)), [fluxes.get(REACH - 1), fluxes.get(REACH)]);
        let (mut inverse, mut last_cell) = (lane.all(1.0) / behind, lane.all(f64::INFINITY));
        for face in 0..plan.points.len() {
            // A spare lane gets no flux, so that it does not prolong the walk.
            let (flux, place) = (is_own.select(fluxes.get(face + REACH), lane.all(0.0)), face as isize);
            let ahead = air_left(air.get(line.site(place)), [flux, fluxes.get(face + REACH + 1)]);
            let inverses = [inverse, lane.all(1.0) / ahead];
            let around = Around::new(
                line.walk(),
                #[inline(always)]
                |cell: isize| air.get(line.site((place + cell).max(first_read).min(highest + 1))),
                flux,
                #[inline(always)]
                |offset: isize| fluxes.get((face + REACH).wrapping_add_signed(offset)),
            );
            let (landing @ Landing { cell, .. }, Closing { head, tail }) = Landing::find(&around, inverse);
            let Scaling { scale, ratio, bulge } = landing.scaling::<S, P>([behind, ahead], inverses);
            let weights = landing.weights::<S, P>(&around, scale, [behind, ahead]);
            let cell = is_own.select(cell, V::splat(simd, cell[0])) + lane.all(face as f64);
            let cell = cell.max(lane.all(lowest as f64)).min(lane.all(highest as f64));
            let site = line.sites_of(cell - lane.all(first_read as f64));
            let point = match site.simd_eq(site[0]).all_true() {
                true => [site[0].index() as u32; 2],
                false => [site.reduce_min().index() as u32, site.reduce_max().index() as u32],
            };
            let is_wide = (cell - last_cell).simd_gt(lane.all(1.0)).any_true();
            plan.spreads[face] = Spread { point, has_other_base: false, is_wide, run: 0 };
            plan.points[face] = Point { weights, ratio };
            plan.shares[face] =
                Shares { first: tail, last: head, lead: bulge * inverses[0], trail: bulge * inverses[1] };
            plan.details[face] = Detail { flux, bulge, site, base: site, inverse };
            (behind, inverse, last_cell) = (ahead, inverses[1], cell);
        }
        let (has_walls, is_dry) = if solid_cells { find_walls(line, air, is_own) } else { (false, false) };
        plan.find_runs();
        *plan.outline = Outline { first_site: line.site(0), has_walls, is_dry };
    }
}

/// Whether any cell that a bundle reads is solid, and whether all of its own are.
#[inline(always)]
fn find_walls<S: Simd, V: Lanes<S>>(line: &Line, air: Bundle<S, V>, is_own: V::Mask) -> (bool, bool) {
    let ([behind, ahead], mut least) = (line.halos(), air.get(line.site(0)));
    let mut has_walls = is_solid(least);
    for site in line.site(behind.start)..=line.site(ahead.end - 1) {
        let [below, _, above] = air.rows(site);
        has_walls |= is_solid(below) | is_solid(above);
    }
    for site in line.site(0)..line.site(0) + line.cells {
        least = least.min(air.get(site));
    }
    (has_walls.any_true(), (is_solid(least) | !is_own).all_true())
}
