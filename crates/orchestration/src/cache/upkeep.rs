//! `cache ls`, `verify` and `gc`.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

use super::{Cache, Key, Record, TEMPORARY_PREFIX, record};
use crate::Error;

/// A temporary file this old has no writer any more.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

/// One entry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its file.
    pub path: PathBuf,
    /// A stage's kind, `chunk`, `checkpoint` or `record`; `None` if it is damaged.
    pub kind: Option<String>,
    /// Its size.
    pub bytes: u64,
    /// Its key numbers.
    pub headline: String,
    key: Key,
    owner: Option<Key>,
    age: Duration,
}

/// What `gc` removed, or would remove.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Collected {
    /// The number of files.
    pub files: usize,
    /// Their size.
    pub bytes: u64,
    /// The entries that stay.
    pub kept: usize,
}

fn size_and_age(path: &Path) -> (u64, Duration) {
    let Ok(metadata) = fs::metadata(path) else { return (0, Duration::ZERO) };
    (
        metadata.len(),
        metadata.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default(),
    )
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

impl Cache {
    fn files(&self) -> Vec<PathBuf> {
        let list = |folder: PathBuf| {
            fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
        };
        let mut files: Vec<_> = list(self.folder())
            .filter(|folder| file_name(folder).len() == 2)
            .flat_map(list)
            .collect();
        files.sort();
        files
    }

    /// Reads and checks every entry.
    pub fn list(&self) -> Vec<Listing> {
        let listing = |path: PathBuf| {
            let key = Key::parse(file_name(&path))?;
            let ((bytes, age), header) =
                (size_and_age(&path), self.read(key).map(|entry| entry.header));
            let (owner, headline) = header.as_ref().map_or((None, String::new()), |header| {
                (header.owner, header.notes.headline.clone())
            });
            Some(Listing {
                path,
                kind: header.map(|header| header.kind),
                bytes,
                headline,
                key,
                owner,
                age,
            })
        };
        self.files().into_par_iter().filter_map(listing).collect()
    }

    /// Removes damaged entries, abandoned files, and the entries older than `spare` that the last
    /// run into no results folder uses. With `all`, runs protect nothing.
    pub fn collect_garbage(
        &self,
        spare: Duration,
        all: bool,
        dry_run: bool,
    ) -> Result<Collected, Error> {
        let listings = self.list();
        let records =
            listings.iter().filter(|listing| !all && listing.kind.as_deref() == Some(record::KIND));
        let used: HashSet<Key> = records
            .flat_map(|listing| {
                self.load::<Record>(listing.key)
                    .unwrap_or_default()
                    .keys
                    .into_iter()
                    .chain([listing.key])
            })
            .collect();
        let (kept, unused): (Vec<_>, Vec<_>) = listings.into_iter().partition(|listing| {
            listing.kind.is_some()
                && (listing.age < spare || used.contains(&listing.owner.unwrap_or(listing.key)))
        });
        let abandoned = self.files().into_iter().filter(|path| {
            match file_name(path).strip_suffix(".lock").and_then(Key::parse) {
                Some(_) => File::open(path).is_ok_and(|file| file.try_lock().is_ok()),
                None => {
                    file_name(path).starts_with(TEMPORARY_PREFIX)
                        && size_and_age(path).1 > ABANDONED_AFTER
                }
            }
        });
        let mut collected = Collected { kept: kept.len(), ..Collected::default() };
        for path in unused.into_iter().map(|listing| listing.path).chain(abandoned) {
            collected.files += 1;
            collected.bytes += size_and_age(&path).0;
            if !dry_run {
                fs::remove_file(&path).map_err(|error| Error::io("remove", &path, error))?;
            }
        }
        Ok(collected)
    }
}
