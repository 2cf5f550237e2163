use planner::basics::Vec3;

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
        [
            r#"the key "robots.typo.url" is ignored; did you mean `uri`?"#,
            "robot \"typo\" has no `uri`, so it does not fly"
        ]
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
    let refusal = marker("tracking: vicon").unwrap_err();
    assert!(refusal.contains("write `vendor`"), "{refusal}");
    for keys in [
        "enabled: false",
        "tracking: Vendor",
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

const ONE: &str = "robots:
  cf1: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E701', initial_position: [0, 0, 0], type: t}
robot_types:
  t:
    battery: {voltage_warning: 3.9}
";

#[test]
fn a_key_that_is_nearly_ours_gets_a_warning_and_crazyswarms_own_get_none() {
    let slips = ONE
        .replace("type: t", "type: t, rigidBody: a")
        .replace("_warning", "_wraning");
    assert_eq!(
        parse(&slips).unwrap().warnings,
        [
            r#"the key "robots.cf1.rigidBody" is ignored; did you mean `rigid_body`?"#,
            r#"the key "robot_types.t.battery.voltage_wraning" is ignored; did you mean `voltage_warning`?"#
        ]
    );
    let theirs =
        format!("{ONE}    big_quad: false\nall:\n  firmware_logging: {{enabled: false}}\n");
    assert_eq!(parse(&theirs).unwrap().warnings, [""; 0]);
}

#[test]
fn a_uri_may_leave_out_what_cflib_lets_it() {
    for short in ["radio://0/80", "radio://0/80/2M", "radio://0/80/2M/"] {
        let fleet = parse(&ONE.replace("radio://0/80/2M/E7E7E7E701", short)).unwrap();
        assert_eq!(fleet.drones[0].uri, "radio://0/80/2M/E7E7E7E7E7");
    }
}

#[test]
fn a_parameter_may_be_hexadecimal_or_a_truth_value() {
    let with = |values: &str| {
        parse(&format!(
            "{ONE}all:\n  firmware_params:\n    a: {{{values}}}"
        ))
    };
    let params = &with("b: 0x00FF00, c: true, d: 1e-3, e: 0b11")
        .unwrap()
        .drones[0]
        .params;
    assert!(params.values().eq(&[65280.0, 1.0, 0.001, 3.0]));
    assert!(
        with("b: green")
            .unwrap_err()
            .contains("\"green\" is not a number")
    );
}

#[test]
fn a_no_break_space_is_named_with_its_place_unless_it_is_in_a_comment() {
    let flaw = parse(&ONE.replace("battery: ", "battery:\u{A0}")).unwrap_err();
    assert_eq!(
        flaw,
        "line 5, column 13 has a no-break space; type a plain space"
    );
    assert!(parse(&format!("# 3\u{A0}drones\n{ONE}")).is_ok());
}
