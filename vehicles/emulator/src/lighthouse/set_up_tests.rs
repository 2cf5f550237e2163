//! What a pilot sets and reads, against a deck that behaves as the firmware does.

use models::crazyflie::STEP;
use pilot::{Link, Setting};
use planner::basics::{Micros, Vec3};
use scenario::Drone;

use crate::{DirectLink, Layout, Room, Stand};

const STAND: Vec3 = Vec3::new(-2.6, -2.4, 0.0);
const STATIONS: [(u8, Vec3); 2] = [
    (0, Vec3::new(-3.0, -3.0, 2.5)),
    (1, Vec3::new(3.0, 3.0, 2.5)),
];

struct Bench {
    room: Room,
    link: DirectLink,
    now: Micros,
}

impl Bench {
    /// `earlier` is a parameter that another program has left at 0.
    fn new(stations: usize, earlier: &str) -> Self {
        let drone = Drone::new("cf1".into(), String::new(), STAND);
        let stand = Stand {
            body: drone.body.clone(),
            position: STAND,
            yaw: 0.0,
            dongle: 0,
            packets_per_s: None,
            marker: None,
        };
        let mut room = Room::new(Layout {
            drones: vec![stand],
            base_stations: STATIONS[..stations].into(),
            ..Layout::default()
        });
        room.drones[0].firmware.set_parameter(earlier, 0.0);
        let link = DirectLink::connect(0, &drone, &mut room);
        Self { room, link, now: 0 }
    }

    fn run(&mut self, millis: Micros) {
        for _ in 0..millis * 1000 / STEP {
            self.now += STEP;
            self.room.step(self.now);
            self.link.step(self.now, &mut self.room);
        }
    }

    /// Returns how far off the estimate is 0.1 s later.
    fn reset(&mut self, position: Vec3) -> Vec3 {
        self.link
            .change(self.now, Setting::ResetEstimate { position, yaw: 0.0 });
        self.run(100);
        self.room.drones[0].firmware.drone.estimate.position - STAND
    }
}

#[test]
fn a_filter_settles_at_once_only_if_it_is_reset_where_the_drone_stands() {
    let mut bench = Bench::new(2, "");
    assert!(bench.reset(Vec3::zeros()).norm() > 0.1);
    assert!(bench.reset(STAND + Vec3::x() * 0.1).norm() < 0.04);
}

#[test]
fn one_station_feeds_the_filter_whatever_an_earlier_program_has_set() {
    let across_its_ray = Vec3::z().cross(&(STAND - STATIONS[0].1)).normalize();
    for earlier in ["lighthouse.method", "lighthouse.fwdToEstimator"] {
        let mut bench = Bench::new(1, earlier);
        let off_m = |bench: &mut Bench| {
            bench
                .reset(STAND + across_its_ray * 0.1)
                .dot(&across_its_ray)
        };
        assert!(off_m(&mut bench).abs() < 0.04, "{earlier}");
        bench.room.drones[0].firmware.set_parameter(earlier, 0.0);
        assert!(off_m(&mut bench) > 0.09, "{earlier}");
    }
}
