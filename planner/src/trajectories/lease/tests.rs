//! Two drones try to hit each other, with any plan that the rules admit.

use super::*;
use crate::basics::Random;
use crate::trajectories::check::keeps_limits;
use crate::trajectories::program::{Cost, Program};
use crate::trajectories::qp::{ActiveSet, SolveStatus};
use crate::trajectories::trajectory::{Motion, PIECES, Trajectory};
use crate::world::geometry::HalfSpace;
use crate::world::vehicle::Vehicle;

const FRAME: Micros = 20_000;
const FRAMES: Micros = 250;
const SEEDS: u64 = 150;
const DIAMETER_M: f64 = 0.3;

type Judge<'a> = &'a dyn Fn(&Lease, &Extent, &VecDeque<Cell>, &Request) -> bool;

struct Drone {
    plan: Trajectory,
    /// How far its clock is behind the frames'.
    lag: Micros,
    cells: Vec<Cell>,
    /// Frames until it changes its mind about these two.
    mood_frames: usize,
    replan_chance: f64,
    attacks: bool,
}

impl Drone {
    fn position(&self, time: Micros) -> Vec3 {
        self.plan.at(time - self.lag).position
    }
}

struct Duel {
    lease: Lease,
    random: Random,
    drones: [Drone; 2],
    has_a_leader: bool,
    /// Of the second drone.
    forward: Vec3,
}

impl Duel {
    fn new(seed: u64) -> Self {
        let mut random = Random::keyed(&[seed]);
        let vehicles = [(); 2].map(|()| Vehicle {
            max_vel: Vec3::repeat(random.between(0.5, 2.0)),
            max_acc: Vec3::repeat(random.between(3.0, 20.0)),
            max_jerk: (seed % 4 == 3).then(|| Vec3::repeat(random.between(20.0, 200.0))),
            ..Vehicle::default()
        });
        let pace = Pace {
            lease: random.between(2e5, 6e5) as Micros,
            vehicles: vehicles.into(),
        };
        let drones = [0.0, random.between(0.4, 3.0)].map(|x| Drone {
            plan: Trajectory::hover(Vec3::x() * x, 0),
            lag: [0, -700_000, 50_000, 150_000][random.below(4)],
            cells: Vec::new(),
            mood_frames: 0,
            replan_chance: 0.0,
            attacks: true,
        });
        Self {
            lease: Lease::new(&pace, &Params::default(), 3),
            random,
            drones,
            has_a_leader: seed % 3 == 2,
            forward: Vec3::zeros(),
        }
    }

    fn direction(&mut self) -> Vec3 {
        Vec3::from_fn(|_, _| self.random.between(-1.0, 1.0))
    }

    fn binding(&self, cells: &[Cell], newest: Micros) -> VecDeque<Cell> {
        let expired = cells.partition_point(|cell| !self.lease.pace.still_binds(cell.time, newest));
        cells[expired..].iter().cloned().collect()
    }

