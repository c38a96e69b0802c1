//! Loads a system library's functions when they are first needed.

/// Declares a table of C functions, whose `load` tries each of a library's file names.
macro_rules! c_functions {
    ($table:ident { $($name:ident: fn $arguments:tt $(-> $result:ty)?,)* }) => {
        pub(super) struct $table {
            $(pub $name: unsafe extern "C" fn $arguments $(-> $result)?,)*
            /// The functions are valid for as long as this is loaded.
            _library: libloading::Library,
        }

        impl $table {
            fn load(files: &[&str]) -> Option<Self> {
                // SAFETY: These are the system's own libraries, and the types are those of their headers.
                files.iter().find_map(|file| unsafe {
                    let library = libloading::Library::new(file).ok()?;
                    Some(Self { $($name: *library.get(stringify!($name).as_bytes()).ok()?,)* _library: library })
                })
            }
        }
    };
}
pub(crate) use c_functions;
