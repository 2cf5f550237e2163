use std::f64::consts::FRAC_PI_2;

use super::*;

#[test]
fn positions_read_the_same_however_they_were_saved() {
    for text in [
        "Time_msec,x,y,z,Red,Green,Blue\n0,0,0,1,9,9,9\n500,0.5,-1,1,9,9,9\n",
        "Time [msec];x [m];y [m];z [m]\n0;0;0;1\n\n500;0,5;-1;1\n;;;\n",
        "t,x,y,z,note\n0,0,0,1,start\n0.5,0.5,-1,1,",
        "\"time\n(ms)\",x,y,z,note\n0,0,0,1,\"take\noff\"\n500,0.5,-1,1,end",
        "time,x,y,z\n[ms],[m],[m],[m]\n0,0,0,1\n500,0.5,-1,1",
        "# a note\nz\tt\tx\ty\n1\t0\t0\t0\n1\t0.5\t0.5\t-1",
        "# t,x,y,z,vx,vy,vz\n0,0,0,1,0,0,0\n0.5,0.5,-1,1,0,0,0",
        "# t x y z\n0,0,0,1\n0.5,0.5,-1,1",
        "Flight 3\n,x_dot,time in s,posX,posY,posZ\n0,9,0,0,0,1\n1,9,0.5,0.5,-1,1",
        "t_ms,x,y,z\n0.000,0,0,1\n500.000,0.5,-1,1",
    ] {
        let track = parse(text).unwrap();
        assert_eq!(track.times, [0.0, 0.5], "{text}");
        assert_eq!(track.end(), Vec3::new(0.5, -1.0, 1.0), "{text}");
    }
}

#[test]
fn a_yaw_is_found_by_its_whole_name_and_read_in_its_unit() {
    for (names, cells, yaw) in [
        ("yaw (°)", "90", Some(FRAC_PI_2)),
        ("Yaw°", "90", Some(FRAC_PI_2)),
        ("yawDeg", "90", Some(FRAC_PI_2)),
        ("yaw_rate,yaw", "0.25,1", Some(1.0)),
        ("yaw rate [deg/s]", "9", None),
    ] {
        let track = parse(&format!("t,x,y,z,{names}\n0,0,0,1,{cells}")).unwrap();
        assert_eq!(track.yaw_at(0.0), yaw, "{names}");
    }
}

#[test]
fn polynomials_are_flown_one_after_the_other() {
    let piece = |x: &str| {
        format!(
            "2,{x},0,0,0,0,0,{0}1,0,0,0,0,0,0,0,0,0.5,0,0,0,0,0,0,\n",
            "0,".repeat(8)
        )
    };
    let track = parse(&(piece("0,0,0.25") + &piece("1,1,-0.25"))).unwrap();
    assert_eq!(track.duration_s(), 4.0);
    assert!((track.at(3.01) - Vec3::new(1.754975, 0.0, 1.0)).norm() < 1e-9);
    assert!((track.yaw_at(1.0).unwrap() - 0.5).abs() < 1e-9);
}

#[test]
fn a_flaw_is_named_with_its_line() {
    for (text, flaw) in [
        ("", "no rows"),
        ("1,2,3,4", "no header"),
        ("0,0,0,1,0,0,0\n2,1,0,1,0,0,0", "no header"),
        ("t,x,y,z\n0,0,0,1\n1,0,0", "line 3 has 3 columns"),
        ("t,x,y,z\n0,0,nan,1", "line 2: \"nan\""),
        ("t,x,y,z\n#REF!,0,0,1\n1,0,0,1", "line 2: \"#REF!\""),
        ("t,x,y,z\n1,0,0,1\n1,0,0,1", "line 3: its time"),
        ("t,x,y,z\ns,cm,cm,cm\n0,0,0,1", "no column `x` in m"),
        ("t,x_mm,y_mm,z_mm\n0,0,0,1", "no column `x` in m"),
        ("t (min),x,y,z\n0,0,0,1", "no column `time` in s or ms"),
        ("t,x,y,z,yaw (turns)\n0,0,0,1,1", "`yaw (turns)`"),
        ("t,x,y,z,yaw\u{FFFD}\n0,0,0,1,90", "not known to be a yaw"),
        ("t,x,y,z,yaw\ns,m,m,m,gon\n0,0,0,1,1", "`yaw gon`"),
        ("t,x,y,z,pos_x\n0,0,0,1,1", "`x` and `pos_x`"),
        (
            "t ms,x,y,z\n0,0,0,1\n\"1,500\",0.5,0,1",
            "line 3: \"1,500\"",
        ),
        ("t ms;x;y;z\n0;0;0;1\n2.000;1;0;1", "line 3: \"2.000\""),
        ("t;x;y;z\n0;0,5;0;1\n2.000;1;0;1", "line 3: \"2.000\""),
        (&format!("1e9{}", ",0".repeat(32)), "at most 3600 s"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(flaw), "{text}: {error}");
    }
}

#[test]
fn a_compiled_show_is_told_how_to_become_csv() {
    let error = read_track("show.SKYC".as_ref()).unwrap_err().to_string();
    assert!(error.contains("as Skybrush CSV"), "{error}");
}
