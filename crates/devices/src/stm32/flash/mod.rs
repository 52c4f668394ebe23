//! The flash controllers. This file has what all share: ACR, the check of wait states, and the ports.
//!
//! The chip halts a processor that fetches from flash while flash is busy, so firmware need not poll BSY. Ours runs on.
//! To give the same results, memory changes as an operation begins, and BSY then stays set for the datasheet's typical
//! time. Another command ends that time at once, and the bit that starts an operation reads as zero.
//!
//! Left out: the time of wait states, caches and prefetch, power-down, ECC, all protection against reading, booting
//! from the second bank, and the bus fault that follows a wrong key. Any reset loads the option bytes.

mod f1;
mod f4;
mod h7;
mod h7_bank;
mod h7rs;
mod l0;
mod l4;
mod layout;
mod lock;
mod status;
mod timing;

use serde::{Deserialize, Serialize};

use crate::{Access, Device, FlashStore, Forecast, Io, Port, PortId, PortKind};
pub use f1::F1Variant;
pub use f4::F4Variant;
pub use h7::H7Variant;
pub use h7rs::H7rsVariant;
pub use l0::L0Variant;
pub use l4::L4Variant;
pub use layout::{Area, Layout};

pub type FlashF1 = Flash<F1Variant>;
pub type FlashF4 = Flash<F4Variant>;
pub type FlashH7 = Flash<H7Variant>;
pub type FlashH7rs = Flash<H7rsVariant>;
pub type FlashL0 = Flash<L0Variant>;
pub type FlashL4 = Flash<L4Variant>;

const PORTS: &[Port] = &[
    Port::new("irq", PortKind::Interrupt),
    Port::new("reset_request", PortKind::ResetRequest),
    Port::new("start_watchdog", PortKind::Output),
    Port::new("flash", PortKind::Flash),
    Port::new("reset_on_stop", PortKind::Output),
    Port::new("reset_on_standby", PortKind::Output),
    Port::new("reset_on_shutdown", PortKind::Output),
];
const IRQ: PortId = 0;
const RESET_REQUEST: PortId = 1;
const START_WATCHDOG: PortId = 2;
const RESET_ON_STOP: PortId = 4;

/// The topics of warnings.
const TOO_FAST: u8 = 0;
const WRONG_KEY: u8 = 1;
const NOT_ERASED: u8 = 2;

const ACR: u32 = 0;

/// The values of the option byte RDP that mean no protection, and protection for ever. Any other is level 1.
const RDP_LEVEL_0: u8 = 0xaa;
const RDP_LEVEL_2: u8 = 0xcc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config<V: Variant> {
    pub variant: V,
    /// With the option bytes that the factory sets.
    pub layout: Layout,
    pub eeprom: Area,
    /// The highest HCLK, in MHz, for each number of wait states. With none, nothing is checked.
    pub top_mhz: Vec<u16>,
}

impl<V: Variant> Default for Config<V> {
    fn default() -> Self {
        let banks = [Area::new(0x0800_0000, 32 * V::PAGE_SIZE), Area::default()];
        let layout = Layout { banks, page_size: V::PAGE_SIZE };
        Config { variant: V::default(), layout, eeprom: Area::default(), top_mhz: Vec::new() }
    }
}

/// The lines of chips that share one version of the controller.
pub trait Variant: Copy + Default {
    type Registers: Registers<Self>;
    /// That of the default configuration.
    const PAGE_SIZE: u32;

    fn acr(self) -> Acr;

    /// The one-time programmable memory. Its size may be zero.
    fn otp(self) -> Area;

    /// Where the option bytes show in memory, and the words that the factory has put there.
    fn option_bytes(self, layout: &Layout) -> Option<(u32, Vec<u32>)>;
}

/// The bits of ACR.
pub struct Acr {
    reset: u32,
    writable: u32,
    latency: u32,
}

/// All of a controller but ACR.
pub trait Registers<V: Variant>: Default {
    fn read(&self, offset: u32, config: &Config<V>) -> Option<u32>;

    fn write(&mut self, at: Access, value: u32, config: &Config<V>, io: &mut dyn Io) -> Option<()>;

    fn store(&mut self, store: Store, config: &Config<V>, io: &mut dyn Io) -> FlashStore;

