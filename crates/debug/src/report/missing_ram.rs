//! Advice for a fault at an address where many chips have RAM.

use opposable_cpu::memory::Span;
use opposable_cpu::system::{Cause, FaultRecord};
use opposable_cpu::{Cpu, FaultCause, Trap};

use super::stack::StackFault;
use crate::{output, peek};

const MIB: u64 = 1 << 20;
/// The Code and SRAM regions of a Cortex-M, above where flash is.
const ON_CHIP: Span = Span { start: 0x1000_0000, end: 0x4000_0000 };
/// Where chips put the memories that they have a bus for.
const EXTERNAL: Span = Span { start: 0x6000_0000, end: 0xe000_0000 };
/// A bank starts at a multiple of this, or else it ends at `SRAM`.
const BANK_ALIGNMENT: u64 = 64 * MIB;
const SRAM: u64 = 0x2000_0000;
/// An address further into a bank is more likely a wild pointer.
const MAX_BANK_SIZE: u64 = 32 * MIB;

/// Suggests a `--ram` that would have prevented `fault`, if that seems likely to be right.
pub(super) fn suggest(cpu: &Cpu, fault: &FaultRecord) {
    let (Cause::Trap(Trap::DataAbort(access) | Trap::LazyStackingAbort(access)) | Cause::Stacking(access)) =
        fault.cause
    else {
        return;
    };
    let address = access.address;
    // More memory would only put off the end of a stack that has grown out of its own.
    let is_overflow = matches!(StackFault::find(cpu, fault, access), Some(StackFault::Overflow));
    if let Some(ram) = bank_around(address).filter(|_| access.cause == FaultCause::Unmapped && !is_overflow) {
        let ram = up_to_devices(cpu, ram, address);
        let size = if ram.size().is_multiple_of(MIB) {
            format!("{}M", ram.size() / MIB)
        } else {
            format!("{:#x}", ram.size())
        };
        output::help(format_args!(
            "if the chip has RAM at {address:#010x}, add --ram {:#010x}:{size}",
            ram.start
        ));
    }
}

/// The bank of RAM that `address` seems to be in. It is generous, since unused memory costs nothing.
fn bank_around(address: u32) -> Option<Span> {
    let below_sram = Span { start: SRAM - MIB, end: SRAM };
    if below_sram.contains(address) {
        return Some(below_sram);
    }
    let offset = u64::from(address) % BANK_ALIGNMENT;
    let least = match address {
        _ if offset >= MAX_BANK_SIZE => return None,
        _ if ON_CHIP.contains(address) => MIB,
        _ if EXTERNAL.contains(address) => MAX_BANK_SIZE,
        _ => return None,
    };
    Some(Span::new(address - offset as u32, (offset + 1).next_power_of_two().max(least)))
}

/// The part of `ram` around `address` that has no device in it.
fn up_to_devices(cpu: &Cpu, mut ram: Span, address: u32) -> Span {
    for region in cpu.memory.regions().iter().filter(|region| !peek::is_memory(cpu, region.span.start as u32))
    {
        if region.span.end <= address.into() {
            ram.start = ram.start.max(region.span.end);
        } else if region.span.start > address.into() {
            ram.end = ram.end.min(region.span.start);
        }
    }
    ram
}
