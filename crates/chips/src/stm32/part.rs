//! What the tables say about a part. Names are those of `stm32-metapac`, in capitals.

use super::Description;
use super::record::Record;
use crate::{Alias, Circuit, Instance, Memory, MemoryKind, Processor, Service};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    C0,
    F0,
    F1,
    F2,
    F3,
    F4,
    F7,
    G0,
    G4,
    H7,
    L0,
    L1,
    L4,
}

#[derive(Clone, Debug)]
pub struct Part {
    /// Such as `STM32F407VG`.
    pub name: &'static str,
    pub family: Family,
    /// Those that its packages bring out. No peripheral has a signal on any other.
    pub pins: Vec<Pin>,
    /// DBGMCU's IDCODE: the revision in the upper half, and the device ID in the lowest 12 bits.
    pub idcode: u32,
    pub sensor: TemperatureSensor,
    pub processor: Processor,
    /// With the system memory that holds the identity and the calibration.
    pub memories: Vec<Memory>,
    pub aliases: Vec<Alias>,
    /// The runs of equal sectors in main flash, by address, and for some families its OTP area.
    pub flash: Vec<FlashRegion>,
    pub peripherals: Vec<Peripheral>,
    /// The name and the number of each line of the NVIC.
    pub interrupts: Vec<(&'static str, u16)>,
    pub dma_channels: Vec<DmaChannel>,
}

/// The internal reference voltage, with which the calibration in system memory agrees.
pub const VREFINT_MICROVOLTS: u32 = 1_212_000;

/// The data sheet's typical sensor, with which the calibration in system memory agrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TemperatureSensor {
    pub(super) microvolts_at_30: u32,
    pub(super) microvolts_at_130: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlashRegion {
    /// Such as `BANK_1_REGION_2` or `OTP`.
    pub name: &'static str,
    pub address: u32,
    pub size: u32,
    /// Zero for OTP.
    pub erase_size: u32,
    pub write_size: u32,
    pub erased_byte: u8,
}

#[derive(Clone, Debug)]
pub struct Peripheral {
    /// Such as `USART2`.
    pub name: &'static str,
    pub address: u32,
    /// The bytes that it takes on the bus. They do not reach the next peripheral.
    pub size: u32,
    /// Such as `timer`, `v1` and `TIM_GP32`. All are empty if its registers are not known.
    pub kind: &'static str,
    pub version: &'static str,
    pub block: &'static str,
    pub layout: Layout,
    pub description: Description,
    pub clocking: Option<Clocking>,
    pub pins: Vec<PinSignal>,
    /// Where the F1's AFIO chooses among its pins.
    pub pin_remap: Option<PinRemap>,
    pub requests: Vec<DmaRequest>,
    /// One of its trigger inputs, such as `ADC_EXT_TRG6`, and what drives it, such as `TIM2_TRGO`.
    pub triggers: Vec<(&'static str, &'static str)>,
    /// One of its signals, such as `GLOBAL` or `UP`, and the line that it raises.
    pub interrupts: Vec<(&'static str, u16)>,
}

/// The registers of a peripheral. They are read from the tables only when they are asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout(pub(super) Record);

/// Some bits of a register.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    pub register: &'static str,
    pub name: &'static str,
    /// The register's, from the peripheral's address.
    pub offset: u32,
    /// A few fields are in pieces. The lowest set bit of the mask is the value's lowest, and so on.
    pub mask: u32,
}

/// How RCC serves a peripheral.
#[derive(Clone, Debug)]
pub struct Clocking {
    /// Such as `PCLK1`.
    pub bus: &'static str,
    pub kernel: KernelClock,
    pub enable: Option<Field>,
    pub reset: Option<Field>,
}

#[derive(Clone, Debug)]
pub enum KernelClock {
    /// Such as `PCLK1_TIM`.
    Fixed(&'static str),
    /// The field of RCC that chooses it, and the name of the clock for each value.
    Chosen(Field, Vec<(u8, &'static str)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pin {
    /// 0 is `GPIOA`.
    pub port: u8,
    pub number: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct PinSignal {
    pub pin: Pin,
    /// Such as `TX`, `CH1N` or `IN5`.
    pub signal: &'static str,
    pub alternate_function: Option<u8>,
}

#[derive(Clone, Debug)]
pub struct PinRemap {
    pub field: Field,
    /// The pins for each value of the field.
    pub choices: Vec<(u8, Vec<Pin>)>,
}

#[derive(Clone, Copy, Debug)]
pub struct DmaChannel {
    /// Such as `DMA1_CH5`.
    pub name: &'static str,
    pub controller: &'static str,
    /// From 0, whatever the name says.
    pub index: u8,
    /// The DMAMUX in front of it, and which of its channels.
    pub multiplexer: Option<(&'static str, u8)>,
}

/// One way for a peripheral to ask for a transfer.
#[derive(Clone, Debug)]
pub struct DmaRequest {
    /// Such as `TX` or `UP`.
    pub signal: &'static str,
    /// The name of a channel, of a DMAMUX, or of a controller of which any channel serves.
    pub target: &'static str,
    /// What the target must select.
    pub number: Option<u8>,
    /// The values that fields of SYSCFG must have.
    pub remaps: Vec<(Field, u8)>,
}

impl Family {
    pub const ALL: [(Self, &str); 13] = [
        (Self::C0, "C0"),
        (Self::F0, "F0"),
        (Self::F1, "F1"),
        (Self::F2, "F2"),
        (Self::F3, "F3"),
        (Self::F4, "F4"),
        (Self::F7, "F7"),
        (Self::G0, "G0"),
        (Self::G4, "G4"),
        (Self::H7, "H7"),
        (Self::L0, "L0"),
        (Self::L1, "L1"),
        (Self::L4, "L4"),
    ];

    /// The family of a name in capitals that starts with `STM32`.
    pub fn of(name: &str) -> Option<Self> {
        let letters = name.strip_prefix("STM32")?.get(..2)?;
        Self::ALL.iter().find(|(_, known)| *known == letters).map(|&(family, _)| family)
    }
}

impl TemperatureSensor {
    pub fn microvolts(self, celsius: i8) -> u32 {
        let per_degree = (self.microvolts_at_130 as i32 - self.microvolts_at_30 as i32) / 100;
        self.microvolts_at_30.saturating_add_signed((i32::from(celsius) - 30) * per_degree)
    }
}

impl Layout {
    /// An element of an array has its number, from 0, after its name. A register of an inner block has that block's
    /// name before its own, as in `ST0_CR`.
    pub fn field(self, register: &str, name: &str) -> Option<Field> {
        let mut row = self.0.row(3, register)?;
        let (register, offset) = (row.word(), row.number());
        let mut row = row.record().row(2, name)?;
        Some(Field { register, name: row.word(), offset, mask: row.number() })
    }

    /// The offset of a register.
    pub fn offset(self, register: &str) -> Option<u32> {
        let mut row = self.0.row(3, register)?;
        row.word();
        Some(row.number())
    }

    /// Every field of every register, by offset.
    pub fn fields(self) -> impl Iterator<Item = Field> {
        self.0.rows(|row| (row.word(), row.number(), row.record())).flat_map(|(register, offset, fields)| {
            fields.rows(move |row| Field { register, name: row.word(), offset, mask: row.number() })
        })
    }
}

impl Peripheral {
    /// What answers for it in its part's `circuit`.
    pub fn service(&self, circuit: &Circuit) -> Service {
        let serves = |device: &&Instance| self.address.wrapping_sub(device.address) < device.size;
        match circuit.devices.iter().find(serves) {
            Some(device) => Service::Model(device.model.name()),
            // But for IDCODE, its registers matter only while a debug probe has halted the processor.
            None if self.name == "DBGMCU" => Service::StoresAsTheChipDoes,
            None => Service::OnlyStores,
        }
    }
}

impl Part {
    pub fn device_id(&self) -> u32 {
        self.idcode & 0xfff
    }

    /// The bytes of RAM, without the backup SRAM and the buffers of peripherals.
    pub fn ram_size(&self) -> u32 {
        let is_main =
            |it: &&Memory| it.kind == MemoryKind::Ram && it.address < 0x4000_0000 && it.name != "BKPSRAM";
        self.memories.iter().filter(is_main).map(|memory| memory.size).sum()
    }

    /// The bytes of main flash.
    pub fn flash_size(&self) -> u32 {
        self.flash.iter().filter(|region| region.name.starts_with("BANK")).map(|region| region.size).sum()
    }

    pub fn peripheral(&self, name: &str) -> Option<&Peripheral> {
        self.peripherals.iter().find(|peripheral| peripheral.name == name)
    }

    /// Its peripherals of one kind, such as `usart`.
    pub fn all<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Peripheral> {
        self.peripherals.iter().filter(move |peripheral| peripheral.kind == kind)
    }

    /// The number of the NVIC's line called `name`.
    pub fn interrupt(&self, name: &str) -> Option<u16> {
        self.interrupts.iter().find(|(known, _)| *known == name).map(|&(_, number)| number)
    }

    /// Whether its name, after `STM32`, starts with one of the `prefixes`, such as `F42` or `H7A3`.
    pub fn is_any(&self, prefixes: &[&str]) -> bool {
        prefixes.iter().any(|prefix| self.name["STM32".len()..].starts_with(prefix))
    }
}
