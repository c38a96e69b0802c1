//! Raw MIDI devices, as Linux makes for each USB keyboard, and FIFOs.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::port::{InputQueue, OutputPort};
use crate::config::{Port, PortKind};
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};
use crate::worker;

pub(super) const DRIVER: &str = "raw";

pub(super) fn list() -> Vec<Port> {
    let mut found = Vec::new();
    for entry in fs::read_dir("/dev/snd").into_iter().flatten().flatten() {
        let name = entry.path().display().to_string();
        let Some((card, device)) = name.strip_prefix("/dev/snd/midiC").and_then(|rest| rest.split_once('D'))
        else {
            continue;
        };
        // This has the device's name, and then a paragraph for each input and output.
        let about = fs::read_to_string(format!("/proc/asound/card{card}/midi{device}")).unwrap_or_default();
        for (kind, heading) in [(PortKind::MidiOutput, "\nOutput "), (PortKind::MidiInput, "\nInput ")] {
            if about.is_empty() || about.contains(heading) {
                let description = about.lines().next().unwrap_or_default().into();
                found.push(Port { kind, driver: DRIVER, name: name.clone(), description });
            }
        }
    }
    found.sort_by(|a, b| a.name.cmp(&b.name));
    found
}

/// The file that a name stands for, if it is a path or ALSA's `hw:CARD,DEVICE`.
pub(super) fn path_for(name: &str) -> Option<PathBuf> {
    if let Some(numbers) = name.strip_prefix("hw:") {
        let mut numbers = numbers.split(',').map(str::parse::<u32>);
        let (card, device) = (numbers.next()?.ok()?, numbers.next().unwrap_or(Ok(0)).ok()?);
        return Some(format!("/dev/snd/midiC{card}D{device}").into());
    }
    let is_special = fs::metadata(name).is_ok_and(|found| !found.is_file() && !found.is_dir());
    let is_path = name.starts_with(['/', '.']) || (name.contains('/') && Path::new(name).exists());
    (is_special || is_path).then(|| name.into())
}

/// Opens without waiting, as a busy device or a FIFO with no other end would make us.
fn open(path: &Path, kind: PortKind) -> Result<File, DeviceError> {
    let name = &path.display().to_string();
    let file_type = fs::metadata(path).map_err(|_| kind.missing(name))?.file_type();
    if !file_type.is_fifo() && !file_type.is_char_device() {
        return Err(ErrorKind::Unsupported.error(format!("`{name}` is not a MIDI device or a FIFO")));
    }
    let mut options = OpenOptions::new();
    // While we hold a FIFO open for writing too, other writers can come and go without ending it.
    options.read(kind == PortKind::MidiInput).write(kind == PortKind::MidiOutput || file_type.is_fifo());
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    // A FIFO's reader may have been started at the same moment as we were.
    for _ in 0..300 {
        let cause = match options.open(path) {
            Ok(file) => return Ok(file),
            Err(cause) => cause,
        };
        return Err(match cause.raw_os_error().unwrap_or(0) {
            libc::ENXIO if file_type.is_fifo() => {
                thread::sleep(Duration::from_millis(10));
                continue;
            }
            libc::EBUSY | libc::EAGAIN => DeviceError::busy(name),
            libc::EACCES => ErrorKind::Unsupported
                .error(format!("you may not use `{name}`; join the group that owns it, usually `audio`")),
            _ => ErrorKind::Missing.error(format!("`{name}` will not open: {cause}")),
        });
    }
    Err(ErrorKind::Missing.error(format!("no program is reading the FIFO `{name}`; start that first")))
}

/// Waits up to 0.1 s for a file to be ready, and says whether it is.
#[allow(unsafe_code)]
fn poll(file: &File, events: libc::c_short) -> bool {
    // SAFETY: It is given one valid `pollfd`.
    unsafe { libc::poll(&mut libc::pollfd { fd: file.as_raw_fd(), events, revents: 0 }, 1, 100) > 0 }
}

fn must_wait(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

pub(super) fn open_input(
    path: &Path,
    mut queue: InputQueue,
    shared: &Arc<Shared>,
) -> Result<Handle, DeviceError> {
    let (mut file, path, mut bytes) = (open(path, PortKind::MidiInput)?, path.to_owned(), [0; 256]);
    worker::spawn("MIDI input", shared, move |_| {
        // A flood waits in the device or the FIFO, so that nothing is lost.
        if queue.room() < bytes.len() {
            thread::sleep(Duration::from_millis(1));
            return Ok(());
        }
        match file.read(&mut bytes) {
            Ok(len @ 1..) => queue.push(Instant::now(), &bytes[..len]),
            Err(cause) if must_wait(&cause) && (poll(&file, libc::POLLIN) || path.exists()) => {}
            _ => return Err(DeviceError::unplugged(&path.display().to_string())),
        }
        Ok(())
    })
}

struct Output {
    file: File,
    name: String,
}

pub(super) fn open_output(path: &Path) -> Result<Box<dyn OutputPort>, DeviceError> {
    Ok(Box::new(Output { file: open(path, PortKind::MidiOutput)?, name: path.display().to_string() }))
}

impl OutputPort for Output {
    fn send(&mut self, _: Instant, mut message: &[u8]) -> Result<(), DeviceError> {
        let mut waits = 0;
        while !message.is_empty() {
            match self.file.write(message) {
                Ok(len @ 1..) => message = &message[len..],
                Err(_) if waits == 30 => {
                    return Err(ErrorKind::Gone.error(format!("`{}` has taken no MIDI for 3s", self.name)));
                }
                Err(cause) if must_wait(&cause) => waits += u32::from(!poll(&self.file, libc::POLLOUT)),
                _ => return Err(DeviceError::unplugged(&self.name)),
            }
        }
        Ok(())
    }
}
