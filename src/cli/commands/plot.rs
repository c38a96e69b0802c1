//! `muvm plot`.

use muvm::internal::{
    PlotRequest, are_all_sound, confined, is_report, plot_piece, plot_report, plot_sound_files,
};
use muvm::{Error, Observer};

use crate::cli::args::Plot;
use crate::cli::console::{Console, Printing};
use crate::cli::{input, stop};

pub fn plot(args: &Plot, console: &mut Console) -> Result<(), Error> {
    let path = args.output.clone().map_or_else(|| confined(&input::default_name(&args.files, "svg")), Ok)?;
    let file = Some(path).filter(|path| !input::is_dash(path));
    if file.is_none() {
        console.printing = Printing::Stderr;
    }
    let names: Vec<_> =
        args.files.iter().filter_map(|path| path.file_name()).map(|name| name.to_string_lossy()).collect();
    let request =
        PlotRequest { title: names.join(", "), file, parameter: args.parameter, has_sound: !args.no_sound };
    let options = args.stretch.applied_to(args.piece.options(console));
    stop::guard(&options.cancel, args.piece.timeout, || {
        if let [report] = &args.files[..]
            && is_report(report)
        {
            plot_report(report, &options, &request)
        } else if are_all_sound(&args.files) {
            plot_sound_files(&args.files, &options, &request, console)
        } else {
            plot_piece(input::piece(&args.files, &options)?, &request, console)
        }
    })?;
    let name = request.file.map_or("standard output".to_owned(), |path| path.display().to_string());
    console.inform(&format!("{name}: drawn"));
    Ok(())
}
