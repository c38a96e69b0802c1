//! The command line.
//!
//! A command reads its files into a `piece::Piece`, and performs that to an `Audience` of its own. One that wants
//! sound has a `studio::Studio` compute it. Everything for the user's eyes goes through `console`.

mod args;
mod commands;
mod console;
mod faults;
mod output;
mod piece;
mod progress;
mod repl;
mod sound_files;
mod stop;
mod studio;

use std::process::ExitCode;

use self::args::{Cli, Command};
use self::console::Console;
use self::faults::Faults;

const INTERRUPTED: u8 = 130;

pub fn main() -> ExitCode {
    let (command, quiet) = Cli::read();
    if command.uses_pipe() {
        stop::expect_stalls();
    }
    let work = || {
        let mut console = Console::new(quiet);
        let result = execute(command, &mut console);
        let status = status(console.conclude(result));
        // Ending the threads one by one would take longer than a short piece's sound.
        std::process::exit(status.into())
    };
    let Err(cause) = muvm_runtime::on_deep_stack::<std::convert::Infallible>(work);
    status(Console::new(quiet).conclude(Err(Faults::cannot("start a thread", &cause)))).into()
}

fn status(is_done: bool) -> u8 {
    if stop::is_interrupted() { INTERRUPTED } else { u8::from(!is_done) }
}

fn execute(command: Command, console: &mut Console) -> Result<(), Faults> {
    match command {
        Command::Run(args) => commands::run(&args, console),
        Command::Play(args) => commands::play(&args, console),
        Command::Check(args) => commands::check(&args, console),
        Command::Events(args) => commands::events(&args, console),
        Command::Disasm(args) => commands::disasm(&args, console),
        Command::Expand(args) => commands::expand(&args, console),
        Command::Batch(args) => commands::batch(&args, console),
        Command::Convert(args) => commands::convert(&args, console),
        Command::Plot(args) => commands::plot(&args, console),
        Command::Repl(args) => repl::converse(&args, console),
        Command::Completions { shell } => commands::completions(shell, console),
        Command::Man { command } => commands::man(command.as_deref(), console),
    }
}
