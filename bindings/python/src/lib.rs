//! `muvm._native`, which the Python package in `package/` wraps. `_native.pyi` there gives its types.
#![cfg(feature = "extension")]

mod diagnostics;
mod engine;
mod options;
mod piece;
mod sources;
mod waiting;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::engine::Engine;
    #[pymodule_export]
    use crate::piece::{check, events, render, set_library_path, write};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
