//! `EXTERNAL` functions, from shared libraries that the user named on the command line.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_void};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use libloading::Library;
use muvm_compiler::FormalKind;
use muvm_source::Diagnostic;
use smallvec::SmallVec;

/// Calls a C function, given one word for each of its parameters.
pub type Trampoline = Box<dyn Fn(&[u64]) -> f64 + Send + Sync>;
/// Makes the trampoline for the C function at an address, which must have these parameters and return a double.
pub type Linker = unsafe fn(usize, &[FormalKind]) -> Result<Trampoline, Diagnostic>;

#[derive(Default)]
pub struct Externals {
    libraries: Vec<(PathBuf, Arc<Library>)>,
    link: Option<Linker>,
    bound: Mutex<Vec<Arc<Bound>>>,
}

/// A C function, with a piece of machine code that passes it its arguments.
pub(crate) struct Bound {
    name: String,
    parameters: Vec<FormalKind>,
    trampoline: Trampoline,
    _library: Arc<Library>,
}

pub(crate) enum Argument<'a> {
    Number(f64),
    Array(*mut f64),
    Text(&'a CStr),
}

impl Externals {
    /// Loading a library runs its code, so the paths must come from the user and never from a source.
    pub fn load(paths: &[PathBuf], link: Linker) -> Result<Externals, Diagnostic> {
        let load = |path: &PathBuf| {
            // The system would not look in the current folder for a bare name.
            let path = path.canonicalize().unwrap_or_else(|_| path.clone());
            // SAFETY: the user vouches for the library by naming it.
            match unsafe { Library::new(&path) } {
                Ok(library) => Ok((path, Arc::new(library))),
                Err(cause) => Err(Diagnostic::error(format!("cannot load {}: {cause}", path.display()))),
            }
        };
        Ok(Externals {
            libraries: paths.iter().map(load).collect::<Result<_, _>>()?,
            link: Some(link),
            bound: Mutex::default(),
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// MUSCMP names have no case, so the symbol may be all in upper or all in lower case.
    fn find(&self, name: &str) -> Option<(usize, &Arc<Library>)> {
        self.libraries.iter().find_map(|(path, library)| {
            [name.to_owned(), name.to_lowercase()].iter().find_map(|symbol| {
                // SAFETY: only the address is taken here.
                let address = *unsafe { library.get::<*const c_void>(symbol.as_bytes()) }.ok()?;
                is_defined_in(address, path).then_some((address as usize, library))
            })
        })
    }

    pub(crate) fn bind(&self, name: &str, parameters: &[FormalKind]) -> Result<Arc<Bound>, Diagnostic> {
        let mut bound = self.bound.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = bound.iter().find(|known| known.name == name && known.parameters == parameters) {
            return Ok(known.clone());
        }
        let ((address, library), link) = self
            .find(name)
            .zip(self.link)
            .ok_or_else(|| Diagnostic::error(format!("missing external function {name}")))?;
        // SAFETY: that the declaration matches the C function is the promise of whoever loaded the library.
        let trampoline = unsafe { link(address, parameters) }?;
        bound.push(Arc::new(Bound {
            name: name.to_owned(),
            parameters: parameters.to_vec(),
            trampoline,
            _library: library.clone(),
        }));
        Ok(bound[bound.len() - 1].clone())
    }
}

/// A search also finds what the library depends on, such as the C library's `system`.
#[cfg(unix)]
fn is_defined_in(address: *const c_void, library: &Path) -> bool {
    use std::os::unix::ffi::OsStrExt;
    // SAFETY: `Dl_info` is plain data, and on success `dladdr` points its name at a C string.
    let found = unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        (libc::dladdr(address, &mut info) != 0 && !info.dli_fname.is_null())
            .then(|| std::ffi::CStr::from_ptr(info.dli_fname))
    };
    found.is_some_and(|found| {
        Path::new(std::ffi::OsStr::from_bytes(found.to_bytes())).file_name() == library.file_name()
    })
}

#[cfg(not(unix))]
fn is_defined_in(_: *const c_void, _: &Path) -> bool {
    true
}

impl std::fmt::Debug for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl Bound {
    pub fn parameters(&self) -> &[FormalKind] {
        &self.parameters
    }

    /// There must be one argument for each parameter.
    pub fn call<'a>(&self, arguments: impl Iterator<Item = Argument<'a>>) -> f64 {
        let word = |(argument, kind): (Argument, &FormalKind)| match argument {
            Argument::Number(number) if *kind == FormalKind::Integer => number.floor() as i64 as u64,
            Argument::Number(number) => number.to_bits(),
            Argument::Array(elements) => elements as u64,
            Argument::Text(text) => text.as_ptr() as u64,
        };
        // The words lie on the stack, since the audio thread may not allocate.
        let words: SmallVec<[u64; 128]> = arguments.zip(&self.parameters).map(word).collect();
        (self.trampoline)(&words)
    }
}

/// A string as C takes it.
pub(crate) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}
