//! `cslr plot`: a map or an animation of a file in the GEOS cubed-sphere layout.

mod animation;
mod subject;

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use self::subject::{Scale, Subject};
use crate::draw::{Map, Picture};
use crate::netcdf::{Dataset, Field, Selection, cube};
use crate::staged::Staged;

/// What to draw.
#[derive(clap::Args)]
pub struct Options {
    /// Output of cslr run, of the Fortran example or of GEOS
    file: PathBuf,
    /// NAME.png for a map, NAME.gif for an animation [default: FILE's name with .png, in this folder]
    #[arg(long, short, value_name = "PICTURE")]
    out: Option<PathBuf>,
    /// The variables to draw, a map each [default: the file's first tracer]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    var: Vec<String>,
    /// The one record to draw, counted from 1 [default: the last for a map, all for an animation]
    #[arg(long, value_name = "RECORD")]
    time: Option<usize>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    scale: Scale,
    /// The width of each map, without its margins
    #[arg(long, value_name = "PIXELS", default_value_t = 720, value_parser = clap::value_parser!(u16).range(360..=7200))]
    width: u16,
}

/// Draws the picture and prints its name.
pub fn plot(options: &Options) -> Result<()> {
    let beside = || PathBuf::from(options.file.file_name().unwrap_or_default()).with_extension("png");
    let out = options.out.clone().unwrap_or_else(beside);
    let dataset = Dataset::open(&options.file)?;
    let animated = match out.extension().and_then(|ending| ending.to_str()).map(str::to_lowercase).as_deref() {
        Some("png") => false,
        Some("gif") => true,
        _ => bail!("cannot tell what to draw from {}: end --out with .png or .gif", out.display()),
    };
    let (longitude, latitude) = cube::corners(&dataset)?;
    let fields = fields(&dataset, longitude.dim().2 - 1, options)?;
    let count = fields.iter().map(Field::records).max().unwrap_or(1);
    let records = match options.time {
        Some(time) => {
            ensure!((1..=count).contains(&time), "there is no record {time}: give --time a number from 1 to {count}");
            time - 1..time
        }
        None if animated => 0..count,
        None => count - 1..count,
    };
    let subjects = fields.into_iter().map(|field| Subject::new(&dataset, field, records.clone(), options.scale));
    let subjects = subjects.collect::<Result<Vec<_>>>()?;

    let staged = Staged::create(&out, [dataset.path()])?;
    let map = Map::new(longitude.view(), latitude.view(), options.width.into());
    let bar = crate::progress::bar("drawing", records.len() as u64);
    let draw = |frame: usize| {
        let maps = subjects.iter().map(|subject| subject.draw(&map, records.start + frame));
        bar.inc(1);
        Ok(Picture::tile(&maps.collect::<Result<Vec<_>>>()?, (subjects.len() + 1).isqrt()))
    };
    let file = BufWriter::new(staged.file());
    let written = if animated { animation::write(file, records.len(), draw) } else { draw(0)?.write_png(file) };
    written.with_context(|| format!("cannot write {}", out.display()))?;
    drop(bar);
    staged.finish()?;
    // The picture is there whether or not anyone reads this.
    let _ = writeln!(std::io::stdout(), "wrote {}", out.display());
    Ok(())
}

/// The variables that the user named, or else the first tracer.
fn fields(dataset: &Dataset, n: usize, options: &Options) -> Result<Vec<Field>> {
    let tracers: Vec<&str> = cube::tracers(dataset, n).map(|variable| variable.name()).collect();
    let mut names: Vec<&str> = options.var.iter().map(|name| name.trim()).collect();
    if names.is_empty() {
        names.push(tracers.first().with_context(|| format!("{dataset} has no tracer shaped (..., 6, {n}, {n})"))?);
    }
    let field = |name| match dataset.variable(name).filter(|variable| cube::is_on_cells(variable, n)) {
        Some(variable) => cube::field(dataset, variable, &options.selection),
        None => bail!("{dataset} has no field {name}; give --var one of: {}", tracers.join(", ")),
    };
    let fields = names.into_iter().map(field).collect::<Result<Vec<_>>>()?;
    options.selection.check_used(fields.iter().map(|field| field.axes.as_slice()))?;
    Ok(fields)
}
