//! The numbers that steer the searches, in one table. None of them can make an answer wrong.
//!
//! Effort is in [conflicts](crate::spend). `potens --tune NAME=VALUE` sets a number for a run, so that it can be swept.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// One number of the table.
#[derive(Debug)]
pub struct Tunable {
    name: &'static str,
    value: AtomicU64,
}

impl Tunable {
    /// Its name in the table.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its value.
    #[inline]
    pub fn get(&self) -> u64 {
        self.value.load(Relaxed)
    }

    /// Its value, as a number of things.
    #[inline]
    pub fn count(&self) -> usize {
        usize::try_from(self.get()).unwrap_or(usize::MAX)
    }

    /// Changes it for the whole process.
    pub fn set(&self, value: std::num::NonZeroU32) {
        self.value.store(value.get().into(), Relaxed);
    }
}

macro_rules! table {
    ($($name:ident = $value:literal: $meaning:literal;)*) => {
        $(
            #[doc = $meaning]
            pub static $name: Tunable = Tunable {
                name: stringify!($name),
                value: AtomicU64::new($value),
            };
        )*

        /// Every number of the table.
        pub static ALL: &[&Tunable] = &[$(&$name),*];
    };
}

table! {
    // Any search.
    FIRST_TURN = 100: "The effort of a strategy's first turn.";
    TIME_BEFORE_FADING = 3000: "The time, in typical conflicts, after which a fading strategy has a smaller share.";
    FADING = 4: "How many times smaller.";
    LEAST_EFFORT_ASIDE = 2000: "The effort that a search on the side of another may always take.";
    EFFORT_FOR_SUGGESTIONS = 1000: "The effort after which a search drops the suggestions of a theory.";
    EFFORT_FOR_FACTS = 10_000: "The effort to show that an explanation does not need a cut.";
    EFFORT_FOR_CORE = 1000: "The effort to show that a core does not need an assertion, beyond twice that of the checks.";
    TRIES_FOR_CORE = 10: "How many times that effort all the tries for one core may take.";
    EFFORT_BY_PATTERNS = 50_000: "The effort of a verifier's check that follows patterns alone.";
    MOST_PROBES = 2000: "At how many indices a user's theory is shown its terms under binders, in one model.";

    // The engine.
    TIME_FOR_BRANCH = 2: "The time that the complete integer procedure has for each branch that it is allowed.";
    EFFORT_BEFORE_DOMAINS = 200: "The conflicts of a search before integers with small bounds get a literal for each value.";
    EFFORT_BEFORE_SHORTCUT = 500: "The effort of a check before its symmetries and cliques are looked for.";

    // Counting.
    EFFORT_BEFORE_CHAINS = 300: "The effort of a check before its chains of writes are looked into.";
    EFFORT_FOR_STRETCH = 300: "The effort to show that a stretch of writes cancels.";
    EFFORT_FOR_DENSE_CUT = 2000: "The effort to prove a cut with many weights, before one with few is tried.";
    EFFORT_FOR_ROW_CORE = 200: "The effort to find fewer premises for a cut on sets.";

    // Quantifiers. An instance's level is the generation of its newest term, plus what its plan charges.
    EFFORT_BEFORE_ALTERNATIVES = 400: "The effort of the search that lasts, before others start from nothing.";
    MOST_GROUND_TERMS = 400_000: "A search with more live terms gives up. That keeps it within a few hundred megabytes.";
    MOST_DEAD_TERMS = 5000: "How many terms closed scopes may leave behind, beyond as many as are live.";
    LEVELS_FOR_ROUND = 3: "How many levels of instances a round adds, from the lowest.";
    ROUNDS_FOR_STRICT_ONE = 8: "One in so many rounds matches all rows, and adds only the lowest level.";
    INSTANCES_FOR_ROUND = 10_000: "How many instances a round adds.";
    INSTANCES_FOR_PLAN = 1000: "How many of those one plan gives.";
    INSTANCES_FOR_ENUMERATION = 30: "The same for a plan that enumerates terms of an infinite sort.";
    FIRST_STEPS_FOR_PLAN = 50_000: "How many steps a plan may take at first.";
    LEVEL_OF_EXTREMES = 4: "The level at which a finite set of numbers gets its least and greatest member.";
    LEVEL_OF_LEAST_WITNESSES = 6: "The level at which an integer witness of the problem gets a least one.";
    MOST_FORMULAS_FOR_INDUCTION = 16: "How many ground formulas may speak of a constant that gets a least witness.";
    LEVEL_OF_APPLICATIONS = 6: "The level at which functions are applied to the terms of the problem.";
    LEVEL_OF_SUBSETS = 5: "The level at which a variable for a set gets new subsets.";
    MOST_SETS_FOR_REGIONS = 7: "How many sets and variables a clause may have for that.";
    LEVEL_OF_DORMANT = 8: "The level at which the axioms that share no symbol with the rest are woken.";

    // Totals under quantifiers.
    LEVEL_OF_GUARDED_CUTS = 1: "The level from which on cuts are looked for whose witness breaks a clause.";
    LEVEL_OF_TENTATIVE_CUTS = 2: "The level of a cut whose witness makes a clause propagate.";
    LEVEL_OF_WRITES = 3: "The level of a cut that follows writes.";
    LEVEL_OF_SPARSE_CUTS = 3: "The level of a cut on one set, whose witness is deferred. More sets add to it.";
    LEVEL_OF_DENSE_CUTS = 6: "The level of a cut with any weights, on the rows that a candidate has.";
    LEVEL_OF_NAMING_CUTS = 7: "The level of a cut that counts the indices of a candidate one by one.";
    MOST_NAMED_BY_CUT = 12: "How many indices a cut counts one by one.";
    SPARSE_WEIGHTINGS = 40_000: "How many ways to give 1 and -1 to some sets a round tries, for each number of sets.";
    CUTS_FOR_ROUND = 200: "How many such cuts it adds.";
    TENTATIVE_CUTS_FOR_ROUND = 8: "How many cuts a round adds whose witness makes a clause propagate.";
    MOST_GUARDS = 300: "How many guards a round takes from the clauses, for each sort.";
    DEPTH_OF_GUARDS = 2: "How often clauses are matched against the atoms of a row, and of its guards.";

    // Finite models.
    EFFORT_BEFORE_MODELS = 400: "The effort of the search for a proof, before that for a model starts.";
    LARGEST_SORT = 24: "How many values a sort may have, beyond those that the problem tells apart.";
    FAILURES_FOR_ELEMENT = 40: "How many models may fail their check at one size, for each element of the largest sort.";
    FAILURES_WITH_COUNTING = 8: "The same in all where counting makes up new indices for each model.";
    EFFORT_FOR_SHRINKING = 300: "The effort to make one sort of a model smaller.";

    // Sums, images and recursion.
    EFFORT_FOR_SHAPE = 400: "The effort to find a model of one shape, for each round of cuts so far.";
    ROUNDS_FOR_SHAPES = 8: "After so many rounds with a cut on sums, a model is looked for all the same.";
    MOST_STALLS = 40: "How often a search for cuts on sums goes on without one, by naming one more index.";
    MOST_MEMBERS_NAMED = 32: "How many members a set may have for a sum over it to be written out.";
    MOST_LISTED_MEMBERS = 64: "How many members of a set are listed, for a model of its image.";
    MOST_UNFOLDED = 20_000: "How many calls of recursive functions are unfolded.";
    EFFORT_FOR_CALL = 100: "The effort to refute the formulas as far as they are unfolded, for each call.";

    // Products.
    ROUNDS_FOR_WORDS = 20: "How many candidates may get a product of words wrong, before circuits take over from numbers.";
    ROUNDS_FOR_WIDE_WORDS = 400: "The same, for words of more than 64 bits, or that are converted to integers.";
    ROUNDS_FOR_PRODUCTS = 200: "How many candidates in a row may get a product wrong, unless its factors are bounded.";
    PRODUCTS_FOR_ROUND = 24: "How many products of two comparisons a round adds.";
    ROUNDS_BEFORE_GUESS = 8: "After how many rounds a model is looked for, even if other lemmas are broken.";
    HIGHEST_NEW_DEGREE = 3: "With a monomial of more factors, no comparisons are multiplied to give a new one.";

    // Order.
    EFFORT_BEFORE_ORDER = 4000: "The effort of other searches before those on order start, where order seldom matters.";
    EFFORT_BEFORE_MODES = 50: "The further effort before the modes of a fold are listed.";
    EFFORT_BEFORE_NEXT_SHAPE = 100: "The effort on one shape of model, before the next is tried beside it.";
    EFFORT_FOR_REMAINDERS = 200: "The effort to prove that every row leaves one remainder.";
    EFFORT_BEFORE_OTHER_LEMMAS = 800: "The head start of the lemmas on order with the laws of products, or of those without, whichever is likelier.";
    ROUNDS_FOR_LEVEL = 12: "For how many rounds in a row one level of the search on order goes on.";
    TIME_FOR_ORDER_CUT = 1000: "The time, in typical conflicts, that this search has for one cut at first.";

    // Unrolled programs.
    EFFORT_BEFORE_STEPS = 200: "The effort that the search over all steps is ahead by, less the cost of those steps.";
    FEW_TERMS = 150: "With fewer terms, a problem is read as a program only once it proves hard.";
    COST_OF_STEP_WITH_COLLECTIONS = 16: "What it costs that search to take in a step with arrays or sets. Any other costs 1.";
    EFFORT_FOR_STEP = 2000: "The effort of one question about one step.";
    QUESTIONS_FOR_PROGRAM = 1000: "How many such questions a check asks.";
}
