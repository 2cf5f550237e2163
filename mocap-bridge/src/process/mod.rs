//! The bridge's process: it serves one run after another over Zenoh.

mod backlog;
mod hosted;

use anyhow::Result;
use planner::basics::Micros;
use proto::codec::{Dropped, NO_RUN, Reject};
use proto::{Beacon, Control, Load, clock, keys};
use scenario::MoverSource;
use transport::{Bus, Parent, Received};

use self::hosted::Hosted;
use crate::source::Source;

const BEACON_PERIOD: Micros = 200_000;
/// A bridge started for one run stays this long after it, so that all hear that it is over.
const FAREWELL: Micros = 300_000;

#[derive(Clone, Copy)]
enum Topic {
    Control,
    Order,
    Steer,
    Request,
    Command,
    Status,
    Pilot,
    OwnPose,
    Pose,
}

/// Runs until the process is ended or, if a parent started it, until that is gone and its flight is over.
pub async fn serve(bus: Bus, source: Option<Source>, parent: &Parent) -> Result<()> {
    let mut inbox = bus.inbox(&[
        (keys::CONTROL, Topic::Control),
        (keys::ORDER, Topic::Order),
        (keys::STEER, Topic::Steer),
        (&keys::request(keys::ANY), Topic::Request),
        (&keys::command(keys::ANY), Topic::Command),
        (&keys::status(keys::ANY), Topic::Status),
        (&keys::vehicle_status(keys::ANY), Topic::Pilot),
        (&keys::own_pose(keys::ANY), Topic::OwnPose),
        (keys::EXTERNAL_POSE, Topic::Pose),
    ])?;
    let feed = source.map(Source::connect).transpose()?;
    let (mut hosted, mut next_beacon) = (None::<Hosted>, 0);
    loop {
        let next_tick = hosted.as_ref().and_then(Hosted::next_tick);
        let first = inbox
            .next(next_tick.unwrap_or(Micros::MAX).min(next_beacon))
            .await;
        // Plans first: one that is here is in time for every tick that has not been flown yet.
        for message in inbox.batch(first) {
            let heard = match (message.topic, &mut hosted) {
                (Topic::Control, hosted) => control(&bus, hosted, &message),
                (_, Some(hosted)) => hosted.hear(message),
                (_, None) => Ok(()),
            };
            if let (Err(reject), Some(hosted)) = (heard, &mut hosted) {
                hosted.dropped.count(reject);
            }
        }
        while let Some(capture) = feed.as_deref().and_then(|feed| feed.next_capture()) {
            hosted
                .iter_mut()
                .for_each(|hosted| hosted.run.observe(&capture));
        }
        let now = clock::now();
        if let Some(hosted) = &mut hosted {
            hosted.advance(now, feed.as_deref(), parent.is_gone());
        }
        if now >= next_beacon {
            send_beacon(&bus, now, hosted.as_ref(), inbox.dropped());
            if !parent.exists()
                && hosted
                    .as_ref()
                    .is_none_or(|hosted| hosted.ended_at.is_some())
            {
                clock::follow_system_clock();
            }
            next_beacon = clock::now() + BEACON_PERIOD;
        }
        let has_ended = |hosted: &Hosted| hosted.ended_at.is_some_and(|time| now - time > FAREWELL);
        // A parent that was paused still needs the end of the record.
        if parent.is_gone() && hosted.as_ref().is_none_or(has_ended) {
            return Ok(());
        }
    }
}

fn control(
    bus: &Bus,
    hosted: &mut Option<Hosted>,
    message: &Received<Topic>,
) -> Result<(), Reject> {
    let now = clock::now();
    match (hosted, message.read_any_run()?) {
        (_, (_, Control::Load(load))) if !is_sound(&load) => return Err(Reject::Malformed),
        (Some(hosted), (id, control)) if hosted.id == id => hosted.direct(now, control),
        (hosted, (id, Control::Load(load)))
            if !hosted.as_ref().is_some_and(|hosted| hosted.is_busy(now)) =>
        {
            *hosted = Some(Hosted::new(bus, id, load, now));
        }
        _ => return Err(Reject::ForeignRun),
    }
    Ok(())
}

/// Whether its lists fit each other, and each mover can be tracked or played.
fn is_sound(
    Load {
        scenario, drones, ..
    }: &Load,
) -> bool {
    let is_usable = |source: &MoverSource| match &source.script {
        Some(script) => script.check().is_ok(),
        None => source.body.is_some() && !drones.is_empty(),
    };
    (1..=planner::Mission::AGENTS_MAX).contains(&scenario.agents())
        && [0, scenario.agents()].contains(&drones.len())
        && scenario.params.state_period >= proto::TICK
        && scenario.mover_sources.len() == scenario.mission.movers.len()
        && scenario.mover_sources.iter().all(is_usable)
}

fn send_beacon(bus: &Bus, now: Micros, hosted: Option<&Hosted>, dropped: Dropped) {
    let mut beacon = hosted.map_or_else(Beacon::default, |hosted| hosted.beacon(now));
    beacon.dropped.add(&dropped);
    bus.put(
        keys::BEACON,
        hosted.map_or(NO_RUN, |hosted| hosted.id),
        &beacon,
    );
}