    /// Any two cells that are a diameter apart and hold their drones. The error mostly makes the two
    /// seem further apart than they are.
    fn measure(&mut self, time: Micros) {
        let mut positions = self.drones.each_ref().map(|drone| drone.position(time));
        let away = (positions[1] - positions[0]).normalize();
        for (position, away) in positions.iter_mut().zip([-away, away]) {
            *position += (away + self.direction() * 0.3).normalize() * self.lease.position_error;
        }
        let apart = positions[1] - positions[0];
        let mut normal = (apart.normalize() + self.direction() * 0.05).normalize();
        if normal.dot(&apart) < DIAMETER_M {
            normal = apart.normalize();
        }
        let play = (normal.dot(&apart) - DIAMETER_M).max(0.0);
        // The first drone's share of the free gap swings slowly, and now and then jumps.
        let swing = 0.5 + (seconds(time) * 5.0).sin();
        let share = if self.random.chance(0.03) {
            self.random.between(0.0, 1.0)
        } else {
            swing.clamp(0.0, 1.0)
        };
        let are_neighbours =
            (apart.abs() - self.lease.pace.neighbour_range(self.lease.position_error)).max() <= 0.0;
        // For long stretches, the second has a forward direction. It leads away from the first, and now and then swings.
        if self.random.chance(0.04) {
            let swing = self.direction() * self.random.between(0.0, 1.2).powi(2);
            let is_bound = self.has_a_leader && self.random.chance(0.85);
            self.forward = (away + swing).normalize() * f64::from(is_bound);
        }
        let forwards = [Vec3::zeros(), self.forward];
        for (own, normal, share) in [(0, normal, share), (1, -normal, 1.0 - share)] {
            let contact = normal.dot(&positions[1 - own]) - DIAMETER_M;
            let offset = contact.min(normal.dot(&positions[own]) + play * share);
            let mut face = Face::new(1 - own, HalfSpace { normal, offset }, contact);
            face.forward = forwards[1 - own];
            let faces = if are_neighbours {
                vec![face]
            } else {
                Vec::new()
            };
            let mut cell = Cell {
                time,
                forward: forwards[own],
                faces,
                corridor: None,
            };
            let older = self.binding(&self.drones[own].cells, time);
            discount_retreats(&mut cell, &older);
            self.drones[own].cells.push(cell);
        }
    }

    /// A plan that makes for a velocity, and brakes as late as it can.
    fn dash(&self, own: usize, request: &Request, duration: Micros, wanted: Vec3) -> Trajectory {
        let piece = duration / PIECES as Micros;
        let vehicle = self.lease.pace.vehicles[own];
        if vehicle.max_jerk.is_some() {
            return Self::ramped_dash(vehicle, request, piece, wanted);
        }
        let step = vehicle.max_acc.x * seconds(piece);
        let from: Motion = request.previous.at(request.start);
        let mut velocity = from.velocity;
        let accelerations = std::array::from_fn(|index| {
            let stoppable = step * (PIECES - 1 - index) as f64;
            let next = wanted.zip_map(&velocity, |wanted, now| {
                wanted
                    .clamp(now - step, now + step)
                    .clamp(-stoppable, stoppable)
            });
            (next - std::mem::replace(&mut velocity, next)) / seconds(piece)
        });
        Trajectory::from_accelerations(request.start, piece, &from, accelerations)
    }

    fn ramped_dash(vehicle: Vehicle, request: &Request, piece: Micros, wanted: Vec3) -> Trajectory {
        let mut program = Program::new(vehicle, 3);
        program.begin(request, piece);
        let pulls = std::array::from_fn(|point| {
            (1.0, program.from.position + wanted * program.time_of(point))
        });
        program.add_cost_and_limits(&Cost {
            pulls,
            effort: 0.0,
            jerk: 0.0,
            spares_motors: false,
        });
        match ActiveSet::default().solve(&program.qp) {
            SolveStatus::Solved(solution) => program.plan_of(&solution),
            _ => request.previous,
        }
    }

