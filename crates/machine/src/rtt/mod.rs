//! SEGGER's Real Time Transfer (RTT): ring buffers in the guest's memory, which a debug probe would empty and fill.
//!
//! An up buffer is emptied as the guest moves its write offset. A load of the write offset of down channel 0 is a
//! poll for console input, which is then paced as for a UART. So nothing is lost, and a run repeats exactly.

mod block;
mod search;

use std::ops::Range;

use opposable_cpu::Cpu;
use opposable_cpu::memory::Span;
use opposable_isa::Width;
use serde::{Deserialize, Serialize};

pub(crate) use search::SearchedTo;

use crate::observe::Channel;
use crate::{Context, State};
use block::{Block, Descriptor, MAX_CHANNELS, set_offset};

/// Draining more bytes than this at once is slow, so the run loop then checks its limits.
const MAX_DRAIN_WITHOUT_PAUSE: usize = 1 << 10;
/// A watch on loads slows those of the variables around it, and most programs never read their down channel. So until
/// one has, it is watched only at the start of each period of instructions, and longest in the first. The period is
/// no round number, so that a timer does not keep step with it.
const WATCH_PERIOD: u64 = 3_883_391;
const FIRST_WATCH_LENGTH: u64 = 1 << 20;
const WATCH_LENGTH: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Rtt {
    #[default]
    Absent,
    /// No symbol names a control block, but the image seems to use RTT.
    Sought,
    /// The address of the control block.
    At(u32),
    /// Nothing rules RTT out. An optimiser can turn the identifier into instructions that leave no sign of it.
    Possible,
}

impl Rtt {
    #[inline]
    fn block(self) -> Option<Block> {
        if let Rtt::At(address) = self { Some(Block(address)) } else { None }
    }

    #[inline]
    fn input_channel(self, cpu: &Cpu) -> Option<Descriptor> {
        self.block()?.first_down_channel(cpu)
    }

    /// The words whose stores must be passed to [`Rtt::before_store`].
    pub fn watched_stores(self) -> Vec<Span> {
        let Some(block) = self.block() else { return Vec::new() };
        let offsets = (0..MAX_CHANNELS).map(|number| block.channel(number).write_offset());
        offsets.chain([block.0]).chain(block.counts()).map(|address| Span::new(address, 4)).collect()
    }

    /// The word that the guest reads to look for input.
    #[inline]
    fn polled_word(self, cpu: &Cpu) -> Option<Span> {
        self.input_channel(cpu).map(|channel| Span::new(channel.write_offset(), 4))
    }

    pub fn before_store(self, machine: &mut Context, address: u32, width: Width, value: u32) {
        let Some(block) = self.block() else { return };
        if block.counts().contains(&(address & !3)) {
            // The down channel may move.
            machine.review_wants();
        } else if address == block.0 {
            prepare_for_initialisation(machine, block);
        } else if width == Width::Word
            && let Some((number, channel)) =
                block.up_channels(machine.cpu).find(|(_, channel)| channel.write_offset() == address)
        {
            drain(machine, number, channel, value);
        }
    }

    pub fn before_load(self, machine: &mut Context, address: u32) {
        let channel = self.input_channel(machine.cpu).filter(|channel| channel.write_offset() == address);
        if let Some(ring) =
            channel.and_then(|channel| channel.ring(machine.cpu)).filter(|ring| ring.advanced().is_some())
        {
            machine.poll_for_rtt_input(ring.is_empty());
        }
    }

    /// Whether down channel 0 can take a byte.
    pub fn has_room(self, cpu: &Cpu) -> bool {
        let ring = self.input_channel(cpu).and_then(|channel| channel.ring(cpu));
        ring.is_some_and(|ring| ring.advanced().is_some())
    }

    /// Adds a byte to down channel 0.
    pub fn receive(self, cpu: &mut Cpu, byte: u8) -> Option<()> {
        let channel = self.input_channel(cpu)?;
        let ring = channel.ring(cpu)?;
        cpu.write_memory(ring.buffer.wrapping_add(ring.written), &[byte]).ok()?;
        set_offset(cpu, channel.write_offset(), ring.advanced()?)
    }
}

/// The instruction counts of the watch in the period that holds `count`.
fn watch_around(count: u64) -> Range<u64> {
    let start = count - count % WATCH_PERIOD;
    start..if start == 0 { FIRST_WATCH_LENGTH } else { start.saturating_add(WATCH_LENGTH) }
}

impl State {
    /// The word whose loads must now be passed to [`Rtt::before_load`].
    #[inline]
    pub(crate) fn watched_rtt_loads(&self, cpu: &Cpu) -> Option<Span> {
        let (word, has_polled) = self.rtt_input_watch(cpu)?;
        (has_polled || watch_around(cpu.count).contains(&cpu.count)).then_some(word)
    }

    /// All that the watch on loads depends on, but for the instruction count.
    #[inline]
    pub(crate) fn rtt_input_watch(&self, cpu: &Cpu) -> Option<(Span, bool)> {
        self.rtt.polled_word(cpu).map(|word| (word, self.console.has_polled_rtt()))
    }

    /// The counts of this watch and of the next, at whose ends [`State::watched_rtt_loads`] may change.
    pub(crate) fn rtt_watches(&self, cpu: &Cpu) -> impl Iterator<Item = Range<u64>> + use<> {
        let counts = self.rtt.polled_word(cpu).map(|_| [cpu.count, cpu.count.saturating_add(WATCH_PERIOD)]);
        counts.into_iter().flatten().map(watch_around)
    }
}

/// The guest is writing the start of the block, as it does again after a reset.
fn prepare_for_initialisation(machine: &mut Context, block: Block) {
    let Context { cpu, platform } = machine;
    // A write offset of zero would look like a wrap around the buffer.
    for (_, channel) in block.up_channels(cpu) {
        if cpu.peek_word(channel.write_offset()) == cpu.peek_word(channel.read_offset()) {
            channel.clear_offsets(cpu);
        }
    }
    // Input that it has not read would be lost.
    let console = &mut platform.state.console;
    let Some(channel) = block.first_down_channel(cpu).filter(|_| console.is_read_by_rtt()) else { return };
    let Some(ring) = channel.ring(cpu) else { return };
    let unread: Vec<u8> = ring.contents().filter_map(|part| read(cpu, part)).flatten().collect();
    unread.into_iter().rev().for_each(|byte| console.take_back(Some(byte)));
    channel.clear_offsets(cpu);
}

fn read(cpu: &Cpu, (address, size): (u32, usize)) -> Option<Vec<u8>> {
    let mut bytes = vec![0; size];
    cpu.memory.read(address, &mut bytes).ok().map(|()| bytes)
}

/// Prints what up channel `number` holds up to the offset `written`, and moves its read offset there.
fn drain(machine: &mut Context, number: u32, channel: Descriptor, written: u32) -> Option<()> {
    let ring = channel.ring_up_to(machine.cpu, written)?;
    let has_listener = machine.stream_of(Channel::Rtt(number)).is_some() || machine.platform.wants.output;
    for part @ (_, size) in ring.contents().filter(|_| has_listener) {
        if size > MAX_DRAIN_WITHOUT_PAUSE {
            machine.ask_for_pause();
        }
        match read(machine.cpu, part) {
            Some(bytes) if number == 0 => machine.print_from_rtt(&bytes),
            Some(bytes) => machine.print(Channel::Rtt(number), &bytes),
            None if number == 0 => return None,
            // Whether anyone listens to the other channels must make no difference to the guest.
            None => {}
        }
    }
    set_offset(machine.cpu, channel.read_offset(), written)
}
