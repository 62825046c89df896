//! Building and testing the Python package, in an environment of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::ensure;

use crate::{files, run, target, without_own_package};

/// A new release of a linter can have new complaints, so the versions are bounded.
const TOOLS: [&str; 5] = [
    "maturin~=1.16",
    "mypy~=2.5.0",
    "pytest~=9.2",
    "ruff~=0.17.8",
    "z3-solver~=5.5.0",
];

/// A virtual environment.
struct Environment(PathBuf);

impl Environment {
    fn at(folder: PathBuf) -> anyhow::Result<Environment> {
        if !folder.join("bin/pip").exists() {
            run(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        }
        Ok(Environment(folder))
    }

    /// One of its programs, with arguments.
    fn command(&self, line: &str) -> Command {
        let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
        let mut command = without_own_package(self.0.join("bin").join(program));
        command.args(arguments.split_whitespace());
        command
    }

    /// The one under `target`, with the tools.
    fn for_development() -> anyhow::Result<Environment> {
        let environment = Environment::at(target().join("python"))?;
        run(environment.command("pip install --quiet").args(TOOLS))?;
        Ok(environment)
    }

    /// Builds a wheel with a profile of Cargo, and installs it.
    fn install_wheel(&self, profile: &str) -> anyhow::Result<()> {
        let folder = target().join("wheels").join(profile);
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        let build = format!("maturin build --strip --profile {profile} --out");
        run(self.command(&build).arg(&folder))?;
        let mut install = self.command("pip install --quiet --force-reinstall");
        run(install.args(files(&folder, "whl")?))
    }
}

/// Runs the linter, the type checker and the tests.
pub fn test() -> anyhow::Result<()> {
    let environment = Environment::for_development()?;
    for check in ["ruff format --check python", "ruff check python", "mypy"] {
        run(&mut environment.command(check))?;
    }
    environment.install_wheel("dev")?;
    run(&mut environment.command("pytest --quiet"))
}

/// An interpreter that has the package of this checkout.
pub(crate) fn with_todays_package() -> anyhow::Result<PathBuf> {
    let environment = Environment::for_development()?;
    environment.install_wheel("dev")?;
    Ok(environment.0.join("bin/python"))
}

/// Times a release build beside Z3Py.
pub fn bench() -> anyhow::Result<()> {
    let environment = Environment::for_development()?;
    environment.install_wheel("release")?;
    // Without `-I` the sources beside the script would hide the installed package.
    run(&mut environment.command("python -I python/benchmark.py"))
}

/// Installs the package from a git repository into an environment in `folder`, and uses it there.
pub(crate) fn install_from(repository: &str, folder: &Path) -> anyhow::Result<()> {
    let environment = Environment::at(folder.join("python"))?;
    let mut install = environment.command("pip install --quiet");
    run(install.arg(format!("git+{repository}")))?;
    let program = "from potens import *; x = Int('x'); prove(Count(x, And(0 <= x, x < 9)) == 9)";
    let mut python = environment.command("python -c");
    let answer = python.arg(program).current_dir(folder).output()?;
    ensure!(
        answer.stdout == b"proved\n",
        "the installed package gives a wrong answer"
    );
    run(&mut environment.command("potens --version"))
}
