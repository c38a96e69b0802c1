//! `muvm convert`.

use muvm::internal::{self, ConvertOptions};
use muvm::{Error, Observer, Options};

use crate::cli::args::Convert;
use crate::cli::console::Console;
use crate::cli::{input, stop};

pub fn convert(args: &Convert, console: &mut Console) -> Result<(), Error> {
    let conversion =
        ConvertOptions { rate: args.srate, channels: args.channels, gain: args.gain, ..Default::default() };
    let (options, output) = (Options::default(), args.format.output(input::destination(&args.output)));
    let summary = stop::guard(&options.cancel, None, || {
        internal::convert(&args.sounds, conversion, &options, &output, console)
    })?;
    summary.iter().for_each(|summary| console.inform(&summary.to_string()));
    Ok(())
}
