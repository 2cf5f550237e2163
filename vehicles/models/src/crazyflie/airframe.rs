//! The three airframes. The figures are those that crazyflow (Schuck and Rath, MIT licence)
//! identified on real drones, with its curves of thrust and motor speed taken at hover.

use planner::basics::{Random, Vec3};

/// The markers that a modelled drone may carry, in kg.
const MARKERS_KG: [f64; 2] = [0.002, 0.006];

#[derive(Clone, Copy, Debug)]
pub struct Airframe {
    /// In kg, without markers. It is also what the firmware assumes.
    pub bare_mass: f64,
    /// In kg m², about the body's axes.
    pub(super) inertia: Vec3,
    /// From a motor to the x and y axes, in m.
    pub(super) arm: f64,
    /// Per motor, in N.
    pub(super) thrust_max: f64,
    /// In N per (rad/s)².
    pub(super) thrust_per_speed: f64,
    /// In m.
    pub(super) torque_per_thrust: f64,
    /// Of a motor with its propeller, in kg m².
    pub(super) rotor_inertia: f64,
    /// The motors' time constants.
    pub(super) spin_up_s: f64,
    pub(super) spin_down_s: f64,
    /// In N per m/s, along the body's axes.
    pub(super) drag: Vec3,
    /// Such motors need arming, and idle while they are armed.
    pub is_brushless: bool,
}

const STOCK: Airframe = Airframe {
    bare_mass: 0.029,
    inertia: Vec3::new(16.8e-6, 16.8e-6, 29.8e-6),
    arm: 0.03253,
    thrust_max: 0.12,
    thrust_per_speed: 1.99e-8,
    torque_per_thrust: 0.00735,
    rotor_inertia: 34.5e-9,
    spin_up_s: 0.136,
    spin_down_s: 0.107,
    drag: Vec3::new(0.01495, 0.01495, 0.0139),
    is_brushless: false,
};

const UPGRADE: Airframe = Airframe {
    bare_mass: 0.0325,
    inertia: Vec3::new(15.7e-6, 17.1e-6, 30.0e-6),
    arm: 0.03253,
    thrust_max: 0.18,
    thrust_per_speed: 2.34e-8,
    torque_per_thrust: 0.00536,
    rotor_inertia: 38.9e-9,
    spin_up_s: 0.088,
    spin_down_s: 0.069,
    drag: Vec3::new(0.0152, 0.0152, 0.022),
    is_brushless: false,
};

const BRUSHLESS: Airframe = Airframe {
    bare_mass: 0.0393,
    inertia: Vec3::new(25e-6, 28e-6, 49e-6),
    arm: 0.035355,
    thrust_max: 0.2,
    thrust_per_speed: 3.84e-8,
    torque_per_thrust: 0.00594,
    rotor_inertia: 38.9e-9,
    spin_up_s: 0.057,
    spin_down_s: 0.062,
    drag: Vec3::new(0.02164, 0.02164, 0.02477),
    is_brushless: true,
};

impl Airframe {
    pub const ALL: [Self; 3] = [STOCK, UPGRADE, BRUSHLESS];

    pub fn of(choice: scenario::Airframe, drone: usize) -> Self {
        match choice {
            scenario::Airframe::Stock => STOCK,
            scenario::Airframe::Upgrade => UPGRADE,
            scenario::Airframe::Brushless => BRUSHLESS,
            scenario::Airframe::Mixed => Self::ALL[drone % 3],
        }
    }

    pub(super) fn heaviest(&self) -> f64 {
        self.bare_mass + MARKERS_KG[1]
    }

    /// The mass of one drone with its markers, in kg.
    pub fn draw_mass(&self, random: &mut Random) -> f64 {
        self.bare_mass + random.between(MARKERS_KG[0], MARKERS_KG[1])
    }
}
