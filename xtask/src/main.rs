//! `cargo xtask`.

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every check and every test
    Test,
    /// Build the Python package under target/python, and run its checks and tests alone
    Python {
        /// Time a release build beside Z3Py instead
        #[arg(long)]
        bench: bool,
    },
    /// Run Why3, Boogie and easy-smt with potens as their prover
    Clients {
        /// Compare with Z3 and cvc5 on Why3's examples instead
        #[arg(long)]
        examples: bool,
    },
    /// Build target/release/potens, as a static program on Linux
    Build,
    /// Package each crate, install the binary and build a project that uses two crates, all outside the checkout
    Package,
    /// Run the examples, the manual's programs and the stored files of the release on today's code
    Compat,
    /// Run potens beside Z3, cvc5 and Yices
    Bench(xtask::bench::Arguments),
    /// Hunt for wrong answers on generated problems
    Fuzz(xtask::fuzz::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test => xtask::checks::test(),
        Task::Python { bench: false } => xtask::python::test(),
        Task::Python { bench: true } => xtask::python::bench(),
        Task::Clients { examples: false } => xtask::clients::test(),
        Task::Clients { examples: true } => xtask::clients::compare(),
        Task::Build => xtask::checks::build(),
        Task::Package => xtask::checks::package(),
        Task::Compat => xtask::compat::run(),
        Task::Bench(arguments) => xtask::bench::run(&arguments),
        Task::Fuzz(arguments) => xtask::fuzz::run(&arguments),
    }
}
