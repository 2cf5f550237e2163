//! A map's PGM or PNG image, in shades of grey.

use std::io::Cursor;

use crate::error::Parsed;

const PIXELS_MAX: usize = 50_000_000;
const DAMAGED_PGM: &str = "is a damaged or cut PGM image; save the map again";

pub(super) struct Image {
    /// At least 1.
    pub width: usize,
    /// Row by row from the top. A transparent pixel has none.
    pub shades: Vec<Option<u8>>,
}

fn count_pixels(width: usize, height: usize) -> Parsed<usize> {
    let pixels = width
        .checked_mul(height)
        .filter(|pixels| (1..=PIXELS_MAX).contains(pixels));
    pixels.ok_or(format!(
        "is {width} x {height}, and an image may have 1 to {PIXELS_MAX} pixels; crop it"
    ))
}

impl Image {
    pub fn decode(bytes: &[u8]) -> Parsed<Self> {
        match bytes {
            [b'P', kind @ (b'2' | b'5'), rest @ ..] => Self::from_pgm(rest, *kind == b'2'),
            [0x89, b'P', b'N', b'G', ..] => Self::from_png(bytes),
            _ => Err("is neither a PGM nor a PNG image; convert it to one".into()),
        }
    }

    fn from_pgm(mut rest: &[u8], is_text: bool) -> Parsed<Self> {
        let [Some(width), Some(height), Some(white @ 1..=0xFFFF)] =
            [(); 3].map(|()| next_number(&mut rest))
        else {
            return Err(DAMAGED_PGM.into());
        };
        let pixels = count_pixels(width, height)?;
        let depth = if white > 255 { 2 } else { 1 };
        // One byte of white space comes first. More than a line's end after the pixels means that
        // the size is wrong, or that the rows are shifted.
        if !is_text {
            let is_whole = rest
                .get(1 + pixels * depth..)
                .is_some_and(|tail| tail.trim_ascii().is_empty());
            rest = rest.get(1..).filter(|_| is_whole).ok_or(DAMAGED_PGM)?;
        }
        let mut next_shade = || {
            let value = match is_text {
                true => next_number(&mut rest)?,
                false => rest
                    .split_off(..depth)?
                    .iter()
                    .fold(0, |value, &byte| value << 8 | usize::from(byte)),
            };
            (value <= white).then(|| Some((value * 255 / white) as u8))
        };
        let shades: Option<_> = (0..pixels).map(|_| next_shade()).collect();
        Ok(Self {
            width,
            shades: shades.ok_or(DAMAGED_PGM)?,
        })
    }

    fn from_png(bytes: &[u8]) -> Parsed<Self> {
        let damaged = |error: png::DecodingError| {
            format!("is a damaged PNG image ({error}); save the map again")
        };
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(damaged)?;
        let (width, height) = reader.info().size();
        let pixels = count_pixels(width as usize, height as usize)?;
        let channels = reader.output_color_type().0.samples();
        let mut samples = vec![0; pixels * channels];
        let frame = reader.next_frame(&mut samples).map_err(damaged)?;
        if (frame.width, frame.height) != (width, height) {
            return Err("is an animation; save one image".into());
        }
        let shade = |pixel: &[u8]| {
            let (colours, alpha) = pixel.split_at(if channels < 3 { 1 } else { 3 });
            let sum: usize = colours.iter().copied().map(usize::from).sum();
            // A dark pixel is a wall however faint it is drawn.
            (alpha != [0]).then_some((sum / colours.len()) as u8)
        };
        Ok(Self {
            width: width as usize,
            shades: samples.chunks(channels).map(shade).collect(),
        })
    }
}

/// Skips white space and comments.
fn next_number(rest: &mut &[u8]) -> Option<usize> {
    *rest = rest.trim_ascii_start();
    while rest.first() == Some(&b'#') {
        *rest = rest[rest.iter().position(|&byte| byte == b'\n')?..].trim_ascii_start();
    }
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    std::str::from_utf8(rest.split_off(..digits)?)
        .ok()?
        .parse()
        .ok()
}
