//! The tracer mass that crosses a face: all that lies between it and its departure point.

use fearless_simd::{Select, Simd};

use super::plan::{Detail, Segment};
use super::read::Sample;
use super::tile::{Bundle, BundleMut};
use crate::base::lanes::Lanes;
use crate::base::prefetch::Prefetch;

/// What would cross if all the `flux` were like the cell of the departure point. Each whole cell on the way then adds its
/// air times its difference from that `mean`, with the flux's sign.
#[inline(always)]
pub fn within_cell<S: Simd, V: Lanes<S>>([mean, excess]: [V; 2], [flux, bulge]: [V; 2]) -> V {
    mean.fma(flux, -(excess * bulge))
}

/// Nothing crosses a face that has neither flux nor bulge. Its point may lie within rock, and have read rubbish.
#[inline(always)]
pub fn unless_shut<S: Simd, V: Lanes<S>>(crossing: V, [flux, bulge]: [V; 2]) -> V {
    (flux.abs() + bulge).simd_eq(flux.all(0.0)).select(flux.all(0.0), crossing)
}

impl<S: Simd, V: Lanes<S>> Segment<'_, S, V> {
    /// It is counted forward along the line. A uniform tracer gives its value times the flux, exactly.
    #[inline(always)]
    pub fn tally(
        &self,
        samples: &[Sample<V>],
        old: Bundle<S, V>,
        mut crossed: BundleMut<S, V>,
        prefetch: &mut Prefetch<V::Element>,
    ) {
        let faces = samples.len();
        let (details, spreads, ask) =
            (&self.details[..faces], &self.spreads[..faces], prefetch.for_loop::<V>(faces, 1));
        for (face, crossed) in (0..faces).zip(crossed.each()) {
            ask(face);
            let (Detail { flux, bulge, .. }, Sample { mean, excess, .. }) = (details[face], samples[face]);
            let (mut crossing, ahead) = (within_cell([mean, excess], [flux, bulge]), self.first_site + face);
            let [first, last] = [spreads[face].point[0] as usize, spreads[face].point[1] as usize];
            if first + 1 < ahead || ahead < last {
                for site in first + 1..ahead {
                    let (air, is_whole) = self.whole_cell(site, [details[face].site, flux.all(ahead as f64)]);
                    crossing = is_whole.select((old.get(site) - mean).fma(air, crossing), crossing);
                }
                for site in ahead..last {
                    let (air, is_whole) = self.whole_cell(site, [flux.all(0.0), details[face].site]);
                    crossing = is_whole.select((mean - old.get(site)).fma(air, crossing), crossing);
                }
            }
            unless_shut(crossing, [flux, bulge]).put(crossed, 0);
        }
    }
}
