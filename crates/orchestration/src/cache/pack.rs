//! The file format of a pack: many entries as they are, and then their index.
//!
//! The index has each key with the end of its entry, in the order of the keys. After it come the
//! number of entries, and a checksum of both. A pack never changes, and its name is never used
//! again.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::Key;
use crate::disk::{self, Durability};

/// A key, and a position in the file.
type Row = [u8; 28];
const TRAILER_BYTES: u64 = 8 + blake3::OUT_LEN as u64;

pub(super) struct Pack {
    pub path: PathBuf,
    index: Vec<Row>,
    /// It has a bit for the start of each key. A search asks every pack, and most can then say no
    /// at once.
    starts: Vec<u64>,
}

pub(super) fn is_pack(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".pack"));
    name.and_then(Key::parse).is_some()
}

fn split(row: &Row) -> (Key, u64) {
    (Key(std::array::from_fn(|k| row[k])), u64::from_le_bytes(std::array::from_fn(|k| row[20 + k])))
}

fn checksum(index: &[Row]) -> blake3::Hash {
    blake3::hash(index.as_flattened())
}

fn read_at(file: &mut File, start: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 20) as usize);
    file.seek(SeekFrom::Start(start))?;
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The word and the bit that stand for the first two bytes of a key.
fn start_of(key: Key) -> (usize, u64) {
    let start = usize::from(u16::from_le_bytes([key.0[0], key.0[1]]));
    (start / 64, 1 << (start % 64))
}

impl Pack {
    fn new(path: PathBuf, index: Vec<Row>) -> Self {
        let mut starts = vec![0; (1 << 16) / 64];
        index.iter().map(|row| start_of(split(row).0)).for_each(|(word, bit)| starts[word] |= bit);
        Self { path, index, starts }
    }

    /// Gives `None` if its index is damaged.
    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        let mut file = File::open(path)?;
        let Some(end) = file.metadata()?.len().checked_sub(TRAILER_BYTES) else { return Ok(None) };
        let trailer = read_at(&mut file, end, TRAILER_BYTES)?;
        let Some((&count, sum)) = trailer.split_first_chunk() else { return Ok(None) };
        let length = u64::from_le_bytes(count).saturating_mul(size_of::<Row>() as u64);
        let Some(start) = end.checked_sub(length) else { return Ok(None) };
        let index = read_at(&mut file, start, length)?.as_chunks().0.to_vec();
        Ok((checksum(&index) == *sum).then(|| Self::new(path.into(), index)))
    }

    /// Makes a lasting pack in `folder`. The `entries` come in the order of their keys, and the
    /// youngest was `written` then.
    pub fn write(
        folder: &Path,
        written: SystemTime,
        entries: impl Iterator<Item = io::Result<(Key, Vec<u8>)>>,
    ) -> io::Result<Self> {
        let (file, temporary) = disk::temporary_in(folder)?;
        let (mut file, mut index, mut end) = (BufWriter::new(file), Vec::<Row>::new(), 0u64);
        for entry in entries {
            let (key, bytes) = entry?;
            file.write_all(&bytes)?;
            end += bytes.len() as u64;
            index.push(std::array::from_fn(|k| {
                if k < 20 { key.0[k] } else { end.to_le_bytes()[k - 20] }
            }));
        }
        let sum = checksum(&index);
        for part in [index.as_flattened(), &(index.len() as u64).to_le_bytes(), sum.as_bytes()] {
            file.write_all(part)?;
        }
        let file = file.into_inner()?;
        file.set_modified(written)?;
        disk::finish(file, Durability::Lasting)?;
        let name = Key::of(&(sum.as_bytes(), temporary.as_os_str().as_encoded_bytes()));
        let path = folder.join(format!("{name}.pack"));
        temporary.persist(&path)?;
        disk::sync_folder(folder).map_err(io::Error::other)?;
        Ok(Self::new(path, index))
    }

    /// Replaces a pack by one that lacks some entries, and has the same age and permissions.
    pub fn rewrite_without(path: &Path, unwanted: &HashSet<Key>) -> io::Result<()> {
        let (pack, before) =
            (Self::open(path)?.ok_or(io::ErrorKind::InvalidData)?, fs::metadata(path)?);
        let mut kept = pack.keys().filter(|key| !unwanted.contains(key)).peekable();
        if kept.peek().is_some() {
            let smaller = Self::write(
                disk::folder_of(path),
                before.modified()?,
                kept.map(|key| Ok((key, pack.read(key)?))),
            )?;
            fs::set_permissions(smaller.path, before.permissions())?;
        }
        fs::remove_file(path)
    }

    /// They come in order.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.index.iter().map(|row| split(row).0)
    }

    fn place_of(&self, key: Key) -> Option<usize> {
        self.index.binary_search_by(|row| row[..20].cmp(&key.0)).ok()
    }

    pub fn has(&self, key: Key) -> bool {
        let (word, bit) = start_of(key);
        self.starts[word] & bit != 0 && self.place_of(key).is_some()
    }

    /// The bytes of an entry that it has. They are not yet checked.
    pub fn read(&self, key: Key) -> io::Result<Vec<u8>> {
        let place = self.place_of(key).ok_or(io::ErrorKind::NotFound)?;
        let start = place.checked_sub(1).map_or(0, |before| split(&self.index[before]).1);
        let end = split(&self.index[place]).1;
        read_at(&mut File::open(&self.path)?, start, end.saturating_sub(start))
    }
}
