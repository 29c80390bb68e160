//! The tracer mass that crosses a face: all that lies between it and its departure point.

use fearless_simd::{Select, Simd};

use super::plan::{Crossing, Plan};
use super::tile::Bundle;
use crate::base::lanes::Lanes;
use crate::profile::means::Reading;

impl<S: Simd, V: Lanes<S>> Plan<'_, S, V> {
    /// It is counted forward along the line. A uniform tracer gives its value times the flux, exactly.
    #[inline(always)]
    pub fn tally(&self, face: usize, point: Reading<V>, old: Bundle<S, V>) -> V {
        let (Crossing { flux, bulge }, [first, last]) = (self.crossings[face], self.spreads[face].point);
        let (mut crossing, ahead) = (point.mean.fma(flux, -(point.excess * bulge)), self.site_ahead(face));
        for site in first as usize + 1..ahead {
            let (air, is_whole) = self.whole_cell(site, [self.points[face].site, flux.all(ahead as f64)]);
            crossing = is_whole.select((old.get(site) - point.mean).fma(air, crossing), crossing);
        }
        for site in ahead..last as usize {
            let (air, is_whole) = self.whole_cell(site, [flux.all(0.0), self.points[face].site]);
            crossing = is_whole.select((point.mean - old.get(site)).fma(air, crossing), crossing);
        }
        // A point within rock has read rubbish.
        (flux.abs() + bulge).simd_eq(flux.all(0.0)).select(flux.all(0.0), crossing)
    }
}
