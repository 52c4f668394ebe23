//! Directives that choose a section.

use object::elf;

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result, quote};
use crate::limits;
use crate::sections::{Group, Link, SectionId, SectionKey, SubsectionId};
use crate::source::{Cursor, Lowercase, Span};

/// Code that is never read as data.
const SHF_ARM_PURECODE: elf::SectionFlags = elf::SectionFlags(0x2000_0000);

/// What `.previous` and `.popsection` go back to.
#[derive(Default)]
pub(crate) struct SectionHistory {
    previous: Option<SubsectionId>,
    stack: Vec<(SubsectionId, Option<SubsectionId>)>,
}

/// What follows the name in `.section`.
#[derive(Default)]
struct Description {
    flags: elf::SectionFlags,
    kind: Option<elf::SectionType>,
    entry_size: u32,
}

impl Assembler<'_> {
    pub(super) fn enter_section(&mut self, section: SectionId, subsection: u32) {
        // The standard sections exist before any statement names them.
        if self.sections[section].span == Span::default() {
            self.sections[section].span = self.statement;
        }
        let subsection = self.sections.subsection(section, subsection);
        self.enter(subsection);
    }

    fn enter(&mut self, subsection: SubsectionId) {
        self.section_history.previous = Some(self.sections.current());
        self.sections.switch_to(subsection);
    }

    pub(super) fn standard_section(&mut self, cursor: &mut Cursor, name: &[u8]) -> Result<()> {
        let section = self.sections.named(name);
        let number = if cursor.at_statement_end() { 0 } else { self.subsection_number(cursor)? };
        self.enter_section(section, number);
        Ok(())
    }

    pub(super) fn subsection(&mut self, cursor: &mut Cursor) -> Result<()> {
        let number = self.subsection_number(cursor)?;
        self.enter_section(self.sections.current_section(), number);
        Ok(())
    }

    fn subsection_number(&mut self, cursor: &mut Cursor) -> Result<u32> {
        self.constant_in(cursor, "the number of a subsection", 0..=limits::SUBSECTION_NUMBER)
    }

    pub(super) fn push_section(&mut self, cursor: &mut Cursor) -> Result<()> {
        self.section_history.stack.push((self.sections.current(), self.section_history.previous));
        self.section(cursor)
    }

    pub(super) fn pop_section(&mut self) -> Result<()> {
        let Some((current, previous)) = self.section_history.stack.pop() else {
            return self.pass_over("this `.popsection` has no `.pushsection`");
        };
        self.sections.switch_to(current);
        self.section_history.previous = previous;
        Ok(())
    }

    pub(super) fn previous_section(&mut self) -> Result<()> {
        let Some(previous) = self.section_history.previous else {
            return self.pass_over("no section came before this one");
        };
        self.enter(previous);
        Ok(())
    }

    pub(super) fn section(&mut self, cursor: &mut Cursor) -> Result<()> {
        let name = if cursor.peek() == b'"' { cursor.name()? } else { cursor.bare_text() };
        if name.is_empty() || name.contains(&0) {
            return Err(cursor.expected("the name of a section"));
        }
        let mut key = SectionKey::named(name);
        let mut more = cursor.eat(b',');
        let mut subsection = 0;
        if more && cursor.peek().is_ascii_digit() {
            subsection = self.subsection_number(cursor)?;
            more = cursor.eat(b',');
        }
        let description = if more { Some(self.description(cursor, &mut key)?) } else { None };
        let span = self.statement_so_far(cursor);
        let is_new = self.sections.find(&key).is_none();
        let section = self.sections.intern(key, span);
        if let Some(description) = description {
            self.describe(section, &description, is_new, span);
        }
        self.enter_section(section, subsection);
        Ok(())
    }

    fn describe(&mut self, section: SectionId, description: &Description, is_new: bool, span: Span) {
        let section = &mut self.sections[section];
        if is_new {
            section.flags |= description.flags;
            section.entry_size = description.entry_size;
            // Old compilers call every section `%progbits`, also those whose names give them a special type.
            let keeps_kind = description.kind == Some(elf::SHT_PROGBITS)
                && matches!(section.kind, elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY);
            section.kind = description.kind.filter(|_| !keeps_kind).unwrap_or(section.kind);
        } else if (section.flags | elf::SHF_GNU_RETAIN | SHF_ARM_PURECODE).contains(description.flags) {
            section.flags |= description.flags;
        } else {
            let message = format!("section `{}` keeps the flags that it first had", quote(&section.key.name));
            self.warn(Problem::new(span, message));
        }
    }

    fn description(&mut self, cursor: &mut Cursor, key: &mut SectionKey) -> Result<Description> {
        let mut description = Description::default();
        if cursor.peek() == b'#' {
            description.flags = named_flags(cursor)?;
            return Ok(description);
        }
        let start = cursor.position();
        let letters = cursor.string()?;
        description.flags = lettered_flags(&letters, cursor.span_from(start))?;
        let has = |flag| description.flags.contains(flag);
        let mut more = cursor.eat(b',');
        if more && cursor.at_statement_end() {
            return Err(cursor.expected("a section type").help("`@` starts a comment: write `%progbits`"));
        }
        if more && matches!(cursor.peek(), b'%' | b'"') {
            description.kind = Some(section_type(cursor)?);
            more = cursor.eat(b',');
        }
        let needs =
            |more: bool, cursor: &Cursor, what| more.then_some(()).ok_or_else(|| cursor.expected(what));
        if has(elf::SHF_MERGE) {
            needs(more, cursor, "the size of an entry")?;
            description.entry_size = self.constant_in(cursor, "the size of an entry", 0..=u32::MAX)?;
            more = cursor.eat(b',');
        }
        if has(elf::SHF_LINK_ORDER) && more {
            key.link = if cursor.eat_keyword("0") { None } else { Some(self.link(cursor.name()?)) };
            more = cursor.eat(b',');
        }
        if has(elf::SHF_GROUP) {
            needs(more, cursor, "the name of a group")?;
            let signature = self.symbols.intern(cursor.name()?);
            more = cursor.eat(b',');
            let comdat = more && cursor.eat_keyword("comdat");
            more = if comdat { cursor.eat(b',') } else { more };
            key.group = Some(Group { signature, comdat });
        } else if letters.contains(&b'?') {
            key.group = self.sections[self.sections.current_section()].key.group;
        }
        if more {
            if !cursor.eat_keyword("unique") {
                return Err(cursor.expected("`unique`"));
            }
            cursor.expect(b',')?;
            key.unique = Some(self.constant_in(cursor, "the number of a unique section", 0..=u32::MAX)?);
        }
        Ok(description)
    }

    fn link(&mut self, name: &[u8]) -> Link {
        match self.sections.find(&SectionKey::named(name)) {
            Some(section) => Link::Section(section),
            None => Link::SectionOf(self.symbols.intern(name)),
        }
    }

    pub(super) fn ident(&mut self, cursor: &mut Cursor) -> Result<()> {
        let text = cursor.string()?;
        let comment = self.sections.named(b".comment");
        self.sections[comment].flags |= elf::SHF_MERGE | elf::SHF_STRINGS;
        self.sections[comment].entry_size = 1;
        self.at_end_of(comment, |asm| {
            let bytes = asm.sections.bytes();
            bytes.extend(bytes.is_empty().then_some(0));
            bytes.extend(text);
            bytes.push(0);
        });
        Ok(())
    }

    /// `.version`, which adds a note that has only a name.
    pub(super) fn version_note(&mut self, cursor: &mut Cursor) -> Result<()> {
        const NT_VERSION: u64 = 1;
        let name = [cursor.string()?, vec![0]].concat();
        let note = self.sections.named(b".note");
        self.at_end_of(note, |asm| {
            for word in [name.len() as u64, 0, NT_VERSION] {
                asm.sections.emit_integer(word, 4);
            }
            asm.sections.bytes().extend(name);
            asm.align_with_zeros(4);
        });
        Ok(())
    }

    /// Lets `write` append to another section.
    pub(crate) fn at_end_of<T>(&mut self, section: SectionId, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.sections.current();
        self.sections.switch_to_end(section);
        let result = write(self);
        self.sections.switch_to(outer);
        result
    }
}

