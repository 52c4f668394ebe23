//! Says why an instruction has no sound encoding, and what to write instead.

use opposable_isa::Problem as Misfit;
use opposable_isa::{Arg, EncodeError, Features, FlagSetting, Form, Reason, Rule, Verdict};

use super::mnemonic::Mnemonic;
use super::operands::Instruction;
use super::select::{Choice, Setting};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::source::Span;
use crate::target::Groups;

impl Assembler<'_> {
    /// The encoding of an instruction, or why it has none.
    #[inline]
    pub(super) fn choose(&self, instruction: &Instruction, setting: Setting) -> Result<Choice> {
        match setting.select(instruction) {
            Some(choice) if self.accepts(&choice) => Ok(choice),
            faulty => Err(self.refusal(instruction, setting, faulty)),
        }
    }

    #[inline]
    pub(super) fn accepts(&self, choice: &Choice) -> bool {
        choice.is_sound()
            || self.options.allow_unpredictable && matches!(choice.insn.verdict, Verdict::Unpredictable(_))
    }

    #[cold]
    pub(super) fn too_new(&self, instruction: &Instruction, lacking: Groups) -> Problem {
        let message =
            format!("{} does not have this `{}`", self.target.name(), self.sources.quote(instruction.span));
        let help = match lacking.contains(Groups::THUMB) {
            true => "`.arm` selects ARM state",
            false => "name a later processor with `.cpu` or `.arch`",
        };
        Problem::new(instruction.whole_span(), message)
            .label(format!("it needs {}", lacking.description()))
            .help(help)
    }

    #[cold]
    fn refusal(&self, instruction: &Instruction, setting: Setting, faulty: Option<Choice>) -> Problem {
        let name = self.sources.quote(instruction.span);
        let case = Case { instruction, setting, name: &name };
        let unified = Setting { divided: false, ..setting };
        if setting.divided
            && instruction.mnemonic.is_thumb()
            && unified.select(instruction).is_some_and(|choice| choice.is_sound())
        {
            return Problem::new(instruction.whole_span(), "divided syntax has no such instruction")
                .label("it has only narrow encodings, which set the flags without an `s`")
                .help("write `.syntax unified` before it");
        }
        match faulty.map(|choice| (choice.insn.verdict, choice.form)) {
            Some((Verdict::Unpredictable(rule), form)) => case.unpredictable(rule, form),
            Some((Verdict::Undefined(reason), _)) => case.lacking(reason, self.target.name()),
            _ => case.misfit(),
        }
    }
}

#[derive(Clone, Copy)]
struct Case<'a> {
    instruction: &'a Instruction,
    setting: Setting,
    /// The mnemonic as it is written.
    name: &'a str,
}

