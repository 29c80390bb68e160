//! The configuration struct, which carries its size so that it can grow.

use std::mem::offset_of;
use std::ptr;

use super::status::{bad_argument, check_pointer, count, guard};
use crate::{Config, DomainKind, Panels, Result, Scheme, Spacing};

/// CSLR1-M: the rational profile, held within the tracer's bounds. Without moments it makes no new extremum.
/// The default.
pub const CSLR_SCHEME_CSLR1M: i32 = 0;
/// CSLR1: the rational profile that meets both faces' values, without bounds.
pub const CSLR_SCHEME_CSLR1: i32 = 1;
/// CSLR0: the rational profile with a linear numerator, without bounds.
pub const CSLR_SCHEME_CSLR0: i32 = 2;
/// CSL2: the unlimited parabola.
pub const CSLR_SCHEME_CSL2: i32 = 3;
/// A quartic, held within the tracer's bounds.
pub const CSLR_SCHEME_QUARTIC: i32 = 4;
/// Seventh order on the cell means alone, with no new extrema. It has no moments.
pub const CSLR_SCHEME_MONOTONE7: i32 = 5;
/// The same with no limiter and no bounds: exactly linear in q.
pub const CSLR_SCHEME_LINEAR7: i32 = 6;

/// The panels of the method's paper. The default.
pub const CSLR_PANELS_STANDARD: i32 = 0;
/// The panels of FV3, GEOS and GCHP.
pub const CSLR_PANELS_FV3: i32 = 1;
/// The panels of CAM-SE and E3SM.
pub const CSLR_PANELS_CAM_SE: i32 = 2;
/// LFRic's (alpha, beta) panels.
pub const CSLR_PANELS_LFRIC: i32 = 3;
/// The left-handed panels of LFRic's mesh files.
pub const CSLR_PANELS_LFRIC_MESH: i32 = 4;
/// The panels given by cslr_config.axes.
pub const CSLR_PANELS_CUSTOM: i32 = 5;

/// Equal angles along a panel's centre lines, as in CAM-SE and LFRic. The default.
pub const CSLR_SPACING_EQUIANGULAR: i32 = 0;
/// Equal arcs along a panel's edges, as in FV3.
pub const CSLR_SPACING_EQUI_EDGE: i32 = 1;
/// Any other cubed sphere: conformal, stretched or tilted. Only the mass form on cell means serves it.
pub const CSLR_SPACING_UNKNOWN: i32 = 2;

/// Arrays of double. The default.
pub const CSLR_DOUBLE: i32 = 0;
/// Arrays of float, through the _strided calls.
pub const CSLR_SINGLE: i32 = 1;

/// The six panels of the cubed sphere. The default.
pub const CSLR_DOMAIN_SPHERE: i32 = 0;
/// One panel, open or periodic in each direction: a region, a nest, a periodic box or a vertical slice.
pub const CSLR_DOMAIN_PLANE: i32 = 1;

const DOMAINS: [(i32, DomainKind); 2] =
    [(CSLR_DOMAIN_SPHERE, DomainKind::Sphere), (CSLR_DOMAIN_PLANE, DomainKind::Plane)];
const SCHEMES: [(i32, Scheme); 7] = [
    (CSLR_SCHEME_CSLR1M, Scheme::Cslr1M),
    (CSLR_SCHEME_CSLR1, Scheme::Cslr1),
    (CSLR_SCHEME_CSLR0, Scheme::Cslr0),
    (CSLR_SCHEME_CSL2, Scheme::Csl2),
    (CSLR_SCHEME_QUARTIC, Scheme::Quartic),
    (CSLR_SCHEME_MONOTONE7, Scheme::Monotone7),
    (CSLR_SCHEME_LINEAR7, Scheme::Linear7),
];
const PANELS: [(i32, Panels); 5] = [
    (CSLR_PANELS_STANDARD, Panels::Standard),
    (CSLR_PANELS_FV3, Panels::Fv3),
    (CSLR_PANELS_CAM_SE, Panels::CamSe),
    (CSLR_PANELS_LFRIC, Panels::Lfric),
    (CSLR_PANELS_LFRIC_MESH, Panels::LfricMesh),
];
const SPACINGS: [(i32, Spacing); 3] = [
    (CSLR_SPACING_EQUIANGULAR, Spacing::Equiangular),
    (CSLR_SPACING_EQUI_EDGE, Spacing::EquiEdge),
    (CSLR_SPACING_UNKNOWN, Spacing::Unknown),
];

