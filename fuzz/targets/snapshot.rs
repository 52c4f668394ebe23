//! A real snapshot with any values changed and its checksum mended: open it, run it, and save it again.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use arbitrary::Arbitrary;
use opposable_fuzz::{options, run, touch_devices};
use opposable_isa::Core;
use opposable_machine::board::Board;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{Machine, Options};
use opposable_testkit::drop_wide_numbers;
use serde_json::Value;

#[derive(Arbitrary, Debug)]
enum Change {
    Small(u8),
    Number(u64),
    Shifted(i8, u8),
    Flag(bool),
    Text(String),
    Null,
    /// Makes it a copy of the value at this other place.
    Copy(Vec<u8>),
    Repeat,
    Shorten,
}

#[derive(Arbitrary, Debug)]
struct Input {
    sample: u8,
    /// Each names a value of the description by the path of indices to it.
    changes: Vec<([u8; 7], Change)>,
    flips: Vec<(u16, u8)>,
}

/// What comes before the description and its size, the description, and what follows up to the checksum.
struct Sample(Vec<u8>, Value, Vec<u8>);

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let boards = ["microbit", "lm3s6965evb", "mps2-an386"].map(|name| Board::open(Path::new(name)).ok());
    let on_boards = boards.map(|board| Options { board, ..options() });
    let bare = ["cortex-r5", "cortex-a9"].map(|name| Options { core: Core::by_name(name), ..options() });
    on_boards.iter().chain(&bare).map(sample).collect()
});

fn sample(options: &Options) -> Sample {
    let mut machine = Machine::new(options).unwrap();
    touch_devices(&mut machine, 0xf);
    let bytes = machine.context().snapshot().to_bytes();
    let start = bytes.windows(2).position(|pair| pair == b"{\"").unwrap();
    let (head, size) = bytes[..start].split_last_chunk().unwrap();
    let (description, tail) = bytes[start..bytes.len() - 4].split_at(u64::from_le_bytes(*size) as usize);
    let mut description = serde_json::from_slice(description).unwrap();
    drop_wide_numbers(&mut description);
    Sample(head.to_vec(), description, tail.to_vec())
}

/// An index of 255 stops short of the leaves.
fn find<'a>(value: &'a mut Value, path: &[u8]) -> &'a mut Value {
    let count = value.as_array().map_or(0, Vec::len) + value.as_object().map_or(0, |fields| fields.len());
    match (path, value) {
        ([index @ ..=254, rest @ ..], value) if count > 0 => {
            let index = usize::from(*index) % count;
            let inner = match value {
                Value::Object(fields) => fields.values_mut().nth(index),
                other => other.get_mut(index),
            };
            find(inner.unwrap(), rest)
        }
        (_, value) => value,
    }
}

fn apply(description: &mut Value, path: &[u8], change: Change) {
    let items = |description: &mut Value| find(description, path).as_array().cloned().unwrap_or_default();
    *find(description, path) = match change {
        Change::Small(number) => number.into(),
        Change::Number(number) => number.into(),
        Change::Shifted(number, shift) => (number as u64 >> (shift % 64)).into(),
        Change::Flag(flag) => flag.into(),
        Change::Text(text) => text.into(),
        Change::Null => Value::Null,
        Change::Copy(other) => find(description, &other).clone(),
        Change::Repeat => [items(description), items(description)].concat().into(),
        Change::Shorten => items(description).into_iter().skip(1).collect(),
    };
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let Sample(head, description, tail) = &SAMPLES[usize::from(input.sample) % SAMPLES.len()];
    let mut description = description.clone();
    for (path, change) in input.changes.into_iter().take(8) {
        apply(&mut description, &path, change);
    }
    let description = serde_json::to_vec(&description).unwrap();
    let mut tail = tail.clone();
    for (place, bits) in input.flips {
        let place = usize::from(place) % tail.len();
        tail[place] ^= bits;
    }
    let mut bytes = [head, &(description.len() as u64).to_le_bytes()[..], &description, &tail].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());

    let Ok(snapshot) = Snapshot::from_bytes(&bytes) else { return };
    let Ok(mut machine) = Machine::from_snapshot(&snapshot, &options()) else { return };
    run(&mut machine, 100);
    touch_devices(&mut machine, 1);
    machine.context().snapshot().to_bytes();
    machine.restore(&snapshot).unwrap();
});
