//! Reads CMSIS-SVD files, as vendors write them.

use std::path::Path;
use std::sync::Arc;

use roxmltree::Node;
use rustc_hash::FxHashSet;

use super::xml::{self, Element, Fallible, Resolver};
use super::{Chip, Field, Kind, Peripheral, Register, low_bits};
use crate::text::{self, io_cause, printable};

const MAX_FILE_SIZE: u64 = 64 << 20;
/// Peripherals, clusters, registers and fields, once arrays are expanded.
const MAX_ITEMS: u64 = 2_000_000;
const MAX_NAME_SIZE: usize = 256;
const MAX_CLUSTER_DEPTH: usize = 16;
const MAX_FLAWS: usize = 8;
const MAX_BITS: u64 = 64;

impl Chip {
    /// Reads an SVD file. An error names the file, the line and the cause.
    pub fn open(path: &Path) -> Result<Chip, String> {
        let bytes = text::read_limited(path, MAX_FILE_SIZE).map_err(|error| io_cause(&error));
        // Decoding may copy the text, and the original is then let go.
        let text = bytes.map(|bytes| text::decode(&bytes).into_owned());
        let chip = text.and_then(|text| Chip::parse(&text));
        let with_file = |cause: &String| format!("{}: {cause}", printable(&path.to_string_lossy()));
        let chip = chip.map_err(|cause| with_file(&cause))?;
        Ok(Chip { flaws: chip.flaws.iter().map(with_file).collect(), ..chip })
    }

    /// Reads the text of an SVD file.
    pub fn parse(text: &str) -> Result<Chip, String> {
        let text = xml::without_declaration(text);
        let document = xml::parse(&text)?;
        let root = document.root_element();
        if !root.has_tag_name("device") {
            return Err(xml::error(
                root,
                &format!("an SVD file starts with <device>, not <{}>", root.tag_name().name()),
            ));
        }
        let mut reader = Reader { resolver: Resolver::default(), items: 0, flaws: Vec::new() };
        let device = reader.resolver.element(root)?;
        let defaults = Defaults { bits: 32, reset: 0, read_only: false }.overridden_by(&device)?;
        let mut peripherals = Vec::new();
        for node in device.listed("peripherals") {
            reader.peripheral(node, defaults, &mut peripherals)?;
        }
        if peripherals.is_empty() {
            return Err(reader
                .flaws
                .pop()
                .unwrap_or_else(|| xml::error(root, "the device has no peripherals")));
        }
        Ok(Chip { peripherals, flaws: reader.flaws })
    }
}

/// What registers take from the elements around them.
#[derive(Clone, Copy)]
struct Defaults {
    bits: u64,
    reset: u64,
    read_only: bool,
}

impl Defaults {
    fn overridden_by(self, element: &Element) -> Fallible<Defaults> {
        Ok(Defaults {
            bits: element.number("size")?.unwrap_or(self.bits),
            reset: element.number("resetValue")?.unwrap_or(self.reset),
            read_only: is_read_only(element).unwrap_or(self.read_only),
        })
    }
}

fn is_read_only(element: &Element) -> Option<bool> {
    element.text("access").map(|access| access.eq_ignore_ascii_case("read-only"))
}

fn is_cleared_by_one(element: &Element) -> Option<bool> {
    element.text("modifiedWriteValues").map(|effect| effect == "oneToClear")
}

/// Where a list of registers is.
struct Scope {
    address: u64,
    /// The names of the clusters around it, each with a dot after it.
    prefix: String,
    depth: usize,
    defaults: Defaults,
}

struct Reader<'a> {
    resolver: Resolver<'a>,
    items: u64,
    flaws: Vec<String>,
}

