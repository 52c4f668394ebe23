//! No value of a machine's state, and no access to a device, can cause a panic.

use opposable_machine::State;
use opposable_testkit::{Rng, drop_wide_numbers, sample_size};
use serde_json::Value;

use crate::{engines, firmware_with, load, on_board, run_for};

/// Reads and writes the registers of every device, with values that matter to them.
const MONKEY: &str = "
    static const uint32_t values[] = {0, 1, 1, 1, 2, 3, 4, 9, 0x40, 0xe2, 0xa7, 0x101, 0x10000, 0x7fffffff, -1};
    static const uint16_t pages[] = {0, 0, 0, 0, 0x100, 0x140, 0x200, 0x300, 0x400, 0x500, 0x540, 0x700, 0xc00, 0xfc0};
    __asm__(\"cpsid i\");
    for (uint32_t seed = 1;; seed = seed * 1664525 + 1013904223) {
        static const uint32_t bases[] = {BASES};
        uint32_t base = bases[(seed >> 8 & 255) * (sizeof bases / 4) >> 8];
        uint32_t address = base + pages[(seed >> 16 & 15) * 14 >> 4] + (seed >> 20 & 15) * 4;
        if (seed >> 31) REGISTER(address); else REGISTER(address) = values[(seed >> 24 & 127) * 15 >> 7];
    }";

const BOARDS: [(&str, &str); 3] = [
    ("mps2-an385", "0x40000000,0x40002000,0x40004000,0x40020000,0x40022000,0x40028000,0x4002f000"),
    (
        "lm3s6965evb",
        "0x40000000,0x40004000,0x4000c000,0x40020000,0x40030000,0x40038000,0x40048000,0x400fe000",
    ),
    (
        "microbit",
        "0x40002000,0x40003000,0x40006000,0x40007000,0x40008000,0x4000b000,0x4000c000,0x4000d000,0x4001f000,0x50000000",
    ),
];

fn damage(value: &mut Value, rng: &mut Rng) {
    match value {
        Value::Number(_) if rng.one_in(25) => {
            *value = rng.pick(&[0, 1, 0xff, u32::MAX.into(), u64::MAX - 1, u64::MAX]).into()
        }
        Value::Bool(flag) if rng.one_in(10) => *flag = !*flag,
        Value::Array(items) => items.iter_mut().for_each(|item| damage(item, rng)),
        Value::Object(fields) => fields.values_mut().for_each(|field| damage(field, rng)),
        _ => {}
    }
}

/// The pointers to every device and to the other parts of a `state`, which are damaged one at a time.
fn parts(state: &Value) -> Vec<String> {
    let devices = (0..state["devices"]["slots"].as_array().unwrap().len())
        .map(|index| format!("/devices/slots/{index}"));
    devices.chain(["/events", "/console", "/polls", "/clock_hz"].map(String::from)).collect()
}

#[test]
fn a_damaged_state_runs_without_a_panic() {
    let mut rng = Rng::new(5);
    for (engine, (board, bases)) in engines().flat_map(|engine| BOARDS.map(|board| (engine, board))) {
        let mut machine = load(&firmware_with(MONKEY, &format!("-DBASES={bases}")), &on_board(board, engine));
        machine.context().feed_input(&[b'\n'; 50]);
        run_for(&mut machine, 200_000);
        assert_eq!(machine.cpu.count, 200_000, "{board}");
        let text = serde_json::to_string(&machine.platform.state).unwrap();
        assert_eq!(serde_json::from_str::<State>(&text).unwrap(), machine.platform.state);
        let mut sound = serde_json::from_str(&text).unwrap();
        drop_wide_numbers(&mut sound);
        sound["registers"] = serde_json::json!({});
        let (rounds, mut accepted) = (sample_size(10, 1000), 0);
        for _ in 0..rounds {
            for part in parts(&sound) {
                let mut damaged = sound.clone();
                damage(damaged.pointer_mut(&part).unwrap(), &mut rng);
                let is_changed = damaged != sound;
                if let Ok(state) = serde_json::from_value(damaged) {
                    accepted += usize::from(is_changed);
                    machine.platform.state = state;
                    run_for(&mut machine, 5000);
                }
            }
        }
        // About three are accepted in a round, so no seed comes near this.
        assert!(accepted >= rounds / 2, "{board}: only {accepted} damaged states were accepted");
    }
}
