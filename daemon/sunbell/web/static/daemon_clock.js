// The daemon's time as the browser can know it: an interval, since an answer takes time to come.

const DRIFT = 1e-4; // how fast two quartz clocks may part
const LONGEST_GAP_MS = 1500; // between ticks; any longer, and the browser may have been asleep
const STEP_MS = 500;
const ASK_EVERY_MS = 1000;
const PATIENCE_MS = 5000;

export class DaemonClock {
  answer = null; // the last from api/clock
  isMeasured = false; // since the last doubt; until then the interval is only a guess
  #known;
  #last = { at: performance.now(), wall: Date.now() };
  #doubtedAt = -Infinity;
  #askedAt = -Infinity;
  #isAsking = false;

  constructor(timestamp) {
    this.#known = { earliest: timestamp, latest: timestamp, at: performance.now() };
  }

  get speed() {
    return this.answer?.speed ?? 1;
  }

  // The timestamps between which the daemon's clock is now. Call it often, or it doubts itself.
  read() {
    const [at, wall] = [performance.now(), Date.now()];
    const [gapMs, wallGapMs] = [at - this.#last.at, wall - this.#last.wall];
    this.#last = { at, wall };
    if (document.hidden || gapMs > LONGEST_GAP_MS || Math.abs(wallGapMs - gapMs) > STEP_MS) {
      this.isMeasured = false;
      this.#doubtedAt = at;
      // Some browsers' timers stand still while they sleep, and only the wall clock tells of it.
      this.#known.at -= Math.max(wallGapMs - gapMs, 0);
    }
    const passedS = ((at - this.#known.at) / 1000) * this.speed;
    return {
      earliest: this.#known.earliest + passedS * (1 - DRIFT),
      latest: this.#known.latest + passedS * (1 + DRIFT),
    };
  }

  // Asks the daemon, if it is time to. With no answer, what is known stays as it is.
  async measure() {
    const askedAt = performance.now();
    if (this.#isAsking || askedAt < this.#askedAt + ASK_EVERY_MS) return;
    [this.#isAsking, this.#askedAt] = [true, askedAt];
    try {
      const response = await fetch("api/clock", { signal: AbortSignal.timeout(PATIENCE_MS) });
      if (response.ok) this.#adopt(await response.json(), askedAt);
    } catch {
      // page.js has the banner that says so.
    }
    this.#isAsking = false;
  }

  #adopt(answer, askedAt) {
    const [before, at] = [this.read(), performance.now()];
    const isSameClock = this.isMeasured && answer.steady_since === this.answer.steady_since;
    this.answer = answer;
    if (askedAt < this.#doubtedAt) return; // how long it was on its way is not known
    // The daemon read its clock at some instant between the question and the answer.
    let earliest = answer.timestamp;
    let latest = earliest + ((at - askedAt) / 1000) * answer.speed;
    if (isSameClock && earliest <= before.latest && before.earliest <= latest) {
      [earliest, latest] = [Math.max(earliest, before.earliest), Math.min(latest, before.latest)];
    }
    this.#known = { earliest, latest, at };
    this.isMeasured = true;
  }
}
