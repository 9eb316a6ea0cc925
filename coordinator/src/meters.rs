//! The coordinator's Prometheus metrics.

use hullway_proto::Metrics;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;

type Counters<const LABELS: usize> = Family<[(&'static str, &'static str); LABELS], Counter>;

#[derive(Clone)]
pub(crate) struct Meters {
    pub workers: Gauge,
    pub lost_workers: Counter,
    pub queued_tasks: Gauge,
    pub running_tasks: Gauge,
    pub open_jobs: Gauge,
    pub last_published: Gauge,
    tasks: Counters<2>,
    jobs: Counters<1>,
}

impl Meters {
    pub fn new(metrics: &Metrics) -> Self {
        let gauge = |name, help| metrics.register(name, help, Gauge::default());
        Self {
            workers: gauge("workers", "Connected build workers"),
            lost_workers: metrics.register(
                "lost_workers",
                "Workers that broke off or fell silent",
                Counter::default(),
            ),
            queued_tasks: gauge("queued_tasks", "Tasks that wait for a worker"),
            running_tasks: gauge("running_tasks", "Tasks that a worker holds"),
            open_jobs: gauge("open_jobs", "Jobs that are queued or running"),
            last_published: gauge("last_published_timestamp_seconds", "When a job last succeeded"),
            tasks: metrics.register("tasks", "Reports of tasks, by stage and outcome", Family::default()),
            jobs: metrics.register("jobs", "Jobs that have ended, by state", Family::default()),
        }
    }

    pub fn count_task(&self, stage: &'static str, outcome: &'static str) {
        self.tasks.get_or_create(&[("stage", stage), ("outcome", outcome)]).inc();
    }

    pub fn count_job(&self, state: &'static str) {
        self.jobs.get_or_create(&[("state", state)]).inc();
    }
}
