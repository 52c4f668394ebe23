//! Guest memory against a plain array, under random maps, writes, code marks and snapshots.

use opposable_isa::{Core, Width};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::storage::CHUNK_SIZE;
use super::*;
use crate::system::Settings;
use crate::{Cpu, NoHost};

/// A few pages on both sides of the edge of a chunk.
const START: u32 = (CHUNK_SIZE - 3 * PAGE_SIZE) as u32;
const SIZE: usize = 6 * PAGE_SIZE;

#[derive(Clone, Debug)]
enum Action {
    Map(Span, Permissions),
    Unmap(Span),
    Protect(Span, Permissions),
    Write(Span, u8),
    Store(u32, u8),
    MarkCode(Span),
    Watch(Span),
    Snapshot,
    Restore(usize),
}

#[derive(Clone, Copy, Default)]
struct Cell {
    permissions: Option<Permissions>,
    value: u8,
}

fn address() -> impl Strategy<Value = u32> {
    let offset = prop_oneof![3 => Just(0), 1 => 0..8u32, 1 => 0..PAGE_SIZE as u32];
    (0..6u32, offset).prop_map(|(page, offset)| START + page * PAGE_SIZE as u32 + offset)
}

fn action() -> impl Strategy<Value = Action> {
    let span =
        || (address(), address()).prop_map(|(a, b)| Span { start: a.min(b).into(), end: a.max(b).into() });
    let permissions = || prop_oneof![Just(7), 0..8u8].prop_map(Permissions::from_bits_truncate);
    prop_oneof![
        4 => (span(), permissions()).prop_map(|(span, permissions)| Action::Map(span, permissions)),
        1 => span().prop_map(Action::Unmap),
        1 => (span(), permissions()).prop_map(|(span, permissions)| Action::Protect(span, permissions)),
        2 => (span(), any::<u8>()).prop_map(|(span, value)| Action::Write(span, value)),
        8 => (address(), any::<u8>()).prop_map(|(address, value)| Action::Store(address, value)),
        2 => address().prop_map(|address| Action::MarkCode(Span::new(address & !1, 2))),
        1 => span().prop_map(Action::Watch),
        1 => Just(Action::Snapshot),
        2 => any::<usize>().prop_map(Action::Restore),
    ]
}

fn cells(span: Span) -> std::ops::Range<usize> {
    (span.start - u64::from(START)) as usize..(span.end - u64::from(START)) as usize
}

fn allows(cell: Cell, needed: Permissions) -> bool {
    cell.permissions.is_some_and(|permissions| permissions.contains(needed))
}

