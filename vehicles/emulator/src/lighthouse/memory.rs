//! The memory in which a drone keeps its base stations: a page for each one's place, and another for its calibration.

use planner::basics::Vec3;

/// A standard build of the firmware has room for this many.
const STATIONS: usize = 4;
const PAGE: usize = 0x100;
const FIRST_CALIBRATION: usize = 0x1000;
/// Twelve floats, or fourteen and a serial number. Then a byte that says whether they are valid.
const PLACE_BYTES: usize = 49;
const CALIBRATION_BYTES: usize = 61;

pub(crate) struct Memory {
    places: [[u8; PLACE_BYTES]; STATIONS],
    calibrations: [[u8; CALIBRATION_BYTES]; STATIONS],
}

impl Memory {
    pub const SIZE: u32 = (FIRST_CALIBRATION + STATIONS * CALIBRATION_BYTES) as u32;

    /// Only the origins count in our model, so the rotations are left at zero.
    pub(super) fn new(origins: impl Iterator<Item = (u8, Vec3)>) -> Self {
        let mut places = [[0; PLACE_BYTES]; STATIONS];
        for (number, origin) in origins {
            if let Some(place) = places.get_mut(usize::from(number)) {
                let floats = <[f64; 3]>::from(origin).map(|x| (x as f32).to_le_bytes());
                place[..12].copy_from_slice(floats.as_flattened());
                place[PLACE_BYTES - 1] = 1;
            }
        }
        Self {
            places,
            calibrations: [[0; CALIBRATION_BYTES]; STATIONS],
        }
    }

    pub(super) fn origin(&self, number: u8) -> Option<Vec3> {
        let place = self.places.get(usize::from(number))?;
        let (words, _) = place.as_chunks();
        (place[PLACE_BYTES - 1] != 0)
            .then(|| Vec3::from_fn(|axis, _| f32::from_le_bytes(words[axis]).into()))
    }

    /// `None` unless all of them lie in one station's place or calibration.
    pub fn bytes(&mut self, address: usize, length: usize) -> Option<&mut [u8]> {
        let page: &mut [u8] = match address.checked_sub(FIRST_CALIBRATION) {
            None => self.places.get_mut(address / PAGE)?,
            Some(address) => self.calibrations.get_mut(address / PAGE)?,
        };
        page.get_mut(address % PAGE..address % PAGE + length)
    }
}
