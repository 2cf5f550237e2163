//! How an agent holds the coordination state.

use planner::Coordinator;
use proto::Frame;

/// The agent's copy of the coordination state. The simulator may let agents whose inputs are
/// identical share one.
pub trait Replica {
    fn apply(&mut self, frame: &Frame, agreed: Option<&[bool]>);
    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> T;
}

impl Replica for Coordinator {
    fn apply(&mut self, frame: &Frame, agreed: Option<&[bool]>) {
        for event in &frame.events {
            self.announce(event.clone());
        }
        for (mover, seen) in frame.movers.iter().enumerate() {
            self.sight(mover, seen.stamp_us, proto::to_position(&seen.position_um));
        }
        self.step(
            frame.time,
            frame.positions.iter().map(proto::to_position),
            agreed,
        );
    }

    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> T {
        reader(self)
    }
}
