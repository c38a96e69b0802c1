//! URIs, to and from paths.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const IN_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const IN_PATH: &AsciiSet = &IN_NAME.remove(b'/').remove(b':');

/// The path of a `file:` URI.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let (_, rest) = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let host = if host.eq_ignore_ascii_case("localhost") { "" } else { host };
    native_path(host, percent_decode_str(path).collect())
}

#[cfg(unix)]
fn native_path(host: &str, bytes: Vec<u8>) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStringExt;
    host.is_empty().then(|| std::ffi::OsString::from_vec(bytes).into())
}

/// `/c:/a` is `c:\a`, and a host is a share's.
#[cfg(not(unix))]
fn native_path(host: &str, bytes: Vec<u8>) -> Option<PathBuf> {
    let path = String::from_utf8(bytes).ok()?.replace('/', "\\");
    Some(if host.is_empty() {
        path.trim_start_matches('\\').into()
    } else {
        format!(r"\\{host}{path}").into()
    })
}

pub fn from_path(path: &Path) -> String {
    if cfg!(unix) {
        return format!("file://{}", percent_encode(path.as_os_str().as_encoded_bytes(), IN_PATH));
    }
    let path =
        path.to_string_lossy().replacen(r"\\?\UNC\", r"\\", 1).replacen(r"\\?\", "", 1).replace('\\', "/");
    let start = if path.starts_with("//") { "file:" } else { "file:///" };
    format!("{start}{}", percent_encode(path.as_bytes(), IN_PATH))
}

/// A file name for a text that has no file, such as `untitled:Untitled-1`. It keeps the URI's ending.
pub fn stand_in_name(uri: &str) -> String {
    percent_encode(uri.as_bytes(), IN_NAME).to_string()
}
