//! SEGGER's Real Time Transfer (RTT): ring buffers in the guest's memory, which a debug probe would empty.
//!
//! Each buffer is emptied as the guest moves its write offset. So nothing is lost, and a run repeats exactly.

use memchr::memmem;
use opposable_cpu::Cpu;
use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_isa::Width;
use serde::{Deserialize, Serialize};

use crate::observe::Channel;
use crate::{Context, next_count};
use opposable_image::Image;

const SYMBOL: &str = "_SEGGER_RTT";
const IDENTIFIER: &[u8] = b"SEGGER RTT\0";
/// Signs of RTT in an image. Libraries store the identifier in pieces, or backwards, so that debug probes do not
/// find it in flash.
const IDENTIFIER_FRAGMENTS: [&[u8]; 2] = [b"SEGG", b"GGES"];
/// How much of each RAM is searched for a control block that no symbol names.
const SEARCHED_SIZE: u64 = 512 << 10;
/// The least and the most instructions between two searches. The gap doubles, so searches come at fixed counts.
const SEARCH_GAPS: (u64, u64) = (1 << 8, 1 << 24);
const MAX_CHANNELS: u32 = 16;
const MAX_BUFFER_SIZE: u32 = 16 << 20;
/// Draining more bytes than this at once is slow, so the run loop then checks its limits.
const MAX_DRAIN_WITHOUT_PAUSE: usize = 1 << 10;

/// Offsets in the control block.
const CHANNEL_COUNT: u32 = 16;
const FIRST_CHANNEL: u32 = 24;
const CHANNEL_SIZE: u32 = 24;
/// Offsets in a channel.
const BUFFER: u32 = 4;
const BUFFER_SIZE: u32 = 8;
const WRITE_OFFSET: u32 = 12;
const READ_OFFSET: u32 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Rtt {
    #[default]
    Absent,
    /// The image has no symbols, but seems to use RTT.
    Sought,
    /// The address of the control block.
    At(u32),
}

impl Rtt {
    /// Finds out whether `image` uses RTT. Every run does this, so the symbols are parsed only if the string table
    /// has the name.
    pub fn of(image: &Image) -> Rtt {
        let bytes = |extent| image.bytes(extent).unwrap_or_default();
        if let Some(names) = image.section(".strtab").filter(|_| image.section(".symtab").is_some()) {
            let is_named = memmem::find(&bytes(names.data), SYMBOL.as_bytes()).is_some();
            let symbol = is_named.then(|| image.symbols().named(SYMBOL)).flatten();
            return symbol.map_or(Rtt::Absent, |symbol| Rtt::At(symbol.address));
        }
        let mut segments = image.segments.iter().map(|segment| bytes(segment.data));
        let has_fragments = segments
            .any(|bytes| IDENTIFIER_FRAGMENTS.iter().any(|part| memmem::find(&bytes, part).is_some()));
        if has_fragments { Rtt::Sought } else { Rtt::Absent }
    }

    /// The first count after `count` at which the control block is looked for.
    #[inline]
    pub fn next_search(self, count: u64) -> u64 {
        if self != Rtt::Sought {
            return u64::MAX;
        }
        next_count(count, SEARCH_GAPS)
    }

    /// The words whose stores must be passed to [`Rtt::before_store`].
    pub fn watched(self) -> Vec<Span> {
        let Rtt::At(block) = self else { return Vec::new() };
        let offsets = (0..MAX_CHANNELS).map(|number| channel(block, number).wrapping_add(WRITE_OFFSET));
        offsets.chain([block]).map(|address| Span::new(address, 4)).collect()
    }

