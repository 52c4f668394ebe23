//! Aliases that firmware moves, such as the one that decides what a chip has at address 0.

use opposable_cpu::memory::{Contents, Permissions, Region, Span};

use super::Bus;

impl Bus<'_> {
    /// Serves [`Io::remap`](opposable_devices::Io::remap). Whatever else lies within `size` bytes stays.
    pub(super) fn remap(&mut self, address: u32, size: u32, target: u32) {
        let regions = self.cpu.memory.regions();
        let starting_at = |start: u64| regions.iter().find(|region| region.span.start == start).copied();
        let Some(Region { span: old, contents: Contents::Alias(old_target), .. }) =
            starting_at(address.into())
        else {
            return;
        };
        let mut end = u64::from(target);
        while let Some(region) = regions.iter().find(|region| {
            region.contents == Contents::Ram && (region.span.start..region.span.end).contains(&end)
        }) {
            end = region.span.end;
        }
        let next = regions.iter().map(|region| region.span.start).filter(|&start| start > old.start).min();
        let room = next.map_or(u64::MAX, |next| next - old.start).min(size.into());
        let span = Span::new(address, room.min(end - u64::from(target)));
        if span.is_empty() || old_target == target {
            return;
        }
        self.cpu.memory.unmap(old);
        // It takes the old one's place in the map, and reaches no other region.
        let _ = self.cpu.memory.map(span, Permissions::all(), Contents::Alias(target));
        self.machine().ask_for_pause();
    }
}
