//! A room with pillars, in which each agent flies a list of goals at its own pace.

use std::path::Path;

use planner::basics::{Random, Vec3};
use planner::{Aabb, Task};

use crate::draft::Draft;
use crate::settings::{Model, Overrides};

const HALF_M: f64 = 3.0;
const HEIGHT_M: f64 = 3.0;
const PILLARS: usize = 12;
const PILLAR_M: f64 = 0.3;
/// Per agent. A flight of several laps gets more, so that it seldom repeats itself.
const GOALS: usize = 12;
const GOALS_PER_LAP: usize = 90;
/// From a stop to a pillar's middle, and between two starts or two last goals.
const SPACING_M: f64 = 0.5;

pub(super) fn errands(agents: usize, flags: &Overrides, random: &mut Random) -> Draft {
    let mut probe = Overrides::default();
    probe.planner.effort = Some(0.0);
    // Now and then the pillars fence a goal in.
    loop {
        let trial = draw(agents, flags, &mut random.clone());
        let draft = draw(agents, flags, random);
        let scenario = trial.resolve(Path::new(""), &probe, Model::Ideal);
        if scenario.is_ok_and(|scenario| scenario.plan().is_ok()) {
            return draft;
        }
    }
}

fn draw(agents: usize, flags: &Overrides, random: &mut Random) -> Draft {
    let mut place = || {
        let [x, y] = [(); 2].map(|()| random.between(0.1 - HALF_M, HALF_M - 0.1));
        Vec3::new(x, y, random.between(0.4, HEIGHT_M - 0.2))
    };
    let pillars: Vec<_> = (0..PILLARS)
        .map(|_| place().xy().push(HEIGHT_M / 2.0))
        .collect();
    let mut formation = || {
        let mut stops: Vec<Vec3> = Vec::new();
        while stops.len() < agents {
            let stop = place();
            if pillars
                .iter()
                .all(|pillar| (stop - pillar).xy().amax() > SPACING_M)
                && stops
                    .iter()
                    .all(|other| (stop - other).xy().norm() > SPACING_M)
            {
                stops.push(stop);
            }
        }
        stops
    };
    let goals = if flags.planner.laps > Some(1) {
        GOALS_PER_LAP
    } else {
        GOALS
    };
    let formations: Vec<_> = (0..=goals).map(|_| formation()).collect();
    let task = |agent: usize| Task {
        start: formations[0][agent],
        goals: formations[1..].iter().map(|stops| stops[agent]).collect(),
    };
    let bounds = Aabb::spanning(
        Vec3::new(-HALF_M, -HALF_M, 0.0),
        Vec3::new(HALF_M, HALF_M, HEIGHT_M),
    );
    let size = Vec3::new(PILLAR_M, PILLAR_M, HEIGHT_M);
    let mut draft = Draft::new(
        bounds,
        pillars
            .iter()
            .map(|&middle| Aabb::centred(middle, size))
            .collect(),
        [],
    );
    draft.agents = (0..agents)
        .map(|agent| (String::new(), task(agent)))
        .collect();
    draft.settings.planner.sync = Some(false);
    draft
}
