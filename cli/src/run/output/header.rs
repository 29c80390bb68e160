//! What the NetCDF files of a run have in common: the time, the levels and the fields.

use crate::netcdf::{Attributes, Calendar, Header, Layers, Pressure, Values};
use crate::options::SchemeName;
use crate::run::model::Model;
use crate::run::schedule::Schedule;
use crate::run::tracers::Tracer;

/// How a run was made.
pub struct About<'a> {
    pub scheme: SchemeName,
    /// In words.
    pub winds: String,
    /// Those that a restart takes over.
    pub flags: &'a [String],
    pub calendar: Calendar,
    pub schedule: &'a Schedule,
}

impl About<'_> {
    /// A header with the global attributes, and the dimension of time.
    pub fn header(&self, title: &str) -> Header {
        let command: Vec<String> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()).collect();
        let mut header = Header::default();
        for (name, value) in [
            ("Conventions", "CF-1.8"),
            ("title", title),
            ("source", &format!("cslr {}, {}, on the winds {}", env!("CARGO_PKG_VERSION"), self.scheme, self.winds)),
            ("history", &format!("cslr {}", command.join(" "))),
        ] {
            header.attributes.add(name, value);
        }
        header.add_dimension("time", 0);
        header
    }
}

/// Adds the levels, and the variables of a record on the `horizontal` dimensions: the time, the tracers, the air and
/// perhaps the surface pressure. `placed` are attributes for all the fields, and `describe` adds a tracer's own.
pub fn define(
    header: &mut Header,
    model: &Model,
    about: &About,
    horizontal: &[&str],
    placed: &[(&str, &str)],
    describe: impl Fn(&Tracer, &mut Attributes),
) {
    let layers = model.atmosphere.layers.as_ref();
    layers.inspect(|layers| define_levels(header, layers));
    let since = format!("hours since {}", about.calendar.date(about.schedule.start));
    let clock = [("standard_name", "time"), ("units", &since), ("calendar", about.calendar.name()), ("axis", "T")];
    header.add("time", &["time"], &clock, Values::Later);

    let cells = [if layers.is_some() { &["time", "lev"][..] } else { &["time"] }, horizontal].concat();
    let texts = |long_name| [&[("long_name", long_name)], placed, &[("cell_measures", "area: area")]].concat();
    for tracer in &model.tracers {
        let attributes = header.add(&tracer.name, &cells, &texts(&tracer.long_name), Values::Later);
        tracer.units.as_deref().inspect(|units| attributes.add("units", *units));
        describe(tracer, attributes);
    }
    header.add("air_mass", &cells, &texts("air mass of the cell"), Values::Later).add("units", "kg");
    if has_surface_pressure(model) {
        let texts = [&[("standard_name", "surface_air_pressure"), ("units", "Pa")], placed].concat();
        header.add("surface_pressure", &[&["time"], horizontal].concat(), &texts, Values::Later);
    }
}

pub fn has_surface_pressure(model: &Model) -> bool {
    model.atmosphere.layers.as_ref().is_some_and(Layers::follow_the_ground)
}

/// The coordinate's numbers are pressures in hPa; for hybrid levels, those over ground at sea level. CF wants a hybrid
/// coordinate to have no dimension, so there they count thousandths of 1000 hPa.
fn define_levels(header: &mut Header, layers: &Layers) {
    header.add_dimension("lev", layers.levels.len());
    header.add_dimension("nbnd", 2);
    let bounds: Vec<Pressure> = layers.interfaces.windows(2).flatten().copied().collect();
    let mut add = |name: &str, of_levels: &[(&str, &str)], of_bounds: &[(&str, &str)], part: fn(Pressure) -> f64| {
        let values = |pressures: &[Pressure]| Values::Doubles(pressures.iter().copied().map(part).collect());
        header.add(name, &["lev"], of_levels, values(&layers.levels));
        header.add(&format!("{name}_bnds"), &["lev", "nbnd"], of_bounds, values(&bounds));
    };
    let axis = [("positive", "down"), ("axis", "Z"), ("bounds", "lev_bnds")];
    let hectopascals = |pressure: Pressure| pressure.nominal() / 100.0;
    if !layers.follow_the_ground() {
        return add(
            "lev",
            &[&[("units", "hPa"), ("standard_name", "air_pressure")], &axis[..]].concat(),
            &[],
            hectopascals,
        );
    }
    let hybrid = [
        ("units", "0.001"),
        ("long_name", "hybrid level: its pressure in hPa over ground at sea level"),
        ("standard_name", "atmosphere_hybrid_sigma_pressure_coordinate"),
        ("computed_standard_name", "air_pressure"),
        ("formula_terms", "ap: lev_ap b: lev_b ps: surface_pressure"),
    ];
    let of_bounds = [("formula_terms", "ap: lev_ap_bnds b: lev_b_bnds ps: surface_pressure")];
    add("lev", &[&hybrid[..], &axis].concat(), &of_bounds, hectopascals);
    let ap = [("long_name", "hybrid coefficient ap"), ("units", "Pa")];
    add("lev_ap", &ap, &ap, |pressure| pressure.ap);
    let b = [("long_name", "hybrid coefficient b"), ("units", "1")];
    add("lev_b", &b, &b, |pressure| pressure.b);
}
