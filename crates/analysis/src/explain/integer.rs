//! Says in words what an integer instruction does, and passes the others to `float` and `system`.

use opposable_isa::{
    Accumulate, Barrier, DataOp, ExtendFrom, Hint, ItState, LaneOp, LaneOverflow, LongOp, Op, Operand, Reg,
    Shift, UnaryOp, Width,
};

use super::phrase::{self, access, accumulated, bit_range, number, signedness};
use super::{float, system};

pub fn action(op: Op, target: u32) -> String {
    match op {
        Op::Data { op, rd, rn, operand, .. } => match (op.writes_rd(), rd) {
            (false, _) => format!("computes {}, discards the result", expression(op, rn, operand)),
            (true, Reg::Pc) => format!("branches to {}", expression(op, rn, operand)),
            (true, _) => format!("sets {rd} to {}", expression(op, rn, operand)),
        },
        Op::DataReturn { op, rn, operand } => {
            format!(
                "returns from an exception to {}, and restores the CPSR from the SPSR",
                expression(op, rn, operand)
            )
        }
        Op::Adr { rd, offset } => format!("sets {rd} to {}", phrase::displaced(Reg::Pc, offset)),
        Op::MoveTop { rd, imm } => {
            format!("sets the top half of {rd} to {}, and keeps the bottom half", number(imm))
        }

        Op::Multiply { rd, rn, rm, accumulate, .. } => {
            format!("sets {rd} to {}", accumulated(&format!("the low word of {rn} times {rm}"), accumulate))
        }
        Op::MultiplyLong { op, lo, hi, rn, rm, .. } => {
            let signed = matches!(op, LongOp::Smull | LongOp::Smlal);
            let product = format!("the {} product of {rn} and {rm}", signedness(signed));
            match op {
                LongOp::Umull | LongOp::Smull => format!("sets the 64 bits of {hi}:{lo} to {product}"),
                LongOp::Umlal | LongOp::Smlal => format!("adds {product} to the 64 bits of {hi}:{lo}"),
                LongOp::Umaal => format!("sets the 64 bits of {hi}:{lo} to {product}, plus {lo}, plus {hi}"),
            }
        }
        Op::MultiplyHalves { product, rd, rn, rm, ra } => {
            let accumulate = ra.map_or(Accumulate::None, Accumulate::Add);
            format!("sets {rd} to {}", accumulated(&phrase::product(product, rn, rm), accumulate))
        }
        Op::MultiplyHalvesLong { product, lo, hi, rn, rm } => {
            format!("adds {} to the 64 bits of {hi}:{lo}", phrase::product(product, rn, rm))
        }
        Op::MultiplyHigh { round, rd, rn, rm, accumulate } => {
            let sum = accumulated(&format!("the signed product of {rn} and {rm} over 2^32"), accumulate);
            format!("sets {rd} to {sum}, rounded {}", if round { "to nearest" } else { "down" })
        }
        Op::Divide { signed, rd, rn, rm } => {
            format!("sets {rd} to {rn} divided by {rm}, both {}, rounded toward zero", signedness(signed))
        }

        Op::SaturatingAdd { subtract, double, rd, rm, rn } => {
            let (sign, times) = (if subtract { "minus" } else { "plus" }, if double { "twice " } else { "" });
            format!("sets {rd} to {rm} {sign} {times}{rn}, clamped to the signed 32-bit range at each step")
        }
        Op::Saturate { signed, bits, rd, rn, shift, amount } => {
            let value = phrase::shifted(rn, shift, amount);
            format!("sets {rd} to {value}, clamped to the {} {bits}-bit range", signedness(signed))
        }
        Op::SaturateHalves { signed, bits, rd, rn } => {
            format!(
                "sets each half of {rd} to that of {rn}, clamped to the {} {bits}-bit range",
                signedness(signed)
            )
        }
        Op::Parallel { op, signed, overflow, rd, rn, rm } => {
            lanes(op, signedness(signed), overflow, [rd, rn, rm])
        }
        Op::SumOfDifferences { rd, rn, rm, ra } => {
            let sum =
                format!("the sum of the absolute differences between the unsigned bytes of {rn} and {rm}");
            format!("sets {rd} to {}", accumulated(&sum, ra.map_or(Accumulate::None, Accumulate::Add)))
        }
        Op::Select { rd, rn, rm } => {
            format!("takes each byte of {rd} from {rn} if its GE flag is set, and else from {rm}")
        }
        Op::Pack { top_from_rn, rd, rn, rm, amount } => {
            let other = phrase::shifted(rm, if top_from_rn { Shift::Asr } else { Shift::Lsl }, amount);
            format!("takes the {} of {rd} from {rn}, and the other from {other}", phrase::half(top_from_rn))
        }
        Op::Extend { signed, from, rd, rn, rm, rotation } => {
            extension(signed, from, rd, rn, &phrase::shifted(rm, Shift::Ror, rotation))
        }
        Op::Unary { op, rd, rm } => unary(op, rd, rm),
        Op::InsertField { rd, rn: None, lsb, width } => format!("clears {} of {rd}", bit_range(lsb, width)),
        Op::InsertField { rd, rn: Some(rn), lsb, width } => {
            format!("copies {} of {rn} to {} of {rd}", bit_range(0, width), bit_range(lsb, width))
        }
        Op::ExtractField { signed, rd, rn, lsb, width } => {
            format!("sets {rd} to {} of {rn}, {}", bit_range(lsb, width), extended(signed))
        }

        Op::Branch { .. } => format!("branches to {target:#x}"),
        Op::BranchLink { exchange, .. } => {
            let state = if exchange { " in the other instruction set" } else { "" };
            format!("calls {target:#x}{state}, and leaves the return address in lr")
        }
        Op::BranchExchange { rm, link } => {
            let (verb, rest) =
                if link { ("calls", ", and leaves the return address in lr") } else { ("branches to", "") };
            format!(
                "{verb} the address in {rm}, as Thumb code if its bit 0 is set and else as ARM code{rest}"
            )
        }
        Op::CompareBranch { rn, if_zero, .. } => {
            format!("branches to {target:#x} if {rn} is {}zero", if if_zero { "" } else { "not " })
        }
        Op::TableBranch { rn, rm, halfwords } => {
            let entry = phrase::width(if halfwords { Width::Half } else { Width::Byte });
            format!("branches forward from pc by twice {entry} number {rm} of the table at {rn}")
        }
        Op::IfThen(state) => block(state),

        Op::Hint(hint) => self::hint(hint).into(),
        Op::Barrier(barrier) => self::barrier(barrier).into(),
        Op::System(op) => system::system(op),
        Op::Coprocessor(op) => system::coprocessor(op),
        Op::Vfp(op) => float::describe(op),
        Op::SupervisorCall(code) => {
            format!("takes the supervisor call exception, whose handler can read the {}", number(code))
        }
        Op::Breakpoint(code) => {
            format!("stops for a debugger or a semihosting host, which can read the {}", number(code))
        }
        Op::Halt(_) | Op::Undefined => "takes the exception for an undefined instruction".into(),

        Op::Load { width, signed, unprivileged, rt, address } => {
            let how = if width == Width::Word { String::new() } else { format!("{} ", extended(signed)) };
            access(&format!("loads {rt} with the {how}{}", phrase::width(width)), address, unprivileged)
        }
        Op::Store { width, unprivileged, rt, address } => {
            access(&format!("stores {rt} to the {}", phrase::width(width)), address, unprivileged)
        }
        Op::LoadDual { rt, rt2, address } => {
            access(&format!("loads {rt} and {rt2} with the two words"), address, false)
        }
        Op::StoreDual { rt, rt2, address } => {
            access(&format!("stores {rt} and {rt2} to the two words"), address, false)
        }
        Op::LoadMultiple { rn, list, mode, write_back, caret } => {
            let returns = caret && list.contains(Reg::Pc);
            let then = if returns { ", and restores the CPSR from the SPSR" } else { "" };
            let from = phrase::block(rn.name(), mode, write_back);
            format!("loads {} from {from}{then}", phrase::registers(list, caret && !returns))
        }
        Op::StoreMultiple { rn, list, mode, write_back, caret } => {
            format!(
                "stores {} to {}",
                phrase::registers(list, caret),
                phrase::block(rn.name(), mode, write_back)
            )
        }
        Op::LoadExclusive { width, rt, rt2, rn, offset } => {
            let (registers, place) = exclusive(width, rt, rt2, rn, offset);
            format!("loads {registers} with {place}, and reserves that address for an exclusive store")
        }
        Op::StoreExclusive { width, status, rt, rt2, rn, offset } => {
            let (registers, place) = exclusive(width, rt, rt2, rn, offset);
            format!("stores {registers} to {place} if still reserved, and sets {status} to 0 if so, else 1")
        }
        Op::ClearExclusive => "gives up the reservation of an exclusive load".into(),
        Op::Swap { width, rt, rt2, rn } => {
            format!(
                "loads {rt} with the {} at {rn} and stores {rt2} there, in one step",
                phrase::width(width)
            )
        }
        Op::Preload { address } => {
            access("hints at an access that will soon come, to the memory", address, false)
        }
    }
}

