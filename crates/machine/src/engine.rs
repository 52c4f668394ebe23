//! The choice between the interpreter and the translator.

use opposable_cpu::interp::Interpreter;
use opposable_cpu::memory::{Backing, Window};
use opposable_cpu::{Cpu, Host, Trap};
use opposable_jit::{Jit, RunGuard};

use opposable_image::text::io_cause;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineKind {
    Interpreter,
    Translator,
}

impl Default for EngineKind {
    /// The translator, on the hosts that have it.
    fn default() -> Self {
        let translates = cfg!(all(target_os = "linux", target_arch = "x86_64"));
        if translates { EngineKind::Translator } else { EngineKind::Interpreter }
    }
}

pub(crate) enum Engine {
    Interpreter(Box<Interpreter>),
    Translator(Box<Jit>),
}

impl Engine {
    pub fn interpreter() -> (Engine, Backing) {
        (Engine::Interpreter(Box::default()), Backing::Heap)
    }

    /// The translator and the memory that it needs, or why the host does not allow them.
    pub fn translator() -> Result<(Engine, Backing), String> {
        let jit = Jit::new().map_err(|why| why.to_string())?;
        let window = Window::reserve()
            .map_err(|error| format!("4 GiB of address space cannot be reserved ({})", io_cause(&error)))?;
        Ok((Engine::Translator(Box::new(jit)), Backing::Window(window)))
    }

    pub fn kind(&self) -> EngineKind {
        match self {
            Engine::Interpreter(_) => EngineKind::Interpreter,
            Engine::Translator(_) => EngineKind::Translator,
        }
    }

    /// To be called as each run begins. The guard must last until it ends.
    #[inline]
    pub fn prepare(&mut self) -> RunGuard {
        if let Engine::Translator(jit) = self {
            jit.begin_run();
        }
        RunGuard::begin()
    }

    #[inline]
    pub fn run(&mut self, cpu: &mut Cpu, host: &mut impl Host, limit: u64) -> Result<(), Trap> {
        match self {
            Engine::Interpreter(interpreter) => interpreter.run(cpu, host, limit),
            Engine::Translator(jit) => jit.run(cpu, host, limit),
        }
    }

    pub fn collect_tallies(&mut self, cpu: &mut Cpu) {
        if let Engine::Translator(jit) = self {
            jit.collect_tallies(cpu);
        }
    }
}
