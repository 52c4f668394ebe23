//! The identification registers that end the 4 KiB of a PrimeCell, and of the devices that derive from one.

/// PeriphID4 to PeriphID7, PeriphID0 to PeriphID3, and PCellID0 to PCellID3 follow each other from here.
const FIRST: u32 = 0xfd0;
const PCELL_ID: [u8; 4] = [0x0d, 0xf0, 0x05, 0xb1];

/// The register at `offset`, if there is one. `periph_id` starts with PeriphID0, and is zero after its end.
pub(crate) fn identification(periph_id: &[u8], offset: u32) -> Option<u32> {
    let periph_id = |index: usize| periph_id.get(index).copied().unwrap_or(0);
    let byte = match (offset.checked_sub(FIRST)? / 4) as usize {
        index @ 0..4 => periph_id(index + 4),
        index @ 4..8 => periph_id(index - 4),
        index => *PCELL_ID.get(index - 8)?,
    };
    Some(byte.into())
}

/// What a model does with a store to an offset that is none of its own registers.
pub(crate) fn ignore_store(offset: u32) -> Option<()> {
    identification(&[], offset).map(drop)
}
