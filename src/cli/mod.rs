//! The command line: flags, printing, progress and signals. All else is the `muvm` library's work.

mod args;
mod commands;
mod console;
mod input;
mod keyboard;
mod keys;
mod lsp;
mod progress;
mod repl;
mod signals;
mod status_line;
mod stop;
mod watch;

use muvm::Error;
use muvm::internal::spawn_on_deep_stack;

use self::args::{Cli, Command};
use self::console::Console;

pub fn main() -> ! {
    let (command, quiet) = Cli::read();
    // The language server has nothing to save, so a signal may simply end it, and no thread need wake to look for one.
    let is_watched = !matches!(command, Command::Lsp { .. });
    if is_watched {
        signals::catch();
    }
    let work = move || {
        let mut console = Console::new(quiet);
        let result = execute(command, &mut console);
        // Ending the threads one by one would take longer than a short piece's sound.
        signals::exit(console.conclude(result))
    };
    match spawn_on_deep_stack(work) {
        Ok(worker) if is_watched => stop::watch(&worker),
        Ok(worker) => signals::exit(worker.join().is_ok()),
        Err(cause) => {
            signals::exit(Console::new(quiet).conclude(Err(Error::cannot("start a thread", &cause))))
        }
    }
}

fn execute(command: Command, console: &mut Console) -> Result<(), Error> {
    match command {
        Command::Run(args) => commands::run(&args, console),
        Command::Devices => commands::devices(console),
        Command::Play(args) => commands::play(&args, console),
        Command::Live(args) => commands::live(&args, console),
        Command::Accompany(args) => commands::accompany(&args, console),
        Command::Check(args) => commands::check(&args, console),
        Command::Events(args) => commands::events(&args, console),
        Command::Disasm(args) => commands::disasm(&args, console),
        Command::Expand(args) => commands::expand(&args, console),
        Command::Batch(args) => commands::batch(args, console),
        Command::Convert(args) => commands::convert(&args, console),
        Command::Plot(args) => commands::plot(&args, console),
        Command::Repl(args) => repl::converse(&args, console),
        Command::Lsp { .. } => lsp::serve(),
        Command::Completions { shell } => commands::completions(shell, console),
        Command::Man { command } => commands::man(command.as_deref(), console),
    }
}
