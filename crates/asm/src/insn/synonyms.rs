//! The other names of instructions: stack modes, and those from before unified syntax.

use opposable_isa::{Arg, InstructionSet, MemoryOffset, Precision, Reg, Shift};

use super::family::Family;
use super::operands::Instruction;
use crate::diagnostic::{Problem, Result};

/// What a name says about the operands, beyond what the table's name would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spelling {
    Plain,
    /// `it`, with a bit for each `e` after it and how many instructions it covers.
    IfThen {
        elses: u8,
        len: u8,
    },
    /// `neg` and `fcmpz`, whose last operand is zero.
    AgainstZero,
    /// `cpy`, which never sets flags.
    Copy,
    /// `adrl`, which takes two instructions.
    LongAddress,
    /// `fmstat`
    FloatFlags,
    /// `fconsts`, whose constant is already encoded.
    EncodedFloat,
    /// `fmdlr` and its kin, which name a half of a D register by their own name.
    Half(u8),
    /// `fshtos` and its kin, which name their one register once.
    FixedPoint,
    /// `csdb`, `ssbb` and `pssbb`, which are another instruction with this option.
    Numbered(u8),
}

/// The family, data type and spelling that a name stands for, if it is not one of the table's.
pub(super) fn resolve(name: &str, set: InstructionSet) -> Option<(&'static Family, &'static str, Spelling)> {
    if let Some(new) = exchange_name(name) {
        return Some((Family::find(set, &new)?, "", Spelling::Plain));
    }
    let (new, data_type, spelling) = match core_name(name) {
        Some((new, spelling)) => (new, "", spelling),
        None => float_name(name)?,
    };
    Some((Family::find(set, new)?, data_type, spelling))
}

fn exchange_name(name: &str) -> Option<String> {
    let renamed = |old, new| Some(format!("{}{new}", name.strip_suffix(old)?));
    renamed("addsubx", "asx").or_else(|| renamed("subaddx", "sax"))
}

fn core_name(name: &str) -> Option<(&'static str, Spelling)> {
    let plain = match name {
        "ldmia" | "ldmfd" => "ldm",
        "ldmea" => "ldmdb",
        "ldmed" => "ldmib",
        "ldmfa" => "ldmda",
        "stmia" | "stmea" => "stm",
        "stmfd" => "stmdb",
        "stmfa" => "stmib",
        "stmed" => "stmda",
        "rfe" | "rfefd" => "rfeia",
        "rfeea" => "rfedb",
        "rfeed" => "rfeib",
        "rfefa" => "rfeda",
        "srs" | "srsea" => "srsia",
        "srsfd" => "srsdb",
        "srsfa" => "srsib",
        "srsed" => "srsda",
        "swi" => "svc",
        "smi" => "smc",
        "asl" => "lsl",
        "ldsb" => "ldrsb",
        "ldsh" => "ldrsh",
        "neg" => return Some(("rsb", Spelling::AgainstZero)),
        "cpy" => return Some(("mov", Spelling::Copy)),
        "csdb" => return Some(("nop", Spelling::Numbered(20))),
        "ssbb" => return Some(("dsb", Spelling::Numbered(0))),
        "pssbb" => return Some(("dsb", Spelling::Numbered(4))),
        "adrl" => return Some(("adr", Spelling::LongAddress)),
        _ => return Some(("it", if_then(name.strip_prefix("it")?)?)),
    };
    Some((plain, Spelling::Plain))
}

fn if_then(letters: &str) -> Option<Spelling> {
    let is_valid = letters.len() < 4 && letters.bytes().all(|letter| matches!(letter, b't' | b'e'));
    let elses = letters.bytes().rev().fold(0, |elses: u8, letter| elses << 1 | u8::from(letter == b'e'));
    is_valid.then_some(Spelling::IfThen { elses, len: letters.len() as u8 + 1 })
}

