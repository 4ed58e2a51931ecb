//! The `micrite` program.

use micrite::Commit;

const COMMIT: Option<Commit> = include!(concat!(env!("OUT_DIR"), "/commit.rs"));

fn main() -> std::process::ExitCode {
    Commit::declare(COMMIT);
    micrite::main()
}
