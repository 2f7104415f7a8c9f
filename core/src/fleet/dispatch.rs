//! Who plays which job, and which results count.
//!
//! A job has one valid copy at a time, named by its ticket. There is never a race between two, which
//! the shorter would win. A copy is taken back only for what is known of its worker: it is gone, it
//! is slow, or it is broken. While that is in doubt, the worker's results are held.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::LeftOut;
use super::trial::{Finding, Record, Trial};

pub type Ticket = u64;

/// A worker can be too slow only if its moves take this many times the usual.
const SLOW: f64 = 4.0;
/// A shorter pace, in milliseconds, is mostly noise.
const LEAST_PACE: f64 = 2.0;
/// Under a stopping rule, how far beyond the oldest open job others may start, for each slot.
const LEAD: usize = 6;
/// A job that a worker has not heard of after this long is lost.
const LOST_MS: u64 = 4000;
/// Workers that were waiting for the run have all been heard after this long.
const ROLL_CALL_MS: u64 = 3000;
/// How long a trial waits for a worker that is getting ready, or is busy with other runs.
const ABSENCE_MS: u64 = 60_000;
/// A worker without a job for this long is not about to show its pace.
const IDLE_MS: u64 = 400;
const JOBS_FOR_CHECKS: usize = 32;
const MOST_CHECKS: usize = 8;
const MOST_REJECTED: u32 = 5;
const MOST_WORKERS: usize = 10_000;

/// What a worker says of itself.
pub struct Status<'a> {
    pub name: &'a str,
    /// The jobs that it would take, beyond those up to `seen`.
    pub free: usize,
    /// The last ticket that has reached it, and those that it has not dropped.
    pub seen: Ticket,
    pub tickets: &'a [Ticket],
    /// Milliseconds a move, early in its latest games. That says nothing of their lengths or results.
    pub pace: Option<f64>,
}

pub enum Event<J, R> {
    Give {
        worker: String,
        ticket: Ticket,
        job: J,
    },
    Counts(R),
    LeftOut(LeftOut),
    /// A worker's name, and its pace over the usual one.
    TooSlow(String, f64),
}

/// One copy of a job.
struct Loan<J> {
    job: J,
    /// In the order of the schedule. `None` for a check, which is played only as evidence.
    place: Option<u64>,
    given_ms: u64,
    /// The worker's, if it was known then.
    slowness: Option<f64>,
}

struct Member<J, R> {
    name: String,
    heard_ms: u64,
    /// When it last had a job, and when it last had a job or room for one.
    busy_ms: u64,
    willing_ms: u64,
    is_gone: bool,
    is_too_slow: bool,
    free: usize,
    pace: Option<f64>,
    running: BTreeMap<Ticket, Loan<J>>,
    held: Vec<(Loan<J>, R)>,
    record: Record,
    trial: Option<Trial>,
    checks: usize,
    rejected: u32,
}

impl<J, R> Member<J, R> {
    fn slots(&self) -> usize {
        self.free + self.running.len()
    }
}

/// Over jobs `J` and results `R`. Its time is whatever [`Self::advance`] has added up.
pub struct Dispatcher<J, R> {
    now_ms: u64,
    lease_ms: u64,
    has_stopping_rule: bool,
    /// The jobs by which a worker may lag without mattering.
    slack: u64,
    /// The places of the jobs that do not count yet, and those among them that no worker has.
    open: BTreeSet<u64>,
    waiting: BTreeMap<u64, J>,
    recent: VecDeque<J>,
    next_place: u64,
    last_ticket: Ticket,
    /// By id. Two may share a name.
    members: BTreeMap<String, Member<J, R>>,
    left_out: BTreeSet<String>,
    said_slow: BTreeSet<String>,
    /// Of every worker that has not been left out.
    record: Record,
    trials: u64,
    /// The usual pace, and how many slots at that pace the workers are worth.
    usual: Option<(f64, f64)>,
    slots: usize,
    wants_witnesses: bool,
    events: Vec<Event<J, R>>,
}

impl<J: Clone, R> Dispatcher<J, R> {
    pub fn new(lease_ms: u64, has_stopping_rule: bool) -> Self {
        Self {
            now_ms: 0,
            lease_ms,
            has_stopping_rule,
            slack: 0,
            open: BTreeSet::new(),
            waiting: BTreeMap::new(),
            recent: VecDeque::new(),
            next_place: 0,
            last_ticket: 0,
            members: BTreeMap::new(),
            left_out: BTreeSet::new(),
            said_slow: BTreeSet::new(),
            record: Record::default(),
            trials: 0,
            usual: None,
            slots: 0,
            wants_witnesses: false,
            events: Vec::new(),
        }
    }

