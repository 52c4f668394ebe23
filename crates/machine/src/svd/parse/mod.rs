//! Reads CMSIS-SVD files, as vendors write them. An element that has a flaw is left out, and the rest is kept.

mod register;

use std::path::Path;

use rustc_hash::FxHashSet;

use super::arrays::{self, PLACEHOLDER};
use super::derivation::Resolver;
use super::element::{Element, parse_number};
use super::problem::{Fallible, Flaws, Problem};
use super::xml::{Document, MAX_ITEMS, NodeId, too_many_items};
use super::{Chip, Kind, Peripheral, Processor, Register};
use opposable_image::text::{self, io_cause, printable};
use register::Defaults;

const MAX_FILE_SIZE: u64 = 64 << 20;
/// The longest name. A register's includes the names of the clusters around it.
const MAX_NAME_SIZE: usize = 256;
const MAX_CLUSTER_DEPTH: usize = 16;
/// Where what the processor serves itself begins: the two bit-band aliases, and its own registers.
const PROCESSOR_AREAS: [u64; 3] = [0x2200_0000, 0x4200_0000, 0xe000_0000];

impl Chip {
    /// Reads an SVD file. An error names the file, the line and the cause.
    pub fn open(path: &Path) -> Result<Chip, String> {
        let bytes = text::read_limited(path, MAX_FILE_SIZE).map_err(|error| io_cause(&error));
        let chip = bytes.and_then(|bytes| Chip::parse(&text::decode(&bytes)));
        let with_file = |cause: &String| format!("{}: {cause}", printable(&path.to_string_lossy()));
        let chip = chip.map_err(|cause| with_file(&cause))?;
        Ok(Chip { flaws: chip.flaws.iter().map(with_file).collect(), ..chip })
    }

    /// Reads the text of an SVD file.
    pub fn parse(text: &str) -> Result<Chip, String> {
        let document = Document::parse(text).map_err(|problem| problem.describe(text))?;
        let mut reader = Reader { resolver: Resolver::new(&document), items: 0, flaws: Flaws::default() };
        let chip = reader.device(&document).map_err(|problem| problem.describe(text))?;
        let flaws = reader.flaws.warnings(text);
        if chip.peripherals.is_empty() {
            let empty =
                Problem::fatal(document.nodes[Document::ROOT].offset, "the device has no peripherals");
            return Err(flaws.into_iter().next().unwrap_or_else(|| empty.describe(text)));
        }
        Ok(Chip { flaws, ..chip })
    }

    /// The mistakes in the file that cost only a part of it, each with its line.
    pub fn flaws(&self) -> &[String] {
        &self.flaws
    }
}

/// The peripheral or cluster that holds a list of registers.
struct Scope<'s> {
    peripheral: &'s str,
    address: u64,
    /// The names of the clusters around it, each with a dot after it.
    prefix: String,
    depth: usize,
    defaults: Defaults,
}

struct Reader<'a> {
    resolver: Resolver<'a>,
    items: u64,
    flaws: Flaws,
}

impl<'a> Reader<'a> {
    fn device(&mut self, document: &Document) -> Fallible<Chip> {
        let device = Element::new(document, vec![&document.nodes[Document::ROOT]]);
        let defaults = Defaults::of_device(&device, &mut self.flaws)?;
        let mut chip = Chip::default();
        for node in self.resolver.element(Document::ROOT)?.members(&["peripheral"]) {
            self.member(node, &[], |reader, element| {
                reader.peripheral(element, defaults, &mut chip.peripherals)
            })?;
        }
        if let Some(&cpu) = device.members(&["cpu"]).first() {
            let interrupts = document.nodes.iter().filter(|node| node.tag == "interrupt");
            let highest = interrupts.filter_map(|node| parse_number(node.text("value")?)).max();
            let lines_used = highest.map_or(0, |highest| highest.saturating_add(1));
            let cpu = Element::new(document, vec![&document.nodes[cpu]]);
            chip.processor = Processor::read(&cpu, lines_used, &mut self.flaws)?;
        }
        Ok(chip)
    }

