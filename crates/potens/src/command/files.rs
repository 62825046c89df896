//! Reading and writing files.

use std::io::{self, Read, Write};
use std::path::Path;

use potens_smtlib::decoded;

use super::identity::{self, Stream};

/// The longest file, and the longest command on standard input.
pub(super) const MOST_BYTES: usize = 256 << 20;

pub(super) fn too_long() -> io::Error {
    io::Error::other(format!(
        "limit exceeded: the input may be at most {} MB",
        MOST_BYTES >> 20
    ))
}

pub(super) fn about(path: &Path, verb: &str, error: &io::Error) -> io::Error {
    io::Error::other(format!("cannot {verb} {}: {error}", path.display()))
}

/// The text of a file, or of standard input if `path` is `-`.
pub(super) fn read(path: &Path) -> io::Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        let source: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            let file = std::fs::File::open(path)?;
            bytes.reserve(
                usize::try_from(file.metadata()?.len())
                    .ok()
                    .filter(|&length| length <= MOST_BYTES)
                    .ok_or_else(too_long)?,
            );
            Box::new(file)
        };
        if decoded(source)
            .take(MOST_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?
            > MOST_BYTES
        {
            Err(too_long())
        } else {
            String::from_utf8(bytes).map_err(io::Error::other)
        }
    };
    read().map_err(|error| about(path, "read", &error))
}

/// Opens a file for adding to its end, and makes it if need be.
pub(super) fn append_to(path: &Path) -> io::Result<std::fs::File> {
    match Stream::writing_to(path) {
        Some(stream) => stream.duplicate(),
        None => std::fs::File::options()
            .create(true)
            .append(true)
            .open(path),
    }
    .map_err(|error| about(path, "write", &error))
}

/// Writes a file whole or not at all. [`Outputs`](super::outputs::Outputs) has said that it may be replaced.
pub(super) fn write(path: &Path, text: &str) -> io::Result<()> {
    let write = || {
        if let Some(stream) = Stream::writing_to(path) {
            return stream.duplicate()?.write_all(text.as_bytes());
        }
        // A device, a pipe or an open descriptor cannot be replaced.
        if identity::names_descriptor(path) || (path.exists() && !path.is_file()) {
            return std::fs::write(path, text);
        }
        let path = identity::resolved(path)?;
        let folder = path.parent().unwrap_or(&path);
        let mut file = tempfile::Builder::new()
            .prefix(".potens")
            .make_in(folder, |name| std::fs::File::create_new(name))?;
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(&path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| about(path, "write", &error))
}