impl<'a> Reader<'a> {
    /// The name of each element of an array, and its distance from the first.
    fn instances(&mut self, element: &Element) -> Fallible<Vec<(String, u64)>> {
        let name = element.required_text("name")?;
        // One that is derived from an array need not be an array itself.
        let count = element.number("dim")?.filter(|_| name.contains("%s"));
        self.items = self.items.saturating_add(count.unwrap_or(1));
        if self.items > MAX_ITEMS {
            return Err(
                element.error_in("dim", &format!("the file has more than {MAX_ITEMS} registers and fields"))
            );
        }
        let indexes =
            element.text("dimIndex").map(|text| index_names(text, count.unwrap_or(0))).unwrap_or_default();
        if indexes.iter().map(String::len).max().unwrap_or(0) + name.len() > MAX_NAME_SIZE {
            return Err(element.error_in("name", &format!("a name is longer than {MAX_NAME_SIZE} bytes")));
        }
        let Some(count) = count else { return Ok(vec![(name.to_owned(), 0)]) };
        let step = element.required_number("dimIncrement")?;
        let instance = |number: u64| {
            let index = indexes.get(number as usize).cloned().unwrap_or_else(|| number.to_string());
            (name.replacen("%s", &index, 1), number.saturating_mul(step))
        };
        Ok((0..count).map(instance).collect())
    }

    fn peripheral(
        &mut self,
        node: Node<'a, 'a>,
        defaults: Defaults,
        all: &mut Vec<Peripheral>,
    ) -> Fallible<()> {
        let element = self.resolver.element(node)?;
        let (base, defaults) = (element.required_number("baseAddress")?, defaults.overridden_by(&element)?);
        for (name, distance) in self.instances(&element)? {
            let base = match address(&element, "baseAddress", base.saturating_add(distance)) {
                Ok(base) => base,
                // Vendors' files have such slips, and the other peripherals are still of use.
                Err(flaw) if self.flaws.len() < MAX_FLAWS => {
                    self.flaws.push(format!("{flaw}; {} is left out", printable(&name)));
                    continue;
                }
                Err(flaw) => return Err(flaw),
            };
            let mut blocks = Vec::new();
            for block in element.children("addressBlock") {
                let block = self.resolver.element(block)?;
                let start = u64::from(base).saturating_add(block.required_number("offset")?);
                blocks.extend(u32::try_from(start).ok().zip(block.number("size")?));
            }
            let scope = Scope { address: base.into(), prefix: String::new(), depth: 0, defaults };
            let mut registers = Vec::new();
            self.registers(&element.listed("registers"), &scope, &mut registers)?;
            // A register of its own comes before the inherited one that it replaces.
            let mut seen = FxHashSet::default();
            registers.retain(|register| seen.insert((register.name.clone(), register.address)));
            registers.shrink_to_fit();
            all.push(Peripheral { name, blocks, kind: Kind::Unmodelled, registers });
        }
        Ok(())
    }

