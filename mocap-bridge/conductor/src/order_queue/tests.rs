use proto::orders::ORDER_BYTES_MAX;

use super::*;

fn orders() -> OrderQueue {
    let lab = scenario::load("lab".as_ref(), &Default::default(), Default::default());
    OrderQueue::new(lab.unwrap().into())
}

/// Returns the receipts.
fn give(orders: &mut OrderQueue, json: &str) -> Vec<Receipt> {
    match proto::orders::read(json.as_bytes()) {
        Ok(request) => orders.take_request(request, Ok(())),
        Err(refusal) => return vec![refusal],
    }
    let hovering = || Situation {
        time: 0,
        positions: vec![[0.0, 0.0, 1.0]; 8],
        yaws: Vec::new(),
        is_down: vec![false; 8],
    };
    if let Some(intake) = orders.poll_intake(hovering) {
        orders.taken(intake.work_out());
    }
    let receipt = |notice| match notice {
        Notice::Receipt(receipt) => Some(receipt),
        _ => None,
    };
    orders.notices.drain(..).filter_map(receipt).collect()
}

fn states(receipts: Vec<Receipt>) -> Vec<(u64, OrderState)> {
    receipts
        .iter()
        .map(|receipt| (receipt.id.unwrap(), receipt.state))
        .collect()
}

#[test]
fn an_order_is_relayed_once_and_answered_as_often_as_it_comes() {
    use OrderState::*;
    let mut orders = orders();
    let goto = |id| format!(r#"{{"id":{id},"action":"goto","agents":[1],"goals":[[3,0,7]]}}"#);
    for id in [5, 5, 6] {
        assert_eq!(states(give(&mut orders, &goto(id))), [(id, Queued)]);
    }
    let at_the_labs_height = Event::Order(planner::Order::GoTo(vec![(1, [3.0, 0.0, 1.0].into())]));
    assert_eq!(
        orders.relay(),
        [at_the_labs_height.clone(), at_the_labs_height]
    );
    assert_eq!(orders.relay(), []);
    for number in [1, 0, 0, 1] {
        orders.hear(number, &None);
    }
    orders.note_arrivals(|agent| agent == 1);
    assert_eq!(
        states(give(&mut orders, &goto(5))),
        [
            (5, Accepted),
            (5, Replaced),
            (6, Accepted),
            (6, Done),
            (5, Replaced)
        ]
    );
    assert_eq!(orders.relay(), []);
}

#[test]
fn bad_orders_and_floods_are_refused_with_their_reasons() {
    let mut orders = orders();
    let huge = " ".repeat(ORDER_BYTES_MAX + 1);
    for (json, reason) in [
        ("[", "cannot be read"),
        (r#"{"id":1,"action":"fly"}"#, "unknown variant"),
        (r#"{"id":2,"action":"hold","agent":1}"#, "unknown field"),
        (r#"{"id":3,"action":"hold","agents":[8]}"#, "0 to 7"),
        (r#"{"id":4,"action":"hold","agents":[]}"#, "names no agent"),
        (r#"{"id":5,"action":"hold","agents":[1,1]}"#, "twice"),
        (
            r#"{"id":6,"action":"goto","goals":[[0,0,1]]}"#,
            "one goal for each",
        ),
        (
            r#"{"id":7,"action":"hold","duration":1}"#,
            "only the action `goto`",
        ),
        (r#"{"id":8,"action":"follow"}"#, "one track for each"),
        (
            r#"{"id":9,"action":"goto","agents":[0],"goals":[[0,0,1]],"duration":-1}"#,
            "a duration from",
        ),
        (
            r#"{"id":10,"action":"goto","agents":[0],"goals":[[1e9,0,1]],"duration":1}"#,
            "give metres",
        ),
        (
            r#"{"id":11,"action":"follow","agents":[0],"tracks":[{"times":[],"positions":[]}]}"#,
            "needs some times",
        ),
        (&huge, "over the limit"),
    ] {
        let refusal = give(&mut orders, json).pop().unwrap().reason.unwrap();
        assert!(refusal.contains(reason), "{refusal}");
    }
    let hold = |id| format!(r#"{{"id":{id},"action":"hold"}}"#);
    let last = (100..1000)
        .flat_map(|id| give(&mut orders, &hold(id)))
        .last();
    assert!(last.unwrap().reason.unwrap().contains("are waiting"));
    assert_eq!(
        (orders.queue.len(), orders.relay().len()),
        (QUEUED_MAX, RELAYED_MAX)
    );
}
