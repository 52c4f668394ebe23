//! `opposable chips`.

use std::io::{self, Write};

use opposable_chips::stm32::{self, Part, Peripheral};
use opposable_chips::{Circuit, Fpu, MemoryKind, Service};
use opposable_debug::output;
use serde_json::{Value, json};

use super::{Outcome, status};

#[derive(clap::Args)]
pub struct Arguments {
    /// A part to describe, such as STM32F407VG, or a piece of the names to list, with ? and * as wildcards
    pattern: Option<String>,
    /// Print JSON: an object on each line
    #[arg(long)]
    json: bool,
}

pub fn execute(Arguments { pattern, json }: Arguments) -> Outcome {
    let pattern = pattern.unwrap_or_default();
    let mut out = output::stdout();
    match (stm32::find(&pattern), &stm32::matching(&pattern)[..]) {
        (Ok(part), _) => describe(&mut out, &part, json)?,
        (Err(advice), []) => return Err(advice.into()),
        (Err(_), names) => {
            for name in names {
                let part = stm32::find(name)?;
                writeln!(out, "{}", if json { summary_json(&part).to_string() } else { summary(&part) })?;
            }
        }
    }
    out.flush()?;
    Ok(status::SUCCESS)
}

fn fpu_name(part: &Part) -> Option<&'static str> {
    match part.processor.fpu {
        Fpu::None => None,
        Fpu::Single => Some("single"),
        Fpu::Double => Some("double"),
    }
}

fn kind_name(kind: MemoryKind) -> &'static str {
    match kind {
        MemoryKind::Ram => "ram",
        MemoryKind::Rom => "rom",
        MemoryKind::Flash => "flash",
    }
}

fn size_text(bytes: u32) -> String {
    if bytes.is_multiple_of(1024) { format!("{} KiB", bytes / 1024) } else { format!("{bytes} B") }
}

fn summary(part: &Part) -> String {
    let fpu = fpu_name(part).map_or("no FPU".into(), |precision| format!("{precision} FPU"));
    let (flash, ram) = (size_text(part.flash_size()), size_text(part.ram_size()));
    format!("{:15}{:15}{fpu:10}{flash:>10} flash{ram:>10} RAM", part.name, part.processor.name)
}

fn summary_json(part: &Part) -> Value {
    json!({
        "name": part.name,
        "family": format!("STM32{:?}", part.family),
        "cpu": part.processor.name,
        "fpu": fpu_name(part),
        "flash": part.flash_size(),
        "ram": part.ram_size(),
    })
}

fn describe(out: &mut impl Write, part: &Part, json: bool) -> io::Result<()> {
    let mut circuit = part.circuit(stm32::USUAL_CRYSTAL_HZ);
    circuit.memories.sort_by_key(|memory| memory.address);
    if json {
        return writeln!(out, "{}", details_json(part, &circuit));
    }
    let processor = &part.processor;
    writeln!(out, "{}", summary(part))?;
    writeln!(
        out,
        "{} interrupts, {} priority bits, {} MPU regions, device ID {:#05x}",
        processor.interrupts,
        processor.priority_bits,
        processor.mpu_regions,
        part.device_id()
    )?;
    writeln!(out, "\nMemories")?;
    let mut line = |name: &str, address: u32, size: u32, what: &str| {
        writeln!(out, "  {name:16}{address:#010x}{:>10}  {what}", size_text(size))
    };
    for memory in &circuit.memories {
        line(memory.name, memory.address, memory.size, kind_name(memory.kind))?;
    }
    for alias in &circuit.aliases {
        line("(alias)", alias.address, alias.size, &format!("shows {:#010x}", alias.target))?;
    }
    writeln!(out, "\nPeripherals")?;
    for peripheral in &part.peripherals {
        let service = match peripheral.service(&circuit) {
            Service::Model(name) => name,
            Service::StoresAsTheChipDoes => "gives the device ID, and only stores the rest",
            Service::OnlyStores => "only stores",
        };
        writeln!(out, "  {:16}{:#010x}  {service}", peripheral.name, peripheral.address)?;
    }
    Ok(())
}

fn details_json(part: &Part, circuit: &Circuit) -> Value {
    let memories = circuit.memories.iter().map(
        |it| json!({"name": it.name, "address": it.address, "size": it.size, "kind": kind_name(it.kind)}),
    );
    let aliases =
        circuit.aliases.iter().map(|it| json!({"address": it.address, "size": it.size, "target": it.target}));
    let peripheral = |it: &Peripheral| {
        let model = if let Service::Model(name) = it.service(circuit) { Some(name) } else { None };
        json!({"name": it.name, "address": it.address, "size": it.size, "model": model})
    };
    let mut details = summary_json(part);
    details["device_id"] = part.device_id().into();
    details["interrupts"] = part.processor.interrupts.into();
    details["priority_bits"] = part.processor.priority_bits.into();
    details["mpu_regions"] = part.processor.mpu_regions.into();
    details["memories"] = memories.collect();
    details["aliases"] = aliases.collect();
    details["peripherals"] = part.peripherals.iter().map(peripheral).collect();
    details
}
