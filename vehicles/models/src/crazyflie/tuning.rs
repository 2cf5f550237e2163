//! The settings that a pilot flies with. `docs/benchmarks.md` has what each is worth.

use std::collections::BTreeMap;

use crate::drag::USUAL_DRAG;

/// The firmware's, by `group.name`.
pub type Parameters = BTreeMap<String, f64>;

/// Both get the drag that is measured in flight. Along z, the accelerometer tells the filter of it.
pub const DRAG_PARAMETERS: [&str; 2] = ["kalman.dragB_x", "kalman.dragB_y"];

/// As Crazyswarm2 ships them. An orientation is stale when it arrives, so it counts for little.
pub(super) const POSE_NOISE: [(&str, f64); 2] = [
    ("locSrv.extPosStdDev", 0.001),
    ("locSrv.extQuatStdDev", 0.05),
];
/// Four times the default, so that a drag that is not yet measured misleads the filter less.
const PROCESS_NOISE: (&str, f64) = ("kalman.pNAcc_xy", 2.0);

/// Our settings, under a fleet's own.
pub fn tuned(own: &Parameters) -> Parameters {
    let drag = DRAG_PARAMETERS.map(|name| (name, USUAL_DRAG));
    let ours = POSE_NOISE.into_iter().chain([PROCESS_NOISE]).chain(drag);
    ours.map(|(name, value)| (name.into(), value))
        .chain(own.clone())
        .collect()
}

/// Whether a fleet has its own drag, which a measured one must then not replace.
pub fn sets_drag(own: &Parameters) -> bool {
    DRAG_PARAMETERS.iter().any(|&name| own.contains_key(name))
}
