//! The host's side of the interface. Every argument is checked, and every allocation metered.

#[doc(hidden)]
pub mod direct;

mod designs;
mod diagnosis;
mod editing;
mod files;
mod optimisation;
mod passes;
mod queries;
mod sat;
mod simulation;
mod test_generation;

pub use designs::DesignHandle;
pub use files::Files;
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
    /// The line that `print` has begun, and how many bytes it has been given in all.
    line: String,
    print_bytes: usize,
    messages: u64,
    pub files: Files,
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
            line: String::new(),
            print_bytes: 0,
            messages: 0,
            files: Files::None,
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

    fn show_lines(&mut self, text: &str) -> Result<()> {
        text.lines()
            .try_for_each(|line| self.count_message().map(|()| self.session.note(&clip(line))))
    }

    /// Passes on, as notes, what the plugin has printed and is yet to be shown.
    pub fn show_printed(&mut self) -> Result<()> {
        let (line, printed) = (std::mem::take(&mut self.line), self.printed.contents());
        self.show_lines(&line)?;
        self.show_lines(&String::from_utf8_lossy(&printed))?;
        check_printed(printed.len())
    }
}

fn check_printed(bytes: usize) -> Result<()> {
    let limit = wasi::PRINT_BYTES >> 20;
    let refusal = || Error::Failed(format!("it printed more than the limit of {limit} MiB"));
    if bytes < wasi::PRINT_BYTES { Ok(()) } else { Err(refusal()) }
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

    fn print(&mut self, text: String) -> Served<()> {
        self.print_bytes += text.len();
        served(check_printed(self.print_bytes))?;
        let Some((whole, begun)) = text.rsplit_once('\n') else {
            self.line += &text;
            return Ok(());
        };
        let lines = std::mem::replace(&mut self.line, begun.into()) + whole + "\n";
        served(self.show_lines(&lines))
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
