//! Memory as a debugger sees it: RAM and flash whatever their permissions, and registers a word at a time.

use opposable_cpu::NoHost;
use opposable_isa::Width;
use opposable_machine::{Attached, Bus, Machine, Master};

use crate::peek;

/// Fills as much of `bytes` as can be read, and returns how much that is. The guest sees no effect.
pub fn read(machine: &Machine, address: u32, bytes: &mut [u8]) -> usize {
    if !is_register(machine, address) && machine.cpu.memory.read(address, bytes).is_ok() {
        return bytes.len();
    }
    let mut done = 0;
    while done < bytes.len() {
        let (at, rest) = (address.wrapping_add(done as u32), &mut bytes[done..]);
        let Some(word) = read_word(machine, at & !3) else { break };
        let part = &word[at as usize % 4..];
        let size = part.len().min(rest.len());
        rest[..size].copy_from_slice(&part[..size]);
        done += size;
    }
    done
}

fn is_register(machine: &Machine, address: u32) -> bool {
    machine.cpu.peek_system(address).is_some() || !peek::is_memory(&machine.cpu, address)
}

fn read_word(machine: &Machine, address: u32) -> Option<[u8; 4]> {
    if let Some(word) = machine.cpu.peek_system(address) {
        return Some(peek::word_bytes(word, machine.cpu.mode().big_endian));
    }
    let mut bytes = [0; 4];
    if machine.cpu.memory.read(address, &mut bytes).is_ok() {
        return Some(bytes);
    }
    machine.platform.peek_device(&machine.cpu, address, Width::Word).map(u32::to_le_bytes)
}

/// Whether a write may change the machine. GDB's `load` of the program that is already there does not, and so keeps
/// the history.
pub fn would_change(machine: &Machine, address: u32, bytes: &[u8]) -> bool {
    let mut old = vec![0; bytes.len()];
    !bytes.is_empty()
        && (is_register(machine, address)
            || machine.cpu.memory.read(address, &mut old).is_err()
            || old != bytes)
}

pub fn write(machine: &mut Machine, attached: &mut dyn Attached, address: u32, bytes: &[u8]) -> Option<()> {
    if !is_register(machine, address) {
        return machine.cpu.write_memory(address, bytes).ok();
    }
    let width = [Width::Word, Width::Half]
        .into_iter()
        .find(|width| (address | bytes.len() as u32).is_multiple_of(width.bytes()));
    let width = width.unwrap_or(Width::Byte);
    for (index, part) in (0..).zip(bytes.chunks(width.bytes() as usize)) {
        let at = address.wrapping_add(index * width.bytes());
        let value = opposable_analysis::bytes::number(part, false) as u32;
        match machine.cpu.peek_system(at) {
            Some(old) => {
                let big_endian = machine.cpu.mode().big_endian;
                let mut word = peek::word_bytes(old, big_endian);
                word[at as usize % 4..][..part.len()].copy_from_slice(part);
                machine.cpu.poke_system(
                    &mut NoHost,
                    at,
                    opposable_analysis::bytes::number(&word, big_endian) as u32,
                )?;
            }
            None => {
                let mut bus = Bus { cpu: &mut machine.cpu, platform: &mut machine.platform, attached };
                bus.store(at, width, value, Master::Host)?;
            }
        }
    }
    Some(())
}