    pub fn before_store(self, machine: &mut Context, address: u32, width: Width, value: u32) {
        let Rtt::At(block) = self else { return };
        let channels = machine.cpu.peek_word(block.wrapping_add(CHANNEL_COUNT)).unwrap_or(0);
        for number in 0..channels.min(MAX_CHANNELS) {
            let write_offset = channel(block, number).wrapping_add(WRITE_OFFSET);
            if address == write_offset && width == Width::Word {
                drain(machine, block, number, value);
            } else if address == block && is_drained(machine.cpu, block, number) {
                // The guest is initialising the block again after a reset. Clear both offsets, or its write offset
                // of zero would look like a wrap around the buffer.
                let _ = machine.cpu.write_memory(write_offset, &[0; 8]);
            }
        }
    }
}

impl Context<'_> {
    /// Looks for RTT's control block if it is still sought, and takes the output that it holds.
    pub fn search_for_rtt(&mut self) {
        let Some(block) = (self.platform.state.rtt == Rtt::Sought).then(|| find_block(self)).flatten() else {
            return;
        };
        self.platform.state.rtt = Rtt::At(block);
        self.install_watches();
        if let Some(written) = self.cpu.peek_word(channel(block, 0).wrapping_add(WRITE_OFFSET)) {
            drain(self, block, 0, written);
        }
    }
}

fn channel(block: u32, number: u32) -> u32 {
    block.wrapping_add(FIRST_CHANNEL + number * CHANNEL_SIZE)
}

fn is_drained(cpu: &Cpu, block: u32, number: u32) -> bool {
    let field = |offset| cpu.peek_word(channel(block, number).wrapping_add(offset));
    field(WRITE_OFFSET) == field(READ_OFFSET)
}

/// Prints what a channel holds up to the offset `written`, and moves its read offset there.
fn drain(machine: &mut Context, block: u32, number: u32, written: u32) -> Option<()> {
    let place = |offset| channel(block, number).wrapping_add(offset);
    let field = |offset| machine.cpu.peek_word(place(offset));
    let (buffer, size, read) = (field(BUFFER)?, field(BUFFER_SIZE)?, field(READ_OFFSET)?);
    if size > MAX_BUFFER_SIZE || written >= size || read >= size {
        return None;
    }
    let parts = if read <= written { [read..written, 0..0] } else { [read..size, 0..written] };
    let has_listener = machine.stream_of(Channel::Rtt(number)).is_some() || machine.platform.wants.output;
    for part in parts.into_iter().filter(|part| has_listener && !part.is_empty()) {
        if part.len() > MAX_DRAIN_WITHOUT_PAUSE {
            machine.ask_for_pause();
        }
        let mut bytes = vec![0; part.len()];
        match machine.cpu.memory.read(buffer.wrapping_add(part.start), &mut bytes) {
            Ok(()) => machine.print(Channel::Rtt(number), &bytes),
            Err(_) if number == 0 => return None,
            // Whether anyone listens to the other channels must make no difference to the guest.
            Err(_) => {}
        }
    }
    let bytes = if machine.cpu.mode().big_endian { written.to_be_bytes() } else { written.to_le_bytes() };
    machine.cpu.write_memory(place(READ_OFFSET), &bytes).ok()
}

fn find_block(machine: &Context) -> Option<u32> {
    // Flash may hold the control block's initial value, which must not be taken for the block itself.
    let is_initial_value = |address: u32| {
        let mut segments = machine.image().into_iter().flat_map(|image| &image.segments);
        segments.any(|segment| {
            let is_variable = segment.writable && segment.address == segment.load_address;
            !is_variable && address.wrapping_sub(segment.load_address) < segment.data.size
        })
    };
    let memory = &machine.cpu.memory;
    let regions = memory.regions().iter();
    let mut rams = regions
        .filter(|region| region.contents == Contents::Ram && region.permissions.contains(Permissions::WRITE));
    rams.find_map(|ram| {
        let (start, mut bytes) =
            (ram.span.start as u32, vec![0; ram.span.size().min(SEARCHED_SIZE) as usize]);
        memory.read(start, &mut bytes).ok()?;
        let offsets = (0..bytes.len()).step_by(4).filter(|&offset| bytes[offset..].starts_with(IDENTIFIER));
        offsets.map(|offset| start + offset as u32).find(|&address| !is_initial_value(address))
    })
}
