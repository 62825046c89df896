//! Making a failing problem small: drop assertions, and replace terms by their parts, while it fails in the same way.

use std::time::{Duration, Instant};

use super::generate::Problem;
use super::oracles::Failure;
use crate::sexp::{end, items, join, tokens};

const TIME: Duration = Duration::from_secs(20);

fn smaller(problem: &Problem) -> Vec<Problem> {
    let mut found = Vec::new();
    for place in (0..problem.assertions.len()).filter(|_| problem.assertions.len() > 1) {
        found.push(problem.clone());
        found[place].assertions.remove(place);
    }
    for (place, tokens) in problem
        .assertions
        .iter()
        .map(|formula| tokens(formula))
        .enumerate()
    {
        for start in (0..tokens.len()).filter(|&start| tokens[start] == "(") {
            let end = end(&tokens, start);
            for part in items(&tokens[start + 1..end - 1])
                .into_iter()
                .skip(1)
                .chain([&["true"][..], &["0"]])
            {
                let mut other = Problem {
                    is_part_of_original: false,
                    ..problem.clone()
                };
                other.assertions[place] = join(&[&tokens[..start], part, &tokens[end..]].concat());
                found.push(other);
            }
        }
    }
    found
}

pub(super) fn shrink(
    mut problem: Problem,
    mut failure: Failure,
    mut test: impl FnMut(&Problem) -> Option<Failure>,
) -> (Problem, Failure) {
    // A replacement can be ill-sorted or leave the language. That is a failure too, but another one.
    let (start, kind) = (Instant::now(), |failure: &Failure| {
        (
            failure.oracle,
            failure.detail.chars().take(24).collect::<String>(),
        )
    });
    loop {
        let mut tried = smaller(&problem)
            .into_iter()
            .take_while(|_| start.elapsed() < TIME)
            .filter(|other| super::reference::read(other).is_some());
        match tried.find_map(|other| {
            test(&other)
                .filter(|new| kind(new) == kind(&failure))
                .map(|new| (other, new))
        }) {
            Some(next) => (problem, failure) = next,
            None => return (problem, failure),
        }
    }
}
