//! The dongles, and each drone's end of its link.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use planner::basics::Micros;

use crate::air::{Dongle, Link};
use crate::crtp::Crtp;
use crate::firmware::Release;
use crate::layout::{Layout, Mistake};
use crate::room::Room;

/// Users report 1,370 from a Crazyradio 2.0 in its inline mode, and about 300 without it.
const PACKETS_PER_S: f64 = 1000.0;
const SLOW_PACKETS_PER_S: f64 = 300.0;

pub(crate) struct Radios {
    dongles: BTreeMap<usize, Dongle>,
    drones: Vec<(Link, Crtp)>,
}

impl Radios {
    /// With the room that they reach into.
    pub fn open(layout: Layout) -> std::io::Result<(Self, Room)> {
        let mistake = layout.mistake;
        let rate = match mistake {
            Some(Mistake::SlowDongle) => SLOW_PACKETS_PER_S,
            _ => PACKETS_PER_S,
        };
        let mut dongles = BTreeMap::new();
        for (index, stand) in layout.drones.iter().enumerate() {
            let new = || Dongle::new(stand.packets_per_s.map_or(rate, |most| most.min(rate)));
            dongles
                .entry(stand.dongle)
                .or_insert_with(new)
                .drones
                .push_back(index);
        }
        let mut room = Room::new(layout);
        let mut drones = Vec::new();
        for (index, drone) in room.drones.iter_mut().enumerate() {
            let release = match (index, mistake) {
                (0, Some(Mistake::OldFirmware)) => Release::Older,
                (0, Some(Mistake::NoDeckWatch)) => Release::April2026,
                _ => Release::August2026,
            };
            drones.push((Link::new()?, Crtp::new(release, &mut drone.firmware)));
        }
        Ok((Self { dongles, drones }, room))
    }

    pub fn addresses(&self) -> std::io::Result<Vec<SocketAddr>> {
        self.drones.iter().map(|(link, _)| link.address()).collect()
    }

    /// When anybody last spoke to a drone.
    pub fn heard_at(&self) -> Micros {
        self.drones
            .iter()
            .map(|(link, _)| link.heard_at)
            .fold(0, Micros::max)
    }

    /// Call it after each of the room's steps.
    pub fn step(&mut self, time: Micros, room: &mut Room) {
        for (agent, (link, crtp)) in self.drones.iter_mut().enumerate() {
            link.listen(time, room.is_in_radio_range(agent));
            if !link.is_connected(time) && crtp.delete_logs() {
                link.empty_the_drones_queue();
            }
            for packet in crtp.due_logs(time, &room.drones[agent].firmware) {
                link.reply(time + room.drones[agent].radio_lag, packet);
            }
        }
        for dongle in self.dongles.values_mut() {
            for agent in dongle.turns(|agent| self.drones[agent].0.is_open(time)) {
                let (link, crtp) = &mut self.drones[agent];
                if let Some(packet) = link.poll(time)
                    && let Some(reply) =
                        crtp.handle(time, &packet, &mut room.drones[agent].firmware)
                {
                    link.reply(time + room.drones[agent].radio_lag, reply);
                }
            }
        }
    }
}
