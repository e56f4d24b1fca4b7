//! Writing a file so that it is either whole or untouched.

use crate::error::{Error, Result};
use std::fs::{File, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// No system follows more links in a row than this.
const MOST_LINKS: usize = 40;

/// How a path is written.
enum Target {
    /// A device, a pipe or a stream that is open already, which is added to.
    Direct,
    /// A file beside this one is renamed into its place.
    Replaced(PathBuf, NamedTempFile),
}

/// Whether a path names a stream that the process has open, as `/dev/stdout` does.
fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
    folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
}

fn target(path: &Path) -> std::io::Result<Target> {
    let mut place = path.to_owned();
    for _ in 0..MOST_LINKS {
        if is_descriptor(&place) || place.metadata().is_ok_and(|file| !file.is_file()) {
            return Ok(Target::Direct);
        }
        let folder = place.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if let Ok(next) = place.read_link() {
            place = folder.join(next);
            continue;
        }
        let permissions = place.metadata().ok().map(|file| file.permissions());
        if permissions.as_ref().is_some_and(|permissions| permissions.readonly()) {
            let why = "the file is read-only; choose another name, or allow writing to it";
            return Err(std::io::Error::new(ErrorKind::PermissionDenied, why));
        }
        let file = tempfile::Builder::new()
            .prefix(".hiernet-")
            .make_in(folder, |name| File::create_new(name))
            .map_err(|cause| {
                std::io::Error::new(cause.kind(), format!("its folder cannot be written to ({cause}); choose another"))
            })?;
        permissions.map_or(Ok(()), |permissions| file.as_file().set_permissions(permissions))?;
        return Ok(Target::Replaced(place, file));
    }
    Err(std::io::Error::other("its symbolic links run in a circle; choose another name"))
}

/// Checks that [`write_atomically`] could write here, and changes nothing.
///
/// # Errors
/// As [`write_atomically`].
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    target(path.as_ref()).map(drop).map_err(Error::io(path.as_ref()))
}

/// Writes `bytes` to a temporary file beside `path`, then renames it into place.
///
/// An interrupted write or a full disk leaves any earlier file whole. A symbolic link is followed,
/// and a device, a pipe or a name such as `/dev/stdout` is written to directly.
///
/// # Errors
/// [`Error::Io`] if the file is read-only, or its folder is missing or cannot be written to.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    write_atomically_with(path.as_ref(), |file| file.write_all(bytes).map_err(Error::io(path.as_ref())))
}

/// The same for what `write` writes. If that fails, any earlier file stays.
///
/// # Errors
/// As [`write_atomically`], or that of `write`.
pub fn write_atomically_with(path: impl AsRef<Path>, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let (path, failed) = (path.as_ref(), Error::io(path.as_ref()));
    match target(path).map_err(&failed)? {
        // The very same stream, so that what is printed later comes after this and not over it.
        Target::Direct if ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&path) => {
            write(&mut std::io::stdout())?;
            std::io::stdout().flush().map_err(failed)
        }
        Target::Direct => write(&mut OpenOptions::new().append(true).open(path).map_err(failed)?),
        Target::Replaced(place, mut file) => {
            write(file.as_file_mut())?;
            file.as_file().sync_all().map_err(&failed)?;
            file.persist(place).map(drop).map_err(|failure| failed(failure.error))
        }
    }
}
