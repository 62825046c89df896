//! Drawing a model as an UpSet plot: a bar for each kind of index, and under it a dot for each set that it is in.

use std::fmt::Write;

use potens_core::BigInt;

use crate::explanations::Kinds;

const LETTER: usize = 8;
const LINE: usize = 26;
const BARS: usize = 130;
const MARGIN: usize = 16;
const MOST_KINDS: usize = 40;
const LONGEST_LABEL: usize = 48;

/// `text` as XML, cut short, and without the characters that XML forbids.
fn escape(text: &str) -> String {
    let letters =
        text.chars()
            .enumerate()
            .take(LONGEST_LABEL)
            .map(|(place, letter)| match letter {
                _ if place + 1 == LONGEST_LABEL => "…".into(),
                '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(letter)),
                '\u{FFFE}' | '\u{FFFF}' => " ".into(),
                _ if letter.is_control() => " ".into(),
                _ => letter.to_string(),
            });
    letters.collect()
}

fn width<'a>(labels: impl Iterator<Item = &'a String>) -> usize {
    LETTER
        * labels
            .map(|label| label.chars().count().min(LONGEST_LABEL))
            .max()
            .unwrap_or(0)
}

fn label(svg: &mut String, (x, y): (usize, usize), anchor: &str, text: &str) {
    let _ = writeln!(
        svg,
        r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{}</text>"#,
        escape(text)
    );
}

/// Draws one table from the height `top`, and gives its right and bottom edges.
fn draw_table(svg: &mut String, table: &Kinds, top: usize) -> (usize, usize) {
    let kinds = &table.kinds[..table.kinds.len().min(MOST_KINDS)];
    let counts: Vec<String> = kinds.iter().map(|kind| kind.count_text()).collect();
    let shown = if kinds.len() < table.kinds.len() {
        format!(" ({} of {})", kinds.len(), table.kinds.len())
    } else {
        String::new()
    };
    let title = format!("Kinds of {}{shown}", table.sort);
    let left = 2 * MARGIN + width(table.sets.iter().chain(&table.arrays).chain([&title]));
    let step = 44.max(
        MARGIN
            + width(
                counts
                    .iter()
                    .chain(kinds.iter().flat_map(|kind| &kind.cells)),
            ),
    );
    let base = top + LINE + BARS;
    let right = left + step * kinds.len();
    let middle = |line: usize| base + LINE * line + LINE / 2 + 6;
    label(svg, (MARGIN, top + LINE / 2), "start", &title);
    for (line, name) in table.sets.iter().chain(&table.arrays).enumerate() {
        if line % 2 == 0 {
            let _ = writeln!(
                svg,
                r##"<rect x="{MARGIN}" y="{}" width="{}" height="{LINE}" fill="#f1f3f5"/>"##,
                middle(line) - LINE / 2,
                right - MARGIN
            );
        }
        label(svg, (left - MARGIN / 2, middle(line) + 4), "end", name);
    }
    let most = kinds
        .iter()
        .filter_map(|kind| kind.count.clone())
        .max()
        .unwrap_or_else(|| BigInt::from(1));
    for (place, kind) in kinds.iter().enumerate() {
        let x = left + step * place + step / 2;
        let colour = if kind.count.is_some() {
            "#1f5f9e"
        } else {
            "#b8c4d0"
        };
        let height = kind
            .count
            .as_ref()
            .and_then(|count| usize::try_from(count * BARS / &most).ok())
            .unwrap_or(BARS)
            .max(1);
        let _ = writeln!(
            svg,
            r#"<rect x="{}" y="{}" width="28" height="{height}" fill="{colour}"/>"#,
            x - 14,
            base - height
        );
        label(svg, (x, base - height - 5), "middle", &counts[place]);
        if let (Some(first), Some(last)) = (
            kind.memberships.iter().position(|&is_in| is_in),
            kind.memberships.iter().rposition(|&is_in| is_in),
        ) {
            let _ = writeln!(
                svg,
                r##"<line x1="{x}" y1="{}" x2="{x}" y2="{}" stroke="#212529" stroke-width="2"/>"##,
                middle(first),
                middle(last)
            );
        }
        for (line, &is_in) in kind.memberships.iter().enumerate() {
            let _ = writeln!(
                svg,
                r#"<circle cx="{x}" cy="{}" r="7" fill="{}"/>"#,
                middle(line),
                if is_in { "#212529" } else { "#d5d9dd" }
            );
        }
        kind.cells.iter().enumerate().for_each(|(line, cell)| {
            label(
                svg,
                (x, middle(table.sets.len() + line) + 4),
                "middle",
                cell,
            )
        });
    }
    (
        right + MARGIN,
        middle(table.sets.len() + table.arrays.len()) + MARGIN / 2,
    )
}

pub(crate) fn draw(tables: &[Kinds]) -> String {
    let mut body = String::new();
    let mut right = 320;
    let mut bottom = MARGIN;
    for table in tables {
        let edges = draw_table(&mut body, table, bottom);
        (right, bottom) = (right.max(edges.0), edges.1);
    }
    if tables.is_empty() {
        label(
            &mut body,
            (MARGIN, 2 * MARGIN),
            "start",
            "The model has no sets or arrays.",
        );
        bottom = 3 * MARGIN;
    }
    let size = format!(r#"width="{right}" height="{bottom}""#);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {right} {bottom}\" font-family=\"monospace\" font-size=\"13\">\n<rect {size} fill=\"white\"/>\n{body}</svg>\n"
    )
}
