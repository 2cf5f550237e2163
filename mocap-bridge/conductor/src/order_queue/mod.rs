//! Takes orders from all sources, passes them on in turn, and keeps track of what becomes of each.

mod intake;
mod shows;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use planner::Event;
use planner::basics::Micros;
use proto::conduct::{Note, Notice, Subject};
use proto::orders::{Action, OrderState, Receipt, Request};
use scenario::{Manner, NamedOrder, Scenario};

pub use self::intake::{Intake, Taken};
pub(crate) use self::intake::{Prepared, Situation};

/// Agents keep the verdicts of this many orders, so no more may be on their way.
const RELAYED_MAX: usize = 4;
const QUEUED_MAX: usize = 64;
const RECEIPTS_KEPT: usize = 1024;
/// Of the orders that are refused or late, a summary names this many.
const WARNED_OF_MAX: usize = 20;
/// The ids of a scenario's orders count down from the top to here, out of any user's way.
const SCHEDULED_IDS: u64 = u64::MAX - (1 << 32);

/// An order that some agents have yet to carry out.
struct Underway {
    order: NamedOrder,
    agents: Vec<usize>,
    sequel: Option<(NamedOrder, Manner)>,
}

pub(crate) struct OrderQueue {
    scenario: Arc<Scenario>,
    /// How many of the scenario's have been given.
    given: usize,
    /// Those that have yet to be worked out. While the first is, it lacks its manner.
    incoming: VecDeque<(NamedOrder, Option<Manner>)>,
    /// Those that then lack a verdict.
    queue: VecDeque<Prepared>,
    /// The number of the first of them, and how many of them a frame has had.
    judged: u64,
    relayed: usize,
    underway: Vec<Underway>,
    pub held: BTreeSet<usize>,
    /// The newest of each order, the oldest first.
    receipts: VecDeque<Receipt>,
    warned_of: usize,
    /// All that the clients have yet to hear.
    pub notices: Vec<Notice>,
}

