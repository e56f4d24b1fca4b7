//! The encoding of a text file.

use crate::input::Stream;
use hiernet_data::error::{Error, Result};
use std::borrow::Cow;

/// Turns UTF-16 into UTF-8 and drops a byte-order mark. Other text is passed on as it is.
pub(crate) fn decoded(start: &[u8], stream: Stream, label: &str) -> Result<Stream> {
    let zeros = |offset: usize| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match (start, zeros(0), zeros(1)) {
        ([0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..], ..) => {
            return Err(Error::Data(format!("{label}: the text is UTF-32; save it as UTF-8")));
        }
        ([0xff, 0xfe, ..] | [0xfe, 0xff, ..], ..) | (_, 0, 0) => None,
        (_, 0, odd) if 3 * odd > start.len() => Some(encoding_rs::UTF_16LE),
        (_, even, 0) if 3 * even > start.len() => Some(encoding_rs::UTF_16BE),
        _ => {
            return Err(Error::Data(format!(
                "{label}: this is a binary file of an unknown kind; save it as CSV, .npy, .xlsx, NetCDF, GeoTIFF or Parquet"
            )));
        }
    };
    Ok(Box::new(
        encoding_rs_io::DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(stream),
    ))
}

/// UTF-8, or failing that Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}
