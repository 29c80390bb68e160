//! An output file that takes its name only once it is complete.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// A file that is written as NAME.partial and renamed by [`Self::finish`]. Dropping it removes the partial file, unless
/// that holds something worth keeping.
pub struct Staged {
    file: File,
    partial: PathBuf,
    path: PathBuf,
    /// The same as the user spelt it.
    given: PathBuf,
    is_kept: bool,
}

impl Staged {
    /// Refuses a `path` that is one of the `inputs`.
    pub fn create<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let name = path.display();
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        ensure!(!names_folder && (path.is_file() || !path.exists()), "{name} is not a file: give --out a file's name");
        let (given, partial) = (path.to_owned(), partial_of(path));
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let targets = [&path, &partial].map(|target| target.canonicalize().ok());
        for input in inputs {
            let is_target = input.canonicalize().is_ok_and(|input| targets.contains(&Some(input)));
            ensure!(!is_target, "writing {name} would destroy the input {}: give --out another name", input.display());
        }
        let unwritable = || format!("cannot write {name}");
        let file = File::options().write(true).create(true).truncate(false).open(&partial).with_context(unwritable)?;
        // Some cluster file systems have no locks, which is no reason to stop.
        let busy = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        ensure!(!busy, "another cslr is writing {name}: give --out another name");
        // What an earlier run left stays until this one begins to write.
        let is_kept = file.metadata().is_ok_and(|metadata| metadata.len() > 0);
        Ok(Self { file, partial, path, given, is_kept })
    }

    pub fn partial(&self) -> &Path {
        &self.partial
    }

    /// The bytes that the file could take on its disk, if the system can tell.
    pub fn free_space(&self) -> Option<u64> {
        let disk = rustix::fs::fstatvfs(&self.file).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize).saturating_add(self.file.metadata().ok()?.len()))
    }

    /// The file, emptied.
    pub fn begin(&mut self) -> Result<File> {
        self.is_kept = false;
        let emptied = self.file.set_len(0).and_then(|()| self.file.try_clone());
        emptied.with_context(|| self.unwritable())
    }

    /// The file, with what an earlier run left in it.
    pub fn resume(&self) -> Result<File> {
        self.file.try_clone().with_context(|| self.unwritable())
    }

    /// The start of a message.
    pub fn unwritable(&self) -> String {
        format!("cannot write {}", self.given.display())
    }

    /// From now on the partial file outlives a failure.
    pub fn keep(&mut self) {
        self.is_kept = true;
    }

    /// Returns its name.
    pub fn finish(mut self) -> Result<PathBuf> {
        let renamed = self.file.sync_all().and_then(|()| fs::rename(&self.partial, &self.path));
        self.is_kept = true;
        renamed.with_context(|| format!("cannot rename {} to {}", self.partial.display(), self.path.display()))?;
        Ok(self.given.clone())
    }
}

/// The name under which a file is written.
pub fn partial_of(path: &Path) -> PathBuf {
    let mut partial = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    partial.push(".partial");
    partial.into()
}

impl Drop for Staged {
    fn drop(&mut self) {
        if !self.is_kept {
            // The error that led here is the one to report.
            let _ = fs::remove_file(&self.partial);
        }
    }
}
