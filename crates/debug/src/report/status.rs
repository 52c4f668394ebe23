//! The fault status registers in words, as the ARMv7-M and ARMv7-A/R Architecture Reference Manuals define them.

use opposable_cpu::Cpu;
use opposable_cpu::system::{Exception, FaultRecord};

use crate::peek;

const CFSR: u32 = 0xe000_ed28;
const HFSR: u32 = 0xe000_ed2c;
/// The fault address registers: name, address, and the bit of the CFSR that says that the register is valid.
const ADDRESS_REGISTERS: [(&str, u32, u32); 2] = [("MMFAR", 0xe000_ed34, 7), ("BFAR", 0xe000_ed38, 15)];

const CFSR_BITS: &[(u32, &str)] = &[
    (0, "IACCVIOL (a fetch is forbidden)"),
    (1, "DACCVIOL (a data access is forbidden)"),
    (3, "MUNSTKERR (unstacking is forbidden)"),
    (4, "MSTKERR (stacking is forbidden)"),
    (5, "MLSPERR (saving the FPU's registers is forbidden)"),
    (7, "MMARVALID"),
    (8, "IBUSERR (bus error on a fetch)"),
    (9, "PRECISERR (bus error on a data access)"),
    (11, "UNSTKERR (bus error in unstacking)"),
    (12, "STKERR (bus error in stacking)"),
    (13, "LSPERR (bus error in saving the FPU's registers)"),
    (15, "BFARVALID"),
    (16, "UNDEFINSTR (undefined instruction)"),
    (17, "INVSTATE (not in Thumb state)"),
    (18, "INVPC (invalid exception return)"),
    (19, "NOCP (the coprocessor is off or absent)"),
    (24, "UNALIGNED (unaligned access)"),
    (25, "DIVBYZERO (division by zero)"),
];
const HFSR_BITS: &[(u32, &str)] = &[
    (1, "VECTTBL (a vector cannot be read)"),
    (30, "FORCED (escalated from a fault that is disabled or masked)"),
    (31, "DEBUGEVT (a breakpoint, with no debugger)"),
];

/// Names the exception, and decodes the status registers as they are now. The handler may have cleared them.
pub fn describe(cpu: &Cpu, fault: &FaultRecord) -> String {
    let registers = if peek::is_microcontroller(cpu) { microcontroller(cpu) } else { abort(cpu, fault) };
    let lines = registers.into_iter().map(|register| format!("\n  {register}"));
    format!("exception: {}{}", fault.exception, lines.collect::<String>())
}

fn microcontroller(cpu: &Cpu) -> Vec<String> {
    let read = |address| cpu.peek_system(address).unwrap_or(0);
    let statuses = [("CFSR", read(CFSR), CFSR_BITS), ("HFSR", read(HFSR), HFSR_BITS)];
    let statuses = statuses.into_iter().filter(|(_, value, _)| *value != 0).map(|(name, value, bits)| {
        let set: Vec<&str> =
            bits.iter().filter(|(bit, _)| value >> bit & 1 != 0).map(|(_, name)| *name).collect();
        format!("{name} = {value:#010x}: {}", set.join(", "))
    });
    let valid = ADDRESS_REGISTERS.into_iter().filter(|(.., bit)| read(CFSR) >> bit & 1 != 0);
    statuses.chain(valid.map(|(name, address, _)| format!("{name} = {:#010x}", read(address)))).collect()
}

fn abort(cpu: &Cpu, fault: &FaultRecord) -> Vec<String> {
    const WRITE: u32 = 1 << 11;
    let (status_name, address_name) = match fault.exception {
        // The exception had no vector and was not taken, so it has not written the registers.
        _ if (cpu.count, cpu.regs.pc()) == (fault.count, fault.r[peek::PC]) => return Vec::new(),
        Exception::DataAbort => ("DFSR", "DFAR"),
        Exception::PrefetchAbort => ("IFSR", "IFAR"),
        _ => return Vec::new(),
    };
    let [status, address] = [status_name, address_name].map(|name| cpu.system_register(name).unwrap_or(0));
    let kind = match status & !WRITE {
        0b0000 => "background fault",
        0b0001 => "alignment fault",
        0b0010 => "debug event",
        0b1000 => "external abort",
        0b1101 => "permission fault",
        _ => "a value that the handler wrote",
    };
    let access = if status & WRITE != 0 { ", on a write" } else { "" };
    vec![
        format!("{status_name} = {status:#010x}: {kind}{access}"),
        format!("{address_name} = {address:#010x}"),
    ]
}
