//! Chooses the gates at which drones land, and checks those that an order names.

use super::duty::{Duty, Errand};
use super::search::overlap;
use super::{Dispatcher, Scene};
use crate::params::MARGIN_M;
use crate::refusal::Refusal;
use crate::routes::grid::flight_bounds;
use crate::routes::stops::{passing_room, places_around};
use crate::routes::trip::Trip;
use crate::routes::ways::SoloPaths;
use crate::routes::zone::{Owner, Zone};
use crate::world::column::Column;
use crate::world::geometry::{Segment, Vec3};

/// How many of the nearest free places are searched for a way to land.
const LANDING_TRIES: usize = 8;
/// Something low may be a box that bears no drone, or the floor of a scanned map. So it is landed on
/// only if no bare floor is this near.
const BARE_FLOOR_WITHIN_M: f64 = 1.5;
/// A point that is measured on a pad may lie this far inside it.
const PAD_PLAY_M: f64 = 0.05;

/// Agents, each with its own.
pub(super) type Places = Vec<(usize, Vec3)>;

impl Dispatcher {
    /// Those that are landing already go on with that. One that is still in its column sinks back.
    pub(super) fn land(&mut self, scene: &mut Scene, agents: &[usize]) -> Result<(), Refusal> {
        let agents = agents.iter().copied();
        let landers = agents.filter(|&agent| self.duties[agent].takes_orders());
        let (flying, rising): (Vec<_>, Vec<_>) =
            landers.partition(|&agent| scene.ground.is_flying(agent));
        let before = Vec::from_iter(rising.iter().map(|&agent| self.duties[agent].clone()));
        for &agent in &rising {
            self.duties[agent].take(Errand::Landed, scene.subgoals.point(agent));
        }
        let gates = self.find_floor(scene, &flying, false).inspect_err(|_| {
            for (&agent, duty) in rising.iter().zip(before) {
                self.duties[agent] = duty;
            }
        })?;
        self.is_stale |= !rising.is_empty();
        self.send(scene, Errand::Landing, gates);
        Ok(())
    }

    /// A zone may be on a place to land, or in the way to it. Any other place will do, but one on this side of the zones is surer.
    pub(super) fn move_landing(&mut self, scene: &Scene, agent: usize) {
        let find = |is_shut_in| self.find_floor(scene, &[agent], is_shut_in);
        if let Ok(&[(_, place)]) = find(true).or_else(|_| find(false)).as_deref()
            && place != self.goal(agent)
        {
            self.duties[agent].take(Errand::Landing, place);
        }
    }

    /// A place for each. One that is shut in takes none behind a zone, and may take a goal that its owner cannot reach.
    fn find_floor(
        &self,
        scene: &Scene,
        landers: &[usize],
        is_shut_in: bool,
    ) -> Result<Places, Refusal> {
        let (itinerary, params) = (scene.itinerary, scene.itinerary.params.in_flight());
        let (mission, world) = (&itinerary.mission, &itinerary.mission.world);
        let mut lone = SoloPaths::new(mission, &params);
        let mut taken: Vec<_> = self.last_goals(scene).into_iter().enumerate().collect();
        // One that is absent keeps no place to land. If it comes back, any other will do for it.
        let has_let_go = |duty: &Duty| match is_shut_in {
            true => duty.is_absent || duty.obstruction.is_some_and(|cause| !cause.may_pass()),
            false => duty.is_absent && duty.errand == Errand::Landing,
        };
        taken.retain(|(agent, _)| !landers.contains(agent) && !has_let_go(&self.duties[*agent]));
        let others = taken.len();
        let range_m = 2.0 * passing_room(mission.largest_radius(), &params);
        for &agent in landers {
            let below = floor(scene, scene.subgoals.point(agent));
            let mut level = flight_bounds(&itinerary.mission, &params);
            level.max.z = below.z;
            let floor_z = Column::floor(mission, level.min.z);
            let radius = itinerary.pace.vehicles[agent].radius;
            let clearance = radius + 2.0 * MARGIN_M;
            let is_free = |&place: &Vec3| {
                let ground = Vec3::new(place.x, place.y, world.bounds().min.z);
                let way = Segment::new(scene.subgoals.point(agent), place);
                let keeps_out = |zone: &Zone| {
                    let is_barred = is_shut_in && zone.bars(radius, &way);
                    zone.owner == Owner::Agent(agent)
                        || (zone.distance_to(place) >= clearance && !is_barred)
                };
                world.is_clear_between(place, ground, clearance)
                    && world.has_room_to_land(place, floor_z, clearance, params.position_error)
                    && self.zones.iter().all(keeps_out)
                    && !taken
                        .iter()
                        .filter(|theirs| (theirs.1.x - place.x).abs() < range_m)
                        .any(|&theirs| overlap(itinerary, (agent, place), theirs))
            };
            let bare_floor = places_around(below, level)
                .take_while(|place| (place - below).norm() <= BARE_FLOOR_WITHIN_M)
                .filter(|&place| world.stand_below(place, floor_z).z <= floor_z + PAD_PLAY_M);
            let anywhere = places_around(below, level).filter(is_free);
            let bare_floor = bare_floor.filter(is_free).take(LANDING_TRIES);
            let mut places = bare_floor.chain(anywhere.take(LANDING_TRIES));
            let place =
                places.find(|&place| lone.check(agent, &trip(scene, agent, place), 1).is_ok());
            taken.push((agent, place.ok_or(Refusal::NoLandingPlace { agent })?));
        }
        Ok(taken.split_off(others))
    }
}

/// The gate above whatever lies at a point or below it.
pub(super) fn gate_above(scene: &Scene, agent: usize, point: Vec3) -> Result<Vec3, Refusal> {
    let itinerary = scene.itinerary;
    let (mission, radius) = (&itinerary.mission, itinerary.pace.vehicles[agent].radius);
    let lowest_z = flight_bounds(mission, &itinerary.params).min.z;
    let surface = mission.world.surface_below(point + Vec3::z() * PAD_PLAY_M);
    let height = surface.map_or(lowest_z, |top| lowest_z.max(top + 2.0 * radius));
    let gate = Vec3::new(point.x, point.y, itinerary.params.plane.unwrap_or(height));
    let is_on_another = mission.world.surface_below(gate) != surface;
    let floor_z = Column::floor(mission, lowest_z);
    let (world, error_m) = (&mission.world, itinerary.params.position_error);
    if is_on_another || !world.has_room_to_land(gate, floor_z, radius, error_m) {
        return Err(Refusal::NoRoomToLand { agent, at: point });
    }
    Ok(gate)
}

/// The lowest place that is flown below a point.
pub(super) fn floor(scene: &Scene, point: Vec3) -> Vec3 {
    let bounds = flight_bounds(&scene.itinerary.mission, &scene.itinerary.params);
    bounds.nearest(Vec3::new(point.x, point.y, bounds.min.z))
}

pub(super) fn trip(scene: &Scene, agent: usize, to: Vec3) -> Trip {
    Trip::direct(scene.subgoals.point(agent), to)
}
