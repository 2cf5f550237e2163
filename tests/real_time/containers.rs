//! A container per agent, under real network faults. These need Docker, nftables and root:
//! `cargo test --release --test real_time containers -- --ignored --test-threads 1`.

use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::Signal;

use crate::live::{Running, wait_for};
use crate::support::{BINARY, Flight, Scratch, closest, distance};

fn output_of(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output().unwrap();
    assert!(
        output.status.success(),
        "{program} {arguments:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
        .trim()
        .to_owned()
}

struct Swarm {
    project: String,
    script: Option<Running>,
    scratch: Scratch,
}

impl Swarm {
    /// Few, slow agents and a long lease leave room for a dev build and for Docker on a busy machine.
    /// Returns when the flight has just begun. `MC_SWARM_TEST_FLIGHT` replaces the scenario, a word per line.
    fn start(name: &str, agents: usize, flags: &str) -> Self {
        let scratch = Scratch::new();
        let project = format!("mc-swarm-test-{}-{name}", std::process::id());
        let scenario =
            std::env::var("MC_SWARM_TEST_FLIGHT").unwrap_or(format!("forest\n--agents\n{agents}"));
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/compose/run"));
        command
            .args(scenario.lines())
            .args(flags.split_whitespace())
            .args(["--effort", "0.1", "--lease", "1s", "--out"])
            .arg(scratch.path("out"));
        command
            .env(
                "MC_SWARM",
                std::env::var("MC_SWARM").unwrap_or(BINARY.into()),
            )
            .env("MC_SWARM_PROJECT", &project);
        let stderr = std::fs::File::create(scratch.path("stderr")).unwrap();
        let swarm = Self {
            script: Some(Running(
                command
                    .stdout(Stdio::null())
                    .stderr(stderr)
                    .spawn()
                    .unwrap(),
            )),
            project,
            scratch,
        };
        wait_for("the flight to begin", || {
            swarm
                .scratch
                .read("stderr")
                .contains(" arrived")
                .then_some(())
        });
        swarm
    }

    fn container(&self, service: &str) -> String {
        let labels = [
            format!("label=com.docker.compose.project={}", self.project),
            format!("label=com.docker.compose.service={service}"),
        ];
        output_of(
            "docker",
            &[
                "ps", "--all", "--quiet", "--filter", &labels[0], "--filter", &labels[1],
            ],
        )
    }

    fn docker(&self, command: &str, service: &str) {
        output_of("docker", &[command, &self.container(service)]);
    }

    fn inspect(&self, service: &str, format: &str) -> String {
        output_of(
            "docker",
            &["inspect", "--format", format, &self.container(service)],
        )
    }

    /// Runs nft in the container's own network namespace, so no rule outlives it or touches the host.
    fn nft(&self, service: &str, script: &str) -> String {
        output_of(
            "nsenter",
            &[
                "--target",
                &self.inspect(service, "{{.State.Pid}}"),
                "--net",
                "nft",
                script,
            ],
        )
    }

    fn filter(&self, service: &str, table: &str, incoming: &str, outgoing: &str) {
        let chain = |hook: &str, rules: &str| {
            format!("chain {hook} {{ type filter hook {hook} priority 0; {rules}; }};")
        };
        self.nft(
            service,
            &format!(
                "table inet {table} {{ {} {} }}",
                chain("input", incoming),
                chain("output", outgoing)
            ),
        );
    }

    fn finish(mut self, status: i32) -> Flight {
        let mut script = self.script.take().unwrap();
        wait_for("the flight to end", || script.0.try_wait().unwrap());
        println!("{}", self.scratch.read("out/containers.log"));
        let flight = self.scratch.finish(status, script);
        for kind in ["container", "network", "image"] {
            let listed = output_of(
                "docker",
                &[kind, "ls"]
                    .into_iter()
                    .chain((kind == "container").then_some("--all"))
                    .collect::<Vec<_>>(),
            );
            assert!(!listed.contains(&self.project), "{listed}");
        }
        assert!(closest(&flight.samples) > 0.15);
        println!("{}", flight.summary);
        flight
    }
}

impl Drop for Swarm {
    /// Lets the script clean up after a test that has failed.
    fn drop(&mut self) {
        if let Some(mut script) = self.script.take() {
            script.signal(Signal::TERM);
            let _ = script.0.wait();
        }
    }
}

fn pause(seconds: u64) {
    std::thread::sleep(Duration::from_secs(seconds));
}

/// The longest time in s for which a drone that had been flying stood still, and then flew on.
fn longest_halt(flight: &Flight, drone: usize) -> f64 {
    /// A Crazyflie that hovers sways by less.
    const STILL_M: f64 = 0.05;
    let path: Vec<_> = flight.samples.iter().map(|sample| sample[drone]).collect();
    let halt_from = |first: usize| {
        let has_left = |&place| distance(place, path[first]) > STILL_M;
        path[first..].iter().position(has_left)
    };
    let set_off = halt_from(0).unwrap_or(path.len());
    let halts = (set_off..path.len()).filter_map(halt_from);
    halts.max().unwrap_or(0) as f64 / 100.0
}

#[test]
#[ignore = "needs Docker, nftables and root"]
fn it_arrives_under_packet_loss_and_a_partition() {
    let swarm = Swarm::start("loss", 5, "--max-vel 0.3");
    let lose = "numgen random mod 100 < 10 counter drop";
    let agents = (0..)
        .map(|agent| format!("agent-{agent}"))
        .take_while(|name| !swarm.container(name).is_empty());
    for name in agents {
        swarm.filter(&name, "loss", lose, lose);
    }
    pause(2);
    swarm.filter("agent-3", "cut", "drop", "drop");
    pause(3);
    swarm.nft("agent-3", "delete table inet cut");
    assert!(
        !swarm
            .nft("agent-0", "list table inet loss")
            .contains("packets 0 ")
    );
    assert!(longest_halt(&swarm.finish(0), 3) > 1.0);
}

#[test]
#[ignore = "needs Docker, nftables and root"]
fn agents_rejoin_after_a_restart_and_after_losing_their_session() {
    // The announced fault, which does nothing, keeps the orchestrator from calling the wait a stall.
    let swarm = Swarm::start("rejoin", 6, "--max-vel 0.3 --fault link,at=0s,for=40s");
    pause(2);
    swarm.filter("agent-2", "cut", "drop", "drop");
    swarm.docker("kill", "agent-5");
    pause(12);
    swarm.docker("start", "agent-5");
    swarm.nft("agent-2", "delete table inet cut");
    let flight = swarm.finish(0);
    let halts = [2, 5].map(|drone| longest_halt(&flight, drone));
    assert!(halts.iter().all(|&halt| halt > 9.0), "{halts:?}");
}

#[test]
#[ignore = "needs Docker, nftables and root"]
fn a_paused_bridge_is_a_pause_and_a_stopped_one_ends_the_run_at_rest() {
    let swarm = Swarm::start("bridge", 4, "--max-vel 0.2 --vehicle ideal");
    pause(2);
    swarm.docker("pause", "bridge");
    pause(3);
    swarm.docker("unpause", "bridge");
    pause(3);
    swarm.docker("kill", "bridge");
    let flight = swarm.finish(1);
    assert!((0..4).any(|drone| {
        longest_halt(
            flight
                .expect_reason("the bridge has gone silent")
                .expect_at_rest(),
            drone,
        ) > 1.0
    }));
}

/// Agents are clients of the bridge, so a message between them would be either a packet between
/// their addresses or a sample relayed on a peer key. Both are counted.
#[test]
#[ignore = "needs Docker, nftables and root"]
fn in_flight_an_agent_hears_nothing_from_another() {
    for (mode, talks) in [("ordered", false), ("c", true)] {
        let swarm = Swarm::start(
            &format!("quiet-{mode}"),
            3,
            &format!("--mode {mode} --max-vel 0.3"),
        );
        assert_eq!(swarm.inspect("agent-0", "{{.Config.User}}"), "65534:65534");
        let bridge = swarm.inspect(
            "bridge",
            "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}",
        );
        swarm.filter(
            "agent-0",
            "count",
            &format!("ip saddr {bridge} counter accept; meta nfproto ipv4 iifname != lo counter"),
            "accept",
        );
        pause(4);
        let listed = swarm.nft("agent-0", "list chain inet count input");
        let packets: Vec<u64> = listed
            .split("packets ")
            .skip(1)
            .map(|rest| rest.split(' ').next().unwrap().parse().unwrap())
            .collect();
        println!("{mode}: {listed}");
        assert!(packets[0] > 50 && packets[1] == 0, "{listed}");
        assert_eq!(swarm.finish(0).number("peer_messages") > 0.0, talks);
    }
}
