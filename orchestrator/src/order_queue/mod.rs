//! Takes orders from all sources, passes them on in turn, and keeps track of what becomes of each.

mod intake;
mod shows;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use planner::basics::Micros;
use proto::orders::{Action, ORDER_BYTES_MAX, Order, OrderState, Receipt, Relay, Request, Verdict};
use scenario::{Manner, Scenario};
use wire::Wire;

pub(crate) use self::intake::{Prepared, Situation};

/// Agents keep the verdicts of this many orders, so no more may be on their way.
const RELAYED_MAX: usize = 4;
const QUEUED_MAX: usize = 64;
const RECEIPTS_KEPT: usize = 1024;

/// An order that some agents have yet to carry out.
struct Underway {
    order: Order,
    agents: Vec<usize>,
    sequel: Option<(Order, Manner)>,
}

pub(crate) struct OrderQueue {
    scenario: Arc<Scenario>,
    /// How many of the scenario's have been given.
    given: usize,
    /// Those without a verdict.
    queue: VecDeque<Prepared>,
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
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self {
            scenario,
            given: 0,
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
        self.given < self.scenario.orders.len()
    }

    pub fn awaits_verdict(&self) -> bool {
        !self.queue.is_empty()
            || self
                .underway
                .iter()
                .any(|underway| underway.sequel.is_some())
    }

    /// Whether an order to this agent has yet to begin.
    pub fn has_more_for(&self, agent: usize) -> bool {
        let queued = self.queue.iter().map(|queued| &queued.order);
        let sequels = self.underway.iter().flat_map(|underway| &underway.sequel);
        queued
            .chain(sequels.map(|(order, _)| order))
            .any(|order| order.agents.iter().flatten().any(|&own| own == agent))
    }

    /// Those that an order without a verdict names.
    pub fn awaiting_agents(&self) -> BTreeSet<usize> {
        let orders = self.queue.iter().map(|queued| &queued.order);
        orders
            .flat_map(|order| order.agents.iter().flatten().copied())
            .collect()
    }

    /// `time` counts from the first frame. Returns those that are refused at once, with the reasons.
    pub fn give_scheduled(&mut self, time: Micros, situation: Situation) -> Vec<(Order, String)> {
        let mut refused = Vec::new();
        let scenario = self.scenario.clone();
        while self.queue.len() < QUEUED_MAX
            && let Some(timed) = scenario
                .orders
                .get(self.given)
                .filter(|timed| timed.at <= time)
        {
            // Their ids count down from the top, out of any user's way.
            let order = Order {
                id: u64::MAX - self.given as u64,
                ..timed.order.to_wire()
            };
            self.given += 1;
            if let Err(reason) = self.take(order.clone(), timed.manner.clone(), situation) {
                refused.push((order, reason));
            }
        }
        refused
    }

