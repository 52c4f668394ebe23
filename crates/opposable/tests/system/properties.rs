//! The parts that take short cuts, against plain models; and the whole against damaged snapshots.

use opposable_cpu::memory::{Backing, CpuBox};
use opposable_cpu::system::{Line, Settings, System};
use opposable_cpu::{Access, Cpu, NoHost};
use opposable_isa::{Core, Width};
use opposable_testkit::{Rng, sample_size};
use serde_json::Value;

use crate::support::{machine_with, on_each_engine, run_for, write_word};

const SYST_CSR: u32 = 0xe000_e010;
const SYST_RVR: u32 = 0xe000_e014;
const SYST_CVR: u32 = 0xe000_e018;
const ICSR: u32 = 0xe000_ed04;
const MPU_CTRL: u32 = 0xe000_ed94;
const MPU_RBAR: u32 = 0xe000_ed9c;
const MPU_RASR: u32 = 0xe000_eda0;

fn cortex_m4(settings: Settings) -> CpuBox<Cpu> {
    Cpu::new(Core::by_name("cortex-m4").unwrap(), settings, Backing::Heap)
}

fn store(cpu: &mut Cpu, address: u32, value: u32) {
    cpu.store(&mut NoHost, address, Width::Word, value).unwrap();
}

fn load(cpu: &mut Cpu, address: u32) -> u32 {
    cpu.load(&mut NoHost, address, Width::Word).unwrap()
}

/// SysTick, one count at a time.
#[derive(Default)]
struct TickedTimer {
    control: u32,
    reload: u32,
    value: u32,
    reached_zero: bool,
    pending: bool,
}

impl TickedTimer {
    fn count(&mut self) {
        if self.value == 0 {
            self.value = self.reload;
            return;
        }
        self.value -= 1;
        self.reached_zero |= self.value == 0;
        self.pending |= self.value == 0 && self.control & 2 != 0;
    }
}

#[test]
fn systick_agrees_with_a_timer_that_is_ticked() {
    const REFERENCE: u64 = 3;
    let mut rng = Rng::new(1);
    let mut cpu = cortex_m4(Settings { systick_reference: Some(REFERENCE as u32), ..Settings::default() });
    let mut timer = TickedTimer::default();
    for _ in 0..sample_size(50_000, 5_000_000) {
        let promised = cpu.next_event();
        for _ in 0..rng.below(25) {
            cpu.count += 1;
            let was_pending = timer.pending;
            if timer.control & 1 != 0 && (timer.control & 4 != 0 || cpu.cycles().is_multiple_of(REFERENCE)) {
                timer.count();
            }
            assert_eq!(timer.pending && !was_pending, promised == Some(cpu.cycles()));
        }
        assert_eq!(load(&mut cpu, SYST_CVR), timer.value);
        assert_eq!(load(&mut cpu, ICSR) >> 26 & 1 != 0, timer.pending);
        let (address, value) = match rng.below(6) {
            0 => (SYST_CSR, rng.below(8)),
            1 => (SYST_RVR, rng.below(12)),
            2 => (SYST_CVR, 1),
            3 => {
                let flag = u32::from(std::mem::take(&mut timer.reached_zero)) << 16;
                assert_eq!(load(&mut cpu, SYST_CSR), timer.control | flag);
                continue;
            }
            _ => (ICSR, 1 << 25),
        };
        store(&mut cpu, address, value);
        match address {
            SYST_CSR => timer.control = value,
            SYST_RVR => timer.reload = value,
            SYST_CVR => (timer.value, timer.reached_zero) = (0, false),
            _ => timer.pending = false,
        }
    }
}

