//! Reading and writing files.

use std::io::{self, Read, Write};
use std::path::Path;

use potens_smtlib::Decoder;

/// The longest file, and the longest command on standard input.
pub(super) const MOST_BYTES: usize = 256 << 20;

pub(super) fn too_long() -> io::Error {
    io::Error::other(format!(
        "limit exceeded: the input may be at most {} MB",
        MOST_BYTES >> 20
    ))
}

fn about(path: &Path, verb: &str, error: &io::Error) -> io::Error {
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
        if source.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes)? > MOST_BYTES {
            Err(too_long())
        } else {
            Ok(Decoder::whole(bytes))
        }
    };
    read().map_err(|error| about(path, "read", &error))
}

/// Opens a file for adding to its end, and makes it if need be.
pub(super) fn append_to(path: &Path) -> io::Result<std::fs::File> {
    std::fs::File::options()
        .create(true)
        .append(true)
        .open(path)
        .map_err(|error| about(path, "write", &error))
}

/// Writes a file whole or not at all.
pub(super) fn write(path: &Path, text: &str) -> io::Result<()> {
    let write = || {
        // A device or a pipe cannot be replaced.
        if path
            .metadata()
            .is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
        {
            return std::fs::write(path, text);
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut file = tempfile::Builder::new()
            .prefix(".potens")
            .make_in(folder, |name| std::fs::File::create_new(name))?;
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| about(path, "write", &error))
}
