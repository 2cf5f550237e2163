use planner::Aabb;
use planner::basics::Vec3;

use super::*;
use crate::error::Parsed;
use crate::settings::WorldSettings;

const POINTS: [[f32; 3]; 3] = [[0.05, -0.05, 1.05], [f32::NAN; 3], [0.15, -0.01, 1.01]];
const TEXT: &str = "7 0.05 -0.05 1.05\n7 nan nan nan\r\n\n7 0.15 -0.01 1.01\n";

fn pcd_file(encoding: &str, body: &[u8]) -> Vec<u8> {
    let header = "# .PCD v0.7\nFIELDS i x y z\nSIZE 1 4 4 4\nTYPE U F F F\nCOUNT 1 1 1 1\nWIDTH 3\nHEIGHT 1\nPOINTS 3";
    [format!("{header}\nDATA {encoding}\n").as_bytes(), body].concat()
}

fn ply_file(encoding: &str, body: &[u8]) -> Vec<u8> {
    let fields = "property uchar i\nproperty float x\nproperty float y\nproperty float z";
    let faces = "element face 0\nproperty list uchar int vertex_indices";
    [
        format!("ply\nformat {encoding} 1.0\nelement vertex 3\n{fields}\n{faces}\nend_header\n")
            .as_bytes(),
        body,
    ]
    .concat()
}

/// The same points in each encoding.
pub(crate) fn clouds() -> [Vec<u8>; 6] {
    let rows = |word: fn(f32) -> [u8; 4]| {
        POINTS
            .map(|point| [&[7], point.map(word).as_flattened()].concat())
            .concat()
    };
    let column = |axis: usize| {
        [
            &[11],
            POINTS.map(|point| point[axis].to_le_bytes()).as_flattened(),
        ]
        .concat()
    };
    // One 7 and no copy can give three, so they are written out.
    let packed = [vec![2, 7, 7, 7], column(0), column(1), column(2)].concat();
    let sizes = [packed.len() as u32, 39].map(u32::to_le_bytes);
    [
        pcd_file("ascii", TEXT.as_bytes()),
        pcd_file("binary", &rows(f32::to_le_bytes)),
        pcd_file(
            "binary_compressed",
            &[sizes.as_flattened(), &packed].concat(),
        ),
        ply_file("ascii", TEXT.as_bytes()),
        ply_file("binary_little_endian", &rows(f32::to_le_bytes)),
        ply_file("binary_big_endian", &rows(f32::to_be_bytes)),
    ]
}

fn read_with(bytes: &[u8], settings: &WorldSettings) -> Parsed<Vec<Aabb>> {
    let mut cells = Cells::new(settings);
    let read = if bytes.starts_with(b"ply") { ply } else { pcd };
    read(bytes, &mut cells).and_then(|()| cells.into_boxes())
}

pub(crate) fn read(bytes: &[u8]) -> Parsed<Vec<Aabb>> {
    read_with(bytes, &WorldSettings::default())
}

#[test]
fn every_encoding_gives_the_same_box_and_none_may_be_cut_short() {
    let expected = Aabb {
        min: Vec3::new(0.0, -0.1, 1.0),
        max: Vec3::new(0.2, 0.0, 1.1),
    };
    for cloud in clouds() {
        assert_eq!(read(&cloud), Ok(vec![expected]));
        // A text cut within its last number is still a cloud.
        assert!((0..cloud.len() - 4).all(|end| read(&cloud[..end]).is_err()));
        let above = WorldSettings {
            floor: Some(1.02),
            resolution: Some(0.5),
            ..Default::default()
        };
        assert_eq!(
            read_with(&cloud, &above).unwrap()[0].max,
            Vec3::new(0.5, 0.0, 1.5)
        );
    }
}

#[test]
fn a_cloud_that_would_lose_obstacles_is_refused() {
    for (index, old, new, expected) in [
        (0, "POINTS 3", "POINTS 2", "more points"),
        (0, "POINTS 3", "POINTS 99999999999", "over the limit"),
        (0, "i x y z", "i x y h", "no field `z`"),
        (0, "0.15", "0,15", "line 13"),
        (0, "0.15", "1500", "metres"),
        (3, "vertex 3", "vertex 2", "more points"),
        (3, "face 0", "face 1", "line 8: it is a mesh"),
    ] {
        let text = String::from_utf8(clouds()[index].clone())
            .unwrap()
            .replace(old, new);
        let error = read(text.as_bytes()).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_packed_copy_may_overlap_its_end_but_not_its_start() {
    assert_eq!(
        lzf::unpack(&[1, 4, 5, 0xE0, 1, 1], 12),
        Some([4, 5].repeat(6))
    );
    assert_eq!(lzf::unpack(&[1, 4, 5, 0x20, 2], 5), None);
}