impl Case<'_> {
    fn unpredictable(self, rule: Rule, form: &Form) -> Problem {
        let is_as_written = form.slots.len() == self.instruction.len();
        let operand = match rule {
            Rule::Sp(role) | Rule::Pc(role) if is_as_written => form.operand_with(role),
            _ => None,
        };
        let span = operand.map_or(self.instruction.whole_span(), |operand| self.instruction.span_of(operand));
        Problem::new(span, format!("this `{}` is UNPREDICTABLE", self.name))
            .label(rule.to_string())
            .help("processors may run it in different ways; `--allow-unpredictable` assembles it anyway")
    }

    fn lacking(self, reason: Reason, processor: &str) -> Problem {
        let Instruction { mnemonic, .. } = *self.instruction;
        let lacks_wide = matches!(reason, Reason::Lacks(lack) if lack.feature() == Features::THUMB2);
        if lacks_wide && mnemonic.family.has_narrow_form() && mnemonic.size.is_none() {
            let narrow = self.instruction.sized(2);
            let problem = Case { instruction: &narrow, ..self }.misfit();
            return problem.note(format!("{processor} lacks the wide encoding, which {reason}"));
        }
        let help = match reason {
            _ if reason.needs_fpu() => {
                Some("name a floating-point unit that has it with `.fpu`, or another CPU".into())
            }
            Reason::Lacks(lack) => {
                lack.core().map(|core| format!("choose a CPU that has it, as in `.cpu {}`", core.name))
            }
            _ => None,
        };
        Problem::new(self.instruction.whole_span(), format!("{processor} does not have this `{}`", self.name))
            .label(if matches!(reason, Reason::Lacks(_)) {
                format!("it {reason}")
            } else {
                reason.to_string()
            })
            .maybe_help(help)
    }

    /// What each form that the mnemonic allows says about the operands, nearest misses only.
    fn nearest_misses(self) -> Vec<EncodeError> {
        let (mnemonic, args) = (self.as_encoded(), self.instruction.args());
        let forms = mnemonic.family.forms.iter().filter(|form| mnemonic.allows(form));
        let misses = forms.filter_map(|form| Some((form, self.setting.encode(form, &mnemonic, args).err()?)));
        let ranked: Vec<_> =
            misses.map(|(form, error)| (self.nearness(&mnemonic, form, error), error)).collect();
        let best = ranked.iter().map(|miss| miss.0).max();
        ranked.into_iter().filter(|miss| Some(miss.0) == best).map(|miss| miss.1).collect()
    }

    /// The mnemonic with what divided syntax leaves unsaid.
    fn as_encoded(self) -> Mnemonic {
        let mnemonic = self.instruction.mnemonic;
        if !self.setting.divided || !mnemonic.family.has_narrow_form() {
            return mnemonic;
        }
        Mnemonic {
            set_flags: mnemonic.family.can_set_flags() && !self.setting.it.in_block(),
            ..mnemonic.sized(2)
        }
    }

    fn nearness(self, mnemonic: &Mnemonic, form: &Form, error: EncodeError) -> (u8, Option<usize>, bool) {
        let suits_flags = match form.flag_setting {
            FlagSetting::Optional => true,
            FlagSetting::Never => !mnemonic.set_flags,
            FlagSetting::Always => mnemonic.set_flags,
            FlagSetting::OutsideIt => mnemonic.set_flags != self.setting.it.in_block(),
        };
        let class = match error.problem {
            Misfit::OperandCount => 0,
            Misfit::FlagSetting | Misfit::Condition => 3,
            _ if !suits_flags => 1,
            Misfit::Range(_) | Misfit::Reach(_) | Misfit::ThumbConstant | Misfit::ArmConstant => 4,
            _ => 2,
        };
        (class, error.operand, !matches!(error.problem, Misfit::Expected(_)))
    }

    fn misfit(self) -> Problem {
        let (instruction, name) = (self.instruction, self.name);
        let misses = self.nearest_misses();
        let Some(&EncodeError { operand, problem }) = misses.last() else {
            let width = if instruction.mnemonic.size == Some(2) { "narrow" } else { "wide" };
            return Problem::new(
                instruction.span,
                format!("`{}` has no {width} encoding", instruction.mnemonic.family.name),
            )
            .help("leave out the suffix");
        };
        let span = operand.map_or(instruction.span, |operand| instruction.span_of(operand));
        let arg = operand.map(|operand| instruction.args()[operand]);
        let is_modified =
            |miss: &EncodeError| matches!(miss.problem, Misfit::ThumbConstant | Misfit::ArmConstant);
        let explained = match (problem, arg) {
            (Misfit::OperandCount, _) => self.wrong_count(),
            (Misfit::FlagSetting, _) => return self.wrong_flags(),
            (Misfit::Condition, _) => Problem::new(span, format!("`{name}` cannot have this condition here")),
            (_, Some(Arg::Target(target))) if !matches!(problem, Misfit::Expected(_)) => {
                self.out_of_reach(span, target, &misses)
            }
            (_, Some(Arg::Imm(constant))) if misses.iter().any(is_modified) => {
                self.wrong_constant(span, constant, &misses)
            }
            (Misfit::Range(_), _) => {
                let what = if matches!(arg, Some(Arg::Memory { .. })) { "offset" } else { "value" };
                let ranges = widest_range(&misses).map(|range| range.to_string()).unwrap_or_default();
                Problem::new(span, format!("`{name}` cannot encode this {what}"))
                    .label(format!("it must be {ranges}"))
            }
            (Misfit::Expected(_) | Misfit::UnknownName(_), _) => {
                Problem::new(span, format!("`{name}` cannot take this operand")).label(expectations(&misses))
            }
            _ => Problem::new(span, format!("`{name}` cannot take this operand")).label(problem.to_string()),
        };
        explained.maybe_help(self.other_width())
    }

    /// A help to drop `.n`, if that is all that is wrong.
    fn other_width(self) -> Option<String> {
        let wide = self.instruction.sized(4);
        let fits = self.setting.select(&wide).is_some_and(|choice| choice.is_sound());
        (fits && self.instruction.mnemonic.size == Some(2))
            .then(|| "the wide encoding has room: write `.w`, or no suffix".into())
    }

    fn wrong_count(self) -> Problem {
        let mnemonic = &self.instruction.mnemonic;
        let counts =
            || mnemonic.family.forms.iter().filter(|form| mnemonic.allows(form)).map(|form| form.slots.len());
        let (least, most) = (counts().min().unwrap_or(0), counts().max().unwrap_or(0));
        let wanted = if least == most { least.to_string() } else { format!("{least} to {most}") };
        let message = format!("`{}` has the wrong number of operands", self.name);
        Problem::new(self.instruction.whole_span(), message).label(format!("it takes {wanted}"))
    }

    fn wrong_flags(self) -> Problem {
        let (mnemonic, span) = (&self.instruction.mnemonic, self.instruction.span);
        let base = mnemonic.family.name;
        if mnemonic.set_flags {
            Problem::new(span, format!("`{base}` cannot set the flags here"))
                .label("no encoding with these operands does")
                .help(format!("write `{base}`, and compare afterwards"))
        } else {
            Problem::new(span, format!("`{base}` cannot keep the flags here"))
                .label("outside an IT block, the narrow encoding sets them")
                .help(format!("write `{base}s` if the flags may change"))
        }
    }

    fn out_of_reach(self, span: Span, target: u32, misses: &[EncodeError]) -> Problem {
        let (mnemonic, name) = (&self.instruction.mnemonic, self.name);
        let distance = i64::from(target.wrapping_sub(mnemonic.family.origin(self.setting.address)) as i32);
        let Some(reach) = widest_range(misses) else {
            return Problem::new(span, format!("`{name}` cannot encode a distance of {distance} bytes"))
                .label("it must be one byte rotated by an even number of bits")
                .help("`adrl` reaches further, and `ldr` with `=` reaches anything");
        };
        if (reach.min..=reach.max).contains(&distance) {
            let unit = if reach.step == 4 { "word" } else { "halfword" };
            return Problem::new(span, format!("the target of `{name}` is not {unit}-aligned"))
                .label(format!("it is {distance} bytes from the PC, and must be {reach}"))
                .help(format!("put `.balign {}` before the target", reach.step));
        }
        let help = match mnemonic.family.name {
            "cbz" | "cbnz" => "compare with `cmp`, and branch with `beq` or `bne`",
            "b" if mnemonic.cond.is_some() => "branch on the opposite condition over a plain `b`",
            _ if mnemonic.family.is_branch => "load the address into a register, and use `bx` or `blx`",
            _ => "move the data nearer; for `=`, put `.ltorg` after a nearby branch or return",
        };
        Problem::new(span, format!("the target of `{name}` is out of range"))
            .label(format!("it is {distance} bytes from the PC, and must be {reach}"))
            .help(help)
    }

    fn wrong_constant(self, span: Span, constant: i64, misses: &[EncodeError]) -> Problem {
        let (mnemonic, bits) = (&self.instruction.mnemonic, constant as u32);
        let width = u32::BITS - bits.leading_zeros() - bits.trailing_zeros();
        let mut label = match width {
            9.. => format!("its set bits span {width} positions; at most 8 fit"),
            _ => "its set bits need an odd rotation; only even ones fit".to_owned(),
        };
        if let Some(range) = widest_range(misses).filter(|range| range.max > u8::MAX.into()) {
            label += &format!(", or any value {range}");
        }
        let registers = self
            .instruction
            .args()
            .iter()
            .filter_map(|arg| if let Arg::Reg(reg) = arg { Some(*reg) } else { None });
        let registers: Vec<String> = registers.map(|register| register.to_string()).collect();
        let spare = ["r2", "r3", "r12"]
            .into_iter()
            .find(|spare| !registers.iter().any(|used| used == spare))
            .unwrap_or("r12");
        let load = |register: &str| match u16::try_from(bits) {
            Ok(_) if self.setting.features.contains(Features::THUMB2) => {
                format!("`movw {register}, #{bits:#x}`")
            }
            _ => format!("`ldr {register}, ={bits:#x}`"),
        };
        let help = match (mnemonic.family.name, registers.as_slice()) {
            ("mov", [destination]) => format!("write {}, which keeps the flags", load(destination)),
            (_, []) => format!("load it first: {}", load(spare)),
            _ => format!(
                "load it first: {}, then `{} {}, {spare}`",
                load(spare),
                self.name,
                registers.join(", ")
            ),
        };
        Problem::new(span, format!("`{}` cannot encode the constant {bits:#x}", self.name))
            .label(label)
            .help(help)
    }
}

/// What the forms take between them, with the finest step.
fn widest_range(misses: &[EncodeError]) -> Option<opposable_isa::Span> {
    let ranges = misses.iter().filter_map(|miss| match miss.problem {
        Misfit::Range(range) | Misfit::Reach(range) => Some(range),
        _ => None,
    });
    ranges.reduce(|a, b| opposable_isa::Span {
        min: a.min.min(b.min),
        max: a.max.max(b.max),
        step: a.step.min(b.step),
    })
}

fn expectations(misses: &[EncodeError]) -> String {
    const SHOWN: usize = 4;
    let mut kinds: Vec<&str> = Vec::new();
    for miss in misses {
        if let Misfit::Expected(kind) | Misfit::UnknownName(kind) = miss.problem
            && !kinds.contains(&kind)
        {
            kinds.push(kind);
        }
    }
    kinds.truncate(SHOWN);
    format!("expected {}", kinds.join(", or "))
}
