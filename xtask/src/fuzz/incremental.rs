//! A random sequence of push, pop, assert and check, against solving each check from scratch.

use fastrand::Rng;

use super::generate::Problem;
use super::oracles::{answer, session};
use crate::sexp::{items, join, tokens};

/// Fails with the commands so far, if an answer or a core is wrong.
pub(super) fn compare(problem: &Problem, random: &mut Rng) -> Result<(), String> {
    let mut log = problem.declarations.clone();
    // The positivity of Skolem arithmetic has to stay.
    let base: Vec<String> = problem.assertions.iter().filter(|formula| formula.contains("(> x 0)")).cloned().collect();
    base.iter().for_each(|formula| log += &format!("(assert {formula})\n"));
    let (mut live, mut scopes): (_, Vec<Vec<(String, &String)>>) = (session(|_| {}), vec![Vec::new()]);
    live.run(&log);
    let from_scratch = |formulas: Vec<String>| {
        answer(
            &mut session(|_| {}),
            &Problem { assertions: [base.clone(), formulas].concat(), ..problem.clone() }.script(),
        )
    };
    for step in 0..24 {
        let (mut any, mut assumed) = (|| &problem.assertions[random.usize(..problem.assertions.len())], Vec::new());
        let (formula, other, kind) = (any(), any(), random.u8(..10));
        let command = match kind {
            0 | 1 => {
                scopes.push(Vec::new());
                "(push 1)".into()
            }
            2 | 3 if scopes.len() > 1 => scopes.pop().map(|_| "(pop 1)".into()).unwrap_or_default(),
            2..=7 => {
                scopes.last_mut().into_iter().for_each(|scope| scope.push((format!("n{step}"), formula)));
                format!("(assert (! {formula} :named n{step}))")
            }
            _ => {
                assumed.extend([formula.clone(), other.clone()].into_iter().filter(|_| kind == 9));
                format!("(check-sat-assuming ({}))", assumed.join(" "))
            }
        };
        log += &format!("{command}\n");
        let reply = answer(&mut live, &command);
        if kind < 8 {
            continue;
        }
        let named = |wanted: &dyn Fn(&str) -> bool| {
            scopes.iter().flatten().filter(|entry| wanted(&entry.0)).map(|entry| entry.1.clone()).collect::<Vec<_>>()
        };
        let mut questions = vec![("the answer", [named(&|_| true), assumed.clone()].concat())];
        if reply == "unsat" {
            let (core, needed) = (live.run("(get-unsat-core)"), live.run("(get-unsat-assumptions)"));
            let needed = tokens(&needed);
            questions.push(("the core", [named(&|name| tokens(&core).contains(&name)), assumed].concat()));
            questions.push((
                "the assumptions",
                [named(&|_| true), items(&needed[1..needed.len() - 1]).into_iter().map(join).collect()].concat(),
            ));
        }
        for (what, again) in questions.into_iter().map(|(what, formulas)| (what, from_scratch(formulas))) {
            if again != reply && again != "timeout" && reply != "timeout" {
                return Err(format!("{reply}, but {again} from scratch for {what}, after\n{log}"));
            }
        }
    }
    Ok(())
}
