//! Messages for people, on standard error.

use std::io::{IsTerminal, Write};

use crate::Diagnostic;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

/// Of a long line, about this many bytes are shown on each side of the mark.
const CONTEXT: usize = 200;

/// Prints a line. A closed standard error is no reason to stop.
pub(super) fn note(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

fn offset(text: &str, line: usize, column: usize) -> usize {
    let start: usize = text
        .split_inclusive('\n')
        .take(line - 1)
        .map(str::len)
        .sum();
    text[start..]
        .char_indices()
        .nth(column - 1)
        .map_or(text.len(), |(offset, _)| start + offset)
}

/// On a terminal, shows the source line with the mistake marked. `is_whole` says that `text` starts at line 1.
pub(super) fn show(diagnostic: &Diagnostic, name: &str, text: &str, is_whole: bool) {
    let earlier = || {
        is_whole
            .then(|| offset(text, diagnostic.line, diagnostic.column))
            .map(|start| start..start)
    };
    let Some(span) = diagnostic
        .span
        .clone()
        .or_else(earlier)
        .filter(|_| std::io::stderr().is_terminal())
    else {
        return;
    };
    let boundary = |at: usize| {
        (0..=at.min(text.len()))
            .rev()
            .find(|&at| text.is_char_boundary(at))
            .unwrap_or(0)
    };
    let start = text[..span.start]
        .rfind('\n')
        .map_or(0, |at| at + 1)
        .max(boundary(span.start.saturating_sub(CONTEXT)));
    let end = text[span.start..]
        .find(['\n', '\r'])
        .map_or(text.len(), |at| span.start + at)
        .min(boundary(span.start + 2 * CONTEXT));
    let message = diagnostic.problem.to_string();
    let mark = span.start - start..span.end.min(end) - start;
    let (title, help) = message.split_once("; ").unwrap_or((&message, ""));
    let snippet = Snippet::source(&text[start..end])
        .line_start(diagnostic.line)
        .path(name)
        .annotation(AnnotationKind::Primary.span(mark).label(help));
    let renderer = if std::env::var_os("NO_COLOR").is_some() {
        Renderer::plain()
    } else {
        Renderer::styled()
    };
    note(renderer.render(&[Level::ERROR.primary_title(title).element(snippet)]));
}
