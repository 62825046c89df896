//! The `potens` command.

fn main() -> std::process::ExitCode {
    potens::command::main(std::env::args_os().collect()).into()
}