/// What a solver is made from. Call cslr_config_init, then set n, levels and tracers.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct cslr_config {
    /// The struct's size in bytes. Only cslr_config_init sets it.
    pub size: i32,
    /// Cells along a panel edge, from 4 to 32768. On a plane, those along i, from 1.
    pub n: i32,
    /// Layers, each moved on its own. Default 1.
    pub levels: i32,
    /// Tracers. Default 1.
    pub tracers: i32,
    /// A CSLR_SCHEME_ constant.
    pub scheme: i32,
    /// A CSLR_PANELS_ constant.
    pub panels: i32,
    /// Threads that work on a step. Default 1, the calling thread alone.
    pub threads: i32,
    /// CSLR_DOUBLE or CSLR_SINGLE.
    pub precision: i32,
    /// 0 skips the search for NaN and infinity in tracers; air, fluxes and winds are always checked. Default 1.
    pub check_values: i32,
    /// A CSLR_SPACING_ constant. The mass form does not depend on it, nor on the shift and radius.
    pub spacing: i32,
    /// For CSLR_PANELS_CUSTOM: each panel's centre, i axis and j axis, as +-1, +-2, +-3 for +-x, +-y, +-z.
    /// Greenwich is +x and north is +z.
    pub axes: [[i32; 3]; 6],
    /// Degrees by which the cube is turned east. Default 0; FV3 uses -10.
    pub longitude_shift: f64,
    /// The sphere's radius, which sets the unit of length for winds and areas. Default 6.371e6 (metres).
    pub radius: f64,
    /// If not 0, a cell with no air is solid and takes no part. Default 0: such a cell is refused.
    pub solid_cells: i32,
    /// A CSLR_DOMAIN_ constant.
    pub domain: i32,
    /// A plane's cells along j, from 1 to 32768.
    pub n_j: i32,
    /// If not 0, a plane is periodic along i; and along j. Default 0: it is open.
    pub periodic: [i32; 2],
    /// Not used. Leave it 0.
    pub spare: i32,
}

// New fields go at the end and must leave no padding, which an older host would pass as their value.
const _: () = assert!(size_of::<cslr_config>() == 34 * size_of::<i32>() + 2 * size_of::<f64>());

/// A host's struct may end after any field from `threads` to `radius`. The fields that it lacks take their defaults.
const SIZES: [usize; 8] = [
    offset_of!(cslr_config, precision),
    offset_of!(cslr_config, check_values),
    offset_of!(cslr_config, spacing),
    offset_of!(cslr_config, axes),
    offset_of!(cslr_config, longitude_shift),
    offset_of!(cslr_config, radius),
    offset_of!(cslr_config, solid_cells),
    size_of::<cslr_config>(),
];

/// Fills config with the defaults. Pass sizeof config as size, so that the host keeps working with a later
/// library whose struct has grown.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_config_init(config: *mut cslr_config, size: usize) -> i32 {
    guard(|| {
        check_pointer("config", config.cast::<i32>())?;
        if !SIZES.contains(&size) {
            let known = size_of::<cslr_config>();
            return Err(bad_argument(format!(
                "size is {size}, but this library's cslr_config has {known} bytes: \
                 pass sizeof config, and link a library at least as new as the header"
            )));
        }
        // SAFETY: the host's struct has `size` bytes.
        unsafe { cslr_config { size: size as i32, ..cslr_config::defaults() }.write(config) };
        Ok(())
    })
}

