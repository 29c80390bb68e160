//! Amounts of a gas, such as "kg", "g C" or "molecules", and the mixing ratios that count them.

use std::fmt;

/// Of dry air, in g/mol.
const AIR: f64 = 28.9647;
const AVOGADRO: f64 = 6.022_140_76e23;

/// Molar masses in g/mol: of the elements by which inventories weigh a gas, and of gases.
const ELEMENTS: [(&str, f64); 3] = [("C", 12.011), ("N", 14.007), ("S", 32.06)];
const GASES: [(&str, f64); 14] = [
    ("CO2", 44.009),
    ("CO", 28.010),
    ("CH4", 16.043),
    ("C2H6", 30.070),
    ("N2O", 44.013),
    ("NO2", 46.005),
    ("NO", 30.006),
    ("NH3", 17.031),
    ("SF6", 146.05),
    ("SO2", 64.058),
    ("OCS", 60.070),
    ("O3", 47.997),
    ("H2O", 18.015),
    ("Rn222", 222.018),
];

/// The spellings of each unit, with that of UDUNITS first, and its size.
const UNITS: [(&[&str], Size); 15] = [
    (&["kg", "Kg", "kilogram", "kilograms"], Size::Kilograms(1.0)),
    (&["g", "gram", "grams"], Size::Kilograms(1e-3)),
    (&["mg"], Size::Kilograms(1e-6)),
    (&["ug", "µg", "μg"], Size::Kilograms(1e-9)),
    (&["ng"], Size::Kilograms(1e-12)),
    (&["Mg", "t", "tonne", "tonnes", "Tonnes"], Size::Kilograms(1e3)),
    (&["Gg", "kt"], Size::Kilograms(1e6)),
    (&["Tg", "Mt"], Size::Kilograms(1e9)),
    (&["Pg", "Gt"], Size::Kilograms(1e12)),
    (&["kmol"], Size::Moles(1e3)),
    (&["mol", "mole", "moles"], Size::Moles(1.0)),
    (&["mmol"], Size::Moles(1e-3)),
    (&["umol", "µmol", "μmol", "micromol"], Size::Moles(1e-6)),
    (&["nmol"], Size::Moles(1e-9)),
    (&["molecules", "molecule", "molec", "molecs", "atom", "atoms"], Size::Moles(1.0 / AVOGADRO)),
];

