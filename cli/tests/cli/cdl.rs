//! Input files described in code and written by NetCDF's own `ncgen`, so that the reader meets the real formats.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use ndarray::{Dimension as _, indices};

use crate::folder::Folder;

/// The coordinates of one value, by the keys of its dimensions.
pub type Place = BTreeMap<&'static str, f64>;
pub type Formula = Rc<dyn Fn(&Place) -> f64>;

/// A value that the file leaves to NetCDF's own fill.
pub const UNWRITTEN: f64 = f64::INFINITY;

/// A variable. Its attributes are CDL without the `name:`.
#[derive(Clone)]
pub struct Variable {
    pub name: &'static str,
    pub kind: &'static str,
    /// The root if `None`.
    pub group: Option<&'static str>,
    pub dimensions: Vec<&'static str>,
    pub attributes: Vec<&'static str>,
    pub value: Formula,
}

impl Variable {
    pub fn new(
        name: &'static str,
        dimensions: &[&'static str],
        attributes: &[&'static str],
        value: impl Fn(&Place) -> f64 + 'static,
    ) -> Self {
        Self {
            name,
            kind: "double",
            group: None,
            dimensions: dimensions.into(),
            attributes: attributes.into(),
            value: Rc::new(value),
        }
    }

    /// Passes each value through `change`.
    pub fn map(&mut self, change: impl Fn(f64, &Place) -> f64 + 'static) {
        let old = self.value.clone();
        self.value = Rc::new(move |place| change(old(place), place));
    }
}

/// A file. Dimensions and variables keep their keys however they are renamed.
#[derive(Clone, Default)]
pub struct Cdl {
    /// For `ncgen -k`; classic if `None`.
    pub format: Option<&'static str>,
    pub dimensions: BTreeMap<&'static str, (&'static str, Vec<f64>)>,
    pub variables: BTreeMap<&'static str, Variable>,
    pub unlimited: Option<&'static str>,
    pub attributes: Vec<&'static str>,
}

impl Cdl {
    /// Adds or replaces a dimension and its coordinate.
    pub fn axis(&mut self, key: &'static str, attributes: &[&'static str], values: impl IntoIterator<Item = f64>) {
        self.dimensions.insert(key, (key, values.into_iter().collect()));
        self.add(Variable::new(key, &[key], attributes, move |place| place[key]));
    }

    pub fn add(&mut self, variable: Variable) {
        self.variables.insert(variable.name, variable);
    }

    pub fn variable(&mut self, key: &str) -> &mut Variable {
        self.variables.get_mut(key).unwrap()
    }

    /// Moves a dimension's points.
    pub fn points(&mut self, key: &str, values: impl IntoIterator<Item = f64>) {
        self.dimensions.get_mut(key).unwrap().1 = values.into_iter().collect();
    }

    /// A changed copy.
    pub fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut copy = self.clone();
        change(&mut copy);
        copy
    }

    pub fn write(&self, folder: &Folder, name: &str) {
        let mut text = "netcdf test {\ndimensions:\n".to_owned();
        for (key, (name, values)) in &self.dimensions {
            let size = if self.unlimited == Some(key) { "UNLIMITED".into() } else { values.len().to_string() };
            text += &format!("{name} = {size};\n");
        }
        text += &self.contents(None);
        for group in self.variables.values().filter_map(|variable| variable.group).collect::<BTreeSet<_>>() {
            text += &format!("group: {group} {{\n{}}}\n", self.contents(Some(group)));
        }
        std::fs::write(folder.path("text.cdl"), text + "}\n").unwrap();
        folder.run(&format!("ncgen -k {} -o {name} text.cdl", self.format.unwrap_or("classic")));
    }

    /// The variables and the data of one group.
    fn contents(&self, group: Option<&str>) -> String {
        let (mut header, mut data) = ("variables:\n".to_owned(), "data:\n".to_owned());
        let members = self.variables.values().filter(|variable| variable.group == group);
        for Variable { name, kind, dimensions, attributes, value, .. } in members {
            let (names, points): (Vec<&str>, Vec<_>) =
                dimensions.iter().map(|key| (self.dimensions[key].0, &self.dimensions[key].1)).unzip();
            let shape = if names.is_empty() { String::new() } else { format!("({})", names.join(", ")) };
            header += &format!("{kind} {name}{shape};\n");
            header.extend(attributes.iter().map(|attribute| format!("{name}:{attribute};\n")));
            let all = indices(points.iter().map(|points| points.len()).collect::<Vec<_>>()).into_iter();
            let values = all.map(|index| {
                let place = index.slice().iter().enumerate().map(|(axis, &k)| (dimensions[axis], points[axis][k]));
                match value(&place.collect()) {
                    UNWRITTEN => "_".to_owned(),
                    value => format!("{value:e}"),
                }
            });
            let values = values.collect::<Vec<_>>().join(", ");
            if !values.is_empty() {
                data += &format!("{name} = {values};\n");
            }
        }
        header.extend(self.attributes.iter().map(|attribute| format!(" :{attribute};\n")));
        header + &data
    }
}

/// `count` values from `first`.
pub fn steps(first: f64, step: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| first + step * k as f64)
}

/// A restart of GCHP at C4, without its variables: the faces are stacked in `lat`, and the three levels are numbered
/// from the top.
pub fn gchp_restart() -> Cdl {
    let mut file = Cdl { format: Some("nc4"), ..Cdl::default() };
    file.axis("lon", &["units = \"degrees_east\""], steps(1.0, 1.0, 4));
    file.axis("lat", &["units = \"degrees_north\""], steps(1.0, 1.0, 24));
    file.axis("lev", &["units = \"layer\"", "positive = \"down\""], steps(1.0, 1.0, 3));
    file.axis("time", &["units = \"minutes since 2019-07-01 00:00:00\""], [0.0]);
    file
}
