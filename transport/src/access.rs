//! Who may publish what, under mutual TLS.

use serde_json::{Value, json};

/// Zenoh's `access_control` setting. Any key may listen. It may publish only under its
/// certificate's name, and the bridge's own keys are open to nobody.
pub(crate) fn rules(agents: usize) -> Value {
    let mut holders = Vec::new();
    for name in ["orchestrator", "mocap"] {
        holders.push((name.to_owned(), vec![format!("mc-swarm/{name}/**")]));
    }
    for agent in 0..agents {
        let keys = vec![
            format!("mc-swarm/agent/{agent}/*"),
            format!("mc-swarm/vehicle/{agent}/*"),
        ];
        holders.push((format!("agent-{agent}"), keys));
    }

    let everything = ["mc-swarm/**".to_owned()];
    let mut rules = vec![
        allow(
            "subscribe",
            "declare_subscriber",
            &["ingress", "egress"],
            &everything,
        ),
        allow("hear", "put", &["egress"], &everything),
    ];
    let mut subjects = Vec::new();
    let mut policies = Vec::new();
    for (name, keys) in &holders {
        rules.push(allow(name, "put", &["ingress"], keys));
        subjects.push(json!({ "id": name, "cert_common_names": [name] }));
        policies.push(json!({ "rules": ["subscribe", "hear", name], "subjects": [name] }));
    }
    json!({
        "enabled": true,
        "default_permission": "deny",
        "rules": rules,
        "subjects": subjects,
        "policies": policies,
    })
}

fn allow(id: &str, message: &str, flows: &[&str], keys: &[String]) -> Value {
    json!({
        "id": id,
        "permission": "allow",
        "messages": [message],
        "flows": flows,
        "key_exprs": keys,
    })
}
