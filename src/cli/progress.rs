//! Shows a run as it goes: bars on a terminal, plain lines elsewhere, or events for a program.

use super::events::{Audience, Count, Event, NodeStatus};
use crate::engine::{Node, NodeId, Observer, Status, Wait};
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::collections::HashMap;
use std::time::Duration;

const TICK: Duration = Duration::from_millis(120);

pub struct Progress {
    audience: Audience,
    bars: MultiProgress,
    overall: ProgressBar,
    running: HashMap<NodeId, ProgressBar>,
    count: Count,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are valid").progress_chars("=> ")
}

impl Progress {
    pub fn new(total: usize, audience: Audience) -> Self {
        let bars = MultiProgress::with_draw_target(match audience {
            Audience::Person => ProgressDrawTarget::stderr(),
            Audience::Program => ProgressDrawTarget::hidden(),
        });
        let overall = bars.add(
            ProgressBar::new(total as u64)
                .with_style(style("[{bar:30}] {pos}/{len} nodes, {elapsed}")),
        );
        Self { audience, bars, overall, running: HashMap::new(), count: Count { done: 0, total } }
    }

    fn tell(&self, event: &Event) {
        self.bars.suspend(|| self.audience.tell(event));
    }
}

impl Observer for Progress {
    fn started(&mut self, id: NodeId, node: &Node, cores: usize) {
        if !node.is_heavy {
            return;
        }
        if self.bars.is_hidden() {
            return self.tell(&Event::Start { node: &node.name, cores, count: self.count });
        }
        let text =
            if cores > 1 { format!("{} on {cores} cores", node.name) } else { node.name.clone() };
        let spinner =
            ProgressBar::new_spinner().with_style(style("{spinner} {elapsed:>4} {wide_msg}"));
        let spinner = self.bars.add(spinner.with_message(text));
        spinner.enable_steady_tick(TICK);
        self.overall.enable_steady_tick(TICK);
        self.running.insert(id, spinner);
    }

    fn waits(&mut self, node: &Node, reason: Wait) {
        self.tell(&Event::Wait { node: &node.name, reason, count: self.count });
    }

    fn ended(&mut self, id: NodeId, node: &Node, status: &Status) {
        self.count.done += 1;
        self.overall.inc(1);
        if let Some(spinner) = self.running.remove(&id) {
            spinner.finish_and_clear();
            self.bars.remove(&spinner);
        }
        let status = match status {
            Status::Ran(entry) => NodeStatus::Ran {
                seconds: entry.record.seconds,
                peak_bytes: entry.record.output.peak_bytes,
            },
            Status::Failed { .. } => NodeStatus::Failed,
            _ if self.audience == Audience::Person => return,
            Status::Cached(_) => NodeStatus::Cached,
            Status::Skipped => NodeStatus::Skipped,
        };
        self.tell(&Event::End { node: &node.name, status, count: self.count });
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.overall.finish_and_clear();
    }
}