    /// Plans from a state of any age, as boldly as the judge allows.
    fn replan(&mut self, own: usize, now: Micros, judge: Judge) {
        let drone = &self.drones[own];
        // A leader lures the other on, and then turns on it with an old state.
        let ambushes = self.has_a_leader && own == 1 && drone.attacks;
        let age = if !ambushes && self.random.chance(0.7) {
            0
        } else {
            self.random.below(30)
        };
        let known = &drone.cells[..drone.cells.len().saturating_sub(age).max(1)];
        let Cell {
            time: newest,
            forward,
            ..
        } = known[known.len() - 1];
        let cells = self.binding(known, newest);
        let request = Request {
            clock_lag: drone.lag,
            ..Request::new(drone.plan, now - drone.lag)
        };
        let toward = (self.drones[1 - own].position(now) - drone.position(now)).normalize();
        let heading = if drone.attacks { toward } else { -toward };
        let mut heading = heading + self.direction() * 0.02;
        // Rule 4 still lets it come back at a slant.
        if self.random.chance(0.5) {
            heading -= forward * heading.dot(&forward).min(0.0);
        }
        let fastest = heading / heading.amax() * self.lease.pace.vehicles[own].max_vel.x;
        let allowed = self.lease.deadline(newest, &request) - request.start;
        for attempt in 0..24 {
            let duration = if attempt % 3 == 0 {
                self.random.between(4e4, 2e6) as Micros
            } else {
                allowed.max(FRAME)
            };
            let plan = self.dash(own, &request, duration, fastest * 0.85f64.powi(attempt));
            if keeps_limits(&plan, &self.lease.pace.vehicles[own])
                && judge(&self.lease, &Extent::of(&plan), &cells, &request)
            {
                self.drones[own].plan = plan;
                return;
            }
        }
    }

    /// Returns the least distance between the two.
    fn fly(mut self, judge: Judge) -> f64 {
        let mut closest = f64::MAX;
        let mut blind_until = 0;
        for now in (50..FRAMES + 50).map(|frame| frame * FRAME) {
            if now >= blind_until {
                self.measure(now);
                if self.random.chance(0.02) {
                    blind_until = now + self.random.between(0.0, 1e6) as Micros;
                }
            }
            for own in 0..2 {
                let drone = &mut self.drones[own];
                if drone.mood_frames == 0 {
                    drone.mood_frames = 1 + self.random.below(30);
                    drone.replan_chance = [0.0, 0.1, 1.0][self.random.below(3)];
                    drone.attacks = self.random.chance(0.65);
                }
                drone.mood_frames -= 1;
                if self.has_a_leader && own == 0 {
                    (drone.replan_chance, drone.attacks) = (1.0, true);
                }
                if self.random.chance(drone.replan_chance) {
                    self.replan(own, now, judge);
                }
            }
            for time in (now..now + FRAME).step_by(5_000) {
                closest = closest
                    .min((self.drones[0].position(time) - self.drones[1].position(time)).norm());
            }
        }
        closest
    }
}

#[test]
fn plans_that_keep_the_rules_stay_apart_whatever_their_ages() {
    let mut close_calls = 0;
    for seed in 0..10 * SEEDS {
        let closest = Duel::new(seed).fly(&Lease::admits);
        assert!(
            closest >= DIAMETER_M - 2.0 * GUARD_M,
            "seed {seed}: {closest} m"
        );
        close_calls += u64::from(closest < DIAMETER_M + 0.01);
    }
    assert!(
        close_calls > SEEDS / 2,
        "the drones hardly try: {close_calls}"
    );
}

#[test]
fn an_error_in_the_positions_costs_the_plans_only_that_much() {
    const ERROR_M: f64 = 0.05;
    // Without the exception for a drone that has rested, which is outside the proof.
    let restless: Judge = &|lease, plan, cells, request| {
        let previous = Trajectory::hover(Vec3::zeros(), request.start + 1_000_000);
        lease.admits(
            plan,
            cells,
            &Request {
                previous,
                ..*request
            },
        )
    };
    let closest = |seed| {
        let mut duel = Duel::new(seed);
        duel.lease.position_error = ERROR_M;
        duel.fly(restless)
    };
    let lost_m = DIAMETER_M - (0..3 * SEEDS).map(closest).fold(f64::MAX, f64::min);
    assert!(
        (0.9 * ERROR_M..ERROR_M + 2.0 * GUARD_M).contains(&lost_m),
        "{lost_m} m"
    );
}

#[test]
fn without_any_one_rule_they_collide() {
    for waived in RULES {
        let lenient: Judge = &|lease, plan, cells, request| {
            let mut others = RULES.into_iter().filter(|&rule| rule != waived);
            others.all(|rule| lease.keeps(rule, plan, cells, request))
        };
        let collides = |seed| Duel::new(seed).fly(lenient) < DIAMETER_M - 0.01;
        assert!((0..SEEDS).any(collides), "{waived:?} is never needed");
    }
}

