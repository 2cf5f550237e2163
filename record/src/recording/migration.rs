//! What the recordings of earlier releases lack, and what stands in for it.

use super::header::Maker;
use crate::stored::{Stored, Subject};

pub(super) fn first_release() -> Maker {
    Maker {
        release: "0.1.0".into(),
        planning_revision: 1,
    }
}

/// For a setting that the release did not have.
pub(crate) fn usual<S: Stored<L>, L: Default>() -> S {
    S::store(&L::default())
}

pub(crate) fn in_step() -> bool {
    true
}

pub(crate) fn once() -> u32 {
    1
}

/// Until release 0.3, an event had only its words.
pub(super) fn subject_of(text: &str) -> Subject {
    match text {
        "take-off" | "landing" => Subject::Stage,
        _ if text.starts_with("over: ") => Subject::FaultOver,
        _ if text.starts_with("order \"") => Subject::Order,
        _ => Subject::Fault,
    }
}