fn float_name(name: &str) -> Option<(&'static str, &'static str, Spelling)> {
    let untyped = |new| Some((new, "", Spelling::Plain));
    match name {
        "vldm" => return untyped("vldmia"),
        "vstm" => return untyped("vstmia"),
        "fldmfdx" => return untyped("fldmiax"),
        "fldmeax" => return untyped("fldmdbx"),
        "fstmeax" => return untyped("fstmiax"),
        "fstmfdx" => return untyped("fstmdbx"),
        "fmrs" | "fmsr" | "fmdrr" | "fmrrd" | "fmsrr" | "fmrrs" => return untyped("vmov"),
        "fmrx" => return untyped("vmrs"),
        "fmxr" => return untyped("vmsr"),
        "fmstat" => return Some(("vmrs", "", Spelling::FloatFlags)),
        "fmdlr" | "fmrdl" => return Some(("vmov", "", Spelling::Half(0))),
        "fmdhr" | "fmrdh" => return Some(("vmov", "", Spelling::Half(1))),
        "fcvtds" => return Some(("vcvt", ".f64.f32", Spelling::Plain)),
        "fcvtsd" => return Some(("vcvt", ".f32.f64", Spelling::Plain)),
        _ => {}
    }
    // The rest end in the letter of their precision.
    const FLOAT: [&str; 2] = [".f32", ".f64"];
    const UNTYPED: [&str; 2] = ["", ""];
    let (stem, precision) =
        name.strip_suffix('s').map(|stem| (stem, 0)).or(name.strip_suffix('d').map(|stem| (stem, 1)))?;
    let (new, data_types) = match stem {
        "fadd" => ("vadd", FLOAT),
        "fsub" => ("vsub", FLOAT),
        "fmul" => ("vmul", FLOAT),
        "fnmul" => ("vnmul", FLOAT),
        "fdiv" => ("vdiv", FLOAT),
        "fmac" => ("vmla", FLOAT),
        "fnmac" => ("vmls", FLOAT),
        "fmsc" => ("vnmls", FLOAT),
        "fnmsc" => ("vnmla", FLOAT),
        "ffma" => ("vfma", FLOAT),
        "ffnma" => ("vfms", FLOAT),
        "fabs" => ("vabs", FLOAT),
        "fneg" => ("vneg", FLOAT),
        "fsqrt" => ("vsqrt", FLOAT),
        "fcpy" | "fconst" => ("vmov", FLOAT),
        "fcmp" | "fcmpz" => ("vcmp", FLOAT),
        "fcmpe" | "fcmpez" => ("vcmpe", FLOAT),
        "fsito" => ("vcvt", [".f32.s32", ".f64.s32"]),
        "fuito" => ("vcvt", [".f32.u32", ".f64.u32"]),
        "ftosiz" => ("vcvt", [".s32.f32", ".s32.f64"]),
        "ftouiz" => ("vcvt", [".u32.f32", ".u32.f64"]),
        "ftosi" => ("vcvtr", [".s32.f32", ".s32.f64"]),
        "ftoui" => ("vcvtr", [".u32.f32", ".u32.f64"]),
        "fshto" => ("vcvt", [".f32.s16", ".f64.s16"]),
        "fuhto" => ("vcvt", [".f32.u16", ".f64.u16"]),
        "fslto" => ("vcvt", [".f32.s32", ".f64.s32"]),
        "fulto" => ("vcvt", [".f32.u32", ".f64.u32"]),
        "ftosh" => ("vcvt", [".s16.f32", ".s16.f64"]),
        "ftouh" => ("vcvt", [".u16.f32", ".u16.f64"]),
        "ftosl" => ("vcvt", [".s32.f32", ".s32.f64"]),
        "ftoul" => ("vcvt", [".u32.f32", ".u32.f64"]),
        "fld" => ("vldr", UNTYPED),
        "fst" => ("vstr", UNTYPED),
        "fldmia" | "fldmfd" => ("vldmia", UNTYPED),
        "fldmdb" | "fldmea" => ("vldmdb", UNTYPED),
        "fstmia" | "fstmea" => ("vstmia", UNTYPED),
        "fstmdb" | "fstmfd" => ("vstmdb", UNTYPED),
        _ => return None,
    };
    let spelling = match stem {
        "fconst" => Spelling::EncodedFloat,
        "fcmpz" | "fcmpez" => Spelling::AgainstZero,
        "fshto" | "fuhto" | "fslto" | "fulto" | "ftosh" | "ftouh" | "ftosl" | "ftoul" => Spelling::FixedPoint,
        _ => Spelling::Plain,
    };
    Some((new, data_types[precision], spelling))
}

