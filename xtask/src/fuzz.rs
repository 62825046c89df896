//! `cargo xtask fuzz`: generate problems, ask the oracles, and shrink any disagreement.

mod arithmetic;
mod generate;
mod incremental;
mod infinite;
mod infinite_oracles;
mod mixed;
mod oracles;
mod ordered;
mod plant;
mod proofs;
mod quantified;
mod reference;
mod shrink;
mod sorts;
mod stacks;
mod structured;
mod summed;
mod unrolled;

use std::collections::BTreeMap;
use std::time::Instant;

pub use generate::Problem;
pub use mixed::judge as judge_script;
pub use oracles::{Failure, Judge};
pub use stacks::WholeModels;

/// A problem that takes more seconds than this, with its oracles, is saved too.
const SLOW: f64 = 1.0;

/// What to fuzz, and for how long.
#[derive(clap::Args)]
pub struct Arguments {
    /// The seed of the first problem. Each problem has the next seed
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Take only every Nth seed. With 5, and a first seed that 5 divides, all problems are quantified.
    /// With 10, and one that ends in 3, all have sums; in 9, all have sets that may be infinite.
    /// With 100, and one that ends in 07, all are unrolled programs. With 50, and one that ends in 11, all are about order.
    /// With 20, and 17, all have products, words or small domains
    #[arg(long, default_value_t = 1, value_name = "N")]
    step: u64,
    /// How long to run
    #[arg(long, default_value_t = 1.0)]
    minutes: f64,
    /// Stop after this many problems
    #[arg(long)]
    problems: Option<u64>,
    /// Stop after this many failures
    #[arg(long, default_value_t = 10)]
    failures: usize,
    /// Ask the other oracles only where there is no complete proof, which is far quicker
    #[arg(long)]
    proofs: bool,
    /// Count an `unsat` without a complete proof as a failure
    #[arg(long)]
    no_trust: bool,
    /// Run incremental scripts that mix quantifiers, sums and recursion, against solving from scratch and with proofs
    #[arg(long)]
    scripts: bool,
}

fn random(seed: u64) -> fastrand::Rng {
    fastrand::Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// The problem with this seed, and whether it has a planted model.
pub fn problem(seed: u64) -> (Problem, bool) {
    let mut random = random(seed);
    if seed.is_multiple_of(5) {
        let problem = quantified::problem(&mut random);
        let planted = (random.u8(..3) == 0).then(|| quantified::plant(&problem, &mut random));
        return planted
            .flatten()
            .map_or((problem, false), |planted| (planted, true));
    }
    if seed % 100 == 7 {
        return (unrolled::problem(&mut random), false);
    }
    if seed % 20 == 17 {
        return (arithmetic::problem(&mut random), false);
    }
    if seed % 50 == 11 {
        return (ordered::problem(&mut random), false);
    }
    if seed % 10 == 9 {
        return infinite::problem(&mut random);
    }
    if seed % 10 == 3 {
        let problem = summed::problem(&mut random);
        return if random.u8(..3) == 0 {
            (summed::plant(&problem, &mut random), true)
        } else {
            (problem, false)
        };
    }
    let problem = if seed.is_multiple_of(2) {
        structured::problem(&mut random)
    } else {
        generate::problem(&mut random)
    };
    let planted = random
        .bool()
        .then(|| plant::plant(&problem, &mut random))
        .flatten();
    planted.map_or((problem, false), |planted| (planted, true))
}

/// Fuzzes, and writes each failure to a file under `target/fuzz`.
pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let (start, folder, mut judge) = (
        Instant::now(),
        crate::target().join("fuzz"),
        Judge::with_peer(),
    );
    let (mut count, mut failures, mut answers) = (0, 0, BTreeMap::<String, u64>::new());
    (judge.asks_only_proofs, judge.trust.is_refused) = (arguments.proofs, arguments.no_trust);
    std::fs::create_dir_all(&folder)?;
    std::panic::set_hook(Box::new(|_| {}));
    while start.elapsed().as_secs_f64() < 60.0 * arguments.minutes
        && Some(count) != arguments.problems
        && failures < arguments.failures
    {
        let seed = arguments
            .seed
            .wrapping_add(arguments.step.wrapping_mul(count));
        count += 1;
        if arguments.scripts {
            if let Err(report) = mixed::judge(seed, &mut answers) {
                let path = folder.join(format!("script-{seed}.txt"));
                std::fs::write(&path, &report)?;
                println!(
                    "{}: {}",
                    path.display(),
                    report.lines().next().unwrap_or_default()
                );
                failures += 1;
            }
            continue;
        }
        let (problem, is_planted) = problem(seed);
        let began = Instant::now();
        match judge.judge(&problem, is_planted, seed) {
            Ok(answer) if began.elapsed().as_secs_f64() > SLOW => {
                std::fs::write(folder.join(format!("slow-{seed}.smt2")), problem.script())?;
                *answers.entry(answer).or_default() += 1;
            }
            Ok(answer) => *answers.entry(answer).or_default() += 1,
            Err(failure) => {
                let (small, failure) = shrink::shrink(problem, failure, |smaller| {
                    let smaller = &Problem {
                        has_no_model: false,
                        ..smaller.clone()
                    };
                    judge
                        .judge(smaller, is_planted && smaller.is_part_of_original, seed)
                        .err()
                });
                let path = folder.join(format!("{seed}.smt2"));
                std::fs::write(
                    &path,
                    format!(
                        "; {}: {}\n{}",
                        failure.oracle,
                        failure.detail.replace('\n', "\n; "),
                        small.script()
                    ),
                )?;
                println!(
                    "{}: {}: {}",
                    path.display(),
                    failure.oracle,
                    failure.detail.lines().next().unwrap_or_default()
                );
                failures += 1;
            }
        }
    }
    println!(
        "{count} problems: {answers:?}\nverdicts by oracle: {:?}\nproofs with holes: {:?}",
        judge.verdicts, judge.trust.proofs
    );
    anyhow::ensure!(failures == 0, "{failures} failures");
    Ok(())
}
