//! How the plugin interface's values look in Python, here as in the sandbox: a record is a tuple,
//! an enum's case its name, and a variant's case its name with its value.

use crate::exceptions;
use crate::host::{Handle, Link};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};
use pyo3::{IntoPyObjectExt, intern};
use std::sync::Arc;
use wasmtime::component::Resource;

pub type Object<'py> = Bound<'py, PyAny>;

/// A value that crosses. `link` is the host that its resources belong to.
pub trait Cross: Sized + Send + 'static {
    fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self>;

    fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>>;

    fn take_list(list: &Object<'_>, link: &Arc<Link>) -> PyResult<Vec<Self>> {
        take_each(list, link)
    }

    fn give_list<'py>(list: Vec<Self>, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
        let items = list.into_iter().map(|item| item.give(py, link));
        Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
    }
}

fn take_each<T: Cross>(list: &Object<'_>, link: &Arc<Link>) -> PyResult<Vec<T>> {
    if list.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err("expected a list, not one text"));
    }
    list.try_iter()?.map(|item| T::take(&item?, link)).collect()
}

/// The `N` parts of a tuple.
pub fn parts<'py, const N: usize>(tuple: &Object<'py>) -> PyResult<[Object<'py>; N]> {
    let parts = tuple.try_iter()?.take(N + 1).collect::<PyResult<Vec<_>>>()?;
    parts.try_into().map_err(|_| PyTypeError::new_err(format!("expected a tuple of {N} values")))
}

pub fn unknown_word(word: &str, words: &[&str]) -> PyErr {
    PyValueError::new_err(format!("{word:?} is not one of {}", words.join(", ")))
}

macro_rules! as_python_does {
    () => {
        fn take(object: &Object<'_>, _: &Arc<Link>) -> PyResult<Self> {
            object.extract()
        }

        fn give<'py>(self, py: Python<'py>, _: &Arc<Link>) -> PyResult<Object<'py>> {
            self.into_bound_py_any(py)
        }
    };
    ($($plain:ty),+) => { $(impl Cross for $plain { as_python_does!(); })+ };
}

as_python_does!(u32, i32, i64, f32, f64, String);

/// 0 and 1 will do, as they do in the sandbox; 2, which is X, will not.
impl Cross for bool {
    fn take(object: &Object<'_>, _: &Arc<Link>) -> PyResult<Self> {
        object.extract().or_else(|refusal: PyErr| match object.extract::<u8>() {
            Ok(bit @ (0 | 1)) => Ok(bit == 1),
            _ => Err(refusal),
        })
    }

    fn give<'py>(self, py: Python<'py>, _: &Arc<Link>) -> PyResult<Object<'py>> {
        self.into_bound_py_any(py)
    }
}

/// Lists of words are large, and cross whole as `array("Q")`.
impl Cross for u64 {
    as_python_does!();

    fn take_list(list: &Object<'_>, link: &Arc<Link>) -> PyResult<Vec<Self>> {
        if !list
            .getattr(intern!(list.py(), "typecode"))
            .and_then(|code| code.eq("Q"))
            .unwrap_or(false)
        {
            return take_each(list, link);
        }
        let bytes = list.call_method0("tobytes")?.cast_into::<PyBytes>()?;
        Ok(bytes.as_bytes().as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)).collect())
    }

    fn give_list<'py>(list: Vec<Self>, py: Python<'py>, _: &Arc<Link>) -> PyResult<Object<'py>> {
        let bytes = PyBytes::new_with(py, size_of_val(&list[..]), |bytes| {
            for (place, word) in bytes.as_chunks_mut().0.iter_mut().zip(list) {
                *place = word.to_ne_bytes();
            }
            Ok(())
        })?;
        py.import("array")?.call_method1("array", ("Q", bytes))
    }
}

impl<T: Cross> Cross for Vec<T> {
    fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
        T::take_list(object, link)
    }

    fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
        T::give_list(self, py, link)
    }
}

impl<T: Cross> Cross for Option<T> {
    fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
        (!object.is_none()).then(|| T::take(object, link)).transpose()
    }

    fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
        self.map_or(Ok(py.None().into_bound(py)), |value| value.give(py, link))
    }
}

