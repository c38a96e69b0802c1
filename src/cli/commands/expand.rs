//! `muvm expand`.

use muvm::{Error, Observer, Options, internal};

use crate::cli::args::Expand;
use crate::cli::console::Console;
use crate::cli::input;

pub fn expand(args: &Expand, console: &mut Console) -> Result<(), Error> {
    let mut options = Options::default();
    (options.language, options.seed) = (args.lang, args.seed);
    (options.score.syntax, options.score.dialect) = (args.syntax, args.dialect);
    let text = internal::expand(input::piece(&args.files.paths, &options)?, args.keep_semicolons, console)?;
    console.print(&text);
    Ok(())
}
