//! The words for a job's progress, the same on a terminal and on the status page.

use hullway_proto::v1::Stage;

/// At most three digits of precision, as nobody acts on more.
pub fn describe_duration(seconds: f64) -> String {
    let minutes = (seconds / 60.0).round() as u64;
    match seconds {
        ..9.95 => format!("{seconds:.1} s"),
        ..119.5 => format!("{seconds:.0} s"),
        _ if minutes < 60 => format!("{minutes} min"),
        _ => format!("{} h {:02} min", minutes / 60, minutes % 60),
    }
}

/// How a stage stands, without its name.
pub fn describe_stage(stage: &Stage) -> String {
    let Stage { tasks, finished_tasks, reused_tasks, running_tasks, .. } = *stage;
    let noun = if tasks == 1 { "task" } else { "tasks" };
    let mut parts = vec![match (stage.done, tasks) {
        (true, 0) => "nothing to do".to_owned(),
        (false, 0) => "not started".to_owned(),
        (true, _) => format!("{tasks} {noun} done in {}", describe_duration(stage.wall_seconds)),
        (false, _) => format!("{finished_tasks} of {tasks} {noun}"),
    }];
    parts.extend((reused_tasks > 0).then(|| format!("{reused_tasks} reused")));
    parts.extend((running_tasks > 0).then(|| format!("{running_tasks} running")));
    parts.extend(stage.remaining_seconds.map(|seconds| format!("about {} left", describe_duration(seconds))));
    parts.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_round_into_the_next_unit() {
        let described = [0.04, 9.96, 119.4, 119.6, 3_590.0, 7_500.0].map(describe_duration);
        assert_eq!(described, ["0.0 s", "10 s", "119 s", "2 min", "1 h 00 min", "2 h 05 min"]);
    }
}
