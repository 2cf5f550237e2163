//! The rules that a flight can break.

use scenario::Scenario;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Breach {
    Separation { agents: [usize; 2], limit: f64 },
    Clearance { agent: usize, limit: f64 },
    Bounds { agent: usize },
}

impl Breach {
    pub fn describe(self, scenario: &Scenario) -> String {
        let name = |agent| scenario.label(agent);
        match self {
            Self::Separation { agents, limit } => format!(
                "{} came closer than the limit of {limit:.3} m",
                agents.map(name).join(" and ")
            ),
            Self::Clearance { agent, limit } => format!(
                "{} came closer to an obstacle than the limit of {limit:.3} m",
                name(agent)
            ),
            Self::Bounds { agent } => format!("{} left the bounds", name(agent)),
        }
    }
}
