//! The encoder's bytes, as an independent disassembler reads them.

use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter, MemorySizeOptions};
use opposable_isa::Precision::{Double, Single};

use super::Gpr::*;
use super::*;

const GPRS: [Gpr; 16] = [Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R11, R12, R13, R14, R15];

fn text(emit: impl FnOnce(&mut Assembler)) -> String {
    let mut asm = Assembler::default();
    emit(&mut asm);
    let mut formatter = IntelFormatter::new();
    formatter.options_mut().set_number_base(iced_x86::NumberBase::Decimal);
    formatter.options_mut().set_memory_size_options(MemorySizeOptions::Always);
    formatter.options_mut().set_branch_leading_zeros(false);
    let lines = Decoder::new(64, asm.finish(), DecoderOptions::NONE).into_iter().map(|instruction| {
        let mut line = String::new();
        formatter.format(&instruction, &mut line);
        line.replace(" ptr ", "")
    });
    lines.collect::<Vec<_>>().join("; ")
}

fn name(reg: Gpr, size: Size) -> String {
    let full = format!("{reg:?}").to_lowercase();
    match (size, reg as u8) {
        (Size::Qword, _) => full,
        (Size::Dword, 8..) => full + "d",
        (Size::Word, 8..) => full + "w",
        (Size::Byte, 8..) => full + "b",
        (Size::Dword, _) => full.replacen('r', "e", 1),
        (Size::Word, _) => full[1..].into(),
        (Size::Byte, _) => full[1..].replace('x', "") + "l",
    }
}

#[test]
fn every_pair_of_registers_at_every_size() {
    for (a, b) in GPRS.into_iter().flat_map(|a| GPRS.map(|b| (a, b))) {
        for size in [Size::Byte, Size::Word, Size::Dword, Size::Qword] {
            assert_eq!(
                text(|asm| asm.alu_sized(size, Alu::Sbb, a, b)),
                format!("sbb {},{}", name(a, size), name(b, size))
            );
        }
        let (to, from) = (name(a, Size::Dword), name(b, Size::Dword));
        assert_eq!(text(|asm| asm.movzx(a, Size::Byte, b)), format!("movzx {to},{}", name(b, Size::Byte)));
        assert_eq!(text(|asm| asm.andn(a, b, a)), format!("andn {to},{from},{to}"));
        assert_eq!(
            text(|asm| asm.shift_by(Size::Dword, Rotate::Sar, a, b, a)),
            format!("sarx {to},{from},{to}")
        );
    }
}

#[test]
fn every_base_and_index_with_every_size_of_offset() {
    for base in GPRS {
        for (offset, shown) in [(0, ""), (127, "+127"), (-128, "-128"), (128, "+128"), (-129, "-129")] {
            let base_name = name(base, Size::Qword);
            assert_eq!(
                text(|asm| asm.mov(R9, Mem::at(base, offset))),
                format!("mov r9d,dword[{base_name}{shown}]")
            );
            for index in GPRS.into_iter().filter(|&index| index != Rsp) {
                let expected =
                    format!("vmovsd qword[{base_name}+{}*4{shown}],xmm3", name(index, Size::Qword));
                assert_eq!(
                    text(|asm| asm.store_float(Double, Mem::indexed(base, index, 2, offset), Xmm(3))),
                    expected
                );
            }
        }
    }
}

#[test]
fn every_packed_instruction() {
    for &(name, op) in op::ALL {
        let mnemonic = format!("v{}", name.to_lowercase());
        if name.starts_with("PMOV") {
            assert_eq!(text(|asm| asm.widen(op, Xmm(9), Xmm(2))), format!("{mnemonic} xmm9,xmm2"));
        } else {
            assert_eq!(
                text(|asm| asm.packed(op, Xmm(1), Xmm(10), Xmm(15))),
                format!("{mnemonic} xmm1,xmm10,xmm15")
            );
        }
    }
}

#[test]
fn the_other_instructions() {
    type Case = (fn(&mut Assembler), &'static str);
    const AT: Mem = Mem::at(Rbx, 8);
    let cases: &[Case] = &[
        (|asm| asm.mov(R12, 7), "mov r12d,7"),
        (|asm| asm.mov_sized(Size::Word, AT, 7), "mov word[rbx+8],7"),
        (|asm| asm.mov_sized(Size::Byte, AT, Rsi), "mov byte[rbx+8],sil"),
        (|asm| asm.alu(Alu::Cmp, AT, 300), "cmp dword[rbx+8],300"),
        (|asm| asm.test(Size::Byte, Rbp, 3), "test bpl,3"),
        (|asm| asm.movsx(Size::Qword, Rax, Size::Dword, R8), "movsxd rax,r8d"),
        (|asm| asm.lea(Rax, Mem::scaled(R13, 3, 0)), "lea eax,[r13*8]"),
        (|asm| asm.shift(Size::Dword, Rotate::Rcr, R10, 1), "rcr r10d,1"),
        (|asm| asm.rorx(Size::Qword, Rdx, Rax, 32), "rorx rdx,rax,32"),
        (|asm| asm.unary(Unary::Idiv, AT), "idiv dword[rbx+8]"),
        (|asm| asm.lzcnt(R8, Rcx), "lzcnt r8d,ecx"),
        (|asm| asm.bswap(R11), "bswap r11d"),
        (|asm| asm.bt(Size::Qword, Rax, 32), "bt rax,32"),
        (|asm| asm.cmov(!Cc::Less, Rdi, AT), "cmovge edi,dword[rbx+8]"),
        (|asm| asm.set(Cc::Above, Rdi), "seta dil"),
        (|asm| asm.call_indirect(AT), "call qword[rbx+8]"),
        (|asm| asm.scalar(Scalar::Convert, Single, Xmm(0), Xmm(4), Xmm(4)), "vcvtss2sd xmm0,xmm4,xmm4"),
        (
            |asm| asm.fused(Double, true, false, Xmm(0), Xmm(1), AT.into()),
            "vfmsub231sd xmm0,xmm1,qword[rbx+8]",
        ),
        (|asm| asm.fused(Single, false, true, Xmm(0), Xmm(1), Xmm(8).into()), "vfnmadd231ss xmm0,xmm1,xmm8"),
        (|asm| asm.ucomis(Double, Xmm(12), Xmm(1)), "vucomisd xmm12,xmm1"),
        (|asm| asm.round(Double, Xmm(1), Xmm(12), 9), "vroundsd xmm1,xmm12,xmm12,9"),
        (|asm| asm.ldmxcsr(Mem::at(Rbx, -8)), "vldmxcsr dword[rbx-8]"),
        (|asm| asm.stmxcsr(Mem::at(Rbx, -8)), "vstmxcsr dword[rbx-8]"),
        (|asm| asm.psrad(Xmm(0), Xmm(9), 1), "vpsrad xmm0,xmm9,1"),
        (|asm| asm.mov_from_vector(Size::Qword, Rax, Xmm(8)), "vmovq rax,xmm8"),
        (|asm| asm.float_to_integer(Single, true, Size::Qword, Rax, Xmm(2)), "vcvttss2si rax,xmm2"),
    ];
    for &(emit, expected) in cases {
        assert_eq!(text(emit), expected);
    }
}

#[test]
fn jumps_reach_their_labels() {
    let code = text(|asm| {
        let (start, end) = (asm.here(), asm.label());
        asm.jump(Cc::Equal, end);
        asm.jmp(start);
        asm.bind(end);
        asm.ret();
    });
    assert_eq!(code, "je 8; jmp short 0; ret");
}
