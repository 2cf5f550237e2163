//! When a Crazyflie's motors may turn: arming, the landed state, the locks and the watchdogs.

use planner::basics::Micros;

/// Without setpoints for this long, the firmware no longer holds a position.
const LEVEL_OUT_AFTER: Micros = 500_000;
const LOCK_AFTER: Micros = 2_000_000;
const STOP_WATCHDOG: Micros = 1_000_000;
/// Brushless motors must hold their idle speed for 0.2 s, and get up to 2 s to reach it.
const SPIN_UP: Micros = 700_000;
const DISARM_UNUSED: Micros = 30_000_000;
/// It counts as flying for this long after its motors were last above idle.
const FLYING_LINGERS: Micros = 2_000_000;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Disarmed,
    /// Its propellers turn, and it does not yet report that it can fly.
    Arming {
        since: Micros,
    },
    Ready {
        since: Micros,
    },
    Flying {
        thrust_at: Micros,
    },
    /// Deaf to disarming and to the emergency stop, until its time is up.
    Landed {
        since: Micros,
    },
    Crashed,
    Locked,
}

/// What it sees at one step.
pub(crate) struct Conditions {
    pub has_thrust: bool,
    pub has_tumbled: bool,
    pub commanded_at: Micros,
}

pub(crate) struct Arming {
    state: State,
    arms_itself: bool,
    is_armed: bool,
    must_stop: bool,
    has_tumbled: bool,
    stop_watchdog: Option<Micros>,
    /// `supervisor.landedTimeout`.
    pub landed_timeout: Micros,
    pub is_levelling: bool,
    pub watchdog_trips: u64,
}

impl Arming {
    pub fn new(arms_itself: bool) -> Self {
        Self {
            state: State::Disarmed,
            arms_itself,
            is_armed: false,
            must_stop: false,
            has_tumbled: false,
            stop_watchdog: None,
            landed_timeout: 3_000_000,
            is_levelling: false,
            watchdog_trips: 0,
        }
    }

    pub fn motors_may_turn(&self) -> bool {
        self.can_fly() || matches!(self.state, State::Arming { .. })
    }

    fn can_fly(&self) -> bool {
        matches!(
            self.state,
            State::Ready { .. } | State::Flying { .. } | State::Landed { .. }
        )
    }

    pub fn is_flying(&self) -> bool {
        matches!(self.state, State::Flying { .. })
    }

    pub fn report(&self) -> pilot::State {
        pilot::State {
            has_deck_fault: false,
            can_be_armed: self.state == State::Disarmed,
            is_armed: self.is_armed,
            arms_itself: self.arms_itself,
            can_fly: self.can_fly(),
            is_flying: self.is_flying(),
            has_tumbled: self.has_tumbled,
            is_locked: self.state == State::Locked,
            has_crashed: self.state == State::Crashed,
        }
    }

    /// As CRTP has that.
    pub fn bits(&self) -> u16 {
        let state = self.report();
        let bits = [
            state.can_be_armed,
            state.is_armed,
            state.arms_itself,
            state.can_fly,
            state.is_flying,
            state.has_tumbled,
            state.is_locked,
            state.has_crashed,
        ];
        (0..)
            .zip(bits)
            .map(|(bit, is_set)| u16::from(is_set) << bit)
            .sum()
    }

    /// Returns whether it is armed.
    pub fn arm(&mut self, on: bool) -> bool {
        if !on || self.state == State::Disarmed {
            self.is_armed = on;
        }
        self.is_armed
    }

    pub fn emergency_stop(&mut self) {
        self.must_stop = true;
    }

    /// The first call turns this watchdog on for good.
    pub fn feed_stop_watchdog(&mut self, now: Micros) {
        self.stop_watchdog = Some(now);
    }

    pub fn step(&mut self, now: Micros, conditions: &Conditions) {
        self.has_tumbled = conditions.has_tumbled;
        self.watch(now, conditions.commanded_at);
        self.is_armed |= self.arms_itself && self.state == State::Disarmed;
        self.state = match self.state {
            State::Landed { since } if now - since > self.landed_timeout => self.disarm(),
            State::Landed { .. } if !conditions.has_thrust => self.state,
            _ if self.must_stop => State::Locked,
            State::Crashed | State::Locked => self.state,
            State::Disarmed if self.is_armed => State::Arming { since: now },
            State::Arming { .. } if !self.is_armed => self.disarm(),
            State::Arming { since } if self.arms_itself || now - since > SPIN_UP => {
                State::Ready { since: now }
            }
            State::Disarmed | State::Arming { .. } => self.state,
            State::Flying { .. } if self.has_tumbled || !self.is_armed => State::Crashed,
            State::Ready { since } if !self.is_armed || now - since > DISARM_UNUSED => {
                self.disarm()
            }
            _ if conditions.has_thrust => State::Flying { thrust_at: now },
            State::Flying { thrust_at } if now - thrust_at > FLYING_LINGERS => {
                State::Landed { since: now }
            }
            _ => self.state,
        };
    }

    fn disarm(&mut self) -> State {
        self.is_armed = false;
        State::Disarmed
    }

    fn watch(&mut self, now: Micros, commanded_at: Micros) {
        let silence = if self.is_flying() {
            now - commanded_at
        } else {
            0
        };
        let is_unfed = self
            .stop_watchdog
            .is_some_and(|fed| now - fed > STOP_WATCHDOG);
        if !self.must_stop && (silence > LOCK_AFTER || is_unfed) {
            self.watchdog_trips += 1;
            self.must_stop = true;
        }
        let was_levelling = self.is_levelling;
        self.is_levelling = silence > LEVEL_OUT_AFTER;
        self.watchdog_trips += u64::from(self.is_levelling && !was_levelling);
    }
}
