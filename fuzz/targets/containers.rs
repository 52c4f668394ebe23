//! Intel HEX, Universal Hex, S-records, UF2 and DFU files, and the headers of the programs in them. Their checksums,
//! lengths and magic numbers are mended first, since hardly any mutation would get past those.

#![no_main]

use opposable_fuzz::try_image;

const UF2_START: &[u8] = b"UF2\nWQ]\x9e";
const UF2_END: &[u8] = b"0o\xb1\n";
const UF2_BLOCK_SIZE: usize = 512;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mended = match bytes {
        [b'U', b'F', b'2', ..] => mend_uf2(bytes),
        [.., b'U', b'F', b'D', _, _, _, _, _] => mend_dfu(bytes),
        _ => bytes.split_inclusive(|&byte| byte == b'\n').flat_map(mend_line).collect(),
    };
    if mended != bytes {
        try_image(bytes.to_vec());
    }
    try_image(mended);
});

fn mend_uf2(bytes: &[u8]) -> Vec<u8> {
    let mut file = bytes.to_vec();
    file.resize(bytes.len().next_multiple_of(UF2_BLOCK_SIZE), 0);
    for block in file.as_chunks_mut::<UF2_BLOCK_SIZE>().0 {
        block[..UF2_START.len()].copy_from_slice(UF2_START);
        block[UF2_BLOCK_SIZE - UF2_END.len()..].copy_from_slice(UF2_END);
    }
    file
}

fn mend_dfu(bytes: &[u8]) -> Vec<u8> {
    let covered = &bytes[..bytes.len() - 4];
    [covered, &(!crc32fast::hash(covered)).to_le_bytes()].concat()
}

/// Gives a record the right count and checksum. Any other line stays as it is.
fn mend_line(line: &[u8]) -> Vec<u8> {
    // An Intel record counts only its data, and its bytes add up to zero.
    let (start, uncounted, total) = match line {
        [b':', ..] => (1, 5, 0u8),
        [b'S', _, ..] => (2, 1, 0xff),
        _ => return line.to_vec(),
    };
    let (pairs, _) = line[start..].trim_ascii_end().as_chunks::<2>();
    let byte = |pair: &[u8; 2]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
    let bytes: Option<Vec<u8>> = pairs.iter().map(byte).collect();
    let Some(mut bytes) = bytes.filter(|bytes| bytes.len() >= uncounted.max(2)) else { return line.to_vec() };
    bytes[0] = (bytes.len() - uncounted) as u8;
    bytes.pop();
    bytes.push(bytes.iter().fold(total, |rest, byte| rest.wrapping_sub(*byte)));
    let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    [&line[..start], digits.as_bytes(), b"\n"].concat()
}
