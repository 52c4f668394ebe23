//! Floating-point arithmetic, on the host's own unit.
//!
//! The host agrees with Arm but for which NaN it gives, for saturation, and for calling a result tiny only
//! after rounding it. So a NaN, the smallest normal number and an integer out of range are never written:
//! the interpreter does those instructions again.

use opposable_cpu::float::Fixed;
use opposable_isa::{FloatBinary, FloatUnary, Precision, Rounding, VfpOp};

use super::float::word_count;
use super::float_cache::{X0, X1, X2};
use super::float_conversion::rounding_control;
use super::{Declined, Lowered, Lowering};
use crate::backend::FloatUse;
use crate::backend::x64::encoder::{Alu, Cc, Mem, Scalar, Size, Xm, Xmm, op};
use crate::backend::x64::fields::frame_field;
use crate::flags::{Recipe, Units};
use crate::mode::Arithmetic;
use crate::records::Reason;

fn other(precision: Precision) -> Precision {
    if precision == Precision::Double { Precision::Single } else { Precision::Double }
}

impl Lowering<'_, '_> {
    pub(super) fn float_arithmetic(&mut self, op: VfpOp) -> Lowered {
        let mode = self.source.mode;
        if mode.arithmetic == Arithmetic::Interpreted
            || mode.arithmetic == Arithmetic::Trapping && self.needs_slow_path()
        {
            return Err(Declined);
        }
        if self.needs_slow_path() {
            self.store_flags();
        }
        let used = self.prepare_host_floats();
        self.connections.floats = self.connections.floats.max(used);
        match op {
            VfpOp::Binary { op: op @ (FloatBinary::MaxNum | FloatBinary::MinNum), precision, d, n, m } => {
                self.calculate(precision, d, |this| this.extreme(op == FloatBinary::MaxNum, precision, n, m));
            }
            VfpOp::Binary { op, precision, d, n, m } => self.calculate(precision, d, |this| {
                let scalar = match op {
                    FloatBinary::Add => Scalar::Add,
                    FloatBinary::Sub => Scalar::Sub,
                    FloatBinary::Div => Scalar::Div,
                    _ => Scalar::Mul,
                };
                let a = this.float_in_register(precision, n, X0);
                if scalar == Scalar::Div {
                    this.trap_on_denormals(precision, a, this.float(precision, m));
                }
                this.checked(scalar, precision, a, this.float(precision, m));
                if op == FloatBinary::NegatedMul {
                    this.negate(precision, X0, X0);
                }
            }),
            VfpOp::MultiplyAdd { fused: true, negate_addend, negate_product, precision, d, n, m } => self
                .calculate(precision, d, |this| {
                    let a = this.float_in_register(precision, n, X1);
                    this.asm.load_float(precision, X0, this.float(precision, d));
                    this.asm.fused(precision, negate_addend, negate_product, X0, a, this.float(precision, m));
                    this.check_result(precision, true);
                }),
            VfpOp::MultiplyAdd { fused: false, negate_addend, negate_product, precision, d, n, m } => self
                .calculate(precision, d, |this| {
                    let a = this.float_in_register(precision, n, X0);
                    this.checked(Scalar::Mul, precision, a, this.float(precision, m));
                    let mut addend = this.float_in_register(precision, d, X1);
                    if negate_addend {
                        addend = this.negate(precision, X1, addend);
                    }
                    this.checked(
                        if negate_product { Scalar::Sub } else { Scalar::Add },
                        precision,
                        addend,
                        X0.into(),
                    );
                }),
            VfpOp::Unary { op: FloatUnary::Sqrt, precision, d, m } => self.calculate(precision, d, |this| {
                let value = this.float_in_register(precision, m, X0);
                this.trap_on_denormals(precision, value, value.into());
                this.checked(Scalar::Sqrt, precision, value, value.into());
            }),
            VfpOp::Convert { to, d, m } => self.calculate(to, d, |this| {
                let value = this.float_in_register(other(to), m, X0);
                this.asm.scalar(Scalar::Convert, other(to), X0, value, value);
                this.check_result(to, to == Precision::Single);
            }),
            VfpOp::Compare { precision, d, m, .. } => self.compare_floats(Recipe::Float { precision, d, m }),
            VfpOp::FromInteger { signed, to, d, m } => {
                self.produce_float(to, d, |this| this.integer_to_float(signed, to, m))
            }
            // This conversion rounds to nearest, whatever the FPSCR says.
            VfpOp::ConvertFixed { to_fixed: false, signed, bits: 32, fraction_bits, precision, d }
                if mode.rounds_to_nearest =>
            {
                self.produce_float(precision, d, |this| {
                    this.integer_to_float(signed, precision, d * word_count(precision));
                    let scale = this.float_constant(precision, 1.0 / (1u64 << fraction_bits) as f64);
                    this.asm.scalar(Scalar::Mul, precision, X0, X0, scale);
                    X0
                });
            }
            VfpOp::ConvertFixed { to_fixed: true, signed, bits, fraction_bits, precision, d } => {
                self.calculate(precision, d, |this| {
                    this.float_to_fixed(Fixed { signed, bits, fraction_bits }, precision, d)
                });
            }
            VfpOp::Round { rounding, exact, precision, d, m } => {
                let control = rounding_control(rounding, exact).ok_or(Declined)?;
                self.calculate(precision, d, |this| {
                    let value = this.float_in_register(precision, m, X0);
                    this.trap_on_denormals(precision, value, value.into());
                    this.asm.round(precision, X0, value, control);
                    this.check_result(precision, false);
                });
            }
            VfpOp::ToInteger {
                signed,
                rounding: rounding @ (None | Some(Rounding::TowardZero)),
                from,
                d,
                m,
            } => {
                self.calculate(Precision::Single, d, |this| {
                    this.float_to_integer(signed, rounding.is_some(), from, m)
                });
            }
            _ => return Err(Declined),
        }
        Ok(())
    }

