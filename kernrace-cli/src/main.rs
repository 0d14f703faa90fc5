//! The `kernrace` command.

fn main() -> std::process::ExitCode {
    kernrace::run(std::env::args_os().skip(1))
}
