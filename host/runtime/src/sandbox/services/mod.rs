//! The host's side of the interface. Every argument is checked, and every allocation metered.

mod designs;
mod diagnosis;
mod optimisation;
mod sat;
mod simulation;
mod test_generation;

pub use designs::DesignHandle;
pub use sat::SolverHandle;
pub use simulation::SimulatorHandle;

use super::bindings::kensa::dft::{session, types};
use super::meter::Meter;
use super::wasi;
use kensa_core::profile::Call;
use kensa_core::{Catalogue, Design, Error, Result, Session};
use kensa_model::{Fault, Netlist};
use wasmtime::component::ResourceTable;
use wasmtime_wasi::p2::pipe::MemoryOutputPipe;
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

/// What a service returns. An error ends the pass.
type Served<T> = wasmtime::Result<T>;

/// The state of one call into a plugin.
pub struct Host {
    pub session: Session,
    catalogue: Catalogue,
    /// The plugin's memories and tables.
    pub own_memory: Meter,
    /// What the host holds for it.
    held_memory: Meter,
    table: ResourceTable,
    wasi: WasiCtx,
    printed: MemoryOutputPipe,
    messages: u64,
    /// The pass's own design, as the plugin last left it.
    design: Design,
}

/// Ends the pass because of something that the plugin asked.
fn refuse<T>(problem: impl Into<String>) -> Served<T> {
    Err(Error::Failed(problem.into()).into())
}

/// Turns any of the host's errors into one that ends the pass.
fn served<T>(result: std::result::Result<T, impl Into<Error>>) -> Served<T> {
    result.map_err(|error| error.into().into())
}

/// The start of a plugin's message, short enough to show.
pub fn clip(message: &str) -> String {
    message
        .char_indices()
        .nth(2000)
        .map_or(message.into(), |(end, _)| format!("{}...", &message[..end]))
}

/// The faults, if the netlist has their lines.
fn checked_faults(
    netlist: &Netlist,
    faults: impl IntoIterator<Item = types::Fault>,
) -> Served<Vec<Fault>> {
    let check = |fault: Fault| match fault.line.exists_in(netlist) {
        true => Ok(fault),
        false => refuse(format!(
            "it asked about a line that the netlist does not have: {:?}",
            fault.line
        )),
    };
    faults.into_iter().map(Fault::from).map(check).collect()
}

impl Host {
    pub fn new(session: Session, catalogue: Catalogue) -> Self {
        let printed = MemoryOutputPipe::new(wasi::PRINT_BYTES);
        let mut table = ResourceTable::new();
        table.set_max_capacity(100_000);
        Host {
            own_memory: Meter::new(session.limits.memory),
            held_memory: Meter::new(session.limits.memory),
            wasi: wasi::context(session.seed, &printed),
            session,
            catalogue,
            table,
            printed,
            messages: 0,
            design: Design::default(),
        }
    }

    /// Times a service for `--profile`, until the result is dropped.
    fn call(&self, service: &'static str) -> Option<Call> {
        Some(self.session.profile.as_ref()?.call(service))
    }

    fn count_message(&mut self) -> Result<()> {
        self.messages += 1;
        let limit = self.session.limits.messages;
        if self.messages > limit {
            return Err(Error::Failed(format!(
                "it logged more than the limit of {limit} messages; raise it with --plugin-log"
            )));
        }
        Ok(())
    }

    /// Passes on, as notes, what the plugin wrote to its standard output and error.
    pub fn show_printed(&mut self) -> Result<()> {
        let printed = self.printed.contents();
        for line in String::from_utf8_lossy(&printed).lines() {
            self.count_message()?;
            self.session.note(&clip(line));
        }
        if printed.len() >= wasi::PRINT_BYTES {
            return Err(Error::Failed(format!(
                "it printed more than the limit of {} MiB",
                wasi::PRINT_BYTES >> 20
            )));
        }
        Ok(())
    }
}

impl WasiView for Host {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

impl types::Host for Host {}

impl session::Host for Host {
    fn seed(&mut self) -> Served<u64> {
        Ok(self.session.seed)
    }

    fn note(&mut self, message: String) -> Served<()> {
        served(self.count_message().map(|()| self.session.note(&clip(&message).replace('\n', " "))))
    }

    fn warn(&mut self, message: String) -> Served<()> {
        served(self.count_message().map(|()| self.session.warn(&clip(&message).replace('\n', " "))))
    }

    fn progress(&mut self, stage: String, done: u64, total: u64) -> Served<()> {
        served(self.session.control.step(
            &kensa_formats::excerpt(&stage),
            done.min(total) as usize,
            total as usize,
        ))
    }

    fn panicked(&mut self, message: String) -> Served<()> {
        refuse(format!("it panicked: {}", clip(&message)))
    }
}