fn check(backing: Backing, actions: &[Action]) {
    let mut cpu = Cpu::new(Core::ANY, Settings::default(), backing);
    let (mut model, mut saved, mut code) = (vec![Cell::default(); SIZE], Vec::new(), Vec::new());
    for action in actions {
        let before = model.clone();
        match *action {
            Action::Map(span, permissions) => {
                let is_free =
                    !span.is_empty() && model[cells(span)].iter().all(|cell| cell.permissions.is_none());
                assert_eq!(cpu.memory.map(span, permissions, Contents::Ram).is_ok(), is_free);
                if is_free {
                    model[cells(span)].fill(Cell { permissions: Some(permissions), value: 0 });
                }
            }
            Action::Unmap(span) => {
                cpu.memory.unmap(span);
                model[cells(span)].fill(Cell::default());
            }
            Action::Protect(span, permissions) => {
                cpu.memory.protect(span, permissions);
                model[cells(span)]
                    .iter_mut()
                    .for_each(|cell| cell.permissions = cell.permissions.and(Some(permissions)));
            }
            Action::Write(span, value) => {
                let is_mapped = model[cells(span)].iter().all(|cell| cell.permissions.is_some());
                assert_eq!(
                    cpu.memory.write(span.start as u32, &vec![value; span.size() as usize]).is_ok(),
                    is_mapped
                );
                model[cells(span)].iter_mut().filter(|_| is_mapped).for_each(|cell| cell.value = value);
            }
            Action::Store(address, value) => {
                let cell = &mut model[(address - START) as usize];
                assert_eq!(
                    cpu.store(&mut NoHost, address, Width::Byte, value.into()).is_ok(),
                    allows(*cell, Permissions::WRITE)
                );
                cell.value = if allows(*cell, Permissions::WRITE) { value } else { cell.value };
                let expected = allows(*cell, Permissions::READ).then_some(cell.value.into());
                assert_eq!(cpu.load(&mut NoHost, address, Width::Byte).ok(), expected);
            }
            Action::MarkCode(span) if cpu.memory.check_ram(span.start as u32, 2).is_ok() => {
                cpu.memory.mark_code(span);
                code.push(span);
            }
            Action::Watch(span) => {
                cpu.memory.set_watches(Watches { writes: Spans::from_iter([span]), ..Watches::default() })
            }
            Action::Snapshot => saved.push((cpu.memory.snapshot(), model.clone())),
            Action::Restore(which) if !saved.is_empty() => {
                let (image, cells) = &saved[which % saved.len()];
                cpu.memory.restore(image);
                model.clone_from(cells);
            }
            Action::MarkCode(_) | Action::Restore(_) => {}
        }

        let stale: Spans = cpu.memory.take_stale_code().into_iter().collect();
        code.retain(|&span| !stale.overlaps(span));
        for index in code.iter().flat_map(|&span| cells(span)) {
            assert_eq!(model[index].value, before[index].value, "code changed unannounced");
            assert!(
                !cpu.memory.is_in_window(START + index as u32, true),
                "code is writable through the window"
            );
        }
        for region in cpu.memory.regions() {
            let mut bytes = vec![0; region.span.size() as usize];
            cpu.memory.read(region.span.start as u32, &mut bytes).unwrap();
            assert!(bytes.iter().eq(model[cells(region.span)].iter().map(|cell| &cell.value)));
        }
        for (page, address) in model.chunks(PAGE_SIZE).zip((START..).step_by(PAGE_SIZE)) {
            for (write, needed) in [(false, Permissions::READ), (true, Permissions::WRITE)] {
                assert!(
                    !cpu.memory.is_in_window(address, write) || page.iter().all(|&cell| allows(cell, needed))
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn behaves_as_an_array_of_bytes_with_rights(actions in prop::collection::vec(action(), 1..60)) {
        check(Backing::Heap, &actions);
        #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
        check(Backing::Window(Window::reserve().unwrap()), &actions);
    }
}

#[test]
fn code_fetched_through_an_alias_goes_stale_when_the_original_is_written() {
    let mut cpu = Cpu::new(Core::ANY, Settings::default(), Backing::Heap);
    cpu.memory.map(Span::new(0x0800_0000, 0x1000), Permissions::all(), Contents::Ram).unwrap();
    cpu.memory.map(Span::new(0, 0x1000), Permissions::all(), Contents::Alias(0x0800_0000)).unwrap();
    cpu.memory.mark_code(Span::new(0x10, 2));
    cpu.store(&mut NoHost, 0x0800_0010, Width::Half, 0xbf00).unwrap();
    assert!(cpu.memory.take_stale_code().contains(&Span::new(0x10, 2)));
    assert_eq!(cpu.load(&mut NoHost, 0x10, Width::Half), Ok(0xbf00));
}

#[test]
fn data_next_to_code_is_stored_without_making_it_stale() {
    let mut cpu = Cpu::new(Core::ANY, Settings::default(), Backing::Heap);
    cpu.memory.map(Span::new(0, 0x1000), Permissions::all(), Contents::Ram).unwrap();
    cpu.memory.mark_code(Span::new(0x100, 8));
    cpu.store(&mut NoHost, 0x108, Width::Word, 1).unwrap();
    assert!(!cpu.memory.has_stale_code());
    assert!(cpu.store_cached(0x10c, Width::Word, 2).is_some());
    assert!(cpu.store_cached(0x104, Width::Word, 3).is_none());
}
