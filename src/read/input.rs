//! The bytes of a file.

use crate::{Error, Result};
use std::io::{Cursor, Read};

pub(super) type Stream = Box<dyn Read + Send>;

/// A failure to read or to decompress.
pub(super) fn unreadable(label: &str) -> impl Fn(std::io::Error) -> Error + '_ {
    use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    move |cause| match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            Error::Data(format!("{label}: the file is damaged or cut short ({cause}); save or fetch it again"))
        }
        _ => Error::Io { path: label.into(), cause },
    }
}

/// The first bytes of a stream, and the stream as it was.
pub(super) fn peek(mut stream: Stream, label: &str) -> Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(512).read_to_end(&mut start).map_err(unreadable(label))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}
