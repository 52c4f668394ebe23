//! Says in words what a system or coprocessor instruction does.

use opposable_isa::{CoprocessorAction, CoprocessorOp, Names, Reg, StatusSource, SystemOp};

use super::phrase::{self, number};

pub fn system(op: SystemOp) -> String {
    let status = |spsr| if spsr { "SPSR" } else { "CPSR" };
    match op {
        SystemOp::ReadStatus { rd, spsr } => format!("copies the {} to {rd}", status(spsr)),
        SystemOp::WriteStatus { source, spsr, fields } => {
            let source = match source {
                StatusSource::Reg(rn) => rn.to_string(),
                StatusSource::Imm { byte, rotation } => number(u32::from(byte).rotate_right(rotation.into())),
            };
            let bytes = chosen(
                fields,
                &["the control byte", "the extension byte", "the status byte", "the flags byte"],
            );
            format!("sets {bytes} of the {} from {source}, as far as the mode allows", status(spsr))
        }
        SystemOp::ReadSpecial { rd, register } => format!("copies {} to {rd}", special(register)),
        SystemOp::WriteSpecial { rn, register: register @ 0..=3, fields } => {
            format!(
                "sets {} in {} from {rn}",
                chosen(fields, &["the GE flags", "the NZCVQ flags"]),
                special(register)
            )
        }
        SystemOp::WriteSpecial { rn, register, .. } => {
            format!("copies {rn} to {}, if the code is privileged", special(register))
        }
        SystemOp::ChangeState { disable, masks, mode } => {
            let which = chosen(
                masks,
                &["fast interrupts (faults on the M profile)", "interrupts", "asynchronous aborts"],
            );
            let masking = (masks != 0 || mode.is_none())
                .then(|| format!("{} {which}", if disable { "masks" } else { "unmasks" }));
            let steps: Vec<String> =
                masking.into_iter().chain(mode.map(|mode| format!("changes to mode {mode}"))).collect();
            format!("{}, if the code is privileged", steps.join(", and "))
        }
        SystemOp::SetEndian { big } => {
            format!("makes data accesses {}-endian", if big { "big" } else { "little" })
        }
        SystemOp::SaveReturnState { mode, block, write_back } => {
            format!(
                "stores lr and the SPSR to {}",
                phrase::block(&format!("the sp of mode {mode}"), block, write_back)
            )
        }
        SystemOp::ReturnFromException { rn, block, write_back } => {
            format!(
                "returns from an exception: it loads pc and the CPSR from {}",
                phrase::block(rn.name(), block, write_back)
            )
        }
        SystemOp::SecureMonitorCall(code) => format!("calls the secure monitor, which can read the {code}"),
    }
}

/// The `names` whose bits are set, the first being that of bit 0.
fn chosen(bits: u8, names: &[&str]) -> String {
    let set: Vec<&str> =
        (0..names.len()).rev().filter(|bit| bits >> bit & 1 != 0).map(|bit| names[bit]).collect();
    if set.is_empty() { "nothing".into() } else { phrase::list(&set) }
}

fn special(register: u8) -> String {
    let name = if register == 0 { Some("apsr") } else { Names::Special.name(register.into()) };
    name.map_or(format!("special register {register}"), str::to_uppercase)
}

/// What MRC and VMRS write to.
pub fn register_or_flags(rt: Reg) -> &'static str {
    if rt == Reg::Pc { "N, Z, C and V, from its top four bits" } else { rt.name() }
}

pub fn coprocessor(CoprocessorOp { number, action, .. }: CoprocessorOp) -> String {
    let unit = format!("coprocessor {number}");
    match action {
        CoprocessorAction::Process { opc1, crd, crn, crm, opc2 } => {
            format!("has {unit} do its operation {opc1}, {opc2} on its registers c{crd}, c{crn} and c{crm}")
        }
        CoprocessorAction::Move { read, opc1, rt, crn, crm, opc2 } => {
            let register = format!("the register of {unit} that {opc1}, c{crn}, c{crm}, {opc2} selects");
            if read {
                format!("copies {register} to {}", register_or_flags(rt))
            } else {
                format!("copies {rt} to {register}")
            }
        }
        CoprocessorAction::MovePair { read, opc1, rt, rt2, crm } => {
            let register = format!("the 64-bit register of {unit} that {opc1}, c{crm} selects");
            if read {
                format!("copies {register} to {rt} and {rt2}")
            } else {
                format!("copies {rt} and {rt2} to {register}")
            }
        }
        CoprocessorAction::Transfer { load, crd, address, .. } => {
            let (verb, way) = if load { ("load", "from") } else { ("store", "to") };
            phrase::access(&format!("has {unit} {verb} its register c{crd} {way} the words"), address, false)
        }
    }
}
