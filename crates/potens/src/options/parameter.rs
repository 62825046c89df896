//! The options of Z3 and cvc5 that set a limit or change an answer. Each is obeyed or refused, and never passed over.
//!
//! Any other option of theirs only tunes a search that potens does not have.

use crate::diagnostic::Problem;

/// What Z3 takes for no limit.
const UNLIMITED: u64 = u32::MAX as u64;

/// An option that potens has at one value only.
struct Fixed {
    /// Its full name, and then any shorter one that Z3's API takes.
    names: &'static [&'static str],
    value: &'static str,
}

const fn fixed(names: &'static [&'static str], value: &'static str) -> Fixed {
    Fixed { names, value }
}

const FIXED: [Fixed; 13] = [
    fixed(&["encoding"], "unicode"),
    fixed(&["rewriter.hi_div0", "hi_div0"], "true"),
    fixed(
        &["rewriter.hi_fp_unspecified", "hi_fp_unspecified"],
        "false",
    ),
    fixed(&["smt.arith.ignore_int", "arith.ignore_int"], "false"),
    fixed(
        &["smt.restart.max", "sat.restart.max", "restart.max"],
        "4294967295",
    ),
    fixed(&["memory_max_alloc_count"], "0"),
    fixed(&["tlimit"], "0"),
    fixed(&["arith_no_partial_fun"], "false"),
    fixed(&["global_negate"], "false"),
    fixed(&["parse_only"], "false"),
    fixed(&["preprocess_only"], "false"),
    fixed(&["solve_int_as_bv"], "0"),
    fixed(&["solve_real_as_int"], "false"),
];

/// Techniques of Z3's search. Their limits end only the technique, and the search goes on.
const TECHNIQUES: [&str; 7] = [
    "aig",
    "asymm_branch",
    "datalog",
    "resolution",
    "simplify",
    "subsumption",
    "threads",
];

/// The names that a slip of one letter must not turn into an option without effect.
const WATCHED: [&str; 4] = ["timeout", "rlimit", "max_conflicts", "priority"];

/// How several objectives are weighed, as in Z3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Priority {
    /// An earlier one counts for more than a later one.
    #[default]
    Lexicographic,
    /// Each is optimised by itself.
    Box,
    /// Each check gives another model in which none can gain unless another loses.
    Pareto,
}

/// What an option asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    /// Milliseconds for each check; 0 for no limit.
    Time(u64),
    /// The standard's resource limit; 0 for none.
    Resources(u64),
    /// A limit on conflicts, if there is one.
    Conflicts(Option<u64>),
    /// Megabytes for the process. Only the command line can give those.
    Memory(u64),
    Priority(Priority),
    /// What potens does anyway.
    Nothing,
    /// What potens cannot do. It has only this value.
    Impossible(&'static str),
}

/// An option that bears on an answer or a limit, with its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    name: &'static str,
    pub(crate) request: Request,
}