    /// Loads the option bytes, and keeps nothing else.
    fn reset(&mut self, config: &Config<V>, io: &mut dyn Io);

    /// When the first of its operations ends.
    fn busy_until(&self) -> Option<u64>;

    /// Ends the operations that are due by `time`.
    fn finish(&mut self, time: u64);

    fn interrupts(&self) -> bool;

    /// Whether the option bytes start the independent watchdog.
    fn has_hardware_watchdog(&self) -> bool;

    /// From bit 0, the complements of the options nRST_STOP, nRST_STDBY and nRST_SHDW.
    fn low_power_resets(&self, variant: V) -> u32;

    /// What ACR holds after a store that would make it `new`.
    fn settle_acr(_variant: V, _old: u32, new: u32) -> u32 {
        new
    }
}

/// A store to flash memory.
#[derive(Clone, Copy)]
pub struct Store {
    address: u32,
    bytes: u8,
    value: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Flash<V: Variant> {
    config: Box<Config<V>>,
    acr: u32,
    /// The HCLK that the wait states were last checked against.
    checked_hertz: u64,
    #[serde(bound(serialize = "V::Registers: Serialize", deserialize = "V::Registers: Deserialize<'de>"))]
    registers: V::Registers,
}

impl<V: Variant> From<Config<V>> for Flash<V> {
    fn from(config: Config<V>) -> Self {
        Flash { config: Box::new(config), acr: 0, checked_hertz: 0, registers: Default::default() }
    }
}

impl<V: Variant> Flash<V> {
    fn check_wait_states(&mut self, io: &mut dyn Io) {
        self.checked_hertz = io.hertz();
        let Some((_, limits)) = self.config.top_mhz.split_last() else { return };
        // An oscillator that is locked to a watch crystal is a little above its nominal rate.
        let needed = limits.iter().filter(|&&mhz| self.checked_hertz > u64::from(mhz) * 1_010_000).count();
        let latency = self.acr & self.config.variant.acr().latency;
        if (latency as usize) < needed {
            let mhz = self.checked_hertz as f64 / 1e6;
            io.warn(
                TOO_FAST,
                format_args!(
                    "has too few wait states for an HCLK of {mhz} MHz: ACR.LATENCY is {latency}, and must be at \
                     least {needed}"
                ),
            );
        }
    }

    fn signal(&self, io: &mut dyn Io) {
        io.drive(IRQ, self.registers.interrupts().into());
    }
}

impl<V: Variant> Device for Flash<V> {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        if at.offset == ACR { Some(self.acr) } else { self.registers.read(at.offset, &self.config) }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        if at.offset == ACR {
            let variant = self.config.variant;
            let new = at.merge(self.acr, value) & variant.acr().writable;
            self.acr = V::Registers::settle_acr(variant, self.acr, new);
            self.check_wait_states(io);
        } else {
            self.registers.write(at, value, &self.config, io)?;
            self.signal(io);
        }
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.registers.read(offset, &self.config).and(Forecast::steady_until(None))
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if let Some(end) = self.registers.busy_until() {
            let now = io.now();
            if now < end {
                return;
            }
            self.registers.finish(now);
            self.signal(io);
        }
        if io.hertz() != self.checked_hertz {
            self.check_wait_states(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.registers.busy_until()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.acr = self.config.variant.acr().reset;
        // The clock may not have had its own reset yet.
        self.checked_hertz = io.hertz();
        self.registers.reset(&self.config, io);
        io.drive(START_WATCHDOG, self.registers.has_hardware_watchdog().into());
        let resets = self.registers.low_power_resets(self.config.variant);
        for mode in 0..3 {
            io.drive(RESET_ON_STOP + mode, (resets >> mode & 1 != 0).into());
        }
        self.signal(io);
    }

    fn store_to_flash(&mut self, address: u32, bytes: u8, value: u32, io: &mut dyn Io) -> FlashStore {
        let outcome = self.registers.store(Store { address, bytes, value }, &self.config, io);
        self.signal(io);
        outcome
    }
}

/// Whether a change of RDP takes the protection away, which erases all of flash.
fn removes_protection(old_rdp: u8, new_rdp: u8) -> bool {
    old_rdp != RDP_LEVEL_0 && new_rdp == RDP_LEVEL_0
}
