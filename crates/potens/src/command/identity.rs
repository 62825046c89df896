//! Telling whether two paths, or a path and a standard stream, lead to one regular file.
//!
//! Devices and pipes hold no data to lose, so they are never the same as anything. Opening a pipe could also block.

use std::fmt;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use same_file::Handle;

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// A standard stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stream {
    Input,
    Output,
    Error,
}

impl fmt::Display for Stream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Stream::Input => "standard input",
            Stream::Output => "standard output",
            Stream::Error => "standard error",
        })
    }
}

impl Stream {
    /// The stream that the shell has sent to the regular file at `path`.
    pub(super) fn writing_to(path: &Path) -> Option<Stream> {
        [Stream::Output, Stream::Error]
            .into_iter()
            .find(|stream| stream.is_at(path))
    }

    fn handle(self) -> io::Result<Handle> {
        match self {
            Stream::Input => Handle::stdin(),
            Stream::Output => Handle::stdout(),
            Stream::Error => Handle::stderr(),
        }
    }

    fn regular_file(self) -> Option<Handle> {
        let handle = self.handle().ok()?;
        handle
            .as_file()
            .metadata()
            .ok()?
            .is_file()
            .then_some(handle)
    }

    pub(super) fn is_at(self, path: &Path) -> bool {
        self.regular_file().is_some_and(|stream| {
            path.is_file() && Handle::from_path(path).is_ok_and(|file| file == stream)
        })
    }

    pub(super) fn shares_file_with(self, other: Stream) -> bool {
        self.regular_file()
            .is_some_and(|file| Some(file) == other.regular_file())
    }

    /// A second handle on the stream. It shares the stream's position, so neither writes over the other.
    pub(super) fn duplicate(self) -> io::Result<File> {
        self.handle()?.as_file().try_clone()
    }
}

/// Whether `path` is the name of an open descriptor, such as `/dev/stdout` or `/dev/fd/3`.
pub(super) fn names_descriptor(path: &Path) -> bool {
    path.is_symlink() && (path.starts_with("/dev") || path.starts_with("/proc"))
}

/// Where writing to `path` puts a file, with all symbolic links followed. Only its folder has to exist.
pub(super) fn resolved(path: &Path) -> io::Result<PathBuf> {
    let mut path = Path::new(".").join(path);
    for _ in 0..MOST_LINKS {
        // `file_name` passes over a final `/` or `/.`, which only a folder can have.
        let spelling = path.as_os_str().as_encoded_bytes();
        let name = (path.file_name()).filter(|name| spelling.ends_with(name.as_encoded_bytes()));
        let (Some(folder), Some(name)) = (path.parent(), name) else {
            return Err(io::Error::other("it names a folder"));
        };
        let folder = folder.canonicalize()?;
        match path.read_link() {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether two paths lead to one regular file, or would once that is written.
pub(super) fn are_one_file(first: &Path, second: &Path) -> bool {
    if first.exists() || second.exists() {
        first.is_file()
            && second.is_file()
            && same_file::is_same_file(first, second).unwrap_or(false)
    } else {
        matches!((resolved(first), resolved(second)), (Ok(a), Ok(b)) if a == b)
    }
}
