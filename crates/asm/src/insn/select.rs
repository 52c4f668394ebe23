//! Chooses the encoding of an instruction whose operands are all known.

use opposable_isa::{
    Arg, Cond, EncodeError, Features, Form, Indexing, Insn, InstructionSet, ItState, MemoryOffset, Number,
    Reason, Reg, RegList, Request, Shift, Slot, Verdict, decode,
};

use super::mnemonic::Mnemonic;
use super::operands::Instruction;
use super::synonyms::Spelling;

/// What an instruction's encoding depends on, beyond its own text.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub features: Features,
    pub it: ItState,
    pub address: u32,
    /// Whether the older Thumb syntax applies.
    pub divided: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub insn: Insn,
    pub form: &'static Form,
}

impl Choice {
    /// Whether the processor runs it as written, even if Opposable does not.
    #[inline]
    pub fn is_sound(&self) -> bool {
        matches!(
            self.insn.verdict,
            Verdict::Ok
                | Verdict::Undefined(
                    Reason::Permanent | Reason::Halt | Reason::ThumbEe | Reason::Virtualization
                )
        )
    }

    fn is_unpredictable(&self) -> bool {
        matches!(self.insn.verdict, Verdict::Unpredictable(_))
    }
}

/// Whether `form` is the `mov` of ARM state that takes any 16 bits, by being MOVW.
pub(super) fn is_implied_movw(form: &Form) -> bool {
    form.mnemonic == "mov"
        && form.encoding().set == InstructionSet::Arm
        && matches!(form.slots, [_, Slot::Imm(Number::Linear { .. })])
}

impl Setting {
    #[inline]
    pub fn encode(self, form: &Form, mnemonic: &Mnemonic, args: &[Arg]) -> Result<Insn, EncodeError> {
        let Setting { mut features, it, address, .. } = self;
        // Every processor in the table that has ARM state has Thumb-2. The older ones assembled for do not, and
        // still have ARM's instructions and Thumb's BLX.
        if !features.contains(Features::THUMB2) && (!mnemonic.is_thumb() || form.mnemonic == "blx") {
            if is_implied_movw(form) {
                return Err(EncodeError { operand: None, problem: opposable_isa::Problem::OperandCount });
            }
            features |= Features::THUMB2;
        }
        let (set_flags, cond) = (mnemonic.set_flags, mnemonic.cond.unwrap_or(Cond::Al));
        form.encode(&Request { set_flags, cond, args, address, it, features })
    }

    /// The first sound form that the operands fit or, failing that, the least faulty.
    fn fit(self, mnemonic: &Mnemonic, args: &[Arg]) -> Option<Choice> {
        let mut faulty: Option<Choice> = None;
        for form in mnemonic.family.forms_for(args).filter(|form| mnemonic.allows(form)) {
            let Ok(insn) = self.encode(form, mnemonic, args) else { continue };
            let choice = Choice { insn, form };
            if choice.is_sound() {
                return Some(choice);
            }
            if faulty.is_none_or(|faulty| !faulty.is_unpredictable() && choice.is_unpredictable()) {
                faulty = Some(choice);
            }
        }
        faulty
    }

    fn fit_soundly(self, mnemonic: Option<Mnemonic>, args: &[Arg]) -> Option<Choice> {
        self.fit(&mnemonic?, args).filter(Choice::is_sound)
    }

    /// The encoding that GNU as would choose. If there is no sound one, it may be a faulty one, to report.
    pub fn select(self, instruction: &Instruction) -> Option<Choice> {
        let (mnemonic, args) = (&instruction.mnemonic, instruction.args());
        if self.divided && mnemonic.is_thumb() {
            return self.select_divided(*mnemonic, args);
        }
        self.select_unified(mnemonic, args)
    }

    fn select_unified(self, mnemonic: &Mnemonic, args: &[Arg]) -> Option<Choice> {
        if let Some(preferred) = self.preferred(mnemonic, args) {
            return Some(preferred);
        }
        let direct = self.fit(mnemonic, args);
        if direct.is_some_and(|choice| choice.is_sound()) {
            return direct;
        }
        match (direct, self.substitute(*mnemonic, args)) {
            (_, Some(substitute)) if substitute.is_sound() => Some(substitute),
            (Some(_), Some(substitute)) if matches!(args.last(), Some(Arg::List { .. })) => Some(substitute),
            (direct, substitute) => direct.or(substitute),
        }
    }

