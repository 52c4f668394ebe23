//! Any bytes as an image, above all as an ELF file.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| opposable_fuzz::try_image(bytes.to_vec()));
