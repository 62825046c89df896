//! From bytes to text, for files as people save them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Encoding {
    Utf8,
    Utf16 { is_big_endian: bool },
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, a piece at a time.
/// Bytes that are not UTF-8 are read as Latin-1.
#[derive(Debug, Default)]
pub struct Decoder {
    encoding: Option<Encoding>,
    /// The start of a character that the next piece will finish.
    pending: Vec<u8>,
}

impl Decoder {
    /// The text of a whole file.
    pub fn whole(bytes: Vec<u8>) -> String {
        let is_plain = !bytes.iter().take(2).any(|byte| matches!(byte, 0 | 0xEF..));
        String::from_utf8(bytes)
            .map_err(|error| error.into_bytes())
            .and_then(|text| {
                if is_plain {
                    Ok(text)
                } else {
                    Err(text.into_bytes())
                }
            })
            .unwrap_or_else(|bytes| {
                let mut text = String::new();
                Decoder::default().feed(&bytes, true, &mut text);
                text
            })
    }

    /// Appends the text of `bytes` to `text`. `is_last` says that no more will come.
    pub fn feed(&mut self, bytes: &[u8], is_last: bool, text: &mut String) {
        self.pending.extend_from_slice(bytes);
        if self.encoding.is_none() {
            // A script starts with an ASCII character, so a zero byte beside it shows UTF-16 without a mark.
            let (encoding, mark) = match self.pending[..] {
                [] | [_] | [0xEF, 0xBB] if !is_last => return,
                [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
                [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => (
                    Encoding::Utf16 {
                        is_big_endian: self.pending[0] == 0xFE,
                    },
                    2,
                ),
                [1..=255, 0, ..] | [0, 1..=255, ..] => (
                    Encoding::Utf16 {
                        is_big_endian: self.pending[0] == 0,
                    },
                    0,
                ),
                _ => (Encoding::Utf8, 0),
            };
            self.pending.drain(..mark);
            self.encoding = Some(encoding);
        }
        let used = match self.encoding {
            Some(Encoding::Utf16 { is_big_endian }) => {
                utf16(&self.pending, is_big_endian, is_last, text)
            }
            _ => utf8(&self.pending, is_last, text),
        };
        self.pending.drain(..used);
    }
}

fn utf8(bytes: &[u8], is_last: bool, text: &mut String) -> usize {
    let mut used = 0;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        used += chunk.valid().len();
        if is_last || used + chunk.invalid().len() < bytes.len() {
            text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            used += chunk.invalid().len();
        }
    }
    used
}

fn utf16(bytes: &[u8], is_big_endian: bool, is_last: bool, text: &mut String) -> usize {
    let unit = |pair: &[u8]| {
        if is_big_endian {
            u16::from_be_bytes([pair[0], pair[1]])
        } else {
            u16::from_le_bytes([pair[0], pair[1]])
        }
    };
    let mut units: Vec<u16> = bytes.chunks_exact(2).map(unit).collect();
    units.pop_if(|last| !is_last && (0xD800..0xDC00).contains(last));
    text.extend(
        char::decode_utf16(units.iter().copied())
            .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)),
    );
    2 * units.len()
}
