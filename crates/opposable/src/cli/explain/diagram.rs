//! Draws the bits of an instruction, divided into its fields.

use opposable_isa::{Encoding, Insn, InstructionSet, Role, Slot, Symbol};

/// Adjacent bits that belong together.
struct Cell {
    /// The position of its first and highest bit.
    top: u32,
    bits: String,
    name: String,
}

/// Lines for the positions, the bits in their boxes, and the names of the fields.
pub fn draw(insn: &Insn) -> String {
    let mut lines: [String; 5] = std::array::from_fn(|_| "  ".into());
    for Cell { top, bits, name } in cells(insn) {
        let bottom = top + 1 - bits.len() as u32;
        let (first, last) =
            (top.to_string(), if bottom == top { String::new() } else { format!(" {bottom}") });
        let width = bits.len().max(name.len()).max(first.len() + last.len());
        let [positions, above, values, below, names] = &mut lines;
        *positions += &match bottom == top {
            true => format!("  {first:^width$} "),
            false => format!("  {first}{last:>0$} ", width - first.len()),
        };
        *above += &format!("+-{:-<width$}-", "");
        *values += &format!("| {bits:^width$} ");
        *below += &format!("+-{:-<width$}-", "");
        *names += &format!("  {name:^width$} ");
    }
    let ends = ["", "+", "|", "+", ""];
    let finished = lines.iter().zip(ends).map(|(line, end)| format!("{line}{end}").trim_end().to_owned());
    finished.filter(|line| !line.is_empty()).map(|line| line + "\n").collect()
}

fn cells(insn: &Insn) -> Vec<Cell> {
    let symbols: Vec<Symbol> = match insn.encoding() {
        Some(encoding) => encoding.symbols().collect(),
        None => vec![Symbol::Fixed(false); usize::from(insn.size) * 8],
    };
    let mut cells: Vec<Cell> = Vec::new();
    let mut previous = None;
    for (position, symbol) in (0..symbols.len() as u32).rev().zip(symbols) {
        let starts_halfword = insn.set == InstructionSet::Thumb && position == 15;
        let continues = match (previous.replace(symbol), symbol) {
            (Some(Symbol::Fixed(_)), Symbol::Fixed(_)) | (Some(Symbol::ShouldBe(_)), Symbol::ShouldBe(_)) => {
                true
            }
            (previous, _) => previous == Some(symbol),
        };
        if starts_halfword || !continues {
            let name = match (symbol, insn.encoding()) {
                (Symbol::Field(letter), Some(encoding)) => field_name(insn, encoding, letter),
                (Symbol::ShouldBe(_), _) => "()".into(),
                _ => String::new(),
            };
            cells.push(Cell { top: position, bits: String::new(), name });
        }
        let cell = cells.last_mut().expect("the first bit starts a cell");
        cell.bits.push(digit(insn.bits >> position & 1 != 0));
        if let Symbol::ShouldBe(one) = symbol {
            cell.name.insert(cell.name.len() - 1, digit(one));
        }
    }
    cells
}

fn digit(one: bool) -> char {
    if one { '1' } else { '0' }
}

/// What the architecture calls a field. Some letters mean more than one thing, which the operand settles.
fn field_name(insn: &Insn, encoding: &Encoding, letter: char) -> String {
    let mask = encoding.field_mask(letter);
    let slot = insn.form().and_then(|form| form.slots.iter().find(|slot| slot.mask() & mask != 0));
    let name = match (letter, slot) {
        ('d' | 'n' | 'm', Some(Slot::VfpReg { .. } | Slot::VfpList { .. } | Slot::Scalar { .. })) => {
            return format!("V{letter}");
        }
        ('d' | 'n' | 'm', Some(Slot::CoprocessorReg(_))) => return format!("CR{letter}"),
        ('s', Some(Slot::Target { .. })) => "S",
        ('j', Some(Slot::Target { .. })) if encoding.set == InstructionSet::Arm => "H",
        ('j', Some(Slot::Target { .. })) => "J1",
        ('k', Some(Slot::Target { .. })) => "J2",
        ('o', Some(Slot::Imm(_))) if encoding.field_mask('p') != 0 => "opc1",
        ('x', Some(Slot::Name(..))) => "reg",
        ('x', _) => "",
        ('b', _) => "lsb",
        ('c', _) => "cond",
        ('e', _) => "msb",
        ('f', _) => "firstcond",
        ('i' | 'j', _) => "imm",
        ('k', _) => "mask",
        ('o', _) => "option",
        ('p', _) => "coproc",
        ('q', _) => "opc2",
        ('r', _) => "registers",
        ('w', _) => "width",
        ('y', _) => "type",
        _ => match Role::ALL.iter().find(|role| role.letter() == letter) {
            Some(role) => role.name(),
            None => return letter.to_string(),
        },
    };
    name.to_owned()
}
