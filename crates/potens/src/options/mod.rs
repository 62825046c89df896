//! What can be set: for a stack, by a script, and under the names that Z3 and cvc5 have.

pub(crate) mod parameter;
pub(crate) mod settings;

use potens_smtlib::Sets;

use settings::Settings;

/// Which procedure decides formulas with arrays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Procedure {
    /// Counting, which decides the whole language.
    #[default]
    Counting,
    /// The procedure for powers where the problem is one, and counting elsewhere.
    Power,
}

/// The settings of a [`Stack`](crate::Stack).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A program and its arguments, to run as the component theory in place of the engine.
    pub backend: Option<Vec<String>>,
    /// Which procedure decides formulas with arrays.
    pub procedure: Procedure,
    /// Whether to substitute definitions and normalise set terms.
    pub normalise: bool,
    /// Whether to re-prove every cut and lemma in a fresh solver.
    pub audit: bool,
    /// Whether to work out [`Solver::facts`](potens_core::Solver::facts) after each `unsat`.
    pub explain: bool,
    /// Whether [`Session::proof`](crate::Session::proof) is likely to be called. That is then quicker.
    pub prove: bool,
    /// How many threads a check may use. At most two are of use.
    pub threads: usize,
    /// What `Set` means in a script. If this is `None`, the script's own operators decide.
    pub sets: Option<Sets>,
    /// Whether scripts were written for Z3: then `Set` is Z3's where nothing else decides, and cores list assumptions.
    pub is_for_z3: bool,
    /// The options of a script that the command line has set.
    pub(crate) presets: Settings,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            backend: None,
            procedure: Procedure::default(),
            normalise: true,
            audit: false,
            explain: false,
            prove: false,
            threads: 1,
            sets: None,
            is_for_z3: false,
            presets: Settings::default(),
        }
    }
}

impl Options {
    /// These settings, as an explanation needs them. Normalising would replace the user's names by their definitions.
    pub(crate) fn for_explaining(self) -> Options {
        Options {
            explain: true,
            normalise: false,
            ..self
        }
    }
}
