use basics::Vec3;

use super::*;
use crate::formats::tests::FLEET;

const MOCAP: &str = "/motion_capture_tracking:
  ros__parameters:
    type: qualisys
    hostname: 10.0.0.5
    port: 22223
    topics: {poses: {qos: {mode: sensor}}}
    marker_configurations:
      one: {offset: [0, -0.25, 0], points: {p0: [0, 0.25, 0.125]}}
      two: {points: {p0: [0, 0, 0], p1: [0.1, 0, 0]}}
";

fn parse(text: &str) -> Parsed<Fleet> {
    Fleet::parse(text, FleetOptions::default())
}

#[test]
fn a_fleet_keeps_its_order_and_layers_its_parameters() {
    let drones = parse(FLEET).unwrap().drones;
    let seen: Vec<_> = drones
        .iter()
        .map(|d| {
            (
                d.body.as_str(),
                d.params["locSrv.extPosStdDev"],
                d.voltage_critical,
            )
        })
        .collect();
    assert_eq!(seen, [("7", 1e-3, 3.3), ("alpha", 2e-3, 3.3)]);
    assert!(
        parse(&FLEET.replace("0/80/2M/E7E7E7E702", "*/80/2M/e7e7e7e701"))
            .unwrap_err()
            .contains("shares its radio address")
    );
}

#[test]
fn only_drones_that_fly_need_an_address() {
    let more = "robots:\n  off: {enabled: false}\n  blank:\n  wand: {enabled: true, type: prop}\n  typo: {enabled: true, url: x}";
    let kinds = "robot_types:\n  prop: {connection: none, battery: {}}\n  bare:";
    let fleet = parse(
        &(FLEET
            .replace("robots:", more)
            .replace("robot_types:", kinds)
            + "other:\n"),
    )
    .unwrap();
    assert_eq!(fleet.drones.len(), 2);
    assert_eq!(
        fleet.warnings,
        ["robot \"typo\" has no `uri`, so it does not fly"]
    );
}

#[test]
fn a_controller_that_cannot_follow_is_refused_at_once_unless_it_is_replaced() {
    for stabilizer in ["{controller: 1}", "{estimator: 1}"] {
        let text = FLEET.replace(
            "locSrv: {extPosStdDev: 1e-3}",
            &format!("ring: , stabilizer: {stabilizer}"),
        );
        assert!(parse(&text).unwrap_err().contains("--controller mellinger"));
        let options = FleetOptions {
            controller: Some(Controller::Mellinger),
            mocap: None,
        };
        assert_eq!(
            Fleet::parse(&text, options).unwrap().drones[0].params["stabilizer.controller"],
            2.0
        );
    }
}

#[test]
fn crazyswarm_1_gets_its_addresses_and_a_dongle_per_channel() {
    let entry = |(id, channel)| {
        format!(
            "- {{id: {id}, channel: {channel}, initialPosition: [{id}, 0, 0], type: default}}\n"
        )
    };
    let text = format!(
        "crazyflies:\n{}",
        [(1, 90), (10, 80), (3, 90), (4, 80)].map(entry).concat()
    );
    let mut drones = parse(&text).unwrap().drones;
    assert_eq!(
        (drones[1].name.as_str(), drones[1].uri.as_str()),
        ("cf10", "radio://*/80/2M/E7E7E7E70A")
    );
    assert_eq!(
        drones[1].radio().unwrap().address,
        [0xE7, 0xE7, 0xE7, 0xE7, 10]
    );
    let dongles = |drones: &[Drone], plugged_in| {
        let mut drones = drones.to_vec();
        assign_dongles(&mut drones, plugged_in);
        drones
            .iter()
            .map(|drone| drone.dongle().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (dongles(&drones, 2), dongles(&drones, 0)),
        (vec![1, 0, 1, 0], vec![0; 4])
    );
    drones[0].uri = "radio://0/90/250K/E7E7E7E701".into();
    assert_eq!(dongles(&drones, 2), [0, 1, 1, 1]);
}

#[test]
fn the_mocap_file_names_the_system_and_places_single_markers() {
    let mocap = MocapFile::parse(MOCAP).unwrap();
    assert_eq!(
        (mocap.system.as_str(), format!("{:?}", mocap.options)),
        (
            "qualisys",
            r#"{"hostname": "10.0.0.5", "port": "22223"}"#.into()
        )
    );
    let marker = |keys: &str| {
        let options = FleetOptions {
            controller: None,
            mocap: Some(&mocap),
        };
        Fleet::parse(&FLEET.replace("tracking: vendor", keys), options)
            .map(|fleet| fleet.drones[0].marker)
    };
    assert_eq!(
        marker("enabled: true, marker: one"),
        Ok(Some(Vec3::z() / 8.0))
    );
    assert_eq!(
        marker("tracking: librigidbodytracker"),
        Ok(Some(Vec3::zeros()))
    );
    for keys in [
        "enabled: false",
        "tracking: vendor, marker: one",
        "enabled: true, marker: two",
    ] {
        assert_eq!(marker(keys), Ok(None));
    }
    assert!(
        marker("enabled: true, marker: three")
            .unwrap_err()
            .contains("marker_configurations")
    );
}
