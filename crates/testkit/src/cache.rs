//! Files that are costly to make, kept between runs under `target/`.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use crate::in_repository;

/// The folder that `fill` has filled for `key`, now or in an earlier run. Parallel callers wait for the first.
pub fn cached(name: &str, key: impl Hash, fill: impl FnOnce(&Path)) -> PathBuf {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    let folder = in_repository(format!("target/testkit/{name}-{:016x}", hasher.finish()));
    fs::create_dir_all(&folder).expect("target/ is writable");

    let lock = File::create(folder.join(".lock")).expect("target/ is writable");
    lock.lock().expect("target/ supports file locks");
    let done = folder.join(".done");
    if !done.exists() {
        fill(&folder);
        File::create(done).expect("target/ is writable");
    }
    folder
}
