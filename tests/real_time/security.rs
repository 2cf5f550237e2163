//! Who can reach a flight: its owner, or the holders of `deploy`'s keys. All of it is on loopback.

use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::time::Duration;

use proto::{BridgeRequest, clock, keys};
use transport::Network;

use crate::live::{Client, PATIENCE, Running, rehearse, take_turn, wait_for};
use crate::support::Scratch;

const FLEET: &str = "robots:
  a: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E701', initial_position: [0, 0, 0], type: t}
  b: {enabled: true, uri: 'radio://0/90/2M/E7E7E7E702', initial_position: [1, 0, 0], type: t}
robot_types: {t: {}}";

/// Deploys twice, to `lab` and to `other`, and starts the bridge of the first.
fn secured(scratch: &Scratch) -> (Running, String) {
    scratch.write("fleet.yaml", FLEET);
    for out in ["lab", "other"] {
        scratch.expect(
            0,
            &format!(
                "deploy --fleet fleet.yaml --hosts pc1,pc2 --bridge 127.0.0.1:7447 --out {out}"
            ),
        );
    }
    scratch.start_bridge("127.0.0.1:0 --keys lab/bridge/keys")
}

fn as_holder(scratch: &Scratch, address: &str, folder: &str) -> Network {
    Network {
        keys: Some(scratch.path(folder).join("keys")),
        ..Network::plain(address)
    }
}

#[test]
fn only_a_key_of_this_deployment_connects() {
    let scratch = Scratch::new();
    let (_bridge, address) = secured(&scratch);
    assert!(Client::connect(&as_holder(&scratch, &address, "lab/agent-0-pc1"), PATIENCE).is_ok());
    // This one trusts the bridge, so it is the bridge that must say no.
    std::fs::copy(
        scratch.path("lab/bridge/keys/ca.pem"),
        scratch.path("other/agent-0-pc1/keys/ca.pem"),
    )
    .unwrap();
    for network in [
        Network::plain(&address),
        as_holder(&scratch, &address, "other/agent-0-pc1"),
    ] {
        assert!(Client::connect(&network, Duration::from_secs(1)).is_err());
    }
}

#[test]
fn a_key_publishes_only_under_its_own_name() {
    let scratch = Scratch::new();
    let (_bridge, address) = secured(&scratch);
    let connect =
        |folder| Client::connect(&as_holder(&scratch, &address, folder), PATIENCE).unwrap();
    let forbidden_to_all = [
        keys::FRAMES.into(),
        keys::POSES.into(),
        keys::command(1),
        keys::vehicle_reply(1),
        keys::own_pose(1),
        keys::peer(1),
    ];
    let listener = connect("lab/agent-1-pc2");
    for (folder, allowed, forbidden) in [
        ("lab/agent-0-pc1", keys::command(0), keys::CONTROL.into()),
        ("lab/agent-0-pc1", keys::own_pose(0), keys::CONTROL.into()),
        ("lab/orchestrator", keys::CONTROL.into(), keys::command(0)),
    ] {
        let keys: Vec<String> = forbidden_to_all
            .iter()
            .cloned()
            .chain([forbidden, keys::EXTERNAL_POSE.into(), allowed])
            .collect();
        let topics: Vec<_> = keys
            .iter()
            .enumerate()
            .map(|(index, key)| (key.as_str(), index))
            .collect();
        let mut inbox = listener.bus.inbox(&topics).unwrap();
        let sender = connect(folder);
        let mut heard = Vec::new();
        // The allowed key goes last on the same link, so whatever else was let through is there before it.
        wait_for("the allowed messages", || {
            for key in keys.iter() {
                sender.bus.put_bytes(key, folder.into());
            }
            heard.extend(
                inbox
                    .batch(None)
                    .filter(|message| message.bytes == folder.as_bytes())
                    .map(|message| message.topic),
            );
            (heard.len() >= 20).then_some(())
        });
        assert!(
            heard.iter().all(|&index| index == keys.len() - 1),
            "{folder}: {heard:?}"
        );
    }
}

#[test]
fn a_secured_swarm_flies_and_its_keys_stay_private() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let (_bridge, address) = secured(&scratch);
    let _agents = [0, 1].map(|id| {
        scratch.start(&format!(
            "agent --id {id} --bridge {address} --keys lab/agent-{id}-pc{}/keys",
            id + 1
        ))
    });
    scratch.fly(0, &format!("run empty --agents 2 --mode c --lease 900ms --attach --bridge {address} --keys lab/orchestrator/keys"));
    for folder in ["bridge", "orchestrator", "agent-0-pc1", "agent-1-pc2"] {
        let key = format!("lab/{folder}/keys/key.pem");
        assert_eq!(
            scratch.path(&key).metadata().unwrap().permissions().mode() & 0o777,
            0o600
        );
        let secret = scratch.read(&key).lines().nth(2).unwrap().to_owned();
        assert!(
            ["stderr", "out/report.html", "out/summary.json"]
                .iter()
                .all(|name| !scratch.read(name).contains(&secret))
        );
    }
}

