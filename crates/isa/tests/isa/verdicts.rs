//! Each rule and each reason, on a pattern that the manual or its ARMv7 corrections give it for.

use opposable_isa::InstructionSet::{Arm, Thumb};
use opposable_isa::{Core, Features, Insn, InstructionSet, ItState, Op, Reason, Role, Rule, Verdict, decode};

const LAST: ItState = ItState(0x08);
const NOT_LAST: ItState = ItState(0x04);

fn on(cpu: &str, set: InstructionSet, bits: u32) -> Insn {
    decode(set, bits, ItState::NONE, Core::by_name(cpu).unwrap_or(Core::ANY).features)
}

#[test]
fn unpredictable_patterns_name_the_rule_that_they_break() {
    for (set, bits, text, rule) in [
        (Thumb, 0xf1a4_0d10, "sub.w sp, r4, #16", Rule::Sp(Role::D)),
        (Thumb, 0xfb0f_f001, "mul.w r0, pc, r1", Rule::Pc(Role::N)),
        (Thumb, 0xea4f_0f01, "mov.w pc, r1", Rule::Pc(Role::D)),
        (Thumb, 0x4578, "cmp r0, pc", Rule::Pc(Role::M)),
        (Thumb, 0xed8f_1600, "stc p6, c1, [pc, #0]", Rule::Pc(Role::N)),
        (Thumb, 0xee11_df10, "mrc p15, #0, sp, c1, c0, #0", Rule::Sp(Role::T)),
        (Thumb, 0xea4f_0d0d, "mov.w sp, sp", Rule::BothSp),
        (Thumb, 0x44ff, "add pc, pc", Rule::BothPc),
        (Thumb, 0x4508, "cmp r0, r1", Rule::BothLow),
        (Thumb, 0xeb0d_1d00, "add.w sp, sp, r0, lsl #4", Rule::SpShift),
        (Thumb, 0x4771, "bx lr", Rule::ShouldBe),
        (Thumb, 0xe853_9e55, "ldrex r9, [r3, #340]", Rule::ShouldBe),
        (Thumb, 0xfab2_f081, "clz r0, r1", Rule::CopiesDiffer),
        (Thumb, 0xf04f_1000, "mov.w r0, #0", Rule::ZeroConstant),
        (Thumb, 0xf3c1_70c1, "ubfx r0, r1, #31, #2", Rule::BitField),
        (Thumb, 0xfba2_1103, "umull r1, r1, r2, r3", Rule::SameDestination),
        (Thumb, 0xbfec, "ite al", Rule::ItCondition),
        (Thumb, 0xf851_1b04, "ldr r1, [r1], #4", Rule::WriteBackOverlap),
        (Thumb, 0xe9f1_0102, "ldrd r0, r1, [r1, #8]!", Rule::WriteBackOverlap),
        (Thumb, 0xe9ff_0102, "ldrd r0, r1, [pc, #8]!", Rule::PcWriteBack),
        (Thumb, 0xf8df_f002, "ldr.w pc, [pc, #2]", Rule::UnalignedPcLoad),
        (Thumb, 0xe843_0300, "strex r3, r0, [r3]", Rule::StatusOverlap),
        (Thumb, 0xcd00, "ldm r5!, {}", Rule::EmptyList),
        (Thumb, 0xe8bd_0100, "pop.w {r8}", Rule::ShortList),
        (Thumb, 0xe92d_2001, "push.w {r0, sp}", Rule::SpInList),
        (Thumb, 0xe92d_8001, "push.w {r0, pc}", Rule::PcInList),
        (Thumb, 0xe8bd_c000, "pop.w {lr, pc}", Rule::LrAndPc),
        (Thumb, 0xe8a0_0003, "stm.w r0!, {r0, r1}", Rule::BaseInList),
        (Thumb, 0xb670, "cpsid none", Rule::NoInterruptMask),
        (Thumb, 0xf3af_8653, ".inst.w 0xf3af8653", Rule::UnusedField),
        (Thumb, 0xf380_8000, "msr cpsr_, r0", Rule::NoStatusField),
        (Thumb, 0xf3ef_800a, "mrs r0, #10", Rule::SpecialRegister),
        (Thumb, 0xf380_8410, "msr #272, r0", Rule::SpecialFields),
        (Thumb, 0xecd0_fa02, "vldmia r0, {s31-s32}", Rule::RegisterRange),
        (Thumb, 0xeeba_0a68, "vcvt.f32.s16 s0, s0, #-1", Rule::FractionBits),
        (Arm, 0xe182_00d1, "ldrd r0, r1, [r2, r1]", Rule::IndexOverlap),
        (Arm, 0xe100_0091, "swp r0, r1, [r0]", Rule::SwapOverlap),
        (Arm, 0xe1c4_10d0, "ldrd r1, r2, [r4]", Rule::RegisterPair),
        (Arm, 0xe0e4_00d0, ".inst 0xe0e400d0", Rule::UnprivilegedPair),
        (Arm, 0xe8e0_0006, "stm r0!, {r1, r2}^", Rule::UserWriteBack),
        (Arm, 0xe081_021f, "add r0, r1, pc, lsl r2", Rule::Pc(Role::M)),
    ] {
        let insn = on("any", set, bits);
        assert_eq!((insn.display(0).to_string(), insn.verdict), (text.into(), Verdict::Unpredictable(rule)));
    }
}

