//! An agent's modified buffered Voronoi cell, and the plane between two agents that is one face of it.
//! Slabs and claims lie in the space where agents are spheres.

use crate::params::Micros;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3, largest_share};

/// Where one agent may be under one coordination state.
#[derive(Debug)]
pub(crate) struct Cell {
    /// When the state's frame was measured.
    pub time: Micros,
    /// The direction that no plan from this state may move against, or zero.
    pub forward: Vec3,
    /// In order of the other agent's number.
    pub faces: Vec<Face>,
    /// For a method whose corridor is part of the shared state.
    pub corridor: Option<Aabb>,
}

impl Cell {
    /// The index of the face toward another agent.
    pub fn face_toward(&self, other: usize) -> Option<usize> {
        self.faces
            .binary_search_by_key(&other, |face| face.other)
            .ok()
    }
}

impl Clone for Cell {
    fn clone(&self) -> Self {
        Self {
            faces: self.faces.clone(),
            ..*self
        }
    }

    /// Reuses the memory, which a derived one would not.
    fn clone_from(&mut self, source: &Self) {
        self.time = source.time;
        self.forward = source.forward;
        self.faces.clone_from(&source.faces);
        self.corridor = source.corridor;
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Face {
    pub other: usize,
    pub plane: HalfSpace,
    /// The offset at which the plane would be a diameter from the other agent's position.
    pub contact: f64,
    /// Whether the frame lacks the other agent. `contact` is then a diameter from all that it can reach.
    pub is_for_a_gap: bool,
    /// The other agent's, as in its [`Cell`].
    pub forward: Vec3,
    /// Per axis, how much of the other agent's reach can bring it toward the plane.
    pub exposure: Vec3,
}

impl Face {
    /// Toward an agent that may fly in any direction.
    pub fn new(other: usize, plane: HalfSpace, contact: f64) -> Self {
        Self {
            other,
            plane,
            contact,
            is_for_a_gap: false,
            forward: Vec3::zeros(),
            exposure: plane.normal.abs(),
        }
    }

    /// The face for another agent that may be anywhere within `reach` of its position.
    pub fn round(mut self, reach: Vec3) -> Self {
        self.contact -= self.plane.normal.abs().dot(&reach);
        self.plane.offset = self.plane.offset.min(self.contact);
        self.is_for_a_gap = true;
        self
    }

    pub fn until_contact(&self) -> f64 {
        (self.contact - self.plane.offset).max(0.0)
    }
}

/// The empty slab between two segments.
#[derive(Clone, Copy)]
pub(crate) struct Slab {
    /// From the first segment to the second.
    pub normal: Vec3,
    /// `normal · x` on the first segment's side of the slab, and on the second's.
    pub near: f64,
    pub far: f64,
}

impl Slab {
    /// `None` if the segments touch.
    pub fn between(first: &Segment, second: &Segment) -> Option<Self> {
        let (a, b) = first.closest_to_segment(second);
        let normal = (b - a).try_normalize(1e-9)?;
        // Measured at the ends, so that the slab is empty even if the normal is a little off.
        let near = normal.dot(&first.from).max(normal.dot(&first.to));
        Some(Self {
            normal,
            near,
            far: normal.dot(&second.from).min(normal.dot(&second.to)),
        })
    }

    /// Stands in where segments touch.
    pub fn empty_at(point: Vec3) -> Self {
        Self {
            normal: Vec3::x(),
            near: point.x,
            far: point.x,
        }
    }

    pub fn middle(&self) -> f64 {
        (self.near + self.far) / 2.0
    }

    pub fn width(&self) -> f64 {
        self.far - self.near
    }
}

/// What the plane needs to know of an agent.
pub(crate) struct Claim {
    pub agent: usize,
    /// From its position to its subgoal.
    pub segment: Segment,
    /// Where it is heading to be after the braking time.
    pub coasting_to: Vec3,
}

/// Faces at least `2 * radius` apart that hold both positions if those are that far apart too.
pub(crate) fn leased_faces(
    first: &Claim,
    second: &Claim,
    radius: f64,
    margin: f64,
) -> [HalfSpace; 2] {
    let slab_at = |share| {
        Slab::between(
            &first.segment.shortened(share),
            &second.segment.shortened(share),
        )
    };
    let wide = |share| slab_at(share).filter(|slab| slab.width() >= 2.0 * radius);
    // An agent that drifted off its segment can bring it too close; then claim less of both.
    let slab = wide(1.0).or_else(|| slab_at(largest_share(6, |share| wide(share).is_some())));
    let slab = slab.unwrap_or(Slab::empty_at(first.segment.from));
    let middle = slab.middle();
    let play = slab.width() / 2.0 - radius;
    if play < 0.0 {
        // The positions are too close: each face is `2 * radius` from the other agent.
        return opposed_faces(slab.normal, middle, radius - play);
    }
    let shift = (play - margin).max(0.0);
    let wanted = slab.normal.dot(&(first.coasting_to + second.coasting_to)) / 2.0;
    let middle = wanted.clamp(middle - shift, middle + shift);
    opposed_faces(slab.normal, middle, radius)
}

pub(crate) fn opposed_faces(normal: Vec3, middle: f64, half_gap: f64) -> [HalfSpace; 2] {
    [1.0, -1.0].map(|side| HalfSpace {
        normal: normal * side,
        offset: middle * side - half_gap,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    #[test]
    fn faces_are_a_diameter_apart_and_hold_their_agents_even_when_segments_cross() {
        let mut random = Random::keyed(&[1]);
        for _ in 0..20_000 {
            let mut point = || Vec3::new(random.between(0.0, 1.0), random.between(0.0, 1.0), 0.0);
            let claims = [(); 2].map(|()| Claim {
                agent: 0,
                segment: Segment::new(point(), point()),
                coasting_to: point(),
            });
            let [a, b] = leased_faces(&claims[0], &claims[1], 0.15, 0.02);
            assert_eq!(a.normal, -b.normal);
            assert!(-b.offset - a.offset >= 0.3 - 1e-12);
            let p = claims[0].segment.from;
            let q = claims[1].segment.from;
            assert!((p - q).norm() < 0.3 || a.slack(p).min(b.slack(q)) >= -1e-12);
        }
    }
}