    /// Takes a user's JSON. A new order is refused if there is a reason in place of the situation.
    pub fn read(&mut self, json: &[u8], situation: Result<Situation, String>) {
        if json.len() > ORDER_BYTES_MAX {
            return self.turn_away(
                None,
                format!("it is over the limit of {ORDER_BYTES_MAX} bytes"),
            );
        }
        match serde_json::from_slice(json) {
            Ok(request) => self.take_request(request, situation),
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
    pub fn turn_away(&mut self, id: Option<u64>, reason: String) {
        self.answers.push(Receipt {
            id,
            state: OrderState::Refused,
            reason: Some(reason),
        });
    }

    pub fn take_request(&mut self, request: Request, situation: Result<Situation, String>) {
        let id = Some(request.id);
        if let Some(receipt) = self.receipts.iter().find(|receipt| receipt.id == id) {
            return self.answers.push(receipt.clone());
        }
        let taken = situation.and_then(|situation| {
            let (order, manner) = intake::from_request(request, self.scenario.agents())?;
            self.take(order, manner, situation)
        });
        if let Err(reason) = taken {
            self.turn_away(id, reason);
        }
    }

    fn take(&mut self, order: Order, manner: Manner, situation: Situation) -> Result<(), String> {
        if self.queue.len() == QUEUED_MAX {
            return Err(format!(
                "{QUEUED_MAX} orders are waiting; send it again later"
            ));
        }
        let prepared = intake::prepare(&self.scenario, situation, order, manner)?;
        self.answer_both(&prepared.order, &prepared.sequel, OrderState::Queued, None);
        self.queue.push_back(prepared);
        Ok(())
    }

    /// What becomes of an order becomes of its sequel too.
    fn answer_both(
        &mut self,
        order: &Order,
        sequel: &Option<(Order, Manner)>,
        state: OrderState,
        reason: Option<String>,
    ) {
        self.answer(order, state, reason.clone());
        if let Some((sequel, _)) = sequel.as_ref().filter(|(sequel, _)| sequel.id != order.id) {
            self.answer(sequel, state, reason);
        }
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
        numbered.map(|(queued, number)| Relay {
            number,
            order: queued.order.clone(),
        })
    }

    /// Returns the order, if the verdict is on the next one.
    pub fn hear(&mut self, verdict: &Verdict) -> Option<Prepared> {
        let mut judged = self.queue.pop_front_if(|_| verdict.number == self.judged)?;
        self.judged += 1;
        let order = &judged.order;
        if verdict.refusal.is_some() {
            self.answer_both(
                order,
                &judged.sequel,
                OrderState::Refused,
                verdict.refusal.clone(),
            );
            return Some(judged);
        }
        let agents = order.agents.clone().unwrap_or_default();
        self.held.retain(|agent| !agents.contains(agent));
        if order.action == Action::Hold {
            self.held.extend(&agents);
        }
        if matches!(order.action, Action::Hold | Action::Resume) {
            self.answer(order, OrderState::Done, None);
            return Some(judged);
        }
        self.replace(order.action == Action::Takeoff, |agent| {
            agents.contains(&agent)
        });
        self.answer(order, OrderState::Accepted, judged.warning.clone());
        let order = order.clone();
        let sequel = judged.sequel.take();
        self.underway.push(Underway {
            order,
            agents,
            sequel,
        });
        Some(judged)
    }

    /// Ends the orders of the agents that have something else to do. Only a take-off `ends_landings`.
    pub fn replace(&mut self, ends_landings: bool, is_busy: impl Fn(usize) -> bool) {
        // The rest of a show plays on, and must still land.
        for underway in &mut self.underway {
            if let Some((landing, _)) = &mut underway.sequel
                && let Some(landers) = landing
                    .agents
                    .as_mut()
                    .filter(|_| landing.action == Action::Land)
                && !landers.iter().all(|&agent| is_busy(agent))
            {
                landers.retain(|&agent| !is_busy(agent));
                underway.agents.retain(|&agent| !is_busy(agent));
            }
        }
        let is_replaced = |earlier: &mut Underway| {
            let later = earlier
                .sequel
                .iter()
                .flat_map(|(sequel, _)| sequel.agents.iter().flatten());
            (earlier.order.action != Action::Land || ends_landings)
                && earlier
                    .agents
                    .iter()
                    .chain(later)
                    .any(|&agent| is_busy(agent))
        };
        let replaced: Vec<_> = self.underway.extract_if(.., is_replaced).collect();
        for earlier in replaced {
            self.answer_both(&earlier.order, &earlier.sequel, OrderState::Replaced, None);
        }
    }

    pub fn note_arrivals(&mut self, situation: Situation, is_home: impl Fn(usize) -> bool) {
        let is_done = |underway: &mut Underway| {
            underway.agents.retain(|&agent| !is_home(agent));
            underway.agents.is_empty()
        };
        for done in self.underway.extract_if(.., is_done).collect::<Vec<_>>() {
            if done
                .sequel
                .as_ref()
                .is_none_or(|(sequel, _)| sequel.id != done.order.id)
            {
                self.answer(&done.order, OrderState::Done, None);
            }
            if let Some((sequel, manner)) = done.sequel
                && let Err(reason) = self.take(sequel.clone(), manner, situation)
            {
                self.answer(&sequel, OrderState::Refused, Some(reason));
            }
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
        let lab = scenario::load("lab".as_ref(), &Default::default(), Default::default());
        OrderQueue::new(lab.unwrap().into())
    }

    const HOVERING: Result<Situation, String> = Ok(Situation {
        time: 0,
        positions: &[[0.0, 0.0, 1.0]; 8],
        yaws: &[],
        is_down: &|_| false,
    });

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
            orders.read(goto(id).as_bytes(), HOVERING);
        }
        assert_eq!(states(&mut orders), [(5, Queued), (5, Queued), (6, Queued)]);
        let relayed: Vec<_> = orders
            .relays()
            .map(|relay| (relay.number, relay.order.goals[0][2]))
            .collect();
        assert_eq!(relayed, [(0, 1.0), (1, 1.0)], "the lab is flown at 1 m");
        for number in [1, 0, 0, 1] {
            let refusal = None;
            orders.hear(&Verdict { number, refusal });
        }
        orders.note_arrivals(HOVERING.unwrap(), |agent| agent == 1);
        orders.read(goto(5).as_bytes(), HOVERING);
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
            (r#"{"id":1,"action":"hold","duration":1}"#, "only `goto`"),
            (r#"{"id":1,"action":"follow"}"#, "needs `tracks`"),
            (
                r#"{"id":1,"action":"goto","agents":[0],"goals":[[0,0,1]],"duration":-1}"#,
                "a duration from",
            ),
            (
                r#"{"id":1,"action":"goto","agents":[0],"goals":[[1e9,0,1]],"duration":1}"#,
                "give metres",
            ),
            (
                r#"{"id":1,"action":"follow","agents":[0],"tracks":[{"times":[],"positions":[]}]}"#,
                "needs some times",
            ),
            (&huge, "over the limit"),
        ] {
            orders.read(json.as_bytes(), HOVERING);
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
            orders.read(
                format!(r#"{{"id":{id},"action":"hold"}}"#).as_bytes(),
                HOVERING,
            );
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