#[test]
fn deploy_keeps_users_text_out_of_units_and_compose_files() {
    let scratch = Scratch::new();
    scratch.write("fleet.yaml", FLEET);
    let deploy = "deploy --fleet fleet.yaml --bridge pc0:7447 --out lab --hosts";
    assert!(
        scratch
            .expect(2, &format!("{deploy} pc1,../pc2"))
            .contains("is not a host name")
    );
    assert!(
        scratch
            .expect(2, &format!("{deploy} pc1"))
            .contains("one computer per drone")
    );
    assert!(
        !scratch
            .expect(0, &format!("{deploy} pc1,pc2"))
            .contains("warning")
    );
    assert!(
        scratch
            .expect(2, &format!("{deploy} pc1,pc2"))
            .contains("is not empty")
    );

    scratch.expect(0, "init $HOME\"x.toml --agents 1");
    scratch.expect(0, "deploy --compose $HOME\"x.toml --out odd");
    assert!(
        scratch
            .read("odd/compose.yaml")
            .contains(r#"["run", "$$HOME\"x.toml","#)
    );
    scratch.expect(0, "deploy --compose lab --out example -- --agents 2");
    assert_eq!(
        scratch.read("example/compose.yaml"),
        include_str!("../../deploy/compose.yaml")
    );
}

#[test]
fn deploy_warns_of_what_cannot_work_across_computers() {
    let scratch = Scratch::new();
    scratch.write("fleet.yaml", FLEET.replace("radio://0/90", "radio://1/90"));
    let printed = scratch.expect(
        0,
        "deploy --fleet fleet.yaml --bridge localhost:7447 --out lab --hosts pc1,pc2",
    );
    assert!(
        printed.contains("no other computer can reach")
            && printed.contains("if pc2 has only one dongle")
    );
}

#[test]
fn another_holders_keys_are_refused_by_name() {
    let scratch = Scratch::new();
    let (_bridge, address) = secured(&scratch);
    for command in ["agent --id 1", "stop", "run empty --attach", "mocap-bridge"] {
        let printed = scratch.expect(
            2,
            &format!("{command} --bridge {address} --keys lab/agent-0-pc1/keys"),
        );
        assert!(
            printed.contains(r#"these are the keys of "agent-0""#),
            "{printed}"
        );
    }
}

#[test]
fn a_secured_link_loses_nothing_while_both_ends_send() {
    const MESSAGES: u64 = 3000;
    let numbered = |from| BridgeRequest::Fetch { from };
    let _turn = take_turn();
    let scratch = Scratch::new();
    let (_bridge, address) = secured(&scratch);
    let clients = ["lab/agent-0-pc1", "lab/agent-1-pc2"]
        .map(|folder| Client::connect(&as_holder(&scratch, &address, folder), PATIENCE).unwrap());
    let mut inboxes = [0, 1].map(|id| {
        clients[id]
            .bus
            .inbox(&[(&keys::status(1 - id), ())])
            .unwrap()
    });
    for id in [0, 1] {
        wait_for("the subscriptions", || {
            clients[1 - id].bus.put(&keys::status(1 - id), 0, &());
            inboxes[id].batch(None).next()
        });
    }
    std::thread::scope(|scope| {
        for (id, (client, inbox)) in clients.iter().zip(&mut inboxes).enumerate() {
            scope.spawn(move || {
                for number in 0..MESSAGES {
                    client.bus.put_bulk(&keys::status(id), 1, &numbered(number));
                    std::thread::sleep(Duration::from_micros(200));
                }
                let messages = std::iter::from_fn(|| {
                    client
                        .runtime
                        .block_on(inbox.next(clock::now() + 30_000_000))
                });
                assert!(
                    messages
                        .filter_map(|message| message.read::<BridgeRequest>(1).ok())
                        .take(MESSAGES as usize)
                        .eq((0..MESSAGES).map(numbered))
                );
            });
        }
    });
}

#[test]
fn a_flight_with_motors_listens_only_in_its_owners_folder() {
    rehearse(|scratch| {
        let running = scratch.start("fly empty --agents 1 --rehearse --wait-on-floor --out out");
        let socket = std::path::PathBuf::from(scratch.bridge());
        let folder = socket.parent().unwrap().metadata().unwrap();
        assert!(socket.metadata().unwrap().file_type().is_socket());
        assert_eq!(
            (folder.uid(), folder.mode() & 0o777),
            (rustix::process::geteuid().as_raw(), 0o700)
        );
        Client::of_flight(scratch).wait_for_frame(5);
        running.signal(rustix::process::Signal::INT);
        scratch.finish(0, running);
        assert!(!socket.exists());
    });
}
