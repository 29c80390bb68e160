//! The many spellings of a speed.

/// Metres per second in one of `units`, such as "m/s", "m s**-1", "metres per second" or "knots".
pub fn metres_per_second(units: &str) -> Option<f64> {
    let mut plain = units.to_lowercase().replace("per", "/").replace("⁻¹", "-1").replace('−', "-");
    plain.retain(|letter| letter.is_alphanumeric() || matches!(letter, '/' | '-'));
    let quotient = match plain.as_str() {
        "knot" | "knots" | "kt" | "kts" | "kn" => return Some(1852.0 / 3600.0),
        "mps" => "m/s",
        other => other,
    };
    const LENGTHS: [(&[&str], f64); 3] = [
        (&["m", "meter", "meters", "metre", "metres"], 1.0),
        (&["cm", "centimeter", "centimeters", "centimetre", "centimetres"], 0.01),
        (&["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1000.0),
    ];
    const TIMES: [(&[&str], f64); 2] = [(&["s", "sec", "second", "seconds"], 1.0), (&["h", "hr", "hour"], 3600.0)];
    LENGTHS.iter().find_map(|(lengths, metres)| {
        lengths.iter().find_map(|length| {
            let rest = quotient.strip_prefix(length)?;
            let time = rest.strip_prefix('/').or(rest.strip_suffix("-1"))?;
            TIMES.iter().find(|(times, _)| times.contains(&time)).map(|(_, seconds)| metres / seconds)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::metres_per_second;

    #[test]
    fn spellings_of_one_speed_agree() {
        let spellings = "m/s,M/S,m s-1,m s**-1,m s^-1,m.s-1,m*s^{-1},ms-1,m s⁻¹,m/sec,m sec-1,meter/second,meters/second,\
                         metres per second,meter_per_second,meter second-1,meters s-1,(m/s),mps";
        for units in spellings.split(',') {
            assert_eq!(metres_per_second(units), Some(1.0), "{units}");
        }
        for units in ["knots", "knot", "KT", "kts", "kn"] {
            assert_eq!(metres_per_second(units), Some(1852.0 / 3600.0), "{units}");
        }
        assert_eq!(metres_per_second("km h-1"), Some(1.0 / 3.6));
        assert_eq!(metres_per_second("cm/s"), Some(0.01));
    }

    #[test]
    fn other_quantities_are_not_speeds() {
        for units in ["", "m", "ms", "m s-2", "m2 s-1", "m/s/s", "Pa s-1", "K", "1"] {
            assert_eq!(metres_per_second(units), None, "{units}");
        }
    }
}
