//! Takes orders from all sources, passes them on in turn, and keeps track of what becomes of each.

use std::collections::{BTreeSet, VecDeque};

use basics::Micros;
use proto::orders::{Action, ORDER_BYTES_MAX, Order, OrderState, Receipt, Relay, Request, Verdict};
use scenario::{Scenario, TAKE_OFF_HEIGHT_M};
use wire::Wire;

/// Agents keep the verdicts of this many orders, so no more may be on their way.
const RELAYED_MAX: usize = 4;
const QUEUED_MAX: usize = 64;
const RECEIPTS_KEPT: usize = 1024;

/// An order that some agents have yet to carry out.
struct Underway {
    order: Order,
    agents: Vec<usize>,
}

pub(crate) struct OrderQueue {
    agents: usize,
    plane: Option<f64>,
    /// The scenario's, the last first.
    scheduled: Vec<(Micros, Order)>,
    /// Those without a verdict.
    queue: VecDeque<Order>,
    /// The number of the first of them.
    judged: u64,
    underway: Vec<Underway>,
    pub held: BTreeSet<usize>,
    /// The newest of each order, the oldest first.
    receipts: VecDeque<Receipt>,
    /// To be published.
    pub answers: Vec<Receipt>,
    /// To be shown and recorded.
    pub notes: Vec<String>,
}