    fn registers(&mut self, nodes: &[Node<'a, 'a>], scope: &Scope, all: &mut Vec<Register>) -> Fallible<()> {
        for &node in nodes.iter().filter(|node| node.has_tag_name("register") || node.has_tag_name("cluster"))
        {
            let element = self.resolver.element(node)?;
            let start = scope.address.saturating_add(element.required_number("addressOffset")?);
            let defaults = scope.defaults.overridden_by(&element)?;
            let register =
                node.has_tag_name("register").then(|| self.register(&element, defaults)).transpose()?;
            if scope.depth >= MAX_CLUSTER_DEPTH {
                return Err(xml::error(
                    node,
                    &format!("clusters are nested more than {MAX_CLUSTER_DEPTH} deep"),
                ));
            }
            for (name, distance) in self.instances(&element)? {
                let name = format!("{}{name}", scope.prefix);
                let address = address(&element, "addressOffset", start.saturating_add(distance))?;
                match &register {
                    Some(register) => all.push(Register { name, address, ..register.clone() }),
                    None => {
                        let inner = Scope {
                            address: address.into(),
                            prefix: name + ".",
                            depth: scope.depth + 1,
                            defaults,
                        };
                        self.registers(&element.members(), &inner, all)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A register, but for its name and address.
    fn register(&mut self, element: &Element<'a>, defaults: Defaults) -> Fallible<Register> {
        if defaults.bits == 0 {
            return Err(element.error_in("size", "a register cannot have a size of 0 bits"));
        }
        let size = defaults.bits.min(MAX_BITS).div_ceil(8) as u8;
        let one_clears = is_cleared_by_one(element).unwrap_or(false);
        let all_bits = |condition: bool| if condition { u64::MAX } else { 0 };
        let mut register = Register {
            name: String::new(),
            address: 0,
            size,
            reset: defaults.reset & low_bits(8 * u32::from(size)),
            writable: all_bits(!defaults.read_only && !one_clears),
            one_clears: all_bits(one_clears),
            fields: Arc::default(),
        };
        let mut fields = Vec::new();
        for node in element.listed("fields") {
            let element = self.resolver.element(node)?;
            let (lowest, width) = bit_range(&element)?;
            let one_clears = is_cleared_by_one(&element).unwrap_or(one_clears);
            let writable = !is_read_only(&element).unwrap_or(defaults.read_only) && !one_clears;
            for (name, distance) in self.instances(&element)? {
                let lowest_bit = lowest.saturating_add(distance).min(MAX_BITS) as u8;
                let field = Field { name, lowest_bit, width: width.min(MAX_BITS) as u8 };
                register.writable = register.writable & !field.mask() | field.mask() & all_bits(writable);
                register.one_clears =
                    register.one_clears & !field.mask() | field.mask() & all_bits(one_clears);
                fields.push(field);
            }
        }
        Ok(Register { fields: fields.into(), ..register })
    }
}

fn address(element: &Element, tag: &str, value: u64) -> Fallible<u32> {
    u32::try_from(value)
        .map_err(|_| element.error_in(tag, &format!("the address {value:#x} does not fit in 32 bits")))
}

/// Up to `count` names from `0-3`, `A-D` or `a,b,c`.
fn index_names(text: &str, count: u64) -> Vec<String> {
    let range = text.split_once('-').map(|(first, last)| (first.trim(), last.trim()));
    let count = count as usize;
    if let Some((first, last)) =
        range.and_then(|(first, last)| first.parse::<u64>().ok().zip(last.parse().ok()))
    {
        (first..=last).take(count).map(|number| number.to_string()).collect()
    } else if let Some((first, last)) =
        range.and_then(|(first, last)| first.parse::<char>().ok().zip(last.parse().ok()))
    {
        (first..=last).take(count).map(String::from).collect()
    } else {
        text.split(',').take(count).map(|name| name.trim().to_owned()).collect()
    }
}

/// The lowest bit of a field and its width, in whichever of the three ways it gives them.
fn bit_range(field: &Element) -> Fallible<(u64, u64)> {
    let from_ends =
        |highest: u64, lowest: u64| (highest.min(lowest), highest.abs_diff(lowest).saturating_add(1));
    if let Some(lowest) = field.number("bitOffset")? {
        return Ok((lowest, field.number("bitWidth")?.unwrap_or(1)));
    }
    if let Some(lowest) = field.number("lsb")? {
        return Ok(from_ends(field.required_number("msb")?, lowest));
    }
    let text = field
        .text("bitRange")
        .ok_or_else(|| xml::error(field.node, "this <field> has no <bitOffset>, <lsb> or <bitRange>"))?;
    let ends = text.trim_matches(['[', ']']).split_once(':');
    let range = ends.and_then(|(highest, lowest)| {
        Some(from_ends(highest.trim().parse().ok()?, lowest.trim().parse().ok()?))
    });
    range.ok_or_else(|| field.error_in("bitRange", &format!("<bitRange> is `{text}`, not of the form [7:4]")))
}
