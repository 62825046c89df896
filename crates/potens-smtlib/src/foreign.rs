//! The operators that only a back end decides. The reader knows just their sorts.

use std::fmt::Write;

use potens_core::{Sort, SortKind, Terms, Value};

/// The sorts of each operator's arguments and then of its result, as letters: `S`tring, `I`nt, `B`ool, `R`egular
/// expression, se`Q`uence, its `E`lement, `F`loat, rounding `M`ode and real `N`umber. With a star it takes any number
/// of the first.
const SIGNATURES: &[(&str, &str)] = &[
    ("str.++", "*SS"),
    ("str.len", "SI"),
    ("str.<", "SSB"),
    ("str.<=", "SSB"),
    ("str.at", "SIS"),
    ("str.substr", "SIIS"),
    ("str.prefixof", "SSB"),
    ("str.suffixof", "SSB"),
    ("str.contains", "SSB"),
    ("str.indexof", "SSII"),
    ("str.replace", "SSSS"),
    ("str.replace_all", "SSSS"),
    ("str.is_digit", "SB"),
    ("str.to_code", "SI"),
    ("str.from_code", "IS"),
    ("str.to_int", "SI"),
    ("str.from_int", "IS"),
    ("str.in_re", "SRB"),
    ("str.to_re", "SR"),
    ("str.replace_re", "SRSS"),
    ("str.replace_re_all", "SRSS"),
    ("re.++", "*RR"),
    ("re.union", "*RR"),
    ("re.inter", "*RR"),
    ("re.diff", "*RR"),
    ("re.*", "RR"),
    ("re.+", "RR"),
    ("re.opt", "RR"),
    ("re.comp", "RR"),
    ("re.range", "SSR"),
    ("seq.++", "*QQ"),
    ("seq.len", "QI"),
    ("seq.at", "QIQ"),
    ("seq.nth", "QIE"),
    ("seq.extract", "QIIQ"),
    ("seq.update", "QIQQ"),
    ("seq.prefixof", "QQB"),
    ("seq.suffixof", "QQB"),
    ("seq.contains", "QQB"),
    ("seq.indexof", "QQII"),
    ("seq.replace", "QQQQ"),
    ("seq.replace_all", "QQQQ"),
    ("seq.rev", "QQ"),
    ("fp.abs", "FF"),
    ("fp.neg", "FF"),
    ("fp.add", "MFFF"),
    ("fp.sub", "MFFF"),
    ("fp.mul", "MFFF"),
    ("fp.div", "MFFF"),
    ("fp.fma", "MFFFF"),
    ("fp.sqrt", "MFF"),
    ("fp.rem", "FFF"),
    ("fp.roundToIntegral", "MFF"),
    ("fp.min", "FFF"),
    ("fp.max", "FFF"),
    ("fp.leq", "*FB"),
    ("fp.lt", "*FB"),
    ("fp.geq", "*FB"),
    ("fp.gt", "*FB"),
    ("fp.eq", "*FB"),
    ("fp.isNormal", "FB"),
    ("fp.isSubnormal", "FB"),
    ("fp.isZero", "FB"),
    ("fp.isInfinite", "FB"),
    ("fp.isNaN", "FB"),
    ("fp.isNegative", "FB"),
    ("fp.isPositive", "FB"),
    ("fp.to_real", "FN"),
];

/// The operators whose sorts depend on their indices, or on their arguments in another way.
const IRREGULAR: &str = "seq.unit re.loop re.^ fp to_fp to_fp_unsigned fp.to_ubv fp.to_sbv";

pub(crate) enum Range {
    Bits(usize),
    Float(usize, usize),
    Kind(SortKind),
    Sort(Sort),
}

pub(crate) fn is_operator(name: &str) -> bool {
    IRREGULAR.split_whitespace().any(|listed| listed == name)
        || SIGNATURES.iter().any(|entry| entry.0 == name)
}

pub(crate) fn spelling(name: &str, indices: &[usize]) -> String {
    if indices.is_empty() {
        name.into()
    } else {
        format!(
            "(_ {name} {})",
            indices
                .iter()
                .map(usize::to_string)
                .collect::<Vec<_>>()
                .join(" ")
        )
    }
}