    /// Has the interpreter do the instruction if `cc`: without leaving translated code, if that happens often.
    pub(super) fn interpret_if(&mut self, cc: Cc) {
        if self.needs_slow_path() {
            let slow_path = self.slow_path();
            self.asm.jump(cc, slow_path);
        } else {
            self.leave_if(cc, Reason::Bailout);
        }
    }

    /// In probed code, sets up the host's unit unless that has been done since the last probe.
    fn prepare_host_floats(&mut self) -> FloatUse {
        if !self.source.cpu.probes.set().covers(self.node.step.place.address()) {
            return FloatUse::Throughout;
        }
        let (ready, enter) = (self.asm.label(), self.asm.label_at(self.options.prelude.enter_floats));
        self.clobber_eflags();
        self.asm.alu_sized(Size::Byte, Alu::Cmp, frame_field!(has_guest_floats), 0);
        self.asm.jump(Cc::NotEqual, ready);
        self.asm.call(enter);
        self.asm.bind(ready);
        FloatUse::OnDemand
    }

    /// A constant that `precision` holds exactly.
    pub(super) fn float_constant(&mut self, precision: Precision, value: f64) -> Mem {
        self.asm.constant(match precision {
            Precision::Single => (value as f32).to_bits().into(),
            Precision::Double => value.to_bits().into(),
        })
    }

    /// Writes to register `d` what `compute`, which may trap or leave, puts in X0.
    fn calculate(&mut self, precision: Precision, d: u8, compute: impl FnOnce(&mut Self)) {
        self.produce_float(precision, d, |this| {
            this.clobber_eflags();
            this.may_trap();
            compute(this);
            X0
        });
    }

    fn may_trap(&mut self) {
        if self.source.mode.arithmetic == Arithmetic::Trapping {
            self.may_fault();
        }
    }

    /// For the instructions that would not trap on a denormal operand by themselves, or not always.
    pub(super) fn trap_on_denormals(&mut self, precision: Precision, a: Xmm, b: Xm) {
        if self.source.mode.arithmetic == Arithmetic::Trapping {
            self.asm.ucomis(precision, a, b);
        }
    }

    /// Computes into X0. A sum or a square root that is tiny is exact, so only the others can underflow.
    fn checked(&mut self, op: Scalar, precision: Precision, a: Xmm, b: Xm) {
        self.asm.scalar(op, precision, X0, a, b);
        self.check_result(precision, matches!(op, Scalar::Mul | Scalar::Div));
    }

    /// Leaves if X0 is a NaN, or if it `may_underflow` and could have been rounded up from a tiny number.
    fn check_result(&mut self, precision: Precision, may_underflow: bool) {
        if may_underflow {
            let smallest =
                if precision == Precision::Double { f64::MIN_POSITIVE } else { f32::MIN_POSITIVE.into() };
            let smallest = self.float_constant(precision, smallest);
            self.magnitude(precision, X2, X0);
            self.asm.ucomis(precision, X2, smallest);
        } else {
            self.asm.ucomis(precision, X0, X0);
        }
        // An unordered comparison counts as equal too.
        self.interpret_if(if may_underflow { Cc::Equal } else { Cc::Parity });
    }

    /// Puts the greater or the lesser of two registers in X0.
    fn extreme(&mut self, greater: bool, precision: Precision, n: u8, m: u8) {
        let (a, b) = (self.float_in_register(precision, n, X0), self.float_in_register(precision, m, X1));
        self.asm.ucomis(precision, a, b);
        self.interpret_if(Cc::Parity);
        // Of two zeros the host takes the second, so both orders together give the right sign.
        let (pick, merge) = if greater { (Scalar::Max, op::PAND) } else { (Scalar::Min, op::POR) };
        self.asm.scalar(pick, precision, X2, a, b);
        self.asm.scalar(pick, precision, X0, b, a);
        self.asm.packed(merge, X0, X0, X2);
    }

    fn compare_floats(&mut self, recipe: Recipe) {
        self.state.flags.forget(Units::FLOAT);
        self.clobber_eflags();
        self.may_trap();
        let before = self.state.flags;
        self.state.flags.set_recipe(Units::FLOAT, Some(recipe));
        self.evaluate(Units::FLOAT, false);
        let after = std::mem::replace(&mut self.state.flags, before);
        self.interpret_if(Cc::Parity);
        self.state.flags = after;
        if self.needs_slow_path() {
            self.save_flags(Units::FLOAT);
        }
    }
}
