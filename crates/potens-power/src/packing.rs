//! Choosing rows one at a time, for a given set of true and false relations.
//!
//! True relations hold in every row, and each false one needs a row where it fails. With too few indices, false
//! relations must share rows. Two that cannot share one are joined in a conflict graph: a clique larger than the index
//! sort refutes the choice, and a colouring proposes who shares with whom.

use petgraph::algo::dsatur_coloring;
use petgraph::graph::{NodeIndex, UnGraph};
use potens_core::{Limits, Model, Reason, Solver, Term, Terms};

pub(crate) enum Packing {
    /// A model of the cells for each row. There is at least one.
    Rows(Vec<Model>),
    /// Each list of bodies and negated bodies is contradictory, and there are not enough rows to keep them all apart.
    Refuted(Vec<Vec<Term>>),
    /// Neither was shown.
    Open,
}

pub(crate) struct Packer<'a, S> {
    pub(crate) solver: &'a mut S,
    pub(crate) terms: &'a mut Terms,
    pub(crate) limits: &'a Limits,
    /// The bodies of the true relations.
    pub(crate) holding: Vec<Term>,
}

impl<S: Solver> Packer<'_, S> {
    fn row(&mut self, failing: &[Term]) -> Result<Result<Model, Vec<Term>>, Reason> {
        self.solver
            .check(self.terms, &[&self.holding, failing].concat(), self.limits)
            .decided()
    }

    /// Finds at most `most` rows such that each of the negated bodies `failing` holds in one.
    pub(crate) fn pack(&mut self, failing: &[Term], most: usize) -> Result<Packing, Reason> {
        let (mut rows, mut open) = (Vec::new(), failing.to_vec());
        while rows.is_empty() || !open.is_empty() {
            let row = match self.row(open.pop().as_slice())? {
                Ok(row) => row,
                Err(core) => return Ok(Packing::Refuted(vec![core])),
            };
            let mut evaluator = potens_core::Evaluator::new(self.terms, &row);
            open.retain(|&negated| evaluator.holds(negated) != Ok(true));
            rows.push(row);
        }
        if rows.len() <= most {
            Ok(Packing::Rows(rows))
        } else {
            self.share(failing, most)
        }
    }

    fn share(&mut self, failing: &[Term], most: usize) -> Result<Packing, Reason> {
        let mut graph = UnGraph::<Term, Vec<Term>>::default();
        let mut nodes: Vec<NodeIndex> = failing
            .iter()
            .map(|&negated| graph.add_node(negated))
            .collect();
        for (a, b) in (0..nodes.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if let Err(core) = self.row(&[failing[a], failing[b]])? {
                graph.add_edge(nodes[a], nodes[b], core);
            }
        }
        nodes.sort_by_key(|&node| std::cmp::Reverse(graph.neighbors(node).count()));
        let mut clique: Vec<NodeIndex> = Vec::new();
        for node in nodes {
            if clique.len() <= most
                && clique
                    .iter()
                    .all(|&member| graph.contains_edge(member, node))
            {
                clique.push(node);
            }
        }
        if clique.len() > most {
            let inside = graph.edge_indices().filter(|&edge| {
                graph
                    .edge_endpoints(edge)
                    .is_some_and(|(a, b)| clique.contains(&a) && clique.contains(&b))
            });
            let members = clique.iter().map(|&member| vec![graph[member]]);
            return Ok(Packing::Refuted(
                inside
                    .map(|edge| graph[edge].clone())
                    .chain(members)
                    .collect(),
            ));
        }
        let (colours, count) = dsatur_coloring(&graph);
        let mut rows = Vec::new();
        for colour in (0..count).filter(|_| count <= most) {
            let sharing: Vec<Term> = graph
                .node_indices()
                .filter(|node| colours[node] == colour)
                .map(|node| graph[node])
                .collect();
            rows.extend(self.row(&sharing)?.ok());
        }
        Ok(if rows.len() == count {
            Packing::Rows(rows)
        } else {
            Packing::Open
        })
    }
}
