//! `potens setup why3`: the driver and the configuration that make potens a prover of Why3.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};

use super::files;

const DRIVER: &str = include_str!("potens.drv");
pub(super) const DRIVER_FILE: &str = "potens.drv";
pub(super) const CONFIGURATION_FILE: &str = "potens.conf";

/// How the two files open, in every release.
const DRIVER_OPENING: &str = "(* The driver that makes potens a prover of Why3.";
const CONFIGURATION_OPENING: &str = "[prover]\nname = \"potens\"\n";

pub(super) fn is_driver(text: &str) -> bool {
    text.starts_with(DRIVER_OPENING)
}

pub(super) fn is_configuration(text: &str) -> bool {
    text.starts_with(CONFIGURATION_OPENING)
}

/// Where the command that was started as `program` is. The running executable may be Python instead.
fn locate(program: &OsStr) -> io::Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = if Path::new(program).components().count() > 1 {
        Some(program.into())
    } else {
        let mut candidates = std::env::split_paths(&path).map(|folder| folder.join(program));
        candidates.find(|candidate| candidate.is_file())
    };
    found.map_or_else(std::env::current_exe, path::absolute)
}

fn text_of(path: &Path) -> io::Result<&str> {
    let refusal = || io::Error::other(format!("the path {} is not UTF-8", path.display()));
    path.to_str().ok_or_else(refusal)
}

/// `text` as a string of a configuration, or as one word of a command.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// The words of `program` as a command that runs from any folder.
fn command(program: &[OsString]) -> io::Result<String> {
    let (executable, arguments) = program
        .split_first()
        .ok_or_else(|| io::Error::other("the name of this program is not known"))?;
    let word = |word: &Path| Ok(quoted(&text_of(word)?.replace('%', "%%")));
    let words = [word(&locate(executable)?)]
        .into_iter()
        .chain(arguments.iter().map(|argument| word(argument.as_ref())));
    Ok(words.collect::<io::Result<Vec<_>>>()?.join(" "))
}

fn configuration(program: &[OsString], driver: &Path) -> io::Result<String> {
    let program = command(program)?;
    Ok(format!(
        "{CONFIGURATION_OPENING}version = {}\ncommand = {}\ndriver = {}\n",
        quoted(env!("CARGO_PKG_VERSION")),
        quoted(&format!("{program} --sets finite --timeout %t %f")),
        quoted(text_of(driver)?),
    ))
}

/// Makes `folder`. Only then is it known which files its path leads to.
pub(super) fn make_folder(folder: &Path) -> io::Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| files::about(folder, "create", &error))
}

/// Writes `potens.drv` and `potens.conf` into `folder`, and says how to use them.
pub(super) fn set_up(
    program: &[OsString],
    folder: &Path,
    output: &mut dyn Write,
) -> io::Result<()> {
    let whole = path::absolute(folder)?;
    let driver = whole.join(DRIVER_FILE);
    let path = whole.join(CONFIGURATION_FILE);
    let configuration = configuration(program, &driver)?;
    files::write(&driver, DRIVER)?;
    files::write(&path, &configuration)?;
    let path = shlex::try_quote(text_of(&path)?).map_err(io::Error::other)?;
    writeln!(
        output,
        "why3 --extra-config {path} prove -P potens FILE.mlw"
    )
}
