//! The pages and open files that all streams share. What is kept changes speed, never a sample.

use std::collections::{HashMap, VecDeque};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use super::cursor::{Cursor, Identity, PAGE_FRAMES, Source};
use crate::error::SoundError;

const MAX_PAGES: usize = (128 << 20) / (PAGE_FRAMES * size_of::<f64>());
const MAX_OPEN_FILES: usize = 64;
const MAX_SOURCES: usize = 4096;
/// Decoding this many pages on the way costs about as much as opening the file anew.
const PAGES_WORTH_A_SEEK: u64 = 4;

#[derive(Default)]
struct Cache {
    sources: HashMap<Identity, Arc<Source>>,
    /// By the numbers of the source and the page.
    pages: HashMap<(u64, u64), Arc<[f64]>>,
    oldest_first: VecDeque<(u64, u64)>,
    idle: VecDeque<Cursor>,
}

/// Never held while a file is read.
fn lock() -> MutexGuard<'static, Cache> {
    static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
    CACHE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn source(path: &Path, channel: usize, rate: u32) -> Result<Arc<Source>, SoundError> {
    static OPENED: AtomicU64 = AtomicU64::new(0);
    let identity = Identity::of(path, channel, rate)?;
    if let Some(source) = lock().sources.get(&identity) {
        return Ok(source.clone());
    }
    let source = Arc::new(Source::open(identity.clone(), OPENED.fetch_add(1, Ordering::Relaxed))?);
    let mut cache = lock();
    if cache.sources.len() == MAX_SOURCES {
        cache.sources.clear();
    }
    Ok(cache.sources.entry(identity).or_insert(source).clone())
}

pub(super) fn page(source: &Arc<Source>, wanted: u64) -> Result<Arc<[f64]>, SoundError> {
    let idle = {
        let mut cache = lock();
        if let Some(page) = cache.pages.get(&(source.number, wanted)) {
            return Ok(page.clone());
        }
        cache.take_nearest_cursor(source, wanted)
    };
    let mut cursor = idle.map_or_else(|| Cursor::open(source, wanted), Ok)?;
    let mut found = Arc::default();
    while cursor.page <= wanted && !cursor.has_ended() {
        let number = cursor.page;
        let page = cursor.next_page()?;
        lock().keep((source.number, number), page.clone());
        if number == wanted {
            found = page;
        }
    }
    let mut cache = lock();
    if cache.idle.len() == MAX_OPEN_FILES {
        cache.idle.pop_front();
    }
    cache.idle.push_back(cursor);
    Ok(found)
}

impl Cache {
    fn take_nearest_cursor(&mut self, source: &Source, wanted: u64) -> Option<Cursor> {
        let serves = |cursor: &Cursor| {
            cursor.source.number == source.number
                && cursor.page <= wanted
                && (cursor.has_ended() || !source.can_seek || wanted - cursor.page < PAGES_WORTH_A_SEEK)
        };
        let fit = self.idle.iter().enumerate().filter(|(_, cursor)| serves(cursor));
        let (index, _) = fit.max_by_key(|(_, cursor)| cursor.page)?;
        self.idle.remove(index)
    }

    fn keep(&mut self, key: (u64, u64), page: Arc<[f64]>) {
        if self.pages.insert(key, page).is_none() {
            self.oldest_first.push_back(key);
        }
        if self.pages.len() > MAX_PAGES
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.pages.remove(&oldest);
        }
    }
}
