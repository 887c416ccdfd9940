//! `holstein cache`.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use holstein_orchestration::{Cache, Fault, Listing};

use crate::Verdict;
use crate::arguments::CacheAction;
use crate::messages::{counted, print, size};

fn kind(listing: &Listing) -> &str {
    listing.kind.as_deref().unwrap_or("damaged")
}

pub fn execute(action: &CacheAction, folder: &Path) -> Verdict {
    let (cache, name) = (Cache::at(folder), folder.display());
    if matches!(action, CacheAction::Verify) && !folder.is_dir() {
        return Err(Fault::anywhere(format!(
            "there is no cache at {name}; name its folder with --cache"
        ))
        .into());
    }
    match *action {
        CacheAction::Ls { long } => {
            let (listings, mut kinds) = (cache.list(), BTreeMap::<&str, (usize, u64)>::new());
            for listing in &listings {
                let (count, bytes) = kinds.entry(kind(listing)).or_default();
                (*count, *bytes) = (*count + 1, *bytes + listing.bytes);
                if long {
                    print(&format!(
                        "{}  {:11} {:>10}  {}\n",
                        listing.path.display(),
                        kind(listing),
                        listing.bytes,
                        listing.headline
                    ));
                }
            }
            kinds.iter().for_each(|(kind, (count, bytes))| {
                print(&format!("{kind:11} {count:>8} {:>10}\n", size(*bytes as f64)))
            });
            let total =
                size(listings.iter().map(|listing| listing.bytes as f64).sum::<f64>() + 0.0);
            print(&format!("{}, {total}, in {name}\n", counted(listings.len(), "entry")));
        }
        CacheAction::Verify => {
            let (damaged, sound): (Vec<_>, Vec<_>) =
                cache.list().into_iter().partition(|listing| listing.kind.is_none());
            damaged
                .iter()
                .for_each(|listing| print(&format!("damaged: {}\n", listing.path.display())));
            let remedy = if damaged.is_empty() {
                ""
            } else {
                "; a run recomputes those that it needs, and `holstein cache gc` removes them"
            };
            print(&format!(
                "{} sound and {} damaged in {name}{remedy}\n",
                counted(sound.len(), "entry"),
                damaged.len()
            ));
            return Ok(damaged.is_empty());
        }
        CacheAction::Gc { older_than, all, dry_run } => {
            let collected = cache.collect_garbage(
                Duration::from_secs(86_400 * u64::from(older_than)),
                all,
                dry_run,
            )?;
            let (verb, files) = (
                if dry_run { "would remove" } else { "removed" },
                counted(collected.files, "file"),
            );
            print(&format!(
                "{verb} {files} ({}) from {name}, keeping {}\n",
                size(collected.bytes as f64),
                counted(collected.kept, "entry")
            ));
        }
    }
    Ok(true)
}
