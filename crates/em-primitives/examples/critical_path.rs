//! Time-forward processing: how long a project takes if each task waits for its prerequisites.
//!
//! Tasks are visited level by level. Instead of looking its prerequisites up, a task finds their
//! finishing times at the front of a priority queue, where they sent them. The messages in the
//! queue are always the arcs of a 2-level cut, so the largest such cut says before the run whether
//! the queue fits in memory. Only the queue is under the budget here; the graph is a plain `Vec`.

use std::error::Error;

use em_primitives::{Bytes, External, Internal, Mode, PriorityQueue, Storage};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace_cuts::Dag;

/// The receiver's turn, and when the sender finishes.
type Message = [u64; 2];

struct Task {
    days: u64,
    /// The tasks that wait for this one. They have higher numbers.
    dependants: Vec<usize>,
}

fn random_project(len: usize) -> Vec<Task> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let task = |number: usize| {
        let days = rng.random_range(1..30);
        let later = (0..4).map(|_| number + rng.random_range(1..len / 10));
        Task {
            days,
            dependants: later.filter(|&dependant| dependant < len).collect(),
        }
    };
    (0..len).map(task).collect()
}

/// The length of the project, and the most messages that were under way at once.
fn time_forward<M: Mode>(
    tasks: &[Task],
    order: &[usize],
    mut queue: PriorityQueue<Message, M>,
) -> em_primitives::Result<(u64, u64)> {
    let mut turns = vec![0; tasks.len()];
    for (turn, &task) in (0..).zip(order) {
        turns[task] = turn;
    }
    let mut length = 0;
    for &task in order {
        let mut start = 0;
        while let Some([turn, finish]) = queue.peek()
            && turn == turns[task]
        {
            start = start.max(finish);
            queue.pop()?;
        }
        let finish = start + tasks[task].days;
        for &dependant in &tasks[task].dependants {
            queue.push([turns[dependant], finish])?;
        }
        length = length.max(finish);
    }
    Ok((length, queue.peak_len()))
}

/// The textbook method, which needs random access to every task.
fn by_table(tasks: &[Task]) -> u64 {
    let mut to_end = vec![0; tasks.len()];
    for (number, task) in tasks.iter().enumerate().rev() {
        let rest = task.dependants.iter().map(|&dependant| to_end[dependant]);
        to_end[number] = task.days + rest.max().unwrap_or(0);
    }
    to_end.into_iter().max().unwrap_or(0)
}

fn main() -> Result<(), Box<dyn Error>> {
    let tasks = random_project(200_000);
    let arcs = (tasks.iter().enumerate())
        .flat_map(|(number, task)| task.dependants.iter().map(move |&next| (number, next)));
    let dag = Dag::new(tasks.len(), arcs)?;
    let cut = dag.max_two_level_cut().weight();
    let needed = PriorityQueue::<Message, Internal>::memory_for(cut);
    println!("the queue holds at most {cut} messages, which need {needed}");

    for (memory, expect_spill) in [(Bytes::mib(64), false), (Bytes::kib(256), true)] {
        let storage = Storage::builder(memory).build()?;
        let (mode, (days, peak)) = if needed <= storage.budget().available() {
            let queue = PriorityQueue::in_mode(&storage, needed, Internal);
            ("internal", time_forward(&tasks, dag.order(), queue)?)
        } else {
            let queue = PriorityQueue::in_mode(&storage, memory, External);
            ("external", time_forward(&tasks, dag.order(), queue)?)
        };
        let spilled = storage.io_counters().written;
        println!("in {memory}, {mode}: {days} days, at most {peak} messages, {spilled} spilled");

        assert!(peak <= cut && storage.budget().peak() <= needed);
        assert_eq!(days, by_table(&tasks));
        assert_eq!(spilled > Bytes::ZERO, expect_spill);
    }
    Ok(())
}

#[test]
#[ignore = "long"]
fn the_queue_stays_within_the_cut() {
    main().unwrap();
}
