//! Finds RTT's control block: by its symbol, or else by searching RAM for its identifier, as a debug probe does.

use memchr::memmem;
use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_image::Image;

use super::Rtt;
use super::block::{Block, IDENTIFIER};
use crate::{Context, State, next_count};

const SYMBOL: &str = "_SEGGER_RTT";
/// Signs of RTT in an image. Libraries store the identifier in pieces, or backwards, so that debug probes do not
/// find it in flash.
const IDENTIFIER_FRAGMENTS: [&[u8]; 2] = [b"SEGG", b"GGES"];
/// How much of each RAM is searched for a control block that no symbol names.
const SEARCHED_SIZE: u64 = 512 << 10;
/// The least and the most instructions between two searches. The gap doubles, so searches come at fixed counts.
const SEARCH_GAPS: (u64, u64) = (1 << 8, 1 << 24);
/// As [`SEARCH_GAPS`], for an image that shows no sign of RTT.
const SPARSE_SEARCH_GAPS: (u64, u64) = (1 << 8, 1 << 27);

/// The highest instruction count at which a search has failed. It is no part of a snapshot: a fuzzer that runs the
/// same stretch a million times must not pay for a search in each.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SearchedTo(u64);

impl PartialEq for SearchedTo {
    fn eq(&self, _: &SearchedTo) -> bool {
        true
    }
}

impl Rtt {
    /// Finds out whether `image` uses RTT. Every run does this, so the symbols are parsed only if the string table
    /// has the name.
    pub fn of(image: &Image) -> Rtt {
        let has =
            |extent, text: &[u8]| memmem::find(&image.bytes(extent).unwrap_or_default(), text).is_some();
        let names = image.section(".strtab").filter(|_| image.section(".symtab").is_some());
        let is_named = |text: &str| names.is_some_and(|names| has(names.data, text.as_bytes()));
        if let Some(symbol) = is_named(SYMBOL).then(|| image.symbols().named(SYMBOL)).flatten() {
            return Rtt::At(symbol.address);
        }
        if image
            .segments
            .iter()
            .any(|segment| IDENTIFIER_FRAGMENTS.iter().any(|part| has(segment.data, part)))
        {
            Rtt::Sought
        } else if names.is_none() || is_named("RTT") || is_named("rtt") {
            Rtt::Possible
        } else {
            Rtt::Absent
        }
    }
}

impl State {
    /// The first count after `count` at which the control block is looked for.
    #[inline]
    pub(crate) fn next_rtt_search(&self, count: u64) -> u64 {
        match self.rtt {
            Rtt::Absent | Rtt::At(_) => u64::MAX,
            Rtt::Sought => next_count(count, SEARCH_GAPS),
            Rtt::Possible => next_count(count.max(self.rtt_searched_to.0), SPARSE_SEARCH_GAPS),
        }
    }
}

impl Context<'_> {
    /// Whether any of this `memory` may yet change by itself: input may come, or a search will find full buffers.
    pub fn may_rtt_change(&self, memory: &[Span]) -> bool {
        let state = &self.platform.state;
        match state.rtt {
            Rtt::Absent => false,
            Rtt::At(_) => {
                let polled = state.rtt.polled_word(self.cpu).filter(|_| !state.console.has_nothing_left());
                polled.is_some_and(|word| memory.iter().any(|span| span.overlaps(word)))
            }
            Rtt::Sought | Rtt::Possible => !memory.is_empty() && find_block(self).is_some(),
        }
    }

    /// Looks for RTT's control block if it is still sought, and takes the output that it holds.
    pub fn search_for_rtt(&mut self) {
        let state = &self.platform.state;
        let is_due = state.rtt == Rtt::Sought
            || state.rtt == Rtt::Possible && self.cpu.count > state.rtt_searched_to.0;
        if !is_due {
            return;
        }
        let Some(block) = find_block(self) else {
            self.platform.state.rtt_searched_to = SearchedTo(self.cpu.count);
            return;
        };
        self.platform.state.rtt = Rtt::At(block);
        self.install_watches();
        self.review_wants();
        for (number, channel) in Block(block).up_channels(self.cpu) {
            if let Some(written) = self.cpu.peek_word(channel.write_offset()) {
                super::drain(self, number, channel, written);
            }
        }
    }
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
    // The identifier may also be a mere string, with more text after it.
    let is_plausible = |address: u32| {
        let count = machine.cpu.peek_word(Block(address).counts()[0]);
        count.is_some_and(|count| count <= u8::MAX.into())
    };
    let memory = &machine.cpu.memory;
    let regions = memory.regions().iter();
    let mut rams = regions
        .filter(|region| region.contents == Contents::Ram && region.permissions.contains(Permissions::WRITE));
    rams.find_map(|ram| {
        let (start, mut bytes) =
            (ram.span.start as u32, vec![0; ram.span.size().min(SEARCHED_SIZE) as usize]);
        memory.read(start, &mut bytes).ok()?;
        let mut addresses = memmem::find_iter(&bytes, IDENTIFIER).map(|offset| start + offset as u32);
        addresses
            .find(|&address| address.is_multiple_of(4) && !is_initial_value(address) && is_plausible(address))
    })
}
