//! A short hash, by which ranks compare their settings and `moments` records its own.

/// A 32-bit FNV-1a hash of `words`, taken a byte at a time from the lowest. Stored moments hold one, so it is fixed.
pub fn fingerprint(words: impl IntoIterator<Item = u64>) -> u32 {
    let bytes = words.into_iter().flat_map(u64::to_le_bytes);
    bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