fn lettered_flags(letters: &[u8], span: Span) -> Result<elf::SectionFlags> {
    let mut number = Cursor::over(letters);
    if let Ok(bits) = number.integer() {
        return Ok(elf::SectionFlags(bits as u64));
    }
    letters.iter().try_fold(elf::SectionFlags(0), |flags, &letter| {
        let flag = match letter {
            b'a' | b'A' => elf::SHF_ALLOC,
            b'w' | b'W' => elf::SHF_WRITE,
            b'x' | b'X' => elf::SHF_EXECINSTR,
            b'e' => elf::SHF_EXCLUDE,
            b'o' => elf::SHF_LINK_ORDER,
            b'y' => SHF_ARM_PURECODE,
            b'M' => elf::SHF_MERGE,
            b'S' => elf::SHF_STRINGS,
            b'G' => elf::SHF_GROUP,
            b'T' => elf::SHF_TLS,
            b'R' => elf::SHF_GNU_RETAIN,
            b'?' => elf::SectionFlags(0),
            _ => {
                return Err(Problem::new(span, format!("`{}` is not a section flag", quote(&[letter])))
                    .label("the flags are a, w, x, e, o, y, M, S, G, T, R and ?"));
            }
        };
        Ok(flags | flag)
    })
}

/// Flags written as `#alloc, #execinstr`.
fn named_flags(cursor: &mut Cursor) -> Result<elf::SectionFlags> {
    let mut flags = elf::SectionFlags(0);
    while cursor.eat(b'#') {
        flags |= match Lowercase::new(cursor.peek_word()).bytes() {
            b"alloc" => elf::SHF_ALLOC,
            b"write" => elf::SHF_WRITE,
            b"execinstr" => elf::SHF_EXECINSTR,
            b"exclude" => elf::SHF_EXCLUDE,
            b"tls" => elf::SHF_TLS,
            _ => return Err(cursor.expected("`alloc`, `write`, `execinstr`, `exclude` or `tls`")),
        };
        cursor.word();
        cursor.eat(b',');
    }
    Ok(flags)
}

fn section_type(cursor: &mut Cursor) -> Result<elf::SectionType> {
    cursor.eat(b'%');
    if cursor.peek().is_ascii_digit() {
        return Ok(elf::SectionType(cursor.integer()? as u32));
    }
    let start = *cursor;
    Ok(match Lowercase::new(cursor.name()?).bytes() {
        b"progbits" => elf::SHT_PROGBITS,
        b"nobits" => elf::SHT_NOBITS,
        b"note" => elf::SHT_NOTE,
        b"init_array" => elf::SHT_INIT_ARRAY,
        b"fini_array" => elf::SHT_FINI_ARRAY,
        b"preinit_array" => elf::SHT_PREINIT_ARRAY,
        b"exidx" => elf::SHT_ARM_EXIDX,
        _ => return Err(start.expected("a section type such as `%progbits`, `%nobits` or `%note`")),
    })
}
