//! A safe wrapper round the part of libasound that we use.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_long, c_uint, c_ulong, c_void};
use std::ptr;
use std::sync::OnceLock;

use crate::config::PortKind;
use crate::error::{DeviceError, ErrorKind};
use crate::library::c_functions;

type Pointer = *mut c_void;
type Text = *const c_char;

c_functions!(Alsa {
    snd_lib_error_set_local: fn(extern "C" fn(Text, c_int, Text, c_int, Text, Pointer)) -> Pointer,
    snd_strerror: fn(c_int) -> Text,
    snd_device_name_hint: fn(c_int, Text, *mut *mut Pointer) -> c_int,
    snd_device_name_get_hint: fn(Pointer, Text) -> *mut c_char,
    snd_device_name_free_hint: fn(*mut Pointer) -> c_int,
    snd_pcm_open: fn(*mut Pointer, Text, c_int, c_int) -> c_int,
    snd_pcm_close: fn(Pointer) -> c_int,
    snd_pcm_set_params: fn(Pointer, c_int, c_int, c_uint, c_uint, c_int, c_uint) -> c_int,
    snd_pcm_get_params: fn(Pointer, *mut c_ulong, *mut c_ulong) -> c_int,
    snd_pcm_state: fn(Pointer) -> c_int,
    snd_pcm_start: fn(Pointer) -> c_int,
    snd_pcm_prepare: fn(Pointer) -> c_int,
    snd_pcm_wait: fn(Pointer, c_int) -> c_int,
    snd_pcm_delay: fn(Pointer, *mut c_long) -> c_int,
    snd_pcm_readi: fn(Pointer, Pointer, c_ulong) -> c_long,
    snd_pcm_writei: fn(Pointer, *const c_void, c_ulong) -> c_long,
});

/// Also keeps libasound from writing to standard error on this thread.
fn alsa() -> Result<&'static Alsa, DeviceError> {
    extern "C" fn ignore(_: Text, _: c_int, _: Text, _: c_int, _: Text, _: Pointer) {}
    static ALSA: OnceLock<Option<Alsa>> = OnceLock::new();
    let alsa = ALSA.get_or_init(|| Alsa::load(&["libasound.so.2"])).as_ref();
    let alsa = alsa.ok_or_else(|| ErrorKind::NoDriver.error("ALSA is not installed"))?;
    // SAFETY: `ignore` has the type of a local error handler.
    unsafe { (alsa.snd_lib_error_set_local)(ignore) };
    Ok(alsa)
}

/// Each listed device's name, its description, and `Input` or `Output` unless it is both.
pub(super) fn hints() -> Vec<[String; 3]> {
    let Ok(alsa) = alsa() else { return Vec::new() };
    let (mut list, mut found) = (ptr::null_mut(), Vec::new());
    // SAFETY: The list ends with null. Each field is null, or a string that is ours to free.
    unsafe {
        if (alsa.snd_device_name_hint)(-1, c"pcm".as_ptr(), &mut list) < 0 || list.is_null() {
            return found;
        }
        while let Some(hint) = Some(*list.add(found.len())).filter(|hint| !hint.is_null()) {
            found.push([c"NAME", c"DESC", c"IOID"].map(|field| {
                let text = (alsa.snd_device_name_get_hint)(hint, field.as_ptr());
                let owned = (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned());
                libc::free(text.cast());
                owned.unwrap_or_default()
            }));
        }
        (alsa.snd_device_name_free_hint)(list);
    }
    found
}

/// Little-endian sample formats, with ALSA's numbers for them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    F32 = 14,
    S32 = 10,
    S24 = 32,
    S16 = 2,
}

impl Format {
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 | Self::S32 => 4,
            Self::S24 => 3,
            Self::S16 => 2,
        }
    }
}

/// How a transfer went.
pub(super) enum Transferred {
    Bytes(usize),
    Xrun,
}

/// One direction of a device.
pub(super) struct Pcm {
    alsa: &'static Alsa,
    pcm: Pointer,
    pub name: String,
    is_capture: bool,
    /// 0 until it is configured.
    frame_bytes: usize,
}

// SAFETY: libasound lets any one thread at a time use a device.
unsafe impl Send for Pcm {}

