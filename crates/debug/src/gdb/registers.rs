//! The registers that GDB is shown, and the XML that lists them (GDB manual, "Target Descriptions").

use std::num::NonZeroUsize;

use gdbstub::arch::{Arch, RegId, Registers};
use opposable_cpu::Cpu;
use opposable_isa::{Features, Reg};

use crate::peek;

const MICRO_SPECIAL: [&str; 6] = ["msp", "psp", "primask", "basepri", "faultmask", "control"];

/// What the stub knows of the architecture. The layout of the registers is only known at run time.
pub enum Arm {}

impl Arch for Arm {
    type Usize = u32;
    type Registers = AllRegisters;
    type BreakpointKind = usize;
    type RegId = Number;
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct AllRegisters {
    pub pc: u32,
    pub bytes: Vec<u8>,
}

impl Registers for AllRegisters {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.pc
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.bytes.iter().copied().map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.bytes = bytes.to_vec();
        Ok(())
    }
}

/// GDB's number for a register: an index into [`Layout::registers`].
#[derive(Debug)]
pub struct Number(pub usize);

impl RegId for Number {
    fn from_raw_id(number: usize) -> Option<(Number, Option<NonZeroUsize>)> {
        Some((Number(number), None))
    }
}

#[derive(Clone, Copy)]
pub enum Register {
    Core(Reg),
    Double(u8),
    System(&'static str),
}

impl Register {
    pub fn size(self) -> usize {
        if matches!(self, Register::Double(_)) { 8 } else { 4 }
    }

    pub fn read(self, cpu: &Cpu) -> u64 {
        match self {
            Register::Core(reg) => cpu.regs.r[reg.index()].into(),
            Register::Double(number) => cpu.regs.d(number),
            Register::System(name) => cpu.system_register(name).unwrap_or(0).into(),
        }
    }

    pub fn write(self, cpu: &mut Cpu, value: u64) {
        match self {
            Register::Core(Reg::Pc) => {
                cpu.regs.set_pc(value as u32 & !1);
                cpu.wake();
            }
            Register::Core(Reg::Sp) if peek::is_microcontroller(cpu) => {
                cpu.regs.r[peek::SP] = value as u32 & !3
            }
            Register::Core(reg) => cpu.regs.r[reg.index()] = value as u32,
            Register::Double(number) => cpu.regs.set_d(number, value),
            Register::System(name) => _ = cpu.set_system_register(name, value as u32),
        }
    }

    fn describe(self) -> String {
        let (name, kind) = match self {
            Register::Core(Reg::Pc) => ("pc".into(), r#"type="code_ptr""#),
            Register::Core(Reg::Sp) => ("sp".into(), r#"type="data_ptr""#),
            Register::Core(reg) => (reg.name().into(), r#"type="uint32""#),
            Register::Double(number) => (format!("d{number}"), r#"type="ieee_double""#),
            Register::System(name @ "fpscr") => (name.into(), r#"group="float""#),
            Register::System(name @ ("msp" | "psp")) => (name.into(), r#"type="data_ptr""#),
            Register::System(name) if is_saved_by_gdb(name) => (name.into(), r#"type="uint32""#),
            // GDB must not restore these after it has called a function: the banked ones are aliases of other
            // registers.
            Register::System(name) => (name.into(), r#"type="uint32" group="system" save-restore="no""#),
        };
        format!(r#"<reg name="{name}" bitsize="{}" {kind}/>"#, 8 * self.size())
    }
}

fn is_saved_by_gdb(name: &str) -> bool {
    ["xpsr", "cpsr"].contains(&name) || MICRO_SPECIAL.contains(&name)
}

pub struct Layout {
    pub registers: Vec<Register>,
    pub description: String,
    pub big_endian: bool,
}

impl Layout {
    pub fn of(cpu: &Cpu) -> Layout {
        let is_micro = peek::is_microcontroller(cpu);
        let (core_feature, status, system_feature) = match is_micro {
            true => ("org.gnu.gdb.arm.m-profile", "xpsr", "org.gnu.gdb.arm.m-system"),
            false => ("org.gnu.gdb.arm.core", "cpsr", "org.opposable.system"),
        };
        let core = Reg::ALL.into_iter().map(Register::Core).chain([Register::System(status)]);
        let doubles = if cpu.core.has(Features::VFP_D32) { 32 } else { 16 };
        let float = (0..doubles).map(Register::Double).chain([Register::System("fpscr")]);
        let system = cpu.system_register_names().into_iter();
        let system = system.filter(|name| ![status, "apsr", "ipsr", "fpscr"].contains(name));
        let features: [(&str, Vec<Register>); 3] = [
            (core_feature, core.collect()),
            ("org.gnu.gdb.arm.vfp", float.filter(|_| cpu.core.has(Features::VFP2)).collect()),
            (system_feature, system.map(Register::System).collect()),
        ];

        let mut description = String::from(
            r#"<?xml version="1.0"?><!DOCTYPE target SYSTEM "gdb-target.dtd"><target><architecture>arm</architecture>"#,
        );
        // Without this, a GDB that was built for Linux assumes a Linux program.
        description += "<osabi>none</osabi>";
        for (name, registers) in features.iter().filter(|(_, registers)| !registers.is_empty()) {
            let registers: String = registers.iter().map(|register| register.describe()).collect();
            description += &format!(r#"<feature name="{name}">{registers}</feature>"#);
        }
        description += "</target>";
        let registers = features.into_iter().flat_map(|(_, registers)| registers).collect();
        Layout { registers, description, big_endian: cpu.system.settings().big_endian }
    }

    /// The value of `register`, in the program's byte order.
    pub fn encode(&self, register: Register, cpu: &Cpu) -> Vec<u8> {
        let mut bytes = register.read(cpu).to_le_bytes()[..register.size()].to_vec();
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    pub fn decode(&self, bytes: &[u8]) -> u64 {
        opposable_analysis::bytes::number(bytes, self.big_endian)
    }
}
