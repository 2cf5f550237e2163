//! An agent's modified buffered Voronoi cell, and the plane between two agents that is one face of it.
//! Slabs lie in the space where agents are spheres.

use crate::params::Micros;
use crate::world::geometry::{Aabb, HalfSpace, Vec3, lines};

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
    /// Between two lines with corners, each of two points at least. `None` if they touch.
    pub fn between(first: &[Vec3], second: &[Vec3]) -> Option<Self> {
        let mut shortest = Vec3::repeat(f64::INFINITY);
        for (own, theirs) in
            lines(first).flat_map(|own| lines(second).map(move |theirs| (own, theirs)))
        {
            let (a, b) = own.closest_to_segment(&theirs);
            if (b - a).norm_squared() < shortest.norm_squared() {
                shortest = b - a;
            }
        }
        let normal = shortest.try_normalize(1e-9)?;
        let whole = Self {
            normal,
            near: f64::MIN,
            far: f64::MAX,
        };
        // Measured at the corners, so that the slab is empty even if the normal is off.
        Some(whole.narrowed(first.iter().copied(), second.iter().copied()))
    }

    /// So that these points lie on the first side of it, and those on the second.
    pub fn narrowed(
        self,
        first: impl Iterator<Item = Vec3>,
        second: impl Iterator<Item = Vec3>,
    ) -> Self {
        let height = |point: Vec3| self.normal.dot(&point);
        Self {
            near: first.map(height).fold(self.near, f64::max),
            far: second.map(height).fold(self.far, f64::min),
            ..self
        }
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

/// The faces in a slab, which are at least `2 * radius` apart. They lie as near to `wanted` as the margin allows.
pub(crate) fn leased_faces(slab: &Slab, wanted: Vec3, radius: f64, margin: f64) -> [HalfSpace; 2] {
    let middle = slab.middle();
    let play = slab.width() / 2.0 - radius;
    if play < 0.0 {
        // The positions are too close: each face is `2 * radius` from the other agent.
        return opposed_faces(slab.normal, middle, radius - play);
    }
    let shift = (play - margin).max(0.0);
    let middle = slab
        .normal
        .dot(&wanted)
        .clamp(middle - shift, middle + shift);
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
    fn faces_are_a_diameter_apart_and_hold_the_lines_of_a_wide_slab() {
        let (mut random, mut wide) = (Random::keyed(&[1]), 0);
        for _ in 0..20_000 {
            let mut point = || Vec3::new(random.between(0.0, 2.0), random.between(0.0, 2.0), 0.0);
            let [first, second] = [(); 2].map(|()| [point(), point(), point()]);
            let Some(slab) = Slab::between(&first, &second) else {
                continue;
            };
            let [a, b] = leased_faces(&slab, point(), 0.15, 0.02);
            assert_eq!(a.normal, -b.normal);
            assert!(-b.offset - a.offset >= 0.3 - 1e-12);
            if slab.width() >= 0.3 {
                assert!(first.iter().all(|&corner| a.slack(corner) >= -1e-12));
                assert!(second.iter().all(|&corner| b.slack(corner) >= -1e-12));
                wide += 1;
            }
        }
        assert!(wide > 500);
    }
}
