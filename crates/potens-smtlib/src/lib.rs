//! SMT-LIB 2.6: a reader for potens's language, a printer, and a [`Solver`](potens_core::Solver) that drives an
//! external process.
//!
//! ```
//! use potens_core::Terms;
//! use potens_smtlib::{Command, Printer, Reader};
//!
//! let text = "(declare-const A (Set Int)) (assert (> (card A) 2))";
//! let (mut terms, mut reader, mut position) = (Terms::new(), Reader::new(), 0);
//! reader.read(&mut terms, text, &mut position).unwrap();
//! let Some((Command::Assert(formula), _)) = reader.read(&mut terms, text, &mut position).unwrap() else { panic!() };
//! assert_eq!(Printer::new(&terms).term(formula), "(not (<= (set.card A) 2))");
//! ```

mod arrays;
mod bags;
mod bits;
mod builtin;
mod child;
mod command;
mod datatypes;
mod declare;
mod decode;
mod error;
mod finiteness;
mod foreign;
mod foreign_terms;
mod leaf;
mod lexer;
mod names;
mod objectives;
mod operators;
mod patterns;
mod probe;
mod process;
mod reader;
mod recursion;
mod reply;
mod set_operators;
mod sets;
mod sorts;
mod term;

pub use command::Command;
pub use decode::decoded;
pub use error::{Error, ErrorKind, Span};
pub use lexer::{Splitter, command_name, one_line, quote_string};
pub use potens_core::Printer;
pub use process::Process;
pub use reader::{Reader, is_command};
pub use sets::Sets;
