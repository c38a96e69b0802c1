//! `muvm completions` and `muvm man`.

use clap::CommandFactory;
use clap_complete::Shell;
use muvm::{Diagnostic, Error};

use crate::cli::args::Cli;
use crate::cli::console::Console;

pub fn completions(shell: Shell, console: &mut Console) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "muvm", &mut script);
    console.output(&String::from_utf8_lossy(&script));
    Ok(())
}

pub fn man(name: Option<&str>, console: &mut Console) -> Result<(), Error> {
    let mut all = Cli::command().disable_help_subcommand(true);
    all.build();
    let command = name.map_or(Some(&all), |name| all.find_subcommand(name)).ok_or_else(|| {
        Diagnostic::error(format!("there is no command {}", name.unwrap_or_default()))
            .with_help("`muvm --help` lists them")
    })?;
    let mut page = Vec::new();
    clap_mangen::Man::new(command.clone())
        .render(&mut page)
        .map_err(|cause| Error::cannot("make the page", &cause))?;
    console.output(&String::from_utf8_lossy(&page));
    Ok(())
}