#[test]
fn the_mpu_permits_all_of_each_span_that_it_gives() {
    const GRANULES: u32 = 128;
    let mut rng = Rng::new(2);
    for _ in 0..sample_size(200, 20_000) {
        let mut cpu = cortex_m4(Settings::default());
        // What the highest region over each 32 bytes says about writes, painted lowest first.
        let background = rng.one_in(2);
        let mut writable = [background; GRANULES as usize];
        for region in 0..8 {
            let (log_size, disabled, allows) =
                (5 + rng.below(8), rng.below(256) * rng.below(2), rng.one_in(2));
            let granules = 1 << (log_size - 5);
            let first = rng.below(GRANULES) / granules * granules;
            store(&mut cpu, MPU_RBAR, (32 * first) | 0x10 | region);
            store(
                &mut cpu,
                MPU_RASR,
                if allows { 3 } else { 6 } << 24 | disabled << 8 | (log_size - 1) << 1 | 1,
            );
            for offset in
                (0..granules).filter(|offset| granules < 8 || disabled >> (offset * 8 / granules) & 1 == 0)
            {
                writable[(first + offset) as usize] = allows;
            }
        }
        store(&mut cpu, MPU_CTRL, 1 | u32::from(background) << 2);

        for granule in 0..GRANULES {
            let span = cpu.permitted_span(32 * granule + rng.below(32), Access::Write, true).ok();
            assert_eq!(span.is_some(), writable[granule as usize]);
            let Some(span) = span else { continue };
            assert!(span.contains(32 * granule));
            assert!((0..GRANULES).all(|other| writable[other as usize] || !span.contains(32 * other)));
        }
    }
}

/// Changes some of the flags in `value`.
fn flip_flags(value: &mut Value, rng: &mut Rng) {
    match value {
        Value::Object(fields) => fields.values_mut().for_each(|field| flip_flags(field, rng)),
        Value::Array(items) => items.iter_mut().for_each(|item| flip_flags(item, rng)),
        Value::Bool(flag) => *flag ^= rng.one_in(4),
        _ => {}
    }
}

/// The JSON pointers of the numbers in `value`, and of the places where there may be one.
fn numbers(value: &Value, path: String, found: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(name, field)| numbers(field, format!("{path}/{name}"), found))
        }
        Value::Array(items) => {
            items
                .iter()
                .take(4)
                .enumerate()
                .for_each(|(at, item)| numbers(item, format!("{path}/{at}"), found));
        }
        Value::Number(_) | Value::Null => found.push(path),
        _ => {}
    }
}

#[test]
fn no_damaged_snapshot_of_the_system_causes_a_panic() {
    let mut rng = Rng::new(3);
    for (name, engine) in on_each_engine(["cortex-m4", "cortex-r5", "cortex-a9"]) {
        // vmov s0, r0; svc 0; wfi; udf, and handlers that return at once.
        let mut machine = machine_with(name, engine, &[0xee00, 0x0a10, 0xdf00, 0xbf30, 0xde00]);
        let vector = if name == "cortex-m4" { 0x801 } else { 0xe1b0_f00e };
        (0..256).for_each(|index| write_word(&mut machine, 4 * index, vector));
        write_word(&mut machine, 0x800, 0x4770);
        let mut state = serde_json::to_value(&machine.cpu.system).unwrap();
        let (registers, mut places) = (machine.cpu.regs.clone(), Vec::new());
        numbers(&state, String::new(), &mut places);

        let mut accepted = 0;
        for _ in 0..sample_size(600, 100_000) {
            let mut damaged = state.clone();
            let number = rng.pick(&[u64::MAX, rng.clone().next_u64()]) >> rng.pick(&[0, 32, 48, 56, 60, 63]);
            *damaged.pointer_mut(&places[rng.below(places.len() as u32) as usize]).unwrap() = number.into();
            flip_flags(&mut damaged, &mut rng);
            let Ok(system) = serde_json::from_value::<System>(damaged.clone()) else { continue };
            machine.cpu.regs = registers.clone();
            if system.settings().check(machine.cpu.core).is_err() {
                continue;
            }
            machine.cpu.restore_system(&system);
            (state, accepted) = (damaged, accepted + 1);
            machine.cpu.slept = 0;
            let _ = machine.cpu.pulse_interrupt(Line::Irq(0));
            run_for(&mut machine, 20);
            for address in (0xe000_e000..0xe000_f000).step_by(4).chain([0xe000_1004]) {
                machine.cpu.peek_system(address);
            }
            for name in machine.cpu.system_register_names() {
                machine.cpu.system_register(name).unwrap();
            }
        }
        assert!(accepted > 100);
    }
}