    pub fn advance(&mut self, milliseconds: u64) {
        self.now_ms += milliseconds;
    }

    /// In jobs. What is played beyond a verdict is wasted, so a test allows less lag than a match.
    pub fn set_progress(&mut self, played: u64, left: u64) {
        self.slack = if self.has_stopping_rule { left.min(played / 40) } else { left };
    }

    /// How many more jobs it could use: one for each free slot, and one to know that there are more.
    pub fn room(&self) -> usize {
        let free: usize = self
            .members
            .values()
            .filter(|member| self.may_play(member))
            .map(|member| member.free)
            .sum();
        (free + 1).saturating_sub(self.waiting.len())
    }

    pub fn submit(&mut self, job: J) {
        let place = self.enter(&job);
        self.waiting.insert(place, job);
    }

    /// Takes a job that was played before a resume, by a worker of this name.
    pub fn inherit(&mut self, job: J, name: &str, result: R, failed: bool) {
        let (id, place) = (format!(" {name}"), Some(self.enter(&job)));
        self.last_ticket += 1;
        let loan = Loan { job, place, given_ms: 0, slowness: Some(1.0) };
        let ticket = self.last_ticket;
        let member = self.member(&id, name);
        member.running.insert(ticket, loan);
        member.is_gone = true;
        self.finish(&id, ticket, result, failed);
    }

    fn enter(&mut self, job: &J) -> u64 {
        self.recent.truncate(JOBS_FOR_CHECKS - 1);
        self.recent.push_front(job.clone());
        self.next_place += 1;
        self.open.insert(self.next_place);
        self.next_place
    }

    fn member(&mut self, id: &str, name: &str) -> &mut Member<J, R> {
        self.members.entry(id.to_owned()).or_insert_with(|| Member {
            name: name.to_owned(),
            heard_ms: self.now_ms,
            busy_ms: self.now_ms,
            willing_ms: self.now_ms,
            is_gone: false,
            is_too_slow: false,
            free: 0,
            pace: None,
            running: BTreeMap::new(),
            held: Vec::new(),
            record: Record::default(),
            trial: None,
            checks: 0,
            rejected: 0,
        })
    }

    /// Returns those of its tickets that it should drop.
    pub fn hear(&mut self, id: &str, status: &Status) -> Vec<Ticket> {
        if self.members.len() >= MOST_WORKERS && !self.members.contains_key(id) {
            return Vec::new();
        }
        let (now_ms, has): (_, BTreeSet<_>) = (self.now_ms, status.tickets.iter().collect());
        self.member(id, status.name);
        self.take_back(id, |ticket, loan| {
            !has.contains(&ticket) && (ticket <= status.seen || loan.given_ms + LOST_MS < now_ms)
        });
        let member = self.member(id, status.name);
        let on_their_way = member.running.keys().filter(|&&ticket| ticket > status.seen).count();
        member.free = status.free.saturating_sub(on_their_way);
        member.pace = status.pace.filter(|pace| pace.is_finite()).map(|pace| pace.max(LEAST_PACE));
        (member.heard_ms, member.is_gone) = (now_ms, false);
        status
            .tickets
            .iter()
            .copied()
            .filter(|ticket| !member.running.contains_key(ticket))
            .collect()
    }

    /// The worker has left. Returns whether it had jobs.
    pub fn part(&mut self, id: &str) -> bool {
        let Some(member) = self.members.get_mut(id) else { return false };
        (member.is_gone, member.free) = (true, 0);
        let had_jobs = !member.running.is_empty();
        self.take_back(id, |_, _| true);
        had_jobs
    }

    /// The job of a ticket that is still valid, and its worker's name.
    pub fn job(&self, id: &str, ticket: Ticket) -> Option<(&J, &str)> {
        let member = self.members.get(id)?;
        Some((&member.running.get(&ticket)?.job, &member.name))
    }

    /// `failed` says whether either side forfeited a game of the job.
    pub fn finish(&mut self, id: &str, ticket: Ticket, result: R, failed: bool) {
        let Some(member) = self.members.get_mut(id) else { return };
        let Some(loan) = member.running.remove(&ticket) else { return };
        member.record.add(failed);
        self.record.add(failed);
        member.busy_ms = self.now_ms;
        match &mut member.trial {
            Some(trial) => trial.finish(ticket, failed),
            None if failed && loan.place.is_some() => {
                self.trials += 1;
                member.trial = Some(Trial::new(self.trials, self.now_ms));
            }
            None => {}
        }
        if loan.place.is_some() {
            member.held.push((loan, result));
        }
    }