impl cslr_config {
    fn defaults() -> Self {
        let config = Config::new(0, 1, 1);
        Self {
            size: size_of::<Self>() as i32,
            n: 0,
            levels: 1,
            tracers: 1,
            scheme: CSLR_SCHEME_CSLR1M,
            panels: CSLR_PANELS_STANDARD,
            threads: config.threads as i32,
            precision: CSLR_DOUBLE,
            check_values: config.check_values.into(),
            spacing: CSLR_SPACING_EQUIANGULAR,
            axes: [[0; 3]; 6],
            longitude_shift: config.longitude_shift,
            radius: config.radius,
            solid_cells: 0,
            domain: CSLR_DOMAIN_SPHERE,
            n_j: 0,
            periodic: [0; 2],
            spare: 0,
        }
    }

    /// Copies the host's struct, which may be an older and shorter one.
    pub(super) unsafe fn read(host: *const Self) -> Result<Self> {
        check_pointer("config", host.cast::<i32>())?;
        // SAFETY: every version of the struct starts with its size.
        let size = unsafe { host.cast::<i32>().read() } as usize;
        if !SIZES.contains(&size) {
            return Err(bad_argument("config is not initialised: call cslr_config_init(&config, sizeof config) first"));
        }
        let mut config = Self::defaults();
        // SAFETY: both structs have at least `size` bytes, and any bits are valid in them.
        unsafe { ptr::copy_nonoverlapping(host.cast::<u8>(), (&raw mut config).cast(), size) };
        Ok(config)
    }

    /// Copies the first `self.size` bytes to the host's struct.
    pub(super) unsafe fn write(&self, host: *mut Self) {
        // SAFETY: `size` is one of `SIZES`, and is the size of the host's struct.
        unsafe { ptr::copy_nonoverlapping(ptr::from_ref(self).cast::<u8>(), host.cast(), self.size as usize) };
    }

    pub(super) fn to_rust(self) -> Result<Config> {
        let mut config = Config::new(
            count("config.n", self.n)?,
            count("config.levels", self.levels)?,
            count("config.tracers", self.tracers)?,
        );
        config.threads = count("config.threads", self.threads)?;
        config.scheme = choose("scheme", self.scheme, &SCHEMES)?;
        config.spacing = choose("spacing", self.spacing, &SPACINGS)?;
        config.panels = match self.panels {
            CSLR_PANELS_CUSTOM => Panels::Custom(self.axes),
            named => choose("panels", named, &PANELS)?,
        };
        config.longitude_shift = self.longitude_shift;
        config.radius = self.radius;
        config.solid_cells = self.solid_cells != 0;
        config.domain = choose("domain", self.domain, &DOMAINS)?;
        config.n_j = count("config.n_j", self.n_j)?;
        config.periodic = self.periodic.map(|periodic| periodic != 0);
        config.check_values = self.check_values != 0;
        if ![CSLR_DOUBLE, CSLR_SINGLE].contains(&self.precision) {
            return Err(bad_argument(format!(
                "config.precision is {}: use CSLR_DOUBLE or CSLR_SINGLE",
                self.precision
            )));
        }
        Ok(config)
    }

    /// Takes over the fields that `Config::recognise` sets.
    pub(super) fn set_grid(&mut self, found: &Config) -> Result<()> {
        if (self.size as usize) < offset_of!(Self, radius) {
            return Err(bad_argument("config is too short to describe a grid: pass sizeof config to cslr_config_init"));
        }
        self.n = found.n as i32;
        self.panels = PANELS.iter().find(|named| named.1 == found.panels).map_or(CSLR_PANELS_CUSTOM, |named| named.0);
        if let Panels::Custom(axes) = found.panels {
            self.axes = axes;
        }
        self.spacing = match found.spacing {
            Spacing::Equiangular => CSLR_SPACING_EQUIANGULAR,
            Spacing::EquiEdge => CSLR_SPACING_EQUI_EDGE,
            Spacing::Unknown => CSLR_SPACING_UNKNOWN,
        };
        self.longitude_shift = found.longitude_shift;
        Ok(())
    }
}

fn choose<T: Copy>(field: &str, value: i32, choices: &[(i32, T)]) -> Result<T> {
    let choice = choices.iter().find(|choice| choice.0 == value).map(|choice| choice.1);
    choice.ok_or_else(|| {
        bad_argument(format!("config.{field} is {value}: use a CSLR_{}_ constant", field.to_uppercase()))
    })
}
