//! Reads Thumb code from standard input, and prints how many nanoseconds each decoder takes per instruction.

use std::error::Error;
use std::hint::black_box;
use std::io::Read;
use std::time::Instant;

use capstone::prelude::*;
use opposable_isa::{Core, Insn, ItState, decode_thumb, is_wide};
use yaxpeax_arch::{Decoder, U8Reader};
use yaxpeax_arm::armv7::{InstDecoder, Instruction};

/// The best of this many interleaved passes counts.
const PASSES: usize = 15;

/// Calls `decode` with the bytes from each instruction on, and returns how many there were.
fn each_instruction(mut code: &[u8], mut decode: impl FnMut(&[u8; 4])) -> usize {
    let mut count = 0;
    while let Some(bytes) = code.first_chunk() {
        decode(bytes);
        code = &code[if is_wide(u16::from_le_bytes([bytes[0], bytes[1]])) { 4 } else { 2 }..];
        count += 1;
    }
    count
}

fn opposable(code: &[u8], mut consume: impl FnMut(&Insn)) -> usize {
    let (mut it, features) = (ItState::NONE, black_box(Core::ANY.features));
    each_instruction(code, |bytes| {
        let word = u32::from_le_bytes(*bytes);
        let insn = decode_thumb(word as u16, (word >> 16) as u16, it, features);
        it = insn.next_it();
        consume(black_box(&insn));
    })
}

/// All that Capstone produces with details on.
fn opposable_with_details(code: &[u8]) -> usize {
    let mut text = String::new();
    opposable(code, |insn| {
        text.clear();
        insn.write_text(&mut text, 0).expect("a string can be written to");
        black_box((&text, insn.facts(0)));
    })
}

fn yaxpeax(code: &[u8]) -> usize {
    let (decoder, mut instruction) = (InstDecoder::default_thumb(), Instruction::default());
    each_instruction(code, |bytes| {
        black_box((decoder.decode_into(&mut instruction, &mut U8Reader::new(bytes)).is_ok(), &instruction));
    })
}

/// Through its iterator, which is its fastest way: it reuses one instruction.
fn capstone(engine: &Capstone, code: &[u8]) -> usize {
    let mut instructions = engine.disasm_iter(code, 0).expect("Capstone can start");
    let mut count = 0;
    while let Some(instruction) = instructions.next() {
        black_box(instruction);
        count += 1;
    }
    count
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut code = Vec::new();
    std::io::stdin().read_to_end(&mut code)?;
    let builder = Capstone::new().arm().mode(arch::arm::ArchMode::Thumb);
    let engine = builder.extra_mode([arch::arm::ArchExtraMode::MClass].into_iter()).detail(true).build()?;
    let decoders: [(&str, &dyn Fn() -> usize); 4] = [
        ("opposable", &|| opposable(&code, |_| ())),
        ("opposable_with_details", &|| opposable_with_details(&code)),
        ("yaxpeax", &|| yaxpeax(&code)),
        ("capstone", &|| capstone(&engine, &code)),
    ];
    let total = each_instruction(&code, |_| ());
    let mut best = [f64::INFINITY; 4];
    for _ in 0..PASSES {
        for ((name, decode), best) in decoders.iter().zip(&mut best) {
            let start = Instant::now();
            let count = decode();
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / total as f64);
            if count < total {
                return Err(format!("{name} stopped after {count} of {total} instructions").into());
            }
        }
    }
    for ((name, _), nanoseconds) in decoders.iter().zip(best) {
        println!("{name} {nanoseconds:.2}");
    }
    Ok(())
}
