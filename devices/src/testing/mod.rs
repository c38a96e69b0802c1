//! Private sound servers for tests, and ways to hear what reaches them.
//!
//! Each `start` gives `None` if its program is not installed, so that the test can skip, but panics
//! instead if `CI` is set. Nothing here can reach a real sound card or the user's own servers.

mod jack;
mod process;
mod pulse;

pub use self::jack::{JackServer, Probe};
pub use self::process::{has_alsa, no_devices, wait_for};
pub use self::pulse::{PulseRecorder, PulseServer};
