//! The `micrite` program.

fn main() -> std::process::ExitCode {
    micrite::main()
}
