//! S-expressions as plain trees, for rewriting scripts that the tasks made or were given.

/// The tokens of `text`, without its comments.
pub fn tokens(text: &str) -> Vec<&str> {
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '(' | ')' => 1,
            ';' => rest.find('\n').unwrap_or(rest.len()),
            '|' | '"' => rest[1..].find(first).map_or(rest.len(), |end| end + 2),
            _ => rest
                .find(|letter: char| letter.is_whitespace() || "();|\"".contains(letter))
                .unwrap_or(rest.len()),
        };
        found.extend((first != ';').then_some(&rest[..length]));
        rest = rest[length..].trim_start();
    }
    found
}

/// Tokens as text.
pub fn join(tokens: &[&str]) -> String {
    let mut text = String::new();
    for (place, token) in tokens.iter().enumerate() {
        // Two strings side by side are one string with a doubled quote.
        let is_tight = place == 0
            || *token == ")"
            || tokens[place - 1] == "("
            || (token.starts_with('"') && tokens[place - 1].ends_with('"'));
        text.extend([if is_tight { "" } else { " " }, token]);
    }
    text
}

/// The end of the expression that starts at token `start`.
pub fn end(tokens: &[&str], start: usize) -> usize {
    let mut depth = 0;
    let is_last = |token: &&str| {
        depth += i32::from(*token == "(") - i32::from(*token == ")");
        depth <= 0
    };
    tokens[start..]
        .iter()
        .position(is_last)
        .map_or(tokens.len(), |offset| start + offset + 1)
}

/// The expressions that `tokens` is a sequence of.
pub fn items<'a, 'b>(mut tokens: &'a [&'b str]) -> Vec<&'a [&'b str]> {
    let next = || {
        let (item, rest) = Some(tokens)
            .filter(|tokens| !tokens.is_empty())?
            .split_at(end(tokens, 0));
        tokens = rest;
        Some(item)
    };
    std::iter::from_fn(next).collect()
}

/// The answer that a script says it has.
pub fn status(text: &str) -> Option<&str> {
    tokens(text)
        .windows(2)
        .find(|pair| pair[0] == ":status")
        .map(|pair| pair[1])
        .filter(|&status| status != "unknown")
}
