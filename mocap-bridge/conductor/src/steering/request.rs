//! Checks a user's steering.

use std::collections::BTreeSet;

use planner::basics::Vec3;
use proto::orders::SteeringRequest;

use super::Wish;

/// For a swarm of this size. It is taken or refused as a whole.
pub(crate) fn wishes(request: SteeringRequest, swarm: usize) -> Result<Vec<Wish>, String> {
    let agents = request.agents.unwrap_or_else(|| (0..swarm).collect());
    if agents.iter().any(|&agent| agent >= swarm) {
        return Err(format!("its agents must be some of 0 to {}", swarm - 1));
    }
    if agents.iter().collect::<BTreeSet<_>>().len() < agents.len() {
        return Err("it names an agent twice".into());
    }
    let lists = [
        ("positions", request.positions.len()),
        ("velocities", request.velocities.len()),
        ("accelerations", request.accelerations.len()),
        ("yaws", request.yaws.len()),
    ];
    if let Some((name, length)) = lists
        .iter()
        .find(|list| ![0, agents.len()].contains(&list.1))
    {
        return Err(format!(
            "it has {length} {name} for {} agents; give one for each, or null",
            agents.len()
        ));
    }
    let wish = |(index, &agent): (usize, &usize)| {
        let vector = |list: &[Option<[f64; 3]>]| list.get(index)?.map(Vec3::from);
        Wish {
            agent,
            position: vector(&request.positions),
            velocity: vector(&request.velocities),
            acceleration: vector(&request.accelerations).unwrap_or_default(),
            yaw: request.yaws.get(index).copied().flatten(),
            keeps_goal: false,
        }
    };
    Ok(agents.iter().enumerate().map(wish).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_request_is_refused_with_its_reason() {
        for (json, reason) in [
            (r#"{"velocities":[[NaN,0,0],null]}"#, "cannot be read"),
            (r#"{"velocities":[[1e999,0,0],null]}"#, "out of range"),
            (r#"{"velocity":[1,0,0]}"#, "unknown field"),
            (r#"{"positions":[[1,0],null]}"#, "length 3"),
            (r#"{"agents":[2],"yaws":[1]}"#, "0 to 1"),
            (r#"{"agents":[1,1],"yaws":[1,1]}"#, "twice"),
            (r#"{"yaws":[1]}"#, "1 yaws for 2 agents"),
        ] {
            let request = SteeringRequest::read(json.as_bytes());
            let refusal = request
                .and_then(|request| wishes(request, 2))
                .err()
                .unwrap();
            assert!(refusal.contains(reason), "{refusal}");
        }
    }
}