fn expression(op: DataOp, rn: Reg, operand: Operand) -> String {
    let other = match operand {
        Operand::Shifted { .. } | Operand::RegShifted { .. } if op != DataOp::Mov => {
            format!("({})", phrase::operand(operand))
        }
        _ => phrase::operand(operand),
    };
    match op {
        DataOp::Add | DataOp::Cmn => format!("{rn} plus {other}"),
        DataOp::Adc => format!("{rn} plus {other} plus the carry flag"),
        DataOp::Sub | DataOp::Cmp => format!("{rn} minus {other}"),
        DataOp::Sbc => format!("{rn} minus {other}, less one more if C is clear"),
        DataOp::Rsb => format!("{other} minus {rn}"),
        DataOp::Rsc => format!("{other} minus {rn}, less one more if C is clear"),
        DataOp::And | DataOp::Tst => format!("the bitwise AND of {rn} and {other}"),
        DataOp::Eor | DataOp::Teq => format!("the exclusive OR of {rn} and {other}"),
        DataOp::Orr => format!("the bitwise OR of {rn} and {other}"),
        DataOp::Orn => format!("the bitwise OR of {rn} and the inverse of {other}"),
        DataOp::Bic => format!("{rn} without the bits that are set in {other}"),
        DataOp::Mov => other,
        DataOp::Mvn => format!("the bitwise inverse of {other}"),
    }
}