#[test]
fn a_leader_loses_its_reach_backward_only_if_all_states_that_bind_send_it_on() {
    let lease = Duel::new(0).lease;
    let cell = |time, forward| {
        let plane = HalfSpace {
            normal: Vec3::x(),
            offset: 0.0,
        };
        let mut face = Face::new(1, plane, 1.0);
        face.forward = forward;
        Cell {
            time,
            forward: Vec3::zeros(),
            faces: vec![face],
            corridor: None,
        }
    };
    let reach_m = |older_forward| {
        let mut newest = cell(FRAME, Vec3::x());
        discount_retreats(&mut newest, &[cell(0, older_forward)].into());
        1.0 - lease.stand_in(&newest.faces[0], 0, FRAME).offset
    };
    let whole_m = lease.pace.vehicles[1]
        .reach(seconds(lease.pace.lease - FRAME))
        .x;
    assert!(reach_m(Vec3::x()) < 1e-3);
    assert!((0.1 * whole_m..0.9 * whole_m).contains(&reach_m(Vec3::new(0.96, 0.28, 0.0))));
    for unbound in [Vec3::zeros(), Vec3::y(), -Vec3::x()] {
        assert!(reach_m(unbound) >= whole_m);
    }
}

#[test]
fn no_two_drones_beyond_the_neighbour_range_can_meet() {
    for seed in 0..10 {
        let lease = Duel::new(seed).lease;
        for (first, second) in [(0, 1), (1, 0)] {
            let flown =
                |agent: usize| lease.pace.vehicles[agent].max_vel * seconds(lease.pace.lease);
            assert!(
                (lease.pace.neighbour_range(lease.position_error)
                    - flown(first)
                    - 2.0 * flown(second))
                .min()
                    >= DIAMETER_M
            );
        }
    }
}

#[test]
fn only_a_drone_that_has_rested_may_start_far_past_a_face_and_it_goes_no_deeper() {
    let duel = Duel::new(0);
    let now = 10_000_000;
    let plane = HalfSpace {
        normal: Vec3::x(),
        offset: -0.05,
    };
    let faces = vec![Face::new(1, plane, -0.05)];
    let cells = VecDeque::from([Cell {
        time: now,
        forward: Vec3::zeros(),
        faces,
        corridor: None,
    }]);
    let admits = |rested_since, speed: f64| {
        let request = Request::new(Trajectory::hover(Vec3::zeros(), rested_since), now);
        let plan = duel.dash(0, &request, 100_000, Vec3::x() * speed);
        duel.lease.admits(&Extent::of(&plan), &cells, &request)
    };
    assert!(admits(0, -0.1));
    assert!(!admits(0, 0.1));
    assert!(!admits(now - 100_000, -0.1));
}

#[test]
fn not_even_a_drone_that_has_rested_moves_within_the_reach_of_an_unseen_one() {
    let duel = Duel::new(0);
    let now = 10_000_000;
    let admits = |reach_m: f64| {
        let plane = HalfSpace {
            normal: Vec3::x(),
            offset: 0.1,
        };
        let face = Face::new(1, plane, 0.3);
        let cells = VecDeque::from([Cell {
            time: now,
            forward: Vec3::zeros(),
            faces: vec![face.round(Vec3::repeat(reach_m))],
            corridor: None,
        }]);
        let request = Request::new(Trajectory::hover(Vec3::zeros(), 0), now);
        let along_the_face = duel.dash(0, &request, 100_000, Vec3::y() * 0.1);
        duel.lease
            .admits(&Extent::of(&along_the_face), &cells, &request)
    };
    assert!(admits(0.25));
    assert!(!admits(0.35));
}
