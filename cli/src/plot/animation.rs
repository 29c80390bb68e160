//! Animated GIF.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::Write;

use anyhow::{Context, Result};
use gif::{DisposalMethod, Encoder, Frame, Repeat};

use crate::draw::Picture;

/// How long a frame shows, and the last one, in hundredths of a second.
const DELAY: u16 = 10;
const LAST_DELAY: u16 = 150;
/// The index that lets the previous frame show through, so that only what changes takes room.
const UNCHANGED: u8 = 255;

/// Writes `count` pictures of one size as a loop, drawing one at a time.
pub fn write(file: impl Write, count: usize, mut draw: impl FnMut(usize) -> Result<Picture>) -> Result<()> {
    let mut picture = draw(0)?;
    let size = |pixels: u32| u16::try_from(pixels).context("the picture is too large for a GIF: lower --width");
    let (width, height) = (size(picture.width)?, size(picture.height)?);
    let mut colours = Colours::of(&picture);
    let mut encoder = Encoder::new(file, width, height, &colours.table())?;
    encoder.set_repeat(Repeat::Infinite)?;
    let mut shown = vec![UNCHANGED; picture.rgb.len() / 3];
    for frame in 0..count {
        if frame > 0 {
            picture = draw(frame)?;
        }
        let changes = picture.rgb.as_chunks().0.iter().zip(&mut shown).map(|(&rgb, shown)| {
            let index = colours.index(rgb);
            if std::mem::replace(shown, index) == index { UNCHANGED } else { index }
        });
        encoder.write_frame(&Frame {
            width,
            height,
            buffer: Cow::Owned(changes.collect()),
            delay: if frame + 1 == count { LAST_DELAY } else { DELAY },
            transparent: Some(UNCHANGED),
            dispose: DisposalMethod::Keep,
            ..Frame::default()
        })?;
    }
    Ok(encoder.into_inner()?.flush()?)
}

/// One table for all frames, so that nothing flickers.
struct Colours {
    table: Vec<[u8; 3]>,
    indices: HashMap<[u8; 3], u8>,
}

impl Colours {
    /// The picture's commonest colours, exactly. Its colour bar holds all that the maps of other times can show; the
    /// ones left out are shades at the edges of letters.
    fn of(picture: &Picture) -> Self {
        let mut counts: HashMap<[u8; 3], usize> = HashMap::new();
        for &rgb in picture.rgb.as_chunks().0 {
            *counts.entry(rgb).or_default() += 1;
        }
        let mut table: Vec<[u8; 3]> = counts.keys().copied().collect();
        table.sort_by_key(|rgb| (Reverse(counts[rgb]), *rgb));
        table.truncate(UNCHANGED.into());
        Self { table, indices: HashMap::new() }
    }

    /// Red, green and blue of all 256 indices.
    fn table(&self) -> Vec<u8> {
        let mut bytes = self.table.concat();
        bytes.resize(3 * 256, 0);
        bytes
    }

    /// The nearest colour in the table.
    fn index(&mut self, rgb: [u8; 3]) -> u8 {
        *self.indices.entry(rgb).or_insert_with(|| {
            let away = |other: &[u8; 3]| (0..3).map(|k| u32::from(rgb[k].abs_diff(other[k])).pow(2)).sum::<u32>();
            (0..UNCHANGED).zip(&self.table).min_by_key(|(_, other)| away(other)).map_or(0, |(index, _)| index)
        })
    }
}