    /// The worker's result cannot be believed.
    pub fn reject(&mut self, id: &str, ticket: Ticket) {
        self.take_back(id, |given, _| given == ticket);
        let Some(member) = self.members.get_mut(id) else { return };
        member.rejected += 1;
        if member.rejected == MOST_REJECTED {
            self.leave_out(id, format!("the referee rejected {MOST_REJECTED} of its results"));
        }
    }

    pub fn is_left_out(&self, name: &str) -> bool {
        self.left_out.contains(name)
    }

    /// Whether a free slot of this worker would get a job.
    pub fn has_job_for(&self, id: &str) -> bool {
        self.members.get(id).is_some_and(|member| {
            self.may_play(member) && (self.next_in_line().is_some() || self.wants_check(member))
        })
    }

    /// The workers that have jobs, and how many.
    pub fn busy_workers(&self) -> impl Iterator<Item = (&str, usize)> {
        self.members
            .iter()
            .map(|(id, member)| (id.as_str(), member.running.len()))
            .filter(|busy| busy.1 > 0)
    }

    /// Acts on all that it has been told.
    pub fn decide(&mut self) -> Vec<Event<J, R>> {
        let now_ms = self.now_ms;
        let ids: Vec<String> = self.members.keys().cloned().collect();
        for id in &ids {
            if self.members[id].heard_ms + self.lease_ms < now_ms {
                self.part(id);
            }
        }
        self.find_usual_pace();
        let is_present =
            |member: &&Member<J, R>| !member.is_gone && !self.left_out.contains(&member.name);
        let present = || self.members.values().filter(is_present);
        let is_alone = present().count() < 2;
        let witnesses: Vec<usize> = present()
            .filter(|member| member.trial.is_none() && !member.is_too_slow)
            .map(Member::slots)
            .collect();
        let most_slots = witnesses.into_iter().max();
        for id in &ids {
            self.judge_pace(id);
            self.judge_failures(id, most_slots);
            self.release(id, is_alone);
        }
        self.members.retain(|_, member| !member.is_gone || !member.held.is_empty());
        self.slots =
            self.members.values().filter(|member| self.may_play(member)).map(Member::slots).sum();
        self.wants_witnesses = self
            .members
            .values()
            .any(|member| member.trial.as_ref().is_some_and(Trial::wants_witnesses));
        self.hand_out(ids);
        std::mem::take(&mut self.events)
    }

    /// The pace at which half of all moves are played, so most of the work is never called slow.
    fn find_usual_pace(&mut self) {
        let playing = self
            .members
            .values()
            .filter(|member| member.slots() > 0 && !self.left_out.contains(&member.name));
        let mut rates: Vec<(f64, f64)> = playing
            .filter_map(|member| Some((member.pace?, member.slots() as f64 / member.pace?)))
            .collect();
        rates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (total, mut sum): (f64, f64) = (rates.iter().map(|rate| rate.1).sum(), 0.0);
        let median = rates.iter().find(|rate| {
            sum += rate.1;
            2.0 * sum >= total
        });
        self.usual = median.map(|&(pace, _)| (pace, total * pace));
    }

    fn judge_pace(&mut self, id: &str) {
        let Some(member) = self.members.get_mut(id) else { return };
        let (slowness, slots) = match member.pace.zip(self.usual) {
            Some((pace, (usual, slots))) => (pace / usual, slots),
            None => (1.0, 0.0),
        };
        member.is_too_slow = slowness > SLOW && slowness * slots > self.slack as f64;
        if !member.is_too_slow {
            return;
        }
        // A job that was given in the knowledge of this pace stands. To take it back later would pick
        // out the long ones.
        let is_misjudged = |loan: &Loan<J>| 2.0 * loan.slowness.unwrap_or(1.0) < slowness;
        let unvetted = member.held.extract_if(.., |(loan, _)| loan.slowness.is_none());
        self.waiting.extend(unvetted.filter_map(|(loan, _)| Some((loan.place?, loan.job))));
        if self.said_slow.insert(member.name.clone()) {
            self.events.push(Event::TooSlow(member.name.clone(), slowness));
        }
        self.take_back(id, |_, loan| is_misjudged(loan));
    }

