//! The long-running processes of a swarm.

use std::time::Duration;

use anyhow::Result;
use crazyflie::PilotGroup;
use scenario::WorldSettings;
use transport::{Bus, Parent};

use crate::cli::{Mocap, Node};
use crate::display::{note, say};

fn parent(node: &Node) -> Parent {
    if node.child {
        Parent::watch()
    } else {
        Parent::default()
    }
}

/// Waits for the bridge for as long as it takes, and says so once.
async fn join(node: &Node, ids: &[usize], parent: &Parent) -> Result<Bus> {
    node.network.resolved()?;
    for id in ids.iter() {
        node.network.check_holder(&format!("agent-{id}"))?;
    }
    match Bus::join(&node.network, Duration::from_secs(2), parent).await {
        Ok(bus) => return Ok(bus),
        Err(error) => note(format_args!("waiting: {error:#}")),
    }
    Bus::join(&node.network, Duration::MAX, parent).await
}

pub async fn agent(id: usize, world: WorldSettings, pilot: bool, node: Node) -> Result<u8> {
    let has_own_map = world.file.is_some();
    let obstacles = has_own_map.then_some(scenario::read_world(world, None)?.0);
    let parent = parent(&node);
    let bus = join(&node, &[id], &parent).await?;
    if !pilot {
        return agent::serve(&bus, id, &parent, obstacles).await.map(|()| 0);
    }
    // On a thread of its own, so that whatever becomes of the planner, the pilot can still land.
    let group = PilotGroup::new(vec![id])?;
    let runtime = tokio::runtime::Handle::current();
    let theirs = (bus.clone(), parent.clone());
    let planner = std::thread::spawn(move || {
        runtime.block_on(agent::serve(&theirs.0, id, &theirs.1, obstacles))
    });
    let watcher = group.clone();
    std::thread::spawn(move || {
        if let Ok(Err(error)) = planner.join() {
            note(format_args!("the planner has stopped: {error:#}"));
        }
        watcher.dismiss("its planner has ended");
    });
    crazyflie::serve(bus, id, parent, group).await.map(|()| 0)
}

pub async fn pilots(ids: Vec<usize>, node: Node) -> Result<u8> {
    let parent = parent(&node);
    let bus = join(&node, &ids, &parent).await?;
    let group = PilotGroup::new(ids.clone())?;
    let spawn = |id| {
        tokio::spawn(crazyflie::serve(
            bus.clone(),
            id,
            parent.clone(),
            group.clone(),
        ))
    };
    let mut status = 0;
    // One pilot's failure must not end the process while the others fly.
    for pilot in ids.into_iter().map(spawn).collect::<Vec<_>>() {
        if let Err(error) = pilot.await.unwrap_or_else(|error| Err(error.into())) {
            note(format_args!("a pilot has stopped: {error:#}"));
            status = 1;
        }
    }
    Ok(status)
}

pub async fn bridge(mocap: Mocap, node: Node) -> Result<u8> {
    node.network.check_holder("bridge")?;
    let source = mocap.source()?;
    let (bus, network) = Bus::host(&node.network).await?;
    say(format_args!("listening on {}", network.address()));
    let served = mocap_bridge::serve(bus, source, &parent(&node)).await;
    network.remove_socket();
    served.map(|()| 0)
}
