//! The flight in Foxglove's schemas.

use foxglove::messages::{
    Color, CubePrimitive, CylinderPrimitive, Pose, PosesInFrame, Quaternion, SceneEntity,
    SceneUpdate, SpherePrimitive, Timestamp, Vector3,
};
use planner::Aabb;
use planner::basics::{Micros, Vec3};
use proto::{Point, to_position};
use scenario::Scenario;

const FRAME: &str = "world";
/// The viewer's palette.
const COLOURS: [u32; 10] = [
    0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7, 0xE69F00, 0x56B4E9, 0x7B4FB8, 0x8C6D31, 0xC2185B,
    0x5C7A00,
];

fn vector(v: Vec3) -> Option<Vector3> {
    Some(Vector3 {
        x: v.x,
        y: v.y,
        z: v.z,
    })
}

fn pose(position: Vec3) -> Pose {
    Pose {
        position: vector(position),
        orientation: Some(Quaternion {
            x: 0.0,
            y: 0.0,
            z: 0.0,
            w: 1.0,
        }),
    }
}

fn colour(rgb: u32, a: f64) -> Option<Color> {
    let [_, r, g, b] = rgb.to_be_bytes().map(|byte| f64::from(byte) / 255.0);
    Some(Color { r, g, b, a })
}

fn stamp(time: Micros) -> Option<Timestamp> {
    Timestamp::new_checked((time / 1_000_000) as u32, (time % 1_000_000 * 1000) as u32)
}

/// Takes the centre and the size of each.
fn spheres(shapes: impl Iterator<Item = (Vec3, Vec3)>, alpha: f64) -> Vec<SpherePrimitive> {
    let sphere = |((centre, size), &rgb)| SpherePrimitive {
        pose: Some(pose(centre)),
        size: vector(size),
        color: colour(rgb, alpha),
    };
    shapes.zip(COLOURS.iter().cycle()).map(sphere).collect()
}

fn update(
    id: &str,
    time: Micros,
    cubes: Vec<CubePrimitive>,
    spheres: Vec<SpherePrimitive>,
) -> SceneUpdate {
    let entity = SceneEntity {
        timestamp: stamp(time),
        frame_id: FRAME.into(),
        id: id.into(),
        cubes,
        spheres,
        ..Default::default()
    };
    SceneUpdate {
        entities: vec![entity],
        deletions: Vec::new(),
    }
}

/// The obstacles and the last goals.
pub(super) fn world(scenario: &Scenario) -> SceneUpdate {
    let cube = |b: &Aabb| CubePrimitive {
        pose: Some(pose((b.min + b.max) / 2.0)),
        size: vector(b.max - b.min),
        color: colour(0x9AA3AD, 0.6),
    };
    let goals = scenario
        .mission
        .tasks
        .iter()
        .map(|task| task.stop(usize::MAX));
    update(
        "world",
        0,
        scenario
            .mission
            .world
            .obstacles()
            .iter()
            .map(cube)
            .collect(),
        spheres(goals.map(|goal| (goal, Vec3::repeat(0.1))), 0.4),
    )
}

pub(super) fn drones(scenario: &Scenario, time: Micros, positions: &[Point]) -> SceneUpdate {
    let sizes = scenario
        .mission
        .vehicles()
        .map(|vehicle| Vec3::new(1.0, 1.0, vehicle.downwash) * 2.0 * vehicle.radius);
    update(
        "drones",
        time,
        Vec::new(),
        spheres(positions.iter().map(to_position).zip(sizes), 0.9),
    )
}

pub(super) fn movers(scenario: &Scenario, time: Micros, positions: &[Point]) -> SceneUpdate {
    let mut update = update("movers", time, Vec::new(), Vec::new());
    let entity = &mut update.entities[0];
    for (mover, position) in scenario
        .mission
        .movers
        .iter()
        .zip(positions.iter().map(to_position))
    {
        let (width, color) = (2.0 * mover.radius, colour(0xD11A00, 0.6));
        match mover.height {
            Some(height) => entity.cylinders.push(CylinderPrimitive {
                pose: Some(pose(position + Vec3::z() * height / 2.0)),
                size: vector(Vec3::new(width, width, height)),
                bottom_scale: 1.0,
                top_scale: 1.0,
                color,
            }),
            None => entity.spheres.push(SpherePrimitive {
                pose: Some(pose(position)),
                size: vector(Vec3::repeat(width)),
                color,
            }),
        }
    }
    update
}

pub(super) fn poses(time: Micros, positions: &[Point]) -> PosesInFrame {
    PosesInFrame {
        timestamp: stamp(time),
        frame_id: FRAME.into(),
        poses: positions.iter().map(to_position).map(pose).collect(),
    }
}
