//! What can go wrong with a device, in words for the person at it.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The sound system is not installed or not running.
    NoDriver,
    /// No device has the name that was asked for.
    Missing,
    /// Another program has the device.
    Busy,
    /// The device cannot do what was asked, such as run at a rate.
    Unsupported,
    /// The device was unplugged, or its server stopped, after it was opened.
    Gone,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceError {
    pub kind: ErrorKind,
    message: String,
}

impl ErrorKind {
    pub(crate) fn error(self, message: impl Into<String>) -> DeviceError {
        DeviceError { kind: self, message: message.into() }
    }
}

impl DeviceError {
    pub(crate) fn busy(name: &str) -> Self {
        ErrorKind::Busy.error(format!("`{name}` is busy; close the program that is using it"))
    }

    pub(crate) fn unplugged(name: &str) -> Self {
        ErrorKind::Gone.error(format!("`{name}` was unplugged or has stopped"))
    }
}

impl fmt::Display for DeviceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for DeviceError {}
