//! The `muvm` command.

mod cli;

fn main() {
    cli::main()
}
