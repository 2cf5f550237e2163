//! The accelerometer and the gyroscope, behind the firmware's low-pass filters. The sizes of their
//! errors are assumed, not measured.

use std::f64::consts::{PI, SQRT_2};

use planner::basics::{Random, Vec3, seconds};

use super::STEP;
use crate::GRAVITY;

const FORCE_CUTOFF_HZ: f64 = 30.0;
const RATES_CUTOFF_HZ: f64 = 80.0;
/// The most per axis and step, in m/s² and rad/s. Behind its filter, the first has a σ of 0.02 g.
const FORCE_NOISE: f64 = 0.95;
const RATES_NOISE: f64 = 0.012;
/// The most that the firmware's calibration leaves. It takes a tilted sensor for level.
const FORCE_BIAS: Vec3 = Vec3::new(0.1, 0.1, 0.005);
const RATES_BIAS: Vec3 = Vec3::new(0.0005, 0.0005, 0.0005);

/// Along and about the body's axes.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// The acceleration less that of gravity, in m/s².
    pub force: Vec3,
    /// In rad/s.
    pub rates: Vec3,
}

pub(super) struct Imu {
    bias: Reading,
    force_filter: LowPass,
    rates_filter: LowPass,
    random: Random,
}

impl Imu {
    pub fn at_rest(mut random: Random) -> Self {
        let mut draw = |most: Vec3| most.map(|most| random.between(-most, most));
        Self {
            bias: Reading {
                force: draw(FORCE_BIAS),
                rates: draw(RATES_BIAS),
            },
            force_filter: LowPass::new(FORCE_CUTOFF_HZ, Vec3::z() * GRAVITY),
            rates_filter: LowPass::new(RATES_CUTOFF_HZ, Vec3::zeros()),
            random,
        }
    }

    /// Call it once a [`STEP`]. The noise is the rotors' vibration, which `shaking` scales.
    pub fn read(&mut self, truth: &Reading, shaking: f64) -> Reading {
        let mut noise =
            |most: f64| Vec3::from_fn(|_, _| self.random.between(-most, most)) * shaking;
        let force = truth.force + self.bias.force + noise(FORCE_NOISE);
        let rates = truth.rates + self.bias.rates + noise(RATES_NOISE);
        Reading {
            force: self.force_filter.pass(force),
            rates: self.rates_filter.pass(rates),
        }
    }
}

/// A Butterworth filter of second order, by the bilinear transform.
struct LowPass {
    /// The tangent of half the cut-off's angle per step.
    warp: f64,
    /// The last two, the newer first.
    inputs: [Vec3; 2],
    outputs: [Vec3; 2],
}

impl LowPass {
    fn new(cutoff_hz: f64, steady: Vec3) -> Self {
        Self {
            warp: (PI * cutoff_hz * seconds(STEP)).tan(),
            inputs: [steady; 2],
            outputs: [steady; 2],
        }
    }

    fn pass(&mut self, input: Vec3) -> Vec3 {
        let square = self.warp * self.warp;
        let damping = SQRT_2 * self.warp;
        let fed = (input + self.inputs[0] * 2.0 + self.inputs[1]) * square;
        let fed_back =
            self.outputs[0] * (2.0 * (square - 1.0)) + self.outputs[1] * (1.0 - damping + square);
        let output = (fed - fed_back) / (1.0 + damping + square);
        self.inputs = [input, self.inputs[0]];
        self.outputs = [output, self.outputs[0]];
        output
    }
}