    /// `most_slots` is of the workers under no suspicion, if there is one.
    fn judge_failures(&mut self, id: &str, most_slots: Option<usize>) {
        let Some(member) = self.members.get_mut(id) else { return };
        if member.slots() > 0 {
            member.willing_ms = self.now_ms;
        }
        let Some(trial) = &mut member.trial else { return };
        let can_play =
            !member.is_gone && !member.is_too_slow && self.now_ms < member.willing_ms + ABSENCE_MS;
        let has_witness = self.now_ms < ROLL_CALL_MS
            || most_slots
                .is_some_and(|slots| slots > 0 || self.now_ms < trial.opened_ms + ABSENCE_MS);
        let others = self.record.without(member.record);
        match trial.judge(others, can_play, has_witness) {
            None => {}
            Some(Finding::Cleared) => member.trial = None,
            Some(Finding::Broken(own)) => {
                let reason = format!(
                    "after one forfeit, {} of its next {} jobs had a forfeit, against {} of {} on the other workers",
                    own.failed, own.jobs, others.failed, others.jobs
                );
                self.leave_out(id, reason);
            }
        }
    }

    /// All its results that are in doubt go, the sound ones too.
    fn leave_out(&mut self, id: &str, reason: String) {
        self.take_back(id, |_, _| true);
        let Some(member) = self.members.get_mut(id) else { return };
        self.waiting
            .extend(member.held.drain(..).filter_map(|(loan, _)| Some((loan.place?, loan.job))));
        self.record = self.record.without(std::mem::take(&mut member.record));
        member.trial = None;
        if self.left_out.insert(member.name.clone()) {
            self.events.push(Event::LeftOut(LeftOut { worker: member.name.clone(), reason }));
        }
    }

    /// Until a worker's pace is known, its short jobs wait, or only they would count.
    fn release(&mut self, id: &str, is_alone: bool) {
        let Some(member) = self.members.get_mut(id) else { return };
        let is_idle = member.running.is_empty() && member.busy_ms + IDLE_MS <= self.now_ms;
        let is_vetted = member.pace.is_some() || is_alone || is_idle || member.is_gone;
        if member.trial.is_none() {
            for (loan, result) in
                member.held.extract_if(.., |(loan, _)| is_vetted || loan.slowness.is_some())
            {
                loan.place.inspect(|place| _ = self.open.remove(place));
                self.events.push(Event::Counts(result));
            }
        }
    }

    fn take_back(&mut self, id: &str, mut is_meant: impl FnMut(Ticket, &Loan<J>) -> bool) {
        let Some(member) = self.members.get_mut(id) else { return };
        for (ticket, loan) in member.running.extract_if(.., |&ticket, loan| is_meant(ticket, loan))
        {
            member.trial.iter_mut().for_each(|trial| trial.take_back(ticket));
            self.waiting.extend(loan.place.map(|place| (place, loan.job)));
        }
    }

    fn may_play(&self, member: &Member<J, R>) -> bool {
        !member.is_gone
            && !member.is_too_slow
            && !self.left_out.contains(&member.name)
            && member.trial.as_ref().is_none_or(Trial::allows_jobs)
    }

    fn next_in_line(&self) -> Option<u64> {
        let lead = ((LEAD * self.slots.max(1)) as u64).max(self.slack.saturating_mul(2));
        let (&place, _) = self.waiting.first_key_value()?;
        (!self.has_stopping_rule || place - self.open.first()? < lead).then_some(place)
    }

    /// With no job to give, a trial gets its evidence from playing recent ones again.
    fn wants_check(&self, member: &Member<J, R>) -> bool {
        let checks = || {
            self.members
                .values()
                .flat_map(|member| member.running.values())
                .filter(|loan| loan.place.is_none())
                .count()
        };
        member
            .trial
            .as_ref()
            .map_or_else(|| self.wants_witnesses && checks() < MOST_CHECKS, Trial::wants_sample)
    }

    /// One job to each worker in turn, so that a few jobs are spread.
    fn hand_out(&mut self, mut ids: Vec<String>) {
        while !ids.is_empty() {
            ids.retain(|id| self.give(id).is_some());
        }
    }

    fn give(&mut self, id: &str) -> Option<()> {
        let member =
            self.members.get(id).filter(|member| member.free > 0 && self.may_play(member))?;
        let place = self.next_in_line();
        let job = match place {
            Some(place) => self.waiting.remove(&place)?,
            None if self.wants_check(member) => {
                self.recent.get(member.checks.checked_rem(self.recent.len())?)?.clone()
            }
            None => return None,
        };
        self.last_ticket += 1;
        let (member, ticket) = (self.members.get_mut(id)?, self.last_ticket);
        let slowness = member.pace.zip(self.usual).map(|(pace, (usual, _))| pace / usual);
        member.free -= 1;
        member.checks += usize::from(place.is_none());
        member.trial.iter_mut().for_each(|trial| trial.hand_out(ticket));
        member
            .running
            .insert(ticket, Loan { job: job.clone(), place, given_ms: self.now_ms, slowness });
        self.events.push(Event::Give { worker: id.to_owned(), ticket, job });
        Some(())
    }
}
