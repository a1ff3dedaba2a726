//! The syntax of DOT, as far as a data-flow graph needs it: nodes, their attributes, and edges.

use crate::behaviours::tokens::{Class, Parsed, Tokens};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Node {
    pub name: String,
    pub label: Option<String>,
    pub width: Option<String>,
    pub line: usize,
    /// The tails of its incoming edges, in file order.
    pub sources: Vec<usize>,
}

/// What nodes get that are made from here on, until the closing brace.
#[derive(Clone, Default)]
struct Defaults {
    label: Option<String>,
    width: Option<String>,
    /// The `bits` of a subgraph, which `width` overrides.
    subgraph_width: Option<String>,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// The graph's own `bits` attribute.
    pub width: Option<String>,
    /// The nodes that are given two labels, with the line of the second.
    pub relabelled: Vec<(usize, usize)>,
    by_name: FxHashMap<String, usize>,
    labelled: FxHashSet<usize>,
    /// For each open brace.
    scopes: Vec<Defaults>,
    /// In a strict graph, the edges so far: it has each only once.
    edges: Option<FxHashSet<[usize; 2]>>,
    edge_count: usize,
}

/// The most edges in a graph, and the longest default that is copied to nodes and subgraphs.
const MAX_EDGES: usize = 1 << 22;
const MAX_DEFAULT: usize = 64;

pub fn parse(mut tokens: Tokens<'_>) -> Parsed<Graph> {
    let mut graph =
        Graph { edges: tokens.eat("strict").then(FxHashSet::default), ..Graph::default() };
    tokens.expect("digraph")?;
    if !tokens.peek(0).is("{") {
        id(&mut tokens)?;
    }
    tokens.expect("{")?;
    graph.scopes.push(Defaults::default());
    while let Some(defaults) = graph.scopes.last() {
        if tokens.eat("}") {
            graph.scopes.pop();
        } else if !starts_tails(&tokens) && tokens.eat("{") {
            graph.scopes.push(defaults.clone());
        } else if tokens.eat("subgraph") {
            if !tokens.peek(0).is("{") {
                id(&mut tokens)?;
            }
        } else if !tokens.eat(";") {
            graph.statement(&mut tokens)?;
        }
    }
    match tokens.peek(0).class {
        Class::End => Ok(graph),
        _ => Err(tokens.expected("the end of the file after one graph")),
    }
}

/// Whether `{a b} ->` comes next.
fn starts_tails(tokens: &Tokens<'_>) -> bool {
    let listed = |at: &usize| {
        let token = tokens.peek(*at);
        matches!(token.class, Class::Word | Class::Quoted) || token.is(",") || token.is(";")
    };
    let end = || (1..).find(|at| !listed(at)).unwrap_or(0);
    tokens.peek(0).is("{") && tokens.peek(end()).is("}") && tokens.peek(end() + 1).is("->")
}

/// A word, a quoted string or a decimal number.
fn id(tokens: &mut Tokens<'_>) -> Parsed<String> {
    let mut text = String::new();
    loop {
        for mark in ["-", "."] {
            text += if tokens.eat(mark) { mark } else { "" };
        }
        if !matches!(tokens.peek(0).class, Class::Word | Class::Quoted) {
            return Err(tokens.expected("a name or a quoted string"));
        }
        text += tokens.take().text;
        if !tokens.peek(0).is(".") {
            return Ok(text);
        }
    }
}

fn attributes(tokens: &mut Tokens<'_>) -> Parsed<Vec<(String, String)>> {
    let mut list = Vec::new();
    while tokens.eat("[") {
        while !tokens.eat("]") {
            let name = id(tokens)?.to_lowercase();
            list.push((name, if tokens.eat("=") { id(tokens)? } else { String::new() }));
            _ = tokens.eat(",") || tokens.eat(";");
        }
    }
    Ok(list)
}

impl Graph {
    fn node(&mut self, tokens: &mut Tokens<'_>) -> Parsed<usize> {
        let (line, name) = (tokens.peek(0).line, id(tokens)?);
        while tokens.eat(":") {
            id(tokens)?;
        }
        Ok(*self.by_name.entry(name.clone()).or_insert_with(|| {
            let Defaults { label, width, subgraph_width } =
                self.scopes.last().cloned().unwrap_or_default();
            self.nodes.push(Node {
                name,
                label,
                width: width.or(subgraph_width),
                line,
                sources: Vec::new(),
            });
            self.nodes.len() - 1
        }))
    }

    /// One node, or several in braces.
    fn ends(&mut self, tokens: &mut Tokens<'_>) -> Parsed<Vec<usize>> {
        if !tokens.eat("{") {
            return Ok(vec![self.node(tokens)?]);
        }
        let mut nodes = Vec::new();
        while !tokens.eat("}") {
            nodes.push(self.node(tokens)?);
            _ = tokens.eat(",") || tokens.eat(";");
        }
        Ok(nodes)
    }

    fn statement(&mut self, tokens: &mut Tokens<'_>) -> Parsed<()> {
        let of_nodes = tokens.eat("node");
        let own = if tokens.eat("edge") {
            return attributes(tokens).map(|_| ());
        } else if of_nodes || tokens.eat("graph") {
            attributes(tokens)?
        } else if tokens.peek(1).is("=") {
            vec![(id(tokens)?.to_lowercase(), (tokens.take(), id(tokens)?).1)]
        } else {
            return self.node_or_edges(tokens);
        };
        let is_top = self.scopes.len() == 1;
        let defaults = self.scopes.last_mut().expect("statements are within braces");
        for (name, value) in own {
            let slot = match (name.as_str(), of_nodes) {
                ("label", true) => &mut defaults.label,
                ("bits", true) => &mut defaults.width,
                ("bits", false) if is_top => &mut self.width,
                ("bits", false) => &mut defaults.subgraph_width,
                _ => continue,
            };
            *slot = given(value.chars().take(MAX_DEFAULT).collect());
        }
        Ok(())
    }

    fn node_or_edges(&mut self, tokens: &mut Tokens<'_>) -> Parsed<()> {
        let (line, mut heads) = (tokens.peek(0).line, self.ends(tokens)?);
        let is_edge = tokens.peek(0).is("->");
        while tokens.eat("->") {
            let tails = std::mem::replace(&mut heads, self.ends(tokens)?);
            self.edge_count += tails.len() * heads.len();
            if self.edge_count > MAX_EDGES {
                return Err(
                    tokens.expected(&format!("no more than the limit of {MAX_EDGES} edges"))
                );
            }
            for &head in &heads {
                let is_new = |&&tail: &&usize| {
                    self.edges.as_mut().is_none_or(|edges| edges.insert([tail, head]))
                };
                self.nodes[head].sources.extend(tails.iter().filter(is_new));
            }
        }
        for (name, value) in attributes(tokens)?.into_iter().filter(|_| !is_edge) {
            let (at, value) = (heads[0], given(value));
            match name.as_str() {
                "label" => {
                    if !self.labelled.insert(at) && self.nodes[at].label != value {
                        self.relabelled.push((at, line));
                    }
                    (self.nodes[at].label, self.nodes[at].line) = (value, line);
                }
                "bits" => self.nodes[at].width = value,
                _ => {}
            }
        }
        Ok(())
    }
}

/// The value of an attribute, unless it is `\N`, which stands for the node's name, or empty.
fn given(value: String) -> Option<String> {
    Some(value).filter(|value| !matches!(&value[..], "" | "\\N"))
}
