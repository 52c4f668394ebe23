//! The self-checking programs for ARMv6T2 and the A and R profiles, each as Thumb and as ARM code.

use std::path::{Path, PathBuf};
use std::process::Command;

use opposable_machine::Options;
use opposable_testkit::{Run, qemu, tool};

use crate::rig::Rig;
use crate::support::{PROGRAMS, assert_passes, assert_passes_on_qemu, bare, load, options, run_attached};

const V6: &str = "arm1156t2-s";
const R4: &str = "cortex-r4";
const R5: &str = "cortex-r5f";
const A8: &str = "cortex-a8";
const A9: &str = "cortex-a9";
const A15: &str = "cortex-a15";

struct Program {
    name: &'static str,
    flags: String,
    states: &'static [&'static str],
    pins: Options,
    qemu: fn(&str, &Path) -> Command,
}

fn program(name: &'static str) -> Program {
    let states = &["-mthumb", "-marm"];
    Program { name, flags: String::new(), states, pins: Options::default(), qemu: qemu::privileged }
}

impl Program {
    fn flags(self, flags: &str) -> Program {
        Program { flags: flags.into(), ..self }
    }

    fn build(&self, cpu: &str, flags: &str) -> PathBuf {
        let security = if cpu.starts_with("cortex-a") { "-DHAS_SECURITY" } else { "" };
        let cpu = if cpu == R5 { "cortex-r5" } else { cpu };
        bare(&format!("-mcpu={cpu} -mfpu=vfp -mfloat-abi=softfp {security} {flags} {}", self.flags))
            .source(format!("{PROGRAMS}/classic/{}.S", self.name))
            .build()
    }

    /// On both engines.
    #[track_caller]
    fn passes_on(&self, cpus: &[&str]) -> &Program {
        for (cpu, state) in cpus.iter().flat_map(|cpu| self.states.iter().map(move |state| (cpu, state))) {
            let elf = self.build(cpu, state);
            assert_passes(&format!("{} for {cpu} {state}", self.name), "passed\n", |engine| {
                let options = Options { core: options(cpu, engine).core, engine, ..self.pins.clone() };
                let mut machine = load(&elf, &options);
                let mut rig = Rig::attach(&mut machine);
                let stop = run_attached(&mut machine, &mut rig);
                (machine, stop)
            });
        }
        self
    }

    #[track_caller]
    fn and_with_qemu(&self, cpu: &str) {
        for state in self.states {
            let elf = self.build(cpu, &format!("{state} -DON_QEMU"));
            assert_passes_on_qemu(&format!("{} for {cpu} {state}", self.name), (self.qemu)(cpu, &elf));
        }
    }
}

#[test]
fn modes_bank_their_registers_and_mask_status_writes() {
    program("modes").passes_on(&[V6, R5, A9]).and_with_qemu(A9);
}

#[test]
fn synchronous_exceptions_leave_the_right_state() {
    program("exceptions").passes_on(&[V6, R5, A8]).and_with_qemu(R5);
}

#[test]
fn every_form_of_exception_return_restores_the_cpsr() {
    program("returns").passes_on(&[V6, R5, A15]).and_with_qemu(R5);
}

#[test]
fn interrupts_obey_their_masks_and_priority() {
    let qemu = |cpu: &str, elf: &Path| {
        let mut qemu = qemu::privileged(cpu, elf);
        qemu.args(["-M", "versatilepb", "-audio", "none"]);
        qemu
    };
    Program { qemu, ..program("interrupts") }.passes_on(&[V6, R5, A9]).and_with_qemu(R5);
}

#[test]
fn the_f_bit_is_writable_as_the_security_state_allows() {
    program("fiq_mask").flags("-DNMFI=0").passes_on(&[R5, A9]).and_with_qemu(A9);
}

#[test]
fn non_maskable_fiq_cannot_be_masked_by_software() {
    let pins = Options { non_maskable_fiq: true, ..Options::default() };
    Program { pins, ..program("fiq_mask") }.flags("-DNMFI=1").passes_on(&[V6, R5, A9]).and_with_qemu(A9);
}

#[test]
fn the_security_states_have_their_own_registers_and_vectors() {
    program("security").passes_on(&[A8, A15]).and_with_qemu(A9);
}

#[test]
fn the_scr_routes_exceptions_to_the_monitor() {
    program("routing").passes_on(&[A9]);
}

#[test]
fn vectors_can_be_high_and_in_thumb_state() {
    let qemu = |cpu: &str, elf: &Path| {
        let mut qemu = qemu::privileged(cpu, elf);
        qemu.args(["-m", "4G"]);
        qemu
    };
    Program { qemu, ..program("vectors") }
        .flags("-Wl,--section-start=.high_vectors=0xffff0000")
        .passes_on(&[V6, R5, A8])
        .and_with_qemu(A8);
}

#[test]
fn cfgte_starts_in_thumb_state() {
    let pins = Options { thumb_exceptions: true, ..Options::default() };
    Program { pins, states: &["-mthumb"], ..program("thumb_reset") }.passes_on(&[V6, R5, A9]);
}

#[test]
fn alignment_follows_the_u_and_a_bits() {
    program("alignment").passes_on(&[V6, R5, A9]).and_with_qemu(R5);
}

#[test]
fn the_e_bit_swaps_data_but_not_instructions() {
    program("endian").passes_on(&[V6, R5, A9]).and_with_qemu(R5);
}

#[test]
fn be8_images_start_big_endian() {
    let be8 = program("be8").flags("-mbig-endian -Wl,--be8 -Ttext=0x100000");
    for state in be8.passes_on(&[V6, R5, A9]).states {
        tool("qemu-armeb").arg(be8.build(A9, state)).succeeds();
    }
}

#[test]
fn the_exclusive_monitor_opens_and_closes() {
    program("exclusives").passes_on(&[V6, R5, A9]).and_with_qemu(R5);
}

#[test]
fn divide_exists_and_traps_only_where_it_should() {
    let divide = program("divide");
    divide.passes_on(&[V6, R4, R5, A8, A15]).and_with_qemu(R5);
    divide.and_with_qemu(A8);
}

#[test]
fn hints_and_barriers_change_nothing_and_bxj_is_bx() {
    program("hints").passes_on(&[V6, R5, A9]).and_with_qemu(R5);
}

#[test]
fn coprocessor_instructions_reach_the_trait_or_are_undefined() {
    program("coprocessors").passes_on(&[V6, R5, A9]).and_with_qemu(R5);
}

#[test]
fn cp15_has_its_registers_and_guards_them() {
    program("cp15").flags("-DPART=0xb56").passes_on(&[V6]);
    program("cp15").flags("-DPART=0xc15").passes_on(&[R5]).and_with_qemu(R5);
    program("cp15").flags("-DPART=0xc0f").passes_on(&[A15]).and_with_qemu(A15);
}

#[test]
fn cpacr_and_fpexc_gate_floating_point() {
    program("fpu_gates").passes_on(&[V6, R5, A8]).and_with_qemu(A8);
}

#[test]
fn the_mpu_checks_each_access_with_its_privilege() {
    program("mpu").flags("-DREGIONS=12").passes_on(&[R4]);
    program("mpu").flags("-DREGIONS=16").passes_on(&[V6, R5]).and_with_qemu(R5);
}
