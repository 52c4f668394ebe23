//! A processor with one of the two engines.

use opposable_cpu::interp::{Interpreter, step};
use opposable_cpu::memory::{Backing, Contents, CpuBox, Permissions, Span, Window};
use opposable_cpu::system::Settings;
use opposable_cpu::{Cpu, Host, Trap};
use opposable_isa::Core;
use opposable_jit::Jit;

pub struct Rig {
    engine: Engine,
    pub cpu: CpuBox<Cpu>,
}

enum Engine {
    /// The interpreter without its cache and its threaded code.
    Steps,
    Interpreter(Box<Interpreter>),
    Translator(Box<Jit>),
}

impl Rig {
    pub fn stepped(core: Core, settings: Settings) -> Rig {
        Rig { engine: Engine::Steps, cpu: Cpu::new(core, settings, Backing::Heap) }
    }

    pub fn interpreted(core: Core, settings: Settings) -> Rig {
        Rig { engine: Engine::Interpreter(Box::default()), cpu: Cpu::new(core, settings, Backing::Heap) }
    }

    pub fn translated(core: Core, settings: Settings) -> Rig {
        let window = Window::reserve().expect("there is address space for a guest");
        // Early enough that short runs see both kinds of translation, and the change from one to the other.
        let jit = Jit::optimising_after(6).expect("this host has the translator");
        Rig {
            engine: Engine::Translator(Box::new(jit)),
            cpu: Cpu::new(core, settings, Backing::Window(window)),
        }
    }

    pub fn map(&mut self, address: u32, permissions: Permissions, bytes: &[u8]) {
        let span = Span::new(address, bytes.len() as u64);
        self.cpu.memory.map(span, permissions, Contents::Ram).expect("the layout has no overlaps");
        self.write(address, bytes);
    }

    pub fn write(&mut self, address: u32, bytes: &[u8]) {
        self.cpu.write_memory(address, bytes).expect("it is mapped");
    }

    pub fn read(&self, address: u32, size: u32) -> Vec<u8> {
        let mut bytes = vec![0; size as usize];
        self.cpu.memory.read(address, &mut bytes).expect("it is mapped");
        bytes
    }

    pub fn run(&mut self, host: &mut impl Host, limit: u64) -> Result<(), Trap> {
        self.cpu.attention = false;
        self.cpu.effort = 0;
        match &mut self.engine {
            Engine::Steps => {
                self.cpu.memory.take_stale_code();
                step(&mut self.cpu, host)
            }
            Engine::Interpreter(interpreter) => interpreter.run(&mut self.cpu, host, limit),
            Engine::Translator(jit) => jit.run(&mut self.cpu, host, limit),
        }
    }

    pub fn collect_tallies(&mut self) {
        if let Engine::Translator(jit) = &mut self.engine {
            jit.collect_tallies(&mut self.cpu);
        }
    }
}
