//! Makes `println!` and `dbg!` show in a module for `wasm32-unknown-unknown`.
//!
//! There the standard library throws away what is printed, and stable Rust has no hook for it. All
//! such macros end in one of two functions, whose bodies become calls of one that the SDK exports
//! with the same signature. The result is validated and sandboxed like any other module.

use wasm_encoder::{CodeSection, Function, Module, RawSection};
use wasmparser::{ExternalKind, KnownCustom, Name, Parser, Payload, TypeRef};

const PRINTERS: [&str; 2] = ["std::io::stdio::_print", "std::io::stdio::_eprint"];
const RECEIVER: &str = "kensa_print";

/// What the rewriting needs to know of a module's functions.
#[derive(Default)]
struct Functions {
    /// The number of parameters of each type.
    parameters: Vec<usize>,
    /// The type of each function, those that are imported first.
    types: Vec<u32>,
    imported: u32,
    printers: Vec<u32>,
    receiver: Option<u32>,
}

fn survey(module: &[u8]) -> wasmparser::Result<Functions> {
    let mut found = Functions::default();
    for payload in Parser::new(0).parse_all(module) {
        match payload? {
            Payload::TypeSection(types) => {
                for signature in types.into_iter_err_on_gc_types() {
                    found.parameters.push(signature?.params().len());
                }
            }
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    if let TypeRef::Func(signature) = import?.ty {
                        found.types.push(signature);
                        found.imported += 1;
                    }
                }
            }
            Payload::FunctionSection(own) => {
                found.types.extend(own.into_iter().collect::<wasmparser::Result<Vec<_>>>()?);
            }
            Payload::ExportSection(exports) => {
                let mut exports = exports.into_iter().map_while(Result::ok);
                let receiver =
                    exports.find(|own| own.name == RECEIVER && own.kind == ExternalKind::Func);
                found.receiver = receiver.map(|export| export.index);
            }
            Payload::CustomSection(section) => {
                let KnownCustom::Name(subsections) = section.as_known() else { continue };
                for subsection in subsections.into_iter().map_while(Result::ok) {
                    let Name::Function(names) = subsection else { continue };
                    let printers = names.into_iter().map_while(Result::ok).filter(|naming| {
                        naming.name.contains("print")
                            && PRINTERS
                                .contains(&&*format!("{:#}", rustc_demangle::demangle(naming.name)))
                    });
                    found.printers.extend(printers.map(|naming| naming.index).take(PRINTERS.len()));
                }
            }
            _ => {}
        }
    }
    Ok(found)
}

/// The module with its printing sent to the SDK; `None` if it prints nothing, or has no names.
pub fn redirected(module: &[u8]) -> Option<Vec<u8>> {
    let Functions { parameters, types, imported, mut printers, receiver } = survey(module).ok()?;
    let signature = types.get(receiver? as usize)?;
    printers.retain(|&printer| types.get(printer as usize) == Some(signature));
    printers.first()?;
    let mut call = Function::new([]);
    for parameter in 0..*parameters.get(*signature as usize)? {
        call.instructions().local_get(parameter as u32);
    }
    call.instructions().call(receiver?).end();
    let (mut result, mut code, mut bodies) = (Module::new(), CodeSection::new(), 0);
    for payload in Parser::new(0).parse_all(module) {
        match payload.ok()? {
            Payload::CodeSectionStart { count, .. } => bodies = count,
            Payload::CodeSectionEntry(body) => {
                match printers.contains(&(imported + code.len())) {
                    true => code.function(&call),
                    false => code.raw(body.as_bytes()),
                };
                if code.len() == bodies {
                    result.section(&code);
                }
            }
            other => {
                if let Some((id, range)) = other.as_section() {
                    let data = module.get(range.start as usize..range.end as usize)?;
                    result.section(&RawSection { id, data });
                }
            }
        }
    }
    Some(result.finish())
}