impl OrderQueue {
    pub fn new(scenario: &Scenario) -> Self {
        // Their ids count down from the top, out of any user's way.
        let scheduled = scenario.orders.iter().zip((0..=u64::MAX).rev());
        let mut scheduled: Vec<_> = scheduled
            .map(|(timed, id)| {
                (
                    timed.at,
                    Order {
                        id,
                        ..timed.order.to_wire()
                    },
                )
            })
            .collect();
        scheduled.reverse();
        Self {
            agents: scenario.agents(),
            plane: scenario.params.plane,
            scheduled,
            queue: VecDeque::new(),
            judged: 0,
            underway: Vec::new(),
            held: BTreeSet::new(),
            receipts: VecDeque::new(),
            answers: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn has_scheduled(&self) -> bool {
        !self.scheduled.is_empty()
    }

    pub fn awaits_verdict(&self) -> bool {
        !self.queue.is_empty()
    }

    /// `time` counts from the first frame.
    pub fn give_scheduled(&mut self, time: Micros) {
        while self.queue.len() < QUEUED_MAX
            && let Some((_, order)) = self.scheduled.pop_if(|(at, _)| *at <= time)
        {
            self.take(order, None);
        }
    }

    /// Takes a user's JSON. With `closed`, a new order is refused for that reason.
    pub fn read(&mut self, json: &[u8], closed: Option<String>) {
        if json.len() > ORDER_BYTES_MAX {
            return self.turn_away(
                None,
                format!("it is over the limit of {ORDER_BYTES_MAX} bytes"),
            );
        }
        match serde_json::from_slice(json) {
            Ok(request) => self.take_request(request, closed),
            Err(error) => {
                let value: serde_json::Value = serde_json::from_slice(json).unwrap_or_default();
                let flaw: String = error.to_string().chars().take(300).collect();
                self.turn_away(
                    value["id"].as_u64(),
                    format!("it cannot be read: {flaw}; see docs/orders.md"),
                );
            }
        }
    }

    /// It leaves no trace, so that a flood of these fills nothing.
    fn turn_away(&mut self, id: Option<u64>, reason: String) {
        self.answers.push(Receipt {
            id,
            state: OrderState::Refused,
            reason: Some(reason),
        });
    }

    fn take_request(&mut self, request: Request, closed: Option<String>) {
        let Request {
            id,
            action,
            agents,
            mut goals,
            height,
        } = request;
        let flaw = match action {
            Action::Takeoff if goals.is_empty() => {
                let count = agents.as_ref().map_or(self.agents, Vec::len);
                goals = vec![[0.0, 0.0, height.unwrap_or(TAKE_OFF_HEIGHT_M)]; count];
                None
            }
            Action::Takeoff => Some("`takeoff` takes a `height`, and no goals"),
            _ => height.map(|_| "only `takeoff` takes a `height`"),
        };
        self.take(
            Order {
                id,
                action,
                agents,
                goals,
            },
            closed.or(flaw.map(Into::into)),
        );
    }

    fn take(&mut self, mut order: Order, closed: Option<String>) {
        if let Some(receipt) = self
            .receipts
            .iter()
            .find(|receipt| receipt.id == Some(order.id))
        {
            return self.answers.push(receipt.clone());
        }
        if self.queue.len() == QUEUED_MAX {
            return self.turn_away(
                Some(order.id),
                format!("{QUEUED_MAX} orders are waiting; send it again later"),
            );
        }
        let agents = order
            .agents
            .get_or_insert_with(|| (0..self.agents).collect());
        let goals = match order.action {
            Action::Land if order.goals.is_empty() => 0,
            Action::Goto | Action::Land | Action::Takeoff => agents.len(),
            Action::Hold | Action::Resume => 0,
        };
        let flaw = if agents.is_empty() || agents.iter().any(|&agent| agent >= self.agents) {
            Some(format!(
                "its agents must be some of 0 to {}",
                self.agents - 1
            ))
        } else if agents.iter().collect::<BTreeSet<_>>().len() < agents.len() {
            Some("it names an agent twice".into())
        } else {
            (order.goals.len() != goals)
                .then(|| "`goto` needs one goal for each agent, `land` that or none, and the other actions none".into())
        };
        if let Some(reason) = closed.or(flaw) {
            return self.turn_away(Some(order.id), reason);
        }
        for goal in order
            .goals
            .iter_mut()
            .filter(|_| order.action != Action::Land)
        {
            goal[2] = self.plane.unwrap_or(goal[2]);
        }
        self.answer(&order, OrderState::Queued, None);
        self.queue.push_back(order);
    }

    fn answer(&mut self, order: &Order, state: OrderState, reason: Option<String>) {
        let outcome = match state {
            OrderState::Queued => None,
            OrderState::Accepted => Some("accepted"),
            OrderState::Refused => Some("refused"),
            OrderState::Done => Some("done"),
            OrderState::Replaced => Some("replaced by a later order"),
        };
        let why = reason
            .as_ref()
            .map_or(String::new(), |reason| format!(": {reason}"));
        self.notes
            .extend(outcome.map(|outcome| format!("order \"{}\" {outcome}{why}", describe(order))));
        let receipt = Receipt {
            id: Some(order.id),
            state,
            reason,
        };
        self.receipts.retain(|known| known.id != receipt.id);
        if self.receipts.len() == RECEIPTS_KEPT {
            self.receipts.pop_front();
        }
        self.receipts.push_back(receipt.clone());
        self.answers.push(receipt);
    }

    /// What the bridge should hear, over and over.
    pub fn relays(&self) -> impl Iterator<Item = Relay> {
        let numbered = self.queue.iter().take(RELAYED_MAX).zip(self.judged..);
        numbered.map(|(order, number)| Relay {
            number,
            order: order.clone(),
        })
    }

    /// Returns the order, if the verdict is on the next one.
    pub fn hear(&mut self, verdict: &Verdict) -> Option<Order> {
        let order = self.queue.pop_front_if(|_| verdict.number == self.judged)?;
        self.judged += 1;
        if verdict.refusal.is_some() {
            self.answer(&order, OrderState::Refused, verdict.refusal.clone());
            return Some(order);
        }
        let agents = order.agents.clone().unwrap_or_default();
        self.held.retain(|agent| !agents.contains(agent));
        if order.action == Action::Hold {
            self.held.extend(&agents);
        }
        if matches!(order.action, Action::Hold | Action::Resume) {
            self.answer(&order, OrderState::Done, None);
            return Some(order);
        }
        let is_replaced = |earlier: &mut Underway| {
            (earlier.order.action != Action::Land || order.action == Action::Takeoff)
                && earlier.agents.iter().any(|agent| agents.contains(agent))
        };
        for earlier in self
            .underway
            .extract_if(.., is_replaced)
            .collect::<Vec<_>>()
        {
            self.answer(&earlier.order, OrderState::Replaced, None);
        }
        self.answer(&order, OrderState::Accepted, None);
        self.underway.push(Underway {
            order: order.clone(),
            agents,
        });
        Some(order)
    }

    pub fn note_arrivals(&mut self, is_home: impl Fn(usize) -> bool) {
        let is_done = |underway: &mut Underway| {
            underway.agents.retain(|&agent| !is_home(agent));
            underway.agents.is_empty()
        };
        for done in self.underway.extract_if(.., is_done).collect::<Vec<_>>() {
            self.answer(&done.order, OrderState::Done, None);
        }
    }
}

/// As `mc-swarm order` takes it, cut short if it is long.
pub(crate) fn describe(order: &Order) -> String {
    const NAMED_MAX: usize = 6;
    let mut text = format!("{:?}", order.action).to_lowercase();
    for (index, agent) in order.agents.iter().flatten().enumerate() {
        text += &match order.goals.get(index) {
            _ if index == NAMED_MAX => return text + " and more",
            Some([.., z]) if order.action == Action::Takeoff => format!(" {agent} to {z:.2} m"),
            Some([x, y, z]) => format!(" {agent}={x:.2},{y:.2},{z:.2}"),
            None => format!(" {agent}"),
        };
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn orders() -> OrderQueue {
        OrderQueue::new(
            &scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap(),
        )
    }

    fn states(orders: &mut OrderQueue) -> Vec<(u64, OrderState)> {
        orders
            .answers
            .drain(..)
            .map(|receipt| (receipt.id.unwrap(), receipt.state))
            .collect()
    }

    #[test]
    fn an_order_is_relayed_once_and_answered_as_often_as_it_comes() {
        use OrderState::*;
        let mut orders = orders();
        let goto = |id| format!(r#"{{"id":{id},"action":"goto","agents":[1],"goals":[[3,0,7]]}}"#);
        for id in [5, 5, 6] {
            orders.read(goto(id).as_bytes(), None);
        }
        assert_eq!(states(&mut orders), [(5, Queued), (5, Queued), (6, Queued)]);
        let relayed: Vec<_> = orders
            .relays()
            .map(|relay| (relay.number, relay.order.goals[0][2]))
            .collect();
        assert_eq!(relayed, [(0, 1.0), (1, 1.0)], "the lab is flown at 1 m");
        for number in [1, 0, 0, 1] {
            orders.hear(&Verdict {
                number,
                refusal: None,
            });
        }
        orders.note_arrivals(|agent| agent == 1);
        orders.read(goto(5).as_bytes(), None);
        assert_eq!(
            states(&mut orders),
            [
                (5, Accepted),
                (5, Replaced),
                (6, Accepted),
                (6, Done),
                (5, Replaced)
            ]
        );
        assert_eq!(orders.relays().count(), 0);
    }

    #[test]
    fn bad_orders_and_floods_are_refused_with_their_reasons() {
        let mut orders = orders();
        let huge = " ".repeat(ORDER_BYTES_MAX + 1);
        for (json, reason) in [
            ("[", "cannot be read"),
            (r#"{"id":1,"action":"fly"}"#, "unknown variant"),
            (r#"{"id":1,"action":"hold","agent":1}"#, "unknown field"),
            (r#"{"id":1,"action":"hold","agents":[8]}"#, "0 to 7"),
            (r#"{"id":1,"action":"hold","agents":[]}"#, "0 to 7"),
            (r#"{"id":1,"action":"hold","agents":[1,1]}"#, "twice"),
            (
                r#"{"id":1,"action":"goto","goals":[[0,0,1]]}"#,
                "one goal for each",
            ),
            (&huge, "over the limit"),
        ] {
            orders.read(json.as_bytes(), None);
            assert!(
                orders
                    .answers
                    .pop()
                    .unwrap()
                    .reason
                    .unwrap()
                    .contains(reason),
                "{reason}"
            );
        }
        for id in 0..1000 {
            orders.read(format!(r#"{{"id":{id},"action":"hold"}}"#).as_bytes(), None);
        }
        assert_eq!(
            (orders.queue.len(), orders.relays().count()),
            (QUEUED_MAX, RELAYED_MAX)
        );
        assert!(
            orders
                .answers
                .pop()
                .unwrap()
                .reason
                .unwrap()
                .contains("are waiting")
        );
    }
}
