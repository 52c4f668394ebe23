//! Makes a [`Part`] of its records.

use super::record::Record;
use super::{
    Clocking, Description, DmaChannel, DmaRequest, Family, Field, FlashRegion, KernelClock, Layout, Part,
    Peripheral, Pin, PinRemap, PinSignal, TemperatureSensor,
};
use crate::{Alias, Fpu, Memory, MemoryKind, Processor};

/// SysTick's reference clock is HCLK/8.
const SYSTICK_DIVIDER: u32 = 8;

/// A bit for each pin of each port.
#[derive(Default)]
struct PinSet([u16; 16]);

impl PinSet {
    fn contains(&self, pin: Pin) -> bool {
        self.0[usize::from(pin.port)] >> pin.number & 1 != 0
    }
}

pub(super) fn part(name: &'static str, mut record: Record) -> Part {
    let pins: Vec<Pin> = pins(&mut record.record()).collect();
    let mut package = PinSet::default();
    for pin in &pins {
        package.0[usize::from(pin.port)] |= 1 << pin.number;
    }
    let mut die = record.record();
    Part {
        name,
        family: Family::of(name).expect("a part is of no family"),
        pins,
        idcode: die.number(),
        sensor: TemperatureSensor { microvolts_at_30: die.number(), microvolts_at_130: die.number() },
        processor: processor(record.record()),
        memories: record.list(memory),
        aliases: record.list(|row| Alias { address: row.number(), size: row.number(), target: row.number() }),
        flash: record.list(flash_region),
        peripherals: record.list(|row| peripheral(row.record(), &package)),
        interrupts: record.list(|row| (row.word(), row.number())),
        dma_channels: record.list(dma_channel),
    }
}

fn processor(mut record: Record) -> Processor {
    Processor {
        name: record.word(),
        fpu: match record.word() {
            "single" => Fpu::Single,
            "double" => Fpu::Double,
            _ => Fpu::None,
        },
        interrupts: record.number(),
        priority_bits: record.number(),
        mpu_regions: record.number(),
        has_bit_banding: record.number::<u8>() != 0,
        vector_table: record.number(),
        systick_divider: SYSTICK_DIVIDER,
        systick_calibration: record.number(),
    }
}

fn memory(row: &mut Record) -> Memory {
    Memory {
        name: row.word(),
        address: row.number(),
        size: row.number(),
        kind: match row.word() {
            "ram" => MemoryKind::Ram,
            "flash" => MemoryKind::Flash,
            _ => MemoryKind::Rom,
        },
        fill: row.number(),
        contents: row.list(|row| (row.number(), row.bytes().collect())),
    }
}

fn flash_region(row: &mut Record) -> FlashRegion {
    FlashRegion {
        name: row.word(),
        address: row.number(),
        size: row.number(),
        erase_size: row.number(),
        write_size: row.number(),
        erased_byte: row.number(),
    }
}

fn dma_channel(row: &mut Record) -> DmaChannel {
    DmaChannel {
        name: row.word(),
        controller: row.word(),
        index: row.number(),
        multiplexer: row.optional_word().zip(row.optional_number()),
    }
}

fn peripheral(mut record: Record, package: &PinSet) -> Peripheral {
    let (name, address, size) = (record.word(), record.number(), record.number());
    let (kind, version, block, layout) = match record.optional_record() {
        Some(mut registers) => {
            (registers.word(), registers.word(), registers.word(), Layout(registers.record()))
        }
        None => Default::default(),
    };
    Peripheral {
        name,
        address,
        size,
        kind,
        version,
        block,
        layout,
        description: Description(record.record()),
        clocking: record.optional_record().map(clocking),
        pins: record.record().rows(pin_signal).filter(|signal| package.contains(signal.pin)).collect(),
        pin_remap: record.optional_record().map(|remap| pin_remap(remap, package)),
        requests: record.list(dma_request),
        triggers: record.list(|row| (row.word(), row.word())),
        interrupts: record.list(|row| (row.word(), row.number())),
    }
}

fn field(mut record: Record) -> Field {
    Field { register: record.word(), name: record.word(), offset: record.number(), mask: record.number() }
}

fn clocking(mut record: Record) -> Clocking {
    let (bus, kernel) = (record.word(), record.word());
    let kernel = Record::at(kernel).map_or(KernelClock::Fixed(kernel), |mut choice| {
        let field = field(choice.record());
        KernelClock::Chosen(field, choice.rows(|row| (row.number(), row.word())).collect())
    });
    Clocking {
        bus,
        kernel,
        enable: record.optional_record().map(field),
        reset: record.optional_record().map(field),
    }
}

/// A port's letter and a hexadecimal digit.
fn pin(word: &[u8]) -> Pin {
    Pin { port: word[0] - b'A', number: (word[1] & 0xf) + 9 * (word[1] >> 6) }
}

fn pins(record: &mut Record) -> impl Iterator<Item = Pin> + use<> {
    record.word().as_bytes().chunks_exact(2).map(pin)
}

fn pin_signal(row: &mut Record) -> PinSignal {
    PinSignal {
        pin: pin(row.word().as_bytes()),
        signal: row.word(),
        alternate_function: row.optional_number(),
    }
}

fn pin_remap(mut record: Record, package: &PinSet) -> PinRemap {
    let field = field(record.record());
    let choices = record.rows(|row| (row.number(), pins(row).filter(|&pin| package.contains(pin)).collect()));
    PinRemap { field, choices: choices.collect() }
}

fn dma_request(row: &mut Record) -> DmaRequest {
    DmaRequest {
        signal: row.word(),
        target: row.word(),
        number: row.optional_number(),
        remaps: row.list(|row| (field(row.record()), row.number())),
    }
}
