//! The words of one line. Spaces part them, and a parenthesis is a word by itself.

use std::str::FromStr;

use potens_core::BigInt;

/// The digits of the largest bit-vector.
const MOST_DIGITS: usize = 320_000;

pub(super) struct Words<'a>(&'a str);

/// The number in a word such as `t12`.
pub(super) fn numbered(word: &str, letter: char) -> Option<usize> {
    word.strip_prefix(letter)?.parse().ok()
}

pub(super) fn integer(word: &str) -> Result<BigInt, &'static str> {
    if word.len() > MOST_DIGITS {
        return Err("a numeral has more than 320,000 digits");
    }
    let small = word.parse::<i64>().map(BigInt::from);
    small
        .or_else(|_| word.parse())
        .or(Err("a word is neither a term nor an integer"))
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let rest = self.0.trim_ascii_start();
        let ends_word = |byte: u8| byte.is_ascii_whitespace() || byte == b'(' || byte == b')';
        let length = rest
            .bytes()
            .position(ends_word)
            .map_or(rest.len(), |end| end.max(1));
        self.0 = &rest[length..];
        (length > 0).then(|| &rest[..length])
    }
}

impl<'a> Words<'a> {
    pub(super) fn new(line: &'a str) -> Words<'a> {
        Words(line)
    }

    pub(super) fn word(&mut self) -> Result<&'a str, &'static str> {
        self.next().ok_or("it has too few words")
    }

    pub(super) fn number<T: FromStr>(&mut self) -> Result<T, &'static str> {
        self.word()?.parse().or(Err("a number is expected"))
    }

    /// The one of `defined` that the next word refers to, by `letter` and its place.
    pub(super) fn earlier<T: Copy>(
        &mut self,
        letter: char,
        defined: &[T],
    ) -> Result<T, &'static str> {
        let found = numbered(self.word()?, letter).and_then(|place| defined.get(place));
        found
            .copied()
            .ok_or("it uses a sort or a symbol before that is defined")
    }

    /// What `read` makes of each word between the next parentheses. `None` at the end of the line.
    pub(super) fn group<T>(
        &mut self,
        mut read: impl FnMut(&str) -> Result<T, &'static str>,
    ) -> Result<Option<Vec<T>>, &'static str> {
        match self.next() {
            None => return Ok(None),
            Some("(") => {}
            Some(_) => return Err("a parenthesis is expected"),
        }
        let mut group = Vec::new();
        loop {
            match self.word()? {
                ")" => return Ok(Some(group)),
                word => group.push(read(word)?),
            }
        }
    }
}
