//! The rules that a flight can break.

use scenario::Scenario;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breach {
    Separation {
        agents: [usize; 2],
        limit: f64,
    },
    Clearance {
        agent: usize,
        limit: f64,
    },
    Bounds {
        agent: usize,
    },
    Tumble {
        agent: usize,
    },
    FlewInto {
        agent: usize,
        mover: usize,
    },
    PlanSeparation {
        agents: [usize; 2],
        limit: f64,
    },
    Limit {
        agent: usize,
        quantity: &'static str,
        reached: f64,
        limit: f64,
    },
}

impl Breach {
    /// Those whose bodies it is about.
    pub fn bodies(self) -> Vec<usize> {
        match self {
            Self::Separation { agents, .. } => agents.into(),
            Self::Clearance { agent, .. } | Self::Bounds { agent } | Self::Tumble { agent } => {
                vec![agent]
            }
            Self::FlewInto { .. } | Self::PlanSeparation { .. } | Self::Limit { .. } => Vec::new(),
        }
    }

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
            Self::PlanSeparation { agents, limit } => format!(
                "the plans of {} came closer than the limit of {limit:.3} m",
                agents.map(name).join(" and ")
            ),
            Self::Limit {
                agent,
                quantity,
                reached,
                limit,
            } => format!(
                "a plan of {} reaches {reached:.3} in {quantity}, and the limit is {limit}",
                name(agent)
            ),
            Self::FlewInto { agent, mover } => format!(
                "a plan of {} closes in on mover {mover} within its reach",
                name(agent)
            ),
            Self::Tumble { agent } => format!("{} tumbled", name(agent)),
            Self::Bounds { agent } => format!("{} left the bounds", name(agent)),
        }
    }
}
