//! The layout of RTT's control block: a header, the up channels, and then the down channels.

use opposable_cpu::Cpu;

pub const IDENTIFIER: &[u8] = b"SEGGER RTT\0";
pub const MAX_CHANNELS: u32 = 16;
const MAX_BUFFER_SIZE: u32 = 16 << 20;

/// Offsets in the control block.
const UP_COUNT: u32 = 16;
const DOWN_COUNT: u32 = 20;
const FIRST_CHANNEL: u32 = 24;
const CHANNEL_SIZE: u32 = 24;
/// Offsets in a channel.
const BUFFER: u32 = 4;
const BUFFER_SIZE: u32 = 8;
const WRITE_OFFSET: u32 = 12;
const READ_OFFSET: u32 = 16;

/// The address of a control block.
#[derive(Clone, Copy)]
pub struct Block(pub u32);

impl Block {
    /// The addresses of the numbers of up and of down channels.
    pub fn counts(self) -> [u32; 2] {
        [UP_COUNT, DOWN_COUNT].map(|offset| self.0.wrapping_add(offset))
    }

    /// The channel at this place, whichever its direction.
    pub fn channel(self, place: u32) -> Descriptor {
        Descriptor(self.0.wrapping_add(FIRST_CHANNEL + place * CHANNEL_SIZE))
    }

    pub fn up_channels(self, cpu: &Cpu) -> impl Iterator<Item = (u32, Descriptor)> + use<> {
        let count = cpu.peek_word(self.counts()[0]).unwrap_or(0);
        (0..count.min(MAX_CHANNELS)).map(move |number| (number, self.channel(number)))
    }

    pub fn first_down_channel(self, cpu: &Cpu) -> Option<Descriptor> {
        let [up, down] = self.counts().map(|address| cpu.peek_word(address));
        up.filter(|&up| up <= MAX_CHANNELS && down.is_some_and(|down| down != 0)).map(|up| self.channel(up))
    }
}

/// The address of a channel's part of the control block.
#[derive(Clone, Copy)]
pub struct Descriptor(u32);

impl Descriptor {
    pub fn write_offset(self) -> u32 {
        self.0.wrapping_add(WRITE_OFFSET)
    }

    pub fn read_offset(self) -> u32 {
        self.0.wrapping_add(READ_OFFSET)
    }

    /// Its ring buffer, if that has been set up.
    pub fn ring(self, cpu: &Cpu) -> Option<Ring> {
        self.ring_up_to(cpu, cpu.peek_word(self.write_offset())?)
    }

    /// As [`Descriptor::ring`], once the write offset is `written`.
    pub fn ring_up_to(self, cpu: &Cpu, written: u32) -> Option<Ring> {
        let field = |offset| cpu.peek_word(self.0.wrapping_add(offset));
        let (buffer, size, read) = (field(BUFFER)?, field(BUFFER_SIZE)?, field(READ_OFFSET)?);
        (size <= MAX_BUFFER_SIZE && written < size && read < size).then_some(Ring {
            buffer,
            size,
            written,
            read,
        })
    }

    pub fn clear_offsets(self, cpu: &mut Cpu) {
        let _ = cpu.write_memory(self.write_offset(), &[0; 8]);
    }
}

/// A ring buffer whose offsets are in range.
pub struct Ring {
    pub buffer: u32,
    pub size: u32,
    pub written: u32,
    pub read: u32,
}

impl Ring {
    pub fn is_empty(&self) -> bool {
        self.written == self.read
    }

    /// The write offset after one more byte, unless it is full.
    pub fn advanced(&self) -> Option<u32> {
        Some((self.written + 1) % self.size).filter(|&next| next != self.read)
    }

    /// The address and the size of each run of bytes that it holds, in order.
    pub fn contents(&self) -> impl Iterator<Item = (u32, usize)> + use<> {
        let Ring { buffer, size, written, read } = *self;
        let parts = if read <= written { [read..written, 0..0] } else { [read..size, 0..written] };
        parts
            .into_iter()
            .filter(|part| !part.is_empty())
            .map(move |part| (buffer.wrapping_add(part.start), part.len()))
    }
}

/// Writes one of a channel's offsets.
pub fn set_offset(cpu: &mut Cpu, address: u32, offset: u32) -> Option<()> {
    let bytes = if cpu.mode().big_endian { offset.to_be_bytes() } else { offset.to_le_bytes() };
    cpu.write_memory(address, &bytes).ok()
}