impl OrderQueue {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self {
            scenario,
            given: 0,
            incoming: VecDeque::new(),
            queue: VecDeque::new(),
            judged: 0,
            relayed: 0,
            underway: Vec::new(),
            held: BTreeSet::new(),
            receipts: VecDeque::new(),
            warned_of: 0,
            notices: Vec::new(),
        }
    }

    pub fn has_scheduled(&self) -> bool {
        self.given < self.scenario.orders.len()
    }

    fn unjudged(&self) -> impl Iterator<Item = &NamedOrder> {
        let incoming = self.incoming.iter().map(|(order, _)| order);
        incoming.chain(self.queue.iter().map(|queued| &queued.order))
    }

    /// Those, and the ones that are to follow another.
    fn unbegun(&self) -> impl Iterator<Item = &NamedOrder> {
        let sequels = self.underway.iter().flat_map(|underway| &underway.sequel);
        self.unjudged().chain(sequels.map(|(order, _)| order))
    }

    pub fn awaits_verdict(&self) -> bool {
        self.unbegun().next().is_some()
    }

    /// Those that have an order which has yet to begin.
    pub fn agents_with_more(&self) -> BTreeSet<usize> {
        self.unbegun()
            .flat_map(|order| &order.agents)
            .copied()
            .collect()
    }

    /// Those that an order without a verdict names.
    pub fn awaiting_agents(&self) -> BTreeSet<usize> {
        self.unjudged()
            .flat_map(|order| &order.agents)
            .copied()
            .collect()
    }

    fn is_full(&self) -> bool {
        self.incoming.len() + self.queue.len() >= QUEUED_MAX
    }

    /// `time` counts from the first frame.
    pub fn give_scheduled(&mut self, time: Micros) {
        while !self.is_full()
            && let Some(timed) = self
                .scenario
                .orders
                .get(self.given)
                .filter(|timed| timed.at <= time)
        {
            let order = NamedOrder::of(u64::MAX - self.given as u64, &timed.order);
            self.given += 1;
            self.take(order, timed.manner.clone());
        }
    }

    /// A new order is refused if the flight is not `open`. That leaves no trace, so a flood of them fills nothing.
    pub fn take_request(&mut self, request: Request, open: Result<(), String>) {
        let id = Some(request.id);
        if let Some(receipt) = self.receipts.iter().find(|receipt| receipt.id == id) {
            return self.notices.push(Notice::Receipt(receipt.clone()));
        }
        let order = match open {
            Ok(()) if self.is_full() => Err(format!(
                "{QUEUED_MAX} orders are waiting; send it again later"
            )),
            open => open.and_then(|()| {
                request
                    .resolve(self.scenario.agents())
                    .map_err(|flaw| format!("it {flaw}"))
            }),
        };
        match order {
            Ok((order, manner)) => self.take(order, manner),
            Err(reason) => self
                .notices
                .push(Notice::Receipt(Receipt::refusal(id, reason))),
        }
    }

    fn take(&mut self, order: NamedOrder, manner: Manner) {
        self.answer(&order, OrderState::Queued, None);
        self.incoming.push_back((order, Some(manner)));
    }

    /// One at a time, so that they keep their turns.
    pub fn poll_intake(&mut self, situation: impl FnOnce() -> Situation) -> Option<Intake> {
        let (order, manner) = self.incoming.front_mut()?;
        Some(Intake {
            manner: manner.take()?,
            order: order.clone(),
            scenario: self.scenario.clone(),
            situation: situation(),
        })
    }

    pub fn taken(&mut self, Taken(prepared): Taken) {
        match (self.incoming.pop_front(), prepared) {
            (Some(_), Ok(prepared)) => self.queue.push_back(prepared),
            (Some((order, _)), Err(reason)) => {
                // Nobody else hears of a scenario's.
                if order.id >= SCHEDULED_IDS {
                    self.warn_of(&order, &format!("was refused: {reason}"));
                }
                self.answer(&order, OrderState::Refused, Some(reason));
            }
            (None, _) => {}
        }
    }

    pub fn warn(&mut self, warning: Note) {
        self.notices.push(Notice::Warning(warning));
    }

    fn warn_of(&mut self, order: &NamedOrder, what: &str) {
        self.warned_of += 1;
        if self.warned_of <= WARNED_OF_MAX {
            self.warn(Subject::Order.note(format!("the order \"{order}\" {what}")));
        }
    }

    /// What becomes of an order becomes of its sequel too.
    fn answer_both(
        &mut self,
        order: &NamedOrder,
        sequel: &Option<(NamedOrder, Manner)>,
        state: OrderState,
        reason: Option<String>,
    ) {
        self.answer(order, state, reason.clone());
        if let Some((sequel, _)) = sequel.as_ref().filter(|(sequel, _)| sequel.id != order.id) {
            self.answer(sequel, state, reason);
        }
    }

    fn answer(&mut self, order: &NamedOrder, state: OrderState, reason: Option<String>) {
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
        let note =
            outcome.map(|outcome| Subject::Order.note(format!("order \"{order}\" {outcome}{why}")));
        self.notices.extend(note.map(Notice::Note));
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
        self.notices.push(Notice::Receipt(receipt));
    }

    /// For the next frame.
    pub fn relay(&mut self) -> Vec<Event> {
        let due = self.relayed..self.queue.len().min(RELAYED_MAX);
        self.relayed = due.end;
        self.queue
            .range(due)
            .map(|queued| Event::Order(queued.order.for_the_agents()))
            .collect()
    }

    /// Takes a verdict. Returns the order, if that was the next one and is accepted.
    pub fn hear(&mut self, number: u64, refusal: &Option<String>) -> Option<Prepared> {
        let mut judged = self
            .queue
            .pop_front_if(|_| number == self.judged && self.relayed > 0)?;
        self.judged += 1;
        self.relayed -= 1;
        let order = &judged.order;
        if let Some(reason) = refusal {
            self.answer_both(order, &judged.sequel, OrderState::Refused, refusal.clone());
            self.warn_of(order, &format!("was refused: {reason}"));
            return None;
        }
        if let Some(warning) = &judged.warning {
            self.warn_of(order, warning);
        }
        let agents = order.agents.clone();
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
                && landing.action == Action::Land
                && !landing.agents.iter().all(|&agent| is_busy(agent))
            {
                landing.agents.retain(|&agent| !is_busy(agent));
                underway.agents.retain(|&agent| !is_busy(agent));
            }
        }
        let is_replaced = |earlier: &mut Underway| {
            let later = earlier.sequel.iter().flat_map(|(sequel, _)| &sequel.agents);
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

    pub fn note_arrivals(&mut self, is_home: impl Fn(usize) -> bool) {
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
            if let Some((sequel, manner)) = done.sequel {
                self.take(sequel, manner);
            }
        }
    }
}
