//! Tracers that start at 0 and are emitted steadily.

use anyhow::{Context, Result};
use ndarray::{Array4, Axis};

use super::file::Reader;
use super::flags::SourceName;
use super::place::{Bell, levels_at};
use super::tracer::{Source, Tracer};
use crate::cases::Quadrature;
use crate::memory;

/// The tracer of the source that comes `number`th on the command line.
pub fn tracer(name: &SourceName, number: usize, quadrature: &Quadrature, reader: &Reader) -> Result<Tracer> {
    let (start, areas) = (reader.start, &reader.start.atmosphere.areas);
    memory::check(3 * areas.len() * size_of::<f64>())?;
    let empty = || Array4::zeros((1, 1, 1, 1));
    let built_in = |words| Tracer::new(format!("source_{number}"), words, Some("kg kg-1".into()), empty());
    let (tracer, levels, rates) = match name {
        SourceName::Place(place) => {
            let Bell { heights, levels, words } = place.bell(quadrature, start)?;
            let weights = heights * areas;
            let total = weights.sum();
            (built_in(format!("1 kg/s from {words}")), levels, weights / total)
        }
        SourceName::Ground => (built_in("1 kg/s from the ground".into()), levels_at(None, start)?, areas / areas.sum()),
        SourceName::Flux(name) => {
            let flux = reader.one_level("--source", name)?;
            let amount = flux.units.as_deref().and_then(amount_in_flux).with_context(|| {
                let has = flux.units.as_ref().map_or("no units".into(), |units| format!("the units \"{units}\""));
                format!("{} has {has}: a source must be an amount per m² and second, as in kg m-2 s-1", flux.long_name)
            })?;
            let rates = flux.means.index_axis_move(Axis(0), 0) * areas;
            let tracer = Tracer::new(flux.name, flux.long_name, Some(format!("{amount} kg-1")), empty());
            (Tracer { axes: flux.axes, ..tracer }, levels_at(None, start)?, rates)
        }
    };
    Ok(Tracer { source: Some(Source::Emission { levels, rates }), ..tracer })
}

/// The "kg" of "kg m-2 s-1", "kg/m2/s" and the like.
fn amount_in_flux(units: &str) -> Option<String> {
    let plain = units.replace(['*', '^', '(', ')', '{', '}'], "").replace('.', " ").replace('²', "2");
    let plain = plain.split_whitespace().collect::<Vec<_>>().join(" ").replace(" /", "/").replace("/ ", "/");
    let endings = [" m-2 s-1", " s-1 m-2", "/m2/s", "/s/m2", "/m2 s", "/m2s", "/m2/sec"];
    endings.into_iter().find_map(|ending| plain.strip_suffix(ending)).map(String::from)
}

#[cfg(test)]
mod tests {
    #[test]
    fn spellings_of_a_flux_give_its_amount() {
        for units in ["kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg / (m^2 s)", "kg.m-2.s-1"] {
            assert_eq!(super::amount_in_flux(units).as_deref(), Some("kg"), "{units}");
        }
        for units in ["kg", "kg/s", "molec/cm2/s", "kg m-2 day-1", "kg cm-2 s-1"] {
            assert_eq!(super::amount_in_flux(units), None, "{units}");
        }
    }
}
