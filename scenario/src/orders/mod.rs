//! The orders that a scenario gives in flight.

mod drawn_moves;
mod named;
mod request;

use planner::basics::{Micros, Random, Vec3};
use planner::{Mission, Order};
use serde::{Deserialize, Serialize};

pub use self::named::NamedOrder;
pub use self::request::{Action, Request};
use crate::error::Parsed;
use crate::settings::Overrides;
use crate::track::Track;

pub(crate) const ORDERS_MAX: usize = 10_000;
/// Drawn orders come within this long, and a drawn hold lasts up to a third of it.
const DRAWN_WITHIN: f64 = 9e6;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TimedOrder {
    /// From the first frame.
    pub at: Micros,
    pub order: Order,
    pub manner: Manner,
}

/// How an order's goals are to be reached. The conductor sees to that.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Manner {
    /// One for each goal, or none.
    pub yaws: Vec<f64>,
    pub duration_s: Option<f64>,
    /// Whether any of the agents may take any of the goals.
    pub assigns: bool,
    /// One for each agent, or none. The goals are their ends.
    pub tracks: Vec<Track>,
}

impl TimedOrder {
    fn plain(at: Micros, order: Order) -> Self {
        let manner = Manner::default();
        Self { at, order, manner }
    }
}

/// Adds the random ones that the flags ask for, and puts all in order of time.
pub(crate) fn resolve(
    mut orders: Vec<TimedOrder>,
    flags: &Overrides,
    mission: &Mission,
    seed: u64,
) -> Parsed<Vec<TimedOrder>> {
    let mut random = Random::keyed(&[seed, 0x30FE]);
    for _ in 0..flags.random_moves.unwrap_or(0) {
        orders.extend(drawn_moves::draw(mission, &mut random));
    }
    let drawn = flags.random_orders.unwrap_or(0);
    if orders.len().saturating_add(drawn) > ORDERS_MAX {
        return Err(format!(
            "has more than {ORDERS_MAX} orders; give fewer, or send them with `mc-swarm order`"
        ));
    }
    let last = mission.tasks.len() - 1;
    for (index, timed) in orders.iter().enumerate() {
        if let Some(agent) = timed.order.agents().find(|&agent| agent > last) {
            return Err(format!(
                "order {index} (counting from 0) names agent {agent}; they are numbered 0 to {last}"
            ));
        }
    }
    let listed = orders.len();
    let mut random = Random::keyed(&[seed, 0x0DE5]);
    for _ in 0..drawn {
        draw(mission, &mut random, &mut orders);
    }
    // From a stream of their own, so that a seed draws the other orders as it would without them.
    let mut random = Random::keyed(&[seed, 0x7A4E]);
    for index in listed..orders.len() {
        if let TimedOrder {
            at,
            order: Order::Land(agents),
            ..
        } = &orders[index]
            && random.chance(0.5)
        {
            let height = random.between(mission.world.bounds().min.z, mission.world.bounds().max.z);
            orders.push(TimedOrder::plain(
                at + random.between(0.0, DRAWN_WITHIN) as Micros,
                Order::TakeOff(agents.iter().map(|&agent| (agent, height)).collect()),
            ));
        }
    }
    orders.sort_by_key(|timed| timed.at);
    Ok(orders)
}

/// Goals fall anywhere within the bounds, so some are refused.
fn draw(mission: &Mission, random: &mut Random, orders: &mut Vec<TimedOrder>) {
    let bounds = mission.world.bounds();
    let mut agents: Vec<_> = (0..mission.tasks.len()).collect();
    random.shuffle(&mut agents);
    let most = if random.chance(0.3) { agents.len() } else { 1 };
    agents.truncate(1 + random.below(most));
    let at = random.between(0.0, DRAWN_WITHIN) as Micros;
    let order = match random.below(10) {
        0 => Order::Land(agents),
        1 | 2 => {
            orders.push(TimedOrder::plain(
                at + 1 + random.between(0.0, DRAWN_WITHIN / 3.0) as Micros,
                Order::Resume(agents.clone()),
            ));
            Order::Hold(agents)
        }
        _ => {
            let mut place =
                || Vec3::from_fn(|axis, _| random.between(bounds.min[axis], bounds.max[axis]));
            Order::GoTo(agents.into_iter().map(|agent| (agent, place())).collect())
        }
    };
    orders.push(TimedOrder::plain(at, order));
}
