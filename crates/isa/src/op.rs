//! What an instruction does, apart from how it is encoded or spelt.
//!
//! Narrow, wide and ARM encodings of one operation decode to the same [`Op`]. Reading the PC gives the
//! instruction's address plus 4 in Thumb state and plus 8 in ARM state; offsets are from that value.

use crate::{Address, BlockMode, ItState, Operand, Reg, RegList, Shift, VfpOp, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Arithmetic, logic, moves (MOVW too) and shifts. Comparisons ignore `rd` and moves ignore `rn`, which
    /// are then `R0`. `rd` is the PC only without `set_flags`.
    Data {
        op: DataOp,
        set_flags: bool,
        rd: Reg,
        rn: Reg,
        operand: Operand,
    },
    /// `SUBS PC, LR, #n` and its ARM kin: returns from an exception to the result.
    DataReturn {
        op: DataOp,
        rn: Reg,
        operand: Operand,
    },
    /// `rd` = the word-aligned PC plus `offset`.
    Adr {
        rd: Reg,
        offset: i32,
    },
    MoveTop {
        rd: Reg,
        imm: u16,
    },

    /// MUL, MLA and MLS.
    Multiply {
        set_flags: bool,
        rd: Reg,
        rn: Reg,
        rm: Reg,
        accumulate: Accumulate,
    },
    /// UMULL, SMULL, UMLAL, SMLAL and UMAAL.
    MultiplyLong {
        op: LongOp,
        set_flags: bool,
        lo: Reg,
        hi: Reg,
        rn: Reg,
        rm: Reg,
    },
    /// SMULxy, SMULWy, SMUAD and SMUSD; with `ra`, SMLAxy, SMLAWy, SMLAD and SMLSD.
    MultiplyHalves {
        product: Product,
        rd: Reg,
        rn: Reg,
        rm: Reg,
        ra: Option<Reg>,
    },
    /// SMLALxy, SMLALD and SMLSLD.
    MultiplyHalvesLong {
        product: Product,
        lo: Reg,
        hi: Reg,
        rn: Reg,
        rm: Reg,
    },
    /// SMMUL, SMMLA and SMMLS.
    MultiplyHigh {
        round: bool,
        rd: Reg,
        rn: Reg,
        rm: Reg,
        accumulate: Accumulate,
    },
    Divide {
        signed: bool,
        rd: Reg,
        rn: Reg,
        rm: Reg,
    },

    /// QADD, QSUB, QDADD and QDSUB: `rd` = `rm` plus or minus `rn`, which `double` first doubles.
    SaturatingAdd {
        subtract: bool,
        double: bool,
        rd: Reg,
        rm: Reg,
        rn: Reg,
    },
    /// SSAT and USAT, to `bits` bits. `shift` is LSL by 0 to 31 or ASR by 1 to 32.
    Saturate {
        signed: bool,
        bits: u8,
        rd: Reg,
        rn: Reg,
        shift: Shift,
        amount: u8,
    },
    /// SSAT16 and USAT16.
    SaturateHalves {
        signed: bool,
        bits: u8,
        rd: Reg,
        rn: Reg,
    },
    /// The 36 lane-wise additions and subtractions.
    Parallel {
        op: LaneOp,
        signed: bool,
        overflow: LaneOverflow,
        rd: Reg,
        rn: Reg,
        rm: Reg,
    },
    /// USAD8 and USADA8.
    SumOfDifferences {
        rd: Reg,
        rn: Reg,
        rm: Reg,
        ra: Option<Reg>,
    },
    Select {
        rd: Reg,
        rn: Reg,
        rm: Reg,
    },
    /// PKHBT (`rm` shifted left by 0 to 31) or, if `top_from_rn`, PKHTB (shifted right by 1 to 32).
    Pack {
        top_from_rn: bool,
        rd: Reg,
        rn: Reg,
        rm: Reg,
        amount: u8,
    },
    /// The SXT and UXT families. `rm` is first rotated right by `rotation` bits; `rn` is added.
    Extend {
        signed: bool,
        from: ExtendFrom,
        rd: Reg,
        rn: Option<Reg>,
        rm: Reg,
        rotation: u8,
    },
    Unary {
        op: UnaryOp,
        rd: Reg,
        rm: Reg,
    },
    /// BFI, or BFC without `rn`. `width` is at least 1 and `lsb + width` at most 32, whatever the verdict.
    InsertField {
        rd: Reg,
        rn: Option<Reg>,
        lsb: u8,
        width: u8,
    },
    /// SBFX and UBFX, with the bounds of [`Op::InsertField`].
    ExtractField {
        signed: bool,
        rd: Reg,
        rn: Reg,
        lsb: u8,
        width: u8,
    },

    Load {
        width: Width,
        signed: bool,
        unprivileged: bool,
        rt: Reg,
        address: Address,
    },
    Store {
        width: Width,
        unprivileged: bool,
        rt: Reg,
        address: Address,
    },
    LoadDual {
        rt: Reg,
        rt2: Reg,
        address: Address,
    },
    StoreDual {
        rt: Reg,
        rt2: Reg,
        address: Address,
    },
    /// LDM and POP. `caret` is ARM's `^`: an exception return if the PC is listed, else User registers.
    LoadMultiple {
        rn: Reg,
        list: RegList,
        mode: BlockMode,
        write_back: bool,
        caret: bool,
    },
    /// STM and PUSH. `caret` stores User registers.
    StoreMultiple {
        rn: Reg,
        list: RegList,
        mode: BlockMode,
        write_back: bool,
        caret: bool,
    },
    /// With `rt2`, two words.
    LoadExclusive {
        width: Width,
        rt: Reg,
        rt2: Option<Reg>,
        rn: Reg,
        offset: u16,
    },
    StoreExclusive {
        width: Width,
        status: Reg,
        rt: Reg,
        rt2: Option<Reg>,
        rn: Reg,
        offset: u16,
    },
    ClearExclusive,
    /// SWP and SWPB: loads `rt`, stores `rt2`.
    Swap {
        width: Width,
        rt: Reg,
        rt2: Reg,
        rn: Reg,
    },
    /// PLD, PLDW, PLI and the unallocated memory hints.
    Preload {
        address: Address,
    },

    Branch {
        offset: i32,
    },
    /// BL, or BLX if `exchange`, whose offset is from the word-aligned PC.
    BranchLink {
        offset: i32,
        exchange: bool,
    },
    /// BX and BXJ, or BLX if `link`.
    BranchExchange {
        rm: Reg,
        link: bool,
    },
    /// CBZ and CBNZ.
    CompareBranch {
        rn: Reg,
        if_zero: bool,
        offset: u8,
    },
    /// TBB, or TBH if `halfwords`.
    TableBranch {
        rn: Reg,
        rm: Reg,
        halfwords: bool,
    },
    IfThen(ItState),

    Hint(Hint),
    Barrier(Barrier),
    System(SystemOp),
    Coprocessor(CoprocessorOp),
    Vfp(VfpOp),
    SupervisorCall(u32),
    Breakpoint(u16),
    /// HLT, which ARMv7 leaves undefined but semihosting uses as a trap.
    Halt(u16),
    /// UDF, and every pattern that the CPU has no instruction for.
    Undefined,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataOp {
    And,
    Eor,
    Sub,
    Rsb,
    Add,
    Adc,
    Sbc,
    Rsc,
    Tst,
    Teq,
    Cmp,
    Cmn,
    Orr,
    Mov,
    Bic,
    Mvn,
    Orn,
}

impl DataOp {
    /// Whether it takes C from its operand's shift and leaves V alone.
    #[inline]
    pub const fn is_logical(self) -> bool {
        use DataOp::*;
        matches!(self, And | Eor | Tst | Teq | Orr | Mov | Bic | Mvn | Orn)
    }

    #[inline]
    pub const fn writes_rd(self) -> bool {
        !matches!(self, DataOp::Tst | DataOp::Teq | DataOp::Cmp | DataOp::Cmn)
    }

    #[inline]
    pub const fn reads_rn(self) -> bool {
        !matches!(self, DataOp::Mov | DataOp::Mvn)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Accumulate {
    None,
    /// The register plus the product.
    Add(Reg),
    /// The register minus the product.
    Subtract(Reg),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LongOp {
    Umull,
    Smull,
    Umlal,
    Smlal,
    Umaal,
}

/// Which signed halfwords of `rn` and `rm` are multiplied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Product {
    Halves {
        n_top: bool,
        m_top: bool,
    },
    /// All of `rn` by a half of `rm`, shifted right by 16.
    WordByHalf {
        m_top: bool,
    },
    /// The bottom product plus or minus the top one; `exchange` first swaps the halves of `rm`.
    Dual {
        subtract: bool,
        exchange: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LaneOp {
    Add16,
    Asx,
    Sax,
    Sub16,
    Add8,
    Sub8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LaneOverflow {
    /// Wraps, and sets the GE flags.
    Wrap,
    Saturate,
    Halve,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ExtendFrom {
    Byte,
    Half,
    /// The low byte of each halfword.
    TwoBytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Clz,
    Rbit,
    Rev,
    Rev16,
    Revsh,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hint {
    /// NOP, DBG and the unallocated hints.
    Nop,
    Yield,
    WaitForEvent,
    WaitForInterrupt,
    SendEvent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Barrier {
    DataMemory,
    DataSync,
    InstructionSync,
}

/// Operations on the processor's own state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SystemOp {
    /// MRS of the A and R profiles.
    ReadStatus {
        rd: Reg,
        spsr: bool,
    },
    /// MSR of the A and R profiles. Bits 0 to 3 of `fields` are c, x, s and f.
    WriteStatus {
        source: StatusSource,
        spsr: bool,
        fields: u8,
    },
    /// MRS of the M profile; `register` is the SYSm field.
    ReadSpecial {
        rd: Reg,
        register: u8,
    },
    /// MSR of the M profile. Bit 1 of `fields` is NZCVQ and bit 0 is GE.
    WriteSpecial {
        rn: Reg,
        register: u8,
        fields: u8,
    },
    /// CPS. Bits 2 to 0 of `masks` are A, I and F, and none is set if only the mode changes.
    ChangeState {
        disable: bool,
        masks: u8,
        mode: Option<u8>,
    },
    SetEndian {
        big: bool,
    },
    /// SRS, to the stack of `mode`.
    SaveReturnState {
        mode: u8,
        block: BlockMode,
        write_back: bool,
    },
    /// RFE.
    ReturnFromException {
        rn: Reg,
        block: BlockMode,
        write_back: bool,
    },
    SecureMonitorCall(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StatusSource {
    Reg(Reg),
    /// `byte` rotated right by `rotation` bits.
    Imm {
        byte: u8,
        rotation: u8,
    },
}

/// An instruction for coprocessor `number`; `second_form` marks CDP2, MCR2 and their kin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CoprocessorOp {
    pub number: u8,
    pub second_form: bool,
    pub action: CoprocessorAction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CoprocessorAction {
    /// CDP.
    Process { opc1: u8, crd: u8, crn: u8, crm: u8, opc2: u8 },
    /// MRC if `read`, where `rt` as the PC stands for the flags; else MCR.
    Move { read: bool, opc1: u8, rt: Reg, crn: u8, crm: u8, opc2: u8 },
    /// MRRC if `read`, else MCRR.
    MovePair { read: bool, opc1: u8, rt: Reg, rt2: Reg, crm: u8 },
    /// LDC if `load`, else STC. The unindexed form has an `option` and an offset of zero.
    Transfer { load: bool, long: bool, crd: u8, address: Address, option: Option<u8> },
}