    /// Whether only its constant or offset keeps a wide instruction from being narrow. GNU as finds that out
    /// during layout, which changes what it decides about the branches nearby.
    pub fn is_wide_for_its_number(self, instruction: &Instruction) -> bool {
        let Instruction { mnemonic, .. } = instruction;
        let (
            Some(&Arg::Reg(first)),
            Some(
                Arg::Imm(_)
                | Arg::Memory { offset: MemoryOffset::Imm { .. }, indexing: Indexing::Offset, .. },
            ),
        ) = (instruction.args().first(), instruction.args().last())
        else {
            return false;
        };
        if mnemonic.size.is_some()
            || first > Reg::R7 && first != Reg::Sp
            || !mnemonic.family.has_narrow_form()
            || mnemonic.family.name == "rsb"
        {
            return false;
        }
        let mut smallest = instruction.sized(2);
        smallest.set_number(instruction.len() - 1, 0);
        self.fit(&smallest.mnemonic, smallest.args()).is_some()
    }

    /// Narrow encodings that GNU as takes before the first that fits.
    #[inline]
    fn preferred(self, mnemonic: &Mnemonic, args: &[Arg]) -> Option<Choice> {
        let narrow = || Some(mnemonic.sized(2)).filter(|_| mnemonic.is_thumb() && mnemonic.size != Some(4));
        match (args, mnemonic.family.name) {
            (&[rd, rn, constant @ Arg::Imm(_)], "add" | "sub") if rd == rn => {
                self.fit_soundly(narrow(), &[rd, constant])
            }
            (&[Arg::WriteBack(Reg::Sp), operand @ Arg::List { list, .. }], "ldm") => {
                // With the PC, GNU as takes the wide encoding where there is one.
                let may_be_wide = mnemonic.size.is_none() && self.features.contains(Features::THUMB2);
                let pop = narrow()?.renamed("pop").filter(|_| !(may_be_wide && list.contains(Reg::Pc)));
                self.fit_soundly(pop, &[operand])
            }
            _ => None,
        }
    }

    /// Another instruction that does the same.
    fn substitute(self, mnemonic: Mnemonic, args: &[Arg]) -> Option<Choice> {
        match *args {
            [Arg::Coprocessor(number @ (10 | 11)), ..] => self.for_float_coprocessor(mnemonic, args, number),
            [.., Arg::Imm(constant)] => self.with_opposite_constant(mnemonic, args, constant),
            [Arg::List { list, caret: false }] => {
                self.with_one_register(mnemonic, Arg::WriteBack(Reg::Sp), list)
            }
            [base, Arg::List { list, caret: false }] if mnemonic.is_thumb() => {
                self.with_one_register(mnemonic, base, list)
            }
            [Arg::Option(number)] if mnemonic.family.name == "nop" => {
                let name = ["nop", "yield", "wfe", "wfi", "sev"].get(usize::try_from(number).ok()?)?;
                self.fit(&mnemonic.renamed(name)?, &[])
            }
            // A shift by zero is none, and the form without one exchanges the sources.
            [rd, rn, rm, Arg::Shift(Shift::Asr, 0)] | [rd @ rn, rm, Arg::Shift(Shift::Asr, 0)]
                if mnemonic.family.name == "pkhtb" =>
            {
                self.fit(&mnemonic, &[rd, rn, rm])
            }
            // Any shift by zero is a move.
            [rd, rm, Arg::Shift(_, 0)] if mnemonic.family.name == "mov" => {
                self.fit(&mnemonic, &[rd, rm, Arg::Shift(Shift::Lsl, 0)])
            }
            _ => None,
        }
    }

    /// Floating-point instructions may be written as those of coprocessors 10 and 11, also where no unit is named.
    fn for_float_coprocessor(self, mnemonic: Mnemonic, args: &[Arg], number: u8) -> Option<Choice> {
        /// The bit that makes their numbers those of ordinary coprocessors.
        const ORDINARY: u8 = 0b100;
        let mut other = args.to_vec();
        other[0] = Arg::Coprocessor(number | ORDINARY);
        let Choice { insn, form } = self.fit_soundly(Some(mnemonic), &other)?;
        let bits = insn.bits & !(u32::from(ORDINARY) << form.slots[0].mask().trailing_zeros());
        Some(Choice { insn: decode(insn.set, bits, self.it, self.features | Features::FPU), form })
    }

