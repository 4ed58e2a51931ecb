//! Hashes files, and replaces them in one step.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Begins the name of a file that is still being written. By it, `gc` knows what a crash left.
pub(super) const TEMPORARY_PREFIX: &str = ".micrite-";
/// The bounds on the bytes read at once. Between them, the buffer is as large as the file.
const SMALLEST_BUFFER: u64 = 1 << 10;
const LARGEST_BUFFER: u64 = 1 << 20;
/// The mode of any new file, which the umask then narrows. A temporary file would otherwise be
/// readable by its owner alone.
const ORDINARY_MODE: u32 = 0o666;

/// The BLAKE3 digest of a file's content, in hex. It fails if the run is interrupted meanwhile, so
/// that a large image does not hold up Ctrl-C.
pub(super) fn hash_file(path: &Path) -> io::Result<String> {
    let mut file = File::open(path)?;
    let mut buffer =
        vec![0; file.metadata()?.len().clamp(SMALLEST_BUFFER, LARGEST_BUFFER) as usize];
    let mut hasher = blake3::Hasher::new();
    loop {
        super::interrupt::stop_if_interrupted()?;
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.finalize().to_hex().to_string()),
            n => hasher.update(&buffer[..n]),
        };
    }
}

/// Creates or replaces a file in one step, so that no reader meets half of it, even if this process
/// is killed. Its folder must exist. Nothing is synced to disk, so a power cut may still damage it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    replace_file(path, |file| file.write_all(bytes))
}

/// Like [`write_atomically`], for content that is streamed.
pub fn replace_file(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // In the same folder, as a rename cannot cross file systems.
    let mut file = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .permissions(fs::Permissions::from_mode(ORDINARY_MODE))
        .tempfile_in(path.parent().unwrap_or(Path::new(".")))?;
    fill(file.as_file_mut())?;
    file.persist(path).map(drop).map_err(|e| e.error)
}
