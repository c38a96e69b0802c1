//! `muvm check`.

use muvm::internal::{clock, counted};
use muvm::{Error, Observer};

use crate::cli::args::Check;
use crate::cli::console::{Console, Printing};
use crate::cli::{input, stop};

pub fn check(args: &Check, console: &mut Console) -> Result<(), Error> {
    console.printing = Printing::Nowhere;
    let options = args.piece.options(console);
    let outline = stop::guard(&options.cancel, args.piece.timeout, || {
        input::piece(&args.files.paths, &options)?.check(console)
    })?;
    let (warnings, notes) = (counted(console.warnings, "warning"), counted(outline.notes, "note"));
    console.inform(&format!("no errors, {warnings}: {notes} in {}", clock(outline.seconds)));
    Ok(())
}
