//! `cargo xtask`.

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every check and every test
    Test,
    /// Build target/release/potens, as a static program on Linux
    Build,
    /// Package each crate, install the binary and build a project that uses two crates, all outside the checkout
    Package,
    /// Check that every program written against the released API still builds
    Compat,
    /// Run potens beside Z3, cvc5 and Yices
    Bench(xtask::bench::Arguments),
    /// Hunt for wrong answers on generated problems
    Fuzz(xtask::fuzz::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test => xtask::checks::test(),
        Task::Build => xtask::checks::build(),
        Task::Package => xtask::checks::package(),
        Task::Compat => xtask::checks::compat(),
        Task::Bench(arguments) => xtask::bench::run(&arguments),
        Task::Fuzz(arguments) => xtask::fuzz::run(&arguments),
    }
}
