//! Unpacks LZF, the compression of PCD files.

/// `None` unless the data is sound and unpacks to exactly `size` bytes.
pub(super) fn unpack(mut packed: &[u8], size: usize) -> Option<Vec<u8>> {
    // Three bytes give at most 264.
    let mut out = Vec::with_capacity(size.min(88 * packed.len()));
    while let Some(&head) = packed.split_off_first() {
        let (high, low) = (usize::from(head >> 5), usize::from(head & 31));
        if high == 0 {
            out.extend_from_slice(packed.split_off(..low + 1)?);
        } else {
            let extra = if high == 7 {
                *packed.split_off_first()?
            } else {
                0
            };
            let distance = (low << 8 | usize::from(*packed.split_off_first()?)) + 1;
            let from = out.len().checked_sub(distance)?;
            // Byte by byte, since a copy may overlap its own end.
            for index in from..from + high + usize::from(extra) + 2 {
                out.push(out[index]);
            }
        }
        if out.len() > size {
            return None;
        }
    }
    (out.len() == size).then_some(out)
}
