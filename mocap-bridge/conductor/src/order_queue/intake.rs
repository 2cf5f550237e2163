//! Checks an order, and works out what the agents need not: who takes which goal, and any tracks.

use std::collections::BTreeSet;
use std::sync::Arc;

use planner::basics::{Micros, Vec3};
use proto::Xyz;
use proto::orders::Action;
use scenario::{Manner, NamedOrder, Scenario, Track};

use super::shows::{check_ends, floor_ends};
use crate::steering::{Move, Play, check_size, in_step, timed_moves};

/// A later end is worth a warning, in s.
const LATE_S: f64 = 0.05;
/// So is a track that begins further from its drone.
const ASTRAY_M: f64 = 0.3;

/// The swarm when an order comes.
pub(crate) struct Situation {
    pub time: Micros,
    pub positions: Vec<Xyz>,
    pub yaws: Vec<i16>,
    pub is_down: Vec<bool>,
}

/// An order that has yet to be worked out.
pub struct Intake {
    pub(super) scenario: Arc<Scenario>,
    pub(super) situation: Situation,
    pub(super) order: NamedOrder,
    pub(super) manner: Manner,
}

/// What came of that.
pub struct Taken(pub(super) Result<Prepared, String>);

impl Intake {
    pub fn work_out(self) -> Taken {
        Taken(prepare(
            &self.scenario,
            &self.situation,
            self.order,
            self.manner,
        ))
    }
}

/// An order that is fit to be judged.
pub(crate) struct Prepared {
    /// Its goals are where they end up.
    pub order: NamedOrder,
    /// One for each agent, or none.
    pub yaws: Vec<f64>,
    /// It takes the drones to their goals, in place of routes.
    pub play: Option<Play>,
    pub warning: Option<String>,
    /// It is given when this one is done.
    pub sequel: Option<(NamedOrder, Manner)>,
}

fn prepare(
    scenario: &Scenario,
    situation: &Situation,
    mut order: NamedOrder,
    mut manner: Manner,
) -> Result<Prepared, String> {
    let agents = order.agents.clone();
    let last = scenario.agents() - 1;
    if agents.iter().any(|&agent| agent > last) {
        return Err(format!("its agents must be some of 0 to {last}"));
    }
    if agents.iter().collect::<BTreeSet<_>>().len() < agents.len() {
        return Err("it names an agent twice".into());
    }
    let given = (order.clone(), manner.clone());
    let ends = floor_ends(scenario, situation, &order, &mut manner.tracks)?;
    if let Some(height) = scenario
        .params
        .plane
        .filter(|_| order.action != Action::Land)
    {
        let tracks = manner.tracks.iter_mut();
        tracks
            .flat_map(|track| &mut track.positions)
            .for_each(|point| point.z = height);
        order.goals.iter_mut().for_each(|goal| goal[2] = height);
    }
    let position = |agent: usize| Vec3::from(situation.positions[agent]);
    if manner.assigns {
        let drones: Vec<_> = agents
            .iter()
            .map(|&agent| (agent, position(agent)))
            .collect();
        assign(scenario, &drones, &mut order.goals, &mut manner.yaws)?;
    }
    let part = |(index, (&agent, &goal)): (usize, (&usize, &Xyz))| Move {
        agent,
        from: position(agent),
        to: goal.into(),
        yaws: (manner.yaws.get(index)).map(|&yaw| (proto::yaw_of(&situation.yaws, agent), yaw)),
    };
    let moves: Vec<_> = agents
        .iter()
        .zip(&order.goals)
        .enumerate()
        .map(part)
        .collect();
    let has_times = manner.duration_s.is_some() || !manner.tracks.is_empty();
    if let Some(duration_s) = manner.duration_s {
        manner.tracks = timed_moves(scenario, &moves, duration_s)?;
        manner.yaws.clear();
    } else if manner.assigns {
        manner.tracks = in_step(scenario, &moves).unwrap_or_default();
    }
    let mut prepared = Prepared {
        order,
        yaws: manner.yaws,
        play: None,
        warning: None,
        sequel: ends.landing.map(|landing| (landing, Manner::default())),
    };
    if !manner.tracks.is_empty() {
        let tracks = agents.into_iter().zip(manner.tracks).collect();
        prepared.add_play(scenario, situation, tracks)?;
        prepared.warning.take_if(|_| !has_times);
    }
    let Some(take_off) = ends.take_off else {
        return Ok(prepared);
    };
    check_ends(scenario, &prepared.order)?;
    Ok(Prepared {
        sequel: Some(given),
        ..prepare(scenario, situation, take_off, Manner::default())?
    })
}

/// Puts the goals, and the yaws with them, in the order of the drones.
fn assign(
    scenario: &Scenario,
    drones: &[(usize, Vec3)],
    goals: &mut Vec<Xyz>,
    yaws: &mut Vec<f64>,
) -> Result<(), String> {
    let places = goals.iter().copied().map(Vec3::from).collect::<Vec<_>>();
    let taken = scenario::assign(
        &scenario.mission,
        &scenario.params,
        drones,
        &places,
        |_, _| true,
    )
    .map_err(|flaw| format!("it {flaw}"))?;
    // A drone that has none gets one of those that are left, and the agents say what is wrong with it.
    let mut left = (0..places.len()).filter(|&place| !taken.contains(&Some(place)));
    let taken: Vec<_> = taken
        .iter()
        .filter_map(|place| place.or_else(|| left.next()))
        .collect();
    *goals = taken.iter().map(|&place| goals[place]).collect();
    *yaws = taken
        .iter()
        .filter_map(|&place| yaws.get(place).copied())
        .collect();
    Ok(())
}

impl Prepared {
    fn add_play(
        &mut self,
        scenario: &Scenario,
        situation: &Situation,
        tracks: Vec<(usize, Track)>,
    ) -> Result<(), String> {
        for (agent, track) in &tracks {
            let named = |flaw| format!("the track of {} {flaw}", scenario.label(*agent));
            track.check().map_err(named)?;
        }
        let durations_s = tracks.iter().map(|(_, track)| track.duration_s());
        check_size(durations_s.fold(0.0, f64::max) * tracks.len() as f64)?;
        let gap_m = |(agent, track): &(usize, Track)| {
            (track.at(0.0) - Vec3::from(situation.positions[*agent])).norm()
        };
        let astray = tracks.iter().find(|own| gap_m(own) > ASTRAY_M).map(|own| {
            let (drone, gap_m) = (scenario.label(own.0), gap_m(own));
            format!("begins {gap_m:.2} m from {drone}, which must catch up; send it there first")
        });
        self.order.goals = tracks.iter().map(|(_, track)| track.end().into()).collect();
        let play = Play::new(scenario, tracks, situation.time);
        let late = (play.lateness_s() > LATE_S).then(|| {
            let late_s = play.lateness_s();
            format!(
                "breaks the limits on speed, acceleration or turning, so it ends {late_s:.2} s late"
            )
        });
        self.warning = late
            .into_iter()
            .chain(astray)
            .reduce(|a, b| format!("{a}, and {b}"));
        self.play = Some(play);
        Ok(())
    }
}
