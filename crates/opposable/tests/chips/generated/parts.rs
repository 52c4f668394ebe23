use opposable::machine::{Engine, Machine};
use opposable_chips::stm32::{self, Family};
use opposable_testkit::parallel_map;

use super::load;

#[test]
fn every_part_is_built_and_reset() {
    parallel_map(&Vec::from_iter(stm32::names()), |name| {
        let part = stm32::find(name).unwrap();
        let mut machine = Machine::builder().chip(name).engine(Engine::Interpreter).build().unwrap();
        // Flash is erased, so there is nothing to start from.
        let vectors = [0x2000_0400_u32, 0x0800_0009].map(u32::to_le_bytes);
        machine.write(0x0800_0000, vectors.as_flattened()).unwrap();
        machine.reset().unwrap();
        assert_eq!(
            (machine.register("pc").unwrap(), machine.cpu_name()),
            (0x0800_0008, part.processor.name),
            "{name}"
        );

        let erased = if [Family::L0, Family::L1].contains(&part.family) { 0 } else { u32::MAX };
        assert_eq!(machine.read_u32(0x0800_1000).unwrap(), erased, "{name}");
        let idcode = match part.family {
            Family::C0 | Family::F0 | Family::G0 | Family::L0 => 0x4001_5800,
            Family::H7 => 0x5c00_1000,
            _ => 0xe004_2000,
        };
        assert_eq!(load(&mut machine, idcode), part.idcode, "{name}");
        assert_eq!(machine.take_warnings(), [""; 0], "{name}");
        for peripheral in &part.peripherals {
            load(&mut machine, peripheral.address);
        }
    });
}
