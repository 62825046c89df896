//! Tokens, and finding where a command ends.

use crate::error::{Error, ErrorKind, Result, Span, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    Open,
    Close,
    /// A symbol, keyword or number.
    Word(&'a str),
    /// A symbol in bars, without them.
    Quoted(&'a str),
    /// A string, with its quotes.
    Text(&'a str),
    End,
}

/// For each byte, whether it ends a word.
const ENDS_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 256 {
        table[byte] = matches!(byte as u8, 0..=b' ' | b'(' | b')' | b';' | b'|' | b'"');
        byte += 1;
    }
    table
};

/// `text` as an SMT-LIB string.
pub fn quote_string(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// `text` on one line, with its comments gone and single spaces between its tokens.
pub fn one_line(text: &str) -> String {
    let (mut lexer, mut line) = (Lexer::new(text, 0), String::new());
    while let Some(token) = lexer.next().ok().filter(|&token| token != Token::End) {
        line.extend(
            (token != Token::Close && !line.is_empty() && !line.ends_with('(')).then_some(' '),
        );
        line += &text[lexer.span()];
    }
    line
}

/// The name of the command that `text` starts with, whether or not the rest of it can be read.
pub fn command_name(text: &str) -> Option<&str> {
    let mut lexer = Lexer::new(text, 0);
    lexer.open().and_then(|()| lexer.symbol()).ok()
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    pub(crate) text: &'a str,
    /// Where the last token starts and ends.
    pub(crate) start: usize,
    pub(crate) position: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str, position: usize) -> Self {
        Lexer {
            text,
            start: position,
            position,
        }
    }

    pub(crate) fn span(&self) -> Span {
        self.start..self.position
    }

    #[inline]
    fn find(&self, from: usize, test: impl Fn(u8) -> bool) -> usize {
        self.text.as_bytes()[from..]
            .iter()
            .position(|&byte| test(byte))
            .map_or(self.text.len(), |offset| from + offset)
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Result<Token<'a>> {
        loop {
            self.start = self.find(self.position, |byte| byte > b' ');
            self.position = self.start + 1;
            return Ok(match self.text.as_bytes().get(self.start) {
                None => {
                    self.position = self.start;
                    Token::End
                }
                Some(b'(') => Token::Open,
                Some(b')') => Token::Close,
                Some(b';') => {
                    self.position = self.find(self.start, |byte| byte == b'\n' || byte == b'\r');
                    continue;
                }
                Some(&delimiter @ (b'|' | b'"')) => return self.delimited(delimiter),
                Some(first) => {
                    // A byte-order mark is left in the middle when files are joined, and a no-break space by pasting.
                    if *first >= 0xC2
                        && let Some(rest) =
                            self.text[self.start..].strip_prefix(['\u{FEFF}', '\u{A0}'])
                    {
                        self.position = self.text.len() - rest.len();
                        continue;
                    }
                    self.position = self.find(self.position, |byte| ENDS_WORD[usize::from(byte)]);
                    Token::Word(&self.text[self.start..self.position])
                }
            });
        }
    }

    fn delimited(&mut self, delimiter: u8) -> Result<Token<'a>> {
        loop {
            let end = self.find(self.position, |byte| byte == delimiter);
            if end == self.text.len() {
                self.position = end;
                return Err(ErrorKind::Unclosed(if delimiter == b'|' {
                    "symbol"
                } else {
                    "string"
                })
                .at(&(self.start..self.start + 1)));
            }
            self.position = end + 1;
            if delimiter == b'|' {
                return Ok(Token::Quoted(&self.text[self.start + 1..end]));
            } else if self.text.as_bytes().get(self.position) != Some(&b'"') {
                return Ok(Token::Text(&self.text[self.span()]));
            }
            self.position += 1;
        }
    }

    /// Takes the next token if it is `wanted`.
    pub(crate) fn eat(&mut self, wanted: Token) -> bool {
        let mut ahead = self.clone();
        let is_there = ahead.next().is_ok_and(|token| token == wanted);
        if is_there {
            *self = ahead;
        }
        is_there
    }

    /// The mistake that the last token is not what was `expected`.
    pub(crate) fn unexpected(&self, expected: &'static str) -> Error {
        let found = if self.start == self.text.len() {
            "the end of the input".into()
        } else {
            excerpt(&self.text[self.span()])
        };
        ErrorKind::Syntax { expected, found }.at(&self.span())
    }

    pub(crate) fn open(&mut self) -> Result<()> {
        if self.next()? == Token::Open {
            Ok(())
        } else {
            Err(self.unexpected("("))
        }
    }

    pub(crate) fn close(&mut self) -> Result<()> {
        if self.next()? == Token::Close {
            Ok(())
        } else {
            Err(self.unexpected(")"))
        }
    }

    pub(crate) fn symbol(&mut self) -> Result<&'a str> {
        match self.next()? {
            Token::Word(word)
                if !word.starts_with(|first: char| {
                    first.is_ascii_digit() || first == ':' || first == '#'
                }) =>
            {
                self.legible(word)
            }
            Token::Quoted(name) => self.legible(name),
            _ => Err(self.unexpected("a symbol")),
        }
    }

    /// `text`, which is the last token, unless decoding has lost a part of it. Two names could then look the same.
    pub(crate) fn legible(&self, text: &'a str) -> Result<&'a str> {
        if text.is_ascii() || !text.contains(char::REPLACEMENT_CHARACTER) {
            Ok(text)
        } else {
            Err(ErrorKind::Encoding(excerpt(text)).at(&self.span()))
        }
    }

    pub(crate) fn keyword(&mut self) -> Result<&'a str> {
        match self.next()? {
            Token::Word(word) if word.starts_with(':') => Ok(word),
            _ => Err(self.unexpected("a keyword")),
        }
    }

    pub(crate) fn small_numeral(&mut self) -> Result<usize> {
        match self.next()? {
            Token::Word(word) if word.bytes().all(|byte| byte.is_ascii_digit()) => {
                Ok(word.parse().unwrap_or(usize::MAX))
            }
            _ => Err(self.unexpected("a numeral")),
        }
    }

    /// Passes over everything up to the closing parenthesis of the present list, and gives that text.
    pub(crate) fn rest_of_list(&mut self) -> Result<&'a str> {
        let (start, mut depth) = (self.position, 0usize);
        loop {
            let before = self.clone();
            match self.next()? {
                Token::Open => depth += 1,
                Token::Close if depth == 0 => {
                    *self = before;
                    return Ok(self.text[start..self.position].trim());
                }
                Token::Close => depth -= 1,
                Token::End => return Err(self.unexpected(")")),
                _ => {}
            }
        }
    }
}

