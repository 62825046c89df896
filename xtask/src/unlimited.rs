//! A solver passes on the limits that it is given, and never makes unlimited ones.

use std::fs;

use anyhow::ensure;

use crate::{files, root};

/// Where limits start, because a caller has given none.
const ORIGINS: [&str; 7] = [
    "potens/src/command/watch.rs",
    "potens/src/session/queries.rs",
    "potens/src/session/mod.rs",
    "potens-core/src/typed/mod.rs",
    "potens-python/src/lib.rs",
    "potens-python/src/session.rs",
    "potens-smtlib/src/reader.rs",
];

/// Fails if any other source of a crate has `Limits::default()`, outside its comments and its tests.
pub(crate) fn forbid() -> anyhow::Result<()> {
    for folder in fs::read_dir(root().join("crates"))? {
        for path in files(&folder?.path().join("src"), "rs")? {
            if path.ends_with("tests.rs") || ORIGINS.iter().any(|origin| path.ends_with(origin)) {
                continue;
            }
            let text = fs::read_to_string(&path)?;
            let lines = text.lines().take_while(|&line| line != "mod tests {");
            let mut code = lines.filter(|line| !line.trim_start().starts_with("//"));
            ensure!(
                !code.any(|line| line.contains("Limits::default()")),
                "{} makes unlimited limits; pass on those of the check",
                path.display()
            );
        }
    }
    Ok(())
}
