//! The syntax of DOT, as far as a data-flow graph needs it: nodes, their attributes, and edges.

use crate::behaviours::tokens::{Class, Parsed, Tokens};
use rustc_hash::FxHashMap;

pub struct Node {
    pub name: String,
    pub label: Option<String>,
    pub width: Option<String>,
    pub line: usize,
    /// The tails of its incoming edges, in file order.
    pub sources: Vec<usize>,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// The graph's own `bits` attribute.
    pub width: Option<String>,
    by_name: FxHashMap<String, usize>,
}

pub fn parse(mut tokens: Tokens<'_>) -> Parsed<Graph> {
    let mut graph = Graph::default();
    tokens.eat("strict");
    tokens.expect("digraph")?;
    if !tokens.peek(0).is("{") {
        id(&mut tokens)?;
    }
    tokens.expect("{")?;
    // Subgraphs only group nodes for drawing, so their braces are counted and nothing more.
    let mut depth = 1usize;
    while depth > 0 {
        if tokens.eat("}") {
            depth -= 1;
        } else if tokens.eat("{") {
            depth += 1;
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
            self.nodes.push(Node { name, label: None, width: None, line, sources: Vec::new() });
            self.nodes.len() - 1
        }))
    }

    fn statement(&mut self, tokens: &mut Tokens<'_>) -> Parsed<()> {
        let own = if tokens.eat("node") || tokens.eat("edge") {
            return attributes(tokens).map(|_| ());
        } else if tokens.eat("graph") {
            attributes(tokens)?
        } else if tokens.peek(1).is("=") {
            vec![(id(tokens)?.to_lowercase(), (tokens.take(), id(tokens)?).1)]
        } else {
            return self.node_or_edges(tokens);
        };
        self.width =
            own.into_iter().rfind(|it| it.0 == "bits").map(|it| it.1).or(self.width.take());
        Ok(())
    }

    fn node_or_edges(&mut self, tokens: &mut Tokens<'_>) -> Parsed<()> {
        let (line, mut node) = (tokens.peek(0).line, self.node(tokens)?);
        let is_edge = tokens.peek(0).is("->");
        while tokens.eat("->") {
            let tail = std::mem::replace(&mut node, self.node(tokens)?);
            self.nodes[node].sources.push(tail);
        }
        let node = &mut self.nodes[node];
        for (name, value) in attributes(tokens)?.into_iter().filter(|_| !is_edge) {
            match name.as_str() {
                "label" => (node.label, node.line) = (Some(value), line),
                "bits" => node.width = Some(value),
                _ => {}
            }
        }
        Ok(())
    }
}
