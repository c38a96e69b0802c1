//! The live engine.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, TryLockError};
use std::time::Instant;

use muvm::{Controller, Error, LiveEngine, When};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::diagnostics::exception;
use crate::options::Keywords;
use crate::sources::{GivenSource, read_all};
use crate::waiting::{POLL, Watcher};

/// The frames between two looks at the clock.
const CHUNK_FRAMES: usize = 1024;

#[pyclass(frozen, module = "muvm._native")]
pub struct Engine {
    engine: Mutex<LiveEngine>,
    controller: Controller,
    watcher: Watcher,
    /// A copy that can be read while another thread processes.
    position: AtomicU64,
    #[pyo3(get)]
    rate: f64,
    #[pyo3(get)]
    channels: usize,
    #[pyo3(get)]
    inputs: usize,
}

impl Engine {
    fn control<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Controller) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let controller = self.controller.clone();
        self.watcher.run(py, move || work(controller))
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python, sources: Vec<GivenSource>, options: &Bound<PyDict>) -> PyResult<Engine> {
        let Keywords { options, watcher, .. } = Keywords::read(options)?;
        let messages = watcher.messages.clone();
        let engine = watcher.run(py, move || LiveEngine::new(read_all(sources)?, &options, messages))?;
        let (rate, channels, inputs) = (engine.rate(), engine.channels(), engine.inputs());
        let (controller, position) = (Controller::clone(&engine), 0.into());
        Ok(Engine { engine: engine.into(), controller, watcher, position, rate, channels, inputs })
    }

    fn position(&self) -> u64 {
        self.position.load(Relaxed)
    }

    fn note_count(&self, py: Python) -> PyResult<usize> {
        self.control(py, |controller| Ok(controller.note_count()))
    }

    /// With no length, the note is held.
    fn note(
        &self,
        py: Python,
        after: f64,
        name: String,
        length: Option<f64>,
        fields: Vec<f64>,
    ) -> PyResult<u64> {
        let start = move |controller: Controller| match length {
            Some(length) => controller.note(When::After(after), &name, length, &fields),
            None => controller.hold(When::After(after), &name, &fields),
        };
        self.control(py, start).map(u64::from)
    }

    fn release(&self, py: Python, after: f64, note: u64) -> PyResult<()> {
        self.control(py, move |controller| controller.release(When::After(after), note.into()))
    }

    fn set(&self, py: Python, after: f64, name: String, values: PyReadonlyArray1<f64>) -> PyResult<()> {
        let values = values.as_slice()?.to_vec();
        self.control(py, move |controller| controller.set_array(When::After(after), &name, &values))
    }

    fn midi(&self, py: Python, after: f64, messages: Vec<u8>) -> PyResult<()> {
        self.control(py, move |controller| controller.midi(When::After(after), &messages))
    }

    fn run(&self, py: Python, after: f64, source: GivenSource) -> PyResult<()> {
        self.control(py, move |controller| controller.run(When::After(after), source.read()?))
    }

    fn swap(&self, py: Python, source: GivenSource) -> PyResult<()> {
        self.control(py, move |controller| controller.swap(source.read()?))
    }

    fn silence(&self, py: Python, after: f64) -> PyResult<()> {
        self.control(py, move |controller| controller.silence(When::After(after)))
    }

    /// Fills `output`. It computes on the calling thread, since starting another would cost more than a short block.
    /// No other thread may have either array.
    fn process(
        &self,
        py: Python,
        input: PyReadonlyArray2<f64>,
        mut output: PyReadwriteArray2<f64>,
    ) -> PyResult<()> {
        let mut guard = self.engine.try_lock().map_err(|cause| match cause {
            TryLockError::WouldBlock => PyRuntimeError::new_err("this engine is processing already"),
            TryLockError::Poisoned(_) => PyRuntimeError::new_err("muvm has stopped after an internal error"),
        })?;
        let (engine, mut inputs) = (&mut *guard, input.as_slice()?.chunks(CHUNK_FRAMES * self.inputs.max(1)));
        let mut outputs = output.as_slice_mut()?.chunks_mut(CHUNK_FRAMES * self.channels);
        while outputs.len() > 0 {
            let result = py.detach(|| {
                let start = Instant::now();
                while start.elapsed() < POLL
                    && let Some(output) = outputs.next()
                {
                    engine.process(inputs.next().unwrap_or_default(), output)?;
                    self.position.store(engine.position(), Relaxed);
                }
                Ok(())
            });
            result.map_err(|error| exception(py, &error))?;
            self.watcher.poll(py)?;
        }
        Ok(())
    }
}
