//! The private peripheral bus, on which the processor's own registers are mapped.

use opposable_isa::Width;

use super::debug::{self, dwt, fpb};
use super::{bit_band, faults, float, identity, interrupts, is_v6, nvic, protection, scb, systick, trace};
use crate::forecast::{Counting, Forecast, Slope};
use crate::memory::Span;
use crate::system::merge;
use crate::{Access, Cpu, Fault, FaultCause, Host, Trap};

pub(in crate::system) const PRIVATE_BUS: Span = Span { start: 0xe000_0000, end: 0xe010_0000 };
/// The part that is inside the processor. Chips put devices of their own on the rest.
const INTERNAL: Span = Span { start: PRIVATE_BUS.start, end: 0xe004_0000 };

/// A write to some or all of the bytes of a register.
#[derive(Clone, Copy)]
pub(super) struct Write {
    /// The bytes written, in their place in the word, with zeros around them.
    pub value: u32,
    lanes: u32,
}

impl Write {
    /// The new value of a register that holds `old`.
    #[inline]
    pub fn onto(self, old: u32) -> u32 {
        merge(old, self.value, self.lanes)
    }
}

/// The bits of the word that an access covers, and how far up they are.
#[inline]
fn lanes(address: u32, width: Width) -> (u32, u32) {
    let shift = 8 * (address % 4);
    (u32::MAX >> (32 - 8 * width.bytes()) << shift, shift)
}

/// Outside the processor itself, whatever the memory map has takes precedence.
#[inline]
pub(in crate::system) fn answers_for(cpu: &Cpu, address: u32) -> bool {
    INTERNAL.contains(address)
        || (PRIVATE_BUS.contains(address) || bit_band::target(cpu, address).is_some())
            && cpu.memory.resolve(address).is_none()
}

pub(in crate::system) fn ordinary_span(address: u32) -> Span {
    if u64::from(address) < INTERNAL.start {
        Span { start: 0, end: INTERNAL.start }
    } else {
        Span { start: INTERNAL.end, end: Span::ALL.end }
    }
}

#[inline]
fn check(cpu: &Cpu, address: u32, width: Width, access: Access, privileged: bool) -> Result<(), Trap> {
    let cause = if !crate::access::is_aligned(address, width.bytes()) {
        FaultCause::Misaligned
    } else if privileged || trace::is_stimulus_port(cpu, address) || scb::is_open_to_all(cpu, address) {
        return Ok(());
    } else {
        FaultCause::Unprivileged
    };
    Err(Trap::DataAbort(Fault { address, access, cause }))
}

/// The register at `address`, which is aligned. Those that do not exist read as zero.
fn register(cpu: &Cpu, address: u32) -> u32 {
    match address {
        systick::FIRST_REGISTER..=systick::LAST_REGISTER => systick::read(cpu, address),
        nvic::FIRST_REGISTER..=nvic::LAST_REGISTER => nvic::read(cpu, address),
        protection::FIRST_REGISTER..=protection::LAST_REGISTER => protection::read(cpu, address),
        identity::CPUID => cpu.core.id,
        scb::FIRST_REGISTER..=scb::LAST_REGISTER | scb::ACTLR => scb::read(cpu, address),
        _ if is_v6(cpu) => 0,
        faults::FIRST_REGISTER..=faults::LAST_REGISTER => cpu.system.micro.faults.read(address),
        float::CPACR | float::FIRST_REGISTER..=float::LAST_REGISTER => float::read(cpu, address),
        trace::FIRST_REGISTER..=trace::LAST_REGISTER | trace::DEMCR => trace::read(cpu, address),
        dwt::FIRST_REGISTER..=dwt::LAST_REGISTER
        | fpb::FIRST_REGISTER..=fpb::LAST_REGISTER
        | debug::DHCSR => debug::read(cpu, address),
        _ => identity::read(cpu, address),
    }
}

fn set_register(cpu: &mut Cpu, address: u32, write: Write) {
    match address {
        systick::FIRST_REGISTER..=systick::LAST_REGISTER => systick::write(cpu, address, write),
        nvic::FIRST_REGISTER..=nvic::LAST_REGISTER => nvic::write(cpu, address, write),
        protection::FIRST_REGISTER..=protection::LAST_REGISTER => protection::write(cpu, address, write),
        scb::FIRST_REGISTER..=scb::LAST_REGISTER | scb::ACTLR => scb::write(cpu, address, write),
        _ if is_v6(cpu) => {}
        scb::STIR => scb::write(cpu, address, write),
        faults::FIRST_REGISTER..=faults::LAST_REGISTER => cpu.system.micro.faults.write(address, write),
        float::CPACR | float::FIRST_REGISTER..=float::LAST_REGISTER => float::write(cpu, address, write),
        trace::FIRST_REGISTER..=trace::LAST_REGISTER | trace::DEMCR => trace::write(cpu, address, write),
        dwt::FIRST_REGISTER..=dwt::LAST_REGISTER
        | fpb::FIRST_REGISTER..=fpb::LAST_REGISTER
        | debug::DHCSR => debug::write(cpu, address, write),
        _ => {}
    }
}

pub(in crate::system) fn peek(cpu: &Cpu, address: u32) -> Option<u32> {
    match bit_band::target(cpu, address) {
        Some(bit) => bit.peek(cpu),
        None => Some(register(cpu, address)),
    }
}

pub(in crate::system) fn read(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    address: u32,
    width: Width,
    privileged: bool,
) -> Result<u32, Trap> {
    if let Some(bit) = bit_band::target(cpu, address) {
        return bit.read(cpu, host, width);
    }
    check(cpu, address, width, Access::Read, privileged)?;
    systick::catch_up(cpu);
    let (lanes, shift) = lanes(address, width);
    let value = register(cpu, address & !3);
    systick::after_read(cpu, address & !3);
    debug::after_read(cpu, address & !3);
    Ok((value & lanes) >> shift)
}

pub(in crate::system) fn forecast(cpu: &Cpu, address: u32) -> Option<Forecast> {
    match address {
        systick::FIRST_REGISTER..=systick::LAST_REGISTER => systick::forecast(cpu, address),
        trace::CYCLE_COUNT => {
            let counting = Some(Counting { slopes: [Slope::ONE; 3], is_down: false });
            Some(Forecast { value: trace::running_cycle_count(cpu)?, length: u64::MAX, counting })
        }
        _ => None,
    }
}

pub(in crate::system) fn write(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    address: u32,
    width: Width,
    value: u32,
    privileged: bool,
) -> Result<(), Trap> {
    if let Some(bit) = bit_band::target(cpu, address) {
        return bit.write(cpu, host, width, value & 1 != 0);
    }
    check(cpu, address, width, Access::Write, privileged)?;
    if trace::is_stimulus_port(cpu, address) {
        trace::stimulate(cpu, host, address, &value.to_le_bytes()[..width.bytes() as usize], privileged);
        return Ok(());
    }
    systick::catch_up(cpu);
    let planned = interrupts::next_event(cpu).unwrap_or(u64::MAX);
    let (lanes, shift) = lanes(address, width);
    set_register(cpu, address & !3, Write { value: value << shift & lanes, lanes });
    cpu.attention |= interrupts::next_event(cpu).is_some_and(|time| time < planned);
    interrupts::notice(cpu);
    Ok(())
}
