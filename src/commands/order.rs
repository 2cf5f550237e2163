//! `mc-swarm order`.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use proto::orders::{self, Action, OrderState};
use proto::{Xyz, clock};
use transport::{Bus, Parent};

use crate::cli::Order;
use crate::display::{note, say};

fn agent_and_goal(text: &str) -> Option<(usize, Xyz)> {
    let (agent, goal) = text.split_once('=')?;
    let number = |part: &str| part.trim().parse().ok().filter(|x: &f64| x.is_finite());
    let goal: Vec<_> = goal.split(',').map(number).collect::<Option<_>>()?;
    Some((agent.trim().parse().ok()?, goal.try_into().ok()?))
}

fn agent_and_file(text: &str) -> Option<(usize, &Path)> {
    let (agent, file) = text.split_once('=')?;
    Some((agent.trim().parse().ok()?, Path::new(file)))
}

fn parse(arguments: &Order) -> Result<orders::Request> {
    let action = arguments.action;
    let mut agents = Vec::new();
    let mut goals = Vec::new();
    let mut tracks = Vec::new();
    for text in &arguments.agents {
        if action == Action::Goto || (action == Action::Land && text.contains('=')) {
            let (agent, goal) = agent_and_goal(text).with_context(|| {
                format!("{text:?} is not an agent with its goal; write it as in 0=1,-2,1.5")
            })?;
            agents.push(agent);
            goals.push(goal);
        } else if action == Action::Follow {
            let (agent, file) = agent_and_file(text).with_context(|| {
                format!("{text:?} is not an agent with its track; write it as in 0=figure8.csv")
            })?;
            agents.push(agent);
            tracks.push(scenario::read_track(file)?);
        } else {
            agents.push(text.parse().ok().with_context(|| {
                format!("{text:?} is not an agent's number; they count from 0")
            })?);
        }
    }
    ensure!(
        action != Action::Goto || !goals.is_empty(),
        "goto needs an agent with its goal, as in 0=1,-2,1.5"
    );
    ensure!(
        arguments.height.is_none_or(f64::is_finite),
        "--height must be a number of metres"
    );
    ensure!(
        arguments.yaw.is_none_or(f64::is_finite),
        "--yaw must be a number of radians"
    );
    Ok(orders::Request {
        id: clock::now() as u64,
        action,
        agents: (!agents.is_empty()).then_some(agents),
        yaws: arguments
            .yaw
            .map_or(Vec::new(), |yaw| vec![yaw; goals.len().max(1)]),
        goals,
        height: arguments.height,
        duration: arguments
            .duration
            .map(|duration| planner::basics::seconds(duration.0)),
        assign: arguments.assign,
        tracks,
    })
}

pub async fn send(arguments: Order) -> Result<u8> {
    let order = parse(&arguments)?;
    arguments.network.check_holder("orchestrator")?;
    let bus = Bus::join(
        &arguments.network,
        Duration::from_secs(2),
        &Parent::default(),
    )
    .await?;
    let receipt = orchestrator::realtime::send_order(&bus, &order, |receipt| {
        if receipt.state == OrderState::Accepted {
            say("accepted");
            if let Some(warning) = &receipt.reason {
                note(format_args!("it {warning}"));
            }
        }
        receipt.state == OrderState::Queued || !arguments.no_wait
    });
    let receipt = receipt.await?;
    match receipt.state {
        OrderState::Refused => bail!(
            "the order was refused: {}",
            receipt.reason.unwrap_or_default()
        ),
        OrderState::Replaced => note("a later order has replaced it"),
        OrderState::Done => say("done"),
        OrderState::Queued | OrderState::Accepted => {}
    }
    Ok((receipt.state == OrderState::Replaced).into())
}