/// Mole fractions that have names.
const FRACTIONS: [(&[&str], f64); 4] = [
    (&["v/v", "vmr"], 1.0),
    (&["ppm", "ppmv", "1e-6", "1e-06"], 1e-6),
    (&["ppb", "ppbv", "1e-9", "1e-09"], 1e-9),
    (&["ppt", "pptv", "1e-12"], 1e-12),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Size {
    Kilograms(f64),
    Moles(f64),
    /// Such as the becquerel, which converts only to itself.
    Other,
}

/// A unit of amount. It displays as UDUNITS spells it.
#[derive(Clone, Debug, PartialEq)]
pub struct Amount {
    name: String,
    size: Size,
    /// The element or the gas that it counts, if it says.
    pub counted_as: Option<&'static str>,
}

/// Why one amount cannot be given in another.
#[derive(Debug, PartialEq)]
pub enum Obstacle {
    MolarMass,
    Kind,
}

/// What is known of a tracer's molecule.
#[derive(Clone, Copy, Default)]
pub struct Gas {
    pub formula: Option<&'static str>,
    /// In g/mol.
    pub molar_mass: Option<f64>,
}

impl Gas {
    /// The one gas that a name such as "SpeciesRst_CO2" mentions.
    pub fn named(name: &str) -> Self {
        let words: Vec<&str> = name.split(|letter: char| !letter.is_alphanumeric()).collect();
        let mut gases = GASES.iter().filter(|(formula, _)| words.iter().any(|word| word.eq_ignore_ascii_case(formula)));
        let only = gases.next().filter(|_| gases.next().is_none());
        Self { formula: only.map(|gas| gas.0), molar_mass: only.map(|gas| gas.1) }
    }

    /// How many atoms of an element a molecule has; one, unless its formula says more.
    fn atoms_of(self, element: &str) -> f64 {
        let after = self.formula.and_then(|formula| formula.split_once(element)?.1.chars().next());
        after.and_then(|digit| digit.to_digit(10)).map_or(1.0, f64::from)
    }
}

impl Amount {
    /// From words such as "kg", "kgC" or "g CO2".
    pub fn new(words: &str) -> Self {
        let species = || ELEMENTS.iter().chain(&GASES).map(|(formula, _)| *formula);
        let known = UNITS.iter().find_map(|&(spellings, size)| {
            spellings.iter().find_map(|spelling| {
                let rest = words.strip_prefix(spelling)?.trim_start_matches([' ', '_', '-']).trim_start_matches("of ");
                // The c of "molec" is not carbon.
                let is_apart = rest.len() < words.len() - spelling.len();
                let is_spelt = |formula: &str| formula == rest || is_apart && formula.eq_ignore_ascii_case(rest);
                let counted_as = species().find(|formula| is_spelt(formula));
                let is_whole = counted_as.is_some() || rest.is_empty() || words[spelling.len()..].starts_with(' ');
                is_whole.then(|| Self { name: spellings[0].into(), size, counted_as })
            })
        });
        known.unwrap_or(Self { name: words.into(), size: Size::Other, counted_as: None })
    }

    pub fn is_known(&self) -> bool {
        self.size != Size::Other
    }

    /// What a kg of air holds at a mixing ratio of 1 in these `units`, such as "ppm", "mol mol-1 dry" or "g/kg".
    pub fn in_air(units: &str) -> Option<Self> {
        let plain = units.replace(['*', '^'], "");
        let plain = plain.trim_end_matches("air").trim_end().trim_end_matches("dry").trim_end();
        let moles =
            |fraction: f64| Self { name: units.into(), size: Size::Moles(1e3 * fraction / AIR), counted_as: None };
        if let Some((_, fraction)) = FRACTIONS.iter().find(|(names, _)| names.contains(&&*plain.to_lowercase())) {
            return Some(moles(*fraction));
        }
        let over = |unit: &str| plain.strip_suffix(&format!(" {unit}-1")).or(plain.strip_suffix(&format!("/{unit}")));
        match over("mol").or(over("mole")).map(Self::new) {
            Some(Self { size: Size::Moles(fraction), .. }) => Some(moles(fraction)),
            _ => over("kg").map(Self::new),
        }
    }

    /// How many of `other` it is.
    pub fn in_units_of(&self, other: &Self, gas: Gas) -> Result<f64, Obstacle> {
        let element = |amount: &Self| ELEMENTS.into_iter().find(|(own, _)| amount.counted_as == Some(own));
        let as_a_gas = |amount: &Self| GASES.into_iter().find(|(own, _)| amount.counted_as == Some(own));
        let is_plain = |amount: &Self| amount.counted_as.is_none();
        let count_alike = self.counted_as == other.counted_as
            || (is_plain(self) || is_plain(other)) && element(self).or(element(other)).is_none();
        let moles = |amount: &Self| {
            let atoms = element(amount).map_or(1.0, |(element, _)| gas.atoms_of(element));
            let own = element(amount).or(as_a_gas(amount)).map(|(_, molar_mass)| molar_mass);
            match amount.size {
                Size::Kilograms(size) => Ok(1e3 * size / own.or(gas.molar_mass).ok_or(Obstacle::MolarMass)? / atoms),
                Size::Moles(size) => Ok(size / atoms),
                Size::Other => Err(Obstacle::Kind),
            }
        };
        match (self.size, other.size) {
            (Size::Other, Size::Other) if self.name == other.name => Ok(1.0),
            (Size::Other, _) | (_, Size::Other) => Err(Obstacle::Kind),
            (Size::Kilograms(one), Size::Kilograms(another)) if count_alike => Ok(one / another),
            _ => Ok(moles(self)? / moles(other)?),
        }
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

/// The units of a mixing ratio as CF wants them, where models spell them otherwise.
pub fn in_udunits(units: &str) -> String {
    let plain = units.trim_end_matches("air").trim_end().trim_end_matches("dry").trim_end();
    match plain.to_lowercase().as_str() {
        "v/v" | "vmr" => "mol mol-1".into(),
        "unitless" | "dimensionless" | "none" | "fraction" | "-" => "1".into(),
        named @ ("ppm" | "ppmv" | "ppb" | "ppbv" | "ppt" | "pptv") => named.into(),
        _ if Amount::in_air(units).is_some() => plain.into(),
        _ => units.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_convert_by_the_molar_mass_of_what_they_count() {
        for (amount, units, gas, expected) in [
            ("kg", "ppm", "co2", 1e6 * 28.9647 / 44.009),
            ("kg CO2", "umol mol-1", "tag", 1e6 * 28.9647 / 44.009),
            ("gC", "mol mol-1 dry", "tag", 1e-3 * 28.9647 / 12.011),
            ("kg C", "kg/kg", "SPC_CO2", 44.009 / 12.011),
            ("kg N", "ppb", "n2o", 1e9 * 28.9647 / 28.014),
            ("Tg", "g kg**-1", "tag", 1e12),
            ("molec", "mol kg-1", "tag", 1.0 / 6.022_140_76e23),
            ("Bq", "Bq kg-1", "tag", 1.0),
        ] {
            let found = Amount::new(amount).in_units_of(&Amount::in_air(units).unwrap(), Gas::named(gas)).unwrap();
            assert!((found / expected - 1.0).abs() < 1e-14, "{amount} in {units}: {found}");
        }
        let ppm = Amount::in_air("ppm").unwrap();
        assert_eq!(Amount::new("kg").in_units_of(&ppm, Gas::named("co2_no_fire")), Err(Obstacle::MolarMass));
        assert_eq!(Amount::new("Bq").in_units_of(&ppm, Gas::named("co2")), Err(Obstacle::Kind));
        assert_eq!([Amount::in_air("1"), Amount::in_air("K")], [None, None]);
    }
}