impl Pcm {
    pub fn open(name: Option<&str>, kind: PortKind) -> Result<Self, DeviceError> {
        // Without this, opening a busy device waits until it is free.
        const NONBLOCK: c_int = 1;
        let (alsa, mut pcm, is_capture) = (alsa()?, ptr::null_mut(), kind == PortKind::AudioInput);
        let own_name = name.unwrap_or("default");
        let c_name = CString::new(own_name).map_err(|_| kind.missing(own_name))?;
        // SAFETY: The name outlives the call. The stream is 0 for playback and 1 for capture.
        let status = unsafe { (alsa.snd_pcm_open)(&mut pcm, c_name.as_ptr(), is_capture.into(), NONBLOCK) };
        match -status {
            ..=0 => Ok(Self { alsa, pcm, name: own_name.into(), is_capture, frame_bytes: 0 }),
            libc::EBUSY => Err(DeviceError::busy(own_name)),
            libc::ENOENT | libc::ENODEV | libc::EINVAL if name.is_some() => Err(kind.missing(own_name)),
            libc::ENOENT | libc::ENODEV => Err(ErrorKind::Missing.error(format!("ALSA has no {kind}"))),
            _ => {
                // SAFETY: It gives a static string for any number.
                let cause =
                    unsafe { CStr::from_ptr((alsa.snd_strerror)(status)) }.to_string_lossy().to_lowercase();
                Err(ErrorKind::Unsupported.error(format!("ALSA's `{own_name}` will not open: {cause}")))
            }
        }
    }

    /// Asks for four periods. Gives the frames in the buffer and in a period, or `None` if the device refuses.
    pub fn configure(&mut self, format: Format, channels: u16, rate: u32, period: u32) -> Option<(u32, u32)> {
        const INTERLEAVED: c_int = 3;
        const MAY_RESAMPLE: c_int = 1;
        let microseconds = (4e6 * f64::from(period) / f64::from(rate)).round() as c_uint;
        let (mut buffer, mut period) = (0, 0);
        // SAFETY: The device is open.
        let is_set = unsafe {
            (self.alsa.snd_pcm_set_params)(
                self.pcm,
                format as c_int,
                INTERLEAVED,
                channels.into(),
                rate,
                MAY_RESAMPLE,
                microseconds,
            ) >= 0
                && (self.alsa.snd_pcm_get_params)(self.pcm, &mut buffer, &mut period) >= 0
        };
        self.frame_bytes = if is_set { format.bytes() * usize::from(channels) } else { 0 };
        is_set.then_some((buffer as u32, period as u32))
    }

    /// Reads into `bytes` or writes from them, as many frames as it can. It waits at most 0.1 s.
    pub fn transfer(&mut self, bytes: &mut [u8]) -> Result<Transferred, DeviceError> {
        const PREPARED: c_int = 2;
        let (alsa, frames) = (self.alsa, (bytes.len() / self.frame_bytes) as c_ulong);
        // SAFETY: The device is open and configured, and `bytes` holds that many of its frames.
        unsafe {
            if self.is_capture && (alsa.snd_pcm_state)(self.pcm) == PREPARED {
                (alsa.snd_pcm_start)(self.pcm);
            }
            let status = match self.is_capture {
                true => (alsa.snd_pcm_readi)(self.pcm, bytes.as_mut_ptr().cast(), frames),
                false => (alsa.snd_pcm_writei)(self.pcm, bytes.as_ptr().cast(), frames),
            };
            match -status as c_int {
                ..=-1 => Ok(Transferred::Bytes(status as usize * self.frame_bytes)),
                0 | libc::EAGAIN | libc::EINTR => {
                    (alsa.snd_pcm_wait)(self.pcm, 100);
                    Ok(Transferred::Bytes(0))
                }
                libc::EPIPE | libc::ESTRPIPE if (alsa.snd_pcm_prepare)(self.pcm) >= 0 => {
                    Ok(Transferred::Xrun)
                }
                _ => Err(DeviceError::unplugged(&self.name)),
            }
        }
    }

    /// How many frames lie between a write and the loudspeaker.
    pub fn delay(&self) -> Option<u32> {
        let mut frames = 0;
        // SAFETY: The device is open.
        (unsafe { (self.alsa.snd_pcm_delay)(self.pcm, &mut frames) } >= 0).then_some(frames)?.try_into().ok()
    }
}

impl Drop for Pcm {
    fn drop(&mut self) {
        // SAFETY: The device is open, and is not used again.
        unsafe { (self.alsa.snd_pcm_close)(self.pcm) };
    }
}
