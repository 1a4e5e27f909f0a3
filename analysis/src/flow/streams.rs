//! Ports, and the streams of built-ins and libraries. One cell, which is its own tail, stands for all of a stream's.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::build::Site;
use super::graph::Parts;
use super::{Condition, Flow, Kind, Link, Opening, SetId, Stage, Told};
use crate::outline::{Inflow, Outflow, TermId};
use crate::shape::{Shape, Surety};

/// The end of one port can let a server go, and so end another. Longer chains count as ends that may not come.
const MOST_CLOSINGS: usize = 8;

/// One that the runtime writes.
pub struct Stream {
    site: Site,
    /// What it is told, and what its readers do at any place along it.
    link: Link,
    /// For that of a port: the set that the port's fact has as its part, and what the port's holders do.
    port: Option<(SetId, SetId)>,
    has_ended: bool,
}

impl Flow<'_> {
    /// Does `kind` to each cell of a stream, and `item` to each item. Gives what others do to the cells and the items.
    fn add_cells(
        &mut self,
        stream: TermId,
        kind: Kind,
        item: SetId,
        surety: Surety,
        site: Site,
    ) -> (Link, SetId) {
        let Link { here, elsewhere: first } = self.link_term(stream, site);
        let (cells, items) = (self.graph.new_set(), self.graph.new_set());
        self.graph.copy(first, cells);
        self.graph.split(cells, kind, None, smallvec![items, cells]);
        let fact = self.new_fact(
            kind,
            smallvec![item, here],
            self.goal(site.frame, site.goal).span,
            Some(site.frame),
        );
        self.graph.add(here, fact, self.assured(surety));
        (Link { here, elsewhere: cells }, items)
    }

    pub(super) fn add_pipe(
        &mut self,
        input: Option<&Inflow>,
        output: Option<&Outflow>,
        site: Site,
    ) {
        let (span, mut ends) = (self.goal(site.frame, site.goal).span, Vec::new());
        if let Some(Inflow { streams, item, need }) = input {
            let item = self.link_term(*item, site);
            for &stream in streams {
                let (cells, items) =
                    self.add_cells(stream, Kind::Asks(Shape::CELL), item.elsewhere, *need, site);
                self.graph.copy(items, item.here);
                let end =
                    self.new_fact(Kind::Asks(Shape::END), Parts::new(), span, Some(site.frame));
                self.graph.add(cells.here, end, self.assured(*need));
                ends.push((cells.elsewhere, Condition::SurelyEnds));
            }
        }
        let Some(output) = output else { return };
        let told = self.graph.new_set();
        let (link, asked) =
            self.add_cells(output.stream, Kind::Tells(Shape::CELL), told, Surety::Always, site);
        for &item in &output.items {
            let item = self.add_term(item, asked, site);
            self.graph.copy(item, told);
        }
        self.streams.push(Stream { site, link, port: None, has_ended: false });
        if output.ends {
            self.when(&ends, Opening::End(self.streams.len() - 1));
        }
    }

    pub(super) fn add_port(&mut self, port: TermId, stream: TermId, site: Site) {
        let (messages, kind) = (self.graph.new_set(), Kind::Tells(Shape::Port));
        let (link, asked) =
            self.add_cells(stream, Kind::Tells(Shape::CELL), messages, Surety::Always, site);
        let holders = self.join_port(port, kind, asked, messages, site);
        self.streams.push(Stream { site, link, port: Some((asked, holders)), has_ended: false });
    }

    pub(super) fn add_send(&mut self, port: TermId, message: TermId, site: Site) {
        let message = self.link_term(message, site);
        self.join_port(port, Kind::Asks(Shape::Port), message.elsewhere, message.here, site);
    }

    /// Joins a port's reader or one of its senders, who `gives` the other side what is done to messages, and `takes`
    /// the same from it.
    fn join_port(
        &mut self,
        port: TermId,
        kind: Kind,
        gives: SetId,
        takes: SetId,
        site: Site,
    ) -> SetId {
        let (link, span) = (self.link_term(port, site), self.goal(site.frame, site.goal).span);
        let fact = self.new_fact(kind, smallvec![gives], span, Some(site.frame));
        self.graph.add(link.here, fact, self.assured(Surety::Always));
        self.graph.split(link.elsewhere, kind, None, smallvec![takes]);
        link.elsewhere
    }

    pub(super) fn end_stream(&mut self, stream: usize, surety: Surety) {
        let Stream { site: Site { frame, goal }, link, .. } = self.streams[stream];
        self.streams[stream].has_ended = true;
        let fact = self.new_fact(
            Kind::Tells(Shape::END),
            Parts::new(),
            self.goal(frame, goal).span,
            Some(frame),
        );
        let surety = if self.stage == Stage::Certain { surety } else { Surety::Perhaps };
        self.graph.add(link.here, fact, surety);
        self.told.extend((surety > Surety::Perhaps).then_some(Told {
            fact,
            elsewhere: link.elsewhere,
            frame,
            goal,
        }));
    }

    pub(super) fn end_all_streams(&mut self) {
        self.run();
        let mut next = 0;
        while next < self.streams.len() {
            if !self.streams[next].has_ended {
                self.end_stream(next, Surety::Perhaps);
                self.run();
            }
            next += 1;
        }
    }

    /// Ends the streams of the ports that no process can hold for ever.
    pub(super) fn close_ports(&mut self) {
        for _ in 0..MOST_CLOSINGS {
            let held = self.ports_held_for_ever();
            let closes = |stream: &Stream| {
                !stream.has_ended
                    && stream.port.is_some_and(|(port, holders)| {
                        !held.contains(&port) && !self.graph.has(holders, Kind::is_unknown)
                    })
            };
            let closing =
                Vec::from_iter((0..self.streams.len()).filter(|&it| closes(&self.streams[it])));
            if closing.is_empty() {
                return;
            }
            closing.into_iter().for_each(|stream| self.end_stream(stream, Surety::Always));
            self.run();
        }
    }

    /// Those in the arguments of a recursion that has no way out so far.
    fn ports_held_for_ever(&self) -> FxHashSet<SetId> {
        let mut can_end = FxHashMap::<usize, bool>::default();
        for instance in &self.instances {
            let procedure = &self.outline.procedures[instance.procedure];
            let recurs =
                |callee: usize, _| self.outline.procedures[callee].component == procedure.component;
            let mut live = instance.frames.clone().filter(|&it| self.frames[it].live.is_some());
            *can_end.entry(instance.group).or_default() |= procedure.predicate.is_some()
                && live.any(|it| !self.outline.always_calls(self.rule(it), None, &recurs));
        }
        let endless = self.instances.iter().filter(|it| !can_end[&it.group]);
        let mut pending =
            Vec::from_iter(endless.flat_map(|it| &it.arguments).map(|it| it.elsewhere));
        let (mut seen, mut held) = (FxHashSet::default(), FxHashSet::default());
        while let Some(set) = pending.pop() {
            for (shape, fact, _) in self.graph.tells(set) {
                match shape {
                    Shape::Port => held.extend(fact.parts.iter().copied()),
                    _ => pending.extend(fact.parts.iter().filter(|&&it| seen.insert(it))),
                }
            }
        }
        held
    }
}
