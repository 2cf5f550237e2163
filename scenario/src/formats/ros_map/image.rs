//! A map's PGM or PNG image, in shades of grey.

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageError, ImageReader};

use crate::error::Parsed;

const PIXELS_MAX: u64 = 50_000_000;

pub(super) struct Image {
    /// At least 1.
    pub width: usize,
    /// Row by row from the top. A transparent pixel has none.
    pub shades: Vec<Option<u8>>,
}

fn unreadable(error: impl Into<ImageError>) -> String {
    let error = error.into();
    format!("is not a whole PGM or PNG image ({error}); save the map again as one")
}

impl Image {
    pub fn decode(bytes: &[u8]) -> Parsed<Self> {
        let mut rest = Cursor::new(bytes);
        let reader = ImageReader::new(&mut rest).with_guessed_format();
        let decoder = reader
            .map_err(unreadable)?
            .into_decoder()
            .map_err(unreadable)?;
        let (width, height) = decoder.dimensions();
        if !(1..=PIXELS_MAX).contains(&(u64::from(width) * u64::from(height))) {
            return Err(format!(
                "is {width} x {height}, and an image may have 1 to {PIXELS_MAX} pixels; crop it"
            ));
        }
        let image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
        // With a wrong size in its header, the rows would be shifted.
        if bytes.starts_with(b"P5") && !bytes[rest.position() as usize..].trim_ascii().is_empty() {
            return Err("has more pixels than its header says; save the map again".into());
        }
        let shade = |&image::Rgba([red, green, blue, alpha]): &image::Rgba<u8>| {
            let sum = u16::from(red) + u16::from(green) + u16::from(blue);
            // A dark pixel is a wall however faint it is drawn.
            (alpha != 0).then_some((sum / 3) as u8)
        };
        Ok(Self {
            width: width as usize,
            shades: image.into_rgba8().pixels().map(shade).collect(),
        })
    }
}
