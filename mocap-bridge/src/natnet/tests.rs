use std::net::{Ipv4Addr, UdpSocket};
use std::time::Duration;

use planner::basics::{Random, Vec3};
use proto::clock;

use super::*;
use crate::UpAxis;
use crate::capture::Feed;

fn bodies() -> Vec<Body> {
    let body = |id, name: &str, is_tracked| Body {
        id,
        name: Some(name.into()),
        position: Vec3::new(1.0, 2.0, 3.0),
        orientation: [0.5, -0.5, 0.5, 0.5],
        is_tracked,
    };
    vec![body(4, "cf4", true), body(9, "cf9", false)]
}

#[test]
fn every_layout_from_3_0_reads_back_and_survives_damage() {
    let mut random = Random::keyed(&[1]);
    for version in [(3, 0), (4, 0), (4, 1), (4, 2)] {
        let frame = encode::frame(version, 7, 5, &bodies(), &[Vec3::x()]);
        let models = encode::models(version, &bodies());
        let nameless = bodies()
            .into_iter()
            .map(|body| Body { name: None, ..body })
            .collect();
        assert_eq!(
            decode(&frame, version),
            Some(Packet::Frame {
                number: 7,
                bodies: nameless,
                markers: vec![Vec3::x()],
                ticks: Some([5, 5])
            })
        );
        assert_eq!(
            decode(&models, version),
            Some(Packet::Models(vec![(4, "cf4".into()), (9, "cf9".into())]))
        );
        for packet in [frame, models, encode::server_info(version, 1511, None)] {
            assert!((0..packet.len()).all(|end| decode(&packet[..end], version).is_none()));
            for _ in 0..3000 {
                let mut damaged = packet.clone();
                damaged[random.below(packet.len())] = random.bits() as u8;
                decode(&damaged, (2 + random.below(3) as u8, random.below(8) as u8));
            }
        }
    }
}

/// Answers one client, streams one Y-up frame at a time, and returns the first named body it gets.
fn first_body(group: Option<Ipv4Addr>) -> Body {
    let server = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket2::SockRef::from(&server)
        .set_multicast_if_v4(&Ipv4Addr::LOCALHOST)
        .unwrap();
    server.set_multicast_ttl_v4(0).unwrap();
    let data_port = UdpSocket::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let client = Client::start(Settings {
        server: server.local_addr().unwrap().to_string(),
        up: UpAxis::Y,
    })
    .unwrap();
    assert!(
        client
            .trouble(clock::now())
            .unwrap()
            .contains("no answer from a NatNet server at 127.0.0.1")
    );
    server
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    for _ in 0..60 {
        let (_, from) = server.recv_from(&mut [0; 512]).unwrap();
        server
            .send_to(&encode::server_info((4, 1), data_port, group), from)
            .unwrap();
        server
            .send_to(&encode::models((4, 1), &bodies()), from)
            .unwrap();
        server
            .send_to(
                &encode::frame((4, 1), 1, 0, &bodies(), &[]),
                group.map_or(from, |group| (group, data_port).into()),
            )
            .unwrap();
        let mut streamed =
            std::iter::from_fn(|| client.next_capture()).flat_map(|capture| capture.bodies);
        if let Some(body) = streamed.find(|body| body.name.as_deref() == Some("cf4")) {
            return body;
        }
    }
    panic!("no body came: {:?}", client.trouble(clock::now()));
}

#[test]
fn unicast_and_multicast_streams_arrive_named_and_turned_z_up() {
    for group in [None, Some(Ipv4Addr::new(239, 255, 42, 99))] {
        let body = first_body(group);
        assert_eq!(
            (body.position, body.orientation),
            (Vec3::new(1.0, -3.0, 2.0), [0.5, -0.5, -0.5, 0.5])
        );
    }
}

#[test]
fn a_frame_that_waited_on_its_way_keeps_its_age() {
    let server = UdpSocket::bind("127.0.0.1:0").unwrap();
    let client = Client::start(Settings {
        server: server.local_addr().unwrap().to_string(),
        up: UpAxis::Z,
    })
    .unwrap();
    let (_, from) = server.recv_from(&mut [0; 512]).unwrap();
    server
        .send_to(&encode::server_info((4, 1), 0, None), from)
        .unwrap();
    let mut stamps = Vec::new();
    // The server's clock says 10 ms apart, and they arrive at least 100 ms apart.
    for sent in [7_000_000, 7_010_000] {
        server
            .send_to(&encode::frame((4, 1), 1, sent, &bodies()[..1], &[]), from)
            .unwrap();
        let mut polls = (0..300).inspect(|_| std::thread::sleep(Duration::from_millis(100)));
        stamps.push(polls.find_map(|_| client.next_capture()).unwrap().time);
    }
    assert!(stamps[1] - stamps[0] < 90_000, "{stamps:?}");
}

#[test]
fn a_newer_server_is_asked_for_a_layout_that_we_know_and_one_that_ignores_that_is_named() {
    let server = UdpSocket::bind("127.0.0.1:0").unwrap();
    server
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    let client = Client::start(Settings {
        server: server.local_addr().unwrap().to_string(),
        up: UpAxis::Z,
    })
    .unwrap();
    let next_connect = || loop {
        let mut request = [0; 512];
        let (length, from) = server.recv_from(&mut request).unwrap();
        if request[..2] == [0, 0] {
            // A header, a name and two versions come before the options.
            return (request[268..length].to_vec(), from);
        }
    };
    let (options, from) = next_connect();
    assert_eq!(options, [0; 5]);
    server
        .send_to(&encode::server_info((4, 3), 0, None), from)
        .unwrap();
    assert!((0..20).any(|_| next_connect().0 == [0, 4, 2, 0, 0]));

    let warning_after = |extra_tail: &[u8]| {
        let frame = encode::frame((4, 2), 1, 7_000_000, &bodies()[..1], &[]);
        let longer = encode::message(7, &[&frame[4..], extra_tail].concat());
        server.send_to(&longer, from).unwrap();
        let mut polls = (0..300).inspect(|_| std::thread::sleep(Duration::from_millis(100)));
        polls.find_map(|_| client.next_capture()).unwrap();
        client.warning()
    };
    assert_eq!(warning_after(&[]), None);
    assert!(
        warning_after(&[0; 8])
            .unwrap()
            .contains("NatNet 4.3 frames do not tell us their age")
    );
}
