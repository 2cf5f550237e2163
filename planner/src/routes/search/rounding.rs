//! Rounds the corners of finished routes, as far as the obstacles and the others' steps allow. The order stays as it is.

use super::swarm::Swarm;
use crate::routes::action_graph::TimedStep;
use crate::routes::reservations::ReservationTable;
use crate::world::geometry::{Segment, Vec3};

/// A corner that stands out by less is left as it is.
const BEND_LEAST_M: f64 = 0.01;

impl Swarm<'_, '_> {
    pub fn round_corners(&self, routes: &mut [Vec<TimedStep>]) {
        let mut table = ReservationTable::new(self.atlas.solo.mission, self.atlas.solo.params);
        for (agent, steps) in routes.iter().enumerate() {
            table.set_route(agent, self.trips[agent].from, steps);
        }
        // More passes gain nothing.
        for agent in self.agents().chain(self.agents()) {
            let (steps, trip) = (&mut routes[agent], &self.trips[agent]);
            let (mut from, mut has_changed) = (trip.from, false);
            for index in 1..steps.len() {
                let [into, out] = [steps[index - 1], steps[index]];
                let inward = Segment::new(into.to, Segment::new(from, out.to).nearest(into.to));
                let goes_on = (into.to - from).dot(&(out.to - into.to)) > -1e-9;
                let is_free = |&to: &Vec3| {
                    self.may_pass(&table, agent, from, [TimedStep { to, ..into }, out])
                };
                if inward.length() > BEND_LEAST_M
                    && goes_on
                    && !trip.via.contains(&into.to)
                    && let Some(to) = [inward.to, inward.at(0.5)].into_iter().find(is_free)
                {
                    (steps[index - 1].to, has_changed) = (to, true);
                }
                from = steps[index - 1].to;
            }
            if has_changed {
                table.set_route(agent, trip.from, steps);
            }
        }
    }

    /// Whether the agent can take these two steps, and stay between them.
    fn may_pass(
        &self,
        table: &ReservationTable,
        agent: usize,
        from: Vec3,
        [into, out]: [TimedStep; 2],
    ) -> bool {
        let (world, room_m) = (
            &self.atlas.solo.mission.world,
            self.pace.vehicles[agent].cornering_room(),
        );
        let mut is_free = true;
        for (from, TimedStep { to, time_s }) in [(from, into), (into.to, out)] {
            let line = Segment::new(from, to);
            if !world.is_clear_between(from, to, room_m) || self.table.is_barred(agent, &line) {
                return false;
            }
            table.for_each_contact(agent, line, time_s..time_s.next_up(), |met| {
                is_free &= !met.rests_in_the_way && met.span_s[0] != time_s
            });
        }
        let stay = Segment::point(into.to);
        table.for_each_contact(agent, stay, into.time_s..out.time_s, |met| {
            is_free &= met.span_s[0] < into.time_s && !met.rests_in_the_way
        });
        is_free
    }
}
