//! Free space as a fine grid of nodes, each with the room around it.

use super::space::Space;
use crate::world::geometry::{Aabb, Vec3};

/// At this spacing, every gap that is 10 cm wider than the agent holds a chain of nodes.
pub(crate) const FINEST_M: f64 = 0.05;
/// What a node, and a line between two, keeps beyond the radius.
pub(super) const KEEP_M: f64 = 0.01;

pub(super) type Node = usize;

pub(crate) struct Raster<'a> {
    space: &'a Space<'a>,
    spacing_m: f64,
    origin: Vec3,
    size: [usize; 3],
    /// Per node, how much nearer to anything the agent could be. A node with less than 0 is not free.
    pub room: Vec<f32>,
}

/// The first node and the number of them per axis. Nodes lie on multiples of the spacing.
fn frame(window: &Aabb, spacing_m: f64) -> (Vec3, [usize; 3]) {
    let first = (window.min / spacing_m).map(f64::floor);
    let count = |axis: usize| match window.min[axis] < window.max[axis] {
        true => ((window.max[axis] / spacing_m).ceil() - first[axis]) as usize + 1,
        false => 1,
    };
    (first * spacing_m, [0, 1, 2].map(count))
}

impl<'a> Raster<'a> {
    pub fn nodes_at(window: &Aabb, spacing_m: f64) -> usize {
        frame(window, spacing_m).1.iter().product()
    }

    /// More room than `room_max` counts as that much.
    pub fn new(space: &'a Space, spacing_m: f64, room_max: f64) -> Self {
        let (origin, size) = frame(&space.window, spacing_m);
        let mut raster = Self {
            space,
            spacing_m,
            origin,
            size,
            room: Vec::new(),
        };
        let mut room = vec![room_max as f32; size.iter().product()];
        let keep_m = space.vehicle.radius + KEEP_M;
        let mut stamp = |region: Aabb, distance_to: &dyn Fn(Vec3) -> f64| {
            raster.for_each_within(&region, |node, point| {
                room[node] = room[node].min((distance_to(point) - keep_m) as f32);
            });
        };
        let reach_m = keep_m + room_max;
        let near = space.window.grown(reach_m);
        space.world.for_each_within(&near, |solid| {
            stamp(solid.grown(reach_m), &|at| solid.distance_to_point(at));
        });
        for zone in &space.zones {
            let mut region = zone.core.bounds().grown(zone.radius + reach_m);
            (region.min.z, region.max.z) = (space.window.min.z, space.window.max.z);
            stamp(region, &|point| zone.distance_to(point));
        }
        // The window's faces count as walls that may be touched.
        let Aabb { min, max } = space.window;
        stamp(space.window, &|point| {
            let axes = (0..3).filter(|&axis| size[axis] > 1);
            let gaps = axes.map(|axis| (point[axis] - min[axis]).min(max[axis] - point[axis]));
            keep_m + gaps.fold(f64::MAX, f64::min)
        });
        raster.room = room;
        raster
    }

    pub fn is_free(&self, node: Node) -> bool {
        self.room[node] >= 0.0
    }

    fn indices(&self, node: Node) -> [usize; 3] {
        let [width, depth, _] = self.size;
        [node % width, node / width % depth, node / (width * depth)]
    }

    fn position_at(&self, indices: [usize; 3]) -> Vec3 {
        let point = self.origin + Vec3::from(indices.map(|index| index as f64)) * self.spacing_m;
        self.space.window.nearest(point)
    }

    pub fn position(&self, node: Node) -> Vec3 {
        self.position_at(self.indices(node))
    }

    /// Visits at least the nodes in the region, free or not.
    pub fn for_each_within(&self, region: &Aabb, mut visit: impl FnMut(Node, Vec3)) {
        if !region.overlaps(&self.space.window) {
            return;
        }
        let span = |axis: usize| {
            let index = |x: f64| (x - self.origin[axis]) / self.spacing_m;
            let last = self.size[axis] - 1;
            (index(region.min[axis]) as usize).min(last)
                ..=(index(region.max[axis]).ceil() as usize).min(last)
        };
        for z in span(2) {
            for y in span(1) {
                for x in span(0) {
                    let node = x + self.size[0] * (y + self.size[1] * z);
                    visit(node, self.position_at([x, y, z]));
                }
            }
        }
    }

    /// Those one spacing along an axis, whether or not the line to them is clear.
    pub fn adjacent(&self, node: Node) -> impl Iterator<Item = Node> {
        let indices = self.indices(node);
        let strides = [1, self.size[0], self.size[0] * self.size[1]];
        (0..3).flat_map(move |axis| {
            let before = (indices[axis] > 0).then(|| node - strides[axis]);
            let after = (indices[axis] + 1 < self.size[axis]).then(|| node + strides[axis]);
            before.into_iter().chain(after)
        })
    }

    /// Whether the line from a free node to an adjacent one is clear.
    pub fn are_joined(&self, from: Node, to: Node) -> bool {
        // No point of the line has less room than its ends have, less its distance from them.
        self.is_free(to)
            && (f64::from(self.room[from] + self.room[to]) >= self.spacing_m || {
                let radius = self.space.vehicle.radius + KEEP_M / 2.0;
                self.space
                    .is_clear(radius, self.position(from), self.position(to))
            })
    }
}