    /// Calls `read` for the element at `node`, and notes a flaw in it. `path` is the start of its full name.
    fn member(
        &mut self,
        node: NodeId,
        path: &[&str],
        read: impl FnOnce(&mut Self, &Element<'a>) -> Fallible<()>,
    ) -> Fallible<()> {
        let result = self.resolver.element(node).and_then(|element| read(self, &element));
        let node = self.resolver.node(node);
        let cost = || match node.text("name").filter(|name| name.len() <= MAX_NAME_SIZE) {
            Some(name) => format!("{}{name} is left out", path.concat()),
            None => format!("the <{}> is left out", node.tag),
        };
        self.flaws.tolerate(result, cost).map(drop)
    }

    fn count_items(&mut self, element: &Element, count: u64) -> Fallible<()> {
        self.items = self.items.saturating_add(count);
        if self.items > MAX_ITEMS {
            Err(Problem::fatal(element.offset_of("dim"), too_many_items()))
        } else {
            Ok(())
        }
    }

    /// The name of each element of an array, after the `prefix`, and its distance from the first.
    fn instances(&mut self, element: &Element, prefix: &str) -> Fallible<Vec<(String, u64)>> {
        let name = element.required_text("name")?;
        let whole_name = |name: &str| match prefix.len() + name.len() {
            ..=MAX_NAME_SIZE => Ok([prefix, name].concat()),
            _ => {
                let cause = format!("a name is longer than {MAX_NAME_SIZE} bytes");
                Err(Problem::fatal(element.offset_of("name"), cause))
            }
        };
        let (pattern, count) = match element.number("dim")? {
            Some(count) if name.contains(PLACEHOLDER) => (name.to_owned(), count),
            // Some generators leave the placeholder out. What only inherits `dim` is like one element of its base.
            Some(count @ 2..) if element.has_own("dim") => (format!("{name}[{PLACEHOLDER}]"), count),
            _ => return self.count_items(element, 1).and_then(|()| Ok(vec![(whole_name(name)?, 0)])),
        };
        self.count_items(element, count)?;
        let step = if count > 1 { element.required_number("dimIncrement")? } else { 0 };
        let instance = |(number, index): (u64, String)| {
            Ok((whole_name(&pattern.replacen(PLACEHOLDER, &index, 1))?, number.saturating_mul(step)))
        };
        (0..count).zip(arrays::indexes(element.text("dimIndex"))).map(instance).collect()
    }

    fn peripheral(
        &mut self,
        element: &Element,
        defaults: Defaults,
        all: &mut Vec<Peripheral>,
    ) -> Fallible<()> {
        let base = element.required_number("baseAddress")?;
        let defaults = defaults.overridden_by(element, &mut self.flaws)?;
        for (name, distance) in self.instances(element, "")? {
            let address = address(element, "baseAddress", base.saturating_add(distance))?.into();
            let mut blocks = Vec::new();
            for node in element.members(&["addressBlock"]) {
                self.member(node, &[], |reader, block| {
                    reader.count_items(block, 1)?;
                    blocks.extend(address_block(block, address)?);
                    Ok(())
                })?;
            }
            let scope = Scope { peripheral: &name, address, prefix: String::new(), depth: 0, defaults };
            let mut registers = Vec::new();
            self.registers(element, &scope, &mut registers)?;
            // The peripheral's own clusters come first, so their registers replace inherited ones of the same name
            // and address.
            let mut seen = FxHashSet::default();
            registers.retain(|register| seen.insert((register.name.clone(), register.address)));
            registers.shrink_to_fit();
            all.push(Peripheral { name, blocks, kind: Kind::Unmodelled, registers: registers.into() });
        }
        Ok(())
    }

    /// Adds the registers of a peripheral or a cluster.
    fn registers(&mut self, holder: &Element, scope: &Scope, all: &mut Vec<Register>) -> Fallible<()> {
        if scope.depth > MAX_CLUSTER_DEPTH {
            let cause = format!("clusters are nested more than {MAX_CLUSTER_DEPTH} deep");
            return Err(Problem::fatal(holder.offset(), cause));
        }
        for node in holder.members(&["register", "cluster"]) {
            self.member(node, &[scope.peripheral, ".", &scope.prefix], |reader, element| {
                reader.register_or_cluster(element, scope, all)
            })?;
        }
        Ok(())
    }

    fn register_or_cluster(
        &mut self,
        element: &Element,
        scope: &Scope,
        all: &mut Vec<Register>,
    ) -> Fallible<()> {
        let start = scope.address.saturating_add(element.required_number("addressOffset")?);
        let defaults = scope.defaults.overridden_by(element, &mut self.flaws)?;
        let register = match element.tag() {
            "register" => Some(self.register(element, scope, defaults)?),
            _ => None,
        };
        for (name, distance) in self.instances(element, &scope.prefix)? {
            let address = address(element, "addressOffset", start.saturating_add(distance))?;
            if let Some(register) = &register {
                all.push(Register { name, address, ..register.clone() });
            } else {
                let (address, prefix, depth) = (address.into(), name + ".", scope.depth + 1);
                self.registers(element, &Scope { address, prefix, depth, defaults, ..*scope }, all)?;
            }
        }
        Ok(())
    }
}

/// The start and the size of a block, unless the peripheral does not answer there.
fn address_block(block: &Element, base: u64) -> Fallible<Option<(u32, u64)>> {
    let start = base.saturating_add(block.required_number("offset")?);
    let size = block.number("size")?.filter(|_| block.text("usage") != Some("reserved"));
    // A size may be far too large, as when it is a negative number that has wrapped round.
    let limit = PROCESSOR_AREAS.into_iter().find(|&area| area > start).unwrap_or(1 << 32);
    Ok(u32::try_from(start).ok().zip(size).map(|(start, size)| (start, size.min(limit - u64::from(start)))))
}

fn address(element: &Element, tag: &str, value: u64) -> Fallible<u32> {
    u32::try_from(value)
        .map_err(|_| element.flaw_in(tag, format!("the address {value:#x} does not fit in 32 bits")))
}
