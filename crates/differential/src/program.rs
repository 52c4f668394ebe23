//! Code under test, and how it is put together.

use std::fmt;

use opposable_isa::{Arg, Cond, Core, Insn, InstructionSet, ItState, Request, Verdict, decode, forms};

use crate::layout::{BACKGROUND, PROGRAM};

#[derive(Clone)]
pub struct Program {
    pub core: Core,
    /// The address that the offsets of [`layout`](crate::layout) count from.
    pub base: u32,
    pub origin: u32,
    pub bytes: Vec<u8>,
    /// With the Thumb state in bit 0.
    pub entry: u32,
    /// Where exceptions go, with the Thumb state in bit 0.
    pub handler: Option<u32>,
    /// The instructions among the bytes, by address.
    pub insns: Vec<(u32, Insn)>,
}

impl Program {
    /// All the code pages: the program in its background.
    pub fn pages(&self) -> Vec<u8> {
        let mut pages = BACKGROUND.clone();
        pages[(self.origin - self.base) as usize..][..self.bytes.len()].copy_from_slice(&self.bytes);
        pages
    }

    pub fn overwrite(&mut self, address: u32, bytes: &[u8]) {
        self.bytes[(address - self.origin) as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    fn word_at(&self, address: u32) -> Option<u32> {
        let bytes = self.bytes.get(address.checked_sub(self.origin)? as usize..)?;
        bytes.first_chunk().copied().map(u32::from_le_bytes)
    }

    /// Puts `insn` in the place of the one at `index`, which has the same size.
    pub fn replace(&mut self, index: usize, insn: Insn) {
        self.overwrite(self.insns[index].0, &bytes_of(&insn));
        self.insns[index].1 = insn;
    }

    /// Replaces an instruction by a NOP. Returns whether that changed anything.
    pub fn erase(&mut self, index: usize) -> bool {
        let old = self.insns[index].1;
        self.replace(index, decode(old.set, nop_bits(old.set, old.size), old.it, self.core.features));
        !is_erased(&old)
    }

    /// Each instruction as it is now, which erasing an IT may have changed.
    fn listing(&self) -> impl Iterator<Item = (u32, Insn)> {
        self.insns.iter().scan(ItState::NONE, |it, &(address, insn)| {
            let insn = decode(insn.set, insn.bits, *it, self.core.features);
            *it = insn.next_it();
            Some((address, insn))
        })
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "{}, entered at {:#x}; as it was before it ran, and without its NOPs",
            self.core.name, self.entry
        )?;
        for (address, insn) in self.listing().filter(|(_, insn)| !is_erased(insn)) {
            let bits = format!("{:01$x}", insn.bits, 2 * usize::from(insn.size));
            write!(
                f,
                "  {address:08x} {:5} {bits:>8}  {}",
                format!("{:?}", insn.set),
                insn.display(address)
            )?;
            match insn.facts(address).reference.and_then(|literal| self.word_at(literal)) {
                Some(word) => writeln!(f, "  @ {word:#x}")?,
                None => writeln!(f)?,
            }
        }
        Ok(())
    }
}

fn nop_bits(set: InstructionSet, size: u8) -> u32 {
    match (set, size) {
        (InstructionSet::Arm, _) => 0xe320_f000,
        (InstructionSet::Thumb, 2) => 0xbf00,
        (InstructionSet::Thumb, _) => 0xf3af_8000,
    }
}

fn is_erased(insn: &Insn) -> bool {
    insn.bits == nop_bits(insn.set, insn.size)
}

/// An instruction as it lies in memory.
pub fn bytes_of(insn: &Insn) -> Vec<u8> {
    let is_wide_thumb = insn.set == InstructionSet::Thumb && insn.size == 4;
    let word = if is_wide_thumb { insn.bits.rotate_left(16) } else { insn.bits };
    word.to_le_bytes()[..usize::from(insn.size)].to_vec()
}

/// Appends to a program.
pub struct Builder {
    pub program: Program,
    pub set: InstructionSet,
    /// The IT state of the next instruction.
    pub it: ItState,
}

impl Builder {
    /// Starts `offset` bytes into the pages that programs lie in, which is also the entry.
    pub fn new(core: Core, base: u32, offset: u32, set: InstructionSet) -> Builder {
        let origin = base + PROGRAM + offset;
        let program = Program { core, base, origin, bytes: vec![], entry: 0, handler: None, insns: vec![] };
        let mut builder = Builder { program, set, it: ItState::NONE };
        builder.program.entry = builder.pointer();
        builder
    }

    pub fn here(&self) -> u32 {
        self.program.origin + self.program.bytes.len() as u32
    }

    /// [`Builder::here`], with the Thumb state in bit 0.
    pub fn pointer(&self) -> u32 {
        self.here() | u32::from(self.set == InstructionSet::Thumb)
    }

    /// Returns its index among the program's instructions.
    pub fn push(&mut self, insn: Insn) -> usize {
        self.program.insns.push((self.here(), insn));
        self.program.bytes.extend(bytes_of(&insn));
        self.it = insn.next_it();
        self.program.insns.len() - 1
    }

    pub fn push_bits(&mut self, bits: u32) -> usize {
        self.push(decode(self.set, bits, self.it, self.program.core.features))
    }

    pub fn push_nop(&mut self, size: u8) -> usize {
        self.push_bits(nop_bits(self.set, size))
    }

    /// Appends the shortest encoding of an instruction, which must have one.
    #[track_caller]
    pub fn emit(&mut self, mnemonic: &str, args: &[Arg]) -> usize {
        self.emit_if(self.it.cond(), mnemonic, args)
    }

    #[track_caller]
    pub fn emit_if(&mut self, cond: Cond, mnemonic: &str, args: &[Arg]) -> usize {
        let found = self.encodings(self.here(), self.set, self.it, cond, mnemonic, args).next();
        let Some(insn) = found else { panic!("{mnemonic} {args:?} has no encoding at {:#x}", self.here()) };
        self.push(insn)
    }

    /// Puts an instruction in the place of the one at `index`, if it has an encoding of that size.
    pub fn patch(&mut self, index: usize, cond: Cond, mnemonic: &str, args: &[Arg]) {
        let (address, old) = self.program.insns[index];
        let found =
            self.encodings(address, old.set, old.it, cond, mnemonic, args).find(|new| new.size == old.size);
        if let Some(insn) = found {
            self.program.replace(index, insn);
        }
    }

    /// A `mnemonic` that sets the flags ends in `.s`.
    fn encodings(
        &self,
        address: u32,
        set: InstructionSet,
        it: ItState,
        cond: Cond,
        mnemonic: &str,
        args: &[Arg],
    ) -> impl Iterator<Item = Insn> {
        let (set_flags, features) = (mnemonic.ends_with(".s"), self.program.core.features);
        let request = Request { set_flags, cond, args, address, it, features };
        let encoded =
            forms(set, mnemonic.trim_end_matches(".s")).filter_map(move |form| form.encode(&request).ok());
        encoded.filter(|insn| insn.verdict == Verdict::Ok)
    }

    /// Pads with the background, to a multiple of `bytes`.
    pub fn align(&mut self, bytes: u32) {
        while !self.here().is_multiple_of(bytes) {
            self.program.bytes.push(BACKGROUND[(self.here() - self.program.base) as usize]);
        }
    }
}