    fn with_opposite_constant(self, mnemonic: Mnemonic, args: &[Arg], constant: i64) -> Option<Choice> {
        let bits = u32::try_from(constant).or(i32::try_from(constant).map(|signed| signed as u32)).ok()?;
        let (name, opposite) = match (mnemonic.family.name, args) {
            ("add", _) => ("sub", bits.wrapping_neg()),
            ("sub", _) => ("add", bits.wrapping_neg()),
            ("addw", _) => ("subw", bits.wrapping_neg()),
            ("subw", _) => ("addw", bits.wrapping_neg()),
            ("cmp", _) => ("cmn", bits.wrapping_neg()),
            ("cmn", _) => ("cmp", bits.wrapping_neg()),
            ("mov", _) => ("mvn", !bits),
            ("mvn", _) => ("mov", !bits),
            ("and", _) => ("bic", !bits),
            ("bic", _) => ("and", !bits),
            ("orr", _) => ("orn", !bits),
            ("orn", _) => ("orr", !bits),
            ("adc", _) => ("sbc", !bits),
            ("sbc", _) => ("adc", !bits),
            ("lsr" | "asr" | "ror", [_, _, _] | [_, _]) if bits == 0 => ("lsl", 0),
            _ => return None,
        };
        let mut other = args.to_vec();
        other.pop();
        if other.iter().any(|arg| matches!(arg, Arg::Imm(_))) {
            return None;
        }
        other.push(Arg::Imm(opposite.into()));
        let mnemonic = mnemonic.renamed(name)?;
        let wide = Some(mnemonic.sized(4)).filter(|_| mnemonic.size.is_none() && name != "lsl");
        let direct = || self.preferred(&mnemonic, &other).or_else(|| self.fit(&mnemonic, &other));
        self.fit_soundly(wide, &other).or_else(direct)
    }

    /// The plain load or store for a list of one register.
    fn with_one_register(self, mnemonic: Mnemonic, base: Arg, list: RegList) -> Option<Choice> {
        let register = list.iter().next().filter(|_| list.len() == 1)?;
        let (name, descends) = match mnemonic.family.name {
            "push" if register == Reg::Sp => {
                return self.fit(&mnemonic.renamed("stmdb")?, &[base, Arg::List { list, caret: false }]);
            }
            "ldm" | "pop" => ("ldr", false),
            "stm" => ("str", false),
            "ldmdb" => ("ldr", true),
            "stmdb" | "push" => ("str", true),
            _ => return None,
        };
        let (base, magnitude, indexing) = match (base, descends) {
            (Arg::Reg(Reg::Pc), _) => return None,
            (Arg::Reg(base), false) => (base, 0, Indexing::Offset),
            (Arg::Reg(base), true) => (base, 4, Indexing::Offset),
            (Arg::WriteBack(base), false) => (base, 4, Indexing::Post),
            (Arg::WriteBack(base), true) => (base, 4, Indexing::Pre),
            _ => return None,
        };
        let address =
            Arg::Memory { base, offset: MemoryOffset::Imm { magnitude, subtract: descends }, indexing };
        self.fit(&mnemonic.renamed(name)?, &[Arg::Reg(register), address])
    }

    /// The older Thumb syntax names narrow encodings only, and never says that they set the flags.
    fn select_divided(self, mnemonic: Mnemonic, args: &[Arg]) -> Option<Choice> {
        // It calls the narrow RSB `neg`.
        let is_wide_rsb = mnemonic.family.name == "rsb"
            && mnemonic.spelling == Spelling::Plain
            && self.features.contains(Features::THUMB2);
        if !mnemonic.family.has_narrow_form()
            || is_wide_rsb
            || matches!((mnemonic.family.name, args), ("blx", [Arg::Target(_)]))
        {
            return self.select_unified(&mnemonic, args);
        }
        if !mnemonic.exists_in_divided_syntax() {
            return None;
        }
        let keeping = Mnemonic { set_flags: false, ..mnemonic.sized(2) };
        let setting = Mnemonic { set_flags: !self.it.in_block(), ..keeping };
        match *args {
            _ if mnemonic.spelling == Spelling::Copy => self.select_unified(&keeping, args),
            [Arg::Reg(rd), Arg::Reg(rm)] if mnemonic.family.name == "mov" && rd.max(rm) <= Reg::R7 => {
                self.fit(&setting.renamed("add")?, &[args[0], args[1], Arg::Imm(0)])
            }
            _ if mnemonic.set_flags => self.select_unified(&setting, args),
            _ => self.select_unified(&setting, args).or_else(|| self.select_unified(&keeping, args)),
        }
    }
}

impl Mnemonic {
    fn exists_in_divided_syntax(&self) -> bool {
        self.size != Some(4) && (!self.set_flags || self.family.name == "mov")
    }
}
