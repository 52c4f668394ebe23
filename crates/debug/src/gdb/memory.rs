//! Memory as a debugger sees it: RAM and flash whatever their permissions, and registers at the width that it asks for.

use opposable_analysis::bytes::number;
use opposable_isa::Width;
use opposable_machine::{Attached, Bus, Machine, Master};

use crate::peek;

/// The widest access of which a transfer is made up. A request carries no width, only a length.
fn width_of(address: u32, size: usize) -> Width {
    let fits = |width: &Width| (address | size as u32).is_multiple_of(width.bytes());
    [Width::Word, Width::Half].into_iter().find(fits).unwrap_or(Width::Byte)
}

/// Fills as much of `bytes` as can be read, and returns how much that is. The guest sees no effect.
pub fn read(machine: &Machine, address: u32, bytes: &mut [u8]) -> usize {
    if !is_register(machine, address) && machine.cpu.memory.read(address, bytes).is_ok() {
        return bytes.len();
    }
    let width = width_of(address, bytes.len());
    let mut done = 0;
    for part in bytes.chunks_mut(width.bytes() as usize) {
        if read_one(machine, address.wrapping_add(done as u32), width, part).is_none() {
            break;
        }
        done += part.len();
    }
    done
}

fn is_register(machine: &Machine, address: u32) -> bool {
    machine.cpu.peek_system(address).is_some() || !peek::is_memory(&machine.cpu, address)
}

fn read_one(machine: &Machine, address: u32, width: Width, bytes: &mut [u8]) -> Option<()> {
    let cpu = &machine.cpu;
    let word = match cpu.aliased_bit(address) {
        Some((byte, bit)) => {
            let mut target = [0];
            read_one(machine, byte, Width::Byte, &mut target)?;
            Some(u32::from(target[0]) >> bit & 1)
        }
        None => cpu.peek_system(address).map(|word| word >> (8 * (address % 4))),
    };
    if word.is_none() && cpu.memory.read(address, bytes).is_ok() {
        return Some(());
    }
    let value = word.or_else(|| machine.platform.peek_device(cpu, address, width))?;
    bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
    // The program reads the processor's own registers alike in either byte order.
    if word.is_some() && cpu.mode().big_endian {
        bytes.reverse();
    }
    Some(())
}

/// Whether anything is at `address`. A write to nothing must not cost the history.
pub fn exists(machine: &Machine, address: u32) -> bool {
    let address = machine.cpu.aliased_bit(address).map_or(address, |(byte, _)| byte);
    machine.cpu.peek_system(address).is_some() || machine.cpu.memory.resolve(address).is_some()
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
    let (width, big_endian) = (width_of(address, bytes.len()), machine.cpu.mode().big_endian);
    let mut bus = Bus { cpu: &mut machine.cpu, platform: &mut machine.platform, attached };
    for (index, part) in (0..).zip(bytes.chunks(width.bytes() as usize)) {
        let at = address.wrapping_add(index * width.bytes());
        if let Some((byte, bit)) = bus.cpu.aliased_bit(at) {
            let (unit, shift) = (byte - byte % width.bytes(), 8 * (byte % width.bytes()) + bit);
            let others = bus.load(unit, width, Master::Host)? & !(1 << shift);
            bus.store(unit, width, others | (number(part, big_endian) as u32 & 1) << shift, Master::Host)?;
        } else if bus.cpu.peek_system(at).is_some() {
            bus.cpu.access_system(at, width, Some(number(part, big_endian) as u32))?;
        } else {
            bus.store(at, width, number(part, false) as u32, Master::Host)?;
        }
    }
    Some(())
}
