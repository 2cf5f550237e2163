//! A docker-compose project: the bridge, the orchestrator and one service per agent.

use std::fmt::Write;
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::folder::make_private_folder;
use crate::keys::Authority;

const AGENTS_MAX: usize = 200;
/// Where the orchestrator's container sees copies of the input files, under their own paths.
const INPUT: &str = "/input";

pub struct Compose<'a> {
    pub agents: usize,
    /// The scenario and the flags of `mc-swarm run`.
    pub arguments: &'a [String],
    /// The files that those name.
    pub inputs: &'a [PathBuf],
}

/// YAML takes JSON. Compose would expand a `$`.
fn list(words: &[&str]) -> String {
    let quoted: Vec<_> = words
        .iter()
        .map(|word| serde_json::json!(word).to_string().replace('$', "$$"))
        .collect();
    format!("[{}]", quoted.join(", "))
}

/// Where a path of ours leads under `root`, with every folder on the way made, since `..` needs them.
fn mirror(root: &Path, path: &Path) -> Result<PathBuf> {
    let mut mirrored = root.to_owned();
    for component in std::path::absolute(path)?.components() {
        fs::create_dir_all(&mirrored)?;
        match component {
            Component::Normal(name) => mirrored.push(name),
            Component::ParentDir if mirrored != root => {
                mirrored.pop();
            }
            _ => {}
        }
    }
    Ok(mirrored)
}

pub fn compose(project: &Compose, out: &Path) -> Result<()> {
    ensure!(
        project.agents <= AGENTS_MAX,
        "a compose project takes at most {AGENTS_MAX} agents; use `sim` for more"
    );
    make_private_folder(out)?;
    let input = out.join("input");
    let mut arguments = project.arguments.to_vec();
    let mut working_dir = PathBuf::from(INPUT);
    fs::create_dir(out.join("out")).and(fs::create_dir(&input))?;
    for file in project.inputs {
        fs::copy(file, mirror(&input, file)?)
            .with_context(|| format!("{}: cannot be copied", file.display()))?;
        match file.to_str() {
            Some(text) if file.is_absolute() => {
                let names_it =
                    |word: &&mut String| **word == text || **word == format!("--world={text}");
                for word in arguments.iter_mut().filter(names_it) {
                    word.insert_str(word.len() - text.len(), INPUT);
                }
            }
            _ => working_dir = format!("{INPUT}{}", std::env::current_dir()?.display()).into(),
        }
    }

    let authority = Authority::new()?;
    authority.issue_bridge(&out.join("bridge"), "bridge", project.agents)?;
    let mut text = include_str!("compose.yaml").to_owned();
    let mut service = |name: &str, words: &[&str], more: &str| {
        let command = list(&[words, &["--bridge", "bridge:7447", "--keys", "/keys"]].concat());
        write!(
            text,
            "  {name}:\n    <<: *node\n    command: {command}\n    volumes:\n      - ./{name}/keys:/keys:ro\n{more}"
        )
    };
    service("bridge", &["mocap-bridge"], "")?;
    for id in 0..project.agents {
        authority.issue(&out.join(format!("agent-{id}")), &format!("agent-{id}"))?;
        service(
            &format!("agent-{id}"),
            &["agent", "--id", &id.to_string()],
            "",
        )?;
    }
    authority.issue(&out.join("orchestrator"), "orchestrator")?;
    let words: Vec<_> = ["run"]
        .into_iter()
        .chain(arguments.iter().map(String::as_str))
        .chain(["--attach", "--out", "/out"])
        .collect();
    let working_dir = list(&[&working_dir.to_string_lossy()]);
    let mounts = format!(
        "      - ./input:{INPUT}:ro\n      - ./out:/out\n    working_dir: {}\n",
        &working_dir[1..working_dir.len() - 1]
    );
    service("orchestrator", &words, &mounts)?;
    Ok(fs::write(out.join("compose.yaml"), text)?)
}
