//! From bytes to text, for files as people save them.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;

/// `source` as UTF-8. It is read as UTF-8, or as UTF-16 if it opens with that byte-order mark.
///
/// A malformed sequence becomes U+FFFD. A read into four bytes or more gives only whole characters.
pub fn decoded(source: impl Read) -> impl Read {
    DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding_rs::UTF_8))
        .bom_override(true)
        .build(source)
}