fn extended(signed: bool) -> &'static str {
    if signed { "sign-extended" } else { "zero-extended" }
}

fn extension(signed: bool, from: ExtendFrom, rd: Reg, rn: Option<Reg>, source: &str) -> String {
    let (whole, part) = match from {
        ExtendFrom::Byte => ("", "the low byte of"),
        ExtendFrom::Half => ("", "the bottom half of"),
        ExtendFrom::TwoBytes => ("each half of ", "the low byte of that half of"),
    };
    let added = rn.map_or(String::new(), |rn| format!(", plus {}{rn}", whole.replace("each", "that")));
    format!("sets {whole}{rd} to {part} {source}, {}{added}", extended(signed))
}

fn unary(op: UnaryOp, rd: Reg, rm: Reg) -> String {
    match op {
        UnaryOp::Clz => format!("sets {rd} to the number of leading zero bits in {rm}"),
        UnaryOp::Rbit => format!("sets {rd} to {rm} with its bits in reverse order"),
        UnaryOp::Rev => format!("sets {rd} to {rm} with its bytes in reverse order"),
        UnaryOp::Rev16 => format!("sets {rd} to {rm} with the two bytes of each half swapped"),
        UnaryOp::Revsh => {
            format!("sets {rd} to the bottom half of {rm} with its bytes swapped, sign-extended")
        }
    }
}

fn lanes(op: LaneOp, signedness: &str, overflow: LaneOverflow, [rd, rn, rm]: [Reg; 3]) -> String {
    let (lane, sign, other) = match op {
        LaneOp::Add16 => ("half", "plus", "that"),
        LaneOp::Sub16 => ("half", "minus", "that"),
        LaneOp::Add8 => ("byte", "plus", "that"),
        LaneOp::Sub8 => ("byte", "minus", "that"),
        LaneOp::Asx => ("half", "plus (at the top) or minus (at the bottom)", "the other half"),
        LaneOp::Sax => ("half", "minus (at the top) or plus (at the bottom)", "the other half"),
    };
    let result = match overflow {
        LaneOverflow::Wrap => "wrapping round",
        LaneOverflow::Saturate => "clamped to fit",
        LaneOverflow::Halve => "halved",
    };
    format!("sets each {signedness} {lane} of {rd} to that of {rn} {sign} {other} of {rm}, {result}")
}

fn block(first: ItState) -> String {
    let states = std::iter::successors(Some(first), |state| Some(state.advance()))
        .take_while(|state| state.in_block());
    let conditions: Vec<&str> = states.map(|state| state.cond().name()).collect();
    match conditions.len() {
        1 => format!("runs the next instruction only if the flags say {}", phrase::condition(first.cond())),
        count => format!("gives the next {count} instructions the conditions {}", phrase::list(&conditions)),
    }
}

fn hint(hint: Hint) -> &'static str {
    match hint {
        Hint::Nop => "does nothing that a program can see",
        Hint::Yield => "hints that another thread could use the core",
        Hint::WaitForEvent => {
            "sleeps until an event or interrupt, unless an event has come since the last wait"
        }
        Hint::WaitForInterrupt => "sleeps until an interrupt",
        Hint::SendEvent => "sends an event to every core",
    }
}

fn barrier(barrier: Barrier) -> &'static str {
    match barrier {
        Barrier::DataMemory => "keeps the memory accesses before it ahead of those after it",
        Barrier::DataSync => "waits until the memory accesses before it are complete",
        Barrier::InstructionSync => {
            "fetches the instructions after it afresh, so that they see earlier system changes"
        }
    }
}

/// The registers and the memory of an exclusive transfer.
fn exclusive(width: Width, rt: Reg, rt2: Option<Reg>, rn: Reg, offset: u16) -> (String, String) {
    let at = phrase::displaced(rn, offset.into());
    match rt2 {
        Some(rt2) => (format!("{rt} and {rt2}"), format!("the two words at {at}")),
        None => (rt.to_string(), format!("the {} at {at}", phrase::width(width))),
    }
}