/// Finds the ends of S-expressions in text that arrives a piece at a time. It looks at each byte once.
#[derive(Debug, Default)]
pub struct Splitter {
    scanned: usize,
    depth: usize,
    /// The byte that ends the comment, string or quoted symbol that is open.
    closer: Option<u8>,
    is_in_word: bool,
}

impl Splitter {
    /// The end of the first S-expression in `text`, if it has arrived. Until then, call again with the same text made
    /// longer; after that, with the text that follows it.
    pub fn end(&mut self, text: &str) -> Option<usize> {
        for (position, &byte) in text.as_bytes().iter().enumerate().skip(self.scanned) {
            let mut end = None;
            match (self.closer, byte) {
                (Some(closer), _) => {
                    self.closer = Some(closer)
                        .filter(|&closer| closer != byte && (closer, byte) != (b'\n', b'\r'))
                }
                (None, 0..=b' ' | b'(' | b')' | b';') if self.is_in_word => end = Some(position),
                (None, b';') => self.closer = Some(b'\n'),
                (None, b'(') => self.depth += 1,
                (None, b')') if self.depth > 1 => self.depth -= 1,
                (None, b')') => end = Some(position + 1),
                (None, 0..=b' ') => {}
                (None, _) => {
                    (self.is_in_word, self.closer) = (
                        self.depth == 0,
                        Some(byte).filter(|byte| matches!(byte, b'|' | b'"')),
                    )
                }
            }
            if end.is_some() {
                *self = Splitter::default();
                return end;
            }
        }
        self.scanned = text.len();
        None
    }
}
