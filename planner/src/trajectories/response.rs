//! How a real quadrotor answers its plans: a linear model of a heavy stock Crazyflie under its controller.
//!
//! Limits on acceleration and jerk hold for one instant, and a drone remembers. Each change of jerk
//! sets its attitude ringing at 5 Hz, and its position swinging at 1 Hz. Changes that come in step with
//! either add up, until a motor saturates and the drone sinks. So each plan carries the model's state
//! on to the next.

use std::sync::LazyLock;

use nalgebra::{RowSVector, SMatrix, SVector};

use super::trajectory::Trajectory;
use crate::basics::seconds;
use crate::basics::shaping::{ACCELERATION_SHARE, CLIMB_LEAD_S, Shaper};
use crate::params::Micros;
use crate::world::geometry::Vec3;

/// The parts of one axis's state. The first two are the plan's, and the next three what the drone has beyond that.
const ACCELERATION: usize = 0;
const JERK: usize = 1;
const ERROR: usize = 2;
const VELOCITY_ERROR: usize = 3;
const ACCELERATION_ERROR: usize = 4;
/// Only along x and y. These two are given as the jerk and the snap that they cause.
const TILT_RATE: usize = 5;
const TORQUE: usize = 6;
const SHAPER: [usize; 3] = [7, 8, 9];
const STATES: usize = 10;

/// From the plan to the drone, in s: half a setpoint's period, and the radio.
const DELAY_S: f64 = 0.014;
/// The firmware's gains over the drone's mass, in 1/s² and 1/s.
const LEVEL_GAINS: [f64; 2] = [11.5, 5.8];
const VERTICAL_GAINS: [f64; 2] = [35.0, 11.0];
/// Those over its inertia. The gyroscope's delay takes half of the last.
const ATTITUDE_GAINS: [f64; 3] = [960.0, 140.0, 0.7];
/// The motors' mean lag, and the one with which they gain thrust, in s.
const MOTOR_LAG_S: f64 = 0.12;
const SPIN_UP_S: f64 = 0.136;
/// The share of a motor's full thrust that 1 m/s⁴ of snap takes at the worst heading.
const LOAD_PER_SNAP: f64 = 1.55e-4;
/// The same for 1 m/s² of climb, with a tenth more for downwash and drag.
const LOAD_PER_CLIMB: f64 = 0.073 * 1.1;
/// And for 1 m/s² along x or y. A tilted drone needs more thrust, which it lacks when the tilt is stopped.
const LOAD_PER_TILT: f64 = 0.02;
const STRAIN_MEMORY_S: f64 = 0.4;

const STEP_S: f64 = 0.01;
const STEPS_PER_STEP: usize = 20;
/// After this many steps, all ringing has died away.
const MEMORY_STEPS: usize = 300;

type State = SVector<f64, STATES>;
/// A linear function of the state.
type Form = RowSVector<f64, STATES>;
type Transition = SMatrix<f64, STATES, STATES>;

/// What the model tells of each axis.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    /// From the plan, in m.
    Error = 0,
    /// What the axis asks of the busiest motor beyond a hover, as a share of its full thrust.
    Load = 1,
}

struct Axis {
    step: Transition,
    /// The outputs after each number of steps.
    outputs: Vec<[Form; 2]>,
}

static LEVEL: LazyLock<Axis> = LazyLock::new(|| {
    let shaper = Shaper(SHAPER.map(part));
    let shaping = shaper.rates(part(JERK));
    let wanted = part(ACCELERATION) * (ACCELERATION_SHARE - 1.0) - shaper.output() * DELAY_S
        + feedback(LEVEL_GAINS);
    let command = (wanted - part(ACCELERATION_ERROR)) * ATTITUDE_GAINS[0]
        + (shaper.output() - part(TILT_RATE)) * ATTITUDE_GAINS[1]
        + (shaping.output() - part(TORQUE)) * ATTITUDE_GAINS[2];
    let rates = [
        (ACCELERATION_ERROR, part(TILT_RATE) - part(JERK)),
        (TILT_RATE, part(TORQUE)),
        (TORQUE, (command - part(TORQUE)) / MOTOR_LAG_S),
    ];
    let rates = rates.into_iter().chain(SHAPER.into_iter().zip(shaping.0));
    Axis::new(
        rates,
        command * LOAD_PER_SNAP - part(ACCELERATION) * LOAD_PER_TILT,
    )
});

