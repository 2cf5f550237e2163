//! Writes NatNet packets: a client's requests, and the software server's answers from 3.0 on.

use std::net::Ipv4Addr;

use planner::basics::Vec3;

use super::decode::Version;
use super::ids::{CONNECT, FRAME, MODELS, NAME_BYTES, SERVER_INFO};
use crate::capture::Body;

pub(crate) fn message(id: u16, payload: &[u8]) -> Vec<u8> {
    [
        &id.to_le_bytes(),
        &(payload.len() as u16).to_le_bytes(),
        payload,
    ]
    .concat()
}

fn introduction(version: Version) -> Vec<u8> {
    let mut bytes = b"mc-swarm".to_vec();
    bytes.resize(NAME_BYTES, 0);
    bytes.extend([[version.0, version.1, 0, 0]; 2].concat());
    bytes
}

/// A server that unicasts then streams in `layout`. `None` leaves it the choice.
pub(crate) fn connect(layout: Option<Version>) -> Vec<u8> {
    let (major, minor) = layout.unwrap_or_default();
    // The first byte would ask for subscribed data only.
    let options = vec![0, major, minor, 0, 0];
    message(CONNECT, &[introduction((4, 1)), options].concat())
}

/// The server's clock counts microseconds.
pub(crate) fn server_info(version: Version, data_port: u16, group: Option<Ipv4Addr>) -> Vec<u8> {
    let address = group.unwrap_or(Ipv4Addr::UNSPECIFIED).octets();
    let stream = [
        &1_000_000u64.to_le_bytes()[..],
        &data_port.to_le_bytes(),
        &[group.is_some().into()],
        &address,
    ]
    .concat();
    message(SERVER_INFO, &[introduction(version), stream].concat())
}

/// From 4.1 a section or entry states its size.
fn sized(version: Version, head: usize, body: &[u8]) -> Vec<u8> {
    let size = (body.len() as i32).to_le_bytes();
    [
        &(head as i32).to_le_bytes()[..],
        if version >= (4, 1) { &size[..] } else { &[] },
        body,
    ]
    .concat()
}

pub(crate) fn models(version: Version, bodies: &[Body]) -> Vec<u8> {
    let mut payload = (bodies.len() as i32).to_le_bytes().to_vec();
    for body in bodies {
        let name = body.name.as_deref().unwrap_or("").as_bytes();
        // No parent, no offset, no markers.
        let offset = vec![0; if version >= (4, 2) { 28 } else { 12 }];
        let entry = [
            name,
            &[0],
            &body.id.to_le_bytes(),
            &(-1i32).to_le_bytes(),
            &offset,
            &[0; 4],
        ]
        .concat();
        payload.extend(sized(version, 1, &entry));
    }
    message(MODELS, &payload)
}

/// As Motive lists them among the labelled ones: with no model, and flagged.
fn unlabelled(markers: &[Vec3]) -> Vec<u8> {
    const FLAGS: u16 = 0x12;
    let mut bytes = Vec::new();
    for (marker, id) in markers.iter().zip(50_000i32..) {
        let size_m = [&0.009];
        bytes.extend(id.to_le_bytes());
        bytes.extend(
            marker
                .iter()
                .chain(size_m)
                .flat_map(|&x| (x as f32).to_le_bytes()),
        );
        bytes.extend(FLAGS.to_le_bytes());
        bytes.extend(0f32.to_le_bytes());
    }
    bytes
}

pub(crate) fn frame(
    version: Version,
    number: i32,
    time_us: u64,
    bodies: &[Body],
    markers: &[Vec3],
) -> Vec<u8> {
    let mut section = Vec::new();
    for body in bodies {
        section.extend(body.id.to_le_bytes());
        let position = body.position.iter();
        let marker_error = [&0.0005];
        section.extend(
            position
                .chain(&body.orientation)
                .chain(marker_error)
                .flat_map(|&x| (x as f32).to_le_bytes()),
        );
        section.extend([body.is_tracked.into(), 0]);
    }
    let empty = sized(version, 0, &[]);
    let is_new = version >= (4, 1);
    // Marker sets and the older list of markers come first. Skeletons, assets from 4.1, labelled
    // markers, force plates and devices follow the bodies.
    let sections = [
        empty.repeat(2),
        sized(version, bodies.len(), &section),
        empty.repeat(1 + usize::from(is_new)),
        sized(version, markers.len(), &unlabelled(markers)),
        empty.repeat(2),
    ];
    let timecode = [0; 8];
    let stamp = (time_us as f64 / 1e6).to_le_bytes();
    let tail = vec![0; if is_new { 14 } else { 6 }];
    let parts = [
        &number.to_le_bytes()[..],
        &sections.concat(),
        &timecode,
        &stamp,
        &time_us.to_le_bytes().repeat(3),
        &tail,
    ];
    message(FRAME, &parts.concat())
}