/// The sort of an application, if its arguments fit.
pub(crate) fn range(terms: &Terms, name: &str, indices: &[usize], sorts: &[Sort]) -> Option<Range> {
    use SortKind::{BitVec, Float, Real, Regex, RoundingMode};
    if let Some((_, letters)) = SIGNATURES
        .iter()
        .find(|entry| entry.0 == name && indices.is_empty())
    {
        return range_by_letters(terms, letters, sorts);
    }
    let kinds: Vec<&SortKind> = sorts.iter().map(|&sort| terms.kind(sort)).collect();
    match (name, indices, &kinds[..]) {
        ("=" | "distinct", [], _) if kinds.iter().all(|&kind| *kind == Regex) => {
            Some(Range::Sort(Sort::BOOL))
        }
        ("seq.unit", [], [_]) => Some(Range::Kind(SortKind::Sequence(sorts[0]))),
        ("re.loop", [_, _], [Regex]) | ("re.^", [_], [Regex]) => Some(Range::Kind(Regex)),
        ("fp", [], [BitVec(1), BitVec(exponent), BitVec(fraction)]) => {
            Some(Range::Float(*exponent as usize, *fraction as usize + 1))
        }
        ("to_fp", &[exponent, significand], [BitVec(width)])
            if exponent.checked_add(significand) == Some(*width as usize) =>
        {
            Some(Range::Float(exponent, significand))
        }
        ("to_fp", &[exponent, significand], [RoundingMode, Float(_) | Real | BitVec(_)])
        | ("to_fp_unsigned", &[exponent, significand], [RoundingMode, BitVec(_)]) => {
            Some(Range::Float(exponent, significand))
        }
        ("fp.to_ubv" | "fp.to_sbv", &[width], [RoundingMode, Float(_)]) => Some(Range::Bits(width)),
        _ => None,
    }
}

fn range_by_letters(terms: &Terms, letters: &str, sorts: &[Sort]) -> Option<Range> {
    let kinds = || sorts.iter().map(|&sort| terms.kind(sort).clone());
    let sequence = || kinds().find(|kind| matches!(kind, SortKind::Sequence(_)));
    let kind = |letter| match letter {
        'S' => Some(SortKind::String),
        'I' => Some(SortKind::Int),
        'B' => Some(SortKind::Bool),
        'N' => Some(SortKind::Real),
        'R' => Some(SortKind::Regex),
        'M' => Some(SortKind::RoundingMode),
        'F' => kinds().find(|kind| matches!(kind, SortKind::Float(_))),
        _ => sequence(),
    };
    let (domain, range) = letters.split_at(letters.len() - 1);
    let domain = domain
        .strip_prefix('*')
        .map_or(domain.into(), |letter| letter.repeat(sorts.len()));
    if !domain.chars().map(kind).eq(kinds().map(Some)) {
        return None;
    }
    match (range, sequence()) {
        ("E", Some(SortKind::Sequence(element))) => Some(Range::Sort(element)),
        _ => range.chars().next().and_then(kind).map(Range::Kind),
    }
}

/// The character of an escape at the start of `text`, and the escape's length.
fn escape(text: &str) -> Option<(u32, usize)> {
    let rest = text.strip_prefix("\\u")?;
    let (digits, length) = match rest.strip_prefix('{') {
        Some(inner) => inner
            .bytes()
            .take(6)
            .position(|byte| byte == b'}')
            .map(|end| (&inner[..end], end + 4))?,
        None => (rest.get(..4)?, 6),
    };
    let code = u32::from_str_radix(digits, 16)
        .ok()
        .filter(|&code| code < 0x30000 && !digits.starts_with('+'))?;
    Some((code, length))
}

/// The value of a string literal. Each string has one spelling here, in which only plain ASCII stands for itself.
pub(crate) fn string_value(literal: &str) -> Value {
    let (inner, mut spelling) = (
        literal[1..literal.len() - 1].replace("\"\"", "\""),
        String::from("\""),
    );
    let mut rest = inner.as_str();
    while let Some(first) = rest.chars().next() {
        let (code, length) = escape(rest).unwrap_or((first.into(), first.len_utf8()));
        match char::from_u32(code) {
            Some(plain @ ' '..='~') if plain != '"' && plain != '\\' => spelling.push(plain),
            _ => _ = write!(spelling, "\\u{{{code:x}}}"),
        }
        rest = &rest[length..];
    }
    Value::Text((spelling + "\"").into())
}