impl<T: Cross> Cross for Result<T, String> {
    fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
        T::take(object, link).map(Ok)
    }

    fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
        self.map_err(exceptions::Error::new_err)?.give(py, link)
    }
}

/// No arguments, or no answer.
impl Cross for () {
    fn take(object: &Object<'_>, _: &Arc<Link>) -> PyResult<Self> {
        parts(object).map(|[]| ())
    }

    fn give<'py>(self, py: Python<'py>, _: &Arc<Link>) -> PyResult<Object<'py>> {
        Ok(py.None().into_bound(py))
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $First:ident $($part:ident $Part:ident)*) => {
        impl<$First: Cross, $($Part: Cross),*> Cross for ($First, $($Part),*) {
            fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
                let [$first, $($part),*] = parts(object)?;
                Ok((Cross::take(&$first, link)?, $(Cross::take(&$part, link)?),*))
            }

            fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
                let ($first, $($part),*) = self;
                Ok(PyTuple::new(py, [$first.give(py, link)?, $($part.give(py, link)?),*])?.into_any())
            }
        }
        tuples!($($part $Part)*);
    };
}

tuples!(a A b B c C d D e E f F g G h H i I);

/// A resource of the interface.
pub trait Held: 'static {
    fn release(host: &mut kensa_runtime::direct::Host, number: u32) -> wasmtime::Result<()>;
}

impl<T: Held> Cross for Resource<T> {
    fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
        let handle = object.cast::<Handle>()?.get();
        if !Arc::ptr_eq(&handle.link, link) {
            return Err(exceptions::ContractError::new_err(
                "the two designs must be forks made inside one pass",
            ));
        }
        Ok(Resource::new_own(handle.number))
    }

    fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
        Handle { link: Arc::clone(link), number: self.rep(), release: Some(T::release) }
            .into_bound_py_any(py)
    }
}

/// Makes the interface's own types cross.
macro_rules! shapes {
    ($($shape:ident $interface:ident::$name:ident $body:tt)*) => {
        $(shapes!(@$shape $interface::$name $body);)*
    };
    (@resource $interface:ident::$name:ident ($methods:ident)) => {
        impl Held for $interface::$name {
            fn release(host: &mut Host, number: u32) -> wasmtime::Result<()> {
                $interface::$methods::drop(host, Resource::new_own(number))
            }
        }
    };
    (@record $interface:ident::$name:ident ($($field:ident),*)) => {
        impl Cross for $interface::$name {
            fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
                let ($($field,)*) = Cross::take(object, link)?;
                Ok(Self { $($field),* })
            }

            fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
                ($(self.$field,)*).give(py, link)
            }
        }
    };
    (@words $interface:ident::$name:ident ($($case:ident $word:literal),*)) => {
        impl Cross for $interface::$name {
            fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
                match String::take(object, link)?.as_str() {
                    $($word => Ok(Self::$case),)*
                    other => Err(crossing::unknown_word(other, &[$($word),*])),
                }
            }

            fn give<'py>(self, py: Python<'py>, _: &Arc<Link>) -> PyResult<Object<'py>> {
                Ok(match self { $(Self::$case => pyo3::intern!(py, $word)),* }.clone().into_any())
            }
        }
    };
    (@variant $interface:ident::$name:ident ($($case:ident $word:literal),*)) => {
        impl Cross for $interface::$name {
            fn take(object: &Object<'_>, link: &Arc<Link>) -> PyResult<Self> {
                let [case, value] = crossing::parts(object)?;
                match String::take(&case, link)?.as_str() {
                    $($word => Cross::take(&value, link).map(Self::$case),)*
                    other => Err(crossing::unknown_word(other, &[$($word),*])),
                }
            }

            fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
                let (case, value) = match self {
                    $(Self::$case(value) => (pyo3::intern!(py, $word), value.give(py, link)?),)*
                };
                Ok((case, value).into_pyobject(py)?.into_any())
            }
        }
    };
}

pub(crate) use shapes;
