//! Chooses the Python library that reads a mocap system, and starts it.

use std::ffi::OsString;
use std::process::{Child, Command, Stdio};

use super::{ROS, Settings};

/// Those in the wheel of motioncapture 1.1.
const SYSTEMS: [&str; 5] = ["vicon", "qualisys", "vrpn", "optitrack", "mock"];

#[derive(Clone, Copy)]
pub(crate) struct Reader {
    module: &'static str,
    source: &'static str,
    /// If Python lacks the module.
    cure: &'static str,
    pub gives_markers: bool,
    /// Whether a pose that was held up on the network counts as old.
    pub tells_ages: bool,
}

const MOTIONCAPTURE: Reader = Reader {
    module: "motioncapture",
    source: include_str!("relay.py"),
    cure: "run `pip install motioncapture` there",
    gives_markers: false,
    tells_ages: false,
};
const QTM_RT: Reader = Reader {
    module: "qtm_rt",
    source: include_str!("qualisys.py"),
    cure: "run `pip install qtm-rt` there",
    gives_markers: true,
    tells_ages: true,
};
const RCLPY: Reader = Reader {
    module: "rclpy",
    source: include_str!("ros.py"),
    cure: "source your ROS 2 installation first",
    gives_markers: false,
    tells_ages: true,
};

/// That of the environment that we were installed into, if there is one.
pub(super) fn python() -> OsString {
    let beside_us = || {
        Some(std::env::current_exe().ok()?.with_file_name("python3")).filter(|path| path.exists())
    };
    std::env::var_os("MC_SWARM_PYTHON")
        .or_else(|| beside_us().map(Into::into))
        .unwrap_or("python3".into())
}

impl Reader {
    pub fn of(system: &str) -> Self {
        match system {
            ROS => RCLPY,
            "qualisys" if QTM_RT.is_installed() || !MOTIONCAPTURE.is_installed() => QTM_RT,
            _ => MOTIONCAPTURE,
        }
    }

    fn is_installed(&self) -> bool {
        let program = format!(
            "import sys; sys.path = [p for p in sys.path if p]; import {}",
            self.module
        );
        let import = Command::new(python())
            .args(["-c", &program])
            .stdin(Stdio::null())
            .output();
        import.is_ok_and(|output| output.status.success())
    }

    /// What this computer lacks to read the system. It contacts nobody.
    pub fn lack(&self, system: &str) -> Option<String> {
        if system != ROS && !SYSTEMS.contains(&system) {
            return Some(format!(
                "PyPI's motioncapture cannot read the mocap system {system:?}, but only {}; publish its poses on {}",
                SYSTEMS.join(", "),
                proto::keys::EXTERNAL_POSE
            ));
        }
        let Self { module, cure, .. } = self;
        (!self.is_installed()).then(|| {
            format!(
                "{system} needs {module}, which {:?} lacks; {cure}",
                python()
            )
        })
    }

    /// It prints a line of JSON for each frame.
    pub(super) fn start(
        &self,
        Settings {
            system, options, ..
        }: &Settings,
    ) -> std::io::Result<Child> {
        let arguments =
            serde_json::json!([self.source, self.cure, system, options, std::process::id()]);
        Command::new(python())
            .args(["-c", include_str!("launch.py"), &arguments.to_string()])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
    }
}