impl Parameter {
    /// Reads an option, in any of the spellings of Z3 and cvc5. `None` if it changes no answer and no limit.
    ///
    /// It is an error if a limit is not a natural number, or if `name` is one letter away from that of a limit.
    pub fn parse(name: &str, value: &str) -> Result<Option<Parameter>, Problem> {
        let plain = name
            .trim_start_matches(':')
            .to_ascii_lowercase()
            .replace('-', "_");
        let value = value.trim_matches(['|', '"']);
        let number = |expected| {
            let is_numeral = !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_digit());
            is_numeral
                .then(|| value.parse().unwrap_or(u64::MAX))
                .ok_or_else(|| Problem::OptionValue(name.into(), expected))
        };
        // Many modules of Z3 have a limit of their own, as in `opt.timeout`.
        let mut parts = plain.rsplit('.');
        let last_part = parts.next().unwrap_or_default();
        if parts.any(|part| TECHNIQUES.contains(&part)) {
            return Ok(None);
        }
        let (name, request) = match last_part {
            "timeout" | "soft_timeout" | "tlimit_per" => (
                "timeout",
                Request::Time(number("a number of milliseconds")?),
            ),
            "rlimit" | "rlimit_per" | "reproducible_resource_limit" => {
                ("rlimit", Request::Resources(number("a numeral")?))
            }
            "max_conflicts" => {
                let most = Some(number("a numeral")?).filter(|&most| most < UNLIMITED);
                ("max_conflicts", Request::Conflicts(most))
            }
            "memory_max_size" | "max_memory" | "memory_high_watermark_mb" => {
                ("memory_max_size", memory(number("a number of megabytes")?))
            }
            "memory_high_watermark" => {
                let megabytes = number("a number of bytes")?.div_ceil(1 << 20);
                ("memory_max_size", memory(megabytes))
            }
            _ if matches!(plain.as_str(), "priority" | "opt.priority") => {
                ("opt.priority", priority(value))
            }
            _ => match FIXED
                .iter()
                .find(|fixed| fixed.names.contains(&plain.as_str()))
            {
                Some(fixed) if value.eq_ignore_ascii_case(fixed.value) => {
                    (fixed.names[0], Request::Nothing)
                }
                Some(fixed) => (fixed.names[0], Request::Impossible(fixed.value)),
                None => return check_spelling(name, last_part).map(|()| None),
            },
        };
        Ok(Some(Parameter { name, request }))
    }

    /// A name that all its spellings share, so that a later value can replace an earlier one.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Why a session cannot obey it, if it cannot.
    pub fn refusal(&self) -> Option<Problem> {
        let remedy = match self.request {
            Request::Memory(_) => "a limit on memory is set with the flag --memory".into(),
            Request::Impossible(_) if self.name == "tlimit" => {
                "a limit on the whole run is set with the flag --tlimit".into()
            }
            Request::Impossible(values) if self.name == "opt.priority" => {
                format!("its value is {values}")
            }
            Request::Impossible(value) => format!("potens has only the value {value}"),
            _ => return None,
        };
        Some(Problem::RefusedOption(self.name, remedy))
    }
}

fn priority(value: &str) -> Request {
    match value.to_ascii_lowercase().as_str() {
        "lex" => Request::Priority(Priority::Lexicographic),
        "box" => Request::Priority(Priority::Box),
        "pareto" => Request::Priority(Priority::Pareto),
        _ => Request::Impossible("lex, box or pareto"),
    }
}

fn memory(megabytes: u64) -> Request {
    if (1..UNLIMITED).contains(&megabytes) {
        Request::Memory(megabytes)
    } else {
        Request::Nothing
    }
}

fn check_spelling(name: &str, last_part: &str) -> Result<(), Problem> {
    let is_close = |watched: &&str| {
        watched.len().abs_diff(last_part.len()) <= 1
            && strsim::damerau_levenshtein(watched, last_part) == 1
    };
    match WATCHED.into_iter().find(is_close) {
        Some(meant) => Err(Problem::MisspeltOption(name.into(), meant)),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(name: &str, value: &str) -> Option<Request> {
        Parameter::parse(name, value)
            .unwrap()
            .map(|parameter| parameter.request)
    }

    #[test]
    fn every_spelling_of_a_limit_is_read() {
        for name in [
            ":timeout",
            "TIMEOUT",
            "solver.timeout",
            ":opt.timeout",
            ":tlimit-per",
        ] {
            assert_eq!(request(name, "300"), Some(Request::Time(300)), "{name}");
            assert!(Parameter::parse(name, "-1").is_err(), "{name}");
        }
        assert_eq!(
            request("smt.max-conflicts", "7"),
            Some(Request::Conflicts(Some(7)))
        );
        assert_eq!(request("max_memory", "4294967295"), Some(Request::Nothing));
    }

    #[test]
    fn only_the_three_priorities_are_taken() {
        assert_eq!(
            request(":OPT.PRIORITY", "|Box|"),
            Some(Request::Priority(Priority::Box))
        );
        for value in ["boxes", ""] {
            assert!(matches!(
                request("priority", value),
                Some(Request::Impossible(_))
            ));
        }
    }

    #[test]
    fn a_heuristic_is_no_parameter_and_a_slip_is_an_error() {
        for name in [
            ":smt.mbqi.max_iterations",
            "combined_solver.solver2_timeout",
            "sat.resolution.limit",
            "smt.threads.max_conflicts",
            "tactic.qfbv.aig.max_memory",
            "smt.random_seed",
        ] {
            assert_eq!(request(name, "1"), None, "{name}");
        }
        for name in ["timout", ":time_out", "smt.tiemout", "opt.priorty", "limit"] {
            assert!(Parameter::parse(name, "1").is_err(), "{name}");
        }
    }
}
