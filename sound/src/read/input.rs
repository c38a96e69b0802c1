//! The bytes of a file or a pipe, with look-ahead.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::error::describe;

enum Source {
    File(File),
    Stream(Box<dyn Read + Send + Sync>),
}

/// To parsers, a failure to read looks like the end. The reader then asks [`Input::failure`].
pub(super) struct Input {
    source: Source,
    /// `buffer[start..end]` has been read from the source and not yet skipped.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    position: u64,
    /// The position at which the input is to seem to end.
    limit: u64,
    file_len: Option<u64>,
    has_ended: bool,
    failure: Option<String>,
}

impl Input {
    pub fn from_file(file: File) -> io::Result<Self> {
        let found = file.metadata()?;
        if !found.is_file() {
            return Ok(Self::from_stream(file));
        }
        Ok(Self { source: Source::File(file), file_len: Some(found.len()), ..Self::from_stream(io::empty()) })
    }

    pub fn from_stream(stream: impl Read + Send + Sync + 'static) -> Self {
        Self {
            source: Source::Stream(Box::new(stream)),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            position: 0,
            limit: u64::MAX,
            file_len: None,
            has_ended: false,
            failure: None,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The length of an ordinary file. Anything else has none, and cannot go back.
    pub fn file_len(&self) -> Option<u64> {
        self.file_len
    }

    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// Hides all but the next `len` bytes.
    pub fn end_after(&mut self, len: u64) {
        self.limit = self.position.saturating_add(len);
    }

    /// The next `len` bytes, or fewer at the end.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        let len = self.limit.saturating_sub(self.position).min(len as u64) as usize;
        while self.end - self.start < len && !self.has_ended {
            self.read_more(len);
        }
        &self.buffer[self.start..self.end.min(self.start + len)]
    }

    pub fn starts_with(&mut self, bytes: &[u8]) -> bool {
        self.peek(bytes.len()) == bytes
    }

    pub fn is_at_end(&mut self) -> bool {
        self.peek(1).is_empty()
    }

    /// Takes the next `N` bytes, if there are so many.
    pub fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let bytes = *self.peek(N).first_chunk()?;
        self.skip(N as u64);
        Some(bytes)
    }

    /// Moves on by `len` bytes, or to the end.
    pub fn skip(&mut self, mut len: u64) {
        if len > (self.end - self.start) as u64 && self.file_len.is_some() {
            return self.seek(self.position.saturating_add(len));
        }
        while len > 0 && !self.is_at_end() {
            let step = len.min((self.end - self.start) as u64);
            self.start += step as usize;
            self.position += step;
            len -= step;
        }
    }

    /// Goes to a position in an ordinary file, or to its end.
    pub fn seek(&mut self, position: u64) {
        let (Source::File(file), Some(len)) = (&mut self.source, self.file_len) else { return };
        (self.position, self.start, self.end) = (position.min(len), 0, 0);
        if let Err(cause) = file.seek(SeekFrom::Start(self.position)) {
            self.failure = Some(describe(&cause));
        }
        self.has_ended = self.failure.is_some();
    }

    fn read_more(&mut self, wanted: usize) {
        const LEAST_BUFFER: usize = 32 << 10;
        if self.buffer.len() - self.start < wanted {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            // With room for twice as much, a scan moves each byte at most once.
            self.buffer.resize(self.buffer.len().max(2 * wanted).max(LEAST_BUFFER), 0);
        }
        let room = &mut self.buffer[self.end..];
        let count = match &mut self.source {
            Source::File(file) => file.read(room),
            Source::Stream(stream) => stream.read(room),
        };
        match count {
            Ok(0) => self.has_ended = true,
            Ok(count) => self.end += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => (self.has_ended, self.failure) = (true, Some(describe(&cause))),
        }
    }
}