static VERTICAL: LazyLock<Axis> = LazyLock::new(|| {
    let wanted = part(JERK) * (CLIMB_LEAD_S - DELAY_S) + feedback(VERTICAL_GAINS);
    let change = (wanted - part(ACCELERATION_ERROR)) / SPIN_UP_S - part(JERK);
    let load = (part(ACCELERATION) + wanted) * LOAD_PER_CLIMB;
    Axis::new([(ACCELERATION_ERROR, change)], load)
});

fn part(index: usize) -> Form {
    Form::from_fn(|_, column| f64::from(column == index))
}

fn feedback([position, velocity]: [f64; 2]) -> Form {
    -part(ERROR) * position - part(VELOCITY_ERROR) * velocity
}

impl Axis {
    /// `rates` say how fast parts of the state change, beside those that are mere integrals.
    fn new(rates: impl IntoIterator<Item = (usize, Form)>, load: Form) -> Self {
        let integrals = [ACCELERATION, ERROR, VELOCITY_ERROR].map(|index| (index, part(index + 1)));
        let mut change = Transition::zeros();
        for (index, rate) in integrals.into_iter().chain(rates) {
            change.set_row(index, &rate);
        }
        let small_step = Transition::identity() + change * (STEP_S / STEPS_PER_STEP as f64);
        let step = (0..STEPS_PER_STEP).fold(Transition::identity(), |all, _| small_step * all);
        let later = |last: &[Form; 2]| Some(last.map(|output| output * step));
        let outputs = std::iter::successors(Some([part(ERROR), load]), later);
        Self {
            step,
            outputs: outputs.take(MEMORY_STEPS + 1).collect(),
        }
    }

    fn of(axis: usize) -> &'static Self {
        if axis == 2 { &VERTICAL } else { &LEVEL }
    }

    /// `read` is given the output's form at the steps before and after that time.
    fn after(&self, output: Output, time_s: f64, read: impl Fn(&Form) -> f64) -> f64 {
        let steps = time_s / STEP_S;
        let index = (steps as usize).min(MEMORY_STEPS - 1);
        let [before, after] = [index, index + 1].map(|k| read(&self.outputs[k][output as usize]));
        before + (after - before) * (steps - index as f64)
    }
}

impl Output {
    /// This long after the jerk along an axis has stepped by 1 m/s³.
    pub fn of_a_step(self, axis: usize, time_s: f64) -> f64 {
        if time_s <= 0.0 {
            return 0.0;
        }
        Axis::of(axis).after(self, time_s, |form| form[JERK])
    }
}

/// The model's state at one instant. The default is that of a drone that has hovered for long.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Response {
    /// Their jerks are zero.
    axes: [State; 3],
    /// The recent mean of the squared load. Busy motors give less thrust, so the drone sags by it.
    pub strain: f64,
}

impl Response {
    /// Of a drone that has flown this plan from its start until `time`.
    pub fn to(plan: &Trajectory, time: Micros) -> Self {
        if seconds(time.saturating_sub(plan.end())) > STEP_S * MEMORY_STEPS as f64 {
            return Self::default();
        }
        let mut response = plan.response;
        let mut left = time - plan.start();
        for curve in plan.curves() {
            let span = left.min(plan.piece_duration());
            response.fly(curve.jerk, seconds(span));
            left -= span;
        }
        response.fly(Vec3::zeros(), seconds(left));
        response
    }

    fn fly(&mut self, jerk: Vec3, mut left_s: f64) {
        self.set_jerk(jerk);
        while left_s > 0.0 {
            let step_s = left_s.min(STEP_S);
            for (axis, state) in self.axes.iter_mut().enumerate() {
                *state += (Axis::of(axis).step * *state - *state) * (step_s / STEP_S);
            }
            let load = self.output(Output::Load, 0.0);
            let busiest = load.xy().norm() + load.z.max(0.0);
            self.strain += (busiest * busiest - self.strain) * (step_s / STRAIN_MEMORY_S);
            left_s -= step_s;
        }
        self.set_jerk(Vec3::zeros());
    }

    fn set_jerk(&mut self, jerk: Vec3) {
        for (state, &jerk) in self.axes.iter_mut().zip(&jerk) {
            state[JERK] = jerk;
        }
    }

    /// After this long, if the jerk is zero from now on.
    pub fn output(&self, output: Output, time_s: f64) -> Vec3 {
        Vec3::from_fn(|axis, _| {
            Axis::of(axis).after(output, time_s, |form| form.tr_dot(&self.axes[axis]))
        })
    }
}