#[test]
fn the_place_in_an_it_block_matters() {
    let verdict = |bits, it| decode(Thumb, bits, it, Core::ANY.features).verdict;
    // B, BL, BX, POP with the PC, ADD and MOV into the PC, LDR PC, TBB and SUBS PC.
    for branch in [0xe7fe, 0xf7ff_fffe, 0x4770, 0xbd10, 0x4487, 0x46f7, 0xf8d0_f000, 0xe8d0_f001, 0xf3de_8f04]
    {
        assert_eq!(verdict(branch, LAST), Verdict::Ok, "{branch:#x}");
        assert_eq!(verdict(branch, NOT_LAST), Verdict::Unpredictable(Rule::NotLastInIt), "{branch:#x}");
    }
    // The two conditional branches, CBZ, IT, CPS, SETEND, MOVS between low registers, and VSEL.
    for barred in [0xd0fe, 0xf43f_affe, 0xb100, 0xbf08, 0xb672, 0xb658, 0x0008, 0xfe00_0a00] {
        assert_eq!(verdict(barred, ItState::NONE), Verdict::Ok, "{barred:#x}");
        assert_eq!(verdict(barred, LAST), Verdict::Unpredictable(Rule::InItBlock), "{barred:#x}");
    }
}

#[test]
fn undefined_patterns_say_why() {
    for (set, bits, reason) in [
        (Thumb, 0xf8cf_0000, Reason::Unallocated),
        (Thumb, 0xb700, Reason::Unallocated),
        (Thumb, 0xde07, Reason::Permanent),
        (Thumb, 0xf7f1_a234, Reason::Permanent),
        (Arm, 0xe7f0_00f7, Reason::Permanent),
        (Thumb, 0xf920_070f, Reason::AdvancedSimd),
        (Arm, 0xf222_0844, Reason::AdvancedSimd),
        (Thumb, 0xeea0_0b10, Reason::AdvancedSimd),
        (Thumb, 0xf7e0_8001, Reason::Virtualization),
        (Thumb, 0xf3e5_8020, Reason::Virtualization),
        (Thumb, 0xf380_8e30, Reason::Virtualization),
        (Thumb, 0xf3bf_8f1f, Reason::ThumbEe),
    ] {
        let insn = on("any", set, bits);
        assert_eq!((insn.op, insn.verdict), (Op::Undefined, Verdict::Undefined(reason)), "{bits:#x}");
    }
    assert_eq!(on("cortex-m3", Thumb, 0xbabc).op, Op::Halt(0x3c));
    assert_eq!(on("cortex-r5", Arm, 0xe10f_0070).op, Op::Halt(0xf000));
}

#[test]
fn a_missing_instruction_names_its_feature_and_a_cpu_that_has_it() {
    for (cpu, set, bits, message) in [
        ("cortex-m0", Thumb, 0xfb91_f0f2, "needs hardware divide, which cortex-m3 has"),
        ("cortex-m0", Thumb, 0xb100, "needs Thumb-2, which cortex-m3 has"),
        ("cortex-m0", Thumb, 0xee30_0a81, "needs a floating-point unit, which cortex-m4 has"),
        ("cortex-m3", Thumb, 0xfb11_1002, "needs the DSP extension, which cortex-m4 has"),
        (
            "cortex-m4",
            Thumb,
            0xee30_0b01,
            "needs a double-precision floating-point unit, which cortex-m7 has",
        ),
        ("cortex-m4", Thumb, 0xe8d3_4b7f, "needs the A or R profile, which cortex-r4 has"),
        ("cortex-r5", Thumb, 0xf386_8809, "needs the M profile, which cortex-m0 has"),
        (
            "cortex-r5",
            Thumb,
            0xedd0_0b00,
            "needs a floating-point unit with 32 double registers, which cortex-a8 has",
        ),
        ("cortex-r4", Arm, 0xe710_f211, "needs hardware divide in ARM state, which cortex-r5 has"),
        ("arm1156t2-s", Thumb, 0xf3bf_8f2f, "needs ARMv7, which cortex-r4 has"),
    ] {
        let insn = on(cpu, set, bits);
        let Verdict::Undefined(reason) = insn.verdict else { panic!("{cpu} has {}", insn.display(0)) };
        assert_eq!((insn.op, reason.to_string()), (Op::Undefined, message.into()));
        assert_eq!(reason.needs_fpu(), message.contains("floating-point"));
    }
}

#[test]
fn armv6_m_has_fewer_special_registers() {
    let (read_basepri, disable_faults) = (0xf3ef_8011, 0xb671);
    assert_eq!(on("cortex-m0", Thumb, read_basepri).verdict, Verdict::Unpredictable(Rule::SpecialRegister));
    assert_eq!(
        on("cortex-m0", Thumb, disable_faults).verdict,
        Verdict::Unpredictable(Rule::MissingInterruptMask)
    );
    assert_eq!(on("cortex-m3", Thumb, read_basepri).verdict, Verdict::Ok);
    assert_eq!(on("cortex-m3", Thumb, disable_faults).verdict, Verdict::Ok);
    assert_eq!(on("cortex-m0", Thumb, read_basepri).needs(), Features::M_PROFILE | Features::THUMB2);
}
