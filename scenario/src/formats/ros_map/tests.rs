use super::*;

pub(crate) const YAML: &str = "image: m.pgm\nresolution: 0.5\norigin: [-1.0, 2.0, 0.0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";
/// A wall in the top left corner, and an unknown pixel in the bottom right.
pub(crate) const PGM: &[u8] = b"P5\n# made by hand\n3 2\n255\n\x00\x00\xFE\xFE\xFE\xCD";

fn walls_with(yaml: &str, image: &[u8], settings: &WorldSettings) -> Parsed<Vec<Aabb>> {
    let bounds = Aabb {
        min: Vec3::new(-5.0, -5.0, 0.3),
        max: Vec3::new(5.0, 5.0, 2.5),
    };
    Map::parse(yaml)?.walls(&Image::decode(image)?, settings, Some(bounds))
}

pub(crate) fn walls(yaml: &str, image: &[u8]) -> Parsed<Vec<Aabb>> {
    walls_with(yaml, image, &WorldSettings::default())
}

#[test]
fn the_first_row_is_the_top_and_walls_reach_the_ceiling() {
    let wall = Aabb {
        min: Vec3::new(-1.0, 2.5, 0.0),
        max: Vec3::new(0.0, 3.0, 2.5),
    };
    assert_eq!(walls(YAML, PGM), Ok(vec![wall]));
    assert_eq!(
        walls(YAML, b"P2 3 2 1000 0 100 990\n990 990 800"),
        Ok(vec![wall])
    );
    assert_eq!(
        walls(
            &YAML.replace("negate: 0", "negate: true"),
            b"P2 3 2 9 9 9 0 0 0 0"
        ),
        Ok(vec![wall])
    );
    assert_eq!(
        walls(&format!("{YAML}mode: raw"), b"P2 3 2 255 100 90 0 0 0 255"),
        Ok(vec![wall])
    );
    let coarse = WorldSettings {
        resolution: Some(1.0),
        height: Some(1.0),
        ..Default::default()
    };
    let cell = Aabb {
        min: Vec3::new(-1.0, 2.0, 0.0),
        max: Vec3::new(0.0, 3.0, 1.0),
    };
    assert_eq!(walls_with(YAML, PGM, &coarse), Ok(vec![cell]));
}

#[test]
fn unknown_pixels_and_all_beside_the_image_can_count_as_occupied() {
    let settings = WorldSettings {
        unknown: Some(Unknown::Occupied),
        ..Default::default()
    };
    let all = walls_with(&YAML.replace("0.196", "0.25"), PGM, &settings).unwrap();
    let is_solid = |x, y| {
        all.iter()
            .any(|wall| wall.min < Vec3::new(x, y, 1.0) && Vec3::new(x, y, 1.0) < wall.max)
    };
    assert!(is_solid(0.25, 2.25) && is_solid(-4.9, 2.25) && is_solid(0.25, 4.9));
    assert!(!is_solid(-0.25, 2.25) && !is_solid(0.25, 2.75));
}

#[test]
fn a_doubtful_map_is_refused() {
    assert!((0..PGM.len()).all(|end| walls(YAML, &PGM[..end]).is_err()));
    assert!(
        walls(YAML, b"P5 99999 99999 255 ")
            .unwrap_err()
            .contains("crop it")
    );
    for (old, new, expected) in [
        ("2.0, 0.0", "2.0, 0.3", "yaw"),
        ("0.65", "65", "occupied_thresh"),
        ("negate: 0\n", "", "negate"),
    ] {
        assert!(
            walls(&YAML.replace(old, new), PGM)
                .unwrap_err()
                .contains(expected),
            "{new}"
        );
    }
}