impl Instruction {
    /// Writes out the operands that its spelling leaves implied, or gives in an older way.
    pub(super) fn modernise(&mut self) -> Result<()> {
        let is_register = |arg: &Arg| matches!(arg, Arg::Reg(_) | Arg::Single(_) | Arg::Double(_));
        match (self.mnemonic.spelling, self.args()) {
            (Spelling::AgainstZero | Spelling::Copy, args) if !args.iter().all(is_register) => {
                return Err(Problem::new(self.whole_span(), "this instruction takes only registers"));
            }
            (Spelling::AgainstZero, _) => self.insert(self.len(), Arg::Imm(0)),
            (Spelling::FloatFlags, []) => {
                self.insert(0, Arg::Name("apsr_nzcv"));
                self.insert(1, Arg::Name("fpscr"));
            }
            (Spelling::EncodedFloat, &[_, Arg::Imm(encoded @ 0..=0xff)]) => {
                self.set(1, Arg::Float(f64::from_bits(Precision::Double.expand_immediate(encoded as u8))));
            }
            (Spelling::Half(index), &[Arg::Double(d), _]) => self.set(0, Arg::Scalar { d, index }),
            (Spelling::Half(index), &[_, Arg::Double(d)]) => self.set(1, Arg::Scalar { d, index }),
            (Spelling::FixedPoint, &[register, Arg::Imm(_)]) => self.insert(0, register),
            (Spelling::Numbered(number), []) => {
                let is_hint = self.mnemonic.family.name == "nop";
                self.insert(0, if is_hint { Arg::Option(number.into()) } else { Arg::Imm(number.into()) });
            }
            (Spelling::Numbered(_), _) => {
                return Err(Problem::new(self.whole_span(), "this instruction takes no operands"));
            }
            _ => self.modernise_operands(),
        }
        Ok(())
    }

    fn modernise_operands(&mut self) {
        match (self.args(), self.mnemonic.family.name) {
            (&[Arg::Reg(first), Arg::Memory { .. } | Arg::Target(_)], "ldrd" | "strd" | "ldrexd")
                if first != Reg::Pc =>
            {
                self.insert(1, Arg::Reg(Reg::new(first as u32 + 1)));
            }
            (&[_, Arg::Reg(first), Arg::Memory { .. }], "strexd") if first != Reg::Pc => {
                self.insert(2, Arg::Reg(Reg::new(first as u32 + 1)));
            }
            ([Arg::Imm(_)], "srsia" | "srsib" | "srsda" | "srsdb") => {
                self.insert(
                    0,
                    if self.ends_in_write_back { Arg::WriteBack(Reg::Sp) } else { Arg::Reg(Reg::Sp) },
                );
            }
            (&[Arg::VfpList { precision: Precision::Single, first, count: 2 }, _, _], "vmov") => {
                self.set(0, Arg::Single(first));
                self.insert(1, Arg::Single(first + 1));
            }
            (&[_, _, Arg::VfpList { precision: Precision::Single, first, count: 2 }], "vmov") => {
                self.set(2, Arg::Single(first));
                self.insert(3, Arg::Single(first + 1));
            }
            (
                &[Arg::Memory { base, offset: MemoryOffset::Reg { rm, subtract, shift: None }, indexing }],
                "tbh",
            ) => {
                let offset = MemoryOffset::Reg { rm, subtract, shift: Some((Shift::Lsl, 1)) };
                self.set(0, Arg::Memory { base, offset, indexing });
            }
            (&[rd, Arg::Imm(0), lsb, width], "bfi") if self.pending.is_none() => {
                *self =
                    self.rewritten(self.mnemonic.renamed("bfc").unwrap_or(self.mnemonic), &[rd, lsb, width]);
            }
            (&[Arg::Imm(number @ 0..16), _, _, ..], name) if name != "cps" => {
                self.set(0, Arg::Coprocessor(number as u8))
            }
            _ => {}
        }
    }
}
