//! A table of text, as editors and spreadsheets save it.

use anyhow::{Result, ensure};

/// What may stand between cells. A space stands for any run of them.
pub const SEPARATORS: [u8; 5] = *b",;\t| ";

/// The letters that Windows puts at 0x80 to 0x9f, where it differs from Latin-1.
const WINDOWS: &str = "€ ‚ƒ„…†‡ˆ‰Š‹Œ Ž  ‘’“”•–—˜™š›œ žŸ";

pub struct Row {
    /// From 1.
    pub line: usize,
    /// Without the spaces around them, or the empty ones at the end.
    pub cells: Vec<String>,
}

/// From UTF-8, UTF-16 or the Western encoding of Windows, with plain ends of lines.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
    ensure!(!is_workbook, "it is a spreadsheet's own file: save it as CSV");
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let windows = |&byte: &u8| WINDOWS.chars().nth(usize::from(byte.wrapping_sub(0x80))).unwrap_or(byte.into());
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes.into()).unwrap_or_else(|_| bytes.iter().map(windows).collect()),
    };
    Ok(text.replace(['\u{feff}', '\u{200b}', '\u{1a}', '\0'], "").replace("\r\n", "\n").replace('\r', "\n"))
}

/// The rows that are not empty.
pub fn rows(text: &str, separator: u8) -> Vec<Row> {
    // A quote counts only at the very start of a cell.
    let joint = char::from(separator);
    let text = text.replace(&format!("{joint} \""), &format!("{joint}\""));
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut rows, mut record) = (Vec::new(), csv::StringRecord::new());
    // Valid text in rows of any length cannot fail to be read.
    while reader.read_record(&mut record).unwrap_or(false) {
        let mut cells: Vec<String> =
            record.iter().map(|cell| cell.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        cells.retain(|cell| separator != b' ' || !cell.is_empty());
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let end = reader.position();
        let line = end.line() as usize - usize::from(text[..end.byte() as usize].ends_with('\n'));
        rows.extend((!cells.is_empty()).then_some(Row { line, cells }));
    }
    rows
}

/// A number with a decimal point or comma, and any kind of minus.
pub fn number(cell: &str) -> Option<f64> {
    let plain = cell.trim_start_matches(['\'', '=']).replace(['−', '–'], "-").replace(',', ".").replace([' ', '"'], "");
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Degrees such as "-155.58", "155,58 W" or "155°34′48″W". `hemispheres` are the letters of the positive one and of the
/// negative one.
pub fn angle(cell: &str, hemispheres: [char; 2]) -> Option<f64> {
    let upper = cell.trim_start_matches(['\'', '=']).to_uppercase();
    let letter = hemispheres.into_iter().find(|&letter| upper.starts_with(letter) || upper.ends_with(letter));
    let digits = letter.map_or(&*upper, |letter| upper.trim_matches(letter));
    let marks = [' ', '°', 'º', '˚', '\'', '′', '’', '"', '″', '”', ':'];
    let parts: Vec<f64> = digits.split(marks).filter(|part| !part.is_empty()).map(number).collect::<Option<_>>()?;
    let (&degrees, smaller) = parts.split_first()?;
    let is_sexagesimal =
        smaller.len() <= 2 && degrees.fract() == 0.0 && smaller.iter().all(|part| (0.0..60.0).contains(part));
    let is_signed_twice = letter.is_some() && degrees.is_sign_negative();
    let size =
        degrees.abs() + smaller.iter().zip([60.0, 3600.0]).map(|(part, per_degree)| part / per_degree).sum::<f64>();
    let sign = if degrees.is_sign_negative() || letter == Some(hemispheres[1]) { -1.0 } else { 1.0 };
    ((smaller.is_empty() || is_sexagesimal) && !is_signed_twice).then_some(sign * size)
}

#[cfg(test)]
mod tests {
    use super::angle;

    #[test]
    fn spellings_of_an_angle_agree_and_doubtful_ones_are_refused() {
        for cell in ["-0.5", "−0,5", "0.5W", "0.5° w", "W 0.5", "0°30'W", "-0 30 00", "0°29′60″W", "-5E-1", "'-.5"]
        {
            assert_eq!(angle(cell, ['E', 'W']), (!cell.contains("60")).then_some(-0.5), "{cell}");
        }
        for cell in ["", "12N", "-12W", "12.5 30", "1.234,5", "NaN", "east"] {
            assert_eq!(angle(cell, ['E', 'W']), None, "{cell}");
        }
    }
}
