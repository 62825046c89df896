//! The two things that `(Set T)` can mean, and how a script gives away which it means.

/// What the sort `(Set T)` means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sets {
    /// A finite set, whose complement is taken within the universe, as in cvc5.
    #[default]
    Finite,
    /// `(Array T Bool)`, which may be true at infinitely many indices and whose complement is pointwise, as in Z3.
    Z3,
}

/// What a script has shown of its meaning. No clue is ever taken back, so the reading changes only a few times.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clues {
    /// It has the sort `Set`.
    pub(crate) spells_set: bool,
    /// It has `FiniteSet`. That is Z3's, and the operators of finite sets may then belong to it alone.
    pub(crate) spells_finite_set: bool,
    /// It has an operator that only finite sets have.
    pub(crate) finite_operator: bool,
    /// It applies such an operator to what was read as an array.
    pub(crate) finite_operator_on_array: bool,
    /// It applies an operator of arrays to what was read as a finite set.
    pub(crate) array_operator_on_set: bool,
    /// It has a set where an array of Booleans belongs, or the reverse.
    pub(crate) mixes_sorts: bool,
    /// It has a term that can tell the two meanings apart, such as a complement.
    pub(crate) is_sensitive: bool,
}

/// Chooses the meaning of `Set`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SetReading {
    /// What the user has said that it means.
    pub(crate) stated: Option<Sets>,
    /// What it means if the script gives no clue.
    pub(crate) presumed: Option<Sets>,
    /// What the sorts read so far were taken for.
    pub(crate) in_force: Sets,
    pub(crate) clues: Clues,
}

impl Clues {
    fn say_finite(&self) -> bool {
        self.finite_operator_on_array || (self.finite_operator && !self.spells_finite_set)
    }

    fn say_z3(&self) -> bool {
        self.array_operator_on_set || self.mixes_sorts
    }
}

impl SetReading {
    /// The meaning that fits all that is known. Finite sets have the operators of arrays too, so they win a tie.
    pub(crate) fn best(&self) -> Sets {
        match self.stated {
            Some(stated) => stated,
            None if self.clues.say_finite() => Sets::Finite,
            None if self.clues.say_z3() => Sets::Z3,
            None => self.presumed.unwrap_or_default(),
        }
    }

    /// The meaning of a `Set` that has just been met.
    pub(crate) fn meet_set(&mut self) -> Sets {
        if !self.clues.spells_set {
            self.clues.spells_set = true;
            self.in_force = self.best();
        }
        self.in_force
    }

    pub(crate) fn is_z3(&self) -> bool {
        self.in_force == Sets::Z3
    }

    pub(crate) fn is_mistaken(&self) -> bool {
        self.clues.spells_set && self.in_force != self.best()
    }

    /// Whether an answer may depend on the meaning, and the user has not stated one.
    pub(crate) fn matters(&self) -> bool {
        self.stated.is_none() && self.clues.spells_set && self.clues.is_sensitive
    }

    /// Whether an answer may depend on a meaning that the rest of the script has yet to show.
    pub(crate) fn awaits_clue(&self) -> bool {
        self.matters() && !self.clues.say_finite()
    }

    /// Whether an answer may depend on a meaning that nothing has decided.
    pub(crate) fn is_guess(&self) -> bool {
        self.awaits_clue() && !self.clues.say_z3() && self.presumed.is_none()
    }
}
