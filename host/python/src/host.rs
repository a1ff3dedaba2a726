//! The plugin host as Python holds it, and the running of a pass that is written in Python.

use crate::exceptions;
use crate::waiting::{Event, Mailbox, TICK, locked};
use kensa_core::{Catalogue, Context};
use kensa_model::{Params, Report};
use kensa_runtime::direct::{self, DesignHandle};
use kensa_runtime::{Design, Error, Result, Session};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use wasmtime::component::Resource;

/// Frees the resource with this number.
pub type Release = fn(&mut direct::Host, u32) -> wasmtime::Result<()>;

/// A host, shared by its handles and by the work that runs on it.
pub struct Link {
    services: Mutex<direct::Host>,
    pub mailbox: Arc<Mailbox>,
    /// Whether it serves a job. One that serves a pass is cancelled for good with that pass's job.
    is_outermost: bool,
    /// Resources that Python has let go of. It may do so at any time, so they are freed later.
    released: Mutex<Vec<(Release, u32)>>,
}

/// A call that would have ended a sandboxed pass.
pub fn breach(error: wasmtime::Error) -> PyErr {
    exceptions::ContractError::new_err(error.root_cause().to_string())
}

impl Link {
    /// A host that holds `design`, and the number of that resource.
    pub fn new(
        mut services: direct::Host,
        design: Design,
        mailbox: Arc<Mailbox>,
        is_outermost: bool,
    ) -> PyResult<(Arc<Self>, u32)> {
        let number = services.lend(design).map_err(breach)?.rep();
        let (services, released) = (Mutex::new(services), Mutex::default());
        Ok((Arc::new(Link { services, mailbox, is_outermost, released }), number))
    }

    /// Gives `work` the host, once any earlier work that was interrupted has let go of it.
    pub fn work<T: Send + 'static>(
        self: &Arc<Self>,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut direct::Host) -> wasmtime::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let link = Arc::clone(self);
        let outcome = self.mailbox.wait(listener, move |abandoned| {
            let mut services = locked(&link.services);
            if link.is_outermost {
                link.mailbox.cancelled.store(false, Ordering::SeqCst);
            }
            if abandoned.load(Ordering::SeqCst) {
                return Err(wasmtime::Error::msg("interrupted"));
            }
            let released = std::mem::take(&mut *locked(&link.released));
            released
                .into_iter()
                .try_for_each(|(release, number)| release(&mut services, number))?;
            work(&mut services)
        });
        outcome?.map_err(breach)
    }
}

/// A design, a simulator or another resource of a host.
#[pyclass(frozen, module = "kensa._native")]
pub struct Handle {
    pub link: Arc<Link>,
    pub number: u32,
    /// None for the design that the host was made for, which lasts as long as it does.
    pub release: Option<Release>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        locked(&self.link.released).extend(self.release.map(|release| (release, self.number)));
    }
}

/// The services of the plugin interface, and the design that they were made for.
#[pyclass(frozen, module = "kensa._native")]
pub struct Host {
    pub link: Arc<Link>,
    pub design: u32,
}

#[pymethods]
impl Host {
    fn design(&self) -> Handle {
        Handle { link: Arc::clone(&self.link), number: self.design, release: None }
    }

    fn call<'py>(
        &self,
        listener: &Bound<'py, PyAny>,
        service: &str,
        arguments: &Bound<'py, PyTuple>,
    ) -> PyResult<Bound<'py, PyAny>> {
        crate::services::call(&self.link, listener, service, arguments)
    }
}

/// A pipeline has come to a pass that is written in Python.
pub struct PassRequest {
    name: String,
    params: Params,
    design: Design,
    session: Session,
    catalogue: Catalogue,
    /// Takes the report as JSON, and the design that the pass left.
    reply: Sender<Result<(String, Design)>>,
}

impl PassRequest {
    /// Has Python's thread run the pass, and waits for it.
    pub fn ask(
        mailbox: &Mailbox,
        name: &str,
        context: &mut Context<'_>,
        catalogue: &Catalogue,
    ) -> Result<Report> {
        let (reply, replies) = channel();
        mailbox.post(Event::Pass(Box::new(PassRequest {
            name: name.into(),
            params: context.params.clone(),
            design: context.design.clone(),
            session: context.session.clone(),
            catalogue: catalogue.clone(),
            reply,
        })));
        let (json, design) = loop {
            match replies.recv_timeout(TICK) {
                Ok(outcome) => break outcome?,
                Err(RecvTimeoutError::Timeout) => context.session.control.check()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::Failed("it was interrupted".into()));
                }
            }
        };
        *context.design = design;
        Ok(serde_json::from_str(&json)
            .map_err(|cause| format!("its report is unreadable: {cause}"))?)
    }

    /// Runs the pass. A `kensa.Error` fails it; any other exception goes on to Python's caller.
    pub fn serve(self, mailbox: &Arc<Mailbox>, listener: &Bound<'_, PyAny>) -> PyResult<()> {
        let PassRequest { name, params, design, session, catalogue, reply } = self;
        let services = direct::Host::new(session, catalogue);
        let (link, design) = Link::new(services, design, Arc::clone(mailbox), false)?;
        let host = Host { link: Arc::clone(&link), design };
        let py = listener.py();
        let outcome = match listener.call_method1("run_pass", (name, params.0, host)) {
            Ok(report) => {
                let own = Resource::<DesignHandle>::new_own(design);
                Ok((report.extract()?, link.work(listener, move |host| host.design_of(&own))?))
            }
            Err(raised) if raised.is_instance_of::<exceptions::Error>(py) => {
                Err(Error::Failed(raised.value(py).to_string()))
            }
            Err(raised) => return Err(raised),
        };
        _ = reply.send(outcome);
        Ok(())
    }
}
