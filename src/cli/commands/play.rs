//! `muvm play`.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use muvm::internal::{are_all_sound, audio_outputs, play_sound_files};
use muvm::{Destination, Error, Observer, Options, Output};

use super::transport;
use crate::cli::args::Play;
use crate::cli::console::Console;
use crate::cli::watch::Watched;
use crate::cli::{input, signals, stop};

const POLL: Duration = Duration::from_millis(50);

pub fn play(args: &Play, console: &mut Console) -> Result<(), Error> {
    if args.lists_devices() {
        audio_outputs()?
            .iter()
            .for_each(|device| console.output(&format!("{}\t{}\n", device.name, device.description)));
        Ok(())
    } else if args.watch {
        watch(args, console);
        Ok(())
    } else {
        let options = args.stretch.applied_to(args.piece.options(console));
        stop::quiet_at_ctrl_c(&options.cancel, play_once(args, &options, console))
    }
}

fn play_once(args: &Play, options: &Options, console: &mut Console) -> Result<(), Error> {
    let mut output = Output::new(Destination::Device);
    args.device.apply_to(&mut output);
    stop::guard(&options.cancel, args.piece.timeout, || {
        if let Some(port) = &args.midi_out {
            return transport::on_midi_port(args, port, options, console);
        } else if are_all_sound(&args.files) {
            return play_sound_files(&args.files, options, &output, console);
        } else if !args.watch && transport::on_sound_card(args, options, console)? {
            return Ok(());
        }
        let report = input::piece(&args.files, options)?.write(&output, console)?;
        report.sounds.iter().for_each(|sound| console.inform(&sound.to_string()));
        Ok(())
    })
}

fn watch(args: &Play, console: &mut Console) {
    while !signals::is_interrupted() {
        let (watched, options) =
            (Arc::new(Watched::default()), args.stretch.applied_to(args.piece.options(console)));
        args.files.iter().for_each(|path| watched.add(path.clone()));
        let for_console = watched.clone();
        console.on_file_read = Some(Box::new(move |path| for_console.add(path)));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !signals::is_interrupted() && !watched.has_changed() {
                    thread::sleep(POLL);
                }
                options.cancel.cancel();
                // Some editors save in two steps.
                thread::sleep(POLL);
            });
            let result = play_once(args, &options, console);
            if watched.has_changed() || signals::is_interrupted() {
                console.conclude(Ok(()));
            } else {
                console.conclude(result);
                console.inform("waiting for a file to be saved; Ctrl-C ends");
            }
        });
    }
}
